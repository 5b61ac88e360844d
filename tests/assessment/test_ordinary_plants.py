"""What is said of controlled, cycling and poorly metered units, beyond the right alarms."""

import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.support.by_hand import unit_by_hand
from tests.support.ordinary import shared_record, through_engine
from tests.support.plants import plant_from
from tests.support.record import command, plant_in
from tests.support.simulated.kinds import simulate
from twin.arrays import DAY


def replayed(record, folder, days=np.inf):
    """The unit's summary, results and events, from the command."""
    (folder / "plant.yaml").write_text(record.text, encoding="utf-8")
    rows = pd.DataFrame(record.values, pd.to_datetime(record.time, unit="s", utc=True).rename("time"))
    rows[record.time < record.time[0] + days * DAY].to_parquet(folder / "rows.parquet")
    files = (folder / "plant.yaml", folder / "rows.parquet")
    command("replay", *files, "--out", folder, "--no-report", "--jobs", 1, "--format", "parquet")
    summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))["exchangers"]["X"]
    return summary, pd.read_parquet(folder / "results.parquet"), pd.read_csv(folder / "events.csv")


def with_keys(record, *lines):
    return replace(record, text=record.text + "".join(f"    {line}\n" for line in lines))


@pytest.mark.parametrize(
    ("tag", "gain", "shift"),
    [("cold.t_out", 1, -3), ("hot.t_out", 1, 4), ("hot.t_in", 1, -5), ("cold.flow", 0.8, 0)],
)
def test_with_two_meters_a_named_instruments_error_is_taken_out(tag, gain, shift, tmp_path):
    plant, (block, _) = plant_in(tmp_path), unit_by_hand(30)
    late = block.time >= block.time[0] + 20 * DAY
    block.values[tag][late] = block.values[tag][late] * gain + shift
    results, events = through_engine(plant.exchangers["A"], plant.site, block)
    assert [event.event for event in events] == ["heat_balance"]
    assert tag in events[0].message
    assert results["cleanliness_trend"][-7 * 24 :] == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("kind", ["bypass-control", "condensate-control"])
def test_an_undeclared_control_is_named_with_its_key_in_place_of_an_alarm(kind, field_data, tmp_path):
    record = shared_record(field_data.parent / "plants" / kind, fouling=False)
    text, count = re.subn(r"(, )?control: \w+,?", "", record.text)
    assert count == 1
    summary, results, events = replayed(replace(record, text=text), tmp_path, days=40)
    key = f"control: {kind.removesuffix('-control')}"
    assert events.empty
    assert key in results["note"].iloc[-1]
    assert key in json.dumps(summary)


def test_daily_cleaning_shows_the_loss_in_a_run_and_what_a_cleaning_restores(field_data, tmp_path):
    record = shared_record(field_data.parent / "plants" / "daily-cleaning", fouling=True)
    summary, _, events = replayed(record, tmp_path)
    runs = summary["plan"]["runs"]
    days = pd.Series(record.cleanliness).groupby(record.time // DAY)
    first, last = days.max().iloc[-7:].median(), days.min().iloc[-7:].median()
    assert runs["length_h"] == pytest.approx(8, abs=1)
    assert runs["restored_to"] == pytest.approx(first, abs=0.05)
    assert runs["loss"] == pytest.approx(1 - last / first, abs=0.05)
    assert 0 < runs["advised_length_h"] < 8
    assert len(events) <= 6


@pytest.mark.parametrize("kind", ["backflushing", "soot-blowing"])
def test_cycles_that_nobody_records_are_described_and_do_not_fill_the_journal(kind, tmp_path):
    summary, _, events = replayed(simulate(kind, 0), tmp_path, days=40)
    assert len(events) <= 3
    runs = summary["plan"]["runs"]
    assert runs and 0.04 < runs["loss"] < 0.2
    assert runs["restored_to"] == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("kind", ["bypass-control", "condensate-control"])
def test_the_plan_says_when_a_controllers_margin_runs_out(kind, field_data, tmp_path):
    """On day 80 both are past the limit, and both have held their outlets at every load so far."""
    record = shared_record(field_data.parent / "plants" / kind, fouling=True)
    assert "economics" not in record.text
    plan = replayed(record, tmp_path, days=80)[0]["plan"]
    assert plan["basis"] == "capacity", plan
    assert "hold its outlet" in plan["reason"], plan
    assert plan["verdict"] == "planned"
    assert plan["limit_cleanliness"] < plan["cleanliness"] < 0.8


def test_a_unit_with_no_meter_shows_no_duty_or_cost_and_says_what_it_assumes(tmp_path):
    priced = "economics: {heat_price: 30 EUR/MWh, cleaning_cost: 2000 EUR}"
    summary, results, events = replayed(with_keys(simulate("no-flows", 0, fouling=True), priced), tmp_path)
    assert "fouling" in summary["standing"]
    made_up = results.filter(regex=r"_(w|w_k|kg_s|w_m2k|m2k_w)$").dropna(axis=1, how="all")
    assert list(made_up) == []
    money = ("cost_per_day", "cost_so_far", "cost_of_waiting_month", "energy_so_far_kwh", "payback_days")
    assert {key: summary["plan"][key] for key in money} == dict.fromkeys(money)
    said = json.dumps([summary["verdict"], summary["plan"]["reason"], *events["message"]])
    assert not re.search(r"\d (kW|kg/s|EUR)", said)
    assert "flow is taken as constant" in " ".join(command("check", tmp_path / "plant.yaml").split())


@pytest.mark.parametrize("exponent", [1.1, 2.4])
def test_a_pressure_drop_is_read_at_flows_never_seen_whatever_its_exponent(exponent, tmp_path):
    plant_in(tmp_path)
    text = json.loads((tmp_path / "plant.yaml").read_text())
    text["exchangers"]["A"]["tags"]["cold.dp"] = {"source": "broker", "address": "dp", "unit": "kPa"}
    plant = plant_from(json.dumps(text))
    block, _ = unit_by_hand(50, more_flow=lambda day: 1 + 0.6 * np.clip(day / 10 - 1.5, 0, 1))
    narrowed = 1 + 0.8 * np.clip((block.time - block.time[0]) / DAY - 35, 0, 10) / 10
    block.values["cold.dp"] = np.round(10 * block.values["cold.flow"] ** exponent * narrowed, 1)
    results, events = through_engine(plant.exchangers["A"], plant.site, block)
    assert results["cold_dp_ratio"][25 * 24 :] == pytest.approx(narrowed[25 * 24 :], rel=0.08)
    assert [(event.event, event.cause) for event in events] == [("limit", "cold_pressure_drop")]
    assert events[0].time > block.time[0] + 35 * DAY
