"""One unit's tags as arrays: how to convert them, what they can read, and how far to believe them."""

from collections.abc import Mapping

import numpy as np

from twin.arrays import ZERO_CELSIUS, Array
from twin.config.tags import Accuracy, Tag
from twin.equipment.unit import Readings, Unit

# Ordinary plant instruments: a Pt100 with its transmitter, a meter some years from its calibration.
_FLOW = Accuracy(relative=0.02)
_DEFAULT_ACCURACY = {
    "temperature": Accuracy(absolute=0.3),
    "pressure": Accuracy(relative=0.01),
    "pressure_difference": Accuracy(relative=0.02),
    "mass_flow": _FLOW,
    "volume_flow": _FLOW,
    "normal_flow": Accuracy(relative=0.03),
    "power": Accuracy(relative=0.03),
    "fraction": Accuracy(absolute=0.02),
}
_THERMOCOUPLE_FROM_K = ZERO_CELSIUS + 100
_THERMOCOUPLE_ERROR = 0.005  # of the rise above that
_ASSUMED_VALUE = 2.5  # a constant is somebody's estimate, so it counts as this many times less accurate

# By kind, in SI: beyond these, a reading is a failure on any plant.
_POSSIBLE = {
    "temperature": (ZERO_CELSIUS - 200, ZERO_CELSIUS + 2400),
    "pressure": (1.0, 1e8),
    "pressure_difference": (-1e7, 1e7),
    "mass_flow": (-1e5, 1e5),
    "volume_flow": (-1e4, 1e4),
    "normal_flow": (-1e4, 1e4),
    "power": (-5e9, 5e9),
}
# NAMUR NE 43: beyond these shares of the span, the signal reports a failure.
_FAILURE_BELOW, _FAILURE_ABOVE = -0.025, 1.0625

# Commands and side evidence: no duty or UA is calculated from them.
_COMMANDS = ("setpoint", "valve", "running", "defrost", "rotor_speed")
_NOT_RATED = (*_COMMANDS, "vent_temperature", "power", "evaporation", "dp", "level")


def is_rated(tag: str) -> bool:
    """Return whether the duty or the UA is calculated from this tag."""
    return not tag.startswith("extra.") and tag.rpartition(".")[2] not in _NOT_RATED


class Instruments:
    """The arrays have one line for each measured tag, so that they broadcast against tags by rows."""

    def __init__(self, tags: Mapping[str, Tag], unit: Unit) -> None:
        self.tags = tags
        self.measured = [name for name, tag in tags.items() if not tag.is_constant]
        self.constants = {name: tag.value for name, tag in tags.items() if tag.value is not None}
        self.rated = [name for name in tags if is_rated(name)]
        sides = (("hot", unit.hot_traits), ("cold", unit.cold_traits))
        self.streams = [side for side, traits in sides if not traits.isothermal]  # those that warm or cool
        ends = [f"{side}.{end}" for side in self.streams for end in ("t_in", "t_out")]
        self.thermometers = [self.measured.index(tag) for tag in ends if tag in self.measured]  # the streams'
        self.stream_flows = [f"{side}.flow" for side in self.streams if f"{side}.flow" in self.measured]

        measured = [tags[name] for name in self.measured]
        self.scale = _column([tag.unit.scale for tag in measured])
        self.offset = _column([tag.unit.offset for tag in measured])
        ranges = [_readable_range(tag, unit) for tag in measured]
        self.lowest, self.highest = _column([low for low, _ in ranges]), _column([top for _, top in ranges])
        self.is_temperature = _column([tag.unit.kind == "temperature" for tag in measured]) > 0
        self.is_command = _column([_is_command(tag.name) for tag in measured]) > 0

    def error_of(self, name: str, reading: Array) -> Array:
        """Return the error that 95 % of such instruments stay within at this reading, in SI."""
        tag = self.tags[name]
        is_temperature = tag.unit.kind == "temperature"
        accuracy = tag.accuracy or _DEFAULT_ACCURACY.get(tag.unit.kind, _FLOW)
        if is_temperature and not tag.accuracy:
            varying = _THERMOCOUPLE_ERROR * np.maximum(reading - _THERMOCOUPLE_FROM_K, 0.0)
        else:
            varying = accuracy.relative * np.abs(reading - tag.unit.offset if is_temperature else reading)
        error = varying + accuracy.absolute
        return error * _ASSUMED_VALUE if tag.is_constant and not tag.accuracy else error

    def in_si(self, raw: Array) -> Array:
        return raw * self.scale + self.offset

    def readings(self, measured: Array) -> Readings:
        """Return tags by rows as a dict by tag name, with the constant tags added."""
        rows = measured.shape[1]
        fixed = {name: np.full(rows, value) for name, value in self.constants.items()}
        return {**dict(zip(self.measured, measured, strict=True)), **fixed}


def _is_command(name: str) -> bool:
    """Return whether the tag is a command or a level, which may leap or stand still at will."""
    return name in _COMMANDS or "level" in name or name.startswith("extra.")


def _column(values: list[float] | list[bool]) -> Array:
    return np.array(values, dtype=float).reshape(-1, 1)


def _readable_range(tag: Tag, unit: Unit) -> tuple[float, float]:
    """Return the lowest and highest reading, in SI, that a sound instrument can give."""
    ranges = [
        _POSSIBLE.get(tag.unit.kind, (-np.inf, np.inf) if tag.unit.kind == "other" else (-1e6, 1e6)),
        unit.plausible.get(tag.name, (-np.inf, np.inf)),
    ]
    if tag.range:
        low, span = tag.range[0], tag.range[1] - tag.range[0]
        ranges.append((low + _FAILURE_BELOW * span, low + _FAILURE_ABOVE * span))
    return max(low for low, _ in ranges), min(high for _, high in ranges)
