"""Simulated trains through a replay: how true each unit's cleanliness and saving are, and how long it takes.

python -m benchmarks.network [--trains 10] [--hard 6] [--units 25] [--days 365]
"""

import argparse
import json
import os
import time
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from tests.support.command import hxtwin
from tests.support.trains import NOT_OF_A_DEPOSIT, bank_keys, daily_errors, errors_of, times_of, write_train
from twin.arrays import DAY, HOUR
from twin.config.loader import load_plant
from twin.history.replay import Wishes, replay
from twin.network.alarms import KEY_PREFIX
from twin.simulator.train import Outage, Train, changing_crude_train, cooler_bank, crude_train, long_train


def accuracy(trains: int, folder: Path) -> None:
    worst, alarms = [], 0
    for seed in range(trains):
        train = crude_train(seed)
        plant, export = write_train(folder, train, times := times_of(train, 180))
        summary = replay(load_plant(plant), [export], folder, Wishes("parquet", report=False, processes=1))
        cleanliness, saving = errors_of(train, times, folder)
        worst.append((max(cleanliness.values()), max(saving.values())))
        alarms += sum(event.exchanger == "E-6" for event in summary.events)
    points, share = np.max(worst, axis=0)
    print(f"{trains} trains of 7 units, 180 days each")
    print(f"  largest error in cleanliness, any unit and day: {100 * points:.1f} points")
    print(f"  largest error in a fouling unit's saving: {100 * share:.1f} %")
    print(f"  events of the clean unit: {alarms}")


def _cleaned(train: Train, outages: list[Outage]) -> Train:
    """Return the train with these further outages, each of which ends in a cleaning."""
    units = {
        name: replace(unit, cleanings=(*unit.cleanings, *(one.end for one in outages if one.unit == name)))
        for name, unit in train.units.items()
    }
    return replace(train, units=units, outages=(*train.outages, *outages))


def _hard_plants(seed: int) -> dict[str, Train]:
    """A year of each kind. On odd seeds a parallel unit is shut for cleaning, and else bypassed."""
    outlets, shut = ("hot.t_out", "cold.t_out"), seed % 2 == 1
    bank = replace(cooler_bank(seed), outages=(Outage("C", 60 * DAY, 150 * DAY, True, outlets),))
    rates = {"A": 4e-4, "B": 1.5e-4, "C": 0.0}
    bank = replace(bank, units={n: replace(unit, rf_per_year=rates[n]) for n, unit in bank.units.items()})
    outages = [Outage("E-4", 170 * DAY, 175 * DAY), Outage("E-3", 230 * DAY, 235 * DAY, shut, outlets * shut)]
    return {
        "bank": _cleaned(bank, [Outage("A", 240 * DAY, 243 * DAY, shut, outlets)]),
        "crude": _cleaned(changing_crude_train(seed), outages),
        "healthy crude": _cleaned(changing_crude_train(seed, fouls=False), outages),
    }


def _true_saving(train: Train, now: float, schedule: dict) -> float:
    """Return what the schedule saves against never cleaning, in EUR, when it is followed in the simulator."""
    outages = [
        Outage(unit, one["start"] - train.start, one["end"] - train.start, train.outages[-1].shut)
        for one in schedule["cleanings"]
        for unit in one["units"]
    ]
    times = np.arange(now + 3 * HOUR, schedule["end"], 6 * HOUR)
    never, followed = (one.state(times)["product"] for one in (train, _cleaned(train, outages)))
    joules = 6 * HOUR * np.sum(never["capacity"] * (followed["t_out"] - never["t_out"]))
    return float(joules * 30 / 3.6e9 - sum(30 * train.units[one.unit].area for one in outages))


def hard(seeds: int, folder: Path) -> None:
    rows = []
    for seed in range(seeds):
        for kind, train in _hard_plants(seed).items():
            keys, times = bank_keys(train) if kind == "bank" else train.plant_keys(), times_of(train, 365)
            for name, unit in train.units.items():
                dates = pd.to_datetime(train.start + np.array(unit.cleanings), unit="s")
                keys["exchangers"][name] |= {"cleanings": [*dates.strftime("%Y-%m-%d")]} if len(dates) else {}
            plant, export = write_train(folder, train, times, keys=keys)
            summary = replay(
                load_plant(plant), [export], folder, Wishes("parquet", report=False, processes=1)
            )
            results, state = pd.read_parquet(folder / "results.parquet"), train.state(times)
            days = pd.to_datetime(times, unit="s").strftime("%Y-%m-%d")
            truth = pd.DataFrame({name: state[name]["cleanliness"] for name in train.units}, days)
            truth = truth.groupby(level=0).mean().stack().rename_axis(["day", "exchanger"])
            errors = daily_errors(results, truth.rename("true_cleanliness").reset_index())
            false = [
                event
                for event in summary.events
                if event.cause == "detected"
                or (event.change == "raised" and (event.event in NOT_OF_A_DEPOSIT or "healthy" in kind))
            ]
            schedule = summary.networks["preheat"]["schedule"]
            is_priced = kind == "crude" and schedule
            row = {
                "kind": kind,
                "seed": seed,
                "false events": len(false),
                "of the network": sum(event.key.startswith(KEY_PREFIX) for event in false),
                "rated": results[results["state"] != "stopped"]["ua_w_k"].notna().mean(),
                "band holds": errors["holds"].mean(),
                "rms error": np.sqrt((errors["error"] ** 2).mean()),
                "saving / true": schedule["saving"] / _true_saving(train, times[-1], schedule)
                if is_priced
                else np.nan,
                "not scheduled": ", ".join(summary.networks["preheat"]["left_out"]) if is_priced else "",
            }
            rows.append(row)
    print(pd.DataFrame(rows).sort_values(["kind", "seed"]).round(3).to_string(index=False, na_rep=""))


def speed(units: int, days: int, folder: Path) -> None:
    train = long_train(units)
    keys = train.plant_keys() | {"planning": {"simultaneous": 2}}
    plant, export = write_train(folder, train, times_of(train, days), keys=keys)
    began, before = time.perf_counter(), sum(os.times()[2:4])
    done = hxtwin("replay", plant, export, "--out", folder, timeout=1800)
    seconds, processor = time.perf_counter() - began, sum(os.times()[2:4]) - before
    assert done.returncode == 0, done.stderr
    schedule = json.loads((folder / "summary.json").read_text())["networks"]["preheat"]["schedule"]
    print(f"{units} units, {days} days of hourly rows: {seconds:.0f} s ({processor:.0f} s of processor time)")
    print(f"  {len(schedule['cleanings'])} cleanings scheduled for {len(schedule['scheduled'])} units")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("trains", 10), ("hard", 6), ("units", 25), ("days", 365)):
        parser.add_argument(f"--{name}", type=int, default=default)
    asked = parser.parse_args()
    with TemporaryDirectory() as scratch:
        if asked.trains:
            accuracy(asked.trains, Path(scratch))
        if asked.hard:
            hard(asked.hard, Path(scratch))
        if asked.units:
            speed(asked.units, asked.days, Path(scratch))
