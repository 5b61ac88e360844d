"""Steam heaters."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tests.support.simulated.draws import Draws
from tests.support.simulated.record import Record, logged
from tests.support.simulated.surface import Film, Passed, Surface, draw_film, settle, valve_position
from twin.arrays import DAY, HOUR, Array, Mask
from twin.simulator import water
from twin.simulator.numbers import Value

_HOTTEST = 160.0  # that the supply allows


@dataclass
class Heater:
    draws: Draws
    surface: Surface
    flow: Array
    t_in: Array
    setpoint: Array
    target: Array  # the set point, and the controller's small error
    running: Mask
    deposit: Array

    def passed(self, t_sat: Array, in_use: Value = 1) -> Passed:
        return self.surface.condensing(t_sat, self.flow, self.t_in, self.deposit, in_use)

    def t_sat_needed(self, lowest: Value) -> Array:
        return settle(lambda t_sat: self.passed(t_sat).cold_out, self.target, lowest, _HOTTEST)

    def flooded(self, t_sat: Array) -> tuple[Passed, Array, Array]:
        """When condensate holds the outlet: the heat, the share under water and the drain's temperature."""
        under_water = self.draws.between(0.02, 0.12)  # its k, against that of condensing

        def passed(dry: Array) -> Passed:
            return self.passed(t_sat, dry + under_water * (1 - dry))

        dry = settle(lambda dry: passed(dry).cold_out, self.target, 0.0, 1.0)
        drain = self.t_in + (t_sat - 1.5 - self.t_in) * np.exp(-self.draws.between(1.2, 3) * (1 - dry))
        return passed(dry), 1 - dry, drain

    def controls(self, passed: Passed) -> dict[str, Array]:
        usual = self.surface.cold.flow * 4190 * np.median(self.setpoint - self.t_in)
        return {"valve": valve_position(self.draws, passed.duty / (2.2 * usual)), "setpoint": self.setpoint}

    def record(
        self, passed: Passed, more: dict[str, Array], control: str = "", constants: Sequence[str] = ()
    ) -> Record:
        tags = {
            "hot.pressure": np.asarray(water.saturation_pressure(passed.hot_out)) / 1e5,
            "cold.t_in": self.t_in,
            "cold.t_out": passed.cold_out,
            **({} if constants else {"cold.flow": self.flow}),
            **more,
        }
        keys = [
            f"hot: {{process: condensing{control and f', control: {control}'}}}",
            "cold: {pressure: 8 barg}",
            f"area: {self.surface.ua / 2000:.3g} m2",
            "role: utility",
        ]
        hidden = {"duty": passed.duty, "cold.flow": self.flow, "t_sat": passed.hot_out}
        return logged(self.draws, keys, tags, passed.cleanliness, self.running, hidden, constants)


def draw_heater(draws: Draws, t_sat: float, swing: float = 0.6, odd: bool = False) -> Heater:
    """Sized to meet its set point with steam at `t_sat`, when clean and at nominal load."""
    flow, t_in, setpoint = float(np.exp(draws.between(0.5, 3))), draws.between(30, 45), draws.between(75, 88)
    share = draws.between(0.2, 0.45)
    # Nusselt's film has -0.25. Air that gathers at low load, or fast vapour at high load, turns the sign.
    exponent = draws.between(-0.33, 0.6 if odd else 0.0)
    surface = Surface(
        flow * 4190 * float(np.log((t_sat - t_in) / (t_sat - setpoint))),
        Film(share, t_sat - t_in, t_sat, exponent, viscous=draws.between(0, 0.3)),
        draw_film(draws, 0.9 - share, flow, (t_in + setpoint) / 2, laminar=odd and draws.chance(0.5)),
    )
    running, setpoints = draws.running(), np.full(len(draws.time), float(round(setpoint)))
    inlet, target = draws.temperature(t_in, draws.between(0, 7)), setpoints + draws.wander(0.1, HOUR)
    deposit = draws.deposit(running)
    return Heater(draws, surface, flow * draws.load(swing), inlet, setpoints, target, running, deposit)


def odd_steam(draws: Draws) -> Record:
    """A controlled heater, or a feedwater heater whose steam follows the plant's load."""
    nominal = draws.between(105, 120)
    heater = draw_heater(draws, nominal, swing=1.5, odd=True)
    if draws.chance(0.5):
        passed = heater.passed(heater.t_sat_needed(heater.setpoint))
        return heater.record(passed, heater.controls(passed))
    load = np.log(heater.flow / heater.surface.cold.flow)
    heater.t_in = heater.t_in + draws.between(0, 12) * load
    return heater.record(heater.passed(nominal + draws.between(15, 28) * load + draws.wander(1, DAY)), {})


def condensate_control(draws: Draws) -> Record:
    heater = draw_heater(draws, draws.between(105, 114))
    t_sat = draws.between(138, 152) + draws.wander(0.3, DAY)
    passed, flooded, drain = heater.flooded(t_sat)
    # The gauge shows height, and a round shell has most of its tubes half way up.
    height = flooded + draws.between(0, 0.09) * np.sin(2 * np.pi * flooded)
    level = draws.between(0, 8) + draws.between(80, 92) * height
    more = {"hot.t_out": drain, "hot.level": level, **heater.controls(passed)}
    return heater.record(passed, more, control="condensate")


def nightly_stall(draws: Draws) -> Record:
    """At night the load needs less pressure than the condensate line has, so the shell floods."""
    heater = draw_heater(draws, draws.between(120, 128), swing=0.3)
    night = (draws.time + 2 * HOUR) % DAY < draws.between(6, 9) * HOUR
    heater.running = np.ones_like(night)
    heater.deposit = draws.deposit(heater.running)
    heater.flow = heater.flow * np.where(night, draws.between(0.55, 0.8), 1)
    heater.t_in = np.where(
        night, heater.t_in + draws.between(0.55, 0.7) * (heater.target - heater.t_in), heater.t_in
    )
    passed, _, drain = heater.flooded(heater.t_sat_needed(draws.between(104, 110)))
    return heater.record(passed, {"hot.t_out": drain, **heater.controls(passed)})


def no_flow_meter(draws: Draws) -> Record:
    """The plant file's constant is right within the 10 % that it claims."""
    heater = draw_heater(draws, draws.between(110, 122))
    slow = np.sin(2 * np.pi * (draws.age / (draws.between(30, 120) * DAY) + draws.between(0, 1)))
    nominal = heater.surface.cold.flow
    heater.flow = nominal * (
        1 + np.clip(draws.between(0.05, 0.09) * slow + draws.wander(0.015, DAY), -0.1, 0.1)
    )
    constant = f"cold.flow: {{value: {nominal:.4g} kg/s, accuracy: 10 %}}"
    return heater.record(heater.passed(heater.t_sat_needed(heater.setpoint)), {}, constants=[constant])
