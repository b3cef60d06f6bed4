// Fills the page from its data. Names reach the page only as text, never as markup.

const find = (selector) => document.querySelector(selector);
const data = JSON.parse(find("#data").textContent);
const whole = (value) => value.toLocaleString("en-US");
const fixed = (digits) => (value) => value === null
  ? "–" : Number(value.toFixed(digits)).toFixed(digits).replace("-", "−");
const probability = (value) => value < 0.001 ? value.toExponential(1) : value.toFixed(3);

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** A table that sorts and searches. A column with no `format` holds text. Returns the rows' <tr>. */
function table(place, columns, rows, choose) {
  const lines = rows.map((row) => element("tr", {}, ...columns.map(({ key, format }) => format
    ? element("td", {}, format(row[key]))
    : element("td", { className: "text" }, row[key]))));
  const body = element("tbody", {}, ...lines);
  const heads = columns.map((column) => {
    const head = element("th", { className: column.format ? "" : "text" },
      element("button", { title: column.hint ?? "" }, column.label));
    head.onclick = () => {
      const ascending = head.ariaSort ? head.ariaSort !== "ascending" : !column.largestFirst;
      heads.forEach((other) => { other.ariaSort = null; });
      head.ariaSort = ascending ? "ascending" : "descending";
      body.append(...order(rows, column, ascending ? 1 : -1).map((i) => lines[i]));
    };
    return head;
  });
  const search = element("input", { type: "search", placeholder: "Search names", ariaLabel: "Search" });
  const count = element("span", { className: "note" });
  search.oninput = () => {
    const words = search.value.toLowerCase().split(/\s+/);
    rows.forEach((row, i) => {
      const text = columns.filter((c) => !c.format).map((c) => row[c.key]).join("\n").toLowerCase();
      lines[i].hidden = !words.every((word) => text.includes(word));
    });
    const matches = lines.filter((line) => !line.hidden).length;
    count.textContent = search.value ? `${whole(matches)} of the ${whole(rows.length)} here` : "";
  };
  if (choose) lines.forEach((line, i) => makeChoosable(line, () => choose(rows[i])));
  place.append(search, count, element("div", { className: "scroll" },
    element("table", {}, element("thead", {}, element("tr", {}, ...heads)), body)));
  return lines;
}

/** The rows' places when sorted by one column. Undefined values come last either way. */
function order(rows, { key, format }, sign) {
  const compare = format ? (a, b) => a - b : new Intl.Collator("en", { numeric: true }).compare;
  return [...rows.keys()].sort((i, j) => {
    const [a, b] = [rows[i][key], rows[j][key]];
    return (a === null) - (b === null) || sign * compare(a, b);
  });
}

function makeChoosable(line, choose) {
  Object.assign(line, { tabIndex: 0, onfocus: choose, onclick: choose });
  line.onkeydown = (event) => {
    const way = { ArrowDown: "nextElementSibling", ArrowUp: "previousElementSibling" }[event.key];
    if (!way) return;
    event.preventDefault();
    let next = line[way];
    while (next?.hidden) next = next[way];
    next?.focus();
  };
}

const groupColumn = data.grouped ? [{ key: "group", label: "Group" }] : [];
const score = (key, label, digits, hint) => ({ key, label, hint, format: fixed(digits), largestFirst: true });
const pairColumns = [
  { key: "place", label: "#", format: whole },
  ...groupColumn,
  { key: "x", label: "x" },
  { key: "y", label: "y" },
  score("mic_e", "MICe", 3, "Strength, whatever the shape"),
  score("tic_e", "TICe", 2, "The statistic that p tests"),
  { key: "p_value", label: "p", format: probability },
  { key: "q_value", label: "q", format: probability, hint: "p, corrected for all the tests" },
  score("pearson", "r", 2, "Pearson's correlation"),
  score("spearman", "ρ", 2, "Spearman's correlation"),
  { key: "n", label: "n", format: whole, largestFirst: true, hint: "Complete rows" },
  ...(data.sheet?.columns.length ? [
    { key: "by", label: "Explained by", hint: "The column of the sheet that lowers MICe most" },
    { key: "after", label: "After", format: fixed(2), hint: "MICe once adjusted for that column" },
  ] : []),
];

data.pairs.forEach((pair, i) => {
  pair.place = i + 1;
  [pair.by, pair.after] = [pair.explained?.column ?? "", pair.explained?.after ?? null];
});
const [best, missed] = [data.best, data.missed].map((list) => list.map((i) => data.pairs[i]));
const caption = (pair) => `${data.grouped ? `${pair.group}: ` : ""}${pair.x} and ${pair.y}`;
const adjustedNote = data.adjusted ? `The values shown are adjusted for ${data.adjusted}.` : "";
let chosen = best[0];

