"""Trials of the monitor's Rf and its dynamic twin against the simulator's truth."""

from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
import pandas as pd

from tests.support.trials.watching import Setup, watch
from twin.arrays import DAY, HOUR, Array
from twin.simulator.conditions import Load
from twin.simulator.faults import Fouling
from twin.simulator.scenario import Simulation

RF_WITHIN = 2e-5
BAND_UNDER = 6e-5
TWIN_WITHIN = 0.5
LAWS = ("linear", "asymptotic", "accelerating")
_JUDGED_FROM = 10 * DAY  # the reference has had its first week
_CLEAN_PERIOD = 3 * HOUR
_MOVING = 0.01  # K/s

RF_SETUPS = [
    Setup("steam", "calibrated", "few", 60),
    Setup("steam", "calibrated", "few", 600),
    Setup("steam", "calibrated", "few", 3600),
    Setup("steam", "calibrated", "many"),
    Setup("steam", "history", "few"),
    Setup("steam", "history", "many"),
    Setup("steam", "datasheet"),
    Setup("steam", "geometry"),
    Setup("steam-open", "calibrated"),
    Setup("steam-open", "history"),
    Setup("water", "calibrated", "few"),
    Setup("water", "calibrated", "many"),
    Setup("water", "history", "few"),
    Setup("water", "history", "many", 3600),
    Setup("water", "datasheet"),
    Setup("water", "geometry", "many"),
    Setup("water-controlled", "calibrated", "many"),
    Setup("water-controlled", "history", "few"),
]
TWIN_SETUPS = [
    Setup(unit, knowledge, tags, period)
    for unit, tags in (("steam", "few"), ("steam-open", "few"), ("water", "many"))
    for knowledge, period in (
        ("geometry", 1),
        ("calibrated", 5),
        ("history", 1),
        ("history", 5),
        ("bare", 15),
    )
]


@dataclass
class RfScore:
    daily_errors: Array  # of the median of each day's steady rows; NaN for a day with none
    held: float  # the share of steady rows whose band holds the truth
    band: float  # its median half-width

    @property
    def worst(self) -> float:
        return float(np.max(np.abs(self.daily_errors)))


def rf_trial(setup: Setup, seed: int) -> RfScore:
    """Six months of fouling while the flow drifts by 40 %: down on even seeds, up on odd ones."""
    level, drift = (1.05, -0.4) if seed % 2 == 0 else (0.72, 0.4)
    load = Load(level=level, drift=drift, steps=0.08, daily=0.04, seasonal=3.0)
    scenario = setup.scenario(seed, load=load, fouling=Fouling(LAWS[seed % 3], induction=10 * DAY))
    seen = watch(scenario, scenario.run(182 * DAY - 1, setup.period), setup.knowledge)
    values = seen.results.values
    rows = pd.DataFrame({"error": values["rf_m2k_w"] - seen.run.truth["rf"], "band": values["rf_u95_m2k_w"]})
    rows = rows.where(pd.Series(seen.state("steady")), axis=0)
    judged = seen.elapsed >= _JUDGED_FROM
    daily = rows.error[judged].groupby(seen.elapsed[judged] // DAY).median()
    rows = rows[judged].dropna()
    return RfScore(daily.to_numpy(), (rows.error.abs() <= rows.band).mean(), rows.band.median())


@dataclass
class TwinScore:
    rms: float  # K, twin against the measured outlet, while that moves
    still_rms: float  # the same for a "twin" that repeats the outlet's median
    given: float  # the share of those rows for which there is a twin


def twin_trial(setup: Setup, seed: int) -> TwinScore:
    """A clean period of three hours with load steps, then two more hours of other steps."""
    scenario = setup.scenario(seed, load=Load(level=0.9, steps=0.25, step_every=600))
    run = Simulation(scenario).run(_CLEAN_PERIOD + 2 * HOUR, setup.period)
    ends = [datetime.fromtimestamp(scenario.start + at, UTC).isoformat() for at in (0, _CLEAN_PERIOD)]
    clean = {} if setup.knowledge == "geometry" else {"clean": {"start": ends[0], "end": ends[1]}}
    seen = watch(scenario, run, setup.knowledge, **clean)
    measured = run.values["cold.t_out"]
    moving = np.abs(np.gradient(run.truth["cold.t_out"], run.time)) > _MOVING
    moving &= seen.elapsed > _CLEAN_PERIOD + 600
    errors = (seen.results.values["cold_t_out_twin_c"] - measured)[moving]
    given = np.isfinite(errors)
    rms = float(np.sqrt(np.mean(errors[given] ** 2))) if given.any() else np.nan
    return TwinScore(
        rms, float(np.sqrt(np.mean((measured[moving] - np.median(measured)) ** 2))), given.mean()
    )
