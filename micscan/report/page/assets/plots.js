// A pair's plot: which values and colours it has, its controls, and what is said under it.

const WIDTH = 400, CARD = 190, CARD_POINTS = 500;

/** Which of an adjusted pair's values are drawn, as views.py has it. Null if the file lacks some. */
function viewOf(pair) {
  const held = pair.ends.map(({ id }) => valuesOf(id));
  if (held.includes(undefined)) return null;
  const real = held.some(({ scanned }) => !scanned), sides = held.map((own) => real ? own.real : own.scanned);
  // Beyond the lists only each variable's own move is known, which says little of a part of its samples.
  const shared = sides[0].codes.filter((code, i) => code && sides[1].codes[i]).length;
  const mayMove = held.some(({ moved }, end) => moved || shared < 0.9 * sides[end].codes.filter(Boolean).length);
  return { sides, real, ranked: !real && (pair.ranked ?? (data.may_rank && mayMove)), misleads: held.some((own) => own.misleads) };
}

function colouringOf(pair, view) {
  const { columns, subgroup, covariates } = data.colours, named = (name) => columns.find(({ title }) => title === name);
  if (state.colour === "none") return undefined;
  return (state.colour === "subgroup" ? subgroup : named(state.colour?.slice("by ".length)))
    ?? named(pair.explained?.column) ?? (view?.real ? covariates : undefined);
}

/** The parts of one chart, and what the reader should know of it. `turned` puts the second end on x. */
function chartOf(pair, view, colouring, turned, width, height) {
  const large = width === WIDTH;
  const ranks = view.ranked || Boolean(state.ranks), group = groupOf(pair.ends[0]);
  const inTurn = (both) => turned ? [both[1], both[0]] : both;
  const placed = placePair(view.sides, ranks, pair.cuts), { samples } = placed, axes = inTurn(placed.axes);
  const names = inTurn(pair.ends.map((end, at) => {
    const which = view.real ? "real" : data.adjusted[{ data: "x", other: "y" }[end.side]] && "adjusted";
    const { levels, jittered } = placed.axes[at];
    const notes = [view.sides[at].unit, which, ranks && !levels && "rank", jittered && "jittered"].filter(Boolean);
    return [end.shown, large && notes.length ? ` (${notes.join(", ")})` : ""];
  }));
  const chart = new Chart(width, height, axes, names, large);
  const swatchOf = colouring && ((i) => colouring.swatches[colouring.classes[group.start + samples[i]]]);
  const asTable = axes.every(({ levels }) => levels?.length <= data.drawing.levels) && (!colouring || colouring.keeps_tables);
  const drawn = asTable ? samples.length : Math.min(samples.length, large ? data.drawing.points : CARD_POINTS);
  const gridded = pair.bins && !state.plain;
  if (asTable) chart.counts(axes, swatchOf, colouring?.swatches);
  else {
    if (gridded) chart.cuts(axes, colouring ? FRAME : GRID);
    chart.points(axes, drawn, (large ? 1.4 : 1) * (drawn > 400 ? 1.4 : drawn > 60 ? 1.9 : 2.4), swatchOf,
      large && data.labels ? (i) => data.labels.samples[group.start + samples[i]] : undefined);
  }
  const notes = [
    (drawn < samples.length || group.held < group.samples) && drawn !== pair.n
      && `A random ${whole(drawn)} of the samples are ${asTable ? "counted" : "drawn"}.`,
    gridded && `The winning grid has ${inTurn(pair.bins).join(" × ")} cells.`,
    view.sides.some((side) => side.infinite) && "Infinite values are drawn at the edge.",
    asTable && colouring && `Each bar divides its count by ${colouring.title}.`,
  ];
  return { parts: chart.parts, notes };
}

function adjustedNote({ real, misleads }) {
  const { words } = data.adjusted;
  if (!words) return "";
  return real ? `The values shown are the real ones. Scores are adjusted for ${words}.`
    : `The values shown are adjusted for ${words}.${misleads ? ` ${data.adjusted.misleads}.` : ""}`;
}

/** Whether the second end goes on x, by the rule of roles.py. Being the `focus` is the least of its reasons. */
function isTurned({ ends }, focus) {
  const [first, second] = ends.map((end) => end.claim + (end === focus));
  return second > first;
}

