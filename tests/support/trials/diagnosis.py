"""Trials of what the monitor reports when nothing, a deposit or a fault is planted."""

from dataclasses import dataclass, replace

import numpy as np

from tests.support.trials.accuracy import LAWS
from tests.support.trials.faults import Planted
from tests.support.trials.watching import Setup, watch
from twin.arrays import DAY, HOUR
from twin.monitor.records import Event
from twin.simulator.conditions import Load
from twin.simulator.faults import Fouling
from twin.simulator.scenario import SLOWEST_DYNAMIC_PERIOD, Simulation

DEPOSIT_EVENTS = ("fouling", "efficiency_falling")
_CYCLE = 150 * DAY
_USUAL_LOAD = Load(level=0.9, steps=0.12, daily=0.05, seasonal=3.0)

YEAR_SETUPS = [
    Setup("steam", "geometry", "few"),
    Setup("steam", "geometry", "many", 3600),
    Setup("steam", "calibrated", "many", 120),
    Setup("steam", "datasheet", "few"),
    Setup("steam", "history", "few"),
    Setup("steam", "bare", "many"),
    Setup("steam-open", "geometry", "few"),
    Setup("steam-open", "bare", "few", 3600),
    Setup("water", "geometry", "many"),
    Setup("water", "calibrated", "few"),
    Setup("water", "history", "many", 120),
    Setup("water", "bare", "few", 3600),
    Setup("water-controlled", "bare", "many"),
]


def label(event: Event) -> str:
    detail = event.cause if event.event in ("capacity_loss", "limit") else event.tag
    return f"{event.event}: {detail}" if detail else event.event


@dataclass
class Said:
    """What was raised that should not have been, and everything that was said."""

    wrong: list[str]
    journal: str


def healthy_trial(setup: Setup, seed: int) -> Said:
    """A year with load steps, drift and seasons. Seeds take turns at nightly, weekend and long stops."""
    load = replace(_USUAL_LOAD, steps=0.2, drift=-0.25, seasonal=5.0, stops=((200 * DAY, 221 * DAY),))
    load = replace(load, shift=(6, 22) if seed % 2 else None, weekends_off=seed % 4 >= 2)
    scenario = setup.scenario(seed, load=load)
    seen = watch(scenario, scenario.run(365 * DAY, setup.period), setup.knowledge)
    return Said([label(each) for each in seen.events if each.change != "cleared"], seen.journal())


def shifts_trial(setup: Setup, seed: int) -> Said:
    """After a learning week, half a day of fast rows: load steps, a short stop and a start from cold."""
    stops = ((8 * DAY - 6 * HOUR, 8 * DAY + HOUR), (8 * DAY + 6 * HOUR, 8 * DAY + 6.3 * HOUR))
    scenario = setup.scenario(seed, load=replace(_USUAL_LOAD, steps=0.25, step_every=1800, stops=stops))
    simulation = Simulation(scenario)
    run = simulation.run(8 * DAY, 120) + simulation.run(8.5 * DAY, setup.period)
    seen = watch(scenario, run, setup.knowledge)
    return Said([label(each) for each in seen.events if each.change != "cleared"], seen.journal())


@dataclass
class Cycles(Said):
    alarms: list[int]  # `fouling` raised, in each cycle
    flagged_at: list[float]  # the true cleanliness at the first of them; NaN for none
    warned_at: list[float]  # the same for either event that speaks of a deposit
    cleanings: int  # detected within two days of the true one

    @property
    def passed(self) -> bool:
        in_time = all(cleanliness > 0.75 for cleanliness in self.flagged_at)
        return in_time and self.alarms == [1, 1] and self.cleanings == 1 and not self.wrong


def fouling_trial(setup: Setup, seed: int) -> Cycles:
    """Two cycles that each take about a third of k, with an unrecorded, incomplete cleaning between."""
    load = replace(_USUAL_LOAD, drift=-0.15, weekends_off=seed % 2 == 1, stops=((_CYCLE - DAY, _CYCLE),))
    running = float(load.running_time(np.array([_CYCLE]))[0])
    fouling = Fouling(
        LAWS[seed % 3], 2e-4, running - 10 * DAY, 10 * DAY, cleanings=(_CYCLE - HOUR,), left=0.1
    )
    scenario = setup.scenario(seed, load=load, fouling=fouling)
    seen = watch(scenario, scenario.run(2 * _CYCLE, setup.period), setup.knowledge)
    known = np.isfinite(seen.run.truth["cleanliness"])

    def in_cycle(cycle: int, *kinds: str) -> list[float]:
        times = [each.time for each in seen.raised(*kinds) if seen.when(each) // _CYCLE == cycle]
        return np.interp(times, seen.run.time[known], seen.run.truth["cleanliness"][known]).tolist()

    noted = [each for each in seen.events if each.event == "cleaning"]
    timely = [each for each in noted if abs(each.details["cleaned_at"] - seen.start - _CYCLE) <= 2 * DAY]
    return Cycles(
        wrong=[label(each) for each in seen.raised() if each.event not in DEPOSIT_EVENTS]
        + ["cleaning"] * (len(noted) - len(timely)),
        journal=seen.journal(),
        alarms=[len(in_cycle(cycle, "fouling")) for cycle in (0, 1)],
        flagged_at=[[*in_cycle(cycle, "fouling"), np.nan][0] for cycle in (0, 1)],
        warned_at=[[*in_cycle(cycle, *DEPOSIT_EVENTS), np.nan][0] for cycle in (0, 1)],
        cleanings=len(timely),
    )


@dataclass
class Finding(Said):
    reported: list[str]  # raised after the fault came
    delay: float  # until the first of them; NaN for none
    named: bool  # one of them gives the planted cause, at least as a possibility

    @property
    def called_fouling(self) -> bool:
        return any(each in DEPOSIT_EVENTS for each in self.reported)


def fault_trial(planted: Planted, setup: Setup, seed: int) -> Finding:
    """A fault on a lightly fouled unit, some time in its third week, watched for three days or more."""
    at = (15 + 4 * np.random.default_rng(seed).random()) * DAY // HOUR * HOUR + 437
    load = replace(_USUAL_LOAD, restless=planted.restless)
    fouling = Fouling(rf=6e-5, induction=10 * DAY)
    scenario = setup.scenario(seed, load=load, fouling=fouling, faults=(planted.at(at),))
    simulation, slow = Simulation(scenario), max(setup.period, 120)
    if setup.period > SLOWEST_DYNAMIC_PERIOD:
        run = simulation.run(at + planted.watched_for, setup.period)
    else:
        run = simulation.run(at - 2 * HOUR, slow) + simulation.run(at + 2 * HOUR, setup.period)
        if not planted.needs_fast_rows:
            run += simulation.run(at + planted.watched_for, slow)
    seen = watch(scenario, run, setup.knowledge)
    after = [each for each in seen.raised() if seen.when(each) >= at]
    return Finding(
        wrong=[label(each) for each in seen.raised() if seen.when(each) < at],
        journal=f"  day {at / DAY:8.3f} planted\n{seen.journal()}",
        reported=list(dict.fromkeys(map(label, after))),
        delay=seen.when(after[0]) - at if after else np.nan,
        named=any(map(planted.is_named_by, after)) if planted.words else not after,
    )
