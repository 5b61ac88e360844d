"""How long the fleet page takes with 1,000 units, and a unit's page over a year. The target is 1 s each.

    python -m benchmarks.pages [--units 1000] [--repeats 7] [--only Fleet]

The data are simulated. Each time runs from the start of navigation, in a fresh Chromium tab with an empty
cache, until the table or every chart is there. The baseline is a page that reads nothing from the store.
"""

import argparse
import statistics
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from playwright.sync_api import Browser

from tests.support import web_site
from twin.arrays import DAY, HOUR
from twin.config.loader import load_plant
from twin.config.plant import Plant
from twin.simulator.conditions import Load
from twin.simulator.faults import Fouling
from twin.simulator.plant_file import as_yaml, exchanger_section
from twin.simulator.scenario import Scenario, Simulation
from twin.simulator.units import SteamHeater
from twin.store.store import Store
from twin.web.app import create_app

YEAR = 365 * DAY
CHARTS_DRAWN = "document.querySelector('.surface canvas') && document.querySelector('.operation canvas')"
PAGES = {
    "Baseline: the 'not found' page": ("/nowhere", "document.querySelector('h1')"),
    "Fleet": ("/", "document.querySelector('.fleet tbody tr')"),
    "A unit over a year": ("/exchangers/HX-0000", CHARTS_DRAWN),
    "Alarms": ("/alarms", "document.querySelector('.alarms')"),
    "Plan": ("/plan", "document.querySelector('#plan')"),
    "Sources": ("/sources", "document.querySelector('.tags')"),
}


def fill(folder: Path, units: int) -> Plant:
    """One unit has a year of history. The others share its latest result, plan and standing alarms."""
    deposit = Fouling("linear", rf=1.5e-4, after=150 * DAY, cleanings=(170 * DAY,))
    scenario = Scenario(
        SteamHeater(), Load(steps=0.1, daily=0.05), deposit, tags="many", start=time.time() - YEAR
    )
    first, *others = [f"HX-{number:04}" for number in range(units)]
    # With all its tags, 10,000 of them would be more than one plant file may hold.
    templates = {"heater": exchanger_section(Scenario(SteamHeater(), Load()), "calibrated")}
    exchangers = {first: exchanger_section(scenario, "calibrated")}
    exchangers |= {name: {"template": "heater"} for name in others}
    text = as_yaml({"version": 1, "templates": templates, "exchangers": exchangers})
    (folder / "plant.yaml").write_text(text, "utf-8")
    plant = load_plant(folder / "plant.yaml")

    simulation = Simulation(scenario)
    run = simulation.run(YEAR - 2 * HOUR, 600) + simulation.run(YEAR, 5)
    outcome, engine = web_site.rate(plant, first, run)
    with Store.open(plant) as store, store.transaction():
        web_site.keep(store, plant, first, run, outcome, engine)
        plan, readings = (
            store.plans.read(first) or {},
            {tag: float(rows[-1]) for tag, rows in run.values.items()},
        )
        for name in others:
            store.units.put_latest(name, outcome.results[-1:], readings)
            store.units.put_health(name, engine.reference_status(), engine.tag_health())
            store.add_events([replace(alarm, exchanger=name) for alarm in engine.standing()])
            store.plans.put(name, plan["made_at"], plan)
        web_site.beat(store)
    return plant


def load_time(browser: Browser, address: str, ready: str) -> float:
    with browser.new_context(viewport={"width": 1440, "height": 900}) as context:
        tab = context.new_page()
        tab.goto(address, wait_until="commit")
        shown = f"() => document.readyState === 'complete' && {ready} && performance.now()"
        return float(tab.wait_for_function(shown, timeout=120_000).json_value()) / 1000


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--units", type=int, default=1000)
    parser.add_argument("--repeats", type=int, default=7)
    parser.add_argument("--only", choices=PAGES, help="this page, and the baseline")
    options = parser.parse_args()
    executable = web_site.find_browser() or sys.exit("Put Chromium on PATH, or name it in HXTWIN_BROWSER.")
    with tempfile.TemporaryDirectory() as folder:
        plant = fill(Path(folder), options.units)
        with web_site.serving(create_app(lambda: plant)) as home, web_site.launching(executable) as browser:
            print(
                f"| Page, {options.units} units | First, s | Median, s | Server's CPU, s |\n|---|---|---|---|"
            )
            for title, (path, ready) in PAGES.items():
                if options.only not in (None, title) and not title.startswith("Baseline"):
                    continue
                began = time.process_time()
                times = [load_time(browser, home + path, ready) for _ in range(options.repeats)]
                cpu = (time.process_time() - began) / options.repeats
                print(
                    f"| {title} | {times[0]:.2f} | {statistics.median(times):.2f} | {cpu:.2f} |", flush=True
                )


if __name__ == "__main__":
    main()
