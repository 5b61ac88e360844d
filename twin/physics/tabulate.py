"""CoolProp, asked once for each table. Importing it takes seconds, so only a cold cache imports this module.

The phase is imposed: left to itself, CoolProp gives water at 120 degC and 1 atm the properties of steam.
"""

import contextlib
import math
from collections.abc import Callable, Iterable
from typing import Any

import CoolProp
import numpy as np
from CoolProp.CoolProp import AbstractState, HAProps_Aux, PropsSI

from twin.arrays import ZERO_CELSIUS, Array
from twin.physics.table import Arrays

POINTS = 1501
HEADROOM = 3e5  # Pa above saturation, for a liquid whose pressure is not stated
_PROPERTIES = {"h": "hmass", "rho": "rhomass", "cp": "cpmass", "mu": "viscosity", "k": "conductivity"}
_NEAR_CRITICAL = 0.96  # of the critical temperature; closer to it a liquid's cp runs away
# CoolProp's fits for air and for the parts of flue gas end at 2,000 K, but a furnace's gas can be hotter. Gas
# that hot is ideal, and the ideal part of each fit holds further. Dissociation is left out.
_FITS_END, _HOTTEST = 2000.0, 2600.0


def liquid(name: str, pressure: float | None) -> Arrays:
    """From freezing to boiling."""
    state = AbstractState("HEOS", name)
    low = ZERO_CELSIUS if name == "Water" else state.Tmin() + 0.01
    high = _NEAR_CRITICAL * state.T_critical()
    if pressure is not None and pressure < state.p_critical():
        high = min(high, _boiling_point(state, pressure, 0) or 0.0)
    if high < low + 1:
        raise ValueError(f"{name} is never a liquid at {(pressure or 0) / 1e5:.4g} bar absolute")
    grid = np.linspace(low, high, POINTS)
    pressures = [pressure or _vapour_pressure(state, t) + HEADROOM for t in grid]
    state.specify_phase(CoolProp.iphase_liquid)
    return _sound_part(grid, _sample(state, CoolProp.PT_INPUTS, zip(pressures, grid, strict=True)))


def incompressible(name: str, pressure: float | None) -> Arrays:
    """A brine or an oil, over the range of its fit."""
    low, high = PropsSI("Tmin", name), PropsSI("Tmax", name)
    freezing = math.nan
    with contextlib.suppress(ValueError):
        freezing = PropsSI("T_freeze", name)
    freezing = freezing if 100 < freezing < high else math.nan
    grid = np.linspace(np.fmax(low, freezing) + 1e-6, high - 1e-6, POINTS)
    columns = {}
    for column, output in zip(_PROPERTIES, "HDCVL", strict=True):
        values = np.full(POINTS, np.nan)
        with contextlib.suppress(ValueError):
            values = PropsSI(output, "T", grid, "P", pressure or 1e5 + HEADROOM, name)
        columns[column] = np.where(np.isfinite(values) & (values != 0), values, np.nan)
    # The fits are of cp, so the enthalpy is made its exact integral.
    steps = np.diff(grid) * (columns["cp"][1:] + columns["cp"][:-1]) / 2
    columns["h"] = np.concatenate(([0.0], np.nancumsum(steps)))
    return {**_sound_part(grid, columns), "freezing": np.array(freezing)}


def gas(name: str, pressure: float) -> Arrays:
    """From the dew point up."""
    state = AbstractState("HEOS", name)
    if pressure < state.p_critical():
        low = _boiling_point(state, pressure, 1) or state.Tmin()
        state.specify_phase(CoolProp.iphase_gas)
    else:
        low = max(state.Tmin() + 20, 0.75 * state.T_critical())
    # Steam's cp climbs near its dew point, and near the critical pressure any cp has a sharp peak.
    points = (32 if pressure > 0.5 * state.p_critical() else 8) * POINTS
    high = _HOTTEST if state.Tmax() >= _FITS_END else max(state.Tmax(), low + 200)
    grid = np.linspace(low, high, points)
    table = _sound_part(grid, _sample(state, CoolProp.PT_INPUTS, ((pressure, t) for t in grid)))
    return {**table, "molar_mass": np.array(state.molar_mass()), "critical": np.array(state.T_critical())}


def dilute_gas(name: str) -> Arrays:
    """A component of a flue gas, on a grid that all components share."""
    state = AbstractState("HEOS", name)
    state.specify_phase(CoolProp.iphase_gas)
    grid = np.linspace(230.0, _HOTTEST, 2 * POINTS)
    columns = _sample(state, CoolProp.DmolarT_INPUTS, ((1e-4, t) for t in grid))
    return {**columns, "grid": grid, "molar_mass": np.array(state.molar_mass())}


