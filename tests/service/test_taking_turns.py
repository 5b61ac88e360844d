"""A command and the service that want the store at the same time."""

import threading
import time

from tests.support.peers.process import wait_for
from tests.support.record import assert_as_one_replay, command, plant_in, publish, readings
from twin.service.backfill import Backfill
from twin.service.corrections.queue import Corrections
from twin.service.service import Service
from twin.store.store import Store


def test_a_command_that_is_at_work_gives_way_to_a_service_that_starts(tmp_path, monkeypatch):
    publish(plant_in(tmp_path), readings(-3))
    plant, step = plant_in(tmp_path, keys={"area": "20 m2"}), Corrections.step
    is_at_work, may_finish, said = threading.Event(), threading.Event(), []

    def endless_in_the_command(corrections):
        if threading.current_thread() is rerate and not may_finish.is_set():
            is_at_work.set()
            time.sleep(0.05)
        else:
            step(corrections)

    monkeypatch.setattr(Corrections, "step", endless_in_the_command)
    rerate = threading.Thread(target=lambda: said.append(command("rerate", plant.path)))
    rerate.start()
    try:
        assert is_at_work.wait(60)
        with Service(plant), Store.open(plant) as store:
            assert "Rated again: 1 of 1" in wait_for(lambda: said)[0]
            assert_as_one_replay(store, plant, readings(-3))
    finally:
        may_finish.set()
        rerate.join()


def test_history_can_be_published_beside_the_service(tmp_path):
    with Service(plant := plant_in(tmp_path)), Backfill(plant, beside_service=True) as backfill:
        backfill.publish({"A": [readings(-3)]})
        with Store.open(plant) as store:
            assert_as_one_replay(store, plant, readings(-3))


def test_reload_reloads_once(tmp_path, caplog):
    caplog.set_level("INFO", "twin")
    with Service(plant := plant_in(tmp_path)) as service:
        command("reload", plant.path)
        heartbeat = service.health().report.heartbeat
        wait_for(lambda: service.health().report.heartbeat > heartbeat + 1)
    assert caplog.text.count("is reloaded") == 1
