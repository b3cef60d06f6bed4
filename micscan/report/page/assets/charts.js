"use strict";
// Scatter plots and the histogram, drawn on canvases.

const POINTS = "#1f5f8b", GRID = "#e6a46a", FAINT = "#5d6b78", FRAME = "#b9c3cc", DARK = "#1d2730";
const CORNERS = {
  "^": [[0, -1.3], [1.2, 0.9], [-1.2, 0.9]],
  s: [[-0.9, -0.9], [0.9, -0.9], [0.9, 0.9], [-0.9, 0.9]],
  D: [[0, -1.3], [1.3, 0], [0, 1.3], [-1.3, 0]],
};
const DIGITS = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789+/";
const MISSING = DIGITS.length ** 2 - 1;

/** Whole numbers of that many digits, as packing.py wrote them. */
function numbers(text, width) {
  return Array.from({ length: text.length / width }, (_, i) => [...text.slice(width * i, width * (i + 1))]
    .reduce((sum, digit) => sum * DIGITS.length + DIGITS.indexOf(digit), 0));
}

/** Positions from 0 to 1, or NaN for a missing value. */
const unpack = (text) => numbers(text, 2).map((step) => step === MISSING ? NaN : step / (MISSING - 1));

/** A few round numbers within a range. */
function ticks(low, high, least = 0) {
  const rough = Math.max(high / 5 - low / 5, least), power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.999);
  const first = Math.ceil(low / step);
  return Array.from({ length: 7 }, (_, i) => (first + i) * step)
    .filter((tick) => tick <= high + step * 1e-9);
}

function tickLabel(value) {
  const rounded = Number(value.toPrecision(12)), size = Math.abs(rounded);
  return size >= 1e5 || (size > 0 && size < 1e-3)
    ? rounded.toExponential().replace("e+", "e") : String(rounded);
}

/** A cleared canvas with a framed area, in which x and y run from 0 to 1. */
class Chart {
  constructor(canvas, left, bottom, inset) {
    const scale = Math.max(window.devicePixelRatio, 2);
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    [canvas.width, canvas.height] = [width * scale, height * scale];
    Object.assign(this, { left, inset, top: 6, right: width - 8, bottom: height - bottom, height });
    this.pen = canvas.getContext("2d");
    this.pen.scale(scale, scale);
    this.pen.font = "12px system-ui, sans-serif";
    this.pen.strokeStyle = FRAME;
    this.pen.strokeRect(left, this.top, this.right - left, this.bottom - this.top);
  }

  x(fraction) {
    return this.left + this.inset + fraction * (this.right - this.left - 2 * this.inset);
  }

  y(fraction) {
    return this.bottom - this.inset - fraction * (this.bottom - this.top - 2 * this.inset);
  }

  line(x0, y0, x1, y1, colour, width = 1) {
    Object.assign(this.pen, { strokeStyle: colour, lineWidth: width }).beginPath();
    this.pen.moveTo(x0, y0);
    this.pen.lineTo(x1, y1);
    this.pen.stroke();
  }

  text(words, x, y, textAlign = "center", widest = undefined) {
    Object.assign(this.pen, { fillStyle: FAINT, textAlign, textBaseline: "middle" });
    this.pen.fillText(words, x, y, widest);
  }

  /** One point, in a shape as matplotlib writes it. */
  mark(x, y, radius, { colour, shape }) {
    Object.assign(this.pen, { fillStyle: colour }).beginPath();
    if (shape === "o") this.pen.arc(x, y, radius, 0, 2 * Math.PI);
    for (const [across, down] of CORNERS[shape] ?? []) this.pen.lineTo(x + across * radius, y + down * radius);
    this.pen.fill();
    if (shape !== "x") return;
    for (const way of [-radius, radius]) this.line(x - radius, y - way, x + radius, y + way, colour);
  }

  /** The names of levels, under their strips or beside them. */
  levels(x, y) {
    const [width, depth] = [(this.right - this.left) / (x?.length || 1), this.height - this.bottom];
    this.pen.save();
    if (Math.max(x?.length ?? 0, y?.length ?? 0) > 16) this.pen.font = "9px system-ui, sans-serif";
    y?.forEach((name, i) =>
      this.text(this.fitted(name, this.left - 24), this.left - 5, this.y((i + 0.5) / y.length), "right"));
    const upright = depth > 60;
    if (upright) this.pen.rotate(-Math.PI / 2);
    x?.forEach((name, i) => {
      const at = this.x((i + 0.5) / x.length);
      if (upright) this.text(this.fitted(name, depth - 24), -this.bottom - 5, at, "right");
      else this.text(this.fitted(name, width - 4), at, this.bottom + 13);
    });
    this.pen.restore();
  }

  /** Ticks for the ranges {low, high}, where given; `least` is the smallest step. */
  scales(x, y) {
    const along = ({ low, high }, tick) => (tick / 2 - low / 2) / (high / 2 - low / 2);
    for (const tick of x ? ticks(x.low, x.high) : []) {
      const at = this.x(along(x, tick));
      this.line(at, this.bottom, at, this.bottom + 4, FRAME);
      this.text(tickLabel(tick), at, this.bottom + 13, "center", 64);
    }
    for (const tick of y ? ticks(y.low, y.high, y.least) : []) {
      const at = this.y(along(y, tick));
      this.line(this.left - 4, at, this.left, at, FRAME);
      this.text(tickLabel(tick), this.left - 6, at, "right", this.left - 22);
    }
  }

