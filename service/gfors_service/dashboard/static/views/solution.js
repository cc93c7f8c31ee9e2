// A job's solution, one page at a time: the server searches it, so its size does not matter here.

import { jobUrl } from "../api.js";
import { html, patch } from "../dom.js";
import * as format from "../format.js";
import { fetchWhenOnline, restartable } from "../live.js";
import { attempt, card, errorNotice, jobName, table } from "../parts.js";

const PAGE_SIZE = 10;
const TYPING_PAUSE_MS = 200;
// Each refresh makes the server load a whole solution.
const REFRESH_MS = 3000;
const DOWNLOADS = { csv: "CSV", json: "JSON", sol: "SOL" };
const KINDS = { row: "Row", bound: "Bound", integrality: "Integrality" };

export class SolutionTable {
  #body = html("tbody");
  #footer = html("div.pager");
  #notice = errorNotice();
  #query = { search: "", offset: 0, limit: PAGE_SIZE };
  #loaded = { objective: null, at: -Infinity, pending: false };

  constructor({ api, signal }, job) {
    const load = async (own) => {
      this.#loaded.pending = true;
      this.#show(await fetchWhenOnline(api, jobUrl(job.id, "/variables", this.#query), own));
    };
    this.reload = restartable(load, signal, (error) => {
      this.#loaded.pending = false;
      this.#notice.textContent = error.message;
    });
    const downloads = Object.entries(DOWNLOADS).map(([suffix, text]) => {
      const save = () =>
        api.download(jobUrl(job.id, "/solution", { format: suffix }), `${fileStem(job)}-solution.${suffix}`, signal);
      return html(
        "button.button.small",
        { type: "button", "aria-label": `Download ${text}`, onclick: attempt(this.#notice, save) },
        `↓ ${text}`,
      );
    });
    const tools = html("div.actions", this.#searchBox(), downloads);
    this.element = card(
      "Solution",
      tools,
      this.#notice,
      table({ Variable: "", Value: ".number" }, this.#body),
      this.#footer,
    );
    this.element.classList.add("flush", "solution");
    this.element.hidden = true;
  }

  /** Keep up with the job's best objective: now and then while it runs, and at once when it has ended. */
  follow(objective, running) {
    this.element.hidden = objective === null;
    if (objective === this.#loaded.objective) return;
    if (running && (this.#loaded.pending || performance.now() - this.#loaded.at < REFRESH_MS)) return;
    Object.assign(this.#loaded, { objective, at: performance.now() });
    this.reload();
  }

  #change(query) {
    Object.assign(this.#query, query);
    this.reload();
  }

  #searchBox() {
    const box = html("input.small", {
      type: "search",
      placeholder: "Search variables",
      "aria-label": "Search variables",
    });
    let timer;
    box.oninput = () => {
      clearTimeout(timer);
      timer = setTimeout(() => this.#change({ search: box.value.trim(), offset: 0 }), TYPING_PAUSE_MS);
    };
    return box;
  }

  #show({ total, variables }) {
    const { search, offset } = this.#query;
    // A better solution may have fewer nonzero variables than the page on show.
    if (variables.length === 0 && offset > 0) return this.#change({ offset: 0 });
    this.#loaded.pending = false;
    this.#notice.textContent = "";
    patch(
      this.#body,
      variables.map(({ name, value }) =>
        html("tr", html("td.variable", name), html("td.number", format.number(value, 15))),
      ),
    );
    const range = `${format.number(offset + 1)}–${format.number(offset + variables.length)} of ${format.count(total, "nonzero variable")}`;
    const none = search ? "No nonzero variable has this in its name." : "Every variable is zero.";
    const turn = (text, to) =>
      html(
        "button.button.small",
        { type: "button", disabled: to < 0 || to >= total, onclick: () => this.#change({ offset: to }) },
        text,
      );
    patch(
      this.#footer,
      html("span.muted", total > 0 ? range : none),
      html("div.actions", turn("Previous", offset - PAGE_SIZE), turn("Next", offset + PAGE_SIZE)),
    );
  }
}

function fileStem(job) {
  return jobName(job)
    .replace(/(\.(mps|lp|json|gz|bz2|xz|zst|zip))+$/i, "")
    .replace(/[^\p{L}\p{N}_.-]+/gu, "_")
    .slice(0, 80);
}

export function violationsCard(violations) {
  const rows = violations.map(({ name, kind, amount }) =>
    html("tr", html("td.variable", name), html("td.muted", KINDS[kind]), html("td.number", format.number(amount, 6))),
  );
  const element = card(
    "What the closest candidate violates",
    null,
    table({ Name: "", Kind: "", "Missed by": ".number" }, html("tbody", rows)),
  );
  element.classList.add("flush");
  return element;
}
