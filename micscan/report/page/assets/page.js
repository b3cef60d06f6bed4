// The page: its views, of which one shows at a time, and the summary.

function summaryView() {
  const kept = Object.entries(data.kept_by ?? {}).reverse().map(([name, count]) => `${testsIn(name)}: ${whole(count)}`);
  const facts = Object.entries(data.facts).flatMap((fact) => fact[0] === "Pairs kept" && kept.length ? [fact, ["Significant by", kept.join("; ")]] : [fact]);
  fill(find("#facts"), facts.map(([name, value]) => [element("dt", {}, name), element("dd", {}, value)]));
  const { columns, covariates } = data.colours, { sheet } = data, held = [...values.keys()].filter((key) => typeof key === "number").length;
  fill(find("#holds"),
    `It holds the values of ${counted(held, "variable")}${data.grouped ? ", counted in each group" : ""}, and ${data.labels ? "the samples' labels" : "no sample's label"}. `,
    covariates && `Real values are coloured by ${covariates.title}, which the scan adjusted for. `,
    !sheet ? "To colour the points by a column and see what explains each pair, scan with --sample-sheet."
      : columns.length ? `It holds these columns of the sample sheet: ${columns.map(({ title }) => title).join(", ")}.`
        : "No column of the sample sheet can colour the points.",
    sheet?.left_out.length > 0 && ` Left out: ${sheet.left_out.join(", ")}.`);
  const title = "p-values of all tested pairs", figure = histogram([...data.histogram.slice(0, -1), data.histogram.at(-1) - data.correlated]);
  const notes = [
    compares() ? "Pairs that differ pile up on the left. The test joins four, so the others lean to the right."
      : "Independent pairs spread along the dashed line; related ones pile up on the left.",
    "With few samples or many ties, p takes few values and the bars are uneven.",
    data.correlated > 0 && `The ${whole(data.correlated)} pairs that were too correlated have p = 1, and are not drawn.`,
  ].filter(Boolean);
  fill(find("#histogram"), element("div", { className: "tools" }, element("h2", {}, title), figureControls(() => ({ drawing: figure, title, notes }))),
    Object.assign(figure, { role: "img", ariaLabel: title }), element("figcaption", {}, notes.join(" ")));
  const skipped = [...variables.values()].filter(({ reason }) => reason && reason !== data.variables.not_asked), self = (own) => own;
  const table = new Table(find("#skipped-table"), "skipped", [groupColumn(self), nameColumn("name", "Variable", self), { key: "reason", label: "Reason" }], {});
  find("#skipped-table").hidden = !skipped.length;
  fill(find("#skipped-note"), data.variables.gaps.length < data.variables.count
    ? [`This file may lack some. For all, ${whereToRun()}`, command("info", { skipped: true })] : !skipped.length && "None.");
  return () => table.show(skipped, null);
}

const views = {}; // each with its title, how to `build` it, and once that is done how to `show` it

function show() {
  if (!Object.hasOwn(views, state.view)) state.view = "pairs";
  for (const section of document.querySelectorAll("section")) section.hidden = section.dataset.view !== state.view;
  for (const [name, { tab }] of Object.entries(views)) tab.ariaCurrent = name === state.view ? "page" : null;
  if (find("#search").value !== (state.q ?? "")) find("#search").value = state.q ?? "";
  (views[state.view].show ??= views[state.view].build())();
  for (const kinds of document.querySelectorAll("select.list")) kinds.value = state.list === "names" ? "names" : "";
}

function start() {
  const related = !compares() && data.kept > 0;
  for (const [name, title, build] of [
    ["pairs", compares() ? "Pairs that differ" : "Best pairs", pairsView],
    ["variables", "Variables", variablesView],
    ...(related ? [["modules", "Modules", modulesView], ["weak", weakTitle(), weakView]] : []),
    ["summary", "Summary", summaryView],
  ]) views[name] = { build, tab: find("nav").appendChild(link(title, { view: name })) };
  document.body.classList.toggle("compares", compares());
  fill(find("#counts"), `${counted(data.variables.count, "variable")}${twoTables() ? " in two tables" : ""}, ${data.facts.Samples} samples`, data.adjusted.words && ", adjusted");
  find("#search").oninput = ({ target }) => go({ view: "variables", q: target.value, variable: null, partner: null, "partners-filter": null });
  find("#search").onkeydown = (event) => {
    if (!["Enter", "ArrowDown"].includes(event.key)) return;
    event.preventDefault();
    go({ view: "variables" });
    find("#matches [tabindex='0']")?.focus();
  };
  window.onhashchange = () => {
    readAddress();
    show();
  };
  find("#loading").remove();
  window.onhashchange();
}

const ready = load().then(start).catch((error) => {
  fill(find("#loading") ?? find("#status"), `This page could not be shown (${error.message}). It needs the whole file, and a browser of 2024 or later.`);
  throw error;
});
