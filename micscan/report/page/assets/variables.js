// The search for any variable of the scan, and the chosen one's partners.

/** In lower case: its name, its label, and the lowest rank that either fills, with and without the rank's letter. */
function spellingsOf(variable) {
  const bare = (rank) => rank.replace(/^([a-z]{1,2}|d_\d+)__/, "");
  return variable.spellings ??= [variable.name, variable.label].filter(Boolean).flatMap((own) => {
    const all = own.toLowerCase(), last = all.split(/[;|]/).map((rank) => rank.trim()).findLast((rank) => /[^_]/.test(bare(rank))) ?? all;
    return bare(last) === all ? [all] : [all, last, bare(last)];
  });
}

/**
 * Those that are called just that, then those that start so, then those that hold all the words; and among equals,
 * those with most pairs. If none does, the words are taken for a list of names.
 */
function search(query) {
  const asked = query.trim().toLowerCase(), words = wordsOf(asked), all = [...variables.values()];
  const nearness = (variable) => {
    const own = spellingsOf(variable);
    if (own.includes(asked) || variable.shown.toLowerCase() === asked) return [variable.name, variable.label].includes(query.trim()) ? 4 : 3;
    if (own.some((spelling) => spelling.startsWith(asked))) return 2;
    return Number(words.every((word) => own.some((spelling) => spelling.includes(word))));
  };
  const found = all.map((variable) => [asked ? nearness(variable) : 1, variable]).filter(([near]) => near)
    .sort(([near, one], [far, other]) => far - near || other.kept - one.kept).map(([, variable]) => variable);
  const names = new Set(asked.split(/[\s,]+/));
  return found.length ? found : all.filter((variable) => spellingsOf(variable).some((spelling) => names.has(spelling)));
}

const isReference = (variable) => variable.group === data.reference;
const moduleLink = ({ module, id }) => link(`module ${module.module}`,
  { view: "modules", module: module.id, x: id, y: null, trait: null, "modules-filter": null, "members-filter": null });

function aboutTheSearch(query, found) {
  const { count, gaps } = data.variables, asked = query.trim(), every = gaps.length === count;
  const where = every ? `all ${whole(count)} variables of the scan` : `the ${whole(gaps.length)} of the scan's ${whole(count)} variables that this file has room for`;
  const following = asked ? data.modules.list.filter((module) => traitMatching(module, asked)) : [];
  return [
    !asked ? `These are ${where}. ` : found.length ? `Searched ${where}. ` : `Nothing matches “${asked}” among ${where}. `,
    asked && !found.length && data.in_input > count && `The input had ${whole(data.in_input)}, of which the others were not selected. `,
    following.length > 0 && [link(`${counted(following.length, "module")} follow${following.length > 1 ? "" : "s"} a trait of that name`,
      { view: "modules", "modules-filter": asked, module: null, trait: null }), ". "],
    asked && !every && [`For one that is not here, ${whereToRun()}`, command("top", { neighbors: asked })],
  ];
}

function aboutTheVariable(variable) {
  const { kept, reason, module } = variable, held = partnersOf(variable).length;
  if (reason) return reason === data.variables.not_asked ? `It was ${reason}.` : `The scan skipped it: ${reason}.`;
  if (isReference(variable)) return "This is the reference group. Pairs that differ from it are under the other groups.";
  const searched = variable.group < data.modules.searched && data.modules.list.length === data.modules.count;
  return [
    kept ? `The scan kept ${counted(kept, "pair")} of it. ` : "The scan kept no pair of it. ",
    module ? ["It is in ", moduleLink(variable), `, of ${whole(module.size)} variables. `] : searched && "It is in no module. ",
    held < kept ? [`${held ? `The best ${whole(held)} are here, by ${rankedBy()}` : "This file had no room for them"}. For all, ${whereToRun()}`, allPartnersCommand(variable)]
      : kept > 1 && `All are here, by ${rankedBy()}. `,
    partnersOf(variable).some(({ shape }) => shape === null) && element("span", {}, "Not all were given a shape."),
  ];
}

function variablesView() {
  const labelled = data.variables.label.some(Boolean), self = (variable) => variable;
  const moduleColumn = (of) => data.modules.list.length > 0
    && { key: "module", label: "Module", format: String, value: (row) => of(row).module?.module };
  const matches = new Table(find("#matches"), "variables", [
    nameColumn("name", "Variable", self),
    labelled && { key: "input", label: "Name", value: ({ name }) => name.length > 60 ? `…${name.slice(-60)}` : name, saved: {} },
    twoTables() && { key: "table", label: "Table", value: ({ side }) => side === "data" ? "first" : "second" },
    groupColumn(self),
    numberColumn("kept_pairs", "Kept pairs", String, "In the whole scan", (own) => own.reason || isReference(own) ? null : own.kept),
    moduleColumn(self),
    data.variables.reasons.length > 0 && { key: "reason", label: "Skipped" },
  ], { filters: "", choose: ({ id }) => go({ variable: id, partner: null }) });
  const partners = new Table(find("#partners"), "partners", [
    placeColumn,
    data.grouped && { key: "group", value: (pair) => groupOf(pair.partner).name },
    { ...nameColumn("variable", "", (pair) => pair.ends.find((end) => end !== pair.partner)), of: undefined, value: () => "" },
    nameColumn("partner", "Partner", (pair) => pair.partner),
    ...scoreColumns("mic_e", "mic_e_ref", "q_value", "differs", "spearman", "spearman_ref", "n", "n_ref"),
    shapeColumn,
    moduleColumn((pair) => pair.partner),
  ], { choose: ({ id }) => go({ partner: id }) });
  const plot = new Plot(find("#variables-view figure"));
  fill(find("#partners-list"), listControls(() => ({ some: partners.rows.map(({ partner }) => partner), name: partners.name })));
  let query, found;
  return () => {
    if (query !== (state.q ?? "")) found = search(query = state.q ?? "");
    fill(find("#variables-note"), aboutTheSearch(query, found));
    find("#matches").hidden = find("#variable").hidden = !found.length;
    if (!found.length) return;
    const variable = matches.show(found, state.variable), rows = partnersOf(variable);
    fill(find("#variable h2"), withGroup(variable, variable.shown),
      fullName(variable) !== variable.shown && element("small", {}, fullName(variable)));
    fill(find("#variable-note"), aboutTheVariable(variable));
    find("#variable .split").hidden = !rows.length;
    if (!rows.length) return;
    const pair = partners.show(rows, state.partner, withGroup(variable, `${variable.shown} partners`));
    showPair(plot, pair, { turned: isTurned(pair, variable) });
  };
}
