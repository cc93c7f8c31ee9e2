"""Take docs/dashboard.png from a real run: start a server, solve a generated example and photograph the job's page."""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

from gfors.problems.examples import EXAMPLES

ROOT = Path(__file__).parents[1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--example", default="truck-loading", choices=EXAMPLES)
    parser.add_argument("--after", type=float, default=12, help="seconds into a run of 30 s")
    parser.add_argument("--output", type=Path, default=ROOT / "docs/dashboard.png")
    arguments = parser.parse_args()
    program = shutil.which("chromium") or shutil.which("chromium-browser") or sys.exit("no chromium on PATH")

    sys.path.insert(0, str(ROOT))
    from tests.stack import Stack

    with tempfile.TemporaryDirectory() as folder, Stack(folder) as server, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        page = browser.new_page(viewport={"width": 1280, "height": 780}, device_scale_factor=1.5)
        query = {"label": "data=generated", "time_limit": 30}
        job = server.http.post(f"/v1/examples/{arguments.example}", params=query).raise_for_status().json()
        server.http.get(f"/v1/jobs/{job['id']}", params={"wait": arguments.after})
        photograph(page, f"{server.url}/jobs/{job['id']}", arguments.output)
    print(f"wrote {arguments.output}")


def photograph(page: Page, address: str, output: Path) -> None:
    page.goto(address)
    page.get_by_role("button", name="Log time").click()
    page.locator(".chart .head").wait_for()
    page.locator(".chart").hover(position={"x": 560, "y": 200})
    page.screenshot(path=output, animations="disabled")


if __name__ == "__main__":
    main()
