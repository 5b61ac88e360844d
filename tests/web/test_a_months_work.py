"""A month of an engineer's work on a simulated unit, in real Chromium on a real service, with no editor."""

import re
import time
from contextlib import contextmanager
from datetime import UTC, datetime

import pytest
from playwright.sync_api import expect

from tests.support.live import MONDAY
from twin.arrays import DAY, HOUR
from twin.config.loader import load_plant
from twin.monitor.records import Block
from twin.service.backfill import Backfill
from twin.service.service import Service
from twin.simulator.conditions import Load
from twin.simulator.faults import Fouling
from twin.simulator.plant_file import as_yaml, exchanger_section
from twin.simulator.scenario import Scenario
from twin.simulator.units import WaterWater

BEFORE, CLEANED_ON = 70, 14  # days of history before the month, and the day in it of the cleaning
COMMENT = "# Our own words, which no edit may lose\n"


def day(number):
    return datetime.fromtimestamp(MONDAY + number * DAY, UTC).date().isoformat()


class Month:
    """Each visit finds the service running, with the readings up to that day."""

    def __init__(self, folder, tab, monkeypatch):
        deposit = Fouling(
            "linear", rf=2e-4, after=60 * DAY, induction=10 * DAY, cleanings=((BEFORE + CLEANED_ON) * DAY,)
        )
        scenario = Scenario(WaterWater(), Load(steps=0.1, daily=0.05), deposit, start=MONDAY - BEFORE * DAY)
        run = scenario.run((BEFORE + 31) * DAY, HOUR)
        self._readings, self._published_to = Block(run.time, run.values), 0.0
        self.path, self._tab, self._monkeypatch = folder / "plant.yaml", tab, monkeypatch
        plant = {"version": 1, "site": {"currency": "EUR"}, "period": "1 h", "web": {"listen": "127.0.0.1:0"}}
        plant["exchangers"] = {"E-1": exchanger_section(scenario, "history")}
        self.path.write_text(COMMENT + as_yaml(plant), "utf-8")
        monkeypatch.setattr("twin.service.jobs.PLAN_EVERY_S", 0.2)

    @contextmanager
    def on_day(self, number):
        now, began = MONDAY + number * DAY + 9 * HOUR + 60, time.monotonic()
        self._monkeypatch.setattr("time.time", lambda: now + time.monotonic() - began)
        times = self._readings.time
        with Backfill(load_plant(self.path)) as backfill:
            backfill.publish({"E-1": [self._readings[(times > self._published_to) & (times <= now)]]})
        self._published_to = now
        with Service(load_plant(self.path)) as service:
            self._tab.goto(service.page)
            yield
            self._tab.goto("about:blank")


def unfold(tab, fold):
    if tab.locator(f"#{fold}").get_attribute("open") is None:
        tab.locator(f"#{fold} > summary").click()


def soon(tab, place, words):
    """Wait for these words. A tab that comes back into view refreshes at once, and not after 15 s."""
    deadline = time.monotonic() + 60
    while not re.search(words, text := tab.locator(place).inner_text()) and time.monotonic() < deadline:
        tab.evaluate("document.dispatchEvent(new Event('visibilitychange'))")
        tab.wait_for_timeout(1000)
    assert re.search(words, text), text
    return re.search(words, text)


