"""Sees from the record whether an outlet or the duty is held, so that fouling loses no heat.

A controller, or a closed loop that must shed a fixed heat, makes up for a deposit with hotter steam, more
flow or a warmer loop. The rating model says how far the deposit would have moved each outlet and the duty at
unchanged inlets. One that did not follow is held, whatever role the plant file gives the unit.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.special import stdtrit

from twin.arrays import DAY, Array, Codes
from twin.equipment.unit import Unit
from twin.planning.clock import YEAR
from twin.planning.history import History
from twin.planning.loads import Loads, recent_rows
from twin.planning.seasons import day_of_year

What = Literal["cold.t_out", "hot.t_out", "duty"]

_FEWEST_HOURS, _MOST_HOURS = 24, 700
_ON_SET_POINT_K = 1.0  # what a working loop and an ordinary thermometer keep to
_LEAST_EFFECT = 0.005  # of the duty, as a standard deviation: a deposit that did less cannot show anything
_HARDLY = 0.35  # what moved by less than this share of the deposit's effect did not follow it
_STRETCHES = 12  # hours are not independent, so the slope's error comes from the means of so many stretches
_LATELY = 3 * DAY


@dataclass(frozen=True)
class Held:
    """What is held, or was until lately."""

    what: What
    shortfall: float = 0.0  # the share of the duty that it has lacked in the last days; 0 while it holds
    has_set_point: bool = False  # without that tag, a shortfall may be a changed set point


@dataclass(frozen=True)
class _Signal:
    """An outlet or the duty, by hours. All is in shares of the usual duty, and more means more heat."""

    what: What
    value: Array
    demand: Array  # by columns, what may move it even if it is held: a constant, its stream's inlet and flow
    off_set_point: Array  # NaN without such a tag
    tolerance: float  # within which it is on its set point


def held_in(unit: Unit, history: History) -> Held | None:
    """Return what the last two years show to be held, or None if they show nothing of the kind."""
    rows = recent_rows(history.hours, history.trusted, years=2)
    if len(rows) < _FEWEST_HOURS:
        return None
    rows = rows[np.linspace(0, len(rows) - 1, min(len(rows), _MOST_HOURS)).astype(int)]
    time, loads = history.hours["time"][rows], Loads.at(unit, history.hours, rows)
    deposit = history.hours["deposit_k_w"][rows]
    effect = 1 - loads.gain_if_clean(deposit)
    signals = sorted(_signals(unit, history, rows), key=lambda signal: float(np.std(signal.value)))
    lately, whole, first_half = time >= min(time[-1] - _LATELY, time[-3]), slice(None), slice(len(rows) // 2)

    for signal in signals:
        if any(_is_on_set_point(signal, part) for part in (lately, whole, first_half)):
            short = -float(np.median(np.nan_to_num(signal.off_set_point[lately])))
            return Held(signal.what, short if short > signal.tolerance else 0.0, has_set_point=True)
    for signal in signals:
        for part in (first_half, whole):
            if _stood_still(signal, effect, part):
                return Held(signal.what, _shortfall(signal, effect, part, lately))

    has_a_year = time[-1] - time[0] > 0.95 * YEAR
    seasons = day_of_year(time).T if has_a_year else np.empty((len(time), 0))
    if unit.hot_traits.isothermal:
        # Most steam heaters are controlled, and steam has no season of its own, so less proof will do.
        is_held = any(_did_not_follow(signal, effect, seasons, 0.975) for signal in signals)
    else:
        # An inlet that warms with the season can cancel a deposit by chance, but not one that came and went.
        came_and_went = np.max(np.maximum.accumulate(deposit) - deposit) > np.ptp(deposit) / 2
        duty = next(signal for signal in signals if signal.what == "duty")
        is_held = came_and_went and _did_not_follow(duty, effect, seasons, 0.9995)
    return Held("duty") if is_held else None


def _signals(unit: Unit, history: History, rows: Codes) -> list[_Signal]:
    hours, ones, signals = history.hours, np.ones(len(rows)), []
    sides: tuple[tuple[What, str, int, bool], ...] = (
        ("cold.t_out", "cold", 1, unit.cold_traits.isothermal),
        ("hot.t_out", "hot", -1, unit.hot_traits.isothermal),
    )
    for what, side, sign, is_isothermal in sides:
        inlet, outlet, flow = (
            hours[f"{side}_{name}"][rows] for name in ("t_in_c", "t_out_c", "capacity_w_k")
        )
        change = float(np.median(sign * (outlet - inlet)))
        if not is_isothermal and change > 0 and (np.isfinite(flow) & (flow > 0)).all():
            demand = np.column_stack((ones, inlet - inlet.mean(), np.log(flow / flow.mean())))
            off = sign * (outlet - hours["setpoint_c"][rows]) / change
            signals.append(_Signal(what, sign * outlet / change, demand, off, _ON_SET_POINT_K / change))
    duty = hours["duty_w"][rows]
    return [*signals, _Signal("duty", duty / np.median(duty), ones[:, None], np.nan * ones, 0.0)]


def _is_on_set_point(signal: _Signal, part: slice | Array) -> bool:
    return bool(np.mean(np.abs(signal.off_set_point[part]) <= signal.tolerance) > 0.8)


def _beyond_demand(signal: _Signal, values: Array, part: slice) -> Array:
    """Return the values less what the demand explains of them, as fitted on this part of the hours."""
    return np.asarray(values - signal.demand @ np.linalg.lstsq(signal.demand[part], values[part])[0])


def _stood_still(signal: _Signal, effect: Array, part: slice) -> bool:
    """Whether it moved, for whatever cause, by far less than the deposit alone would have moved it."""
    moved, expected = (np.std(_beyond_demand(signal, each, part)[part]) for each in (signal.value, effect))
    return bool(expected > _LEAST_EFFECT and moved < _HARDLY * expected)


def _shortfall(signal: _Signal, effect: Array, part: slice, lately: Array) -> float:
    """Return how far it has lately been below where it stood in that part, if the deposit can explain it."""
    moved = _beyond_demand(signal, signal.value, part)
    short, most = -float(np.median(moved[lately])), float(effect[part].mean() - effect[lately].mean())
    return (
        short
        if max(4 * float(np.std(moved[part])), signal.tolerance, 2 * _LEAST_EFFECT) < short < most
        else 0.0
    )


def _did_not_follow(signal: _Signal, effect: Array, seasons: Array, confidence: float) -> bool:
    """Whether its slope against the deposit's effect is near 0, as if held, and surely not 1, as if free.

    This finds a scheduled set point or an imposed duty, which move for reasons of their own.
    """
    signal = replace(signal, demand=np.hstack((signal.demand, seasons)))
    beyond = (_beyond_demand(signal, each, slice(None)) for each in (signal.value, effect))
    moved, expected = (np.array([one.mean() for one in np.array_split(each, _STRETCHES)]) for each in beyond)
    if not np.std(expected) > _LEAST_EFFECT:
        return False
    slope, freedom = moved @ expected / (expected @ expected), _STRETCHES - 2 - seasons.shape[1]
    error = np.sqrt(np.sum((moved - slope * expected) ** 2) / freedom / (expected @ expected))
    reach = stdtrit(freedom, confidence) * error
    return bool(abs(slope) < 0.5 and slope + reach < 1)
