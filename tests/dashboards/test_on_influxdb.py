"""Every query of every dashboard, on a real InfluxDB that a replay and then the service have filled."""

import re
import subprocess
import time
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from urllib.request import urlopen
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from tests.dashboards.grafana_code import DASHBOARDS, panels, view
from tests.support.command import HXTWIN, hxtwin
from tests.support.peers.influx import InfluxDB
from tests.support.peers.mosquitto import Mosquitto
from tests.support.peers.process import wait_for
from tests.support.record import command
from twin.arrays import DAY, HOUR
from twin.config.loader import load_plant
from twin.planning.booking import Booking
from twin.service.points import Points
from twin.simulator.faults import Fouling
from twin.simulator.plant_file import as_yaml, exchanger_section
from twin.simulator.scenario import Run, Scenario
from twin.simulator.units import SteamHeater, WaterWater
from twin.store.bookings import book_cleaning
from twin.store.store import Store
from twin.web.fleet import SiteAt, standing_of

SITE = "Цех 3 / O'Neill (east)"
FOULED = 'E-204 "oil" / cooler (2+)'
HEALTHY = "ПП2 №1, ряд=3 'А'"
BLIND = r"E-204\b|.*"  # as a pattern it would match every name; it has no area, and loses a thermometer
NOTE = 'New "crude" \\ 6 bar, <b>a=1</b> №2'
BOOKED = (date.today() + timedelta(20)).isoformat()
HISTORY = 70 * DAY
CLEANED = 30 * DAY
BROKEN = -999.0  # what a logger sends for a broken thermometer


@dataclass
class Filled:
    influx: InfluxDB
    start: float
    end: float
    fouled: Run
    plant_file: Path | None = None

    def view(self, name, start=None, end=None, **chosen):
        address = f"{self.influx.url}/query?db={self.influx.database}"
        end = end or self.end + (180 * DAY if name == "plan" else 0)
        return view(name, address, start or self.start, end, **({"site": SITE} | chosen))


def write_plant(folder, scenarios, influx, broker):
    knowledge = {FOULED: "calibrated", HEALTHY: "calibrated", BLIND: "bare"}
    units = {name: exchanger_section(scenario, knowledge[name]) for name, scenario in scenarios.items()}
    units[FOULED]["economics"] = {"heat_price": "40 EUR/MWh", "cleaning_cost": "3000 EUR"}
    for number, unit in enumerate(units.values()):
        for name, tag in unit["tags"].items():
            if tag.pop("column", None):
                tag |= {"source": "broker", "address": f"{number}/{name}"}
    plant = {
        "version": 1,
        "site": {"name": SITE, "currency": "EUR"},
        "period": "1 s",
        "web": {"listen": "127.0.0.1:0"},
        "sources": {"broker": {"kind": "mqtt", "url": broker.url}},
        "outputs": {"influxdb": {"url": influx.url, "api": 1, "database": influx.database}},
        "exchangers": units,
    }
    (folder / "plant.yaml").write_text(as_yaml(plant), encoding="utf-8")
    return folder / "plant.yaml"


def run_service(plant, influx, broker, readings, since):
    """Until InfluxDB has its report, and live results in which one unit cannot be rated."""
    random = np.random.default_rng(4)

    def arrived():
        assert service.poll() is None
        for topic, value in readings.items():
            # A noisy instrument that went on repeating its last reading would be left out as stuck.
            noise = 0.0 if value == BROKEN else random.normal(0, 2e-4)
            broker.publish(topic, str(value * (1 + noise)))
        time.sleep(0.5)
        newest = influx.query(f"SELECT last(state) FROM exchanger WHERE time > {since:.0f}s GROUP BY *")
        blind = {row["exchanger"]: row["last"] in ("no_data", "invalid") for row in newest}
        said = all(map(influx.query, ["SELECT * FROM link", "SELECT booked_for FROM verdict"]))
        return blind == {FOULED: False, HEALTHY: False, BLIND: True} and said

    with subprocess.Popen([*HXTWIN, "run", plant]) as service:
        try:
            wait_for(arrived, 180)
            return time.time()
        finally:
            service.kill()


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dashboards")
    start = (time.time() - 60 - HISTORY) // 600 * 600
    deposit = Fouling("linear", rf=1.5e-4, after=35 * DAY, induction=8 * DAY, cleanings=(CLEANED,))
    scenarios = {
        FOULED: Scenario(WaterWater(), fouling=deposit, tags="many", seed=1, start=start),
        HEALTHY: Scenario(SteamHeater(), seed=2, start=start),
        BLIND: Scenario(WaterWater(), seed=3, start=start),
    }
    runs = [scenario.run(HISTORY, 600) for scenario in scenarios.values()]
    columns = {f"{at}/{tag}": values for at, run in enumerate(runs) for tag, values in run.values.items()}
    table = pd.DataFrame(columns, pd.to_datetime(runs[0].time, unit="s", utc=True).rename("time"))
    table.to_csv(folder / "history.csv")
    with InfluxDB() as influx, Mosquitto() as broker:
        plant = write_plant(folder, scenarios, influx, broker)
        done = hxtwin("replay", plant, folder / "history.csv", "--out", folder, "--no-report", "--publish")
        assert done.returncode == 0, done.stderr
        command("note", plant, FOULED, NOTE, "--at", table.index[-1000].isoformat(), "--by", "day shift")
        command("note", plant, FOULED, "a slip")
        command("resend", plant, FOULED, "--since", table.index[-1].isoformat())
        command("note", plant, FOULED, "--undo")
        with Store.open(load_plant(plant)) as store:
            book_cleaning(store, FOULED, Booking(BOOKED, "crew A"), ZoneInfo("UTC"), time.time())
        readings = table.iloc[-1].to_dict() | {"2/hot.t_in": BROKEN}
        yield Filled(influx, start, run_service(plant, influx, broker, readings, time.time()), runs[0], plant)


