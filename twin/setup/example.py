"""A simulated exchanger to try hxtwin on: its export, and its live readings."""

import csv
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

from twin.arrays import DAY, HOUR
from twin.demo.site import DemoUnit
from twin.display import pretty_unit
from twin.simulator.conditions import Load
from twin.simulator.faults import Fouling
from twin.simulator.instruments import INSTRUMENTS
from twin.simulator.scenario import Scenario, Simulation
from twin.simulator.units import WaterWater

DAYS = 120
_STEP = HOUR / 2
_INSTRUMENTS = {
    "hot.t_in": ("TI-201", "Hot in"),
    "hot.t_out": ("TI-202", "Hot out"),
    "hot.flow": ("FI-201", "Hot flow"),
    "cold.t_in": ("TI-203", "Cold in"),
    "cold.t_out": ("TI-204", "Cold out"),
    "cold.flow": ("FI-202", "Cold flow"),
}


class _OnOpcUa(DemoUnit):
    @property
    def on_opcua(self) -> bool:
        return True

    def node(self, tag: str) -> str:
        return f"ns=2;s={_INSTRUMENTS[tag][0]}"


def scenario(now: float) -> Scenario:
    """Return the simulated unit, which is clean for three weeks and then grows a deposit."""
    deposit = Fouling(rf=1.3e-4, after=99 * DAY, induction=21 * DAY)
    load = Load(steps=0.1, step_every=3 * HOUR, daily=0.05)
    start = now // _STEP * _STEP - DAYS * DAY
    return Scenario(WaterWater(), load, deposit, tags=tuple(_INSTRUMENTS), seed=4, start=start)


def write_export(path: Path, now: float) -> None:
    run = scenario(now).run(DAYS * DAY, _STEP)
    headings = [
        f"{' '.join(words)} ({pretty_unit(INSTRUMENTS[tag].unit)})" for tag, words in _INSTRUMENTS.items()
    ]
    times = (datetime.fromtimestamp(time, UTC).isoformat(" ") for time in run.time)
    columns = ([f"{value:.6g}" for value in run.values[tag]] for tag in _INSTRUMENTS)
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file).writerows([["Time", *headings], *zip(times, *columns, strict=True)])


@contextmanager
def serving(now: float, port: int) -> Iterator[str]:
    """Carries on from where the export ends, on an OPC UA server on this computer. Yields its address."""
    from twin.demo.servers import ControlSystem

    unit = _OnOpcUa("E-201", "", "", scenario(now))
    with ControlSystem([unit], port) as control:
        control.feed({unit.name: Simulation(unit.scenario, now - unit.scenario.start - 2.0)})
        yield control.opcua_url
