"""A small simulated site in a store, and the page served from it on loopback."""

import os
import shutil
import socket
import threading
import time
from contextlib import contextmanager
from dataclasses import replace

import uvicorn
from playwright.sync_api import sync_playwright

from twin.arrays import DAY
from twin.monitor.engine import Engine
from twin.monitor.records import Block, join_hours
from twin.planning.plan import make_plan
from twin.store.scalings import channel_keys, to_store
from twin.store.status import LinkReport, ServiceReport

BROWSER_NAMES = ("chromium", "chromium-browser", "google-chrome", "chrome", "msedge")
_OFFLINE = [
    "--no-first-run",
    *(f"--disable-{what}" for what in ("gpu", "quic", "background-networking", "component-update", "sync")),
]


def rate(plant, name, run):
    """The engine's outcome of a simulated run, its open hour included, and the engine."""
    engine = Engine(name, plant.exchangers[name], plant.site)
    outcome = engine.process(Block(run.time, run.values))
    return replace(outcome, hours=join_hours([outcome.hours, engine.open_hour()])), engine


def keep(store, plant, name, run, outcome, engine):
    """Store what the service would have, had it watched the run."""
    now = float(run.time[-1])
    recent = outcome.results[outcome.results.time > now - 2 * DAY]
    events = [replace(event, exchanger=name) for event in outcome.events]
    readings = {tag: float(values[-1]) for tag, values in run.values.items()}
    with store.transaction():
        store.add_results(name, recent, readings)
        store.hours.put(name, outcome.hours)
        store.disturbances.put(name, outcome.disturbances)
        store.add_events(events)
    store.readings.merge(name, to_store(Block(run.time, run.values), channel_keys(plant.exchangers[name])))
    store.units.put_health(name, engine.reference_status(), engine.tag_health())
    store.states.put(name, engine.save())
    cleanings = store.cleanings.times(name)
    plan = make_plan(name, plant.exchangers[name], plant.site, engine.unit, outcome.hours, cleanings, now)
    store.plans.put(name, now, plan.to_json())


def beat(store, links=(), now=None):
    """Say that the service is running."""
    now = now or time.time()
    reports = [LinkReport(name, "source", up, "" if up else "Connection refused", now) for name, up in links]
    store.progress.put_service(ServiceReport(now, now, False, "0", "", 0.0, 0, 0, 0, reports))


@contextmanager
def serving(app):
    """Yields the address."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        server = uvicorn.Server(uvicorn.Config(app, log_level="warning", ws="none", lifespan="off"))
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        try:
            yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        finally:
            server.should_exit = True
            thread.join(30)


def find_browser():
    return os.environ.get("HXTWIN_BROWSER") or next(filter(None, map(shutil.which, BROWSER_NAMES)), None)


@contextmanager
def launching(executable):
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable, args=_OFFLINE)