def saturation(name: str) -> Arrays:
    """Boiling liquid and dry vapour on an even grid of ln p, and the mean cp of superheat."""
    state = AbstractState("HEOS", name)
    lowest = max(_vapour_pressure(state, state.Tmin() + 1e-3), 500.0)
    grid = np.linspace(math.log(lowest), math.log(0.93 * state.p_critical()), 3 * POINTS)
    pressures = np.exp(grid)
    both = {"t": "T", "h": "hmass", "rho": "rhomass"}
    wanted = _PROPERTIES | both | {"expansion": "isobaric_expansion_coefficient"}
    columns = _sample(state, CoolProp.PQ_INPUTS, ((p, 0) for p in pressures), wanted)
    vapour = _sample(state, CoolProp.PQ_INPUTS, ((p, 1) for p in pressures), both)
    columns |= {f"{column}_vapour": values for column, values in vapour.items()}
    table = _sound_part(grid, columns, ("h", "rho", "h_vapour"))
    widest = 600.0 if name == "Water" else 200.0
    return {
        **table,
        "superheat_cp": _superheat_cp(state, table["grid"], widest),
        "widest_superheat": np.array(widest),
        "critical_pressure": np.array(state.p_critical()),
        "molar_mass": np.array(state.molar_mass()),
    }


def water_vapour_pressure() -> Arrays:
    """Over ice below 0.01 degC, and over water above."""
    grid = np.linspace(213.15, 473.15, 2601)
    return {"grid": grid, "p": np.array([HAProps_Aux("p_ws", t, 101325.0, 0.0)[0] for t in grid])}


def _superheat_cp(state: Any, ln_pressures: Array, widest: float) -> Array:
    """Rows are even in the square root of the way down from the top ln p; columns in that of superheat."""
    superheats = np.maximum(widest * np.linspace(0, 1, 61) ** 2, 1e-3)
    rows = []
    for depth in np.linspace(0, 1, 101) ** 2:
        pressure = math.exp(ln_pressures[-1] + depth * (ln_pressures[0] - ln_pressures[-1]))
        state.unspecify_phase()
        dew = _sample(state, CoolProp.PQ_INPUTS, [(pressure, 1)], {"t": "T", "h": "hmass"})
        state.specify_phase(CoolProp.iphase_gas)
        states = ((pressure, t) for t in dew["t"][0] + superheats)
        rows.append((_sample(state, CoolProp.PT_INPUTS, states, {"h": "hmass"})["h"] - dew["h"]) / superheats)
    return np.array([_bridged(row) for row in rows])


def _sample(
    state: Any, inputs: int, points: Iterable[tuple[float, float]], wanted: dict[str, str] = _PROPERTIES
) -> dict[str, Array]:
    getters = [getattr(state, method) for method in wanted.values()]
    rows = []
    for first, second in points:
        try:
            state.update(inputs, first, second)
        except ValueError:
            rows.append([math.nan] * len(getters))
        else:
            rows.append([_or_nan(get) for get in getters])
    return dict(zip(wanted, np.array(rows).T.copy(), strict=True))


def _or_nan(get: Callable[[], float]) -> float:
    try:
        value = get()
    except ValueError:  # many fluids have no viscosity or conductivity
        return math.nan
    return value if math.isfinite(value) else math.nan


def _sound_part(grid: Array, columns: dict[str, Array], vital: Iterable[str] = ("h", "rho", "cp")) -> Arrays:
    """Without the ends at which CoolProp gave up."""
    sound = np.flatnonzero(np.all([np.isfinite(columns[name]) for name in vital], axis=0))
    if len(sound) < 10:
        raise ValueError("CoolProp has no properties for this fluid at this pressure")
    kept = slice(sound[0], sound[-1] + 1)
    return {"grid": grid[kept], **{name: _bridged(values[kept]) for name, values in columns.items()}}


def _bridged(values: Array) -> Array:
    """Its solvers miss the odd point. A column that it lacks altogether stays NaN."""
    known = np.flatnonzero(np.isfinite(values))
    return np.interp(np.arange(len(values)), known, values[known]) if len(known) else values


def _boiling_point(state: Any, pressure: float, quality: int) -> float | None:
    if pressure < _vapour_pressure(state, state.Tmin() + 1e-3):
        return None
    state.update(CoolProp.PQ_INPUTS, pressure, quality)
    return float(state.T())


def _vapour_pressure(state: Any, temperature: float) -> float:
    try:
        state.update(CoolProp.QT_INPUTS, 0, max(temperature, state.Tmin()))
    except ValueError:
        return 0.0
    return float(state.p())
