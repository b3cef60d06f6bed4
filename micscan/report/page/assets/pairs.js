// The two lists of pairs, and what is said of any pair.

const withGroup = (variable, words) => data.grouped ? `Group ${groupOf(variable).shown}: ${words}` : words;
const variableLink = (variable) =>
  link(fullName(variable), { view: "variables", q: variable.label || variable.name, variable: variable.id, partner: null, "partners-filter": null });
const testsIn = (name) => ({ both: "both tests", neither: "neither test" })[name]
  ?? (name.includes(" and ") ? `the ${name} tests` : `the ${name} test alone`);
const placeColumn = { key: "place", label: "#", format: String, hint: "The place in the scan's order", saved: {} };
const shapeColumn = { key: "shape", label: "Shape", hint: "Rising, falling, U, arch, wave, cross, ring or unclear" };
const rankedBy = () => compares() ? `the p of their difference from group ${data.groups[data.reference].shown}` : "MICe";

/** A link to one end, and where the pair stands among all of that end's, if the file knows. */
function standing(end, pair) {
  const place = partnersOf(end).find(({ id }) => id === pair.id)?.place;
  const among = end.kept > 1 ? `${place > 1 ? `number ${whole(place)}` : "the best"} of its ${whole(end.kept)} kept pairs` : "its only kept pair";
  return [variableLink(end), place && `: this is ${among}.`];
}

function whyUnscored({ ends }) {
  if (ends[0] === ends[1]) return "Choose two variables that differ.";
  if (twoTables() && ends[0].side === ends[1].side) return "These two are of one table, so the scan did not test them.";
  if (ends.some((end) => partnersOf(end).length === end.kept)) return "The scan did not keep this pair.";
  const fewer = ends[0].kept <= ends[1].kept ? ends[0] : ends[1];
  return [`The scan may have kept this pair. This file holds only the best ${counted(data.partners.most, "partner")} of each, and it is `
    + `not among them. For all of those of ${fewer.shown}, ${whereToRun()}`, allPartnersCommand(fewer)];
}

function explanation({ explained }) {
  if (explained === undefined) return "";
  if (!explained) return "No column of the sheet explains this pair.";
  const { column, before, after } = explained;
  return `Best explained by ${column}: adjusting for it takes MICe from ${fixed(2)(before)} to ${fixed(2)(after)}.`;
}

const titleOf = ({ ends }, turned) => withGroup(ends[0], (turned ? ends.toReversed() : ends).map(({ shown }) => shown).join(" and "));

function showPair(plot, pair, { turned = isTurned(pair), warning } = {}) {
  const own = Object.entries(data.tests).filter(([key]) => !isBlank(pair[key]))
    .map(([key, name]) => `${probability(pair[key])} for the ${name} test`);
  const chances = scoreColumns("p_value", "q_value").filter(({ key }) => key in pair).map(({ key, label }) => `${label} ${probability(pair[key])}`);
  plot.show(pair, {
    title: titleOf(pair, turned), turned, warning,
    saved: [
      compares() && `It differs from group ${data.groups[data.reference].shown} in ${pair.differs}: ${chances.join(", ")}.`,
      pair.subgroup && `Without the ${whole(data.subgroup.size)} samples that stand apart, it loses half of its MICe above chance.`,
      pair.explained && explanation(pair),
    ],
    more: [
      !pair.explained && explanation(pair),
      pair.kept_by && `Significant by ${testsIn(pair.kept_by)}: p is ${own.join(" and ")}.`,
      !("mic_e" in pair) && whyUnscored(pair),
      ...pair.ends.map((end) => standing(end, pair)),
    ],
  });
}

