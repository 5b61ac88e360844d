"""One fault is one alarm. It clears within a running day of the fault's end, and returns with the fault."""

import numpy as np
import pytest

from tests.monitor.running import START, WATER_WATER, watch
from tests.monitor.test_alarms import LIMITED, outlet_following
from tests.monitor.test_blocks import assert_same, in_pieces
from tests.monitor.test_stops_and_starts import nights, without
from tests.monitor.working import METERS, THERMOMETERS, between, stop, times, working
from twin.arrays import DAY

DEATHS = {"zero": 0.0, "the room's": 18.0, "its last": None, "open circuit": 850.0}


@pytest.mark.parametrize("death", DEATHS)
@pytest.mark.parametrize("tag", ["hot.t_in", "cold.t_out"])
@pytest.mark.parametrize("text", [WATER_WATER, without(WATER_WATER, "hot.flow")], ids=["two meters", "one"])
def test_a_dead_thermometer_is_one_alarm_through_stops_and_holes(text, tag, death):
    time = times(16)
    block = stop(working(time, 7), nights(time), 0.01, cools=True)
    for dead in (between(time, 8.2, 12.2), between(time, 15.2, 16)):
        block.values[tag][dead] = block.values[tag][dead][0] if DEATHS[death] is None else DEATHS[death]
    events = watch(text, block[~between(time, 10.1, 10.3)]).outcome.events
    assert [(event.event, event.tag) for event in events] == [("sensor_fault", tag)] * 3
    assert [(event.time - START) / DAY for event in events] == pytest.approx([8.3, 12.3, 15.3], abs=0.1)


def test_a_dead_thermometer_stays_dead_while_the_logger_rests():
    time = times(3)
    block = working(time, 8)
    block.values["cold.t_out"][between(time, 1, 3)] = 0.0
    for values in block.values.values():
        values[between(time, 2, 2.2)] = 0.0
    assert watch(WATER_WATER, block).changes() == [("sensor_fault", "raised")]


@pytest.mark.parametrize(
    ("tags", "cause"), [((*THERMOMETERS, *METERS), "frozen"), (THERMOMETERS[:2], "sentinel")]
)
def test_tags_that_fail_together_are_one_alarm(tags, cause):
    time = times(3)
    block, failed = working(time, 9), between(time, 1, 2)
    for tag in tags:
        block.values[tag][failed] = block.values[tag][failed][0] * (cause == "frozen")
    raised, cleared = watch(WATER_WATER, block).outcome.events
    assert (raised.cause, cleared.change) == (cause, "cleared")
    assert all(tag in raised.message for tag in tags)


def relapsing():
    """Six hours over the limit every other day; three quiet days with an odd row an hour, then once more."""
    return outlet_following(*[(360, 53), (2400, 50)] * 3, *[(1, 53), (59, 50)] * 72, (30, 53))


def test_after_any_relapses_an_alarm_clears_within_a_day_and_comes_again():
    events = watch(LIMITED, relapsing()).outcome.events
    assert [event.change for event in events] == ["raised", "cleared"] * 3 + ["raised"]
    assert all(
        cleared.time - raised.time < 1.25 * DAY
        for raised, cleared in zip(events[:-1:2], events[1::2], strict=True)
    )


def test_odd_rows_do_not_keep_an_alarm_standing():
    block = outlet_following((60, 53), (600, 50), (60, 53), *[(1, 53), (119, 50)] * 12)
    seen = watch(LIMITED, block)
    assert [change for _, change in seen.changes()] == ["raised", "cleared"] * 2
    edges = sorted(set(np.random.default_rng(0).integers(1, len(block), 100).tolist()))
    assert_same(in_pieces(LIMITED, block, edges, edges[::3]), seen.outcome)


def test_a_condition_that_returns_every_day_stays_one_alarm():
    block = outlet_following(*[(120, 53), (1320, 50)] * 5)
    assert [change for _, change in watch(LIMITED, block).changes()] == ["raised", "cleared", "raised"]


@pytest.mark.parametrize("tag", [*THERMOMETERS, *METERS])
def test_where_the_duties_always_differ_a_dead_tag_does_not_move_k(tag):
    time = times(10, 600.0)
    block, dead = working(time, 10), between(time, 9, 10)
    block.values["cold.flow"] *= 1.12
    block.values[tag][dead] = -9999.0
    seen = watch(WATER_WATER, block)
    assert [(event.event, event.cause) for event in seen.raised()] == [
        ("heat_balance", "standing"),
        ("sensor_fault", "sentinel"),
    ]
    assert np.median(seen["cleanliness"][dead]) == pytest.approx(1, abs=0.015)


def test_a_balance_that_is_wide_open_stands_in_for_no_thermometer():
    time = times(10, 600.0)
    block, dead = working(time, 10), between(time, 9, 10)
    block.values["cold.flow"] *= 1.3
    block.values["cold.t_out"][dead] = -9999.0
    seen = watch(WATER_WATER, block)
    assert set(seen["reason"][dead]) == {"cold.t_out reads a failure code"}
    assert "k cannot be worked out without it" in seen.raised()[-1].message


def test_a_slow_drift_through_the_noise_is_one_alarm():
    time = times(120, 3600.0)
    block = working(time, 11)
    block.values["cold.flow"] *= np.linspace(1, 0.87, len(time)) + np.random.default_rng(2).normal(
        0, 0.01, len(time)
    )
    assert [change for event, change in watch(WATER_WATER, block).changes() if event == "heat_balance"] == [
        "raised"
    ]


def test_a_meter_that_freezes_between_hourly_rows_raises_no_imbalance_first():
    time = times(14, 3600.0)
    block, frozen = working(time, 12), between(time, 10, 13)
    block.values["hot.flow"] *= np.random.default_rng(3).normal(1, 0.01, len(time))
    block.values["hot.flow"][frozen] = 5.6
    assert [(event.cause, event.tag) for event in watch(WATER_WATER, block).raised()] == [
        ("frozen", "hot.flow")
    ]
