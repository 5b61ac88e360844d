"""The page in real Chromium, used as an engineer would."""

import re
import time
from dataclasses import replace
from datetime import date, timedelta

import pytest
from playwright.sync_api import TimeoutError as PlaywrightTimeout
from playwright.sync_api import expect
from starlette.responses import HTMLResponse

from tests.support import web_site
from twin.monitor.records import Event

TOO_WIDE = """[document.documentElement, ...document.querySelectorAll('.panel')]
    .filter(part => part.scrollWidth > part.clientWidth).map(part => part.id || part.tagName)"""


@pytest.fixture
def page(site, tab):
    with web_site.serving(site.app()) as address:
        tab.goto(address)
        yield tab


def open_unit(page, name):
    page.get_by_role("link", name=name, exact=True).click()
    expect(page.locator("h1")).to_have_text(name)


def test_opening_the_worst_unit_shows_its_verdict_and_trends_that_zoom(site, page):
    expect(page.locator("h1")).to_have_text("1 of 4 exchangers needs attention")
    expect(page.locator(".fleet tbody tr").first).to_contain_text(site.FOULED)
    open_unit(page, site.FOULED)
    expect(page.locator(".verdict")).to_contain_text(
        re.compile(r"Fouled\s*\d+ ± \d % of clean \(limit 80 %\)")
    )
    expect(page.locator(".schematic")).to_contain_text(re.compile(r"Cold out\s*\d+\.\d °C"))
    expect(page.locator(".surface .legend").first).to_contain_text("Forecast")
    expect(page.locator(".operation")).to_contain_text("measured and expected")

    chart = page.locator(".surface .u-over").first
    chart.scroll_into_view_if_needed()
    box = chart.bounding_box()
    page.mouse.move(box["x"] + 0.2 * box["width"], box["y"] + 50)
    expect(chart.locator(".readout")).to_contain_text(re.compile(r"Trend: \d+(\.\d)? %"))
    page.mouse.down()
    page.mouse.move(box["x"] + 0.4 * box["width"], box["y"] + 50)
    page.mouse.up()
    expect(page.locator(".surface h2")).to_contain_text("zoomed in")
    expect(page.locator(".surface .legend").first).not_to_contain_text("Forecast")
    zoomed = page.locator(".surface").get_by_label("From").input_value()
    page.reload()
    expect(page.locator(".surface h2")).to_contain_text("zoomed in")
    expect(page.locator(".surface").get_by_label("From")).to_have_value(zoomed)
    page.go_back()
    expect(page.locator(".surface .legend").first).to_contain_text("Forecast")
    expect(page.locator("#then-and-now")).to_contain_text("UA against load")
    expect(page.locator("#plan")).to_contain_text("pays back in")


def test_typed_dates_are_the_sites_and_the_download_holds_what_is_shown(site, page):
    open_unit(page, site.FOULED)
    panel, day = page.locator(".operation"), date.today() - timedelta(days=30)
    expect(panel.locator("figcaption").first).to_contain_text("Duty")
    panel.get_by_label("Add a trend").select_option(label="Effectiveness")
    expect(panel.locator("figcaption").first).to_contain_text("Effectiveness")
    panel.get_by_label("From").fill(f"{day}T06:00")
    panel.get_by_label("To", exact=True).fill(f"{day}T18:00")
    panel.get_by_role("button", name="Show").click()
    expect(panel.locator("h2")).to_contain_text("zoomed in")
    with page.expect_download() as download:
        panel.get_by_role("link", name="Download").click()
    heading, *rows = download.value.path().read_text("utf-8-sig").splitlines()
    assert "Effectiveness (%)" in heading
    assert (rows[0][:16], rows[-1][:16]) == (f"{day} 06:00", f"{day} 18:00")
    panel.get_by_role("button", name="Effectiveness").click()
    expect(panel.locator("figcaption").first).to_contain_text("Duty")