/** Draw a pair, and its legend in `legend`. */
function show(canvas, legend, pair, large) {
  const column = columnFor(pair), swatches = swatchesOf(pair, column);
  drawPair(canvas, pair, { ranks: find("#ranks").checked, large, swatches, adjusted: data.adjusted });
  showLegend(legend, large || find("#colour").value === "best" ? column : null, !large);
  return swatches;
}

function choose(pair) {
  chosen = pair;
  bestLines.forEach((line, i) => line.classList.toggle("chosen", best[i] === pair));
  const asPoints = show(find("#detail canvas"), find("#detail .legend"), pair, true) || !pair.counts;
  const facts = [
    `MICe ${fixed(3)(pair.mic_e)}, q ${probability(pair.q_value)}, ρ ${fixed(2)(pair.spearman)},`,
    `n ${whole(pair.n)}. The winning grid has ${pair.bins.join(" × ")} cells.`,
    asPoints && pair.drawn < pair.n ? `A random ${whole(pair.drawn)} of the points are drawn.` : "",
    pair.infinite ? "Infinite values are drawn at the edge." : "",
    adjustedNote,
  ];
  find("#detail figcaption").replaceChildren(
    element("b", {}, caption(pair)), facts.join(" "), element("p", {}, explanation(pair)));
}

function card(pair) {
  const onclick = () => {
    choose(pair);
    find("#detail").scrollIntoView({ block: "center" });
  };
  const { explained } = pair;
  return element("button", { className: "card", title: caption(pair), onclick },
    element("span", {}, data.grouped ? pair.group : ""),
    element("span", {}, `MICe ${fixed(2)(pair.mic_e)}, ρ ${fixed(2)(pair.spearman)}`),
    element("canvas"),
    element("span", { className: explained && isSlight(explained) ? "slight" : "" },
      explained ? `${fixed(2)(explained.after)} given ${explained.column}` : ""),
    element("ul", { className: "legend" }));
}

function showMissed() {
  const within = `with a Spearman coefficient (ρ) within ±${data.bound}`;
  const holds = data.rescan ? "" : " The scan counted all other pairs as tests with p = 1, so q holds for these.";
  find("#missed-note").textContent = missed.length
    ? `The strongest kept pairs ${within}, or with none.${holds} Choose one to see it larger. ${adjustedNote}`
    : `No pair ${within} was kept.`;
  find("#rescan").hidden = !data.rescan || !missed.length;
  find("#rescan code").textContent = data.rescan;
}

function showSkipped({ count, reasons, rows }) {
  const why = reasons.map(([reason, times]) => `${reason} (${whole(times)})`).join("; ");
  const rest = count > rows.length
    ? ` The first ${whole(rows.length)} are listed; “micscan info --skipped” lists them all.` : "";
  find("#skipped-note").textContent = count ? `${whole(count)} left out: ${why}.${rest}` : "None.";
  const columns = [...groupColumn, { key: "name", label: "Variable" }, { key: "reason", label: "Reason" }];
  if (count) table(find("#skipped-table"), columns, rows);
}

function draw() {
  drawHistogram(find("#histogram"), [...data.histogram.slice(0, -1), data.histogram.at(-1) - data.correlated]);
  if (chosen) choose(chosen);
  cards.forEach((made, i) => show(made.querySelector("canvas"), made.lastChild, missed[i], false));
  showLegend(find("#missed > .legend"), missed.length ? data.sheet?.columns[find("#colour").value] : null);
}

for (const [name, value] of Object.entries(data.facts)) {
  find("#facts").append(element("dt", {}, name), element("dd", {}, value));
}
find("#best-note").textContent = best.length
  ? `The best ${whole(best.length)} of ${whole(data.kept)} kept, by MICe. `
    + "Choose a row to see its points and winning grid, or a heading to sort."
  : "No pair was kept. A scan with --keep-all keeps the pairs that are not significant too.";
find("#best-body").hidden = !best.length;
find("#missed").hidden = find("[href='#missed']").hidden = !best.length;
find("#histogram-note").textContent = data.correlated
  ? `The ${whole(data.correlated)} pairs that were too correlated have p = 1, and are not drawn.` : "";
const bestLines = table(find("#best-table"), pairColumns, best, choose);
bestLines.forEach((line, i) => {
  const slight = best[i].explained && isSlight(best[i].explained);
  if (slight) [...line.cells].slice(-2).forEach((cell) => cell.classList.add("slight"));
});
const cards = missed.map(card);
find("#gallery").append(...cards);
showSheet(data.sheet);
showMissed();
showSkipped(data.skipped);
find("#ranks").onchange = find("#colour").onchange = window.onresize = draw;
draw();
