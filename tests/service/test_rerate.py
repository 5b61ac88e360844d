"""Slips that people make, and how each is put right."""

import shutil

import numpy as np
import pytest

from tests.support.live import MONDAY, Bench, on_broker
from tests.support.record import (
    FOULED_CLEANLINESS,
    assert_as_one_replay,
    cleanliness,
    command,
    live_through,
    plant_in,
    publish,
    readings,
    scaled,
    standing,
)
from twin.arrays import DAY, HOUR
from twin.errors import InputError
from twin.store.store import Store

MONEY = {"economics": {"heat_price": "40 EUR/MWh", "cleaning_cost": "3000 EUR"}}
TONNES = {"cold.flow": {"unit": "t/h"}}
FOULED = pytest.approx(FOULED_CLEANLINESS, abs=0.02)


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    publish(plant := plant_in(tmp_path_factory.mktemp("published"), keys=MONEY), readings())
    return plant.folder


@pytest.fixture
def folder(published, tmp_path):
    """With a month of a unit that is now fouled."""
    return shutil.copytree(published, tmp_path / "site")


def test_a_cleaning_recorded_by_mistake_is_undone_with_the_acknowledgement_and_the_plan_back(folder):
    plant = plant_in(folder, keys=MONEY)
    with Store.open(plant) as store:
        store.alarms.acknowledge(store.alarms.find("A", "fouling").id, MONDAY)
        date = store.plans.read("A")["clean_on"]
        command("cleaned", plant.path, "A")
        assert not store.plans.read("A")["clean_on"]
        assert "Undone" in command("cleaned", plant.path, "A", "--undo", "--by", "day shift")
        assert_as_one_replay(store, plant, readings())
        assert store.alarms.find("A", "fouling").acknowledged_at == MONDAY
        assert store.plans.read("A")["clean_on"] == date
        assert store.units.latest()["A"].trend["cleanliness_trend"] < 0.7
        assert ("undone", "day shift") in [(entry.change, entry.person) for entry in store.journal.read()]


def test_a_cleaning_that_recovered_nothing_leaves_the_unit_fouled_and_can_be_moved(folder):
    plant = plant_in(folder)
    command("cleaned", plant.path, "A", "--at", "2026-01-02", "--note", "brushed")
    with Store.open(plant) as store:
        [cleaning] = store.cleanings.read("A")
        assert cleaning.cleanliness_after == pytest.approx(cleaning.cleanliness_before, abs=0.03)
        assert "fouling" in standing(store)
        command("cleaned", plant.path, "A", "--move-to", "2025-12-20")
        assert_as_one_replay(store, plant, readings(), [MONDAY - 16 * DAY])
        assert store.cleanings.read("A")[0].note == "brushed"


def test_a_detected_cleaning_that_was_none_stays_undone(tmp_path):
    publish(plant := plant_in(tmp_path), readings(cleaned_on=-2))
    with Store.open(plant) as store:
        assert [cleaning.cause for cleaning in store.cleanings.read("A")] == ["detected"]
        command("cleaned", plant.path, "A", "--undo")
        command("rerate", plant.path)
        assert store.cleanings.read("A") == store.journal.cleanings("A") == []


@pytest.mark.parametrize(
    ("args", "said"),
    [
        (["cleaned", "A", "--at", "1926-01-02"], "100 years before"),
        (["cleaned", "A", "--at", "2016-01-02"], "Check the year"),
        (["cleaned", "A", "--undo"], "no cleaning"),
        (["reference", "A", "--undo"], "no reset"),
        (["rerate", "--replaced", "cold.flow"], "has not changed"),
        (["rerate", "--corrected", "flow"], "no measured tag"),
        (["resend"], "no outputs.influxdb"),
    ],
)
def test_wrong_input_is_explained(folder, args, said):
    with pytest.raises(InputError, match=said):
        command(args[0], folder / "plant.yaml", *args[1:])


def test_a_reset_outlasts_a_rerate_until_it_is_undone(folder):
    plant = plant_in(folder)
    command("reference", plant.path, "A", "--reset")
    publish(plant, readings(0, 9))
    command("rerate", plant.path)
    assert cleanliness(plant) == pytest.approx(1, abs=0.02)
    command("reference", plant.path, "A", "--undo")
    assert cleanliness(plant) == FOULED


