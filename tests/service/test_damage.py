"""A disk that fails, files that people delete, and a plant file with a fault."""

import json
import shutil
import sqlite3
from contextlib import closing

import httpx
import pytest

from tests.support.live import MONDAY, Bench
from tests.support.peers.process import wait_for
from tests.support.record import assert_as_one_replay, command, live_through, plant_in, publish, readings
from twin.arrays import DAY
from twin.errors import InputError, RunError
from twin.service.plant_in_use import keep_copy, load_or_last_good
from twin.service.service import Service
from twin.store.store import Store, store_path


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    publish(plant := plant_in(tmp_path_factory.mktemp("published")), readings())
    return plant.folder


@pytest.fixture
def plant(published, tmp_path):
    return plant_in(shutil.copytree(published, tmp_path / "site"))


def flip_a_byte(store, table, column, where="1"):
    [(row, data)] = store.database.all(
        f"SELECT rowid, {column} FROM {table} WHERE {where} ORDER BY length({column}) DESC LIMIT 1"
    )
    data = bytearray(data)
    data[len(data) // 2] ^= 0x10
    store.database.run(f"UPDATE {table} SET {column} = ? WHERE rowid = ?", bytes(data), row)


def health_of(service):
    return httpx.get(f"{service.page}/health", trust_env=False)


HARMS = {
    "a byte": [],
    "a part": ["DELETE FROM engine_state WHERE parts = 2"],
    "all of it": ["DELETE FROM engine_state"],
    "its copies too": ["UPDATE engine_state SET state = x''", "UPDATE checkpoints SET state = x'00'"],
}


@pytest.mark.parametrize("harm", HARMS)
def test_damaged_state_is_alarmed_and_worked_out_again(plant, harm, caplog):
    with Store.open(plant) as store:
        for statement in HARMS[harm]:
            store.database.run(statement)
        if not HARMS[harm]:
            flip_a_byte(store, "engine_state", "state")
    bench = Bench(plant)
    live_through(bench, readings(0, 0.01))
    assert bench.runtime.damage == {"state"}
    live_through(bench, readings(1 / 48, 0.25))
    assert_as_one_replay(bench.store, plant, readings(-30, 0.25))
    assert bench.journal("store_damaged") == [("store_damaged", "raised"), ("store_damaged", "cleared")]
    assert "damaged or lost" in caplog.text


def test_damaged_readings_are_left_out_and_named_until_they_are_published_again(plant):
    with Store.open(plant) as store:
        flip_a_byte(store, "readings", "data", f"day = {MONDAY - 3 * DAY}")
        assert "readings are damaged" in command("rerate", plant.path)
        assert len(store.readings.read("A")) == len(readings()) - 48
        publish(plant, readings(-5, 0))
        assert_as_one_replay(store, plant, readings())


def test_a_damaged_page_fails_health_and_is_alarmed(plant):
    with Store.open(plant) as store:
        page = store.database.one("SELECT rootpage FROM sqlite_master WHERE name = 'set_aside'")
        size = store.database.one("PRAGMA page_size")
    with store_path(plant).open("r+b") as file:
        file.seek((page - 1) * size)
        file.write(b"\xff" * 64)
    with Service(plant) as service, Store.open(plant) as store:
        wait_for(lambda: health_of(service).status_code == 503)
        assert health_of(service).json()["status"] == "store_damaged"
        assert "backup" in wait_for(lambda: store.alarms.find("", "link:store damage")).message


@pytest.mark.parametrize("whole_folder", [False, True])
def test_a_deleted_store_fails_health_and_is_saved(plant, whole_folder):
    with Service(plant) as service:
        wait_for(lambda: health_of(service).status_code == 200)
        shutil.rmtree(store_path(plant).parent) if whole_folder else store_path(plant).unlink()
        wait_for(lambda: health_of(service).status_code == 503)
        assert health_of(service).json()["damage"] == ["store"]
    with Store(store_path(plant).with_name("hxtwin-rescued.sqlite")) as rescued:
        assert len(rescued.readings.read("A")) == len(readings())
        assert rescued.alarms.find("", "link:store damage").priority == "high"


def test_backups_come_on_schedule_and_only_their_own_old_ones_go(tmp_path):
    bench = Bench(plant_in(tmp_path, storage={"backup": {"path": "copies", "keep": 2}}))
    (tmp_path / "copies").write_text("a file where the folder should be")
    bench.runtime.jobs.tidy(bench.store, lambda: MONDAY)
    bench.run(10)
    assert "backup failed" in bench.store.alarms.find("", "link:backup").message
    (tmp_path / "copies").unlink()
    (tmp_path / "copies").mkdir()
    command("backup", bench.plant.path, tmp_path / "copies" / "mine.sqlite")
    for day in (0, 0.5, 1, 2.1):
        bench.runtime.jobs.tidy(bench.store, lambda day=day: MONDAY + day * DAY)
    assert sorted(path.name for path in (tmp_path / "copies").iterdir()) == [
        "hxtwin-auto-20260106-000000.sqlite",
        "hxtwin-auto-20260107-022400.sqlite",
        "mine.sqlite",
    ]


def test_a_store_cut_to_nothing_is_not_taken_for_a_new_one(plant):
    store_path(plant).write_bytes(b"")
    with pytest.raises(RunError, match=r"is empty.*Restore a backup"), Service(plant):
        pass
    assert store_path(plant).stat().st_size == 0


def test_a_store_begun_anew_does_not_push_out_the_backups_of_the_old_one(tmp_path):
    plant = plant_in(tmp_path, storage={"backup": {"path": "copies", "keep": 1}})
    for days in ((0, 1), (2, 3)):
        bench = Bench(plant)
        for day in days:
            bench.runtime.jobs.tidy(bench.store, lambda day=day: MONDAY + day * DAY)
        bench.store.close()
        shutil.rmtree(store_path(plant).parent)
    assert sorted(path.name[12:20] for path in (tmp_path / "copies").iterdir()) == ["20260106", "20260108"]


def test_a_damaged_entry_of_the_outbox_is_not_backed_up_and_holds_up_no_other(plant):
    with Store.open(plant) as store:
        store.outbox.put("mail", ["the first and longest of them"])
        store.outbox.put("mail", ["the second"])
        flip_a_byte(store, "outbox", "payload")
        with pytest.raises(RunError, match="damaged, in what waited to be sent"):
            command("backup", plant.path, plant.folder / "copies")
        assert list((plant.folder / "copies").iterdir()) == []
        assert store.outbox.peek("mail", 1).items == ["the second"]
        assert store.outbox.tallies()["mail"].waiting == 1


def test_a_damaged_alignment_does_not_keep_the_service_from_starting(plant):
    with Store.open(plant) as store:
        store.database.run("UPDATE alignment SET state = x'7b22ff'")
    bench = Bench(plant)
    live_through(bench, readings(0, 0.25))
    bench.settle()
    assert_as_one_replay(bench.store, plant, readings(-30, 0.25))


def test_damage_that_comes_while_the_service_runs_is_mended_and_told(plant, monkeypatch):
    monkeypatch.setattr("twin.service.jobs.PLAN_EVERY_S", 0.2)
    monkeypatch.setattr("twin.service.supervision.store_care._CHECK_SHARE", 1.0)
    with Service(plant), Store.open(plant) as store:
        with closing(sqlite3.connect(store_path(plant))) as outsider, outsider:
            outsider.execute(
                "UPDATE hours SET numbers = zeroblob(length(numbers)) WHERE time = ?", [MONDAY - DAY]
            )
        assert "hourly history" in wait_for(lambda: store.alarms.find("A", "link:rows:A")).message
        wait_for(lambda: not store.requests.waiting())
        assert_as_one_replay(store, plant, readings())


def test_reload_and_rerate_reach_the_running_service_and_a_fault_leaves_the_old_file_in_use(plant):
    with pytest.raises(RunError, match="No service is running"):
        command("reload", plant.path)
    with Service(plant) as service:
        plant.path.write_text(plant.path.read_text().replace('"area"', '"aera"'))
        with pytest.raises(InputError, match=r"(?s)old one is still in use.*aera"):
            command("reload", plant.path)
        assert "old one is still in use" in command("alarms", plant.path)
        status = json.loads(command("status", plant.path, "--json"))
        assert ("aera" in status["notice"], list(status["exchangers"])) == (True, ["A"])

        edited = plant_in(plant.folder, keys={"area": "20 m2"})
        assert "has loaded" in command("reload", plant.path)
        assert service.plant.exchangers["A"].area == 20
        command("rerate", plant.path)
        with Store.open(plant) as store:
            assert_as_one_replay(store, edited, readings())


@pytest.mark.parametrize(
    "storage", ["storage: {path: my store}", "storage:\n  # here\n  path: 'my store'", ""]
)
def test_the_old_plant_file_is_found_even_where_the_yaml_is_broken(tmp_path, storage):
    path = tmp_path / "plant.yaml"
    path.write_text(text := f"version: 1\n{storage}\nexchangers:\n  A: {{area: 5 m2}}\n")
    plant, _ = load_or_last_good(path)
    Store.open(plant).close()
    keep_copy(plant)
    path.write_text(text + "\t B: [")
    found, warning = load_or_last_good(path)
    assert (store_path(found), "has a fault" in warning) == (store_path(plant), True)
