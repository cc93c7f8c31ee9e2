// Ways to a first job: the built-in examples and the curl command.

import { html, patch } from "../dom.js";
import { fetchWhenOnline } from "../live.js";
import { attempt, command, errorNotice, jobPage } from "../parts.js";

export function welcome(page) {
  return html(
    "section.card.welcome",
    html("h2", "No jobs yet"),
    html(
      "p.muted",
      "Submit a model in MPS, LP or JSON form, watch its solution improve, and stop when it is good enough.",
    ),
    html("h3", "Try an example"),
    examples(page, (path) => path),
    html("h3", "Or send your own from a terminal"),
    curlCommand(page.api),
  );
}

/** One button for each example. `withOptions(path)` gives the address to post to, or null to post nothing. */
export function examples({ api, signal, go }, withOptions) {
  const [list, notice] = [html("div.examples"), errorNotice()];
  const button = ({ name, title, description }) => {
    const onclick = attempt(notice, async () => {
      const address = withOptions(`/v1/examples/${encodeURIComponent(name)}`);
      if (!address) return;
      const pressed = list.querySelector(`[data-key="${CSS.escape(name)}"]`);
      pressed.ariaBusy = true;
      const response = await api.send("POST", address, signal).finally(() => (pressed.ariaBusy = null));
      go(jobPage((await response.json()).id));
    });
    return html(
      "button.example",
      { type: "button", "data-key": name, onclick },
      html("b", title),
      html("span.muted", description),
    );
  };
  fetchWhenOnline(api, "/v1/examples", signal).then(
    (answer) => patch(list, answer.examples.map(button)),
    (error) => (notice.textContent = error.message),
  );
  return html("div.stack", notice, list);
}

export function curlCommand(api) {
  const key = api.keys.key ? '-H "Authorization: Bearer $GFORS_API_KEY" ' : "";
  return command(`curl ${key}--data-binary @plan.mps '${location.origin}/v1/jobs?time_limit=10'`);
}
