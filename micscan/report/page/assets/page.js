// Fills the page from its data. Names reach the page only as text, never as markup.

const data = JSON.parse(find("#data").textContent);
const groupColumn = data.grouped ? [{ key: "group", label: "Group" }] : [];
const compares = data.compared_to !== null;
const placeColumn = { key: "place", label: "#", format: whole };
const scoreColumns = data.columns.map(({ format, ...column }) => ({
  ...column,
  ...(format !== "" && { format: { whole, probability }[format] ?? fixed(format), largestFirst: format !== "probability" }),
}));
const pairColumns = [
  placeColumn,
  ...groupColumn,
  nameColumn(0),
  nameColumn(1),
  ...scoreColumns,
  ...(data.kept_by ? [{ key: "kept_by", label: "Kept by", hint: "The test that makes the pair significant" }] : []),
  ...(data.pairs.some((pair) => pair.explained) ? [
    { key: "by", label: "Explained by", hint: "The column of the sheet that accounts for the pair beyond chance" },
    { key: "after", label: "After", format: fixed(2), hint: "MICe once adjusted for that column" },
  ] : []),
];

data.pairs.forEach((pair, i) => {
  for (const own of [pair, pair.reference ?? {}]) Object.assign(own, { place: i + 1, x: pair.ends[0].name, y: pair.ends[1].name });
  [pair.by, pair.after] = [pair.explained?.column ?? "", pair.explained?.after ?? null];
});
const [best, missed] = [data.best, data.missed].map((list) => list.map((i) => data.pairs[i]));
const caption = (pair) => `${data.grouped ? `${pair.group}: ` : ""}${pair.x} and ${pair.y}`;
let chosen = best[0];

/** What the plots of some pairs draw, and what their scores are of. */
function adjustedNote(pairs) {
  const { words, misleads } = data.adjusted, real = pairs.filter((pair) => pair.real).length;
  if (!words) return "";
  if (!real) return `The values shown are adjusted for ${words}.${pairs.some((pair) => pair.misleads) ? ` ${misleads}.` : ""}`;
  const which = real < pairs.length ? "real where marked, and else adjusted" : "the real ones";
  return `The values shown are ${which}. Scores are adjusted for ${words}.`;
}

/** Draw a pair, and its legend in `legend`. A small one is among the missed. */
function show(canvas, legend, pair, large) {
  const column = columnFor(pair, large ? [pair] : missed), swatches = swatchesOf(pair, column);
  const adjusted = pair.adjusted ?? [data.adjusted.x, data.adjusted.y];
  drawPair(canvas, pair, { ranks: find("#ranks").checked, large, column, swatches, adjusted });
  showLegend(legend, large || !columnForAll(missed) ? column : null, !large);
  return column;
}

const chances = (pair) => `p ${probability(pair.p_value)}, q ${probability(pair.q_value)}`;

/** Draw a pair large in a figure. Its caption has the title, the pair's facts, and any paragraphs. */
function showLarge(figure, pair, title, ...paragraphs) {
  const column = show(figure.querySelector("canvas"), figure.querySelector(".legend"), pair, true);
  const asPoints = !isTable(pair, column);
  const facts = [
    "mic_e" in pair && `MICe ${fixed(3)(pair.mic_e)}, ${compares ? "" : `${chances(pair)}, `}`
      + `${pair.spearman === null ? "" : `ρ ${fixed(2)(pair.spearman)}, `}n ${whole(pair.n)}.`,
    pair.bins && `The winning grid has ${pair.bins.join(" × ")} cells.`,
    asPoints && pair.place && pair.drawn < pair.n && `A random ${whole(pair.drawn)} of the points are drawn.`,
    pair.infinite && "Infinite values are drawn at the edge.",
    !asPoints && column && `Each bar divides its count by ${column.title}.`,
    adjustedNote([pair]),
  ];
  figure.querySelector("figcaption").replaceChildren(element("b", {}, title), facts.filter(Boolean).join(" "),
    ...[...paragraphs, ...pair.ends.map((end) => end.full)].filter(Boolean).map((words) => element("p", {}, words)));
}

const testsIn = (name) => ({ both: "both tests", neither: "neither test" })[name]
  ?? (name.includes(" and ") ? `the ${name} tests` : `the ${name} test alone`);

