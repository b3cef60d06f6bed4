// Where a pair's points and cuts go, from the codes and steps of values.py.

const JITTER = 0.3, MOST_HIDDEN = 0.25; // of the points, under others, before ties are jittered

/** A number from -1 to 1 that is always the same for one sample on one axis. */
const scatter = (sample, side) => 2 * (Math.abs(Math.sin(12.9898 * sample + 78.233 * side + 1) * 43758.5453) % 1) - 1;

/**
 * The samples that have both variables, and for each axis their `points` and the `cuts` from 0 to 1. An axis has the
 * `levels` of its strips with each sample's `strips`, or runs from `low` to `high`.
 */
function placePair(sides, ranks, cuts) {
  const samples = [...sides[0].codes.keys()].filter((i) => sides.every(({ codes }) => codes[i]));
  const spots = new Set(samples.map((i) => sides[0].codes[i] * 2 ** 20 + sides[1].codes[i]));
  const jittered = sides.every(({ levels }) => !levels) && spots.size < (1 - MOST_HIDDEN) * samples.length;
  const axes = sides.map((side, end) => {
    const tally = new Map();
    for (const i of samples) tally.set(side.codes[i], (tally.get(side.codes[i]) ?? 0) + 1);
    const present = [...tally.keys()].sort((a, b) => a - b), counts = present.map((code) => tally.get(code));
    const { marks, rooms, ...axis } = side.levels ? byLevel(side, present)
      : (ranks ? byRank : byValue)(counts, cuts?.[end] ?? [], side, present);
    const placeOf = new Map(present.map((code, place) => [code, place])), strips = samples.map((i) => placeOf.get(side.codes[i]));
    const spread = side.levels || jittered ? 2 * JITTER : 0;
    const points = strips.map((at, i) => marks[at] + (counts[at] > 1) * spread * rooms[at] * scatter(samples[i], end));
    const [from, to] = side.levels ? [0, 1] : [Math.min(0, ...points), Math.max(1, ...points)];
    return { ...axis, strips, points, from, to, jittered };
  });
  return { samples, axes };
}

const sums = (numbers) => {
  let sum = 0;
  return numbers.map((number) => sum += number);
};

function byLevel({ levels }, present) {
  const width = 1 / present.length;
  return {
    levels: present.map((code) => levels[code - 1]), cuts: present.slice(1).map((_, at) => (at + 1) * width),
    marks: present.map((_, at) => (at + 0.5) * width), rooms: present.map(() => width / 2),
  };
}

function byRank(counts, cuts) {
  const upTo = sums(counts), high = upTo.at(-1) ?? 1, along = (rank) => (rank - 1) / (high - 1 || 1);
  return {
    low: 1, high, cuts: cuts.filter((below) => below && below < high).map((below) => along(below + 0.5)),
    marks: counts.map((count, at) => along(upTo[at] - (count - 1) / 2)), rooms: counts.map((count) => count / 2 / high),
  };
}

/** Ties spread part of the way to the next value, so that each stays in its cell. */
function byValue(counts, cuts, { steps, low, high }, present) {
  const all = sums(steps), own = present.map((code) => all[code - 1]), upTo = sums(counts);
  const marks = own.map((step) => (step - own[0]) / (own.at(-1) - own[0] || 1));
  const valueAt = (step = 0) => low * (1 - step / data.drawing.steps) + high * (step / data.drawing.steps);
  const gaps = marks.map((mark, at) => Math.min(mark - (marks[at - 1] ?? -1), (marks[at + 1] ?? 2) - mark) / 2);
  const widest = gaps[counts.indexOf(Math.max(...counts))];
  return {
    low: valueAt(own[0]), high: valueAt(own.at(-1)), marks, rooms: gaps.map((gap) => Math.min(gap, widest)),
    cuts: cuts.map((below) => upTo.indexOf(below)).filter((at) => at >= 0 && at + 1 < marks.length)
      .map((at) => (marks[at] + marks[at + 1]) / 2),
  };
}

/** A few round numbers within a range, each with its place from 0 to 1. `least` is the smallest step. */
function ticks({ low, high, least = 0 }) {
  if (!(high > low)) return [[tickLabel(low), 0]];
  const rough = Math.max(high / 6 - low / 6, least), power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.999), first = Math.ceil(low / step - 0.01);
  return Array.from({ length: 8 }, (_, i) => (first + i) * step).filter((tick) => tick <= high + step / 100)
    .map((tick) => [tickLabel(tick), (tick / 2 - low / 2) / (high / 2 - low / 2)]);
}

function tickLabel(value) {
  const rounded = Number(value.toPrecision(12)), size = Math.abs(rounded);
  return size >= 1e5 || (size > 0 && size < 1e-3) ? rounded.toExponential().replace("e+", "e") : String(rounded);
}
