"""Simulated readings with a planted deposit, the engine's hours of them, and the brute-force best date.

No answer here comes from the planner: the exchanger is a counterflow formula, and the best interval is found
by trying every day.
"""

from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import lru_cache

import numpy as np
from scipy.signal import lfilter

from tests.support.plants import plant_from
from twin.equipment.build import build_unit
from twin.monitor.engine import Engine
from twin.monitor.records import Block, join_hours
from twin.monitor.surface.hindsight import in_hindsight
from twin.planning.plan import make_plan

HOUR, DAY = 3600.0, 86400.0
START = datetime(2026, 1, 5, tzinfo=UTC).timestamp()
AREA, UA_CLEAN = 40.0, 40e3
HEAT_PRICE = 40 / 3.6e9  # for a joule

PLANT = """
version: 1
site: {{currency: EUR, timezone: {zone}}}
exchangers:
  E-1:
    arrangement: counterflow
    area: 40 m2
    {keys}
"""
CP = 4000.0
TAGS = {"t_in": "degC", "t_out": "degC", "t_sat": "degC", "flow": "kg/s"}
LIQUIDS = "\n".join(
    f"{side}: {{fluid: {{cp: {CP} J/(kg*K), density: 1000 kg/m3}}}}" for side in ("hot", "cold")
)


def recovery(cleaning_cost=3000.0, cleaning_hours=24.0, more=""):
    prices = f"heat_price: 40 EUR/MWh, cleaning_cost: {cleaning_cost} EUR, cleaning_time: {cleaning_hours} h"
    return f"role: recovery\neconomics: {{{prices}{more}}}"


def plant_with(keys="", zone="UTC"):
    return plant_from(PLANT.format(keys=keys.replace("\n", "\n    "), zone=zone))


def plan_of(hours, keys="", cleanings=(), now=None, zone="UTC"):
    plant = plant_with(keys, zone)
    exchanger = plant.exchangers["E-1"]
    now = hours["time"][-1] + HOUR if now is None else now
    return make_plan("E-1", exchanger, plant.site, build_unit(exchanger, plant.site), hours, cleanings, now)


def rated(time, readings, keys=LIQUIDS, recorded=()):
    """Return the engine's hours of these readings, the same in hindsight, and its events."""
    tags = {tag: {"column": tag, "unit": TAGS[tag.rpartition(".")[2]]} for tag in readings if "." in tag}
    tags |= {"setpoint": {"column": "setpoint", "unit": "degC"}} if "setpoint" in readings else {}
    listed = [f"{datetime.fromtimestamp(at, UTC):%Y-%m-%dT%H:%M:%S}" for at in recorded]
    plant = plant_with(f"{keys}\nclean: {{from: history}}\ncleanings: {listed}\ntags: {tags}")
    engine = Engine("E-1", plant.exchangers["E-1"], plant.site)
    outcome = engine.process(Block(time, readings))
    hours = join_hours([outcome.hours, engine.open_hour()])
    cleanings = [event.details["cleaned_at"] for event in outcome.events if event.event == "cleaning"]
    return hours, in_hindsight(hours, engine.save(), cleanings), outcome.events


def since_start(hours):
    """Leave out the weeks before START, in which the monitor learned the clean unit."""
    return {name: values[hours["time"] >= START] for name, values in hours.items()}


def linear(loss, days):
    """A law: resistance over the clean resistance, against days of running. It reaches `loss` in `days`."""
    return lambda age: loss * age / days


def asymptotic(loss, days):
    return lambda age: loss * (1 - np.exp(-age / days))


def accelerating(loss, days, power=2.0):
    return lambda age: loss * (age / days) ** power


def exponential(loss, days, bend=2.0):
    return lambda age: loss * np.expm1(np.minimum(bend * age / days, 30)) / np.expm1(bend)


def after_induction(law, days):
    return lambda age: law(np.maximum(age - days, 0))


def duty(ua, hot, cold, drive):
    least, ratio = np.minimum(hot, cold), np.minimum(hot, cold) / np.maximum(hot, cold)
    decay = np.exp(-ua / least * (1 - ratio))
    return least * drive * (1 - decay) / (1 - ratio * decay)


def wandering(random, count, steps):
    """Unit noise that forgets itself in so many steps."""
    keep = np.exp(-1 / steps)
    noise = random.standard_normal(count)
    noise[0] /= np.sqrt(1 - keep**2)
    return lfilter([np.sqrt(1 - keep**2)], [1, -keep], noise)


