// The small curve in a row of the job list.

import { svg } from "../dom.js";
import { stepPath, timeAxis, valueAxis, valuesInFocus } from "./scales.js";

const [WIDTH, HEIGHT] = [96, 28];

export function trendLine(job) {
  const all = job.trend.map(([time, value]) => ({ time, value }));
  if (all.length === 0) return null;
  const end = Math.max(job.solve_time, all.at(-1).time * 1.5, 1e-3);
  const times = timeAxis(all[0].time, end, true, 1);
  const focus = valuesInFocus(all, null, times.share);
  const points = all.slice(all.findIndex((point) => point.value === focus[0]));
  const values = valueAxis(focus, 1);
  const start = times.share(points[0].time);
  const x = (time) => 1 + ((WIDTH - 2) * (times.share(time) - start)) / (1 - start);
  const y = (value) => HEIGHT * (1 - values.share(value));
  const curve = svg("path.curve", { d: stepPath(points, end, x, y) });
  return svg("svg.trend.series-0", { width: WIDTH, height: HEIGHT, "aria-hidden": "true" }, curve);
}
