"""Plants in which something other than a deposit moves k, or in which a deposit moves the conditions."""

from dataclasses import replace

import numpy as np

from tests.support.simulated.draws import Draws
from tests.support.simulated.liquids import Pair, draw_pair
from tests.support.simulated.record import Record
from tests.support.simulated.steam import draw_heater
from tests.support.simulated.surface import Fluid, Passed, settle
from twin.arrays import DAY, HOUR, Array

_YEAR = 365 * DAY


def closed_loop(draws: Draws, quick_loss: bool = False) -> Record:
    """An oil cooler that must shed its machine's heat, so that each loss of k raises the oil's inlet.

    Some run so evenly that the clean period shows nothing of how k follows the inlet. With `quick_loss` it
    is such a one, and most of its surface goes out of use in the last days, in two steps.
    """
    cp, slope = round(draws.between(1850, 2100)), draws.between(2500, 4000)
    oil = Fluid(lambda t: cp + 0 * t, lambda t: np.exp(slope / (t + 273.15)))  # Andrade's law
    pair = draw_pair(draws, 0.3, (16, 24), hot_fluid=oil, hot_share=(0.4, 0.7))
    swing = 0.4
    if quick_loss or draws.chance(0.3):
        swing, pair.cold_in = 0.03, pair.cold_in.mean() + draws.wander(0.3, DAY)
        pair.hot_flow, pair.cold_flow = (
            np.full(len(draws.time), side.flow) for side in (pair.surface.hot, pair.surface.cold)
        )
    heat = np.median(replace(pair, deposit=0 * pair.deposit).passed().duty) * draws.load(swing)
    in_use = np.ones(len(heat))
    if quick_loss:
        start, in_use_first = draws.time[-1] - draws.between(3, 5) * DAY, draws.between(0.45, 0.6)
        pair.running |= draws.time > start - DAY
        in_use[draws.time >= start] = in_use_first
        in_use[draws.time >= start + draws.between(10, 30) * HOUR] = in_use_first * draws.between(0.55, 0.7)
        draws.upsets.append((start, np.inf))
    pair.hot_in = settle(
        lambda t: _partly_used(replace(pair, hot_in=t), in_use).duty, heat, pair.cold_in, 250
    )
    keys = [f"hot: {{fluid: {{cp: {cp} J/(kg*K), density: 870 kg/m3}}}}"]
    hidden = {"restored": pair.passed().cleanliness}
    return pair.record(_partly_used(pair, in_use), keys, without=["cold.flow"], hidden=hidden)


def passing_upsets(draws: Draws) -> Record:
    """Every week or three, a part of the surface goes out of use for some hours or days."""
    pair = draw_pair(draws, swing=0.6)
    run, in_use = np.cumsum(pair.running) * draws.step, np.ones(len(draws.time))
    start = draws.between(16, 25) * DAY
    while start < run[-1] - 8 * DAY:
        end = start + draws.between(0.4, 4) * DAY
        first, after = np.searchsorted(run, (start, end))
        in_use[first:after] = draws.between(0.35, 0.7)
        draws.upsets.append((draws.time[first], draws.time[after]))
        start = end + draws.between(5, 20) * DAY
    hidden = {"restored": pair.passed().cleanliness}
    return pair.record(_partly_used(pair, in_use), without=["hot.flow"], hidden=hidden)


def drifting_thermometer(draws: Draws) -> Record:
    """Both flows are metered, so the heat balance shows that one outlet's thermometer drifts."""
    pair = draw_pair(draws, swing=0.5, difference=(25, 35))
    passed = pair.passed()
    tag = "cold.t_out" if draws.chance(0.5) else "hot.t_out"
    kelvin_a_year = draws.between(0.7, 1.4) * (1 if draws.chance(0.5) else -1)
    replaced_at = draws.between(0.7, 1.3) * draws.age[-1]  # on half the plants, not within the record
    drift = kelvin_a_year * draws.age / _YEAR * (draws.age < replaced_at)
    draws.marks["drifts"] = float(draws.time[0])
    return pair.record(passed, more={tag: pair.tags(passed)[tag] + drift})


def stepping_feed(draws: Draws) -> Record:
    """A new crude every few days, whose cp (by 2 %) and viscosity (by 25 %) the plant file does not know."""
    cp = round(draws.between(2000, 2300))
    crude = np.cumsum(draws.random.random(len(draws.time)) < draws.step / (draws.between(2, 6) * DAY))
    heavier, thicker = draws.random.normal(size=(2, crude[-1] + 1)).clip(-2, 2)[:, crude]
    usual = Fluid(lambda t: cp + 0 * t, lambda t: np.exp(2500 / (t + 273.15)))
    pair = draw_pair(draws, 0.4, (60, 90), hot_fluid=usual, hot_share=(0.5, 0.75))
    film = pair.surface.hot
    fluid = replace(usual, cp=lambda t: cp * (1 + 0.02 * heavier) + 0 * t)
    pair.surface, pair.k = replace(pair.surface, hot=replace(film, fluid=fluid)), 400
    gain = 1 / (1 + film.share * np.expm1(0.25 * thicker * film.viscous))
    keys = [f"hot: {{fluid: {{cp: {cp} J/(kg*K), density: 850 kg/m3}}}}", "cold: {pressure: 6 barg}"]
    return pair.record(pair.passed(gain=gain), keys, hidden={"cp": fluid.cp(pair.hot_in)})


def winter_scale(draws: Draws) -> Record:
    """A steam heater on a heating schedule. Scale grows with the wall's temperature, so mostly in winter."""
    heater = draw_heater(draws, draws.between(100, 110), swing=0.1)
    cold_weather = np.clip(0.5 - 0.45 * draws.summer() + draws.wander(0.08, 4 * DAY), 0, 1)
    rise = np.median(heater.setpoint - heater.t_in) * (0.4 + 0.6 * cold_weather)
    heater.t_in = heater.t_in + 8 * cold_weather
    heater.setpoint = np.round(heater.t_in + rise, 1)
    heater.target = heater.setpoint + draws.wander(0.1, HOUR)
    # The rate doubles with every 10 K of the outlet, which the wall follows.
    rate = 2 ** (heater.setpoint / 10) * heater.running * (heater.deposit > 0)
    heater.deposit = heater.deposit[-1] * np.cumsum(rate) / max(rate.sum(), 1.0)
    return heater.record(heater.passed(heater.t_sat_needed(heater.setpoint)), {})


def _partly_used(pair: Pair, in_use: Array) -> Passed:
    """Return what passes with that share of the surface in use. Cleanliness counts the loss of surface."""
    passed = replace(pair, surface=replace(pair.surface, ua=pair.surface.ua * in_use)).passed()
    return replace(passed, cleanliness=passed.cleanliness * in_use)
