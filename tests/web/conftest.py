import re
import shutil
import time
from dataclasses import dataclass

import pytest
from fastapi import APIRouter
from fastapi.testclient import TestClient
from playwright.sync_api import expect

from tests.support import web_site
from tests.support.needs import missing
from twin.arrays import DAY
from twin.config.loader import load_plant
from twin.simulator.conditions import Load
from twin.simulator.faults import Fouling
from twin.simulator.plant_file import as_yaml, exchanger_section
from twin.simulator.scenario import Scenario
from twin.simulator.units import SteamHeater, WaterWater
from twin.store.store import Store
from twin.web.app import create_app

DAYS = 90
PERIOD = 900
PATIENCE_MS = 60_000
expect.set_options(timeout=PATIENCE_MS)


@dataclass
class Site:
    """A plant file and its store. The units are FOULED, HEALTHY, ODD (learning, and no area) and SILENT."""

    path: object
    FOULED = "E-204"
    HEALTHY = "HX-101"
    ODD = '<img src=x onerror=alert(1)> Подогреватель №2/"А" & Co? #1 100%'
    SILENT = "E-900"

    def __post_init__(self):
        self.plant = load_plant(self.path)

    def store(self):
        return Store.open(self.plant)

    def with_web(self, text):
        self.path.write_text(self.path.read_text("utf-8") + f"web: {text}\n", "utf-8")
        self.plant = load_plant(self.path)

    def rewrite(self, old, new):
        self.path.write_text(self.path.read_text("utf-8").replace(old, new, 1), "utf-8")
        self.plant = load_plant(self.path)

    def app(self):
        health = APIRouter()
        health.get("/health")(lambda: {"status": "ok"})
        health.get("/metrics")(lambda: "")
        return create_app(lambda: self.plant, health)

    def client(self, **options):
        return TestClient(self.app(), "http://127.0.0.1:8470", follow_redirects=False, **options)


@pytest.fixture(scope="session")
def filled_site(tmp_path_factory):
    start = time.time() // PERIOD * PERIOD - DAYS * DAY
    load = Load(steps=0.1, daily=0.05)
    deposit = Fouling("linear", rf=2e-4, after=80 * DAY, induction=10 * DAY)
    units = {
        Site.HEALTHY: (Scenario(SteamHeater(), load, start=start), "calibrated", DAYS),
        Site.FOULED: (Scenario(WaterWater(), load, deposit, tags="many", start=start), "history", DAYS),
        Site.ODD: (Scenario(WaterWater(), load, start=start + (DAYS - 1) * DAY), "bare", 1),
        Site.SILENT: (Scenario(WaterWater()), "bare", 0),
    }
    sections = {
        name: exchanger_section(scenario, knowledge) for name, (scenario, knowledge, _) in units.items()
    }
    sections[Site.FOULED]["economics"] = {"heat_price": "40 EUR/MWh", "cleaning_cost": "3000 EUR"}
    path = tmp_path_factory.mktemp("site") / "plant.yaml"
    about = {"name": "Цех <b>7</b>", "timezone": "Asia/Yekaterinburg"}
    path.write_text(
        as_yaml({"version": 1, "site": about, "period": f"{PERIOD} s", "exchangers": sections}), "utf-8"
    )
    plant = load_plant(path)
    with Store.open(plant) as store:
        for name, (scenario, _, days) in units.items():
            if days:
                run = scenario.run(days * DAY, PERIOD)
                web_site.keep(store, plant, name, run, *web_site.rate(plant, name, run))
    return path.parent


@pytest.fixture
def site(filled_site, tmp_path, monkeypatch):
    monkeypatch.setattr("twin.store.status.SILENT_AFTER_S", DAY / 2)  # one heartbeat outlasts a slow test
    site = Site(shutil.copytree(filled_site, tmp_path / "site") / "plant.yaml")
    with site.store() as store:
        web_site.beat(store, [("plc", True)])
    return site


@pytest.fixture
def client(site):
    return site.client()


@pytest.fixture
def alarm_id(site):
    with site.store() as store:
        return next(alarm.id for alarm in store.alarms.read(site.FOULED) if alarm.event == "fouling")


@pytest.fixture(scope="module")
def browser():
    with web_site.launching(web_site.find_browser() or missing("Chromium on PATH")) as browser:
        yield browser


@pytest.fixture
def tab(browser):
    """Fails the test on any script error, broken policy, pop-up or request to another host."""
    with browser.new_context(viewport={"width": 1280, "height": 900}, timezone_id="America/Lima") as context:
        tab, trouble = context.new_page(), []
        tab.set_default_timeout(PATIENCE_MS)
        tab.clock.install()
        tab.on("pageerror", trouble.append)
        tab.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        tab.on("console", lambda line: "Content Security Policy" in line.text and trouble.append(line.text))
        tab.on(
            "request", lambda sent: re.match("http://127.0.0.1:|file:", sent.url) or trouble.append(sent.url)
        )
        yield tab
    assert not trouble
