import math
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from twin.assessment.assessment import assess
from twin.assessment.limit import limit_at
from twin.assessment.verdict import Facts, judge
from twin.config.monitoring import Alarms
from twin.monitor.evidence import claim
from twin.monitor.records import STATES, Event


def at(cleanliness, band):
    return {"cleanliness_trend": cleanliness, "cleanliness_u95": band}


def alarm(event, priority="medium", cause="", tag=""):
    return Event(0.0, "E", event, "raised", priority, cause, tag)


@pytest.mark.parametrize(
    ("cleanliness", "band", "level", "words"),
    [
        (0.99, 0.03, "ok", "no measurable loss: 99 ± 3 %"),
        (0.90, 0.03, "ok", "Within its limit: 90 ± 3 % of clean (limit 80 %)"),
        (0.82, 0.05, "watch", "Near its limit: 82 ± 5 % of clean (limit 80 %)"),
        (0.78, 0.05, "watch", "It could be on either side"),
        (0.70, 0.04, "watch", "too early to say whether a deposit is the cause"),
        (0.75, 0.30, "unknown", "Cannot tell, because 75 ± 30 % of clean could be clean or fouled"),
        (0.95, 0.20, "unknown", "Cannot tell, because"),
        (1.20, 0.05, "ok", "Its reference is too low, or an instrument reads off"),
        (0.95, math.nan, "unknown", "the error of its 95 % of clean is not known"),
    ],
)
def test_without_an_alarm_it_claims_only_what_the_band_allows(cleanliness, band, level, words):
    verdict = judge(Facts(at(cleanliness, band)))
    assert verdict.level == level
    assert words in verdict.sentence


def test_a_deposit_and_a_quick_loss_of_the_same_size_read_differently():
    deposit = judge(Facts(at(0.7, 0.03), [alarm("fouling")], plan={"clean_on": "2026-03-05"}))
    quick = judge(
        Facts(at(0.7, 0.03), [alarm("capacity_loss", cause="air")], plan={"clean_on": "2026-03-05"})
    )
    assert deposit.sentence == "Fouled: 70 ± 3 % of clean (limit 80 %). Clean it on 5 Mar 2026."
    assert "does not look like a deposit" in quick.sentence
    assert "air" in quick.sentence
    assert "Clean it" not in quick.sentence


def test_it_says_when_the_reference_is_still_being_learned():
    verdict = judge(Facts(at(1.0, 0.02), note="learning the clean reference"))
    assert (verdict.level, verdict.label) == ("unknown", "Learning")
    assert "100" not in verdict.sentence


def test_a_failed_sensor_is_named_as_the_reason():
    verdict = judge(Facts({}, [alarm("sensor_fault", tag="cold.t_out")], "invalid"))
    assert verdict.sentence == "Cannot tell, because the reading of cold.t_out is faulty."
    assert verdict.level == "watch"


def test_a_clean_unit_with_a_hunting_loop_still_needs_attention():
    verdict = judge(Facts(at(1.0, 0.02), [alarm("oscillation")]))
    assert (verdict.level, verdict.label) == ("watch", "Loop hunting")
    assert verdict.sentence.startswith("Alarm: the control loop is hunting. It shows no measurable loss")


@pytest.mark.parametrize("state", ["stale", "no_data", "invalid"])
def test_an_old_good_estimate_does_not_vouch_for_the_present(state):
    verdict = judge(Facts(at(1.0, 0.02), state=state, rated_on="3 Jan 2026"))
    assert verdict.level == "unknown"
    assert verdict.sentence.startswith("Cannot tell now, because")
    assert "when last rated on 3 Jan 2026" in verdict.sentence


def test_a_stopped_unit_keeps_its_verdict():
    assert judge(Facts(at(1.0, 0.02), state="stopped")).level == "ok"


def test_a_limit_on_rf_is_stated_as_the_cleanliness_that_it_means():
    alarms = Alarms(rf="0.25 m2*K/kW")  # with a clean k of 2000, that adds half of the clean resistance
    through_a_stop = {"cleanliness_trend": 1 / 1.2, "rf_trend_m2k_w": 1e-4}
    assert limit_at(alarms, {"k_clean_w_m2k": 2000.0}) == pytest.approx(1 / 1.5)
    assert limit_at(alarms, through_a_stop) == pytest.approx(1 / 1.5)


def test_a_unit_whose_control_holds_its_duty_is_not_said_to_lose_heat():
    values = at(0.7, 0.03) | {"cleanliness": 0.7, "duty_w": 4e5, "lost_duty_w": 1e5}
    fouling = replace(alarm("fouling"), message=claim(values))
    plan = {"reason": "", "notes": ["It needs more steam."], "held": {"still": True}}
    held, free = (assess(Facts(values, [fouling], plan=each)) for each in (plan, plan | {"held": None}))
    assert (held.verdict.evidence, held.standing[0].message) == (
        "It needs more steam.",
        "Cleanliness is 70 % ± 3 points.",
    )
    assert "500 kW when clean" in free.verdict.evidence


EVENTS = "fouling capacity_loss efficiency_falling cleaning_due oscillation limit sensor_fault heat_balance"
numbers = st.floats(0, 3) | st.just(math.nan)


@given(numbers, numbers, st.lists(st.sampled_from(EVENTS.split())), st.sampled_from(STATES))
def test_it_is_always_short_and_normal_only_when_the_whole_band_is(cleanliness, band, events, state):
    verdict = judge(Facts(at(cleanliness, band), [alarm(event) for event in events], state))
    assert 1 <= verdict.sentence.count(".") <= 4
    assert "nan" not in verdict.sentence.split()
    assert "–" not in verdict.sentence
    if verdict.level == "ok":
        assert not events
        assert cleanliness - band >= 0.8
