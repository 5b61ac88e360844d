"""Simulated plants through a whole replay, which adds the plan's `cleaning_due` to the engine's events."""

import pytest

from tests.support.ordinary import replayed
from tests.support.scorecard.records import of_record
from tests.support.scoring import score
from tests.support.simulated.kinds import simulate


@pytest.mark.parametrize(("kind", "seed"), [("on-off-means", 1), ("tower-fan", 2)])
def test_the_advice_to_clean_is_not_taken_back_while_it_is_fouled(kind, seed):
    record = simulate(kind, seed, fouling=True)
    found = score(replayed(record)[1], of_record(kind, record).answer)
    assert found.is_right, str(found)
