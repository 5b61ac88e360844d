"""After a dated change of hardware, the plan is that of the new unit."""

import pytest

from tests.support import fouling_histories as planted
from tests.support.fouling_histories import DAY, START, Case, linear, plan_of

QUIET = {"noise": 0.005, "wander": 0.001, "bias": 0.002, "load_drift": 0.02}
PLATES_ADDED = "changes: [{at: 2026-02-14, area: 54 m2}]"  # on day 40


@pytest.fixture(scope="module")
def hours():
    """The pack is cleaned as it grows by 35 %, and after 10 days it fouls at half the old rate."""
    case = Case(linear(1, 1), **QUIET)
    grown = case.but(
        law=lambda day: (day < 40) * day / 200 + (day >= 40) * (1 / 1.35 - 1 + (day - 50).clip(0) / 540)
    )
    return planted.rated(*grown.readings(110), f"{planted.LIQUIDS}\n{PLATES_ADDED}")[1]


def test_the_date_comes_from_the_new_units_own_fouling(hours):
    plan = plan_of(hours, f"{PLATES_ADDED}\nalarms: {{rf: 0.25 m2*K/kW}}")
    assert plan.law["rf_per_day_m2k_w"] == pytest.approx(54 / planted.UA_CLEAN / 540, rel=0.15)
    assert 110 + plan.days_to_cleaning == pytest.approx(150, abs=8)


def test_just_after_the_change_the_old_units_date_is_gone(hours):
    assert plan_of(hours, PLATES_ADDED, now=START + 39 * DAY).clean_on
    plan = plan_of(hours, PLATES_ADDED, now=START + 40.5 * DAY)
    assert (plan.verdict, plan.cost_per_day) == ("too_early", None)
    assert "hardware was changed" in plan.reason
