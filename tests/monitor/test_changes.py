"""The engine across a dated change of hardware, on a unit in closed form whose cleanliness is known."""

from datetime import UTC, datetime

import numpy as np
import pytest

from tests.monitor.running import CLEAN_HEATER, HEATER, WATER_WATER, constant, engine_for, watch, with_keys
from tests.monitor.test_blocks import assert_same, in_pieces
from tests.support.by_hand import unit_by_hand
from tests.support.live import MONDAY
from twin.arrays import DAY, HOUR
from twin.monitor.engine import Engine
from twin.monitor.records import join_outcomes

CHANGED_ON, DAYS = 40, 70
CHANGE = MONDAY + CHANGED_ON * DAY
FLUIDS = [f"{side}: {{fluid: {{cp: 4 kJ/(kg K)}}}}" for side in ("hot", "cold")]


def date(day):
    return datetime.fromtimestamp(MONDAY + day * DAY, UTC).date().isoformat()


def plant(size=None, cleaned_on=None):
    changes = [f"changes: [{{at: {date(CHANGED_ON)}, area: {20 * size} m2}}]"] if size else []
    return with_keys(
        WATER_WATER, *FLUIDS, *changes, *[f"cleanings: [{date(cleaned_on or 0)}]"] * bool(cleaned_on)
    )


def resized(size, cleaned_on):
    """It fouls from day 10 to day 35, to about 73 %. Plates that are added are clean."""

    def deposit(day):
        return (
            0.013
            * np.clip(day - 10, 0, 25)
            * (day < cleaned_on)
            / np.where(day < CHANGED_ON, 1, max(size, 1))
        )

    return unit_by_hand(DAYS, deposit, size=lambda day: np.where(day < CHANGED_ON, 1.0, size))


def between(block, first, last):
    return (block.time >= MONDAY + first * DAY) & (block.time < MONDAY + last * DAY)


@pytest.mark.parametrize("size", [1.35, 0.8])
@pytest.mark.parametrize(("cleaned_on", "recorded"), [(CHANGED_ON, True), (CHANGED_ON, False), (60, True)])
def test_the_changed_unit_reads_its_true_cleanliness(size, cleaned_on, recorded):
    block, truth = resized(size, cleaned_on)
    seen = watch(plant(size, cleaned_on if recorded else None), block)
    for days in (between(block, 49, 60), between(block, 63, DAYS)):
        error = (seen["cleanliness_trend"] - truth)[days]
        assert np.isfinite(error).mean() > 0.9
        assert np.nanmax(np.abs(error)) < 0.02
    assert not seen.raised("capacity_loss", "sensor_fault", "deviation")
    assert not [event for event in seen.outcome.events if event.cause == "detected"]
    assert not seen.engine.standing()


def test_the_past_keeps_its_figures_and_k_refers_to_the_area_of_its_day():
    block, _ = resized(1.35, CHANGED_ON)
    seen, past = watch(plant(1.35), block), block.time < CHANGE
    for name, values in watch(plant(), block[past]).outcome.results.values.items():
        np.testing.assert_allclose(seen[name][past], values, err_msg=name)
    np.testing.assert_allclose(seen["k_w_m2k"], seen["ua_w_k"] / np.where(past, 20, 27))
    hours = seen.outcome.hours
    assert np.nanmax(hours["reference_id"][hours["time"] < CHANGE]) < np.nanmin(
        hours["reference_id"][hours["time"] >= CHANGE]
    )
    cleared = [
        event for event in seen.outcome.events if (event.event, event.change) == ("fouling", "cleared")
    ]
    assert [(event.time, event.message) for event in cleared] == [
        (CHANGE, "The unit's hardware was changed.")
    ]


def test_a_deposit_that_was_carried_over_is_said_and_raised_again():
    block, _ = resized(0.8, np.inf)
    seen = watch(plant(0.8), block)
    assert "the deposit from before it is allowed for" in seen.engine.reference_status()
    assert [event.event for event in seen.engine.standing()] == ["fouling"]


def test_plugged_tubes_are_no_loss_once_the_geometry_says_so():
    text = with_keys(HEATER, "changes: [{at: 2026-01-06, area: 4.6 m2, geometry: {tubes: 50}}]")
    block = constant(CLEAN_HEATER, 48, HOUR)
    fewer_tubes = with_keys(HEATER, "area: 4.6 m2", "geometry: {tubes: 50}")
    found = watch(text, block)["ua_clean_w_k"]
    assert found[23] == pytest.approx(watch(HEATER, block)["ua_clean_w_k"][23])
    assert found[24] == pytest.approx(watch(fewer_tubes, block)["ua_clean_w_k"][24], rel=0.01)
    assert found[24] < 0.9 * found[23]


@pytest.mark.parametrize("first", [0, 41 * 24])
def test_neither_cuts_nor_restarts_change_the_output(first):
    text, block = plant(1.35, 60), resized(1.35, 60)[0][first:]
    edges = [edge - first for edge in (500, 959, 960, 961, 1000, 1127, 1129, 1300, 1450) if edge > first]
    assert_same(in_pieces(text, block, edges, edges), engine_for(text).process(block))


def test_units_side_by_side_pass_a_change_as_they_would_alone():
    texts, block = [plant(1.35), plant(0.8), plant(0.8), plant()], resized(1.35, np.inf)[0][: 42 * 24]
    engines = [engine_for(text) for text in texts]
    outcomes = [[engine.process(block[:936])] for engine in engines]
    for start in range(936, len(block), 9):
        rows = block[start : start + 9]
        shared = Engine.process_together(dict.fromkeys(engines, rows))
        for engine, own in zip(engines, outcomes, strict=True):
            own.append(shared.get(engine) or engine.process(rows))
    for text, own in zip(texts, outcomes, strict=True):
        assert_same(join_outcomes(own), engine_for(text).process(block))


def test_a_change_that_is_entered_late_holds_from_then_on_and_asks_for_the_rows_since():
    block, truth = resized(1.35, CHANGED_ON)
    unaware = watch(plant(), block[between(block, 0, 45)]).engine
    saved = unaware.save()
    engine = engine_for(plant(1.35), saved)
    assert (engine.outdated_since, engine.unit.area) == (CHANGE, 27)
    assert engine.process(block).results.values["cleanliness_trend"][-1] == pytest.approx(truth[-1], abs=0.02)
    saved |= engine.save()
    assert engine_for(plant(1.35), saved).outdated_since is None
    assert engine_for(plant(), saved).outdated_since == CHANGE


def test_a_change_that_is_entered_ahead_of_its_day_changes_nothing_until_then():
    block, _ = resized(1.35, CHANGED_ON)
    early = watch(plant(), block[between(block, 0, 30)])
    engine = engine_for(plant(1.35), early.engine.save())
    assert (engine.outdated_since, engine.unit.area) == (None, 20)
    found = join_outcomes([early.outcome, engine.process(block)])
    assert_same(found, engine_for(plant(1.35)).process(block))
