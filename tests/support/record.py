"""A unit that fouls, by hand, and ways to put its readings into a store and to look at what came of them."""

import numpy as np
import pytest
from typer.testing import CliRunner

from tests.support.live import MONDAY, POINT, on_broker, write_plant
from twin.arrays import DAY
from twin.cli.app import build_app
from twin.config.loader import load_plant
from twin.monitor.engine import Engine
from twin.monitor.records import Block, join_hours
from twin.service.backfill import Backfill
from twin.store.store import Store

FOULED = {**POINT, "hot.t_out": 66, "cold.t_out": 34}  # k = 400 * (14 / 46) / (20 / 40)
FOULED_CLEANLINESS = (14 / 46) / (20 / 40)
PERIOD = 1800.0


def plant_in(folder, name="A", keys=None, tags=None, **sections):
    """`tags` change single keys of the tags, and `keys` are the exchanger's."""
    unit = {**on_broker("A"), **(keys or {})}
    for tag, changes in (tags or {}).items():
        unit["tags"][tag] |= changes
    sections = {"period": "30 min", "storage": {"keep_rows": "36500 d"}, **sections}
    return load_plant(write_plant(folder, {name: unit}, **sections))


def readings(first_day=-30, last_day=0, period=PERIOD, cleaned_on=np.inf):
    """Days count from MONDAY. Clean until day -20, fouling evenly until day -4, and level from then."""
    time = MONDAY + np.arange(first_day * DAY, last_day * DAY, period)
    day = (time - MONDAY) / DAY
    fouled = np.clip((day + 20) / 16, 0, 1) * (day < cleaned_on)
    noise = np.sin(np.outer(time, np.arange(1, 7))).T * 0.01
    values = {tag: POINT[tag] + fouled * (FOULED[tag] - POINT[tag]) + noise[n] for n, tag in enumerate(POINT)}
    return Block(time, {tag: np.round(column, 3) for tag, column in values.items()})


def scaled(block, factor, tag="cold.flow"):
    return Block(block.time, {**block.values, tag: block.values[tag] * factor})


def publish(plant, *blocks):
    with Backfill(plant) as backfill:
        backfill.publish({next(iter(plant.exchangers)): blocks})
    return backfill.notes


def send(bench, block):
    for row, time in enumerate(block.time.tolist()):
        bench.source.send_point("A", {tag: values[row] for tag, values in block.values.items()}, time)


def live_through(bench, block):
    for row, time in enumerate(block.time.tolist()):
        bench.now = time + 0.5
        send(bench, block[row : row + 1])
        bench.run(2)


def command(name, *args):
    result = CliRunner().invoke(build_app(name), [name, *map(str, args)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def cleanliness(plant, name="A"):
    """Of the latest row."""
    with Store.open(plant) as store:
        return store.units.latest()[name].values.get("cleanliness")


def standing(store, name="A"):
    return {alarm.event for alarm in store.alarms.read(name) if alarm.active} - {"cleaning_due"}


def one_replay(plant, block, cleanings=(), name="A"):
    exchanger = plant.exchangers[name].model_copy(update={"cleanings": tuple(cleanings)})
    engine = Engine(name, exchanger, plant.site)
    outcome = engine.process(block)
    for time in sorted(time for time in cleanings if time > block.time[-1]):  # which no row has reached
        outcome.events += engine.record_cleaning(time)
    return engine, outcome


def assert_as_one_replay(store, plant, block, cleanings=(), name="A", replay=None):
    """The store holds what one engine makes of these readings in one go. `replay` saves making that again."""
    engine, outcome = replay or one_replay(plant, block, cleanings, name)
    rows = store.rows.read(name)
    rated = np.isin(rows.time, block.time)
    assert rows.time[rated].tolist() == block.time.tolist()
    assert (
        np.array(rows.labels["state"].strings())[rated].tolist() == outcome.results.labels["state"].strings()
    )
    for column, values in outcome.results.values.items():
        np.testing.assert_allclose(rows.values[column][rated], values, rtol=1e-4, atol=1e-4, err_msg=column)
    hours, expected = store.hours.read(name), join_hours([outcome.hours, engine.open_hour()])
    assert hours["time"].tolist() == expected["time"].tolist()
    np.testing.assert_allclose(hours["cleanliness"], expected["cleanliness"], rtol=1e-4)
    events = [e for e in store.journal.events(name) if e.event != "cleaning_due" and "link:" not in e.key]
    assert sorted((e.time, e.event, e.change, e.message) for e in events) == sorted(
        (e.time, e.event, e.change, e.message) for e in outcome.events
    )
    listed = {a.key for a in store.alarms.read(name) if a.active and "link:" not in a.key} - {"cleaning_due"}
    assert listed == {event.key for event in engine.standing()}
    recorded = [cleaning.time for cleaning in store.cleanings.read(name) if cleaning.cause == "recorded"]
    assert recorded == pytest.approx(sorted(cleanings), abs=1e-3)
