import pytest

from tests.support.peers.influx import InfluxDB


@pytest.fixture(scope="module")
def influx_server():
    with InfluxDB() as server:
        yield server


@pytest.fixture
def influx(influx_server):
    """A real InfluxDB whose database `hxtwin` is empty."""
    influx_server.query("DROP DATABASE hxtwin")
    influx_server.query("CREATE DATABASE hxtwin")
    return influx_server
