// Keeps a view up to date, by polling or from a job's event stream, through any outage.

import { Offline, jobUrl } from "./api.js";

const RETRY_MS = 1000;
// The server sends a comment every 15 s, so a stream this quiet is dead.
const SILENCE_MS = 40_000;

/** Call `step` every `ms` until it returns true. Waits while the tab is hidden and outlasts `Offline`. */
export async function repeat(step, ms, signal) {
  for (;;) {
    try {
      if ((await step()) === true) return;
    } catch (error) {
      if (!(error instanceof Offline)) throw error;
    }
    await new Promise((resolve) => setTimeout(resolve, ms));
    if (document.hidden)
      await new Promise((resolve) => document.addEventListener("visibilitychange", resolve, { once: true }));
    signal.throwIfAborted();
  }
}

export async function fetchWhenOnline(api, address, signal) {
  let answer;
  await repeat(async () => Boolean((answer = await api.get(address, signal))), RETRY_MS, signal);
  return answer;
}

/** A `load(signal)` whose every call abandons the one before, so that a slow answer never covers a newer one. */
export function restartable(load, signal, onError) {
  let current;
  return () => {
    current?.abort();
    current = new AbortController();
    const own = AbortSignal.any([signal, current.signal]);
    load(own).catch((error) => own.aborted || onError(error));
  };
}

/** Pass each of a job's events to `onEvent(type, data)`, once and in order, up to `done`. */
export function watch(api, id, onEvent, signal) {
  const position = {};
  // EventSource cannot send the key in a header.
  async function listen() {
    const line = new AbortController();
    // Browsers allow six connections to a server, and background tabs must not use them up.
    document.addEventListener("visibilitychange", () => document.hidden && line.abort(), { signal: line.signal });
    try {
      const response = await api.stream(jobUrl(id, "/events"), position, signal, line.signal);
      for await (const event of events(response.body)) {
        if (event.id) position["Last-Event-ID"] = event.id;
        onEvent(event.type, JSON.parse(event.data));
        if (event.type === "done") return true;
      }
    } finally {
      line.abort();
    }
  }
  return repeat(listen, RETRY_MS, signal);
}

async function* events(body) {
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (;;) {
    const watchdog = setTimeout(() => reader.cancel(), SILENCE_MS);
    const { value, done } = await reader.read().catch(() => ({ done: true }));
    clearTimeout(watchdog);
    if (done) return;
    const blocks = (rest + value).split(/\r?\n\r?\n/);
    rest = blocks.pop();
    yield* blocks.map(parse).filter((event) => event.data);
  }
}

function parse(block) {
  const field = (name) =>
    block
      .split(/\r?\n/)
      .filter((line) => line.startsWith(`${name}:`))
      .map((line) => line.slice(name.length + 1).trim());
  return { id: field("id").at(-1), type: field("event").at(-1), data: field("data").join("\n") };
}
