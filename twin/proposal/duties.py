"""Works out rough duties from columns, and finds those that agree: what one stream gives, another takes."""

from collections.abc import Iterator
from itertools import permutations
from typing import NamedTuple

import numpy as np

from twin.arrays import Array
from twin.config.stated_units import parsed
from twin.config.units import UnitOfMeasure, hourly_rate
from twin.proposal.columns import Column
from twin.proposal.vocabulary import fluids

_NORMAL_DENSITY = 1.29  # kg/m3, of air and roughly of flue gas, at 0 degC and 1 atm
_LEAST_SWING = 0.03  # of the duty, for its moves to show anything
_TIGHT = 0.35  # the share of that swing which is left between two duties that move together
CLOSE = 0.12  # the logarithm of the ratio of two duties that agree, given ordinary meters
_IDLE = 0.15  # of the high duties. Rows below it compare only the instruments' errors
_FEWEST_ROWS = 12  # to see whether two duties move together
_CLEAR_LEAD = 1.3  # how much more of the swing a rival must leave unexplained
_MOST_STREAMS = 4000  # that are tried, each against every other
_ROWS_TO_SEARCH = 300


class Agreement(NamedTuple):
    """How well two duties agree."""

    ratio: float  # the usual one; NaN where there are no rows to compare
    unexplained: float  # the share of their swing that they do not have in common; NaN if they hardly move

    @property
    def gap(self) -> float:
        return abs(float(np.log(self.ratio)))

    @property
    def moves_together(self) -> bool:
        return self.unexplained < _TIGHT


def rate_unit(one: Column, text: str) -> UnitOfMeasure | None:
    kind = "flow" if one.kind == "flow" else "power"
    return hourly_rate(text, kind) if one.counter else parsed(text, kind)


def metered_heat(meter: Column, unit: str) -> Array:
    """Return a heat meter's readings in W."""
    known = rate_unit(meter, unit)
    return meter.rates * (known.scale if known else np.nan)


def carried_heat(flow: Column, unit: str, warm: Column, cool: Column, fluid: str = "water") -> Array:
    """Return the duty of a flow between two thermometers in W, from its fluid's rough properties."""
    known, properties = rate_unit(flow, unit), fluids()[fluid]
    if known is None:
        return flow.values * np.nan
    density = {"mass_flow": 1.0, "normal_flow": _NORMAL_DENSITY}.get(known.kind, properties.density)
    return flow.rates * known.scale * density * properties.cp * (warm.kelvin - cool.kelvin)


def _spread(values: Array) -> float:
    low, high = np.percentile(values, (16, 84))
    return float(high - low) / 2


def agreement(one: Array, other: Array) -> Agreement:
    both = (one > 0) & (other > 0)
    if both.any():
        both &= (one > _IDLE * np.percentile(one[both], 90)) & (
            other > _IDLE * np.percentile(other[both], 90)
        )
    if not both.any():
        return Agreement(np.nan, np.nan)
    first, second = np.log(one[both]), np.log(other[both])
    swing = min(_spread(first), _spread(second))
    shows = swing > _LEAST_SWING and both.sum() >= _FEWEST_ROWS
    return Agreement(
        float(np.exp(np.median(first - second))), _spread(first - second) / swing if shows else np.nan
    )


class MeteredStream(NamedTuple):
    warm: Column
    cool: Column
    flow: Column


def closures(
    temperatures: list[Column], flows: list[Column]
) -> Iterator[tuple[MeteredStream, MeteredStream]]:
    """Yield hot and cold streams of water whose duties agree and move together, whatever they are called.

    The best comes first, and no thermometer is in two. One that has a close rival is left out.
    """
    pairs = [(warm, cool) for warm, cool in permutations(temperatures, 2) if warm.typical > cool.typical]
    streams = [MeteredStream(*pair, flow) for pair in pairs for flow in flows]
    if len(flows) < 2 or not 0 < len(streams) <= _MOST_STREAMS:
        return
    duties = np.array([carried_heat(one.flow, one.flow.unit, one.warm, one.cool) for one in streams])
    duties = duties[:, :: 1 + duties.shape[1] // _ROWS_TO_SEARCH]
    found = []
    for first, second in _alike(duties):
        hot, cold = streams[first], streams[second]
        if (
            len({*hot, *cold}) == 6
            and hot.warm.typical > cold.warm.typical
            and hot.cool.typical > cold.cool.typical
        ):
            agreed = agreement(duties[first], duties[second])
            if agreed.gap < CLOSE and agreed.moves_together:
                found.append((agreed.unexplained, hot, cold))
    found.sort(key=lambda entry: entry[0])
    while found:
        least, hot, cold = found[0]
        taken = {*hot[:2], *cold[:2]}
        rivals = [entry for entry in found[1:] if taken & {*entry[1][:2], *entry[2][:2]}]
        if not rivals or rivals[0][0] > _CLEAR_LEAD * least:
            yield hot, cold
        found = [entry for entry in found[1:] if not taken & {*entry[1][:2], *entry[2][:2]}]


def _alike(duties: Array) -> list[tuple[int, int]]:
    """Return the pairs of duties of about one size whose logarithms correlate, for a closer look."""
    known = duties > 0
    logs = np.log(np.where(known, duties, 1.0))
    levels = logs.sum(axis=1) / np.maximum(known.sum(axis=1), 1)
    moves = np.clip(np.where(known, logs - levels[:, None], 0.0), -1, 1).astype(np.float32)
    moves /= np.linalg.norm(moves, axis=1, keepdims=True) + 1e-9
    likeness = (moves @ moves.T) * (np.abs(levels[:, None] - levels) < 2 * CLOSE)
    first, second = np.nonzero(likeness > 0.8)
    best = np.argsort(-likeness[first, second])[:20_000]
    return list(zip(first[best].tolist(), second[best].tolist(), strict=True))
