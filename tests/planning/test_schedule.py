"""The site's schedule, and the advisory that a cleaning is near."""

from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.fouling_histories import DAY, START
from tests.support.plants import plant_from
from twin.config.economics import Planning
from twin.errors import InputError
from twin.planning.due import due_events
from twin.planning.record import Plan
from twin.planning.schedule import fit_site


def on(day):
    return date(2026, 1, 5) + timedelta(day)


def planned(day, basis="cost", cost=100.0):
    dates = (on(day), on(max(day - 10, 0)), on(day + 10))
    return Plan("E", START, *dates, verdict="planned", basis=basis, days_to_cleaning=day, cost_per_day=cost)


def shutdown(first, last):
    return {"name": f"stop {first}", "start": on(first), "end": on(last)}


def schedule(plans, days_each=1, **planning):
    plans = {name: plan.to_json() for name, plan in plans.items()}
    slots = fit_site(plans, dict.fromkeys(plans, days_each * DAY), Planning(**planning), ZoneInfo("UTC"))
    return {slot.exchanger: slot for slot in slots}


def days(slots):
    return {name: slot.start and (slot.start - START) / DAY for name, slot in slots.items()}


def test_units_are_ranked_by_date_then_capacity_then_cost():
    plans = {
        "healthy": Plan("E", START),
        "later": planned(30),
        "cheap": planned(0, cost=10),
        "dear": planned(0, cost=900),
        "short": planned(0, "capacity", None),
    }
    assert list(days(schedule(plans)).items()) == [
        ("short", 0), ("dear", 0), ("cheap", 0), ("later", 30), ("healthy", None)
    ]  # fmt: skip


def test_a_shutdown_near_the_date_is_used_and_a_far_one_is_not():
    slots = schedule({"near": planned(55), "far": planned(150)}, shutdowns=[shutdown(60, 63)])
    assert days(slots) == {"near": 60, "far": 150}
    assert (slots["near"].window, slots["far"].window) == ("stop 60", "")
    assert "5 days later" in slots["near"].remark


def test_a_unit_short_of_capacity_is_cleaned_early_and_never_waits_for_a_shutdown():
    plans = {"E": planned(55, "capacity")}
    assert days(schedule(plans, shutdowns=[shutdown(47, 49), shutdown(57, 60)])) == {"E": 47}
    assert days(schedule(plans, shutdowns=[shutdown(57, 60)])) == {"E": 55}


def test_a_full_shutdown_sends_units_on_to_the_next_or_says_that_there_is_none():
    plans = {name: planned(20, cost=cost) for name, cost in zip("ABCD", (4, 3, 2, 1), strict=True)}
    windows = [shutdown(20, 22), shutdown(90, 91)]
    slots = schedule(plans, shutdowns=windows, simultaneous=1, only_in_shutdowns=True)
    assert days(slots) == {"A": 20, "B": 21, "C": 90, "D": None}
    assert "after its latest date" in slots["C"].remark
    assert "No shutdown has room" in slots["D"].remark


@given(st.lists(st.integers(0, 20), max_size=12), st.integers(1, 3), st.sampled_from([0.5, 1, 2.5]))
def test_no_more_than_the_limit_are_ever_cleaned_at_once(wanted, most, days_each):
    plans = {f"E-{number}": planned(day) for number, day in enumerate(wanted)}
    slots = schedule(
        plans, days_each, simultaneous=most, shutdowns=[shutdown(-2, 1), shutdown(8, 13)]
    ).values()
    for slot in slots:
        assert slot.start >= START
        assert sum(other.start <= slot.start < other.end for other in slots) <= most


def test_a_shutdown_that_ends_before_it_starts_is_refused():
    with pytest.raises(InputError, match="end is not after its start"):
        plant_from("""
            version: 1
            planning: {shutdowns: [{start: 2026-05-02, end: 2026-05-02}]}
            exchangers: {E: {area: 4 m2}}
        """)


def test_cleaning_due_is_raised_once_and_outlasts_a_wavering_date():
    was_due, changes = False, []
    undecided, cleaned = Plan("E", START, verdict="no_law"), Plan("E", START, verdict="too_early")
    for step, plan in enumerate([*map(planned, (40, 14, 16, 12, 25, 0)), undecided, cleaned, cleaned]):
        for event in due_events(plan, was_due, START):
            was_due = event.change == "raised"
            changes.append((step, event.change))
            assert (event.event, event.key, event.priority) == ("cleaning_due", "cleaning_due", "advisory")
    assert changes == [(1, "raised"), (7, "cleared")]


def test_cleaning_due_clears_when_the_date_moves_far_away():
    (event,) = due_events(planned(90), True, START)
    assert event.change == "cleared"
    assert datetime.fromtimestamp(START + 90 * DAY, UTC).date().isoformat() in event.message
