// Taking things out of the page: tables, lists of names, figures and commands.

// What a spreadsheet would run, or turn into a date, a truth value or another number.
const MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?";
const NOT_KEPT_AS_TEXT = new RegExp(`^(['\\t\\r\\n]|\\s*[=+@-]|\\s*(${[
  `${MONTH}[-/ .]*\\d+([-/ ,]+\\d+)?`, `\\d+[-/ .]*${MONTH}([-/ ]*\\d+)?`, "true|false", "\\d+ ?[ap]m?",
  "[($€£]?[\\d.][\\d.,:/ -]*(e[+-]?\\d+)?[%)]?",
].join("|")})\\s*$)`, "i");
const PLAIN_NUMBER = /^-?(0|[1-9]\d{0,10})$/;
const needsGuard = (value) => typeof value === "string" && NOT_KEPT_AS_TEXT.test(value) && !PLAIN_NUMBER.test(value);

function tell(words) {
  const status = fill(find("#status"), words);
  clearTimeout(status.timer);
  status.timer = setTimeout(() => fill(status), 6000);
}

/** Through a copy event, which needs no permission in a local file. Safari has none unless something is selected. */
async function copy(text, what) {
  let done = false;
  const give = (event) => {
    event.preventDefault();
    event.clipboardData.setData("text/plain", text);
    done = true;
  };
  document.addEventListener("copy", give);
  document.execCommand("copy");
  document.removeEventListener("copy", give);
  done ||= await navigator.clipboard?.writeText(text).then(() => true, () => false);
  tell(done ? `Copied ${what}.` : "The browser refused to copy.");
}