@dataclass(frozen=True)
class Case:
    """A unit that fouls by a law from START on. Before that it ran clean, or gathered what it starts with."""

    law: object
    seed: int = 0
    step: float = HOUR
    noise: float = 0.01  # each of these four is a share of the resistance
    wander: float = 0.004
    load_error: float = 0.01
    bias: float = 0.01
    wander_days: float = 3.0
    load_drift: float = 0.1
    outliers: float = 0.005
    weekends_off: bool = False
    cleaned_on: tuple = ()  # calendar days
    written_early: float | None = 0.0  # days by which each is recorded too early; None if it is not recorded
    left: float = 0.0  # by each cleaning
    pace: object = None  # the rate on each calendar day, over its mean; without it, the rate has no season
    age_at_start: float = 0.0

    def but(self, **changes):
        return replace(self, **changes)

    @property
    def share(self):
        return 5 / 7 if self.weekends_off else 1.0

    @property
    def cleanings(self):
        """The recorded times."""
        early = self.written_early
        return [] if early is None else [START + (day - early) * DAY for day in self.cleaned_on]

    def loads(self, count, first_day=0):
        """Hot and cold capacity, drive and clean UA: shifts, and levels that hold for days."""
        random = np.random.default_rng([self.seed, int(first_day < 0)])
        day = first_day + np.arange(count) * self.step / DAY
        load = (
            1
            + 0.1 * np.sin(2 * np.pi * day)
            + self.load_drift * wandering(random, count, 2 * DAY / self.step)
        )
        return 20e3 * load, 30e3 * load, 60 + 3 * np.sin(day / 3), UA_CLEAN * load**0.7

    def truth(self, day):
        """Resistance over the clean resistance on a calendar day."""

        def ran(day):
            if self.pace:
                days = np.arange(np.max(day) + 2)
                return np.interp(day, days, np.cumsum(self.pace(days - 0.5)) - self.pace(-0.5))
            return day // 7 * 5 + np.minimum(day % 7, 5) if self.weekends_off else day

        began = np.array([0.0, *self.cleaned_on])
        cycle = np.searchsorted(began, day, side="right") - 1
        age = ran(day) - ran(began[cycle]) + np.where(cycle == 0, self.age_at_start, 0)
        return self.law(age) + np.where(cycle > 0, self.left, 0)

    def readings(self, days):
        """Return the times and the instruments' readings, from some weeks before START."""
        at_start = float(self.truth(np.zeros(1))[0])
        gathering = 42 if at_start else 0
        first_day = -(14 if self.step == HOUR else 42) - gathering
        before, count = round(-first_day * DAY / self.step), int(days * DAY / self.step)
        day = np.arange(-before, count) * self.step / DAY
        hot, cold, drive, ua_clean = np.hstack((self.loads(before, first_day), self.loads(count)))
        fouling = np.append(at_start * np.clip(1 + day[:before] / 42, 0, 1), self.truth(day[before:]))

        random = np.random.default_rng(self.seed + 10**6)
        error = self.noise * random.standard_normal(len(day))
        error += self.wander * wandering(random, len(day), self.wander_days * DAY / self.step)
        error += self.load_error * random.standard_normal() * (hot / 20e3 - 1) / 0.12
        error += self.bias * random.standard_normal()
        error += (random.random(len(day)) < self.outliers) * random.uniform(-0.3, 1.0, len(day))
        passed = duty(1 / (1 / ua_clean + fouling / UA_CLEAN) / (1 + error), hot, cold, drive)
        running = (day % 7 < 5) | (not self.weekends_off)
        inlet = 20 + 0.5 * np.sin(day * 5)
        temperatures = {
            "hot.t_in": inlet + drive,
            "hot.t_out": inlet + drive - passed / hot,
            "cold.t_in": inlet,
            "cold.t_out": inlet + passed / cold,
        }
        flows = {"hot.flow": hot / CP * running, "cold.flow": cold / CP * running}
        return START + day * DAY, flows | {
            tag: np.where(running, t, inlet) for tag, t in temperatures.items()
        }

    @lru_cache(maxsize=32)  # noqa: B019 - several tests plan from one history
    def replayed(self, days):
        """Return what `rated` gives for so many days from START."""
        return rated(*self.readings(days), recorded=self.cleanings)

    def hours(self, days):
        """Return the history that the store would hand to the planner."""
        return since_start(self.replayed(days)[1])

    def daily_costs(self, cleaning_cost=3000.0, cleaning_hours=24.0, days=1500):
        """The long-run cost of a day, for a cleaning every 1, 2, 3, ... calendar days."""
        hot, cold, drive, ua_clean = (values[::17] for values in self.but(step=HOUR).loads(5000))
        fouling = (self.law((np.arange(days) + 0.5) * self.share) + self.left) / UA_CLEAN
        clean = duty(ua_clean, hot, cold, drive).mean()
        fouled = duty(1 / (1 / ua_clean + fouling[:, None]), hot, cold, drive).mean(axis=1)
        price = HEAT_PRICE * DAY * self.share
        down = cleaning_hours / 24
        spent = cleaning_cost + price * clean * down + np.cumsum(price * (clean - fouled))
        return spent / (np.arange(1, days + 1) + down)
