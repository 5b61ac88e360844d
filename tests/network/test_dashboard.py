"""The network's dashboard, on a real InfluxDB that published history has filled."""

import time

import pytest

from tests.dashboards.grafana_code import view
from tests.network.building import plant_of
from tests.support.peers.influx import InfluxDB
from tests.support.trains import times_of
from twin.arrays import DAY, HOUR
from twin.demo.train import NETWORK, DemoTrain
from twin.monitor.records import Block
from twin.service.backfill import Backfill
from twin.store.store import Store


def test_every_panel_shows_the_networks_plan(tmp_path):
    now = time.time()
    train = DemoTrain.since((now - 65 * DAY) // HOUR * HOUR).train
    times = times_of(train, 65, step=4 * HOUR)
    with InfluxDB() as influx:
        outputs = {"influxdb": {"url": influx.url, "api": 1, "database": influx.database}}
        plant = plant_of(train.plant_keys(NETWORK) | {"outputs": outputs, "storage": {"path": str(tmp_path)}})
        with Backfill(plant) as backfill:
            backfill.publish({unit: [Block(times, own)] for unit, own in train.readings(times).items()})
        address = f"{influx.url}/query?db={influx.database}"
        first_midnight = train.start // DAY * DAY  # where the first day's point stands
        shown = view("network", address, first_midnight, time.time() + 60)
    with Store.open(plant) as store:
        plan = store.plans.read(NETWORK)

    assert shown["choices"]["network"] == [NETWORK]
    panels = shown["panels"]
    assert all(all(panel["rowsByQuery"]) for panel in panels.values())
    assert panels["Outlet"]["figures"] == [f"{plan['outlet_c']:.1f} °C"]
    assert float(panels["Schedule saves, EUR"]["figures"][0]) == plan["schedule"]["saving"]
    table = panels["What each cleaning is worth, in EUR"]["columns"]
    assert table["Exchanger"]["values"] == ["E-303", "E-301", "E-302"]
    assert table["Saving a day"]["values"][0] == pytest.approx(plan["units"]["E-303"]["saving_per_day"])
    outlets = panels["Outlet at fixed flows and inlets"]["columns"]["With each day's fouling"]["values"]
    assert [value for value in outlets if value is not None] == plan["normalised"]["outlet_c"]
