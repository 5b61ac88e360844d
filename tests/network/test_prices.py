"""Prices and the schedule of a simulated train whose oils thicken as they cool, against its truth."""

from dataclasses import replace

import numpy as np
import pytest

from tests.support.trains import bank_keys, times_of, write_train
from twin.arrays import DAY, HOUR
from twin.config.loader import load_plant
from twin.history.replay import Wishes, replay
from twin.simulator.train import Outage, changing_crude_train, cooler_bank

DAYS = 240


def replayed(folder, train, time, keys=None, readings=None):
    plant, export = write_train(folder, train, time, readings, keys)
    return replay(load_plant(plant), [export], folder, Wishes("parquet", report=False, processes=1))


@pytest.fixture(scope="module", params=[(0, False), (1, True)], ids=["bypassed", "shut"])
def priced(request, tmp_path_factory):
    """One crude throughout, so that an error in a saving is the prices' and not the estimate's."""
    seed, shut = request.param
    outage = Outage("E-3", 100 * DAY, 104 * DAY, shut)
    train = replace(changing_crude_train(seed), blends=None, outages=(outage,))
    keys, time = train.plant_keys(), times_of(train, DAYS, 4 * HOUR)
    del keys["exchangers"]["E-2"]["economics"]["cleaning_cost"]
    return train, time, replayed(tmp_path_factory.mktemp("prices"), train, time, keys).networks["preheat"]


def test_savings_allow_for_the_k_of_the_other_units(priced):
    """With each k held fixed, the saving of E-4 is up to 40 % too high."""
    train, time, plan = priced
    for name in ("E-2", "E-3", "E-4"):
        true = train.saving(name, time[-180:], time[-1])
        assert plan["units"][name]["saving_w"] == pytest.approx(true, rel=0.1), name


@pytest.mark.parametrize("name", ["E-2", "E-3", "E-4"])
def test_a_cleaning_loses_the_heat_that_the_last_one_in_that_split_did(priced, name):
    train, time, plan = priced
    frozen, month = train.at(time[-1]), time[-180:]
    out = replace(frozen, outages=(Outage(name, 0.0, np.inf, train.outages[0].shut),))
    now, then = frozen.state(month)["product"], out.state(month)["product"]
    true = np.mean(now["capacity"] * (now["t_out"] - then["t_out"]))
    assert plan["units"][name]["bypass_loss_w"] == pytest.approx(true, rel=0.1)


def test_every_unit_is_scheduled_or_named_with_the_reason(priced):
    train, _, plan = priced
    assert sorted([*plan["schedule"]["scheduled"], *plan["left_out"]]) == sorted(train.units)
    assert "Not scheduled: E-2. It has no economics.cleaning_cost." in plan["notes"]


def test_the_plan_names_units_that_run_unrated_and_the_one_that_is_stopped(tmp_path):
    dead = ("hot.t_in", "cold.t_in", "hot.t_out", "cold.t_out")
    bank = replace(cooler_bank(), outages=(Outage("A", 12 * DAY, np.inf, True, dead),))
    plan = replayed(tmp_path, bank, times_of(bank, 40, 4 * HOUR), bank_keys(bank)).networks["preheat"]
    assert plan["notes"][0].startswith(
        "B runs, but has not been rated since 13 Jan 2026: the readings do not"
    )
    assert plan["left_out"]["A"] == "It is stopped."
    assert plan["left_out"].keys() == {"A", "B", "C"}
