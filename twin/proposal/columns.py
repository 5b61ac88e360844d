"""A column of an export, and what its name, its unit and its numbers say that it measures."""

import copy
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from connectors.files.names import split_unit
from connectors.words import is_unit
from twin.arrays import HOUR, Array
from twin.config.stated_units import parsed
from twin.proposal.headings import Heading, read_heading, with_letters_read

# Where a name has words for several quantities, the first counts: a "flow temperature" is a temperature.
_QUANTITIES = ("setpoint", "wet_bulb", "dp", "humidity", "temperature", "valve", "flow", "pressure", "duty")
_QUANTITY_OF_UNIT = {
    "temperature": "temperature", "flow": "flow", "pressure": "pressure", "power": "duty",
    "energy": "duty", "volume": "flow", "mass": "flow",
}  # fmt: skip
# The quantities that a unit alone does not show, each with the quantity whose unit it has.
_MEASURED_AS = {"setpoint": "temperature", "wet_bulb": "temperature", "dp": "pressure"}
_USUAL_UNITS = {
    "temperature": "degC", "setpoint": "degC", "wet_bulb": "degC", "flow": "m3/h", "pressure": "barg",
    "dp": "kPa", "duty": "kW", "valve": "%", "humidity": "%",
}  # fmt: skip
_USUAL_AMOUNTS = {"flow": "m3", "duty": "kWh"}
_UNIT_LETTERS = {"c": "degC", "f": "degF", "k": "K"}
_PERCENT_RANGE = (-5, 105)  # a transmitter reads a little beyond its ends
_TEMPERATURE_RANGE = (-200, 2500)  # in any unit
_MOST_RESETS = 0.06  # a running total falls at most this often for each rise
_FEWEST_RISES = 12  # to take a column with no unit for a running total


@dataclass(eq=False)
class Column:
    heading: str
    values: Array  # a sample of its rows, which are the same rows as its neighbours'
    stated_unit: str = ""
    time: Array | None = None  # of those rows, in s
    step: float = HOUR  # s between the file's rows
    where: dict[str, str] = field(default_factory=dict)  # the device, in a table that holds several
    description: str = ""

    def __post_init__(self) -> None:
        name, unit = _name_and_unit(self.heading)
        description, described_unit = _name_and_unit(self.description)
        self.stated_unit = self.stated_unit or unit or described_unit
        self.name = f"{name} {description}".strip()
        known = self.values[np.isfinite(self.values)]
        self.typical = float(np.median(known)) if len(known) else np.nan
        self.understand(read_heading(self.name))

    def understand(self, said: Heading) -> None:
        """Take this reading of its name, and work out `kind`, `counter` and `unit` from it."""
        self.said = said
        known = self.values[np.isfinite(self.values)]
        self.kind = self._kind(known) if len(known) else None
        self.counter = self._counter(known) if self.kind in ("flow", "duty") else None
        if self.kind and not self._is_an_instrument():
            self.kind = self.counter = None
        usual = (_USUAL_AMOUNTS if self.counter else _USUAL_UNITS).get(self.kind or "", "")
        self.unit = self.stated_unit or usual
        if self.kind == "temperature" and said.has("flow") and not (said.end or said.pipe):
            self.said = said.meaning_also("supply")  # the British "flow temperature"

    @property
    def rates(self) -> Array:
        """Return its readings or, for a counter, the amount an hour."""
        if self.counter != "total":
            return self.values * (HOUR / self.step if self.counter else 1.0)
        time = np.arange(len(self.values)) * self.step if self.time is None else self.time
        rates = np.diff(self.values, prepend=np.nan) / np.diff(time, prepend=np.nan) * HOUR
        return np.where(rates >= 0, rates, np.nan)

    @property
    def kelvin(self) -> Array:
        """Return a thermometer's readings in K."""
        unit = parsed(self.unit, "temperature")
        return unit.to_si(self.values) if unit else self.values * np.nan

    def _is_an_instrument(self) -> bool:
        """A constant is a setting or a dead sensor, unless its name plainly puts it on a stream."""
        rates = self.rates[np.isfinite(self.rates)]
        if len(rates) < 3:  # too few to tell, as with a server's present values
            return True
        is_named = self.said.stream or (self.kind == "temperature" and (self.said.end or self.said.pipe))
        return bool(np.ptp(rates) > 1e-9 * abs(rates[0]) or (rates[0] and is_named))

    def _kind(self, known: Array) -> str | None:
        said = self.said
        if said.has("running") and not self.stated_unit and np.isin(known, (0, 1)).all():
            return "running"
        if said.has("off_topic"):
            return None
        by_name = next((kind for kind in _QUANTITIES if said.has(kind)), None)
        by_unit = next((kind for of, kind in _QUANTITY_OF_UNIT.items() if parsed(self.stated_unit, of)), None)
        if said.has("setpoint") and said.has("flow", "pressure") and not said.has("temperature"):
            return None
        if by_name in _MEASURED_AS:
            return by_name if by_unit in (None, _MEASURED_AS[by_name]) else None
        if (by_name in ("valve", "humidity") and not by_unit) or self.stated_unit == "%":
            is_percent = _PERCENT_RANGE[0] <= known.min() and known.max() <= _PERCENT_RANGE[1]
            return next((kind for kind in ("humidity", "valve") if said.has(kind) and is_percent), None)
        kind = by_unit if self.stated_unit else by_name or said.first_letter or self._kind_by_place()
        if said.has("difference"):
            return "dp" if kind == "pressure" else None
        if said.has("ambient") and kind != "temperature":
            return None
        return None if kind == "duty" and said.has("electric") else kind

    def _kind_by_place(self) -> str | None:
        """People leave out the word for temperature, as in "Oil in", but never that for flow or pressure."""
        said = self.said
        is_the_weather = said.has("ambient") and said.has("air")
        is_hot_or_cold_water = said.has("hot", "cold") and said.has("water") and not said.words
        is_placed = said.end or said.pipe or is_the_weather or is_hot_or_cold_water
        is_in_range = _TEMPERATURE_RANGE[0] < self.typical < _TEMPERATURE_RANGE[1]
        return "temperature" if is_placed and is_in_range and not said.has("electric", "running") else None

    def _counter(self, known: Array) -> Literal["total", "interval"] | None:
        steps = np.diff(known)
        rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
        only_rises = rises >= 2 and falls <= _MOST_RESETS * rises
        if any(parsed(self.stated_unit, kind) for kind in ("energy", "volume", "mass")):
            return "total" if only_rises or len(known) < 3 else "interval"
        grows = rises >= _FEWEST_RISES and np.ptp(known) > 1e-3 * abs(known[0])
        return "total" if not self.stated_unit and only_rises and grows else None


