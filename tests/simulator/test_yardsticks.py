"""The scorecard itself: that it fails what is wrong, and that what it plants is what it says."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tests.support.scorecard import catalogue, planting
from tests.support.scorecard.judging import judge
from tests.support.scorecard.laws import LAWS
from tests.support.scorecard.streams import Streams
from tests.support.scoring import Right, score, seconds
from twin.arrays import DAY
from twin.monitor.records import Event

PLAIN = "simulated/extra-load/0/healthy"
STEAM = "simulated/winter-scale/0/healthy"


def event(name, time, change="raised"):
    return Event(seconds(time), "X", name, change, "low", key=name)


def sorts(case, events, error=0.0, band=0.03):
    """Return the sorts of miss of a monitor that shows the truth plus `error`."""
    results = {"cleanliness_trend": case.truth + error, "cleanliness_trend_u95": band + 0 * case.time}
    return {miss.sort for miss in judge(case, results, events).misses}


def ideal_events(case):
    """Return each required event as early as it may come, and cleared as late as it may be."""
    events = []
    for right in (right for right in case.answer if right.required):
        name = right.event.split("|")[0]
        events.append(replace(event(name, right.start), tag=right.tag))
        if right.stands_at is not None and right.cleared_by is not None:
            events.append(event(name, right.cleared_by, "cleared"))
    return sorted(events, key=lambda one: one.time)


def test_a_repeat_an_early_event_and_a_stranger_are_false_and_a_silence_is_a_miss():
    fouls = Right("fouls", "fouling", start="2021-03-01", end="2021-03-05", required=True)
    cleaned = Right("cleaned", "cleaning", required=True)
    early, right, repeat = (event("fouling", day) for day in ("2021-02-28", "2021-03-05T22", "2021-03-05T23"))
    stranger, cleared = event("limit", "2021-03-02"), event("limit", "2021-03-03", "cleared")
    got = score([early, stranger, cleared, right, repeat], [fouls, cleaned])
    assert (got.true, got.false, got.missed) == ([right], [early, stranger, repeat], [cleaned])


def test_the_judge_passes_the_truth_and_fails_silence_lateness_and_overconfidence():
    case = catalogue.case("simulated/extra-load/0/fouling")
    in_time, late = (event("fouling", case.time[np.argmax(case.truth < at)]) for at in (0.8, 0.68))
    assert sorts(case, [in_time], error=0.02) == set()
    assert sorts(case, [in_time], error=0.02, band=0.01) == {"band"}
    assert sorts(case, [in_time], error=0.02, band=np.nan) == {"band"}
    assert sorts(case, [], error=np.nan) == {"missed", "silent"}
    assert sorts(case, [in_time, late]) == {"false"}
    assert sorts(case, [late]) == {"late"}
    assert sorts(case, [in_time, event("fouling", late.time, "cleared")]) == {"clearing"}
    assert sorts(case, [in_time], error=1 - case.truth, band=1) == {"reading"}


def test_an_alarm_that_outlasts_its_upset_is_a_miss_and_hides_the_next():
    case = catalogue.case(f"upsets/0/{PLAIN}")
    assert sorts(case, ideal_events(case)[:1]) == {"clearing", "missed"}


def test_a_wide_band_does_not_excuse_a_clean_unit_that_reads_120_percent():
    case = catalogue.case(f"cleaning-dirty-start/0/{PLAIN}")
    assert sorts(case, ideal_events(case), error=0.2, band=0.3) == {"reading"}


@pytest.mark.parametrize("law", LAWS)
def test_each_law_changes_the_rows_in_one_way_for_a_draw_and_the_truth_meets_it(law):
    name = f"{law}/1/{PLAIN}"
    before, case, again = map(catalogue.case, (PLAIN, name, name))
    np.testing.assert_equal(case.block.values, again.block.values)
    with pytest.raises(AssertionError):
        np.testing.assert_equal(case.block.values, before.block.values)
    assert sorts(replace(case, fouling_above=0), ideal_events(case)) == set()


def test_the_draws_that_are_set_aside_share_no_case_with_tuning():
    far = range(catalogue.SET_ASIDE_FROM, catalogue.SET_ASIDE_FROM + 3)
    set_aside = catalogue.names(("simulated", "laws"), far, far)
    assert not set(set_aside) & set(catalogue.names(seeds=range(3)))
    assert not [name for name in set_aside if re.search(r"simulated/[^/]+/\d{1,6}/", name)]


def ua_ratio(before, after, rows):
    """Return the ratio of the UAs that the engine works out from those rows of two cases."""
    ua_before, ua_after = (one.rows(rows).run().results.values["ua_w_k"] for one in (before, after))
    return ua_after / ua_before


@pytest.mark.parametrize(
    "unit",
    ["L17-2021", "L22", "LP2", "air-heater-A", "main-condenser-tsat", "first-effect", "evaporator-normal"],
)
def test_the_measured_ua_falls_by_what_was_planted(unit, field_data):
    sound, fouled = (catalogue.case(name, field_data) for name in (f"stretch/{unit}", f"planted/{unit}/step"))
    late = fouled.time >= fouled.answer[-1].start
    for tag, values in sound.block.values.items():
        kept = ~late if tag.endswith("t_out") or tag == "duty" else slice(None)
        np.testing.assert_array_equal(fouled.block.values[tag][kept], values[kept])
    rows = late & (np.cumsum(late) <= 1000)
    error = np.abs(ua_ratio(sound, fouled, rows) - fouled.truth[rows])
    assert np.isfinite(error).sum() > 30 and np.nanmedian(error) < 0.01
    assert np.nanmedian(fouled.truth[late]) == pytest.approx(0.7, abs=0.06)


@pytest.mark.parametrize("plant", [planting.OUTLET_HELD, planting.DUTY_IMPOSED])
@pytest.mark.parametrize("name", [PLAIN, STEAM])
def test_a_plant_that_makes_up_for_its_deposit_passes_the_same_heat_with_less_ua(name, plant):
    sound = catalogue.case(name)
    fouled = planting.with_deposit(sound, planting.DEPOSITS["fast"], plant)
    rows = sound.running & (sound.time > sound.time[-1] - 5 * DAY)
    before, after = (Streams(one.exchanger, one.block) for one in (sound, fouled))
    assert np.median(after.duty[rows] / before.duty[rows]) == pytest.approx(1, abs=0.005)
    assert np.median(after.drive[rows] / before.drive[rows]) > 1.1
    # The rest is the clean film's own response to the new temperature.
    assert np.nanmedian(ua_ratio(sound, fouled, rows) / fouled.truth[rows]) == pytest.approx(1, abs=0.04)


def test_in_a_total_loss_the_streams_leave_as_they_came():
    sound = catalogue.case(PLAIN)
    lost = planting.with_upset(sound, *sound.time[[2000, 3000]], left=0.0)
    rows = np.flatnonzero(sound.running[2000:3000]) + 2000
    for change in Streams(lost.exchanger, lost.block).change.values():
        assert np.median(np.abs(change[rows])) < 0.05


def test_no_test_imports_a_benchmark():
    """Benchmarks use the tests' support, so the other direction would be a circle."""
    sources = {path: path.read_text(encoding="utf-8") for path in Path(__file__).parents[1].rglob("*.py")}
    assert not [path for path, text in sources.items() if re.search(r"^(from|import) benchmarks", text, re.M)]