def column(shown, panel, name, kind="values"):
    return shown["panels"][panel]["columns"][name][kind]


def known(values):
    return [value for value in values if value is not None]


def figure(shown, panel):
    (text,) = shown["panels"][panel]["figures"]
    return text


def every_query_gives_rows_and_every_column_values(filled, name):
    shown = filled.view(name, **({"exchanger": FOULED} if name in ("exchanger", "plan") else {}))
    assert all(shown["choices"].values())
    assert all(marks and all(mark["text"] for mark in marks) for marks in shown["annotations"].values())
    empty = set()
    for panel, (title, result) in zip(panels(DASHBOARDS[name]), shown["panels"].items(), strict=True):
        assert all(result["rowsByQuery"]), title
        empty |= {(title, label) for label, one in result["columns"].items() if not known(one["values"])}
        # An override or a band that names no column would be ignored without a word.
        for override in panel["fieldConfig"]["overrides"]:
            settings = {setting["id"]: setting["value"] for setting in override["properties"]}
            label = settings.get("displayName", override["matcher"]["options"])
            assert {label, settings.get("custom.fillBelowTo", label)} <= result["columns"].keys(), title
        if panel["type"] == "stat":
            assert figure(shown, title) not in ("", "No data", panel["fieldConfig"]["defaults"]["noValue"])
    return empty


def test_every_query_gives_rows_and_every_column_has_values(filled):
    empty = set().union(
        *(
            every_query_gives_rows_and_every_column_values(filled, name)
            for name in DASHBOARDS
            if name != "network"
        )
    )
    # The simulated unit has no gauge across its hot side, and a steady unit has nothing to explain.
    may_be_empty = {("Pressure drop against clean", label) for label in ("Hot", "Hot, clean")}
    assert empty <= may_be_empty | {("Newest result", "Reason"), ("Newest result", "Note")}


def test_the_fleet_has_one_row_a_unit_and_the_fouled_one_comes_first(filled):
    shown = filled.view("fleet")
    assert shown["choices"]["site"] == [SITE]
    assert set(shown["choices"]["exchanger"]) == {FOULED, HEALTHY, BLIND}
    everything = "All units, money in EUR"
    assert sorted(column(shown, everything, "Exchanger")) == sorted([FOULED, HEALTHY, BLIND])
    for ranking in (everything, "Least clean"):
        assert column(shown, ranking, "Exchanger")[0] == FOULED
    # Grafana would rank the others' empty cells as 0.
    assert column(shown, "Next to clean", "Exchanger") == [FOULED]
    assert figure(shown, "Due within 30 days") == "1"
    rf, unit = column(shown, everything, "Rf", "text")[0].split()
    assert (float(rf), unit) == (pytest.approx(1000 * filled.fouled.truth["rf"][-1], rel=0.2), "m²·K/kW")
    assert column(shown, everything, "Alarms")[0] >= 1
    assert known(column(shown, everything, "Cost a day")) == column(shown, "Costliest, EUR", "Cost a day")


