"""A simulated train as a user would have it: a plant file and an export."""

import json

import numpy as np
import pandas as pd

from twin.arrays import DAY, HOUR
from twin.simulator.plant_file import as_yaml

NOT_OF_A_DEPOSIT = ("sensor_fault", "heat_balance", "capacity_loss", "transient_deviation")


def times_of(train, days, step=HOUR):
    return train.start + np.arange(0, days * DAY, step)


def bank_keys(bank, **split):
    """The plant file of `cooler_bank`, with the process stream as the product and its shares stated."""
    keys = bank.plant_keys()
    network = keys["networks"]["preheat"]
    network["product"] = "process"
    network["streams"]["process"][0] |= {"shares": ["30 %", "30 %", "40 %"], **split}
    return keys


def write_train(folder, train, time, readings=None, keys=None):
    """Returns the plant file and the export."""
    readings = readings or train.readings(time)
    columns = {f"{unit}.{tag}": values for unit, own in readings.items() for tag, values in own.items()}
    pd.DataFrame({"time": pd.to_datetime(time, unit="s", utc=True), **columns}).to_csv(
        folder / "export.csv", index=False
    )
    (folder / "plant.yaml").write_text(as_yaml({"version": 1, **(keys or train.plant_keys())}))
    return folder / "plant.yaml", folder / "export.csv"


def daily_errors(results, truth):
    """By `exchanger` and `day`: the error against `true_cleanliness`, and whether the band holds it."""
    days = results.assign(
        day=results["time"].dt.strftime("%Y-%m-%d"), exchanger=results["exchanger"].astype(str)
    )
    days = days.groupby(["exchanger", "day"])[["cleanliness_trend", "cleanliness_trend_u95"]].mean()
    days = days.reset_index().merge(truth).dropna()
    error = days["cleanliness_trend"] - days["true_cleanliness"]
    return days.assign(error=error, holds=error.abs() <= days["cleanliness_trend_u95"])


def errors_of(train, time, out):
    """By unit, a replay's largest error in a day's cleanliness, and the relative error in each saving."""
    results, truth = pd.read_parquet(out / "results.parquet"), train.state(time)
    plans = json.loads((out / "summary.json").read_text())["exchangers"]
    cleanliness, saving = {}, {}
    for name, unit in train.units.items():
        error = results[results["exchanger"] == name]["cleanliness_trend"] - truth[name]["cleanliness"]
        daily = error.groupby((time - train.start) // DAY).mean()
        assert daily[10:].notna().all(), name
        cleanliness[name] = daily.abs().max()
        if unit.rf_per_year:
            true = train.saving(name, time[time > time[-1] - 30 * DAY], time[-1]) * 24 * 30e-6
            saving[name] = abs(plans[name]["plan"]["cost_per_day"] / true - 1)
    return cleanliness, saving
