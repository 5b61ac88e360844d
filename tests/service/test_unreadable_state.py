"""A saved state that is whole, but has a name that the engine does not know."""

from tests.support.live import Bench
from tests.support.record import assert_as_one_replay, live_through, plant_in, publish, readings
from twin.store.store import Store


def test_it_is_alarmed_and_worked_out_again_from_the_readings(tmp_path, caplog):
    publish(plant := plant_in(tmp_path), readings())
    with Store.open(plant) as store:
        notes = store.states.read("A")["surface.notes"]
        store.states.put("A", {"surface.notes": notes.replace(b'"triangles"', b'"other"')})
    bench = Bench(plant)
    live_through(bench, readings(0, 0.25))
    assert "surface.histories of A cannot be read" in caplog.text
    assert ("store_damaged", "raised") in bench.journal("store_damaged")
    assert_as_one_replay(bench.store, plant, readings(-30, 0.25))
