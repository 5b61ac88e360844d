"""Plants with two liquids."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tests.support.simulated.draws import Draws
from tests.support.simulated.record import Record, cleanings_key, logged
from tests.support.simulated.surface import WATER, Fluid, Passed, Surface, draw_film, settle, valve_position
from twin.arrays import DAY, HOUR, Array, Mask
from twin.simulator import water
from twin.simulator.numbers import Value


@dataclass
class Pair:
    """A counterflow unit and what it is fed. Each kind of plant changes a little of it."""

    draws: Draws
    surface: Surface
    hot_flow: Array
    hot_in: Array
    cold_flow: Array
    cold_in: Array
    running: Mask
    deposit: Array
    k: float = 1500.0  # which sizes the area in the plant file

    def passed(self, hot_share: Value = 1, cold_share: Value = 1, gain: Value = 1) -> Passed:
        """With these shares of the flows sent through the unit, and the outlets after the mix."""
        inside = self.surface.counterflow(
            self.hot_flow * hot_share,
            self.hot_in,
            self.cold_flow * cold_share,
            self.cold_in,
            self.deposit,
            gain,
        )
        return replace(
            inside,
            hot_out=self.hot_in + hot_share * (inside.hot_out - self.hot_in),
            cold_out=self.cold_in + cold_share * (inside.cold_out - self.cold_in),
        )

    def tags(self, passed: Passed) -> dict[str, Array]:
        return {
            "hot.t_in": self.hot_in,
            "hot.t_out": passed.hot_out,
            "hot.flow": self.hot_flow,
            "cold.t_in": self.cold_in,
            "cold.t_out": passed.cold_out,
            "cold.flow": self.cold_flow,
        }

    def record(
        self,
        passed: Passed,
        keys: Sequence[str] = (),
        more: dict[str, Array] | None = None,
        without: Sequence[str] = (),
        hidden: dict[str, Array] | None = None,
    ) -> Record:
        true = self.tags(passed)
        tags = {tag: values for tag, values in {**true, **(more or {})}.items() if tag not in without}
        keys = [f"area: {self.surface.ua / self.k:.3g} m2", *keys]
        hidden = {**true, "duty": passed.duty, **(hidden or {})}
        return logged(self.draws, keys, tags, passed.cleanliness, self.running, hidden)


def draw_pair(
    draws: Draws,
    swing: float = 1.0,
    difference: tuple[float, float] = (35, 65),
    laminar: bool = False,
    hot_fluid: Fluid = WATER,
    hot_share: tuple[float, float] = (0.25, 0.6),
) -> Pair:
    cold_flow, cold = float(np.exp(draws.between(0.5, 4))), draws.between(14, 24)
    hot = cold + draws.between(*difference)
    cold_rate = cold_flow * float(water.heat_capacity(cold))
    hot_rate = cold_rate * draws.between(0.6, 1.5)
    hot_flow, share = hot_rate / float(hot_fluid.cp(hot)), draws.between(*hot_share)
    surface = Surface(
        draws.between(0.8, 2.2) * min(hot_rate, cold_rate),
        draw_film(draws, share, hot_flow, (3 * hot + cold) / 4, hot_fluid, laminar and draws.chance(0.5)),
        draw_film(draws, 0.92 - share, cold_flow, (hot + 3 * cold) / 4, WATER, laminar and draws.chance(0.5)),
    )
    cold_load, own_load, tied = draws.load(swing), draws.load(swing), draws.between(0, 1)
    hot_load = cold_load**tied * own_load ** (1 - tied / 2)
    seasons = min(1.0, (hot - cold) / 50)
    hot_in = draws.temperature(hot, seasons * draws.between(-7, 7))
    cold_in = draws.temperature(cold, seasons * draws.between(0, 6))
    running = draws.running()
    flows = hot_flow * np.clip(hot_load, 0.25, 1.5), cold_flow * cold_load
    return Pair(draws, surface, flows[0], hot_in, flows[1], cold_in, running, draws.deposit(running))


def odd_liquid(draws: Draws) -> Record:
    pair = draw_pair(draws, swing=1.7, laminar=True)
    return pair.record(pair.passed(), without=["hot.flow"] if draws.chance(0.4) else [])


def bypass(draws: Draws, side: str, declared: bool = True) -> Record:
    """A three-way valve holds that side's mixed outlet."""
    pair = draw_pair(draws, swing=0.6)
    pair.deposit = 1.3 * pair.deposit  # the slowed film is a greater resistance, which the deposit must match
    sign = 1 if side == "cold" else -1

    def through(share: Value, of: Pair = pair) -> Passed:
        return of.passed(cold_share=share) if side == "cold" else of.passed(hot_share=share)

    def outlet(share: Value, of: Pair = pair) -> Array:
        return getattr(through(share, of), f"{side}_out")

    usual = outlet(draws.between(0.35, 0.55), replace(pair, deposit=0 * pair.deposit))
    setpoint = np.full(len(usual), np.round(np.median(usual)))
    target = setpoint + draws.wander(0.1, HOUR)
    share = settle(lambda share: sign * outlet(share), sign * target, 0.05, 1.0)
    keys = ["role: utility", *([f"{side}: {{control: bypass}}"] if declared else [])]
    more = {"valve": valve_position(draws, share), "setpoint": setpoint}
    return pair.record(through(share), keys, more, hidden={"share": share})


