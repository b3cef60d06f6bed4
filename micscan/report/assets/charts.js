"use strict";
// Scatter plots and the histogram, drawn on canvases.

const POINTS = "#1f5f8b", GRID = "#e6a46a", FAINT = "#5d6b78", FRAME = "#b9c3cc";
const DIGITS = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789+/";

/** Positions from 0 to 1, as content.py packed them. */
function unpack(text) {
  const digit = (i) => DIGITS.indexOf(text[i]), base = DIGITS.length;
  return Array.from({ length: text.length / 2 },
    (_, i) => (digit(2 * i) * base + digit(2 * i + 1)) / (base * base - 1));
}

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

  /** Ticks for the ranges {low, high}; `least` is the smallest step. */
  scales(x, y) {
    const along = ({ low, high }, tick) => (tick / 2 - low / 2) / (high / 2 - low / 2);
    for (const tick of ticks(x.low, x.high)) {
      const at = this.x(along(x, tick));
      this.line(at, this.bottom, at, this.bottom + 4, FRAME);
      this.text(tickLabel(tick), at, this.bottom + 13, "center", 64);
    }
    for (const tick of ticks(y.low, y.high, y.least)) {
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

function drawPair(canvas, pair, ranks, large) {
  const chart = large ? new Chart(canvas, 60, 40, 10) : new Chart(canvas, 18, 18, 6);
  const [x, y] = ranks ? pair.ranks : pair.values;
  const width = x.cuts.length + y.cuts.length > 60 ? 0.4 : 1;
  for (const cut of unpack(x.cuts)) {
    chart.line(chart.x(cut), chart.top, chart.x(cut), chart.bottom, GRID, width);
  }
  for (const cut of unpack(y.cuts)) {
    chart.line(chart.left, chart.y(cut), chart.right, chart.y(cut), GRID, width);
  }
  const heights = unpack(y.points);
  const radius = (large ? 1.4 : 1) * (pair.drawn > 400 ? 1.4 : pair.drawn > 60 ? 1.9 : 2.4);
  Object.assign(chart.pen, { fillStyle: POINTS, globalAlpha: 0.7 });
  unpack(x.points).forEach((across, i) => {
    chart.pen.beginPath();
    chart.pen.arc(chart.x(across), chart.y(heights[i]), radius, 0, 2 * Math.PI);
    chart.pen.fill();
  });
  chart.pen.globalAlpha = 1;
  const suffix = ranks && large ? " (rank)" : "";
  chart.names(pair.x + suffix, pair.y + suffix);
  if (large) chart.scales(x, y);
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
