"""Rough values for every quantity, from which the reconciliation starts to iterate."""

import numpy as np

from twin.arrays import Array, Mask
from twin.network.layout import Layout, Line, Part, Pass, Split

_TYPICAL_HEAT = 1e5  # J/kg through one unit: 25 K of water, or 45 K of oil
_GUESSED_CHANGE_K = 10.0  # through a unit with no thermometer beyond it
_GUESSED_TEMPERATURE_K = 330.0  # of a stream with no thermometer at all


def first_guess(layout: Layout, measured: Array, stopped: Mask) -> tuple[Array, Array]:
    """Return the readings with their gaps filled, and the likely size of each flow and duty.

    `measured` and both results are rows by quantities, in SI. `stopped` is rows by units.
    """
    x = measured.T.copy()
    duties = ~(layout.is_flow | layout.is_temperature)
    sizes = np.abs(np.concatenate((x[layout.is_flow], x[duties] / _TYPICAL_HEAT)))
    largest = np.nan_to_num(np.fmax.reduce(np.where(sizes > 0, sizes, np.nan)), nan=1.0)
    scale = np.where(duties[:, None], _TYPICAL_HEAT, 1.0) * largest
    for line in layout.lines:
        _guess_flows(line, x, scale, np.nan_to_num(_metered_flow(line, x), nan=0.0), largest)
        _guess_temperatures(line, x)
    for unit, place in layout.place.items():
        duty = layout.at[unit, "duty"]
        scale[duty] = _TYPICAL_HEAT * np.min([scale[part.flow] for part in layout.passes_of(unit)], axis=0)
        x[duty] = np.where(np.isnan(x[duty]), 0.3 * scale[duty] * ~stopped[:, place], x[duty])
    return np.ascontiguousarray(x.T), scale.T


def _metered_flow(line: Line, x: Array) -> Array:
    """Return the line's flow by its own meter, or else as if every branch carried what one of them does."""
    flow = x[line.flow]
    for split in (part for part in line.parts if isinstance(part, Split)):
        in_branch = np.fmax.reduce([_metered_flow(branch, x) for branch in split.branches])
        flow = np.where(np.isnan(flow), in_branch * len(split.branches), flow)
    return flow


def _guess_flows(line: Line, x: Array, scale: Array, likely: Array, largest: Array) -> None:
    """Give a line with no meter its `likely` flow, or else the network's largest, and split it evenly."""
    scale[line.flow] = np.where(likely > 1e-3 * largest, likely, largest)
    x[line.flow] = np.where(np.isnan(x[line.flow]), scale[line.flow], x[line.flow])
    for split in (part for part in line.parts if isinstance(part, Split)):
        for branch in split.branches:
            _guess_flows(branch, x, scale, scale[line.flow] / len(split.branches), largest)


def _guess_temperatures(line: Line, x: Array) -> None:
    """Interpolate between the thermometers, and go on by a modest change for each unit beyond them."""
    points = [line.t_in, *(part.t_out for part in line.parts)]
    for part in line.parts:  # a mix lies near its branches' ends
        if isinstance(part, Split):
            ends = np.array([x[branch.t_out] for branch in part.branches if branch.parts])
            middle = (np.fmax.reduce(ends) + np.fmin.reduce(ends)) / 2
            x[part.t_out] = np.where(np.isnan(x[part.t_out]), middle, x[part.t_out])
    course = np.cumsum([0.0, *map(_guessed_change, line.parts)])[:, None]
    excess = x[points] - course
    places = np.arange(len(points))[:, None]
    before = np.maximum.accumulate(np.where(np.isnan(excess), -1, places))
    after = np.minimum.accumulate(np.where(np.isnan(excess), len(points), places)[::-1])[::-1]
    before, after = np.where(before < 0, after, before), np.where(after == len(points), before, after)
    low, high = (np.take_along_axis(excess, np.clip(end, 0, len(points) - 1), 0) for end in (before, after))
    between = low + (high - low) * (places - before) / np.maximum(after - before, 1)
    guessed = course + np.nan_to_num(between, nan=_GUESSED_TEMPERATURE_K)
    x[points] = np.where(np.isnan(excess), guessed, x[points])
    for split in (part for part in line.parts if isinstance(part, Split)):
        for number, branch in enumerate(split.branches):
            # The branches end 1 K apart, since a mix of equal temperatures says nothing of the split.
            near = x[split.t_out] + number - (len(split.branches) - 1) / 2
            x[branch.t_out] = np.where(np.isnan(x[branch.t_out]), near, x[branch.t_out])
            _guess_temperatures(branch, x)


def _guessed_change(part: Part) -> float:
    if isinstance(part, Split):
        return float(np.mean([sum(map(_guessed_change, branch.parts)) for branch in part.branches]))
    return part.sign * _GUESSED_CHANGE_K if isinstance(part, Pass) else -(part.drop or 0.0)