def dirty_start(draws: Draws) -> Record:
    pair = draw_pair(draws)
    cleaned = draws.time[0] + draws.between(25, 50) * DAY
    before = draws.time < cleaned
    pair.running &= ~before | (draws.time < cleaned - draws.between(6, 24) * HOUR)
    pair.deposit = np.where(before, draws.between(0.3, 0.7), draws.deposit(pair.running & ~before))
    draws.marks["cleaned"] = cleaned
    keys = [cleanings_key([cleaned])] if draws.chance(0.5) else []
    return pair.record(pair.passed(), ["role: recovery", *keys])


def new_thermometer(draws: Draws) -> Record:
    """One meter and small differences, so that 1 K is a tenth of the rise."""
    pair = draw_pair(draws, swing=0.6, difference=(14, 20))
    pair.hot_in = np.maximum(pair.hot_in, pair.cold_in + 8)
    passed = pair.passed()
    shifted = draws.time[np.argmax(pair.running & (draws.age > draws.between(30, 60) * DAY))]
    draws.marks["shifted"] = float(shifted)
    reading = passed.cold_out - draws.between(0.9, 1.5) * (draws.time >= shifted)
    return pair.record(passed, ["role: recovery"], {"cold.t_out": reading}, without=["hot.flow"])


def viscous_oil(draws: Draws) -> Record:
    cp, slope = round(draws.between(1850, 2100)), draws.between(3500, 6000)
    oil = Fluid(lambda t: cp + 0 * t, lambda t: np.exp(slope / (t + 273.15)))  # Andrade's law
    pair = draw_pair(draws, 0.5, (38, 48), laminar=True, hot_fluid=oil, hot_share=(0.65, 0.85))
    pair.hot_in = draws.temperature(float(pair.hot_in.mean()), draws.between(14, 22))
    pair.cold_flow, pair.k = pair.cold_flow * draws.between(1, 2.5), 300
    keys = [f"hot: {{fluid: {{cp: {cp} J/(kg*K), density: 880 kg/m3}}}}"]
    return pair.record(pair.passed(), keys, without=["cold.flow"])


def late_tags(draws: Draws) -> Record:
    pair = draw_pair(draws, swing=0.4)
    pair.hot_flow = pair.hot_flow * (1 + draws.steps(draws.between(0.1, 0.3), draws.between(1, 4) * HOUR))
    pair.cold_flow = pair.cold_flow * (1 + draws.steps(draws.between(0.2, 0.4), draws.between(1, 4) * HOUR))
    record = pair.record(pair.passed())
    for tag in ("hot.t_out", "cold.t_out"):
        rows = round(draws.between(4, 16) * 60 / draws.step)
        record.values[tag] = record.values[tag][np.maximum(np.arange(len(draws.time)) - rows, 0)]
    return record


def on_off_means(draws: Draws) -> Record:
    """The pumps run for a part of each hour. While they stand, the four thermometers draw together."""
    pair = draw_pair(draws, swing=0.15)
    passed = pair.passed()
    demand = 0.6 - draws.between(0.2, 0.35) * draws.summer() + draws.daily(0.1) + draws.wander(0.05, DAY)
    on = np.clip(demand, 0.12, 1)
    middle, closing = (pair.hot_in + pair.cold_in) / 2, draws.between(0.4, 0.9)
    means: dict[str, Array] = {
        tag: on * true if tag.endswith("flow") else true + (1 - on) * closing * (middle - true)
        for tag, true in pair.tags(passed).items()
    }
    return pair.record(passed, more=means, hidden={"on": on})


def extra_load(draws: Draws) -> Record:
    """Clean k follows the plant's megawatts, which no flow or temperature of the unit shows."""
    pair = draw_pair(draws, swing=0.6)
    load = np.clip(draws.load() + draws.steps(0.25, 10 * DAY) + draws.daily(0.08), 0.3, 1.5)
    passed = pair.passed(gain=load ** (draws.between(0.3, 0.7) * (1 if draws.chance(0.7) else -1)))
    return pair.record(passed, ["depends_on: [extra.load]"], {"extra.load": load * draws.between(50, 400)})


def no_flows(draws: Draws) -> Record:
    """Four thermometers. One pump runs at a fixed speed, and the other flow follows the load."""
    pair = draw_pair(draws, swing=0.6)
    steady = np.exp(draws.wander(0.015, 2 * DAY))
    if draws.chance(0.5):
        pair.hot_flow = pair.surface.hot.flow * steady
    else:
        pair.cold_flow = pair.surface.cold.flow * steady
    return pair.record(pair.passed(), without=["hot.flow", "cold.flow"])


def odd_pressure_drop(draws: Draws) -> Record:
    """From nearly laminar to fully rough, with some static head between the taps."""
    pair = draw_pair(draws, swing=1.5)
    passed, film, exponent = pair.passed(), pair.surface.cold, draws.between(1.0, 2.1)
    thickness = water.viscosity((pair.cold_in + passed.cold_out) / 2) / water.viscosity(film.temperature)
    friction = (pair.cold_flow / film.flow) ** exponent * thickness ** max(0.0, 2 - exponent)
    head, narrowing = draws.between(0, 0.12), 1 + draws.between(0.3, 1.2) * pair.deposit
    drop = draws.between(20, 90) * (head + friction * narrowing)
    ratio = (head + friction * narrowing) / (head + friction)
    return pair.record(passed, more={"cold.dp": drop}, hidden={"dp_ratio": ratio})
