// The step chart: its switches, its legend, and a readout that follows the pointer or the arrow keys.

import { html, patch, svg } from "../dom.js";
import * as format from "../format.js";
import { card } from "../parts.js";
import { drawPlot, layOut } from "./plot.js";
import { heldAt } from "./scales.js";

const HINT = "Objective against time. The left and right arrow keys step through the incumbents.";
// Without snapping, a pointer on the left half of a dot would read the incumbent before it.
const SNAP_PIXELS = 6;

export class Chart {
  #plot = svg("g");
  #marks = svg("g");
  #readout = html("div.readout", { role: "status" });
  #message = html("p.chart-message");
  #footer = html("div.legend");
  #box = html(
    "div.chart",
    { tabindex: 0, role: "group", "aria-label": HINT },
    svg("svg", { "aria-hidden": "true" }, this.#plot, this.#marks),
    this.#message,
    this.#readout,
  );
  #settings = { logarithmic: false, everything: false };
  #curves = [];
  #frame = null;
  #cursor = null;

  constructor(title, signal) {
    const switches = html(
      "div.actions",
      this.#switch("Log time", "logarithmic"),
      this.#switch("Full range", "everything"),
    );
    this.element = card(title, switches, this.#box, this.#footer);
    this.#box.onpointermove = this.#box.onpointerdown = (event) =>
      this.#frame && this.#point(this.#timeAt(event.clientX - this.#box.getBoundingClientRect().left));
    this.#box.onpointerleave = (event) => event.pointerType === "mouse" && this.#point(null);
    this.#box.onblur = () => this.#point(null);
    this.#box.onkeydown = (event) => this.#step(event);
    const observer = new ResizeObserver(() => this.#draw());
    observer.observe(this.#box);
    signal.addEventListener("abort", () => observer.disconnect());
  }

  /** Show these curves (see plot.js), or `message` while they hold nothing. */
  show(curves, message) {
    this.#curves = curves;
    this.#message.textContent = message;
    this.#draw();
  }

  #switch(label, setting) {
    const onclick = ({ currentTarget: button }) => {
      button.ariaPressed = this.#settings[setting] = !this.#settings[setting];
      this.#draw();
    };
    return html("button.button.small", { type: "button", "aria-pressed": "false", onclick }, label);
  }

  #draw() {
    const size = this.#box.getBoundingClientRect();
    this.#frame = size.width > 0 ? layOut(this.#curves, size, this.#settings) : null;
    this.#message.hidden = this.#frame !== null;
    patch(this.#plot, this.#frame && drawPlot(this.#curves, this.#frame));
    patch(this.#footer, this.#frame && legend(this.#curves, this.#frame));
    this.#point(this.#cursor);
  }

  get #times() {
    return this.#curves.flatMap((curve) => curve.points.map((point) => point.time)).sort((a, b) => a - b);
  }

  #timeAt(x) {
    const distance = (time) => Math.abs(this.#frame.x(time) - x);
    const [nearest] = this.#times
      .filter((time) => distance(time) <= SNAP_PIXELS)
      .sort((a, b) => distance(a) - distance(b));
    return nearest ?? this.#frame.timeAt(x);
  }

  #step(event) {
    const times = this.#times;
    const targets = {
      ArrowRight: times.find((time) => time > (this.#cursor ?? -1)) ?? times.at(-1),
      ArrowLeft: times.findLast((time) => time < (this.#cursor ?? Infinity)) ?? times[0],
      Home: times[0],
      End: times.at(-1),
      Escape: null,
    };
    if (targets[event.key] === undefined) return;
    event.preventDefault();
    this.#point(targets[event.key]);
  }

  #point(time) {
    this.#cursor = time;
    const frame = time === null ? null : this.#frame;
    const readings = frame
      ? this.#curves.map((curve) => reading(curve, time)).filter(({ point, bound }) => point || bound)
      : [];
    patch(
      this.#readout,
      readings.length > 0 && [html("div.muted", `At ${format.duration(time)}`), readings.map(describe)],
    );
    patch(this.#marks, readings.length > 0 && marks(readings, time, frame));
    if (readings.length === 0) return;
    const [x, width] = [frame.x(time), this.#readout.offsetWidth];
    this.#readout.style.left = `${Math.max(0, x + 14 + width > frame.right ? x - 14 - width : x + 14)}px`;
  }
}

function reading(curve, time) {
  return { curve, point: curve.points[heldAt(curve.points, time)], bound: curve.bounds[heldAt(curve.bounds, time)] };
}

function describe({ curve, point, bound }) {
  const line = (swatch, name, value) =>
    html("div.reading", html(swatch), html("span", name), html("strong", format.number(value)));
  return html(
    `div.series-${curve.colour}`,
    point && line("i.swatch", curve.name, point.value),
    point && html("div.source.muted", `found by ${point.source} at ${format.duration(point.time)}`),
    bound && line("i.swatch.dashed", "Bound", bound.value),
  );
}

function marks(readings, time, { x, y, top, bottom, holds }) {
  const ring = ({ curve, point }) =>
    svg(`circle.ring.series-${curve.colour}`, { cx: x(time), cy: y(point.value), r: 4.5 });
  return [
    svg("path.crosshair", { d: `M${x(time)} ${top}V${bottom}` }),
    readings.filter(({ point }) => point && holds(point.value)).map(ring),
  ];
}

function legend(curves, frame) {
  const hidden = curves.flatMap((curve) => curve.points).filter((point) => !frame.holds(point.value)).length;
  const bound = curves.find((curve) => curve.bounds.length > 0)?.bounds.at(-1).value;
  const boundText =
    bound === undefined || frame.holds(bound) ? "Bound" : `Bound ${format.number(bound)}, off the scale`;
  return [
    curves.map((curve) => html(`span.entry.series-${curve.colour}`, html("i.swatch"), html("span", curve.name))),
    bound !== undefined && html("span.entry", html("i.swatch.dashed"), html("span", boundText)),
    hidden > 0 && html("span.aside", `${format.count(hidden, "early incumbent")} off the scale`),
  ];
}
