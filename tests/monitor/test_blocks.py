"""One engine for live and replay: the output does not depend on how the samples arrive."""

from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.monitor.running import CLEAN_HEATER, HEATER, constant, engine_for
from twin.arrays import DAY, HOUR
from twin.monitor.memory import Memory
from twin.monitor.records import Block, join_outcomes
from twin.simulator.conditions import Load
from twin.simulator.faults import Fault, Fouling, SensorFault
from twin.simulator.plant_file import plant_text
from twin.simulator.scenario import Scenario, Simulation
from twin.simulator.units import SteamHeater, WaterWater


@cache
def eventful(kind):
    """Months of slow rows and then hours of quick ones, with something for every stage to do."""
    steam = kind == "steam"
    end = 70 * DAY
    faults = (
        Fault("air" if steam else "bypass", at=12 * DAY, until=13 * DAY),
        SensorFault("frozen", "cold.t_in", at=15 * DAY, until=17 * DAY),
        SensorFault("dead", "cold.flow", at=20 * DAY, until=20.5 * DAY),
        Fault("hunting", at=end + HOUR / 2),
    )
    fouling = Fouling("linear", rf=2.2e-4, after=45 * DAY, induction=8 * DAY, cleanings=(55 * DAY,))
    load = Load(steps=0.15, daily=0.05, stops=((54.8 * DAY, 55.2 * DAY),), schedule=((end + 600, 0.8),))
    unit = SteamHeater() if steam else WaterWater(controlled=True)
    scenario = Scenario(unit, load, fouling, faults=faults, tags="many", seed=3)
    simulation = Simulation(scenario)
    run = simulation.run(end, 1800) + simulation.run(end + 1.2 * HOUR, 5)
    text, block = plant_text(scenario, "calibrated" if steam else "history"), Block(run.time, run.values)
    return text, block, engine_for(text).process(block)


def assert_same(found, expected):
    assert np.array_equal(found.results.time, expected.results.time)
    for name, labels in expected.results.labels.items():
        assert found.results.labels[name].strings() == labels.strings()
    for table, whole in ((found.results.values, expected.results.values), (found.hours, expected.hours)):
        assert table.keys() == whole.keys()
        for name, values in whole.items():
            scale = np.nanmax(np.abs(values), initial=0.0)
            np.testing.assert_allclose(table[name], values, rtol=1e-8, atol=1e-9 * scale, err_msg=name)

    def told(outcome):
        return [(e.time, e.event, e.change, e.cause, e.tag, e.message) for e in outcome.events]

    assert told(found) == told(expected)
    assert [upset.time for upset in found.disturbances] == [upset.time for upset in expected.disturbances]


def in_pieces(text, block, edges, restarts):
    engine, saved, outcomes = engine_for(text), {}, []
    for start, end in pairwise([0, *edges, len(block)]):
        outcomes.append(engine.process(block[start:end]))
        saved |= engine.save()
        if end in restarts:
            engine = engine_for(text, saved)
        engine.lighten()
    return join_outcomes(outcomes)


@pytest.mark.parametrize("kind", ["steam", "water"])
def test_the_history_is_eventful(kind):
    outcome = eventful(kind)[2]
    events = {event.event for event in outcome.events}
    assert {
        "capacity_loss",
        "sensor_fault",
        "efficiency_falling",
        "fouling",
        "cleaning",
        "oscillation",
    } <= events
    assert outcome.disturbances


@pytest.mark.parametrize("kind", ["steam", "water"])
@settings(max_examples=12)
@given(cuts=st.lists(st.tuples(st.floats(0, 1), st.booleans()), min_size=1, max_size=40))
def test_any_cuts_and_restarts_give_the_same_output(kind, cuts):
    text, block, whole = eventful(kind)
    edges = {int(share * len(block)): restart for share, restart in cuts}
    assert_same(in_pieces(text, block, sorted(edges), {edge for edge in edges if edges[edge]}), whole)


def test_row_by_row_gives_the_same_output():
    text, block, whole = eventful("steam")
    assert_same(in_pieces(text, block, range(1, len(block)), range(0, len(block), 37)), whole)


def test_a_troubled_first_day_gives_the_same_output_row_by_row():
    """It begins in a stop, and has a dead thermometer and a loss before there is any reference."""
    text = HEATER.replace("model: PP2-6-2-2", "hot: {process: condensing}")
    block = constant(CLEAN_HEATER, 700, noise=0.05)
    block.values["cold.flow"][:40] = np.abs(np.random.default_rng(1).normal(0, 0.01, 40))
    block.values["cold.t_in"][200:220] = 0.0
    block.values["cold.t_out"][400:600] -= 10
    whole = engine_for(text).process(block)
    assert {event.event for event in whole.events} == {"sensor_fault", "capacity_loss"}
    assert_same(in_pieces(text, block, range(1, len(block)), range(0, len(block), 7)), whole)


def test_rows_that_were_seen_before_are_skipped():
    engine, block = engine_for(HEATER), constant(CLEAN_HEATER, 10)
    engine.process(block[:6])
    assert engine.process(block).results.time.tolist() == block.time[6:].tolist()
    assert len(engine.process(block).results.time) == 0


def test_a_lightened_engine_leaves_the_saved_clean_samples_whole():
    text, block, _ = eventful("water")
    first = engine_for(text)
    first.process(block[:500])
    saved = first.save()
    engine = engine_for(text, saved)
    engine.lighten()
    engine.process(block[500:520])
    assert saved["samples.numbers"] and not any(part.startswith("samples") for part in engine.save())


def test_damaged_state_costs_only_a_fresh_start():
    engine, block = engine_for(HEATER), constant(CLEAN_HEATER, 20)
    engine.process(block[:10])
    saved = {name: part[: len(part) // 2 + 1] for name, part in engine.save().items()}
    assert engine_for(HEATER, saved).process(block[10:]).results.labels["state"].strings()[-1] == "steady"


def test_an_open_hour_that_was_saved_without_the_deposits_weight_is_kept():
    text, block, _ = eventful("steam")
    engine = engine_for(text)
    engine.process(block[:500])
    saved, expected = engine.save(), engine.open_hour()
    older = Memory("quick", saved)
    older.put("hours.totals", np.delete(older.get("hours.totals"), [12, 17, 18], axis=1))
    older.notes("hours").clear()
    found = engine_for(text, saved | older.changes()).open_hour()
    for added in ("fouling_lever", "deposit_k_w", "cycle"):
        assert np.isfinite(expected.pop(added)) and np.isnan(found.pop(added))
    np.testing.assert_equal(found, expected)
