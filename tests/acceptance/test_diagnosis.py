"""Alarms against what the simulator planted: a sample of benchmarks/diagnosis.py."""

from dataclasses import replace

import pytest

from tests.support.trials import faults
from tests.support.trials.diagnosis import fault_trial, fouling_trial, healthy_trial, shifts_trial
from tests.support.trials.watching import Setup
from twin.simulator.instruments import INSTRUMENTS

PLANTED = {each.name: each for each in faults.PLANTED}
YEARS = [
    (Setup("steam", "geometry", "few"), 0),
    (Setup("steam", "calibrated", "many"), 3),
    (Setup("steam", "bare", "few", 3600), 1),
    (Setup("steam-open", "history", "few"), 2),
    (Setup("water", "geometry", "many", 3600), 1),
    (Setup("water", "bare", "few"), 2),
]


@pytest.mark.parametrize(("setup", "seed"), YEARS, ids=str)
def test_a_healthy_year_raises_nothing(setup, seed):
    said = healthy_trial(setup, seed)
    assert not said.wrong, said.journal


@pytest.mark.parametrize("setup", [Setup("water", "geometry", "many"), faults.STEAM_SLOW], ids=str)
def test_six_times_the_noise_raises_nothing_and_hides_no_fault(setup, monkeypatch):
    for tag, instrument in INSTRUMENTS.items():
        monkeypatch.setitem(INSTRUMENTS, tag, replace(instrument, noise=6 * instrument.noise))
    said = healthy_trial(setup, seed=1)
    assert not said.wrong, said.journal
    found = fault_trial(PLANTED["shift"], replace(setup, period=60), seed=1)
    assert found.named and not found.called_fouling and not found.wrong, found.journal


@pytest.mark.parametrize("setup", [faults.STEAM_FEW, faults.STEAM_MANY, faults.WATER_FEW], ids=str)
def test_healthy_starts_and_steps_raise_nothing(setup):
    said = shifts_trial(setup, seed=0)
    assert not said.wrong, said.journal


@pytest.mark.parametrize(("setup", "seed"), YEARS, ids=str)
def test_fouling_is_flagged_in_time_and_once_a_cycle(setup, seed):
    cycles = fouling_trial(setup, seed)
    assert cycles.passed, f"at true cleanliness {cycles.flagged_at}\n{cycles.journal}"


@pytest.mark.parametrize(
    ("name", "setup"),
    [
        ("air", faults.STEAM_FEW),
        ("air", faults.STEAM_BARE),
        ("air", faults.STEAM_MANY),
        ("stall", faults.STEAM_FEW),
        ("hunting", faults.STEAM_FEW),
        ("hunting", faults.WATER_HELD),
        ("detuned", faults.STEAM_MANY),
        ("restless", faults.STEAM_FEW),
        ("restless", faults.WATER_FEW),
    ],
    ids=str,
)
def test_a_quick_fault_is_raised_within_half_an_hour_and_not_as_fouling(name, setup):
    found = fault_trial(PLANTED[name], setup, seed=0)
    assert found.delay <= 1800, found.journal
    assert found.named and not found.called_fouling and not found.wrong, found.journal


@pytest.mark.parametrize(
    ("name", "period", "seed"),
    [("detuned", 15, 0), ("detuned", 15, 1), ("detuned", 30, 2), ("hunting", 60, 1)],
)
def test_a_wide_swing_too_quick_for_the_rows_is_hunting_with_a_rough_period(name, period, seed):
    found = fault_trial(PLANTED[name], Setup("steam", "bare", "few", period), seed)
    assert found.reported == ["oscillation"] and found.delay <= 1800, found.journal
    assert "the period is only rough" in found.journal


@pytest.mark.parametrize(
    ("name", "setup"),
    [
        *((name, faults.STEAM_SLOW) for name in ("slow-air", "flooding", "stall", "supply", "trap", "leak")),
        *((name, faults.WATER_MANY) for name in ("bypass", "shift", "frozen", "dead")),
    ],
    ids=str,
)
def test_the_cause_is_named_where_the_tags_can_tell_it(name, setup):
    found = fault_trial(PLANTED[name], setup, seed=0)
    assert found.named and not found.called_fouling and not found.wrong, found.journal


def test_a_drifting_water_meter_is_an_imbalance_and_no_deposit():
    found = fault_trial(PLANTED["drift"], faults.STEAM_SLOW, seed=0)
    assert found.reported == ["heat_balance"], found.journal