def test_acknowledging_and_shelving_an_alarm(site, page, alarm_id):
    page.get_by_role("link", name="Alarms").click()
    row = page.locator(".alarms tr", has_text="Fouled")
    row.get_by_role("button", name="Acknowledge").click()
    expect(row).to_contain_text("Acknowledged")
    row.get_by_role("button", name="Shelve").click()
    page.locator("#shelve select").select_option(label="1 day")
    before = time.time()
    page.locator("#shelve").get_by_role("button", name="Shelve").click()
    expect(row).to_contain_text("Shelved until")
    with site.store() as store:
        alarm = store.alarms.get(alarm_id)
    assert alarm.acknowledged_at
    assert before <= alarm.shelved_until - 86400 <= time.time()


def test_recording_a_cleaning_on_a_unit_whose_name_is_full_of_html(site, page):
    page.get_by_role("searchbox").fill("подогрев")
    expect(page.locator(".fleet tbody tr")).to_have_count(1)
    open_unit(page, site.ODD)
    expect(page.locator(".operation canvas").first).to_be_visible()
    page.get_by_role("button", name="Record a cleaning").click()
    dialog = page.locator("#cleaning")
    expect(dialog).to_contain_text(site.ODD)
    dialog.get_by_label("Note").fill("<script>alert(2)</script> промывка")
    dialog.get_by_label("Finished at").fill("2199-06-01T14:30")
    dialog.get_by_role("button", name="Record").click()
    expect(dialog.get_by_role("alert")).to_contain_text("in the future")
    dialog.get_by_label("Finished at").fill("2025-06-01T14:30")
    dialog.get_by_role("button", name="Record").click()
    expect(page.locator("#cleanings")).to_contain_text("1 Jun 2025 14:30")
    expect(page.locator("#cleanings")).to_contain_text("<script>alert(2)</script> промывка")
    assert page.locator("main img, main script").count() == 0
    with site.store() as store:
        assert store.cleanings.times(site.ODD) == [
            1748770200
        ]  # 09:30 UTC: the site's time, not the browser's


def test_what_if_and_the_unit_of_heat(site, page):
    with page.expect_navigation():
        page.get_by_label("Units").select_option(label="kcal units")
    open_unit(page, site.FOULED)
    page.get_by_label("Fouling resistance").fill("0")
    page.get_by_role("button", name="Predict").click()
    duty = page.locator("#what-if tr", has=page.get_by_text("Duty", exact=True))
    expect(duty).to_contain_text("Gcal/h")
    now, changed, clean = (float(text.split()[0]) for text in duty.locator(".number").all_inner_texts())
    assert now < changed == clean
    page.get_by_label("Cold flow").fill("plenty")
    page.get_by_role("button", name="Predict").click()
    expect(page.locator("#what-if").get_by_role("alert")).to_contain_text("plenty")


def test_the_page_follows_the_store_and_says_when_the_service_stops_answering(site, tab):
    with web_site.serving(site.app()) as address:
        tab.goto(address)
        loss = Event(time.time(), site.HEALTHY, "capacity_loss", "raised", "high", "air", key="loss")
        with site.store() as store:
            store.add_events([replace(loss, message="<i>k fell</i>")])
        tab.clock.fast_forward(15_000)
        expect(tab.locator("h1")).to_have_text("2 of 4 exchangers need attention")
        expect(tab.locator("#offline")).to_be_hidden()
    tab.clock.fast_forward(15_000)
    expect(tab.locator("#offline")).to_contain_text("has not answered since")
    expect(tab.locator("#offline")).to_be_visible()
    expect(tab.locator(".fleet .live").first).to_have_css("font-style", "italic")


@pytest.mark.parametrize("width", [390, 768])
def test_every_screen_fits_a_phone_and_a_tablet(site, page, width):
    page.set_viewport_size({"width": width, "height": 844})
    home = page.url
    for path in ("", "alarms", "plan", "sources", f"exchangers/{site.FOULED}", f"report/{site.FOULED}"):
        page.goto(home + path)
        assert page.evaluate(TOO_WIDE) == [], path


