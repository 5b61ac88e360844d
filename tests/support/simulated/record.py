"""From what truly happens to what the historian holds, and the plant file that its engineer would write."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime

import numpy as np

from tests.support.simulated.draws import Draws, latest
from twin.arrays import HOUR, Array, Mask

_ROOM = 21.0
_UNITS = {
    "flow": "kg/s",
    "pressure": "bar",
    "dp": "kPa",
    "valve": "%",
    "level": "%",
    "rotor_speed": "rpm",
    "load": "MW",
    "running": "",
}  # any other tag is a temperature
_EXACT = ("setpoint", "running")


@dataclass(frozen=True)
class Record:
    text: str  # the plant file, whose one exchanger is X
    time: Array
    values: dict[str, Array]  # by tag, which is also its column's name, in the plant file's units
    cleanliness: Array  # true, at each row's own conditions; NaN while stopped
    marks: dict[str, float] = field(default_factory=dict)  # times: "onset", "cleaned", "shifted", "drifts"
    truth: dict[str, Array] = field(default_factory=dict)  # while running: faultless readings, and more
    upsets: Sequence[tuple[float, float]] = ()  # the start and end of each quick loss


def logged(
    draws: Draws,
    keys: Sequence[str],
    tags: dict[str, Array],
    cleanliness: Array,
    running: Mask,
    hidden: dict[str, Array] | None = None,
    constants: Sequence[str] = (),
    flowing: Mask | None = None,
) -> Record:
    """`hidden` is truth that no tag shows. `flowing` is for a plant that circulates while not running."""
    noise, decimals = draws.between(0.02, 0.1), 1 if draws.chance(0.5) else 2
    still = _through_stops(draws, tags, running if flowing is None else flowing)
    values = {tag: _read(draws, tag, true, noise, decimals) for tag, true in still.items()}
    lines = [
        *keys,
        "clean: {from: history}",
        "tags:",
        *(f"  {line}" for line in constants),
        *(f"  {tag}: {{column: {tag}, unit: '{_unit(tag)}'}}" for tag in tags),
    ]
    text = "version: 1\nexchangers:\n  X:\n" + "".join(f"    {line}\n" for line in lines)
    truth = {name: np.where(running, true, np.nan) for name, true in {**tags, **(hidden or {})}.items()}
    cleanliness = np.where(running, cleanliness, np.nan)
    return Record(text, draws.time, values, cleanliness, draws.marks, truth, draws.upsets)


def cleanings_key(times: Sequence[float]) -> str:
    return f"cleanings: {[f'{datetime.fromtimestamp(time, UTC):%Y-%m-%dT%H:%M:%S}' for time in times]}"


def _unit(tag: str) -> str:
    return _UNITS.get(tag.rpartition(".")[2], "degC")


def _through_stops(draws: Draws, tags: dict[str, Array], running: Mask) -> dict[str, Array]:
    """A stopped unit cools to the room, and its outlets take some minutes to come back."""
    cooling = np.exp(-draws.since(running) / (draws.between(1, 4) * HOUR))
    since_start = draws.since(~running) - draws.step * draws.between(0, 0.9)
    warming = np.exp(-since_start.clip(0) / draws.between(120, 400)) * np.logical_or.accumulate(~running)
    last_run, last_stop = latest(running), latest(~running)
    seen = {}
    for tag, true in tags.items():
        if tag in _EXACT or tag.endswith("wet_bulb"):
            seen[tag] = true
        elif _unit(tag) == "degC":
            idle = _ROOM + (true[last_run] - _ROOM) * cooling
            lag = (idle[last_stop] - true) * warming * tag.endswith("t_out")
            seen[tag] = np.where(running, true + lag, idle)
        else:
            seen[tag] = np.where(running, true, 1.013 if _unit(tag) == "bar" else 0.0)
    return seen


def _read(draws: Draws, tag: str, true: Array, noise: float, decimals: int) -> Array:
    if tag in _EXACT:
        return true
    # A bias stays within two standard deviations, as that of an instrument within its class does.
    bias, scatter = np.clip(draws.random.normal(), -2, 2), draws.random.normal(size=len(true))
    if _unit(tag) == "degC":
        return np.round(true + 0.12 * bias + noise * scatter, decimals)
    if _unit(tag) == "%":
        return np.round(np.clip(true + (0.5 * bias + 3 * noise * scatter) * (true > 0), 0, 100), decimals)
    spread = 0.4 if _unit(tag) == "bar" else 1.0
    digits = 3 - int(np.log10(true.max()) // 1)
    return np.round(true * (1 + spread * (0.007 * bias + 0.08 * noise * scatter)), digits)
