"""A short run of what the benchmark `sequences` does at length."""

from tests.support.peers.influx import InfluxDB
from tests.support.peers.mosquitto import Mosquitto
from tests.support.sequences import STEPS, Sequence


def test_after_each_step_the_store_follows_from_its_record_and_the_servers_agree(tmp_path):
    with InfluxDB() as influx, Mosquitto() as broker, Sequence(tmp_path, 1, influx, broker) as sequence:
        for step in ["publish", "backup", *sequence.random.sample(STEPS, len(STEPS))]:
            sequence.take(step)