def test_on_a_phone_a_units_page_is_short_and_the_rest_is_one_tap_away(site, page):
    page.set_viewport_size({"width": 390, "height": 844})
    open_unit(page, site.FOULED)
    expect(page.locator(".surface canvas").first).to_be_in_viewport(ratio=1)
    expect(page.locator(".verdict")).to_be_in_viewport(ratio=1)
    assert page.evaluate("document.documentElement.scrollHeight") < 2000
    page.get_by_role("heading", name="Operation").click()
    expect(page.locator(".operation canvas").first).to_be_visible()
    page.get_by_role("button", name="More charts").click()
    expect(page.locator(".surface canvas").last).to_be_visible()
    page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
    expect(page.get_by_label("Heat price")).to_be_visible()
    assert page.evaluate(TOO_WIDE) == []


def test_stacked_charts_share_their_time_axis_and_the_drawing_clips_no_figure(site, page):
    page.context.add_cookies([{"name": "hxtwin_units", "value": "us", "url": page.url}])
    page.set_viewport_size({"width": 920, "height": 900})  # the narrowest with two panels side by side
    page.goto(f"{page.url}exchangers/{site.FOULED}")
    expect(page.locator(".surface .u-over")).to_have_count(3)
    boxes = [chart.bounding_box() for chart in page.locator(".surface .u-over").all()]
    assert len({(round(box["x"]), round(box["width"])) for box in boxes}) == 1
    charts = page.request.get(page.url.replace("exchangers", "parts/charts") + "?group=surface").json()[
        "charts"
    ]
    assert len({(chart["start"], chart["end"]) for chart in charts}) == 1
    panel = page.locator("#now").bounding_box()
    for box in (text.bounding_box() for text in page.locator(".schematic text").all()):
        assert panel["x"] < box["x"] < box["x"] + box["width"] < panel["x"] + panel["width"]


def test_on_a_phone_in_the_dark_an_alarm_can_be_read_and_acknowledged(page):
    page.set_viewport_size({"width": 390, "height": 844})
    page.emulate_media(color_scheme="dark")
    page.get_by_role("link", name="Alarms").click()
    page.wait_for_url("**/alarms")  # until it has loaded, or it is measured without its styles
    row = page.locator(".alarms tr", has_text="Fouled")
    assert row.locator(".text").bounding_box()["width"] > 300
    expect(row.get_by_role("button", name="Acknowledge")).to_be_in_viewport(ratio=1)
    ink, ground = (
        sum(map(int, re.findall(r"\d+", page.evaluate(f"getComputedStyle(document.body).{colour}")))) / 3
        for colour in ("color", "backgroundColor")
    )
    assert ground < 60 < 200 < ink


def test_signing_in_with_the_token(site, tab):
    site.with_web("{token: correct-horse-battery-staple}")
    with web_site.serving(site.app()) as address:
        tab.goto(f"{address}/alarms")
        tab.get_by_label("Access token").fill("correct-horse-battery-staple")
        with tab.expect_navigation():
            tab.get_by_role("button", name="Sign in").click()
        tab.get_by_role("button", name="Acknowledge").first.click()
        expect(tab.get_by_role("status")).to_have_text("The alarm is acknowledged.")


def test_a_form_on_another_site_cannot_record_a_cleaning(site, page):
    target = f"{page.url}api/v1/exchangers/{site.FOULED}/cleanings"
    other_site = HTMLResponse(f'<form method="post" action="{target}"><button>Send</button></form>')
    with web_site.serving(other_site) as address:
        page.goto(address)
        page.get_by_role("button").click()
        expect(page.locator("body")).to_contain_text("may not act here")
    with site.store() as store:
        assert store.cleanings.read(site.FOULED) == []


def test_no_click_is_lost_while_the_script_is_on_its_way(site, tab):
    held = []
    tab.route("**/page.js", lambda route: held.append(route))
    with web_site.serving(site.app()) as address:
        tab.goto(f"{address}/alarms", wait_until="commit")
        button = tab.get_by_role("button", name="Acknowledge").first
        with pytest.raises(PlaywrightTimeout):
            button.click(timeout=1000)
        while not held:
            tab.wait_for_timeout(50)
        held[0].continue_()
        button.click()
        expect(tab.get_by_role("status")).to_have_text("The alarm is acknowledged.")
