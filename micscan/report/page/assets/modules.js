// The part for modules: their list, and the chosen one's hubs, network, trait and pairs.

const HUBS = 10, LINK_SCORES = ["mic_e", "p_value", "q_value", "spearman", "n"];
const viewed = { module: null, lines: [], linkLines: [] };

function drawing(tag, attributes, ...children) {
  const made = document.createElementNS(find("#network svg").namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

/** Two variables of a module as a pair to draw. It has no grid, and is real if either has only real values. */
function pairOf(module, x, y, scores) {
  const real = !(x.values && y.values), ends = [x, y].map((end) => real ? { ...end, ...end.real } : end);
  const ranked = !real && x.ranked?.[module.members.indexOf(y)] === "1";
  return {
    ...scores, ends, real, misleads: ends.some((end) => end.misleads), samples: module.samples, drawn: module.drawn,
    values: ranked ? null : ends.map((end) => end.values),
    ranks: ends.map((end) => end.ranks), levels: ends.map((end) => end.levels),
    adjusted: ends.map((end) => data.adjusted[{ data: "x", other: "y" }[end.side]]),
    infinite: ends.some((end) => end.infinite),
  };
}

function showNetwork({ members, links, network }) {
  const { size, font, kinds, colours } = data.modules, at = (node) => network.nodes[node];
  const strokes = links.filter((link) => link.width).map((link) => {
    const [[x1, y1], [x2, y2]] = link.places.map(at), [, stroke, dashed] = kinds[link.kind];
    const look = { stroke, "stroke-width": link.width, "stroke-dasharray": dashed ? "4 3" : "none" };
    link.stroke = drawing("line", { x1, y1, x2, y2, ...look });
    link.stroke.onclick = () => chooseMembers(...link.places);
    return link.stroke;
  });
  const nodes = network.nodes.map(([cx, cy, r], i) => {
    const { name, full = name, side } = members[i];
    const node = drawing("g", {}, drawing("title", {}, full), drawing("circle", { cx, cy, r, fill: colours[side] }));
    if (network.names[i]) {
      const [x, y] = network.names[i];
      node.append(drawing("text", { x, y, "font-size": font }, members[i].brief ?? name));
    }
    node.onclick = () => chooseMember(i);
    return node;
  });
  find("#network svg").setAttribute("viewBox", `0 0 ${size.join(" ")}`);
  find("#network svg").replaceChildren(...strokes, ...nodes);
  const swatches = kinds.filter((_, kind) => links.some((link) => link.width && link.kind === kind))
    .map(([label, colour, dashed]) => [label, colour, dashed ? "--" : "-"]);
  if (members.some((member) => member.side === "other")) {
    swatches.push(["first table", colours.data, "o"], ["second table", colours.other, "o"]);
  }
  showLegend(find("#network .legend"), { title: "", swatches });
  find("#network figcaption").textContent = (nodes.length < viewed.module.size ? `${nodes.length} of its hubs. ` : "")
    + "Links join variables to their best partners. Choose a variable or a link.";
}

/** Show a member with its best partner. */
function chooseMember(i) {
  const link = viewed.module.links.find(({ places }) => places.includes(i));
  chooseMembers(i, link?.places.find((place) => place !== i) ?? Number(i === 0));
}

function chooseMembers(i, j) {
  [find("#member-x").value, find("#member-y").value] = [i, j];
  drawModule();
}

function drawModule() {
  const { module } = viewed;
  if (!module) return;
  const places = ["#member-x", "#member-y"].map((list) => Number(find(list).value));
  const link = module.links.find((each) => each.places.every((place) => places.includes(place)));
  module.links.forEach((each, i) => {
    viewed.linkLines[i].classList.toggle("chosen", each === link);
    each.stroke?.classList.toggle("chosen", each === link);
  });
  document.querySelectorAll("#network g").forEach((node, i) => node.classList.toggle("chosen", places.includes(i)));
  const sampled = module.drawn < module.rows && `A random ${whole(module.drawn)} of the samples are drawn.`;
  const [x, y] = places.map((place) => module.members[place]);
  showLarge(find("#members"), pairOf(module, x, y, link?.scores), `${x.name} and ${y.name}`, sampled,
    !link && "These two are not linked, so the page holds no scores for them.");
  find("#trait").hidden = !module.best;
  if (!module.best) return;
  const { trait, score, scores } = module.best;
  showLarge(find("#trait"), pairOf(module, trait, score, scores), `${score.name} against ${trait.name}`, sampled,
    !module.trait && "No trait is significant. This one comes nearest.");
}

function chooseModule(module) {
  if (module === viewed.module) return;
  viewed.module = module;
  viewed.lines.forEach((line, i) => line.classList.toggle("chosen", data.modules.list[i] === module));
  const { members, links } = module;
  find("#module h3").textContent = `${data.grouped ? `${module.group}: ` : ""}Module ${module.number}, `
    + `${whole(module.size)} variables${members.length < module.size ? `, of which ${whole(members.length)} are here` : ""}`;
  const byName = order(members, { key: "name" }, 1), byHub = order(members, { key: "hub", format: whole }, -1);
  find("#hubs").replaceChildren("Hubs:", ...byHub.slice(0, HUBS).map((i) =>
    element("button", { title: members[i].full ?? "", onclick: () => chooseMember(i) }, members[i].name)));
  for (const list of ["#member-x", "#member-y"]) {
    find(list).replaceChildren(...byName.map((value) => element("option", { value }, members[value].name)));
  }
  const rows = links.map(({ places, scores }, i) => {
    const ends = places.map((place) => members[place]);
    return { ...scores, place: i + 1, places, ends, x: ends[0].name, y: ends[1].name };
  });
  const columns = [placeColumn, nameColumn(0), nameColumn(1), ...scoreColumns.filter(({ key }) => LINK_SCORES.includes(key))];
  viewed.linkLines = table(find("#links"), columns, rows, ({ places }) => chooseMembers(...places));
  showNetwork(module);
  chooseMember(0);
}

function showModules({ list, count, note }) {
  find("#modules-body").hidden = !list.length;
  find("#modules-note").textContent = list.length
    ? `${list.length < count ? `The largest ${whole(list.length)} of ` : ""}${whole(count)} `
      + `group${count > 1 ? "s" : ""} of variables that move together, as “micscan modules” finds them. `
      + `A module's score is its first principal component. ${note}`
    : note || "No module was found.";
  for (const module of list) {
    const { best, members } = module;
    module.links = module.links.map(([x, y, kind, width, ...scores]) =>
      ({ places: [x, y], kind, width, scores: Object.fromEntries(LINK_SCORES.map((key, i) => [key, scores[i]])) }));
    Object.assign(module, { hub: members[0].name, trait: best?.significant ? best.trait.name : "" });
    for (const key of ["mic_e", "q_value", "spearman"]) module[key] = module.trait ? best.scores[key] : null;
  }
  const everyName = ({ members }) => members.map(({ name, full = name }) => full).join("\n");
  const columns = [
    { key: "number", label: "Module", format: whole },
    ...groupColumn,
    { key: "hub", label: "Top hub", full: ({ members }) => members[0].full, searched: everyName },
    { key: "size", label: "Size", format: whole, largestFirst: true },
    score("variance_share", "Variance", 2, "The share of the members' variance that the score holds"),
    ...(list.some(({ best }) => best) ? [
      { key: "trait", label: "Trait", hint: "The column of the sheet that the score follows best, if significantly" },
      ...scoreColumns.filter(({ key }) => key in list[0]),
    ] : []),
  ];
  viewed.lines = table(find("#modules-table"), columns, list, chooseModule);
  find("#member-x").onchange = find("#member-y").onchange = drawModule;
  if (list.length) chooseModule(list[0]);
}
