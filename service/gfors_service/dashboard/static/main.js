// The shell: routes, the theme and the offline banner.

import { Api } from "./api.js";
import { html } from "./dom.js";
import { KeyRing } from "./key.js";
import { compareView } from "./views/compare.js";
import { jobView } from "./views/job.js";
import { jobsView } from "./views/jobs.js";
import { referenceView } from "./views/reference.js";
import { submitView } from "./views/submit.js";

// A view is `async (page, ...parts of the path)`. It fills `page.root` and works until `page.signal` aborts.
const ROUTES = [
  { path: /^\/$/, view: jobsView, tab: "/", title: "Jobs" },
  { path: /^\/jobs\/([^/]+)$/, view: jobView, tab: "/", title: "Job" },
  { path: /^\/submit$/, view: submitView, tab: "/submit", title: "Submit" },
  { path: /^\/compare$/, view: compareView, tab: "/compare", title: "Compare" },
  { path: /^\/docs$/, view: referenceView, tab: "/docs", title: "API reference" },
];
const THEME_SLOT = "gfors.theme";

const routeOf = (address) => ROUTES.find((route) => route.path.test(address.pathname));

class Shell {
  #main = document.getElementById("view");
  #api = new Api(new KeyRing(() => this.#show()), showConnection);
  #visit;
  #shown;

  start() {
    addEventListener("popstate", () => this.#shown === location.pathname + location.search || this.#show());
    addEventListener("click", (event) => this.#follow(event));
    this.#show();
  }

  #follow(event) {
    const link = event.target.closest("a[href]");
    if (!link || event.defaultPrevented || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
    if (link.origin !== location.origin || link.hash || !routeOf(link)) return;
    event.preventDefault();
    this.#go(link.href);
  }

  #go(address) {
    history.pushState(null, "", address);
    this.#show();
    scrollTo(0, 0);
    this.#main.focus({ preventScroll: true });
  }

  #remember(address) {
    history.replaceState(null, "", address);
    this.#shown = location.pathname + location.search;
  }

  #show() {
    const route = routeOf(location) ?? ROUTES[0];
    this.#shown = location.pathname + location.search;
    this.#visit?.abort();
    const visit = (this.#visit = new AbortController());
    const page = {
      root: html("div.stack"),
      api: this.#api,
      signal: visit.signal,
      query: new URLSearchParams(location.search),
      go: (address) => this.#go(address),
      remember: (address) => this.#remember(address),
      entitle: (title) => (document.title = `${title} · gfors`),
    };
    page.entitle(route.title);
    this.#main.replaceChildren(page.root);
    for (const link of document.querySelectorAll(".top nav a"))
      link.ariaCurrent = link.pathname === route.tab ? "page" : null;
    const parts = route.path.exec(location.pathname)?.slice(1) ?? [];
    route.view(page, ...parts).catch((error) => {
      if (visit.signal.aborted) return;
      visit.abort();
      page.root.replaceChildren(failure(error));
    });
  }
}

function failure(error) {
  return html(
    "section.card.blank",
    html("h1", "This page cannot be shown"),
    html("p.muted", { role: "alert" }, error.message),
    html("a.button", { href: "/" }, "Back to the jobs"),
  );
}

function showConnection(problem) {
  const banner = document.getElementById("offline");
  const text = problem ? `Offline, reconnecting. ${problem.message}` : "";
  if (banner.textContent !== text) banner.textContent = text;
}

function offerThemes() {
  const chosen = document.documentElement.dataset;
  const system = () => (matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light");
  chosen.theme = localStorage.getItem(THEME_SLOT) ?? "";
  document.getElementById("theme").onclick = () => {
    const other = (chosen.theme || system()) === "dark" ? "light" : "dark";
    chosen.theme = other === system() ? "" : other;
    localStorage.setItem(THEME_SLOT, chosen.theme);
  };
}

offerThemes();
new Shell().start();