  names(x, y) {
    this.text(this.fitted(x, this.right - this.left), this.x(0.5), this.height - 8);
    this.pen.save();
    this.pen.rotate(-Math.PI / 2);
    this.text(this.fitted(y, this.bottom - this.top), -this.y(0.5), 8);
    this.pen.restore();
  }

  /** A name with as much of its middle left out as the width needs. */
  fitted(name, width) {
    const letters = [...name];
    for (let keep = letters.length >> 1; keep > 1 && this.pen.measureText(name).width > width; keep--) {
      name = `${letters.slice(0, keep).join("")}…${letters.slice(-keep).join("")}`;
    }
    return name;
  }
}

/** Whether two categories are drawn as counts, when a column colours them or none does. */
const isTable = (pair, column) => pair.counts && (!column || column.keeps_tables);

/** `swatches` has one of the column's for each point, or is null. A pair with no `values` has only ranks. */
function drawPair(canvas, pair, { ranks, large, column, swatches, adjusted }) {
  ranks ||= !pair.values;
  const [x, y] = ranks ? pair.ranks : pair.values, [xLevels, yLevels] = pair.levels;
  const room = (levels) => 30 + 6.5 * Math.min(Math.max(0, ...levels.map((name) => name.length)), 14);
  const crowded = xLevels && (room(xLevels) - 24) * xLevels.length > canvas.clientWidth - 110;
  const asTable = isTable(pair, column);
  const chart = large
    ? new Chart(canvas, Math.max(room(yLevels ?? []), 60), crowded ? Math.max(room(xLevels), 61) : 40, asTable ? 0 : 10)
    : new Chart(canvas, 18, 18, asTable ? 0 : 6);
  if (asTable) drawCounts(chart, pair, column);
  else drawPoints(chart, x, y, swatches, (large ? 1.4 : 1) * (pair.drawn > 400 ? 1.4 : pair.drawn > 60 ? 1.9 : 2.4));
  chart.names(...pair.ends.map(({ name, brief = name }, end) => {
    const which = pair.real ? "real" : adjusted[end] && "adjusted";
    const notes = [which, ranks && !pair.levels[end] && "rank", [x, y][end].jittered && "jittered"].filter(Boolean);
    const note = large && notes.length ? ` (${notes.join(", ")})` : "";
    return (chart.pen.measureText(name + note).width < chart.right - chart.left ? name : brief) + note;
  }));
  if (!large) return;
  chart.scales(!xLevels && x, !yLevels && y);
  chart.levels(xLevels, yLevels);
}

function drawPoints(chart, x, y, swatches, radius) {
  const width = x.cuts.length + y.cuts.length > 60 ? 0.4 : 1, colour = swatches ? FRAME : GRID;
  for (const cut of unpack(x.cuts)) {
    chart.line(chart.x(cut), chart.top, chart.x(cut), chart.bottom, colour, width);
  }
  for (const cut of unpack(y.cuts)) {
    chart.line(chart.left, chart.y(cut), chart.right, chart.y(cut), colour, width);
  }
  const heights = unpack(y.points), plain = { colour: POINTS, shape: "o" };
  chart.pen.globalAlpha = swatches ? 0.85 : 0.7;
  unpack(x.points).forEach((across, i) =>
    chart.mark(chart.x(across), chart.y(heights[i]), radius, swatches?.[i] ?? plain));
  chart.pen.globalAlpha = 1;
}

/** With `colours`, each count has a bar under it, of the shares of their classes. */
function drawCounts(chart, { counts, bars }, colours) {
  const most = Math.max(...counts.flat()), { pen } = chart;
  const [width, height] = [(chart.right - chart.left) / counts.length, (chart.bottom - chart.top) / counts[0].length];
  counts.forEach((column, i) => column.forEach((count, j) => {
    const [left, top] = [chart.left + i * width, chart.bottom - (j + 1) * height];
    Object.assign(pen, { fillStyle: colours ? DARK : POINTS, globalAlpha: count / most }).fillRect(left, top, width, height);
    Object.assign(pen, { fillStyle: count > 0.6 * most ? "#fff" : "#000", globalAlpha: 1 });
    Object.assign(pen, { textAlign: "center", textBaseline: "middle" });
    const middle = top + height * (colours ? 0.37 : 0.5);
    if (height > 11 && width > 5 * String(most).length) pen.fillText(count, left + width / 2, middle, width - 2);
    const ends = colours ? numbers(bars[i][j], 1).map((step) => 0.84 * width * step / (DIGITS.length - 1)) : [];
    ends.forEach((end, at) => {
      const start = ends[at - 1] ?? 0;
      pen.fillStyle = colours.swatches[at][1];
      pen.fillRect(left + 0.08 * width + start, top + 0.68 * height, end - start, 0.22 * height);
    });
  }));
}

function drawHistogram(canvas, counts) {
  const chart = new Chart(canvas, 60, 40, 0), high = Math.max(...counts, 1) * 1.05;
  chart.pen.fillStyle = POINTS;
  counts.forEach((count, i) => {
    const [left, right] = [chart.x(i / counts.length), chart.x((i + 1) / counts.length)];
    const top = chart.y(count / high);
    chart.pen.fillRect(left + 0.5, top, right - left - 1, chart.bottom - top);
  });
  chart.scales({ low: 0, high: 1 }, { low: 0, high, least: 1 });
  chart.names("p-value", "Pairs");
  const level = chart.y(counts.reduce((sum, count) => sum + count) / counts.length / high);
  chart.pen.setLineDash([5, 4]);
  chart.line(chart.left, level, chart.right, level, GRID, 1.5);
}