function scoresOf(pair, tested = true) {
  const keys = ["mic_e", ...(tested ? ["p_value", "q_value"] : []), "spearman", "n"];
  const known = scoreColumns(...keys).filter(({ key }) => !isBlank(pair[key]));
  return known.length ? `${known.map(({ key, label, format }) => `${label} ${format(pair[key])}`).join(", ")}.` : "";
}

class Plot {
  /** `first` has any controls of its own. */
  constructor(figure, first = null, height = 380) {
    this.height = height;
    const { columns, subgroup, covariates } = data.colours;
    const automatic = Boolean(data.shares || covariates);
    this.colour = element("select", { name: "colour", onchange: () => go({ colour: this.colour.value }) },
      option("", automatic ? "automatic" : "nothing"), automatic && option("none", "nothing"),
      subgroup && option("subgroup", "the subgroup"), columns.map(({ title }) => option(`by ${title}`, title)));
    const box = (key, words, title, onIf = true) => {
      const input = element("input", { type: "checkbox", name: key, onchange: () => go({ [key]: input.checked === onIf ? 1 : null }) });
      return element("label", { title, show: () => { input.checked = Boolean(state[key]) === onIf; } }, input, words);
    };
    this.boxes = [
      box("ranks", "Ranks", "MICe sees only the order of the values. Ranks help with skewed data."),
      box("turned", "Swap axes", ""),
      box("plain", "Grid", "The grid that gave MICe", false),
    ];
    [this.area, this.caption] = [element("div", { className: "area" }), element("figcaption")];
    this.controls = element("div", { className: "tools" },
      this.colour.length > 1 && element("label", { className: "wide" }, "Colour by", this.colour),
      this.boxes, figureControls(() => this.shown));
    this.figure = fill(figure, first, this.controls, this.area, this.caption);
  }

  /** `warning` and `saved` are sentences that a saved figure has too. `more` are paragraphs for the page alone. */
  show(pair, { title, turned, warning, saved = [], more = [] }) {
    const panels = compares() ? [referenceOf(pair), pair] : [pair], views = panels.map(viewOf), drawable = !views.includes(null);
    this.colour.value = state.colour ?? "";
    this.colour.selectedIndex = Math.max(this.colour.selectedIndex, 0);
    this.boxes.forEach((box) => box.show());
    this.boxes[2].hidden = !pair.bins;
    this.controls.hidden = !drawable;
    let notes = [];
    if (drawable) {
      const colouring = colouringOf(pair, views.find(({ real }) => real)), top = compares() ? 2 * LINE + 4 : 0;
      const charts = panels.map((own, at) => chartOf(own, views[at], colouring, turned !== Boolean(state.turned), WIDTH, this.height));
      const stacked = this.figure.clientWidth < 1.4 * WIDTH, height = top + this.height;
      const parts = charts.map((chart, at) => shape("g", { transform: `translate(${stacked ? 0 : at * WIDTH} ${stacked ? at * height + top : top})` },
        chart.parts, compares() && [
          text(`Group ${groupOf(panels[at].ends[0]).shown}${at ? "" : " (reference)"}`, WIDTH / 2 + 20, -24, "middle", { "font-weight": "bold", fill: DARK }),
          text(scoresOf(panels[at], false), WIDTH / 2 + 20, -8),
        ]));
      const [across, down] = stacked ? [1, panels.length] : [panels.length, 1];
      const figure = withLegend(across * WIDTH, down * height, parts, colouring);
      Object.assign(figure, { role: "img", ariaLabel: title });
      notes = [...new Set(charts.flatMap((chart, at) => [
        ...chart.notes.map((note) => note && (compares() ? withGroup(panels[at].ends[0], note) : note)), adjustedNote(views[at]),
      ]))];
      fill(this.area, figure);
    } else {
      const how = pair.ends.every(({ name }) => name !== undefined) ? [`To draw it, ${whereToRun()}`, plotCommand(pair)] : pair.otherwise;
      fill(this.area, element("p", { className: "lacking" }, "This file had no room for the values of this plot. ", how));
    }
    const facts = [!compares() && scoresOf(pair), pair.shape && `Shape${compares() ? ` in group ${groupOf(pair.ends[0]).shown}` : ""}: ${pair.shape}.`, ...notes].filter(Boolean).join(" ");
    this.shown = { drawing: this.area.firstChild, title, notes: [warning, facts, ...saved] };
    fill(this.caption, element("b", {}, title), warning && element("p", { className: "caution" }, warning),
      [facts, ...saved, ...more].map((words) => paragraph(words)));
  }
}
