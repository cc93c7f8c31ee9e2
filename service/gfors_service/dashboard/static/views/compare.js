// Several jobs' curves on one chart.

import { Refused, jobUrl, url } from "../api.js";
import { Chart } from "../chart/chart.js";
import { html, patch } from "../dom.js";
import * as format from "../format.js";
import { repeat, restartable } from "../live.js";
import { card, errorNotice, heading, isActive, jobName, jobPage, labelChips, stateBadge, table } from "../parts.js";

// One for each series colour in chart.css.
const MOST_CURVES = 8;
const RECENT_JOBS = 20;
const REFRESH_MS = 1000;
const COLUMNS = {
  Job: "",
  State: "",
  Objective: ".number",
  Gap: ".number",
  "First solution": ".number",
  "Best found at": ".number",
};

export async function compareView(page) {
  new Comparison(page).reload();
}

// Polls, since an event stream for each job would use up the browser's six connections to the server.
class Comparison {
  #body = html("tbody");
  #notice = errorNotice();
  #tracks = new Map();
  #listed = new Map();

  constructor(page) {
    this.page = page;
    this.chart = new Chart("Objective over time", page.signal);
    const list = card("Jobs", html("span.muted", `Choose up to ${MOST_CURVES}`), table(COLUMNS, this.#body));
    list.classList.add("flush", "jobs");
    page.root.append(
      heading("Compare", "See which settings reach a good solution sooner."),
      this.#notice,
      this.chart.element,
      list,
    );
    const ids = [...new Set(page.query.getAll("job"))];
    for (const id of ids.slice(0, MOST_CURVES)) this.#track(id);
    if (ids.length > MOST_CURVES)
      this.#notice.textContent = `The chart holds ${MOST_CURVES} curves; the other jobs were left out.`;
    const poll = (signal) => repeat(() => this.#refresh(signal), REFRESH_MS, signal);
    this.reload = restartable(poll, page.signal, (error) => (this.#notice.textContent = error.message));
  }

  #track(id) {
    const taken = [...this.#tracks.values()].map((track) => track.colour);
    const colour = [...Array(MOST_CURVES).keys()].find((candidate) => !taken.includes(candidate));
    this.#tracks.set(id, { id, colour, points: [], cursor: null, job: null });
  }

  #toggle(id) {
    if (!this.#tracks.delete(id)) this.#track(id);
    this.page.remember(url("/compare", { job: [...this.#tracks.keys()] }));
    this.#notice.textContent = "";
    this.#show();
    this.reload();
  }

  async #refresh(signal) {
    const open = [...this.#tracks.values()].filter((track) => !track.job || isActive(track.job));
    const [{ jobs }] = await Promise.all([
      this.page.api.get(url("/v1/jobs", { limit: RECENT_JOBS }), signal),
      ...open.map((track) => this.#extend(track, signal)),
    ]);
    const tracked = [...this.#tracks.values()].flatMap((track) => track.job ?? []);
    this.#listed = new Map([...jobs, ...tracked].map((job) => [job.id, job]));
    this.#show();
  }

  // The job is read first: once it has ended, the incumbents read after it are all there are.
  async #extend(track, signal) {
    const { api } = this.page;
    try {
      const job = await api.get(jobUrl(track.id), signal);
      for (;;) {
        const after = track.cursor;
        const { incumbents, cursor } = await api.get(jobUrl(track.id, "/incumbents", { after }), signal);
        // A round that outlived an outage may have fetched the same incumbents meanwhile.
        if (after !== track.cursor) continue;
        if (incumbents.length === 0) break;
        track.points = track.points.concat(
          incumbents.map(({ time, objective, source }) => ({ time, value: objective, source })),
        );
        track.cursor = cursor;
      }
      track.job = job;
    } catch (error) {
      if (!(error instanceof Refused)) throw error;
      this.#tracks.delete(track.id);
      this.#notice.textContent = error.message;
    }
  }

  #show() {
    const tracks = [...this.#tracks.values()].filter((track) => track.job);
    const curves = tracks.map(({ job, colour, points }) => {
      const namesakes = tracks.filter((track) => jobName(track.job) === jobName(job));
      return {
        name: namesakes.length > 1 ? `${jobName(job)} (${job.id.slice(0, 6)})` : jobName(job),
        colour,
        points,
        bounds: [],
        end: Math.max(job.solve_time ?? 0, points.at(-1)?.time ?? 0),
      };
    });
    const invitation =
      this.#listed.size > 0 ? "Choose jobs below to draw their curves." : "There are no jobs to compare yet.";
    this.chart.show(curves, this.#tracks.size > 0 ? "None of these jobs has a solution to draw." : invitation);
    patch(
      this.#body,
      [...this.#listed.values()].map((job) => this.#row(job, this.#tracks.get(job.id))),
    );
  }

  #row(job, track) {
    const disabled = !track && this.#tracks.size >= MOST_CURVES;
    const box = html("input", {
      type: "checkbox",
      checked: Boolean(track),
      disabled,
      "aria-label": `Compare ${jobName(job)}`,
      onchange: () => this.#toggle(job.id),
    });
    const name = html("a.name", { href: jobPage(job.id), title: jobName(job) }, jobName(job));
    return html(
      "tr",
      { "data-key": job.id, class: track && `series-${track.colour}` },
      html("td.job", html("div.pick", box, html("div.titled", name, labelChips(job)))),
      html("td.state", stateBadge(job)),
      html("td.objective.number", { "data-label": "Objective" }, format.number(job.objective)),
      html("td.gap.number", { "data-label": "Gap" }, format.percent(job.gap)),
      html("td.when.number", format.duration(job.trend[0]?.[0])),
      html("td.when.number", format.duration(job.trend.at(-1)?.[0])),
    );
  }
}
