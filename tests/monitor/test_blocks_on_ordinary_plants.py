"""Cuts and restarts change nothing, also on the paths that only unusual plants take."""

import numpy as np
import pytest

from tests.monitor.running import WATER_WATER, engine_for
from tests.monitor.test_blocks import assert_same, in_pieces
from tests.support.by_hand import growing, unit_by_hand
from tests.support.simulated.kinds import simulate
from twin.arrays import DAY
from twin.monitor.records import Block


def simulated(kind, days, every=1):
    record = simulate(kind, 0, fouling=True)
    block = Block(record.time, record.values)[record.time < record.time[0] + days * DAY]
    return record.text.replace("\n  X:", "\n  HX:"), block[::every]


def adoption():
    text, block = simulated("dirty-start", 100, every=3)
    return text, block, lambda outcome: any(event.details.get("adopted") for event in outcome.events)


def short_cycles():
    return *simulated("daily-cleaning", 14), lambda outcome: (outcome.hours["run_loss"] > 0).any()


def culprit():
    block, _ = unit_by_hand(40, growing)
    block.values["cold.t_out"][20 * 24 : 30 * 24] -= 3
    return WATER_WATER, block, lambda outcome: any(event.cause == "sensor" for event in outcome.events)


def daily_rows():
    block, _ = unit_by_hand(200, lambda day: 0.006 * np.maximum(day % 130 - 40, 0))
    return (
        WATER_WATER,
        block[::24],
        lambda outcome: {"fouling", "cleaning"} <= {e.event for e in outcome.events},
    )


def pressure_drop():
    text, block = simulated("odd-pressure-drop", 60, every=3)
    return text, block, lambda outcome: np.nanmax(outcome.results.values["cold_dp_ratio"]) > 1.1


def undeclared_bypass():
    text, block = simulated("undeclared-bypass", 30, every=2)
    return text, block, lambda outcome: "control: bypass" in outcome.results.labels["note"].strings()[-1]


@pytest.mark.parametrize(
    "make", [adoption, short_cycles, culprit, daily_rows, pressure_drop, undeclared_bypass]
)
def test_cuts_and_restarts_give_the_same_output(make):
    """The cuts are at random, and on either side of each event."""
    text, block, takes_its_path = make()
    whole = engine_for(text).process(block)
    assert takes_its_path(whole)
    at_events = block.time.searchsorted([event.time for event in whole.events])
    at_random = np.random.default_rng(1).integers(1, len(block), 60)
    edges = sorted({*at_random, *at_events - 1, *at_events, *at_events + 1} & set(range(1, len(block))))
    assert_same(in_pieces(text, block, edges, {*edges[::2], *at_events}), whole)
