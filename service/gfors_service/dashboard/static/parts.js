// Small pieces that several views show.

import { url } from "./api.js";
import { html } from "./dom.js";

const OUTCOMES = { optimal: "Optimal", infeasible: "Infeasible", unbounded: "Unbounded", no_solution: "No solution" };
export const STATES = {
  queued: "Queued",
  running: "Running",
  completed: "Completed",
  cancelled: "Stopped",
  failed: "Failed",
};

export const isActive = (job) => job.state === "queued" || job.state === "running";
export const jobName = (job) => job.name || job.model.name || job.id;
export const jobPage = (id) => `/jobs/${encodeURIComponent(id)}`;

export function stateBadge(job) {
  const outcome = job.state === "completed" && OUTCOMES[job.status];
  const tone = outcome && job.status !== "optimal" ? "unsolved" : job.state;
  return html(`span.badge.${tone}`, outcome || STATES[job.state]);
}

export function labelChips(job) {
  const texts = Object.entries(job.labels).map(([key, value]) => `${key}=${value}`);
  return texts.map((text) => html("a.chip", { href: url("/", { label: text }), title: text }, text));
}

/** Labels as typed into one box: `site=oslo, shift=night`. A comma ends a label only where another begins. */
export function splitLabels(text) {
  const labels = text.split(/,(?=[^,=]+=)/).map((label) => label.trim());
  return labels.filter(Boolean);
}

export function heading(title, subtitle, ...actions) {
  return html("div.heading", html("div", html("h1", title), html("p.muted", subtitle)), html("div.actions", actions));
}

export function card(title, tools, ...content) {
  return html("section.card", html("header", html("h2", title), tools), content);
}

/** `columns` maps each heading to the classes of its column, as in `{Gap: ".number"}`. */
export function table(columns, body) {
  const headings = Object.entries(columns).map(([text, classes]) => html(`th${classes}`, { scope: "col" }, text));
  return html("table", html("thead", html("tr", headings)), body);
}

export function facts(entries) {
  return html(
    "dl.facts",
    Object.entries(entries).map(([term, value]) => html("div", html("dt", term), html("dd", value))),
  );
}

export function tile(label, value, ...below) {
  return html("div.card.tile", html("span.label", label), html("strong", value), html("div.below", below));
}

export function command(text) {
  const copy = async ({ currentTarget: button }) => {
    await navigator.clipboard.writeText(text);
    button.textContent = "Copied";
    setTimeout(() => (button.textContent = "Copy"), 1500);
  };
  // Browsers offer the clipboard on HTTPS and localhost only.
  return html(
    "div.command",
    html("pre", text),
    navigator.clipboard && html("button.button.small", { type: "button", onclick: copy }, "Copy"),
  );
}

/** A click handler that runs `action` once at a time and shows its failure in `notice`. */
export function attempt(notice, action) {
  let busy = false;
  return async (event) => {
    event.preventDefault();
    if (busy) return;
    busy = true;
    notice.textContent = "";
    try {
      await action();
    } catch (error) {
      if (error.name !== "AbortError") notice.textContent = error.message;
    } finally {
      busy = false;
    }
  };
}

export const errorNotice = () => html("p.notice.bad", { role: "alert" });
