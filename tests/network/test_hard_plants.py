"""Three plants that were simulated without our simulator, each with two years of hourly rows and a truth."""

from functools import cache

import pandas as pd
import pytest

from tests.support.trains import NOT_OF_A_DEPOSIT, daily_errors
from twin.config.loader import load_plant
from twin.history.replay import Wishes, replay

PLANTS = ("three-coolers", "crude-train", "crude-train-healthy")
TRUE_SAVING_EUR = 1.69e6  # of the schedule of crude-train, as the plants' README gives it
READS_TOO_CLEAN = pytest.mark.xfail(
    strict=True, reason="E3 reads 3 points too clean on average, and its band holds on 89.5 % of days"
)


@pytest.fixture(scope="module")
def replayed(field_data, tmp_path_factory):
    """Returns a function that gives a plant's summary, its results and its errors by unit and day."""

    @cache
    def run(name):
        folder, out = field_data.parent / "hard-plants" / name, tmp_path_factory.mktemp(name)
        wishes = Wishes("parquet", report=False, processes=1)
        summary = replay(load_plant(folder / "plant.yaml"), [folder / "history.csv.gz"], out, wishes)
        results = pd.read_parquet(out / "results.parquet")
        return summary, results, daily_errors(results, pd.read_csv(folder / "truth.csv.gz"))

    return run


@pytest.mark.parametrize("name", PLANTS)
def test_no_instrument_is_blamed_and_every_running_unit_is_rated(replayed, name):
    summary, results, _ = replayed(name)
    assert [event.message for event in summary.events if event.event in NOT_OF_A_DEPOSIT] == []
    assert [plan["reconciliation"]["suspects"] for plan in summary.networks.values()] == [[]]
    running = results[results["state"] != "stopped"]
    assert running["ua_w_k"].notna().groupby(running["exchanger"], observed=True).mean().min() > 0.999


@pytest.mark.parametrize("name", PLANTS)
def test_no_cleaning_is_found_but_those_recorded(replayed, name):
    assert [event.message for event in replayed(name)[0].events if event.cause == "detected"] == []


def test_the_healthy_train_raises_nothing_and_loses_no_money(replayed):
    summary, results, _ = replayed("crude-train-healthy")
    assert [event.message for event in summary.events if event.change == "raised"] == []
    plan, last_month = summary.networks["preheat"], results[results["exchanger"] == "E4"].tail(720)
    assert plan["cost_per_day"] == 0
    assert plan["outlet_c"] == pytest.approx(last_month["cold_t_out_c"].mean(), abs=0.5)


@pytest.mark.parametrize("name", [PLANTS[0], pytest.param(PLANTS[1], marks=READS_TOO_CLEAN), PLANTS[2]])
def test_each_units_band_holds_on_nine_days_of_ten(replayed, name):
    assert replayed(name)[2].groupby("exchanger")["holds"].mean().min() > 0.9


def test_the_schedules_saving_is_true_and_every_unit_is_scheduled_or_named(replayed):
    plan = replayed("crude-train")[0].networks["preheat"]
    assert plan["schedule"]["saving"] == pytest.approx(TRUE_SAVING_EUR, rel=0.15)
    assert {"E2", "E3", "E4"} <= set(plan["schedule"]["scheduled"])
    assert "E1" in [*plan["schedule"]["scheduled"], *plan["left_out"]]