function save(content, name, ending, what) {
  const stem = `${data.folder.replace(/\.scan$/, "")} ${name}`.replace(/[^\p{L}\p{N}]+/gu, "_").slice(0, 80);
  const href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
  element("a", { href, download: `${stem}.${ending}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
  tell(`Saved ${what}.`);
}

function delimited(rows, separator) {
  const field = (value) => {
    const text = `${needsGuard(value) ? "'" : ""}${value ?? ""}`;
    return /["\t\r\n]/.test(text) || (separator === "," && /[,;]/.test(text)) ? `"${text.replaceAll('"', '""')}"` : text;
  };
  return rows.map((row) => `${row.map(field).join(separator)}\n`).join("");
}

function aboutRows(rows) {
  const guarded = rows.some((row) => row.some(needsGuard));
  return counted(rows.length - 1, "row") + (guarded ? ". Names that a spreadsheet would alter start with an apostrophe" : "");
}

/** The first row is the header. Excel reads a file as UTF-8 only if it starts with the mark for that. */
function saveTable(rows, name) {
  const text = delimited(rows, ",");
  save((/[^\0-\x7f]/.test(text) ? "\ufeff" : "") + text, name, "csv", aboutRows(rows));
}

const copyTable = (rows) => copy(delimited(rows, "\t"), aboutRows(rows));

/** Each variable's label or name once, one a line. In a table that has labels, one without is left out. */
function symbolsOf(some) {
  const labelled = new Set(state.list === "names" ? [] : [...variables.values()].filter((v) => v.label).map((v) => v.side));
  const all = some.map((v) => (labelled.has(v.side) ? v.label : v.name).replace(/[\r\n]+/g, " "));
  const lines = [...new Set(all.filter(Boolean))], unlabelled = all.filter((line) => !line).length;
  const repeats = all.length - unlabelled - lines.length;
  const less = [unlabelled && `${whole(unlabelled)} with no label`, repeats && counted(repeats, "repeat")].filter(Boolean);
  const what = counted(lines.length, labelled.size ? "label" : "name") + (less.length ? `, leaving out ${less.join(" and ")}` : "");
  return [lines.map((line) => `${line}\n`).join(""), what];
}

/** Controls that copy or save the variables that `current` gives, with a name for the file. */
function listControls(current) {
  const kinds = element("select", { className: "list", ariaLabel: "What the list holds", onchange: () => go({ list: kinds.value }) },
    option("", "Labels"), option("names", "Names"));
  return [
    data.variables.label.some(Boolean) ? kinds : "Names",
    "one a line:",
    button("Copy list", () => copy(...symbolsOf(current().some))),
    button("Save list", () => {
      const { some, name } = current(), [text, what] = symbolsOf(some);
      save(text, name, "txt", what);
    }),
  ].map((part) => typeof part === "string" ? element("span", {}, part) : part);
}

/** Buttons that save the figure that `current` gives, with a title and some sentences under it. */
function figureControls(current) {
  const saved = (ending) => async () => {
    const { drawing, title, notes } = current(), whole = standalone(drawing, title, notes);
    const text = new XMLSerializer().serializeToString(whole);
    save(ending === "svg" ? text : await asPng(text), title, ending, `the figure as ${ending.toUpperCase()}`);
  };
  return element("span", { className: "save" }, button("Save SVG", saved("svg")), button("Save PNG", saved("png")));
}

async function asPng(text) {
  const image = element("img", { src: `data:image/svg+xml,${encodeURIComponent(text)}` });
  await image.decode();
  const canvas = element("canvas", { width: 4 * image.naturalWidth, height: 4 * image.naturalHeight });
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  return new Promise((resolve) => canvas.toBlob(resolve));
}

/** One word for a POSIX shell. A terminal would act on a pasted control character, so those are spelled. */
function quoted(word) {
  if (/^[\w@%+:,./-][\w@%+=:,./-]*$/.test(word)) return word;
  if (!/[\0-\x1f\x7f]/.test(word)) return `'${word.replaceAll("'", "'\\''")}'`;
  return `$'${word.replace(/[\0-\x1f\x7f'\\!]/g, (letter) => `\\${letter.charCodeAt(0).toString(8).padStart(3, "0")}`)}'`;
}

const commandLine = (text) => element("span", { className: "command" },
  element("code", {}, text), button("Copy", () => copy(text, "the command")));

/** A command on the scan. A flag is joined to its value, which may then start with a dash. */
function command(name, flags) {
  const folder = (data.folder.startsWith("-") || data.folder.startsWith("~") ? "./" : "") + data.folder;
  const words = Object.entries(flags).filter(([, value]) => value !== false)
    .map(([flag, value]) => value === true ? `--${flag}` : `--${flag}=${quoted(String(value))}`);
  return commandLine(["micscan", name, quoted(folder), ...words].join(" "));
}

const whereToRun = () => `run this in the folder that holds ${data.folder}:`;
const groupFlag = (group) => ({ group: data.grouped && data.groups[group].name });

/** The same name may be in both tables, and the command takes the pairs of both. */
const namesakesOf = (variable) => [...variables.values()].filter((v) => v.name === variable.name && v.group === variable.group);

function allPartnersCommand(variable) {
  const top = namesakesOf(variable).reduce((sum, { kept }) => sum + kept, 0);
  return command("top", { neighbors: variable.name, ...groupFlag(variable.group), top });
}

/** One that draws a pair: among a variable's first partners, or else through Python, which can draw any. */
function plotCommand({ ends, id }) {
  const [nearest] = ends.filter((end) => namesakesOf(end).length === 1)
    .map((end) => [end, partnersOf(end).find((pair) => pair.id === id)?.place])
    .filter(([, place]) => place <= 24).sort((one, other) => one[1] - other[1]);
  if (nearest) return command("top", { neighbors: nearest[0].name, ...groupFlag(ends[0].group), top: nearest[1], plot: "pairs.pdf" });
  const row = JSON.stringify({ x: ends[0].name, y: ends[1].name, ...(data.grouped && groupFlag(ends[0].group)) });
  return commandLine(`python -c ${quoted("import micscan, micscan.report, pandas; micscan.report.plot_gallery("
    + `micscan.open_scan(${JSON.stringify(data.folder)}), pandas.DataFrame([${row}]))[0].figure.savefig("pairs.pdf")`)}`);
}