function pairColumns() {
  const explained = data.pairs.some((pair) => pair.explained), unseen = ({ key }) => ({ key });
  return [
    placeColumn,
    groupColumn((pair) => pair.ends[0]),
    ...["x", "y"].map((key, end) => nameColumn(key, key, (pair) => pair.ends[end])),
    ...scoreColumns("mic_e", "mic_e_ref", "q_value", "differs", "spearman", "spearman_ref", "pearson", "n", "n_ref"),
    shapeColumn,
    data.subgroup && {
      key: "subgroup", label: "Subgroup", value: (pair) => pair.subgroup ? "yes" : "",
      hint: "Without the samples that stand apart, the pair loses half of its MICe above chance",
    },
    explained && {
      key: "explained_by", label: "Explained by", value: (pair) => pair.explained?.column,
      hint: "The column of the sheet that accounts for the pair beyond chance",
    },
    ...scoreColumns("p_value", "tic_e").map(unseen),
    data.kept_by && { key: "kept_by" },
  ];
}

const rowsOf = (places) => places.map((at, i) => ({ ...data.pairs[at], place: i + 1 }));

function subgroupNotice(found) {
  const where = "group" in found ? ` in group ${found.group}` : "", labels = data.labels?.subgroup;
  const cure = "column" in found
    ? `They match the column ${found.column}: to take it out, scan again and name it in --adjust.`
    : "To leave them out, scan again with --ignore-samples.";
  const [fact, meaning] = found.pairs < Math.max(found.of / 4, 1)
    ? ["stand apart from the rest in many variables.", "That can make pairs by itself."]
    : [`account for ${whole(found.pairs)} of the best ${whole(found.of)} pairs.`,
      "Those pairs may show only that these samples differ from the rest."];
  const marked = data.best.map((at) => data.pairs[at]).find((pair) => pair.subgroup);
  const shown = { colour: "subgroup", "pairs-filter": null, ...(marked && { "pairs-sort": "subgroup", pair: marked.id }) };
  const listing = labels ? [labels.join(", "), " ", button("Copy list", () => copy(`${labels.join("\n")}\n`, counted(labels.length, "label")))]
    : data.sheet ? [`This page holds no sample's label. For one that does, ${whereToRun()}`, command("report", { "sample-labels": true })]
      : [`A scan without a sample sheet stores no sample's label. For their positions, under "subgroup", ${whereToRun()}`, command("info", { json: true })];
  return [
    element("b", {}, `${whole(found.size)} samples${where} ${fact}`), ` ${meaning} ${cure} `,
    data.best.length > 0 && button(marked ? "Show them in those pairs" : "Colour the points by them", () => go(shown)),
    element("details", {}, element("summary", {}, "Which samples"), listing),
  ];
}

function aboutTheList(rows) {
  const shapes = new Map();
  for (const { shape } of rows) if (shape) shapes.set(shape, (shapes.get(shape) ?? 0) + 1);
  const counts = [...shapes].sort((one, other) => other[1] - one[1]).map(([name, count]) => `${whole(count)} ${name}`);
  const { of, columns } = data.shares ?? {}, untried = rows.filter(({ explained }) => explained === undefined).length;
  const shares = columns?.slice(0, 6).map(([name, count]) => [link(name, { colour: `by ${name}` }), ` explains ${whole(count)}`]);
  return [
    `The ${rows.length < data.kept ? `best ${whole(rows.length)} of the ` : ""}${counted(data.kept, "pair")} kept, by ${rankedBy()}. `,
    counts.length > 0 && `Their shapes: ${counts.join(", ")}. `,
    shares && (shares.length ? [`Of the best ${whole(of)}, `, between(shares, ", "), ". "]
      : `No column of the sample sheet explains any of the best ${whole(of)}. `),
    shares && untried > 0 && `The sheet was not tried on the last ${whole(untried)}.`,
  ];
}

function pairsView() {
  find("#subgroup").hidden = !data.subgroup;
  if (data.subgroup) fill(find("#subgroup"), subgroupNotice(data.subgroup));
  const rows = rowsOf(data.best);
  find("#pairs-view .split").hidden = !rows.length;
  fill(find("#pairs-note"), rows.length ? aboutTheList(rows) : "No pair was kept. A scan with --keep-all keeps the pairs that are not significant too.");
  const table = new Table(find("#pairs-table"), "pairs", pairColumns(), { choose: ({ id }) => go({ pair: id }) });
  const plot = new Plot(find("#pairs-view figure"));
  return () => {
    if (!rows.length) return;
    showPair(plot, table.show(rows, state.pair, "best pairs"));
    const found = table.filter.trim() ? search(table.filter) : [];
    fill(find("#pairs-elsewhere"), found.length > 0 && [
      `This list has only the best pairs. ${withGroup(found[0], found[0].shown)} has ${counted(found[0].kept, "kept pair")} in the scan: `,
      link("show them", { view: "variables", q: table.filter, variable: null, partner: null }), ".",
    ]);
  };
}

