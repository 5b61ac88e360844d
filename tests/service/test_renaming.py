"""A renamed exchanger takes its own history along, and nobody else's."""

import json

import pytest

from tests.support.live import MONDAY, Bench, on_broker, write_plant
from tests.support.peers.mosquitto import Mosquitto
from tests.support.peers.process import wait_for
from tests.support.record import command, live_through, plant_in, publish, readings, standing
from twin.arrays import DAY, HOUR
from twin.config.loader import load_plant
from twin.errors import InputError
from twin.service.backfill import Backfill
from twin.service.service import Service
from twin.store.store import Store

HISTORIES = {"E1": readings(-24, 0, 3 * HOUR), "E2": readings(-30, -28, 3 * HOUR)}  # the first is fouled


def plant_of(folder, formers, **sections):
    """`formers` gives each name its `renamed_from`, or None."""
    units = {name: on_broker(name) | {"renamed_from": former} for name, former in formers.items()}
    return load_plant(write_plant(folder, units, period="3 h", **sections))


@pytest.fixture
def folder(tmp_path):
    with Backfill(plant_of(tmp_path, dict.fromkeys(HISTORIES))) as backfill:
        backfill.publish({name: [block] for name, block in HISTORIES.items()})
    return tmp_path


def whose_history(plant):
    """By name: the unit whose readings it has. The store is opened twice, as by any two commands."""
    Store.open(plant).close()
    by_times = {tuple(block.time): name for name, block in HISTORIES.items()} | {(): None}
    with Store.open(plant) as store:
        return {
            name: by_times.get(tuple(store.readings.read(name).time), "mixed") for name in plant.exchangers
        }


def test_names_can_move_up_by_one_and_then_again_and_can_be_swapped(folder):
    assert whose_history(plant_of(folder, {"E2": "E1", "E3": "E2"})) == {"E2": "E1", "E3": "E2"}
    assert whose_history(plant_of(folder, {"E3": "E2", "E4": "E3"})) == {"E3": "E1", "E4": "E2"}
    assert whose_history(plant_of(folder, {"E3": "E4", "E4": "E3"})) == {"E3": "E2", "E4": "E1"}


def test_a_renaming_that_was_followed_does_not_take_the_next_holder_of_the_name(folder):
    whose_history(plant_of(folder, {"E2": "E1", "E3": "E2"}))
    assert whose_history(plant_of(folder, {"E3": "E2"})) == {"E3": "E2"}
    assert whose_history(plant_of(folder, {"E2": "E1", "E3": "E2", "E4": "E3"}))["E4"] is None


def test_an_alarm_that_was_raised_under_the_former_name_clears_under_the_new_one(tmp_path):
    publish(plant_in(tmp_path, "OLD", period="3 h"), HISTORIES["E1"])
    bench = Bench(plant_in(tmp_path, keys={"renamed_from": "OLD"}, period="3 h"))
    assert "fouling" in standing(bench.store)
    live_through(bench, readings(0, 4, 3 * HOUR, cleaned_on=0))
    assert "fouling" not in standing(bench.store)
    assert bench.store.journal.read("OLD") == []


def test_two_cannot_take_one_history(folder):
    with pytest.raises(InputError, match="both renamed_from E1"):
        Store.open(plant_of(folder, {"A": "E1", "B": "E1"}))


def test_what_people_entered_goes_along_and_outlasts_a_rerate_and_a_backup(folder):
    with Store.open(plant_of(folder, dict.fromkeys(HISTORIES))) as store:
        for kind in ("note", "booking", "edit"):
            store.facts.add("E1", kind, MONDAY - DAY, text=kind)
    plant = plant_of(folder, {"E2": "E1", "E3": "E2"})
    command("rerate", plant.path)
    command("backup", plant.path, folder / "copy.sqlite")
    with Store(folder / "copy.sqlite") as copy:
        assert len(copy.facts.read("E2", "note", "booking", "edit")) == 3


def test_a_reload_that_is_refused_renames_nothing(folder):
    with Service(plant := plant_of(folder, dict.fromkeys(HISTORIES))), Store.open(plant) as store:
        output = {"url": "mqtt://127.0.0.1:1", "username": "u", "password": "${HXTWIN_NEVER_SET}"}
        plant_of(folder, {"NEW": "E1", "E2": None}, outputs={"mqtt": output})
        with pytest.raises(InputError, match="HXTWIN_NEVER_SET"):
            command("reload", plant.path)
        assert "NEW" not in store.units.latest()
        assert "fouling" in standing(store, "E1")


@pytest.mark.parametrize("formers", [{"E2": None}, {"E2": None, "NEW": "E1"}], ids=["removed", "renamed"])
def test_an_exchanger_that_has_gone_does_not_stay_in_alarm_on_the_broker(folder, formers):
    def retained(name):
        messages = broker.listen(f"hxtwin/{name}/alarms")
        return lambda: messages and json.loads(messages[-1].payload)

    with Mosquitto() as broker:
        outputs = {"mqtt": {"url": broker.url}}
        with Service(plant := plant_of(folder, dict.fromkeys(HISTORIES), outputs=outputs)):
            latest = retained("E1")
            assert wait_for(latest)["count"]
            plant_of(folder, formers, outputs=outputs)
            command("reload", plant.path)
            wait_for(lambda: latest()["count"] == 0, 20)
        assert wait_for(retained("E1"))["count"] == 0
