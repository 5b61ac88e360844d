"""A verdict says its label once, and a standing alarm's words agree with the figure that it shows today."""

import numpy as np
import pytest

from tests.assessment.test_verdict import alarm, at
from tests.support.plants import plant_from
from twin.assessment.present import present_message
from twin.assessment.verdict import Facts, judge
from twin.display import Display
from twin.messages import from_json, say, sentences, to_json
from twin.monitor.alarms.causes import Sign, explain
from twin.monitor.evidence import claim

PLANT = "{version: 1, exchangers: {E-1: {tags: {cold.t_out: {column: TT-104, unit: degC}}}}}"


def test_beside_its_badge_a_verdict_does_not_say_fouled_again():
    verdict = judge(Facts(at(0.7, 0.03), [alarm("fouling")]))
    assert (verdict.label, verdict.beside_label) == ("Fouled", "70 ± 3 % of clean (limit 80 %).")
    assert verdict.sentence == "Fouled: 70 ± 3 % of clean (limit 80 %)."


def test_beside_another_alarms_badge_the_surface_keeps_its_words():
    verdict = judge(Facts(at(0.9, 0.03), [alarm("oscillation")]))
    assert verdict.label == "Loop hunting"
    assert "Within its limit: 90 ± 3 %" in verdict.beside_label


@pytest.mark.parametrize("kind", ["fouled.gradually", "fouled.from_the_start"])
def test_a_fouling_alarm_says_when_its_figure_is_back_above_the_limit(kind):
    raised = sentences(claim(at(0.7, 0.03)), say(kind, limit=0.8))
    stored = from_json(str(raised), to_json(raised))
    assert present_message("fouling", stored, at(0.7, 0.03), None) == raised
    back = present_message("fouling", stored, at(0.83, 0.03), None)
    assert back.startswith("Cleanliness is 83 %")
    assert "back above" in back and "is below" not in back


def test_a_standing_alarm_dates_the_fall_that_raised_it():
    raised = sentences(say("loss.step", fall=0.3), claim(at(0.7, 0.03)))
    assert present_message("capacity_loss", raised, at(0.95, 0.03), None) == (
        "When this was raised, k had fallen by 30 % in a step, too quickly for a deposit. "
        "Cleanliness is 95 % ± 3 points."
    )


def test_a_witness_gives_a_temperature_and_a_difference_each_in_the_readers_units():
    shows = np.array([True])
    found = [
        Sign("air", shows, np.array([5.0]), "sign.cool_vapour"),
        Sign("air", shows, np.array([60.0]), "sign.cool_vent"),
    ]
    _, why = explain(None, found, 0, sensors_agree=True)
    shown = Display.of(plant_from(PLANT), "us").text(why, "E-1")
    assert "vapour 9.0 °F below saturation, and vent down at 140 °F." in shown
