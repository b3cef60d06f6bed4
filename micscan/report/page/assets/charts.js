// Figures as SVG. All their style is in attributes, so that a saved one looks as it does here.

const POINTS = "#1f5f8b", GRID = "#e6a46a", FAINT = "#4d5a66", FRAME = "#b9c3cc", DARK = "#1d2730";
const FONT = "Arial, Helvetica, sans-serif", LINE = 16;
const CORNERS = {
  "^": [[0, -1.3], [1.2, 0.9], [-1.2, 0.9]],
  s: [[-0.9, -0.9], [0.9, -0.9], [0.9, 0.9], [-0.9, 0.9]],
  D: [[0, -1.3], [1.3, 0], [0, 1.3], [-1.3, 0]],
};
const ruler = document.createElement("canvas").getContext("2d");

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, typeof value === "number" ? +value.toFixed(2) : value);
  return fill(made, children);
}

const drawing = (width, height, ...children) =>
  shape("svg", { viewBox: `0 0 ${width} ${height}`, "font-family": FONT, "font-size": 12, fill: FAINT }, children);
const line = (x1, y1, x2, y2, stroke, more) => shape("line", { x1, y1, x2, y2, stroke, ...more });

/** Words whose middle is at the height y, or that read upwards with their middle at x. */
const text = (words, x, y, anchor = "middle", { upright, ...more } = {}) => shape("text",
  { x, y: y + 4, "text-anchor": anchor, ...(upright && { transform: `rotate(-90 ${x} ${y})` }), ...more }, words);

function widthOf(words, font = "12px") {
  ruler.font = `${font} ${FONT}`;
  return ruler.measureText(words).width;
}

/** A name with as much of its middle left out as the width needs. */
function fitted(name, width) {
  const letters = [...name];
  for (let keep = letters.length >> 1; keep > 1 && widthOf(name) > width; keep--) {
    name = `${letters.slice(0, keep).join("")}…${letters.slice(-keep).join("")}`;
  }
  return name;
}

/** One point, or a stroke of a legend, in a shape as matplotlib writes it. */
function mark(x, y, r, [, colour, form], title) {
  const tip = title && shape("title", {}, title), at = ([across, down]) => [x + across * r, y + down * r].map((own) => own.toFixed(1));
  if (form === "o") return shape("circle", { cx: x, cy: y, r, fill: colour }, tip);
  if (form === "x") return shape("path", { d: `M${at([-1, -1])}L${at([1, 1])}M${at([-1, 1])}L${at([1, -1])}`, stroke: colour }, tip);
  if (form in CORNERS) return shape("polygon", { points: CORNERS[form].map(at).join(" "), fill: colour }, tip);
  return line(x - 6, y, x + 6, y, colour, { "stroke-width": 2, "stroke-dasharray": form === "--" ? "4 3" : "none" });
}

/** Parts of a drawing, with a legend under them in as many lines as it needs. */
function withLegend(width, height, parts, { title, swatches = [] } = {}) {
  let [x, y] = [8, height + 10];
  const next = (room) => {
    if (x > 8 && x + room > width) [x, y] = [8, y + LINE];
    return (x += room + 12) - room - 12;
  };
  const items = [title && text(title, next(widthOf(title, "bold 12px")), y, "start", { "font-weight": "bold" })];
  for (const swatch of swatches) {
    const label = fitted(swatch[0], width - 30), left = next(widthOf(label) + 15);
    items.push(mark(left + 5, y, 4, swatch), text(label, left + 15, y, "start"));
  }
  return drawing(width, swatches.length ? y + 10 : height, parts, shape("g", { class: "legend" }, items));
}

/** A copy on white, with a title and some sentences. It has no tooltips, which may name samples. */
function standalone(figure, title, notes) {
  const { width, height } = figure.viewBox.baseVal, copied = figure.cloneNode(true);
  copied.querySelectorAll("title, .chosen").forEach((part) => part.remove());
  const wrapped = (words, font) => words.split(" ").reduce((lines, word) => {
    const longer = `${lines.at(-1)} ${word}`;
    return lines.length && widthOf(longer, font) <= width - 16 ? [...lines.slice(0, -1), longer] : [...lines, fitted(word, width - 50)];
  }, []);
  const [above, below] = [wrapped(title, "bold 12px"), notes.filter(Boolean).flatMap((note) => wrapped(note))];
  const top = 10 + LINE * above.length, all = top + height + LINE * below.length + 10;
  const made = drawing(width, all, shape("rect", { width, height: all, fill: "#fff" }),
    above.map((words, i) => text(words, 8, 14 + LINE * i, "start", { "font-weight": "bold", fill: DARK })),
    shape("g", { transform: `translate(0 ${top})` }, [...copied.childNodes]),
    below.map((words, i) => text(words, 8, top + height + 10 + LINE * i, "start")));
  for (const [name, value] of Object.entries({ width, height: all })) made.setAttribute(name, value);
  return made;
}