def _name_and_unit(text: str) -> tuple[str, str]:
    """Part a heading from its unit, also where that is one which only the plant file knows, such as bbl/d."""
    if len(text) > 2 and is_unit(text):  # a column that is headed only GPM or m3/h
        return "", text
    name, unit = split_unit(text)
    last = re.fullmatch(r"(.+)(?:[(\[]([^()\[\]]{2,20})[)\]]|[;,|]\s*([^;,|]{2,20}))", text[-400:].strip())
    if not unit and last and any(parsed(last[2] or last[3], kind) for kind in _QUANTITY_OF_UNIT):
        return last[1], last[2] or last[3]
    # A rate in a unit that nobody knows is still no part of the name: the t of t/shift is no temperature.
    return (last[1], "") if not unit and last and "/" in (last[2] or last[3]) else (name, unit)


def read_together(columns: Sequence[Column]) -> list[Column]:
    """Return copies of the columns, with what their names show only side by side."""
    columns = [copy.copy(one) for one in columns]
    thermometers = [one for one in columns if one.kind == "temperature"]
    if any(one.stated_unit or one.said.first_letter or one.said.has("temperature") for one in thermometers):
        # Where others are marked as temperatures, a bare "Outlet" is something else.
        for one in thermometers:
            is_marked = one.stated_unit or one.said.first_letter or one.said.has("temperature")
            one.kind = one.kind if is_marked or one.said.stream else None
        thermometers = [one for one in thermometers if one.kind]
    _take_unit_letter(thermometers)
    headings = with_letters_read([one.said for one in columns], [one.said for one in thermometers])
    for one, said in zip(columns, headings, strict=True):
        if said != one.said:
            one.understand(said)
    _find_flow_pipes(columns)
    return columns


def _take_unit_letter(thermometers: list[Column]) -> None:
    """Where the name of every thermometer ends in _C, or of every one in _F, that is their unit."""
    endings = {
        found and found[1].lower()
        for found in (re.search(r"[ _]([CFK])$", one.name, re.I) for one in thermometers)
    }
    if len(thermometers) > 1 and len(endings) == 1 and (letter := endings.pop()):
        for one in thermometers:
            one.stated_unit = one.stated_unit or _UNIT_LETTERS[letter]
            one.understand(replace(one.said, letters=one.said.letters[:-1]))


def _find_flow_pipes(columns: list[Column]) -> None:
    """With no units, "Primary flow" beside "Primary return" and no other supply is a temperature."""
    pipes = {
        (one.said.marks, one.said.pipe or one.said.end): one for one in columns if one.kind == "temperature"
    }
    for one in columns:
        back = pipes.get((one.said.marks, "return"))
        if one.kind != "flow" or one.stated_unit or back is None or back.said.has("temperature"):
            continue
        if not any((one.said.marks, mark) in pipes for mark in ("supply", "in", "out")):
            one.understand(one.said.meaning_also("temperature"))
