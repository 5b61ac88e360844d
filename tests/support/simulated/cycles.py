"""Plants that foul within hours and are cleaned as a routine."""

from dataclasses import replace

import numpy as np

from tests.support.simulated.draws import Draws
from tests.support.simulated.liquids import Pair, draw_pair
from tests.support.simulated.record import Record, cleanings_key, logged
from tests.support.simulated.surface import Fluid, Surface, draw_film, settle
from twin.arrays import DAY, HOUR, Array

_MILK = Fluid(lambda t: 3934 + 0 * t, lambda t: np.exp(-0.017 * t))
_FLUE_GAS = Fluid(lambda t: 1100 + 0 * t, lambda t: (t + 273.15) ** 0.7)
_WASH = 1.5 * HOUR


def daily_cleaning(draws: Draws) -> Record:
    """A pasteuriser, whose hot water gets hotter to hold the outlet. The healthy one does not foul at all."""
    flow, start, length = draws.between(1.5, 8), draws.between(4, 8) * HOUR, draws.between(6, 11) * HOUR
    share, hot_flow = draws.between(0.3, 0.5), flow * draws.between(1.6, 2.6)
    surface = Surface(
        draws.between(1.3, 2.2) * flow * 3934,
        draw_film(draws, share, hot_flow, 76),
        draw_film(draws, 0.92 - share, flow, 66, _MILK),
    )
    day, into = (draws.age // DAY).astype(int), draws.age % DAY - start
    running, flowing = (into >= 0) & (into < length), (into >= 0) & (into < length + _WASH)
    rate = draws.between(0.4, 0.65) * draws.random.uniform(0.85, 1.15, day[-1] + 1)[day]
    deposit = rate * np.clip(into / length, 0, 1) ** draws.between(0.7, 1.6) * running * draws.fouling
    cold_flow = flow * np.where(running, draws.load(0.3), 1.5)
    cold_in = np.where(running, draws.temperature(draws.between(54, 60), 0), 72)
    hot_in, setpoint = 0 * cold_in, np.full(len(day), 74.0)
    pair = Pair(draws, surface, hot_in + hot_flow, hot_in, cold_flow, cold_in, running, deposit)
    target = np.where(running, setpoint, 80) + draws.wander(0.05, 600)
    pair.hot_in = settle(lambda t: replace(pair, hot_in=t).passed().cold_out, target, 74, 98)
    passed = pair.passed()
    tags = {**pair.tags(passed), "running": 1.0 * running, "setpoint": setpoint}
    hidden = {"hot.flow": tags.pop("hot.flow"), "duty": passed.duty}
    keys = [
        "cold: {fluid: {cp: 3934 J/(kg*K), density: 1020 kg/m3}}",
        f"area: {surface.ua / 2500:.3g} m2",
        "role: utility",
        cleanings_key(draws.time[0] + start + length + _WASH / 2 + DAY * np.unique(day)),
    ]
    if draws.fouling:
        draws.marks["onset"] = float(draws.time[0])
    return logged(draws, keys, tags, passed.cleanliness, running, hidden, flowing=flowing)


def backflushing(draws: Draws) -> Record:
    return _cycled(draw_pair(draws), [])


def soot_blowing(draws: Draws) -> Record:
    """An economiser, with a meter on its water only."""
    pair = draw_pair(draws, difference=(240, 320), hot_fluid=_FLUE_GAS, hot_share=(0.8, 0.9))
    water = replace(pair.surface.cold, flow=5 * pair.surface.cold.flow)
    pair.surface, pair.k = replace(pair.surface, cold=water), 50
    load = pair.hot_flow / pair.surface.hot.flow  # the boiler's, which the feed water follows
    pair.cold_flow, pair.cold_in = water.flow * load * (1 + draws.wander(0.03, HOUR)), pair.cold_in / 3 + 60
    keys = ["hot: {fluid: {cp: 1100 J/(kg*K)}, process: gas}", "cold: {pressure: 30 barg}"]
    return _cycled(pair, keys, without=("hot.flow",))


def _cycled(pair: Pair, keys: list[str], without: tuple[str, ...] = ()) -> Record:
    """Nobody records the cycles, and the healthy unit has them too. Fouling is what they no longer remove."""
    restored = pair.passed().cleanliness
    pair.deposit = pair.deposit + _sawtooth(pair)
    return pair.record(pair.passed(), keys, without=without, hidden={"restored": restored})


def _sawtooth(pair: Pair) -> Array:
    draws = pair.draws
    run, period = np.cumsum(pair.running) * draws.step, draws.between(6, 30) * HOUR
    starts = np.cumsum([0, *(period * draws.random.uniform(0.75, 1.25, int(2 * run[-1] / period)))])
    since = run - starts[np.searchsorted(starts, run, side="right") - 1]
    return draws.between(0.06, 0.18) * (since / period) ** draws.between(0.6, 1.0)
