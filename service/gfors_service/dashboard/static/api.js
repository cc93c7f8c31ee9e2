// Requests to the service: the key travels in a header, and a lost connection is reported to the page.

// A connection that breaks without closing would otherwise leave stale figures on show for minutes.
const READ_TIMEOUT_MS = 20_000;

const isPassing = (status) => status === 429 || status >= 500;

/** The server answered, and said no. */
export class Refused extends Error {}

/** The server could not be reached, or cannot work for now. Trying again may help. */
export class Offline extends Error {
  constructor(message = "The server cannot be reached.") {
    super(message);
  }
}

export function url(path, parameters = {}) {
  const pairs = Object.entries(parameters).flatMap(([name, value]) => [value].flat().map((item) => [name, item]));
  const query = new URLSearchParams(pairs.filter(([, value]) => (value ?? "") !== "")).toString();
  return query ? `${path}?${query}` : path;
}

export const jobUrl = (id, rest = "", parameters = {}) => url(`/v1/jobs/${encodeURIComponent(id)}${rest}`, parameters);

export class Api {
  /** `onConnection` gets null after each answer from the server, and an `Offline` after each failure to get one. */
  constructor(keys, onConnection) {
    this.keys = keys;
    this.onConnection = onConnection;
  }

  async get(address, signal) {
    const send = (headers) =>
      fetch(address, {
        headers,
        cache: "no-store",
        signal: AbortSignal.any([signal, AbortSignal.timeout(READ_TIMEOUT_MS)]),
      });
    const response = await this.#exchange(send, signal, this.onConnection);
    return response.json().catch(() => {
      signal.throwIfAborted();
      throw new Offline();
    });
  }

  /** The response to a read that the caller repeats, once its headers have come. */
  stream(address, extraHeaders, signal, hangUp) {
    const send = (headers) =>
      fetch(address, {
        headers: { ...headers, ...extraHeaders },
        cache: "no-store",
        signal: AbortSignal.any([signal, hangUp]),
      });
    return this.#exchange(send, signal, this.onConnection);
  }

  /** A request that a click makes once. Its failure is the caller's to show. */
  send(method, address, signal) {
    return this.#exchange((headers) => fetch(address, { method, headers, signal }), signal);
  }

  async upload(address, file, onProgress, signal) {
    const response = await this.#exchange((headers) => post(address, headers, file, onProgress, signal), signal);
    return response.json();
  }

  // A plain link cannot carry the key, so the file is fetched and then handed to the browser.
  async download(address, filename, signal) {
    const href = URL.createObjectURL(await (await this.send("GET", address, signal)).blob());
    Object.assign(document.createElement("a"), { href, download: filename }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  }

  async #exchange(send, signal, report = () => {}) {
    for (;;) {
      const key = this.keys.key;
      const response = await send(key ? { Authorization: `Bearer ${key}` } : {}).catch(() => null);
      signal.throwIfAborted();
      if (!response || isPassing(response.status)) {
        const error = new Offline(await detail(response));
        report(error);
        throw error;
      }
      report(null);
      if (response.ok) return response;
      if (response.status !== 401)
        throw new Refused((await detail(response)) ?? `The server answered ${response.status}.`);
      await this.keys.replace(key);
    }
  }
}

async function detail(response) {
  const problem = await response?.json().catch(() => null);
  return typeof problem?.detail === "string" ? problem.detail : undefined;
}

// fetch reports no progress on an upload.
function post(address, headers, file, onProgress, signal) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open("POST", address);
    request.setRequestHeader("Content-Type", "application/octet-stream");
    for (const [name, value] of Object.entries(headers)) request.setRequestHeader(name, value);
    request.upload.onprogress = (event) => onProgress(event.loaded);
    request.onload = () => resolve(new Response(request.responseText, { status: request.status }));
    request.onerror = request.onabort = reject;
    signal.addEventListener("abort", () => request.abort());
    request.send(file);
  });
}
