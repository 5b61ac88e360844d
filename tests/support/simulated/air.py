"""A cooling tower whose fan holds the water outlet, and a heat wheel whose speed holds the supply air."""

import numpy as np
from scipy.interpolate import RectBivariateSpline
from scipy.linalg import expm

from tests.support.simulated.draws import Draws
from tests.support.simulated.record import Record, logged
from tests.support.simulated.surface import settle
from twin.arrays import DAY, HOUR, Array
from twin.simulator.numbers import Value

_WATER_CP, _AIR_CP, _MATRIX_CP = 4180.0, 1006.0, 870.0
_CELLS = 40  # along the wheel's depth


def saturated_enthalpy(t: Value) -> Value:
    """Per kg of dry air at one atmosphere, with Buck's vapour pressure."""
    vapour = 1.004 * 611.21 * np.exp((18.678 - t / 234.5) * t / (257.14 + t))
    return _AIR_CP * t + 0.622 * vapour / (101325 - vapour) * (2501e3 + 1860 * t)


def merkel_number(t_out: Value, cooling: Value, wet_bulb: Value, water_per_air: Value) -> Array:
    """KaV/L that the duty needs, by Chebyshev's four points. Very large where the air would saturate."""
    entering, total = saturated_enthalpy(wet_bulb), np.zeros(1)
    for place in (0.1, 0.4, 0.6, 0.9):
        air = entering + water_per_air * _WATER_CP * place * cooling
        total = total + 1 / np.maximum(saturated_enthalpy(t_out + place * cooling) - air, 1.0)
    return _WATER_CP * cooling / 4 * total


def tower_fan(draws: Draws) -> Record:
    water, setpoint = draws.between(30, 300), np.full(len(draws.time), float(round(draws.between(23, 27))))
    air, cooling = water / draws.between(0.9, 1.4), draws.between(5, 8)
    design = merkel_number(setpoint, cooling, setpoint - draws.between(4, 5.5), water / air)
    exponent, draught, curve = draws.between(0.4, 0.9), draws.between(0.03, 0.12), draws.between(0.9, 1.2)
    flow, running = water * draws.load(0.15), draws.running()
    coolings, deposit = cooling * draws.load(0.5) * water / flow, draws.deposit(running)
    wet_bulb = draws.temperature(setpoint[0] - 12.5, draws.between(6, 8)) + draws.daily(1.5)

    def air_at(fan: Array) -> Array:
        return air * (draught + (1 - draught) * fan**curve)

    def spare(fan: Array, t_out: Array) -> Array:
        ratio = flow / air_at(fan)
        has = design * (ratio * air / water) ** -exponent / (1 + deposit)
        return has - merkel_number(t_out, coolings, wet_bulb, ratio)

    target = setpoint + draws.wander(0.08, HOUR)
    fan = settle(lambda fan: spare(fan, target), 0 * target, 0.2, 1.0)
    t_out = settle(lambda t_out: spare(fan, t_out), 0 * target, wet_bulb, 50.0)
    tags = {
        "hot.t_in": t_out + coolings,
        "hot.t_out": t_out,
        "hot.flow": flow,
        "cold.wet_bulb": wet_bulb,
        "valve": 100 * fan,
        "setpoint": setpoint,
    }
    keys = ["cold: {fluid: air, process: humid_air}", "arrangement: contact", "depends_on: [valve]"]
    hidden = {"duty": flow * _WATER_CP * coolings, "air": air_at(fan)}
    return logged(draws, keys, tags, 1 / (1 + deposit), running, hidden, [f"cold.flow: {air:.4g} kg/s"])


def wheel_effectiveness(ntu: float, matrix: float, exhaust: float = 1.0) -> float:
    """Of the supply air, from the periodic state of a matrix cut into cells, with equal films on both sides.

    `ntu` is UA, `matrix` is mass × cp × speed and `exhaust` is that air's rate, all over the supply's rate.
    """
    cold, hot = _half_turn(2 * ntu, matrix), _half_turn(2 * ntu / exhaust, matrix / exhaust)[::-1, ::-1]
    # The supply enters at 0 and the exhaust at 1.
    heated = np.linalg.solve(np.eye(_CELLS) - hot @ cold, 1 - hot.sum(axis=1))
    return float(matrix * np.mean(heated - cold @ heated))


def _half_turn(ntu: float, matrix: float) -> Array:
    """Takes the cells' differences from the entering air through one blow."""
    taken = ntu / _CELLS / (1 + ntu / _CELLS / 2)  # the share of its difference that air closes in a cell
    behind = np.subtract.outer(np.arange(_CELLS), np.arange(_CELLS)) - 1
    air = np.where(behind >= 0, taken * (1 - taken) ** np.maximum(behind, 0), 0)
    return expm(taken * _CELLS / matrix * (air - np.eye(_CELLS)))


def slow_wheel(draws: Draws) -> Record:
    nominal, exhaust, fastest = draws.between(1.5, 10), draws.between(0.92, 1.1), draws.between(8, 14)
    ua = draws.between(2.5, 5) * nominal * _AIR_CP
    mass = round(draws.between(5, 9) * nominal * _AIR_CP / _MATRIX_CP / (fastest / 60))
    load, running = draws.load(0.4), draws.running()
    room, setpoint = 22 + draws.wander(0.4, DAY), draws.between(16.5, 18.5)
    outside = draws.temperature(draws.between(2, 6), 8) + draws.daily(2.5) + draws.wander(2, 3 * DAY)
    running &= outside < setpoint - 1.5  # the wheel is not needed in milder weather
    flow, deposit = nominal * load, draws.deposit(running)
    clean = load ** -draws.between(0.1, 0.6)  # narrow channels are nearly laminar
    ntu = ua / (clean + deposit) / (flow * _AIR_CP)

    ntus, matrices = np.geomspace(0.7, 12, 7), np.geomspace(0.02, 20, 22)
    table = [[wheel_effectiveness(one, other, exhaust) for other in matrices] for one in ntus]
    spline = RectBivariateSpline(np.log(ntus), np.log(matrices), table)

    def supply(rpm: Array) -> Array:
        matrix = mass * _MATRIX_CP * rpm / 60 / (flow * _AIR_CP)
        return outside + (room - outside) * spline.ev(np.log(ntu), np.log(matrix))

    rpm = settle(supply, setpoint + draws.wander(0.05, HOUR), 0.2, fastest)
    rise = supply(rpm) - outside
    tags = {
        "hot.t_in": room,
        "hot.t_out": room - rise / exhaust,
        "cold.t_in": outside,
        "cold.t_out": outside + rise,
        "cold.flow": flow,
        "rotor_speed": rpm,
    }
    keys = [
        "hot: {fluid: air}",
        "cold: {fluid: air}",
        f"area: {ua / 18:.0f} m2",
        "arrangement: rotary",
        f"rotor: {{mass: {mass} kg, cp: {_MATRIX_CP:g} J/(kg*K)}}",
    ]
    hidden = {"duty": flow * _AIR_CP * rise, "hot.flow": flow * exhaust}
    return logged(draws, keys, tags, clean / (clean + deposit), running, hidden)