def test_the_dashboards_show_the_pages_verdict_money_booking_and_notes(filled):
    plant = load_plant(filled.plant_file)
    with Store.open(plant) as store:
        page = standing_of(SiteAt(plant, store, filled.end), FOULED)
    fleet, verdicts = filled.view("fleet"), "Verdicts, worst first"
    first = [column(fleet, verdicts, name)[0] for name in ("Exchanger", "Verdict", "Booked for")]
    assert first == [FOULED, page.verdict.label, BOOKED]
    for name in ("exchanger", "plan"):
        shown = filled.view(name, exchanger=FOULED)
        assert column(shown, "Verdict", "In words")[0].startswith(page.verdict.sentence[:25])
        assert "owner crew A" in column(shown, "Verdict", "Booked cleaning")[0]
        assert [mark["text"] for mark in shown["annotations"]["Notes"]] == [NOTE]
        for costs in (figure(shown, "Costs a day, EUR"), figure(fleet, "Fouling costs a day, EUR")):
            assert float(costs) == pytest.approx(page.plan["cost_per_day"], rel=0.02)


def test_a_name_selects_its_own_unit_and_no_other(filled):
    for chosen in (FOULED, HEALTHY, BLIND, [HEALTHY, BLIND]):
        shown = filled.view("fleet", exchanger=chosen)
        assert sorted(column(shown, "Least clean", "Exchanger")) == sorted(np.atleast_1d(chosen))


def test_a_year_of_one_unit_shows_the_deposit_its_band_and_its_cleaning(filled):
    shown = filled.view("exchanger", start=filled.end - 365 * DAY, exchanger=FOULED)
    low, rf, high = (
        np.array(known(column(shown, "Fouling resistance", line))) for line in ("95 % low", "Rf", "95 % high")
    )
    assert (low < rf).all() and (rf < high).all()
    assert low[-1] < 1000 * filled.fouled.truth["rf"][-1] < high[-1]
    duty = known(column(shown, "Duty and lost duty", "Duty"))
    assert duty[-1] == pytest.approx(filled.fouled.truth["duty"][-1], rel=0.05)
    (cleaning,) = shown["annotations"]["Cleanings"]
    assert cleaning["time"] / 1000 == pytest.approx(filled.start + CLEANED, abs=6 * HOUR)


def test_a_unit_without_an_area_shows_ua_and_cleanliness_but_no_k(filled):
    shown = filled.view("exchanger", exchanger=BLIND)
    assert shown["panels"]["k against clean k"]["rowsByQuery"] == [0]
    assert figure(shown, "Rf") == "Not known"
    assert re.fullmatch(r"(9\d|10\d)\.\d%", figure(shown, "Cleanliness"))
    assert known(column(shown, "UA against clean UA", "Clean UA"))


def test_health_lists_what_stands_and_not_what_has_cleared(filled):
    shown = filled.view("health")
    standing = list(
        zip(*(column(shown, "Alarms that stand", c) for c in ("Exchanger", "Alarm")), strict=True)
    )
    assert standing.count((FOULED, "fouling")) == 1
    assert figure(shown, "Standing alarms") == str(len(standing))
    assert column(shown, "Why units cannot be rated", "Exchanger") == [BLIND]
    assert {"broker", "influxdb"} <= shown["panels"]["Links"]["columns"].keys()


def test_a_plan_that_withdraws_its_date_takes_the_old_date_and_forecast_off_the_screen(filled):
    site, points = "Replanned", Points("Replanned")
    curve = {"time": [filled.end + DAY, filled.end + 2 * DAY], "cleanliness": [0.8, 0.7]}
    dated = {"reason": "Due.", "clean_on": "2030-01-01", "days_to_cleaning": 2.0, "forecast": curve}
    with InfluxDB() as influx:
        other = Filled(influx, filled.start, filled.end, filled.fouled)

        def shown_after(made_at, plan):
            lines = "\n".join(points.plan("HX", made_at, plan)).encode()
            urlopen(f"{influx.url}/write?db={influx.database}&precision=ms", lines).close()
            return other.view("plan", site=site, exchanger="HX")

        assert figure(other.view("plan"), "Clean on") == "No date advised"  # an empty database
        shown = shown_after(filled.end - 2 * DAY, dated)
        assert figure(shown, "Clean on") == "2030-01-01"
        assert known(column(shown, "Cleanliness forecast", "Forecast")) == [0.8, 0.7]
        shown = shown_after(filled.end - DAY, {"reason": "It was cleaned."})
        assert figure(shown, "Clean on") == "No date advised"
        assert shown["panels"]["Cleanliness forecast"]["rowsByQuery"] == [0, 0]
        assert column(shown, "No date advised", "Reason") == ["It was cleaned."]
