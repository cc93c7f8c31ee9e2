// The queue's length and the workers, from GET /v1/workers.

import { html } from "../dom.js";
import * as format from "../format.js";
import { jobPage, tile } from "../parts.js";

export function capacity({ pools, workers }) {
  const total = (field) => pools.reduce((sum, pool) => sum + pool[field], 0);
  const byPool = (field) => pools.map((pool) => `${pool.name} ${pool[field]}`).join(" · ");
  const note = (field, plain) => (pools.length > 1 ? byPool(field) : plain);
  const busy = workers.filter((worker) => worker.busy).length;
  return [
    tile("Queued", format.number(total("queued")), note("queued", "waiting for a worker")),
    tile("Running", format.number(total("running")), note("running", "being solved now")),
    html(
      "section.card.tile.workers",
      html("span.label", workers.length > 0 ? `Workers · ${busy} of ${workers.length} busy` : "Workers"),
      workers.length > 0
        ? html("ul", workers.map(workerLine))
        : html("p.muted", "No worker is connected. Jobs wait in the queue until one starts."),
    ),
  ];
}

function workerLine({ name, pool, device, memory, busy, job }) {
  const activity = job
    ? html("a.badge.running", { href: jobPage(job) }, "Solving")
    : html(`span.badge.${busy ? "running" : "queued"}`, busy ? "Busy" : "Idle");
  return html(
    "li",
    { "data-key": name },
    html("b", device),
    html(
      "span.muted",
      { title: name },
      [memory && format.bytes(memory), `pool ${pool}`, name].filter(Boolean).join(" · "),
    ),
    activity,
  );
}
