"""A newcomer's visit to a server that needs a key, and that restarts under them."""

import re

from playwright.sync_api import expect

from tests.stack import Stack

KEY = "0123456789abcdef0123456789abcdef"


def enter_key(page, key):
    page.get_by_role("dialog").get_by_label("API key").fill(key)
    page.keyboard.press("Enter")


def test_key_example_and_restart(page, tmp_path):
    addresses = []
    page.on("request", lambda request: addresses.append(request.url))
    with Stack(tmp_path, env={"GFORS_API_KEYS": f"planning:{KEY}"}) as server:
        page.goto(server.url)
        enter_key(page, "wrong")
        expect(page.get_by_text("The server does not know this key.")).to_be_visible()
        enter_key(page, KEY)
        expect(page.get_by_text("No jobs yet")).to_be_visible()
        expect(page.locator(".command")).to_contain_text(f"--data-binary @plan.mps '{server.url}/v1/jobs")

        page.get_by_role("link", name="Submit a model").click()
        page.get_by_label("Time limit in seconds").fill("600")
        page.get_by_role("button", name="Parcel lockers").click()
        curve = page.locator(".chart .curve")
        expect(curve).to_have_attribute("d", re.compile("V"))

        server.stop()
        expect(page.locator("#offline")).to_contain_text("Offline")
        server.start()
        expect(page.locator("#offline")).to_be_empty()
        page.get_by_role("button", name="Stop and keep the best").click()
        expect(page.locator(".heading .badge")).to_have_text("Stopped")

        address = f"/v1/jobs/{page.url.rpartition('/')[2]}/solution"
        result = server.http.get(address, headers={"Authorization": f"Bearer {KEY}"}).json()
        assert curve.get_attribute("d").count("V") == len(result["incumbents"]) - 1
        with page.expect_download() as download:
            page.get_by_role("button", name="Download CSV").click()
        assert len(download.value.path().read_text().splitlines()) == 1 + len(result["solution"])

        page.get_by_role("button", name="Change the API key").click()
        page.get_by_role("button", name="Forget the key").click()
        expect(page.get_by_role("dialog")).to_be_visible()
        assert page.evaluate("sessionStorage.length + localStorage.length") == 0
    assert not [address for address in addresses if KEY in address]
