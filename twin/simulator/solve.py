"""Runs a unit through its conditions: all rows at once as steady states, or step by step under control."""

import numpy as np

from twin.arrays import Array, Codes
from twin.simulator.cells import Cells
from twin.simulator.conditions import Conditions
from twin.simulator.units import AMBIENT, Exchanger, State

COOLING_TIME = 7200.0  # of a stopped unit and its pipes
THERMOMETER_LAG = 8.0
_ACTUATOR_LAG = 5.0
_SETTLED = 2e-3  # K between iterations
_ROWS_AT_ONCE = 8192  # small enough to stay in the processor's cache
_KNOT_SPACING = 1200.0
# How far each condition may stray from a straight line between two solved rows, in its own unit. Each figure
# moves an outlet by about 0.01 K.
_STRAIGHT = {"cold_t_in": 0.01, "hot_t_in": 0.01, "setpoint": 0.01, "reading_error": 0.01, "rf": 1e-7}
_STRAIGHT |= {"cold_flow": 1e-3, "hot_flow": 3e-3, "stall": 50.0, "stopped_for": np.inf}


def steady_state(unit: Exchanger, now: Conditions) -> State:
    state = unit.guess(now)
    for _ in range(60):
        before = state.cold_t_out, state.cells.hot[0], state.cells.wall[0]
        unit.advance(state, now, 0.0)
        after = state.cold_t_out, state.cells.hot[0], state.cells.wall[0]
        if max(np.max(np.abs(new - old)) for new, old in zip(after, before, strict=True)) < _SETTLED:
            break
    return state


def quasi_steady(unit: Exchanger, t: Array, conditions: Conditions) -> dict[str, Array]:
    """True values for rows that are far slower than the unit. Calm stretches are interpolated."""
    knots = _knots(t, conditions)
    parts = []
    for start in range(0, len(knots), _ROWS_AT_ONCE):
        now = conditions.take(knots[start : start + _ROWS_AT_ONCE])
        true = unit.observe(steady_state(unit, now), now)
        parts.append({name: np.broadcast_to(value, now.rf.shape) for name, value in true.items()})
    return {name: np.interp(t, t[knots], np.concatenate([part[name] for part in parts])) for name in parts[0]}


def _knots(t: Array, conditions: Conditions) -> Codes:
    """Return the rows to solve: one every 20 minutes, and all rows where a condition is not linear."""
    stretch = ((t - t[0]) // _KNOT_SPACING).astype(int)
    regular = np.diff(stretch, prepend=-1) > 0
    regular[-1] = True
    bent = np.zeros(len(t), bool)
    for name, column in zip(Conditions._fields, conditions, strict=True):
        bent |= np.abs(column - np.interp(t, t[regular], column[regular])) > _STRAIGHT.get(name, 3e-4)
    return np.flatnonzero(regular | np.isin(stretch, stretch[bent]))


class Stepper:
    """A unit in time, with its controller, actuator and the lag of the controller's thermometer."""

    def __init__(self, unit: Exchanger, now: Conditions) -> None:
        self._unit = unit
        self._state = steady_state(unit, now._replace(hunting=0.0))
        self._position = self._integral = self._state.valve
        self._sensed = self._state.cold_t_out

    def run(self, conditions: Conditions, step: float) -> dict[str, Array]:
        rows = []
        for now in conditions.instants():
            if now.stopped_for:
                self._rest(now)
            else:
                if self._unit.controlled:
                    self._control(now, step)
                self._unit.advance(self._state, now, 1 / step)
            rows.append(self._unit.observe(self._state, now))
        return {name: np.array([row[name] for row in rows]) for name in rows[0]}

    def _control(self, now: Conditions, step: float) -> None:
        self._sensed += (self._state.cold_t_out - self._sensed) * step / (THERMOMETER_LAG + step)
        push = self._unit.gain * (1 + now.detuned) * (now.setpoint - self._sensed - now.reading_error)
        self._integral = min(max(self._integral + push * step / self._unit.reset_time, 0.0), 1.0)
        asked = min(max(self._integral + push + now.hunting, 0.0), 1.0)
        self._position += (asked - self._position) * step / (_ACTUATOR_LAG + step)
        self._state.valve = self._position

    def _rest(self, now: Conditions) -> None:
        """The unit cools with its valve shut, so that it starts from cold."""
        kept = float(np.exp(-now.stopped_for / COOLING_TIME))
        cooled = AMBIENT + (now.setpoint - AMBIENT) * kept
        valve = 0.0 if self._unit.controlled else self._state.valve
        self._state = State(Cells.uniform(cooled, cooled), valve, cooled, cooled)
        self._position = self._integral = valve
        self._sensed = cooled
