"""Take docs/dashboard.png from a real run: start a server, submit a generated model and photograph the job's page."""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from gfors import formats, problems

ROOT = Path(__file__).parents[1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--family", default="setcover", choices=problems.FAMILIES)
    parser.add_argument("--size", type=int, default=2000)
    parser.add_argument("--after", type=float, default=20, help="seconds into a run of 30 s")
    parser.add_argument("--output", type=Path, default=ROOT / "docs/dashboard.png")
    arguments = parser.parse_args()
    browser = shutil.which("chromium") or shutil.which("chromium-browser") or sys.exit("no chromium on PATH")

    sys.path.insert(0, str(ROOT))
    from tests.stack import Stack

    with tempfile.TemporaryDirectory() as folder, Stack(folder) as server:
        model = Path(folder, "model.json")
        formats.write(problems.generate(arguments.family, arguments.size), model)
        query = {"name": f"{arguments.family}-{arguments.size}", "label": "source=generated", "time_limit": 30}
        job = server.http.post("/v1/jobs", params=query, content=model.read_bytes()).raise_for_status().json()
        server.http.get(f"/v1/jobs/{job['id']}", params={"wait": arguments.after})
        photograph(browser, f"{server.url}/jobs/{job['id']}", arguments.output)
    print(f"wrote {arguments.output}")


def photograph(browser: str, address: str, output: Path) -> None:
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=browser) as launched:
        page = launched.new_page(viewport={"width": 1280, "height": 800}, device_scale_factor=1.5)
        page.goto(address)
        page.get_by_role("button", name="Log time").click()
        page.locator(".variable").first.wait_for()
        page.locator(".chart .head").wait_for()
        box = page.locator(".chart").bounding_box()
        assert box
        page.mouse.move(box["x"] + 0.68 * box["width"], box["y"] + box["height"] / 2)
        page.screenshot(path=output, animations="disabled")


if __name__ == "__main__":
    main()