def test_an_edit_is_applied_to_the_past_and_since_leaves_what_is_before(folder):
    plant = plant_in(folder, keys={"area": "20 m2"})
    command("rerate", plant.path, "A", "--since", "2025-12-11")
    with Store.open(plant) as store:
        k = store.hours.read("A", MONDAY - 25 * DAY - HOUR, MONDAY - 25 * DAY)["k_w_m2k"]
        assert k == pytest.approx([400, 200], rel=0.01)
        command("rerate", plant.path)
        assert_as_one_replay(store, plant, readings())


def test_two_thermometers_that_were_mixed_up_are_put_right(tmp_path):
    mixed = readings(-10)
    mixed.values["hot.t_in"], mixed.values["hot.t_out"] = mixed.values["hot.t_out"], mixed.values["hot.t_in"]
    swapped = {"hot.t_in": {"address": "A/hot.t_out"}, "hot.t_out": {"address": "A/hot.t_in"}}
    publish(plant_in(tmp_path, tags=swapped), mixed)
    command("rerate", (plant := plant_in(tmp_path)).path)
    with Store.open(plant) as store:
        assert_as_one_replay(store, plant, readings(-10))


def test_a_replaced_meter_leaves_the_unit_as_fouled_as_it_was(folder):
    bench = Bench(plant_in(folder, tags=TONNES))
    live_through(bench, scaled(readings(0, 0.04), 3.6))
    row = bench.store.units.latest()["A"]
    assert "cleanliness" not in row.values and "duty_w" in row.values
    assert "not confirmed" in row.note
    live_through(bench, scaled(readings(1 / 24, 0.5), 3.6))
    assert cleanliness(bench.plant) == FOULED
    assert standing(bench.store) == {"fouling"}
    command("rerate", bench.plant.path)
    assert_as_one_replay(bench.store, bench.plant, scaled(readings(-30, 0.5), 3.6))


@pytest.mark.parametrize("wrong", [TONNES, {"cold.flow": {"unit": "lb/s"}}, {"hot.t_in": {"unit": "degF"}}])
def test_a_unit_that_was_always_wrong_is_corrected_without_a_false_alarm(tmp_path, wrong):
    publish(plant_in(tmp_path, tags=wrong), readings())
    bench = Bench(plant_in(tmp_path))
    live_through(bench, readings(0, 0.5))
    assert_as_one_replay(bench.store, bench.plant, readings(-30, 0.5))


def test_a_rerate_that_guessed_wrong_is_put_right_by_the_next_readings(folder):
    plant = plant_in(folder, tags=TONNES)
    assert "as a corrected unit" in command("rerate", plant.path)
    [note] = publish(plant, scaled(readings(0, 1), 3.6))
    assert "until 2026-01-05 00:00, then as a new instrument in t/h" in note
    assert cleanliness(plant) == FOULED


def test_a_meter_replaced_days_before_the_edit_is_found_in_the_readings(folder):
    publish(plant_in(folder), scaled(readings(0, 3), 3.6))
    plant = plant_in(folder, tags=TONNES)
    assert "until 2026-01-05 00:00" in command("rerate", plant.path)
    with Store.open(plant) as store:
        assert_as_one_replay(store, plant, scaled(readings(-30, 3), 3.6))


def test_a_mass_meter_may_give_way_to_a_volume_meter(folder):
    publish(plant := plant_in(folder, tags={"cold.flow": {"unit": "m3/h"}}), scaled(readings(0, 1), 3.6))
    with Store.open(plant) as store:
        assert store.hours.read("A")["cold_flow_kg_s"] == pytest.approx(2, rel=0.01)