@pytest.mark.parametrize("width", [1280, 390], ids=["desktop", "phone"])
def test_from_prices_through_a_booked_cleaning_to_its_proof(tmp_path, tab, monkeypatch, width):
    tab.set_viewport_size({"width": width, "height": 844})
    month = Month(tmp_path, tab, monkeypatch)

    with month.on_day(0):  # a fouled unit gets its prices, after one slip
        expect(tab.locator("#cost")).to_contain_text("give a unit its prices")
        tab.get_by_role("link", name="E-1").click()
        expect(tab.locator(".verdict .badge")).to_have_text("Fouled")
        tab.get_by_role("link", name="Settings").click()
        untouched = month.path.read_text("utf-8")
        tab.get_by_label("Heat price").fill("forty")
        tab.get_by_label("Cost of one cleaning").fill("1500 EUR")
        tab.get_by_role("button", name="Save settings").click()
        expect(tab.locator("label:has([aria-invalid]) + .field-fault")).to_contain_text("forty")
        assert month.path.read_text("utf-8") == untouched
        tab.get_by_label("Heat price").fill("40 EUR/MWh")
        tab.get_by_role("button", name="Save settings").click()
        expect(tab.get_by_role("status")).to_have_text("The settings are saved and applied.")
        unfold(tab, "plan")
        cost = soon(tab, "#plan", r"Fouling now costs\s+(\d+ EUR) a day")[1]

        expect(tab.locator("#settings")).to_contain_text("Heat price: not set → 40 EUR/MWh")
        tab.get_by_label("Lowest cleanliness").fill("50 %")  # a limit is tried, and taken back
        tab.get_by_role("button", name="Save settings").click()
        soon(tab, ".verdict", r"limit 50 %")
        tab.locator("#settings").get_by_role("button", name="Undo").click()
        tab.locator("#undo-edit").get_by_role("button", name="Undo").click()
        soon(tab, ".verdict", r"Fouled\s*\d.*limit 80 %")
        tab.get_by_role("link", name="Fleet").click()
        soon(tab, "#cost", f"Fouling now costs {cost} a day")
        expect(tab.locator(".fleet img")).to_have_js_property("complete", True)

    with month.on_day(7):  # a note, and a booking
        tab.get_by_role("link", name="E-1").click()
        tab.get_by_role("button", name="Add a note").click()
        tab.get_by_label("What happened").fill("<i>new crude</i>")
        tab.locator("#note").get_by_role("button", name="Add").click()
        expect(tab.locator(".surface .legend").first).to_contain_text("Note")
        tab.get_by_role("button", name="Book a cleaning").click()
        dialog = tab.locator("#booking")
        dialog.get_by_label("Day").fill(day(CLEANED_ON))
        dialog.get_by_role("button", name="Book").click()
        expect(dialog.get_by_role("alert")).to_contain_text("Name the person or the crew")
        dialog.get_by_label("Owner").fill("crew A")
        dialog.get_by_role("button", name="Book").click()
        soon(
            tab,
            "#next-step",
            r"owner crew A\. That is 7 days later than advised, and costs about [\d\s]+EUR",
        )
        tab.get_by_role("link", name="Plan", exact=True).click()
        with tab.expect_download() as calendar:
            tab.get_by_role("link", name="Calendar").click()
        assert f"DTSTART;VALUE=DATE:{day(CLEANED_ON).replace('-', '')}" in calendar.value.path().read_text(
            "utf-8"
        )

    with month.on_day(CLEANED_ON):
        tab.get_by_role("link", name="E-1").click()
        tab.get_by_role("button", name="Record a cleaning").click()
        tab.locator("#cleaning").get_by_label("Finished at").fill(f"{day(CLEANED_ON)}T00:00")
        tab.locator("#cleaning").get_by_role("button", name="Record").click()
        soon(tab, "#next-step", "Book a cleaning")  # the booking is done with

    with month.on_day(30):  # the proof, and the site's report
        tab.get_by_role("link", name="E-1").click()
        tab.get_by_role("link", name="See the proof").click()
        said = tab.locator(".verdict").inner_text()
        before, after = map(int, re.search(r"from (\d+) % to (\d+) % of clean", said).groups())
        assert before < 75 and after > 93
        assert "paid for itself within" in said
        expect(tab.locator("main")).to_contain_text("owner crew A")
        expect(tab.locator("main")).to_contain_text("<i>new crude</i>")
        assert len(re.findall(rb"/Type /Page\b", tab.pdf(format="A4"))) == 1
        tab.go_back()
        tab.get_by_role("link", name="Fleet").click()
        tab.get_by_role("link", name="Site report").click()
        expect(tab.locator("article")).to_contain_text("<i>new crude</i>")
    assert month.path.read_text("utf-8").startswith(COMMENT)
