// The modules: their list, and the chosen one's traits, members and network.

const significant = ({ traits }) => traits.filter(({ q_value }) => q_value <= data.modules.fdr);
const moduleTitle = (module) => withGroup(module, `Module ${module.module}`);

/** The trait that a module follows significantly and that is called so, or else that holds the words. */
function traitMatching(module, query) {
  const own = significant(module), words = wordsOf(query);
  return own.find(({ name }) => name.toLowerCase() === query.trim().toLowerCase())
    ?? own.find(({ name }) => words.every((word) => name.toLowerCase().includes(word)));
}

function networkOf({ network, members }, chosen) {
  const { size, font, kinds, colours } = data.modules, { keys, nodes, names, links } = network;
  const strokes = links.map(([ends, kind, width]) => {
    const [[x1, y1], [x2, y2]] = ends.map((node) => nodes[node]), [, colour, dashed] = kinds[kind];
    const look = { "stroke-width": width, "stroke-opacity": 0.55, "stroke-dasharray": dashed ? "4 3" : "none" };
    return Object.assign(line(x1, y1, x2, y2, colour, look), { onclick: () => go({ x: keys[ends[0]], y: keys[ends[1]] }) });
  });
  const discs = nodes.map(([cx, cy, r], i) => {
    const variable = variables.get(keys[i]);
    return Object.assign(shape("g", { class: "node" }, shape("title", {}, fullName(variable)),
      chosen.includes(variable) && shape("circle", { class: "chosen", cx, cy, r: r + 3, fill: DARK }),
      shape("circle", { cx, cy, r, fill: colours[variable.side], stroke: "#fff" }),
      names[i] && [{ stroke: "#fff", "stroke-width": 3 }, { fill: DARK }].map((look) => text(...names[i], "middle", { "font-size": font, ...look })),
    ), { onclick: () => go({ x: keys[i], y: null }) });
  });
  const swatches = kinds.filter((_, kind) => links.some((own) => own[1] === kind)).map(([label, colour, dashed]) => [label, colour, dashed ? "--" : "-"]);
  if (members.some(({ side }) => side === "other")) swatches.push(["first table", colours.data, "o"], ["second table", colours.other, "o"]);
  return Object.assign(withLegend(...size, [strokes, discs], { swatches }), { role: "img", ariaLabel: "The module's network" });
}

function modulesTable(traitOf) {
  const { list } = data.modules, traits = list.some((module) => module.traits.length);
  const others = (module) => significant(module).filter((own) => own !== traitOf(module));
  return new Table(find("#modules-table"), "modules", [
    { key: "module", label: "Module", format: String },
    groupColumn((module) => module),
    nameColumn("hub", "Top hub", ({ members }) => members[0]),
    numberColumn("size", "Size", String),
    numberColumn("variance_share", "Variance", fixed(2), "The share of the members' variance that the score holds"),
    ...(traits ? [
      { key: "trait", label: "Trait", value: (module) => traitOf(module)?.name, hint: "The trait that the score follows best, or that was searched for" },
      ...scoreColumns("mic_e", "q_value", "spearman").map((column) =>
        ({ ...column, key: `trait_${column.key}`, value: (module) => traitOf(module)?.[column.key] })),
      {
        ...numberColumn("other_traits", "Other traits", String, "How many more it follows", (module) => others(module).length || null),
        saved: { other_traits: (module) => others(module).map(({ name }) => name).join("; ") },
      },
    ] : []),
  ], {
    filters: traits ? "Filter by member or trait" : "Filter by member",
    searched: (module) => [...module.members.map(fullName), ...significant(module).map(({ name }) => name)].join("\n"),
    choose: ({ id }) => go({ module: id, trait: null, x: null, y: null, "members-filter": null }),
  });
}

