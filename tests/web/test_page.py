"""The page in headless Chromium."""

import os
import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support import PATIENCE_S, required, wait_for
from tests.web.site import TOKEN, Site

CHROMIUM = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = required(CHROMIUM, "chromium is not on PATH, and CHROMIUM does not name it")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
expect.set_options(timeout=1000 * PATIENCE_S)


@pytest.fixture
def page():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        page, errors, hosts = browser.new_page(), [], set()
        page.on("pageerror", lambda error: errors.append(error))
        page.on("console", lambda message: "Content Security" in message.text and errors.append(message.text))
        page.on("request", lambda request: hosts.add(re.search(r"//([^:/]+)", request.url)[1]))
        yield page
        browser.close()
    assert (errors, hosts) == ([], {"127.0.0.1"})


def press(page, name):
    page.get_by_role("button", name=name, exact=True).last.click()


def test_an_operator_watches_a_rack_adds_an_order_and_takes_a_tank_out(page, tmp_path):
    with Site(tmp_path) as site:
        page.goto(site.url)
        site.play(lambda: site.tanks.carried)
        expect(page.locator(".hoist")).to_have_attribute("data-rack", "1")
        start = page.locator(".hoist").get_attribute("transform")
        site.play(lambda: site.tanks.racks and site.conveyor.record)
        expect(page.locator(".loaded tbody")).to_contain_text(re.compile("1Clean0:2\\d0:40.2:00"))
        expect(page.locator(".hoist")).not_to_have_attribute("transform", start)
        expect(page.locator(".timeway .rack")).to_have_count(2)
        expect(page.locator(".decisions tbody")).to_contain_text("lane 1 is empty")

        press(page, "Add rack")
        page.get_by_label("Order id").fill("A-7")
        page.get_by_label("Token").fill("wrong")
        press(page, "Add")
        expect(page.locator(".refusal")).to_contain_text("the token is wrong")
        page.get_by_label("Token").fill(TOKEN)
        press(page, "Add")
        expect(page.locator(".waiting tbody")).to_contain_text(re.compile(r"A-7full\d\d:\d\d\d\d:\d\d"))

        press(page, "Dry, in service")
        press(page, "Take out of service")
        expect(page.locator(".refusal")).to_contain_text("rack 1 is in process and still needs Dry")
        press(page, "Back")
        press(page, "Zinc A, in service")
        press(page, "Take out of service")
        expect(page.get_by_role("button", name="Zinc A, out of service")).to_be_visible()

        press(page, "1")
        with page.expect_popup() as record:
            press(page, "Open")
        expect(record.value.locator("table")).to_contain_text("soaking now")
        expect(record.value.locator("table")).to_have_css("border-collapse", "collapse")


def test_an_alarm_is_acknowledged_and_stale_data_is_called_stale(page, tmp_path):
    with Site(tmp_path) as site:
        page.goto(f"{site.url}#token={TOKEN}")
        expect(page.locator("#header")).to_contain_text("No alarms")
        assert TOKEN not in page.url
        site.conveyor.inputs.lane_blocked[1] = True
        expect(page.locator(".alarm")).to_contain_text(re.compile("ALARM.*Lane 2 is blocked"))
        press(page, "Acknowledge")
        expect(page.locator(".alarm")).to_contain_text("acknowledged")
        site.conveyor.inputs.lane_blocked[1] = False
        expect(page.locator(".alarm")).to_have_count(0)

        site.close_page()
        expect(page.locator("#stale")).to_contain_text("STALE")
        expect(page.locator("#stale")).to_be_visible()
        site.run(site.open_page())
        expect(page.locator("#stale")).to_be_hidden()

        site.run(site.server.stop())
        expect(page.locator("#header")).to_contain_text("PLC main down")
        expect(page.locator("#cell-zinc")).to_contain_text("these values are old")
        site.run(site.server.start("127.0.0.1", site.plant.plc["main"].port))
        expect(page.locator("#cell-zinc")).to_contain_text("in control")


def test_names_stay_text(page, tmp_path):
    colors = ["<script>", "=1+1", "<img src=x onerror=alert(1)>", "__proto__"]
    with Site(tmp_path, junction__paint__colors=colors, name="<b>Works</b>") as site:
        site.change("POST", "lines/zinc/orders", {"id": "<script>", "recipe": "full", "rush": True})
        wait_for(lambda: len(site.line()["moves"]) >= 7)
        page.goto(site.url)
        expect(page.locator(".queue span")).to_have_text([*colors, "<script>"])
        expect(page.locator(".waiting tbody")).to_contain_text("<script>")
        expect(page.locator(".timeway")).to_contain_text("Rack <script> in Acid")
        expect(page.locator("h1")).to_have_text("<b>Works</b>")
        expect(page.locator("body script, body img")).to_have_count(0)
