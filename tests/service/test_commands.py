import json
import time

import pytest
from typer.testing import CliRunner

from tests.support.live import Bench, on_broker, write_plant
from twin.cli.app import build_app
from twin.config.loader import load_plant
from twin.errors import InputError
from twin.monitor.records import Event
from twin.service.service import Service
from twin.store.store import Store

NAME = "[red]Т-1"


def command(name, *args):
    result = CliRunner().invoke(build_app(name), [name, *map(str, args)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.fixture
def bench(tmp_path):
    path = write_plant(tmp_path, {NAME: on_broker("A")}, site={"timezone": "Europe/Berlin"})
    bench = Bench(load_plant(path), now=time.time() - 100)
    bench.feed(12, "A")
    for key in ("hot", "fast"):
        bench.store.add_events(
            [Event(bench.now, NAME, "limit", "raised", "high", message=f"too {key}", key=key)]
        )
    bench.path = path
    return bench


def test_status_before_the_first_run_makes_no_store(tmp_path):
    assert "never has" in command("status", write_plant(tmp_path, {"A": on_broker("A")}))
    assert not (tmp_path / "data").exists()


def test_status_tells_a_service_that_died(bench):
    said = command("status", bench.path)
    assert "ended without warning" in said
    assert said.splitlines()[-1].split()[0] == NAME
    assert " 400 " in said


def test_alarms_are_acknowledged_and_shelved_with_no_service(bench):
    before = time.time()
    command("alarms", bench.path, "--ack", 1, "--shelve", 2, "--for", "8h", "--by", "day shift")
    listed = json.loads(command("alarms", bench.path, "--json"))
    assert {alarm["id"]: alarm["state"] for alarm in listed} == {1: "acknowledged", 2: "shelved"}
    assert before <= bench.store.alarms.get(2).shelved_until - 8 * 3600 <= time.time()
    assert command("alarms", bench.path, "--journal").count("By day shift.") == 2


@pytest.mark.parametrize(
    ("args", "said"),
    [
        (["alarms", "--ack", 1, "--ack", 99], "no alarm 99"),
        (["alarms", "--ack", "fouling"], "a number from the list"),
        (["alarms", "--shelve", 1], "--for"),
        (["alarms", "--shelve", 1, "--for", "8 bar"], "--for"),
        (["cleaned", "Т-1"], "no exchanger"),
        (["cleaned", NAME, "--at", "31.01.2026"], "2026-01-31"),
        (["cleaned", NAME, "--at", "2999-01-01"], "future"),
        (["reference", "--reset"], "Name the exchanger"),
        (["reference", NAME, "--reset", "--start", "2026-02-01", "--end", "2026-01-01"], "not after"),
        (["reference", NAME, "--reset", "--start", "2020-02-01"], "in the past"),
    ],
)
def test_wrong_input_is_explained_and_changes_nothing(bench, args, said):
    with pytest.raises(InputError, match=said):
        command(args[0], bench.path, *args[1:])
    assert len(bench.store.journal.read()) == 2
    assert bench.store.requests.waiting() == bench.store.cleanings.read(NAME) == []


def test_a_cleaning_is_recorded_after_the_fact_with_the_service_stopped_or_running(bench):
    assert "2025-07-01 08:00" in command("cleaned", bench.path, NAME, "--at", "2025-07-01 08:00")
    assert bench.store.cleanings.times(NAME) == [1_751_349_600]  # 06:00 UTC
    assert len(bench.journal("cleaning")) == 1
    assert bench.store.plans.read(NAME)
    with Service(bench.plant):
        command("cleaned", bench.path, NAME)
    assert len(bench.journal("cleaning")) == len(bench.store.cleanings.times(NAME)) == 2


def test_a_reference_is_reset(bench):
    before = bench.store.units.engine_state(NAME)
    said = command("reference", bench.path, NAME, "--reset")
    assert bench.store.units.references()[NAME] in said
    assert bench.store.units.engine_state(NAME) != before


def test_a_backup_opens_as_a_store_and_overwrites_nothing(bench, tmp_path):
    command("backup", bench.path, tmp_path / "backups")
    [copy] = (tmp_path / "backups").iterdir()
    with pytest.raises(InputError, match="exists"):
        command("backup", bench.path, copy)
    with Store(copy) as restored:
        assert restored.units.latest() == bench.store.units.latest()