function traitPlot() {
  const choice = element("select", { id: "trait", onchange: () => go({ trait: choice.value }) });
  const plot = new Plot(find("#module-trait"), element("div", { className: "tools" }, element("label", { className: "wide" }, "Trait", choice)), 270);
  return (module, usual) => {
    plot.figure.hidden = !module.traits.length;
    if (plot.figure.hidden) return;
    const trait = module.traits.find(({ name }) => name === state.trait) ?? usual ?? module.traits[0], { group } = module;
    fill(choice, module.traits.map(({ name, q_value }) => option(name, `${name} (q ${probability(q_value)})`))).value = trait.name;
    const ends = [{ id: trait.key, group, shown: trait.name }, { id: `${group} score ${module.module}`, group, shown: `Score of module ${module.module}` }];
    const otherwise = [`For the modules against the traits, ${whereToRun()}`, command("modules", { ...groupFlag(group), plot: "modules.pdf" })];
    plot.show({ ...trait, ends, otherwise, ranked: false }, {
      title: withGroup(module, `${ends[1].shown} against ${trait.name}`), turned: false,
      saved: [!usual && "No trait is significant. This one comes nearest."],
    });
  };
}

function membersPart() {
  const signed = (value) => `${value > 0 ? "+" : ""}${fixed(2)(value)}`;
  const table = new Table(find("#members"), "members", [
    nameColumn("name", "Member", (member) => member),
    twoTables() && { key: "table", value: ({ side }) => side === "data" ? "first" : "second" },
    numberColumn("hub", "Hub", fixed(2), "The summed MICe of its kept pairs within the module"),
    numberColumn("membership", "Membership", signed, "Spearman's coefficient with the module's score. A member with a minus falls as the score rises"),
  ], { filters: "Filter", choose: ({ id }) => go({ x: id, y: null }) });
  const choices = ["x", "y"].map((id) => element("select", { id: `member-${id}`, onchange: () => go({ x: choices[0].value, y: choices[1].value }) }));
  const plot = new Plot(find("#member-plot"),
    element("div", { className: "tools" }, choices.map((choice, at) => element("label", { className: "half" }, "xy"[at], choice))));
  const area = element("div", { className: "area" }), caption = element("figcaption");
  let shown, network;
  const controls = element("div", { className: "tools" }, figureControls(() => network));
  fill(find("#network"), controls, area, caption);
  fill(find("#members-list"), listControls(() => ({ some: table.rows, name: table.name })));
  return (module) => {
    const { members, size, group } = module, title = moduleTitle(module), member = (key) => members.find(({ id }) => String(id) === key);
    const first = table.show(members, state.x, title), x = member(state.x) ?? first;
    fill(find("#module h2"), `${title}, of ${whole(size)} variables`);
    fill(find("#module-note"), members.length < size
      && [`This file had room for ${whole(members.length)} of them. For all, ${whereToRun()}`, command("modules", { ...groupFlag(group), out: "members.tsv" })]);
    plot.figure.hidden = !x;
    if (!x) return;
    const y = member(state.y) ?? partnersOf(x).find(({ partner }) => partner.module === module)?.partner ?? members.find((own) => own !== x) ?? x;
    if (module !== shown) {
      const byName = [...members].sort((one, other) => inOrder(one.shown, other.shown));
      for (const choice of choices) fill(choice, byName.map(({ id, shown }) => option(id, shown)));
    }
    [shown, choices[0].value, choices[1].value] = [module, x.id, y.id];
    const pair = pairOf(x, y);
    showPair(plot, pair, { turned: pair.ends[0] !== x });
    const nodes = module.network?.keys.length, notes = [`${nodes < size ? `${nodes} of its hubs. ` : ""}Only the closest of the kept pairs are drawn as links.`];
    network = module.network && { drawing: networkOf(module, [x, y]), title, notes };
    controls.hidden = !network;
    fill(caption, network && `${notes[0]} Choose a variable or a link.`);
    fill(area, network?.drawing ?? element("p", { className: "lacking" }, `This file had no room for its network. To draw it, ${whereToRun()}`,
      command("modules", { ...groupFlag(group), module: module.module, plot: "network.pdf" })));
  };
}

function modulesView() {
  const { list, count, note } = data.modules;
  find("#modules-body").hidden = !list.length;
  fill(find("#modules-note"), !list.length ? note || "No module was found."
    : `${list.length < count ? `The largest ${whole(list.length)} of ` : ""}${counted(count, "group")} of variables that move together, `
      + `as “micscan modules” finds them. A module's score is its first principal component. ${note}`);
  const traitOf = (module) => traitMatching(module, state["modules-filter"] ?? "") ?? significant(module)[0];
  const table = modulesTable(traitOf), showTrait = traitPlot(), showMembers = membersPart();
  return () => {
    if (!list.length) return;
    const module = table.show(list, state.module);
    showTrait(module, traitOf(module));
    showMembers(module);
  };
}
