"""A unit behind a bypass, as its total flow and its mixed outlet show it. Both are taken as counterflow."""

import numpy as np

from twin.arrays import Array
from twin.surface.conditions import Table

_NUDGE = 0.05
_MOST_EFFECTIVENESS = (
    0.93  # if the valve's scale asks for more than this of the unit, its curve is not linear
)


def apparent(resistance: Array, table: Table, valve_power: float) -> tuple[Array, Array]:
    """Return the apparent 1/UA in K/W, and its relative change for one in the surface's own."""
    total, other = np.exp(table["capacity"]), np.exp(table["other_capacity"])
    through = total * np.exp(valve_power * table["through"])
    both = resistance * np.array([[1.0], [1 + _NUDGE]])
    seen, nudged = _resistance(conductance(both, through, other), total, other)
    return seen, np.clip(np.log(nudged / seen) / np.log1p(_NUDGE), 0.1, 1.0)


def fitted(point: dict[str, float], power: float) -> tuple[float, float]:
    """Return the nearest power of the valve that can give this point, and the surface's own 1/UA."""
    seen, total, other = np.exp([point[name] for name in ("resistance", "capacity", "other_capacity")])
    passed = conductance(seen, total, other)
    least = min(passed / _MOST_EFFECTIVENESS / total, 0.99)
    power = min(power, np.log(least) / min(point["through"], -1e-6))
    return float(power), float(_resistance(passed, total * np.exp(power * point["through"]), other))


def conductance(resistance: Array, one: Array, other: Array) -> Array:
    """Return the duty for each kelvin between the inlets, in W/K, from 1/UA and both capacity rates."""
    uneven = np.abs(1 / one - 1 / other) + 1e-9 / one
    return 1 / (1 / np.minimum(one, other) + uneven / np.expm1(uneven / resistance))


def _resistance(passed: Array, one: Array, other: Array) -> Array:
    """Return 1/UA in K/W: the inverse of `conductance`."""
    uneven = np.abs(1 / one - 1 / other) + 1e-9 / one
    return uneven / np.log1p(uneven / (1 / passed - 1 / np.minimum(one, other)))
