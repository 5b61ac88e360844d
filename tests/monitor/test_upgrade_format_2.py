"""Engine states of store format 2, carried on by today's engine."""

import json

import numpy as np
import pytest

from tests.monitor.format_2_states import CASES, DAYS_AFTER, load
from tests.monitor.running import engine_for
from tests.monitor.test_blocks import assert_same
from tests.support.live import MONDAY
from twin.arrays import DAY
from twin.monitor.records import join_outcomes


def readings(case, deposit=None):
    block = case.readings(case.saved_on + DAYS_AFTER, deposit or case.deposit)
    return block[block.time >= MONDAY + case.saved_on * DAY]


@pytest.mark.parametrize("name", CASES)
def test_it_gives_the_figures_of_the_release_and_keeps_its_alarms(name):
    case, (saved, then) = CASES[name], load(name)
    engine = engine_for(case.plant, saved)
    standing, outcome = engine.standing(), engine.process(readings(case))
    assert not engine.unreadable
    assert sorted(event.event for event in standing) == case.standing
    assert engine.standing() == standing
    assert not outcome.events
    # A clean period that was still open is fitted by today's model, and a converted reference is not.
    within = 0.01 if name == "clean_period" else 0.005
    for column in then.keys() - {"cleanliness_trend"}:
        error = (outcome.results.values[column] / then[column] - 1)[np.isfinite(then[column])]
        assert np.isfinite(error).mean() > 0.95, column
        assert np.nanmax(np.abs(error)) < within, column
    assert np.nanmax(np.abs(outcome.results.values["cleanliness_trend"] - then["cleanliness_trend"])) < 0.03


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if case.standing])
def test_its_alarms_clear_once_the_loss_has_gone(name):
    case = CASES[name]
    engine = engine_for(case.plant, load(name)[0])
    outcome = engine.process(readings(case, lambda day: case.deposit(day) * (day < case.saved_on + 1)))
    assert sorted(event.event for event in outcome.events if event.change == "cleared") == case.standing
    assert not [event for event in outcome.events if event.change == "raised"]
    assert outcome.results.values["cleanliness_trend"][-1] == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("name", ["pressure_drop", "clean_period"])
def test_it_is_converted_once_and_then_saved_as_any_other(name):
    case, (saved, _) = CASES[name], load(name)
    block, engine = readings(case), engine_for(case.plant, saved)
    whole, first = engine_for(case.plant, saved).process(block), engine.process(block[:30])
    saved |= engine.save()
    assert "trackers" not in json.loads(saved["surface.notes"])
    assert_same(join_outcomes([first, engine_for(case.plant, saved).process(block)]), whole)


@pytest.mark.parametrize("name", ["fouled", "geometry"])
def test_its_slopes_get_the_bounds_that_a_new_reference_has(name):
    case = CASES[name]
    fresh, upgraded = engine_for(case.plant), engine_for(case.plant, load(name)[0])
    fresh.process(case.readings(10, case.deposit))
    for axis, new in zip(upgraded.reference.axes, fresh.reference.axes, strict=True):
        assert np.isfinite(axis.most)
        assert (axis.least, axis.most) == pytest.approx((new.least, new.most), abs=0.02)