@pytest.mark.parametrize(("answer", "flow_before"), [("--corrected", 2.2), ("--replaced", 2.0)])
def test_where_the_readings_cannot_tell_it_asks(folder, answer, flow_before):
    bench = Bench(plant_in(folder, tags={"cold.flow": {"scale": 1.1}}))
    live_through(bench, scaled(readings(0, 0.25), 0.954))  # halfway between the two explanations
    bench.run(10)
    assert "--corrected cold.flow" in bench.store.alarms.find("A", "link:unit:A").message
    with pytest.raises(InputError, match="do not show why"):
        command("rerate", bench.plant.path)
    command("rerate", bench.plant.path, answer, "cold.flow")
    assert np.median(bench.store.hours.read("A")["cold_flow_kg_s"]) == pytest.approx(flow_before, rel=0.01)
    bench.restart()
    bench.run(10)
    assert not bench.runtime.exchangers["A"].stand_in_reason


def test_a_corrected_air_pressure_is_no_new_instrument(tmp_path):
    def plant_at(pressure):
        tags = on_broker("A")["tags"]
        tags["cold.pressure"] = {"column": "p", "unit": "barg"}
        return plant_in(tmp_path, keys={"tags": tags}, site={"ambient_pressure": pressure})

    for pressure, block in (("101 kPa", readings(-4, -2)), ("86 kPa", readings(-2, 0))):
        block.values["cold.pressure"] = 3 + np.sin(block.time / 5000)
        notes = publish(plant_at(pressure), block)
    assert notes == ["A: cold.pressure: all its readings are taken as barg, as a corrected unit."]


def test_thinned_readings_are_enough_to_rate_again(tmp_path):
    publish(
        plant := plant_in(tmp_path, storage={"keep_rows": "1 d"}), whole := readings(-24, -12, period=30.0)
    )
    with Store.open(plant) as store:
        before = store.hours.read("A")["cleanliness"]
        assert len(store.readings.read("A")) <= len(whole) / 2
        command("rerate", plant.path)
        np.testing.assert_allclose(store.hours.read("A")["cleanliness"][-96:], before[-96:], atol=0.005)
        assert sum(store.rows.counts("A").values()) == pytest.approx(len(whole), rel=0.01)


def test_an_export_that_spans_a_change_of_meter_does_not_spoil_what_was_published_before(tmp_path):
    storage, old, new = {"keep_rows": "1 d"}, readings(-2, -0.5, 30.0), scaled(readings(-0.5, 1, 30.0), 3.6)
    publish(plant_in(tmp_path, storage=storage), old)
    publish(plant := plant_in(tmp_path, storage=storage, tags=TONNES), old, new)
    with Store.open(plant) as store:
        assert store.hours.read("A")["cold_flow_kg_s"] == pytest.approx(2, rel=0.01)


def test_a_cleaning_that_makes_a_routine_of_earlier_ones_has_those_rated_again_too(folder):
    plant, days = plant_in(folder), ("2025-12-26", "2025-12-29", "2026-01-01")
    for day in days:
        command("cleaned", plant.path, "A", "--at", day)
    with Store.open(plant) as store:
        assert_as_one_replay(store, plant, readings(), [MONDAY - ago * DAY for ago in (10, 7, 4)])


def test_a_renamed_exchanger_keeps_its_history(folder):
    plant = plant_in(folder, "E-1", keys={"renamed_from": "A"})
    with Store.open(plant) as store:
        assert_as_one_replay(store, plant, readings(), name="E-1")
        assert store.units.latest().keys() == {"E-1"}


def test_renamed_from_may_be_added_after_the_new_name_has_run(folder):
    publish(plant_in(folder, "E-1"), readings(0, 2))
    command("rerate", (plant := plant_in(folder, "E-1", keys={"renamed_from": "A"})).path)
    with Store.open(plant) as store:
        assert_as_one_replay(store, plant, readings(-30, 2), name="E-1")


def test_live_rows_go_on_during_a_rerate_and_a_kill_in_it_loses_nothing(folder, monkeypatch):
    monkeypatch.setattr("twin.service.corrections.rating.ROWS_A_STEP", 100)
    bench = Bench(plant_in(folder, keys={"area": "20 m2"}))
    bench.store.requests.put("A", "rerate")
    for row in range(6):
        live_through(bench, readings(0, 1)[row : row + 1])
        assert bench.store.requests.waiting()
        assert bench.store.units.latest()["A"].time == MONDAY + row * 1800
        if row == 3:
            bench.restart()
    bench.settle()
    assert_as_one_replay(bench.store, bench.plant, readings(-30, 0.125))
