"""Simulated plants that foul: a sample of benchmarks/ordinary.py."""

import pytest

from tests.support.ordinary import assert_right, in_memory, judge
from tests.support.simulated.kinds import simulate

KINDS = (
    "odd-liquid",
    "odd-steam",
    "odd-pressure-drop",
    "extra-load",
    "viscous-oil",
    "dirty-start",
    "on-off-means",
    "no-flows",
    "bypass-control",
    "hot-bypass",
    "condensate-control",
    "nightly-stall",
    "slow-wheel",
    "daily-cleaning",
)


@pytest.mark.parametrize("kind", KINDS)
def test_it_gives_its_right_answer(kind):
    assert_right(judge(kind, simulate(kind, 0, fouling=True), in_memory))


@pytest.mark.parametrize(("kind", "seed"), [("on-off-means", 1), ("tower-fan", 2)])
def test_the_advice_to_clean_is_not_taken_back_while_it_is_fouled(kind, seed):
    found = judge(kind, simulate(kind, seed, fouling=True))
    assert found.events.is_right, str(found.events)


def test_a_wheel_that_stays_at_a_speed_it_never_learned_is_not_called_fouled():
    assert_right(judge("slow-wheel", simulate("slow-wheel", 2, fouling=False), in_memory))


def test_a_deposit_is_followed_though_the_load_weighs_on_it_otherwise_than_expected():
    assert_right(judge("no-flows", simulate("no-flows", 4, fouling=True), in_memory))


@pytest.mark.parametrize("seed", [6, 7])
def test_late_tags_through_load_steps_in_a_row_blame_no_instrument(seed):
    assert_right(judge("late-tags", simulate("late-tags", seed, fouling=False), in_memory))


def test_backflushes_are_still_seen_on_a_fouled_unit():
    assert_right(judge("backflushing", simulate("backflushing", 11, fouling=True), in_memory))
