// Draws curves as SVG. A curve is `{name, colour, end, points, bounds}`, and a point `{time, value, source}`.

import { svg } from "../dom.js";
import * as format from "../format.js";
import { heldAt, stepPath, timeAxis, valueAxis, valuesInFocus } from "./scales.js";

const MARGIN = { top: 8, right: 12, bottom: 28 };
const DIGIT_WIDTH = 7;
// More dots than this run into each other.
const MOST_DOTS = 60;

/** Axes and pixel positions for these curves in a box, or null while there is nothing to draw. */
export function layOut(curves, { width, height }, { logarithmic, everything }) {
  const starts = curves.flatMap((curve) => curve.points[0] ?? curve.bounds[0] ?? []);
  if (starts.length === 0) return null;
  const end = Math.max(1e-3, ...curves.map((curve) => curve.end)) * 1.01;
  const axisFrom = (points) =>
    timeAxis(Math.min(end, ...points.map((point) => point.time)), end, logarithmic, Math.max(3, width / 120));
  const { share } = axisFrom(starts);
  const shown = curves.flatMap(({ points, bounds }) =>
    everything
      ? [...points, ...bounds].map((point) => point.value)
      : valuesInFocus(points, bounds.at(-1)?.value ?? null, share),
  );
  const values = valueAxis(shown, height / 55);
  const holds = (value) => values.share(value) >= 0 && values.share(value) <= 1;
  // A logarithmic axis would spend most of its width on the time before anything comes into view.
  const times = axisFrom(
    curves.flatMap(({ points, bounds }) =>
      [points, bounds].flatMap((steps) => steps.find((step) => holds(step.value)) ?? []),
    ),
  );
  const labels = values.ticks.map((value) => format.number(value, 13));
  const left = 14 + DIGIT_WIDTH * Math.max(2, ...labels.map((label) => label.length));
  const box = { left, top: MARGIN.top, right: width - MARGIN.right, bottom: height - MARGIN.bottom };
  const round = (pixels) => Math.round(pixels * 10) / 10;
  return {
    ...box,
    times,
    values,
    labels,
    x: (time) => round(left + times.share(time) * (box.right - left)),
    // Far-off values are drawn just outside the box: browsers give up on lines that are millions of pixels long.
    y: (value) => round(box.bottom - Math.max(-0.1, Math.min(1.1, values.share(value))) * (box.bottom - box.top)),
    timeAt: (x) => times.at(Math.max(0, Math.min(1, (x - left) / (box.right - left)))),
    holds,
  };
}

export function drawPlot(curves, frame) {
  const area = {
    x: frame.left - 6,
    y: frame.top,
    width: frame.right - frame.left + 12,
    height: frame.bottom - frame.top,
  };
  return [
    svg("clipPath", { id: "plot-area" }, svg("rect", area)),
    drawAxes(frame),
    svg(
      "g",
      { "clip-path": "url(#plot-area)" },
      curves.map((curve) => drawCurve(curve, frame, curves.length === 1)),
    ),
  ];
}

function drawAxes({ left, right, top, bottom, x, y, times, values, labels }) {
  const anchor = (time) => (x(time) > right - 24 ? "end" : "middle");
  return svg(
    "g.axes",
    values.ticks.map((value, index) => [
      svg("path.grid", { d: `M${left} ${y(value)}H${right}` }),
      svg("text.value-tick", { x: left - 10, y: y(value) + 4, "text-anchor": "end" }, labels[index]),
    ]),
    times.ticks.map((time) => [
      svg("path.grid.faint", { d: `M${x(time)} ${top}V${bottom}` }),
      svg("text.time-tick", { x: x(time), y: bottom + 20, "text-anchor": anchor(time) }, format.duration(time)),
    ]),
    svg("path.baseline", { d: `M${left} ${bottom}H${right}` }),
  );
}

function drawCurve({ colour, end, points, bounds }, frame, alone) {
  const { x, y } = frame;
  const dot = (selector, time, value, r) => svg(selector, { cx: x(time), cy: y(value), r });
  const visible = points.filter((point) => frame.holds(point.value));
  return svg(
    `g.series-${colour}`,
    alone && points.length > 0 && bounds.length > 0 && svg("path.gap-band", { d: gapBand(points, bounds, end, frame) }),
    bounds.length > 0 && svg("path.bound", { d: stepPath(bounds, end, x, y) }),
    svg("path.curve", { d: stepPath(points, end, x, y) }),
    visible.length <= MOST_DOTS && visible.map((point) => dot("circle.dot", point.time, point.value, 2.5)),
    points.length > 0 && dot("circle.head", end, points.at(-1).value, 4.5),
  );
}

// Out along the objective and back along the bound: the optimum lies in between.
function gapBand(points, bounds, end, { x, y }) {
  const start = Math.max(points[0].time, bounds[0].time);
  const fromStart = (steps) =>
    steps.slice(heldAt(steps, start)).map(({ time, value }) => ({ time: Math.max(time, start), value }));
  const back = fromStart(bounds)
    .toReversed()
    .map((bound) => `V${y(bound.value)}H${x(bound.time)}`);
  return `${stepPath(fromStart(points), end, x, y)}${back.join("")}Z`;
}
