"""Rf and the dynamic twin against the simulator's truth: a sample of benchmarks/accuracy.py."""

import pytest

from tests.support.trials.accuracy import BAND_UNDER, RF_WITHIN, TWIN_WITHIN, rf_trial, twin_trial
from tests.support.trials.watching import Setup


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize(
    "setup",
    [
        Setup("steam", "calibrated", "few"),
        Setup("steam", "calibrated", "many", 3600),
        Setup("steam", "history", "few"),
        Setup("steam-open", "calibrated", "few"),
        Setup("water", "calibrated", "few"),
    ],
    ids=str,
)
def test_daily_rf_is_near_the_truth_while_the_load_drifts(setup, seed):
    score = rf_trial(setup, seed)
    assert score.worst <= RF_WITHIN
    assert score.held >= 0.9
    assert score.band < BAND_UNDER


@pytest.mark.parametrize("unit", ["steam", "water"])
@pytest.mark.parametrize("knowledge", ["geometry", "datasheet", "history"])
def test_the_band_of_a_weaker_reference_holds_the_truth(unit, knowledge):
    assert rf_trial(Setup(unit, knowledge, period=3600), seed=2).held >= 0.9


@pytest.mark.parametrize(
    "setup",
    [
        Setup("steam", "geometry", "few", 1),
        Setup("steam", "history", "few", 5),
        Setup("steam-open", "calibrated", "few", 5),
        Setup("water", "calibrated", "many", 5),
        Setup("water", "bare", "many", 15),
    ],
    ids=str,
)
def test_the_twin_follows_a_moving_outlet(setup):
    score = twin_trial(setup, seed=0)
    assert score.given >= 0.95
    assert score.rms <= TWIN_WITHIN < score.still_rms
