// The chart's axes: which values to show, and where the ticks go. A point is `{time, value}`.

// A step this many times the size of all that follows would squeeze the rest into a quarter of the height.
const DWARFS = 4;
// Incumbents that are replaced within this share of the width draw one vertical line, which need not be seen whole.
const SLIVER = 0.02;
const SHORTEST_LOG_TIME = 1e-4;
const CLOCK_STEPS = [15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 43200];

/** The index of the last point at or before `time`, or -1. */
export const heldAt = (points, time) => points.findLastIndex((point) => point.time <= time);

/** A time axis up to `end`. `share` maps a time to 0…1, and `at` is its inverse. */
export function timeAxis(first, end, logarithmic, tickCount) {
  if (!logarithmic) {
    const rough = end / tickCount;
    const step = rough > 10 ? (CLOCK_STEPS.find((seconds) => seconds >= rough) ?? roundStep(rough)) : roundStep(rough);
    return { share: (time) => time / end, at: (share) => share * end, ticks: multiples(0, end, step) };
  }
  const high = Math.log10(end);
  const low = Math.min(Math.log10(0.8 * Math.max(first, SHORTEST_LOG_TIME)), high - 1);
  return {
    share: (time) => Math.max(0, (Math.log10(time) - low) / (high - low)),
    at: (share) => 10 ** (low + share * (high - low)),
    ticks: logTicks(low, high, tickCount),
  };
}

function logTicks(low, high, tickCount) {
  const factors = 2.5 * (high - low) <= tickCount ? [1, 2, 5] : [1];
  const powers = multiples(Math.floor(low), high, Math.ceil((high - low) / tickCount));
  const ticks = powers.flatMap((power) => factors.map((factor) => factor * 10 ** power));
  return ticks.filter((time) => time >= 10 ** low && time <= 10 ** high);
}

/** The values of a curve that the scale must hold: all but the poor early ones, and the bound unless it is far off. */
export function valuesInFocus(points, bound, share) {
  if (points.length === 0) return bound === null ? [] : [bound];
  const best = points.at(-1).value;
  const left = (index) => Math.abs(points[index].value - best) || Math.abs(best - (bound ?? best));
  const half = Math.floor(points.length / 2);
  const sliverEnd = share(points[0].time) + SLIVER;
  let first = Math.min(
    half,
    points.findLastIndex((point) => share(point.time) <= sliverEnd),
  );
  if (left(first) === 0 || left(0) <= DWARFS * left(first)) first = 0;
  for (let index = half; index > first; index--) {
    if (left(index) > 0 && left(index - 1) > DWARFS * left(index)) first = index;
  }
  const near = bound !== null && Math.abs(bound - best) <= DWARFS * left(first);
  return [points[first].value, best, ...(near ? [bound] : [])];
}

/** A value axis that holds `values` with a margin. `share` maps a value to 0…1. */
export function valueAxis(values, tickCount) {
  const least = values.reduce((a, b) => Math.min(a, b));
  const most = values.reduce((a, b) => Math.max(a, b));
  const distinct = most - least > 1e-11 * Math.abs(most);
  const margin = distinct ? 0.1 * (most - least) : 0.02 * Math.abs(most) || 1;
  const [low, high] = [least - margin, most + margin];
  const step = roundStep((high - low) / (tickCount + 1));
  const whole = values.every(Number.isInteger);
  return {
    share: (value) => (value - low) / (high - low),
    ticks: multiples(low, high, whole ? Math.max(step, 1) : step),
  };
}

/** The SVG path of a curve that holds each value until the next, and the last one until `end`. */
export function stepPath(points, end, x, y) {
  if (points.length === 0) return "";
  const steps = points.slice(1).map((point) => `H${x(point.time)}V${y(point.value)}`);
  return `M${x(points[0].time)} ${y(points[0].value)}${steps.join("")}H${x(end)}`;
}

function roundStep(rough) {
  const power = 10 ** Math.floor(Math.log10(rough));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= 0.8 * rough);
}

function multiples(low, high, step) {
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, index) => (first + index) * step);
}