function choose(pair) {
  chosen = pair;
  bestLines.forEach((line, i) => line.classList.toggle("chosen", best[i] === pair));
  const own = Object.entries(data.tests).filter(([key]) => pair[key] != null)
    .map(([key, name]) => `${probability(pair[key])} for the ${name} test`);
  const tests = pair.kept_by && `Significant by ${testsIn(pair.kept_by)}: p is ${own.join(" and ")}.`;
  const { reference } = pair;
  const differs = reference && `It differs from group ${data.compared_to} in ${pair.differs}: ${chances(pair)}.`;
  showLarge(find("#detail"), pair, caption(pair), tests, differs, explanation(pair));
  if (reference) showLarge(find("#reference"), reference, `${caption(reference)} (reference)`);
}

function card(pair) {
  const onclick = () => {
    choose(pair);
    find("#detail").scrollIntoView({ block: "center" });
  };
  const { explained } = pair;
  return element("button", { className: "card", title: caption(pair), onclick },
    element("span", {}, data.grouped ? pair.group : ""),
    element("span", {}, `MICe ${fixed(2)(pair.mic_e)}, ρ ${fixed(2)(pair.spearman)}${pair.real ? ", real" : ""}`),
    element("canvas"),
    element("span", {}, explained ? `${fixed(2)(explained.after)} given ${explained.column}` : ""),
    element("ul", { className: "legend" }));
}

/** Only a scan that left out what Spearman's test keeps can say that correlation misses a pair. */
function showMissed() {
  const tested = data.bound === null;
  const which = tested ? "that Spearman's test would not keep"
    : `with a Spearman coefficient (ρ) within ±${data.bound}, or with none`;
  const notes = [
    `The strongest kept pairs ${which}.`,
    tested ? "" : "A test of correlation may find them too.",
    data.q_holds ? "The scan counted all other pairs as tests with p = 1, so q holds for these." : "",
    `Choose one to see it larger. ${adjustedNote(missed)}`,
  ];
  find("#missed h2").textContent = find("[href='#missed']").textContent
    = tested ? "Missed by correlation" : "Weak correlation";
  find("#missed-note").textContent = missed.length ? notes.join(" ") : `The scan kept no pair ${which}.`;
  find("#rescan").hidden = !data.rescan || !missed.length;
  find("#rescan span").hidden = data.q_holds;
  find("#rescan code").textContent = data.rescan;
}

function showFacts(facts, counts) {
  const kept = Object.entries(counts ?? {}).reverse().map(([name, count]) => `${testsIn(name)}: ${whole(count)}`);
  for (const [name, value] of Object.entries(facts)) {
    find("#facts").append(element("dt", {}, name), element("dd", {}, value));
    if (name === "Pairs kept" && counts) {
      find("#facts").append(element("dt", {}, "Significant by"), element("dd", {}, kept.join("; ")));
    }
  }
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
  drawModule();
  cards.forEach((made, i) => show(made.querySelector("canvas"), made.lastChild, missed[i], false));
  showLegend(find("#missed > .legend"), missed.length ? columnForAll(missed) : null);
}

showFacts(data.facts, data.kept_by);
find("#best-note").textContent = best.length
  ? `The best ${whole(best.length)} of ${whole(data.kept)} kept, by ${compares ? `the p of their difference from group ${data.compared_to}` : "MICe"}. `
    + `Choose a row to see its points${best.some((pair) => pair.real) ? "" : " and winning grid"}, or a heading to sort.`
  : "No pair was kept. A scan with --keep-all keeps the pairs that are not significant too.";
find("#best-body").hidden = !best.length;
for (const part of ["#modules", "#missed"]) find(part).hidden = find(`[href='${part}']`).hidden = compares || !best.length;
if (compares) {
  find("#best-body").classList.add("compared");
  find("#reference").hidden = false;
  find("#best h2").textContent = find("[href='#best']").textContent = "Pairs that differ";
  find("#histogram-key").textContent = "Pairs that differ pile up on the left. The test joins four, so the others lean to the right.";
}
find("#histogram-note").textContent = data.correlated
  ? `The ${whole(data.correlated)} pairs that were too correlated have p = 1, and are not drawn.` : "";
const bestLines = table(find("#best-table"), pairColumns, best, choose);
const cards = missed.map(card);
find("#gallery").append(...cards);
showSheet(data.sheet);
showSubgroup(data.subgroup);
showModules(data.modules);
showMissed();
showSkipped(data.skipped);
find("#ranks").onchange = find("#colour").onchange = draw;
window.onresize = () => {
  document.querySelectorAll(".scroll").forEach((scroll) => fitTable(scroll.parentNode));
  draw();
};
draw();