/** Only a scan that left out what both tests keep can say that correlation misses a pair. */
const weakTitle = () => ({ either: "Missed by correlation", auto: "Missed by Spearman's test" })[data.screened] ?? "Weak correlation";

function weakView() {
  const rows = rowsOf(data.weak), holds = data.bound === null || data.bound === data.screened;
  const which = { either: "that neither Spearman's test nor Pearson's would keep", auto: "that Spearman's test would not keep" }[data.screened]
    ?? `with a Spearman coefficient (ρ) within ±${data.bound}, or with none`;
  const warning = !holds && "q does not hold for the list of weak correlation. It was picked from the result afterwards, and most of it may be false.";
  fill(find("#weak-note"), !rows.length ? `The scan kept no pair ${which}.` : [
    `The strongest kept pairs ${which}. `,
    data.screened === "auto" ? "Pearson's test may find them. " : data.bound !== null && "A test of correlation may find them too. ",
    holds && "The scan counted all other pairs as tests with p = 1, so q holds for these.",
  ]);
  find("#weak-view .split").hidden = !rows.length;
  find("#rescan").hidden = data.screened === "either" || !rows.length;
  fill(find("#rescan"), warning && element("b", {}, `${warning} `), "For the pairs that neither Spearman's test nor Pearson's would keep, at a ",
    "false discovery rate that holds, scan again with your files for the words in capitals, and the same reading flags:", commandLine(data.rescan));
  const plot = new Plot(find("#weak-view figure")), gallery = find("#gallery");
  const fields = new Table(element("div"), "weak", [...pairColumns(), { key: "q_holds", value: () => holds }], {});
  const cards = rows.map((pair) => element("div", {
    className: "card", role: "option", title: titleOf(pair, isTurned(pair)),
    onclick: () => {
      go({ card: pair.id });
      plot.figure.scrollIntoView({ block: "nearest" });
    },
  }));
  fields.show(rows, null);
  fill(find("#weak-view .save"), button("Copy", () => copyTable(fields.cells())), button("Save CSV", () => saveTable(fields.cells(), weakTitle())));
  fill(gallery, cards).onkeydown = (event) => {
    const across = cards.filter((card) => card.offsetTop === cards[0].offsetTop).length;
    const place = moved(event.key, cards.indexOf(event.target), cards.length, across);
    if (place === null) return;
    event.preventDefault();
    go({ card: rows[place].id });
    cards[place].focus();
  };
  let drawnFor;
  return () => {
    if (!rows.length) return;
    const at = Math.max(rows.findIndex(({ id }) => id === state.card), 0), look = [state.colour, state.ranks, state.plain, state.turned].join();
    markChosen(cards, cards[at]);
    showPair(plot, rows[at], { warning });
    if (look !== drawnFor) cards.forEach((card, i) => fill(card, cardOf(rows[i])));
    drawnFor = look;
  };
}

function cardOf(pair) {
  const view = viewOf(pair), turned = isTurned(pair) !== Boolean(state.turned);
  const above = [data.grouped && groupOf(pair.ends[0]).shown, `MICe ${fixed(2)(pair.mic_e)}`, !isBlank(pair.spearman) && `ρ ${fixed(2)(pair.spearman)}`];
  const below = [pair.shape, view?.real && "real values", pair.subgroup && "subgroup", pair.explained && `explained by ${pair.explained.column}`];
  const words = (some) => element("span", {}, some.filter(Boolean).join(", "));
  return [
    words(above),
    view ? drawing(CARD, CARD, chartOf(pair, view, colouringOf(pair, view), turned, CARD, CARD).parts) : pair.ends.map(({ shown }) => words([shown])),
    words(below),
  ];
}
