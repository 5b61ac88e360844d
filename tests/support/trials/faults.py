"""The faults that the diagnosis trial plants, and what counts as naming each."""

import re
from dataclasses import dataclass, replace

from tests.support.trials.watching import Setup
from twin.arrays import DAY
from twin.monitor.records import Event
from twin.simulator.faults import Fault, SensorFault


@dataclass(frozen=True)
class Planted:
    name: str
    title: str
    fault: Fault | SensorFault
    words: str  # a pattern that an event's name, cause, tag or message must hold; empty if none is wanted
    setups: tuple[Setup, ...]
    restless: float = 0.0
    needs_fast_rows: bool = False
    watched_for: float = 3 * DAY

    def __str__(self) -> str:
        return self.name

    def at(self, time: float) -> Fault | SensorFault:
        return replace(self.fault, at=time)

    def is_named_by(self, event: Event) -> bool:
        return bool(re.search(self.words, f"{event.event} {event.cause} {event.tag} {event.message}", re.I))


STEAM_FEW = Setup("steam", "geometry", "few", 5)
STEAM_BARE = Setup("steam", "bare", "few", 60)
STEAM_MANY = Setup("steam", "calibrated", "many", 5)
STEAM_SLOW = Setup("steam", "history", "many", 600)
STEAM_OPEN = Setup("steam-open", "history", "few", 5)
WATER_FEW = Setup("water", "bare", "few", 5)
WATER_MANY = Setup("water", "calibrated", "many", 60)
WATER_HELD = Setup("water-controlled", "history", "many", 5)
_STEAM = (STEAM_FEW, STEAM_MANY, STEAM_SLOW)
_LOOPS = (STEAM_FEW, STEAM_MANY, Setup("steam", "bare", "few", 15), WATER_HELD)
_BOTH = (STEAM_FEW, STEAM_MANY, WATER_FEW, WATER_MANY)
_FLOOD = "flood|stall"

PLANTED = (
    Planted("air", "Sudden air, 25 %", Fault("air", 0), r"\bair\b", (*_STEAM, STEAM_BARE, STEAM_OPEN)),
    Planted("slow-air", "Air over 12 h", Fault("air", 0, ramp=DAY / 2), r"\bair\b", (STEAM_BARE, STEAM_SLOW)),
    Planted("flooding", "Flooding, 30 %", Fault("flooding", 0, ramp=300), _FLOOD, _STEAM),
    Planted("stall", "Stall at 1.7 bar", Fault("stall", 0), _FLOOD, _STEAM),
    Planted("bypass", "Bypass, 25 %", Fault("bypass", 0), "bypass", _BOTH),
    Planted("supply", "Steam supply fails", Fault("supply", 0, 0.62), "supply", (*_STEAM, STEAM_OPEN)),
    Planted("trap", "Trap blows 15 %", Fault("blow_through", 0), "blow", (STEAM_MANY, STEAM_SLOW)),
    Planted("leak", "Tube leak, 6 %", Fault("leak", 0), "leak", (STEAM_MANY, STEAM_SLOW)),
    Planted("water-leak", "Tube leak, 20 %", Fault("leak", 0, 0.2), "leak", (WATER_MANY,)),
    Planted("hunting", "Sticking valve", Fault("hunting", 0), "^oscillation", _LOOPS, needs_fast_rows=True),
    Planted("detuned", "Unstable loop", Fault("detuned", 0), "^oscillation", _LOOPS, needs_fast_rows=True),
    Planted(
        "restless",
        "25 % loss, never steady",
        Fault("air", 0),
        "^capacity_loss|^transient_deviation",
        (STEAM_FEW, STEAM_OPEN, STEAM_BARE, WATER_FEW, WATER_MANY),
        restless=0.12,
    ),
    Planted(
        "shift",
        "Outlet reads 4 K low",
        SensorFault("shift", "cold.t_out", 0, -4.0),
        "sensor|thermometer|instrument|cold.t_out",
        _BOTH,
    ),
    Planted(
        "drift",
        "Flow meter loses 15 % in 30 d",
        SensorFault("drift", "cold.flow", 0, -0.15, ramp=30 * DAY),
        "meter|cold.flow",
        (STEAM_SLOW, Setup("water", "history", "many", 600)),
        watched_for=40 * DAY,
    ),
    Planted(
        "frozen",
        "Frozen flow meter",
        SensorFault("frozen", "cold.flow", 0),
        "^sensor_fault.*cold.flow",
        _BOTH,
    ),
    Planted(
        "frozen-outlet",
        "Frozen outlet",
        SensorFault("frozen", "cold.t_out", 0),
        "^sensor_fault.*cold.t_out",
        (STEAM_OPEN, WATER_FEW, WATER_MANY),
    ),
    Planted(
        "dead",
        "Inlet reads -999",
        SensorFault("dead", "cold.t_in", 0, -999.0),
        "^sensor_fault.*cold.t_in",
        (STEAM_FEW, WATER_MANY),
    ),
    Planted(
        "spikes",
        "Spikes of 15 K, to be left out in silence",
        SensorFault("spikes", "cold.t_out", 0, 15.0),
        "",
        (STEAM_FEW, WATER_MANY),
    ),
)
