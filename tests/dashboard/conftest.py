import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from gfors import formats, problems

PATIENCE_MS = 90_000


# Playwright keeps an event loop running in this thread, so it must be gone before other folders' asyncio tests.
@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("no chromium on PATH; on Debian, `apt-get install chromium`")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=program) as launched:
        yield launched


@pytest.fixture
def page(browser):
    """A fresh tab. Its test fails on a script error, a breach of the content policy, or a request to another host."""
    faults = []
    with browser.new_context(viewport={"width": 1280, "height": 900}) as context:
        context.set_default_timeout(PATIENCE_MS)
        tab = context.new_page()
        tab.on("pageerror", lambda error: faults.append(error.stack))
        tab.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
        tab.on("request", lambda request: "://127.0.0.1:" in request.url or faults.append(request.url))
        yield tab
    assert faults == []


@pytest.fixture(scope="session")
def hard_model(tmp_path_factory):
    """A file whose solve keeps improving and proves nothing, so that it runs until a test stops it."""
    path = tmp_path_factory.mktemp("models") / "cut.json.gz"
    formats.write(problems.generate("maxcut", 1000), path)
    return path


@pytest.fixture
def submit(stack):
    """Submits to the shared server, and afterwards frees its worker of whatever a test left running."""

    def post(content, *, wait=False, **query):
        id = stack.http.post("/v1/jobs", content=content, params=query).raise_for_status().json()["id"]
        return stack.http.get(f"/v1/jobs/{id}", params={"wait": 120 * wait}, timeout=150).json()

    yield post
    for state in ("queued", "running"):
        for job in stack.http.get("/v1/jobs", params={"state": state}).json()["jobs"]:
            stack.http.post(f"/v1/jobs/{job['id']}/cancel")
