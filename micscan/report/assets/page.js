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
  score("nonlinearity", "MICe − r²", 2, "Non-linearity"),
  { key: "n", label: "n", format: whole, largestFirst: true, hint: "Complete rows" },
];

data.pairs.forEach((pair, i) => {
  pair.place = i + 1;
  pair.nonlinearity = pair.pearson === null ? null : pair.mic_e - pair.pearson ** 2;
});
const [best, nonlinear] = [data.best, data.nonlinear].map((list) => list.map((i) => data.pairs[i]));
const caption = (pair) => `${data.grouped ? `${pair.group}: ` : ""}${pair.x} and ${pair.y}`;
let chosen = best[0];

function choose(pair) {
  chosen = pair;
  bestLines.forEach((line, i) => line.classList.toggle("chosen", best[i] === pair));
  drawPair(find("#detail canvas"), pair, find("#ranks").checked, true);
  const facts = [
    `MICe ${fixed(3)(pair.mic_e)}, q ${probability(pair.q_value)}, r ${fixed(2)(pair.pearson)},`,
    `n ${whole(pair.n)}. The winning grid has ${pair.bins.join(" × ")} cells.`,
    pair.drawn < pair.n ? `A random ${whole(pair.drawn)} of the points are drawn.` : "",
    pair.infinite ? "Infinite values are drawn at the edge." : "",
  ];
  find("#detail figcaption").replaceChildren(element("b", {}, caption(pair)), facts.join(" "));
}

function card(pair) {
  const onclick = () => {
    choose(pair);
    find("#detail").scrollIntoView({ block: "center" });
  };
  return element("button", { className: "card", title: caption(pair), onclick },
    element("span", {}, data.grouped ? pair.group : ""),
    element("span", {}, `MICe ${fixed(2)(pair.mic_e)}, r ${fixed(2)(pair.pearson)}`),
    element("canvas"));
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
  drawHistogram(find("#histogram"), data.histogram);
  if (chosen) choose(chosen);
  cards.forEach((made, i) => drawPair(made.lastChild, nonlinear[i], find("#ranks").checked, false));
}

for (const [name, value] of Object.entries(data.facts)) {
  find("#facts").append(element("dt", {}, name), element("dd", {}, value));
}
find("#best-note").textContent = best.length
  ? `The best ${whole(best.length)} of ${whole(data.kept)} kept, by MICe. `
    + "Choose a row to see its points and winning grid, or a heading to sort."
  : "No pair was kept. A scan with --keep-all keeps the pairs that are not significant too.";
find("#best-body").hidden = !best.length;
find("#nonlinear").hidden = find("[href='#nonlinear']").hidden = !nonlinear.length;
const bestLines = table(find("#best-table"), pairColumns, best, choose);
const cards = nonlinear.map(card);
find("#gallery").append(...cards);
showSkipped(data.skipped);
find("#ranks").onchange = window.onresize = draw;
draw();