/** A framed area with two axes, as `placePair` gives them. Only a `large` one has ticks. */
class Chart {
  constructor(width, height, axes, names, large) {
    const [x, y] = axes, named = ({ levels }) => levels?.length <= data.drawing.levels ? levels : [];
    const [xTicks, yTicks] = axes.map((axis) => !large ? [] : !axis.levels ? ticks(axis)
      : named(axis).map((name, i) => [name, (i + 0.5) / axis.levels.length]));
    const room = (some) => Math.min(Math.max(0, ...some.map(([words]) => widthOf(words))), 96);
    const left = large ? 30 + room(yTicks) : 18, right = width - 10, top = 6;
    const upright = (room(xTicks) + 4) * xTicks.length > right - left;
    const bottom = height - (!large ? 18 : upright ? 30 + room(xTicks) : 40);
    const along = ({ from = 0, to = 1, levels, flush }, start, end) => (at) => {
      const inset = levels || flush ? 0 : 0.03;
      return start + (end - start) * (inset + (1 - 2 * inset) * (at - from) / (to - from));
    };
    Object.assign(this, { left, right, top, bottom, x: along(x, left, right), y: along(y, bottom, top) });
    const size = (some) => some.length > 20 && { "font-size": 9 };
    const title = ([name, note], length) => fitted(name, length - widthOf(note)) + note;
    this.parts = [
      shape("rect", { x: left, y: top, width: right - left, height: bottom - top, fill: "none", stroke: FRAME }),
      xTicks.map(([words, at]) => [
        line(this.x(at), bottom, this.x(at), bottom + 4, FRAME),
        text(fitted(words, 96), this.x(at), bottom + (upright ? 7 : 13), upright ? "end" : "middle", { upright, ...size(xTicks) }),
      ]),
      yTicks.map(([words, at]) => [
        line(left - 4, this.y(at), left, this.y(at), FRAME), text(fitted(words, 96), left - 7, this.y(at), "end", { ...size(yTicks) }),
      ]),
      text(title(names[0], right - left), (left + right) / 2, height - 8, "middle", { class: "axis", fill: DARK }),
      text(title(names[1], bottom - top), 9, (top + bottom) / 2, "middle", { class: "axis", fill: DARK, upright: true }),
    ];
  }

  cuts([x, y], colour) {
    const look = { class: "cut", "stroke-width": x.cuts.length + y.cuts.length > 60 ? 0.4 : 1 };
    this.parts.push(x.cuts.map((at) => line(this.x(at), this.top, this.x(at), this.bottom, colour, look)),
      y.cuts.map((at) => line(this.left, this.y(at), this.right, this.y(at), colour, look)));
  }

  /** The first points, which are a random choice where there are more. */
  points([x, y], count, radius, swatchOf, titleOf) {
    const marks = x.points.slice(0, count).map((at, i) =>
      mark(this.x(at), this.y(y.points[i]), radius, swatchOf?.(i) ?? ["", POINTS, "o"], titleOf?.(i)));
    this.parts.push(shape("g", { class: "points", "fill-opacity": swatchOf ? 0.85 : 0.7 }, marks));
  }

  /** Two categories as a table. With colours, each count has a bar under it of their shares. */
  counts([x, y], swatchOf, swatches) {
    const cells = x.levels.map(() => y.levels.map(() => []));
    x.strips.forEach((at, i) => cells[at][y.strips[i]].push(swatchOf?.(i)));
    const most = Math.max(...cells.flat().map(({ length }) => length));
    const [width, height] = [(this.right - this.left) / x.levels.length, (this.bottom - this.top) / y.levels.length];
    cells.forEach((column, i) => column.forEach((own, j) => {
      const [left, top, count] = [this.left + i * width, this.bottom - (j + 1) * height, own.length];
      const bars = (swatches ?? []).map((swatch) => 0.84 * width * own.filter((each) => each === swatch).length / count);
      this.parts.push(
        shape("rect", { x: left, y: top, width, height, fill: swatches ? DARK : POINTS, "fill-opacity": count / most }),
        height > 11 && width > 7 * String(most).length && text(String(count), left + width / 2, top + height * (swatches ? 0.37 : 0.5),
          "middle", { class: "count", fill: count > 0.6 * most ? "#fff" : "#000" }),
        sums(bars).map((end, at) => bars[at] > 0 && shape("rect",
          { x: left + 0.08 * width + end - bars[at], y: top + 0.68 * height, width: bars[at], height: 0.22 * height, fill: swatches[at][1] })));
    }));
  }
}

function histogram(counts) {
  const high = Math.max(...counts, 1) * 1.05, axes = [{ low: 0, high: 1, flush: true }, { low: 0, high, least: 1, flush: true }];
  const chart = new Chart(420, 220, axes, [["p-value", ""], ["Pairs", ""]], true), width = (chart.right - chart.left) / counts.length;
  const level = chart.y(sums(counts).at(-1) / counts.length / high);
  return drawing(420, 220, chart.parts, counts.map((count, i) => shape("rect", {
    x: chart.x(i / counts.length) + 0.5, y: chart.y(count / high), width: width - 1, height: chart.bottom - chart.y(count / high), fill: POINTS,
  })), line(chart.left, level, chart.right, level, GRID, { "stroke-width": 1.5, "stroke-dasharray": "5 4" }));
}
