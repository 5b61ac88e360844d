"""A simulated preheat train or bank of coolers, steady at each instant.

A cold stream, the product, passes counterflow units in turn or in parallel, and each hot stream passes some
of them. Units foul at a steady rate and are taken out of service, and the crude may change. `Train.state` is
the truth, and `Train.readings` is what biased and noisy instruments make of it.
"""

import zlib
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from twin.arrays import DAY, HOUR, ZERO_CELSIUS, Array, Mask

State = dict[str, dict[str, Array]]  # by unit and tag, in °C and SI

_YEAR = 365 * DAY
_THERMOMETER_K, _METER = 0.5, 0.02  # each instrument's bias lies within its accuracy
_NOISE_K, _NOISE = 0.08, 0.004
_DESALTER_DROP_K = 6.0
_COLD_FILM, _HOT_FILM, _WALL = 0.5, 0.45, 0.05  # shares of the clean resistance, at the design point
_FILM_BY_VISCOSITY = 0.4  # a turbulent film's resistance goes about as this power of the viscosity
_DESIGN_K = 450.0  # the temperature at which an oil's film has its design resistance
_ROOM_C, _COOLING_S = 15.0, HOUR  # where a dead leg ends up, and its time constant
_MOST_BLENDS = 4000


@dataclass(frozen=True)
class TrainUnit:
    area: float
    k: float  # clean, at the design flows
    rf_per_year: float = 0.0
    cleanings: tuple[float, ...] = ()  # seconds after the start


@dataclass(frozen=True)
class Supply:
    """A stream as it enters, in °C and SI."""

    t_in: float
    flow: float
    cp: float  # not used with `api_gravity`
    path: tuple[str, ...] = ()  # the units that a hot stream passes
    parallel: bool = False  # it splits among them by the train's `shares`
    api_gravity: float | None = None
    andrade_k: float = 0.0  # B in Andrade's law of viscosity, ln(viscosity) = A + B / T

    def cp_at(self, celsius: Array) -> Array | float:
        """Return cp in J/(kg K): for an oil by Watson and Nelson's formula, with a Watson K of 11.8."""
        if self.api_gravity is None:
            return self.cp
        gravity = 141.5 / (131.5 + self.api_gravity)
        return 4183.0 * (0.6811 - 0.308 * gravity + (8.15e-4 - 3.06e-4 * gravity) * (32 + 1.8 * celsius))

    def viscosity_at(self, celsius: Array) -> Array:
        """Return the viscosity as a multiple of that at the design temperature."""
        return np.exp(self.andrade_k * (1 / (celsius + ZERO_CELSIUS) - 1 / _DESIGN_K))


@dataclass(frozen=True)
class Outage:
    """A unit out of service, from and to so many seconds after the start."""

    unit: str
    start: float
    end: float
    shut: bool = False  # its parallel branches are closed. Otherwise the streams go round it
    dead: tuple[str, ...] = ()  # its instruments that are cut off: thermometers cool, and meters read zero


@dataclass(frozen=True)
class Blends:
    """A product that is a new crude every so often, with its properties drawn evenly within these shares."""

    every: float  # seconds, on average
    cp: float
    viscosity: float


@dataclass(frozen=True)
class Train:
    product: Supply
    # Along the product. Several units in one stage are parallel, and an empty stage is a desalter.
    stages: tuple[tuple[str, ...], ...]
    units: dict[str, TrainUnit]
    hot: dict[str, Supply]
    tags: dict[str, tuple[str, ...]]  # what each unit has instruments for
    start: float = 1767225600.0
    induction: float = 10 * DAY  # before the first deposit
    seed: int = 0
    product_name: str = "crude"
    shares: dict[str, float] = field(default_factory=dict)  # of its header's flow, for a parallel unit
    outages: tuple[Outage, ...] = ()
    blends: Blends | None = None

    def state(self, time: Array, clean: Collection[str] = (), out: Collection[str] = ()) -> State:
        """Return the truth, with each unit's cleanliness. Units can be made `clean`, or bypassed (`out`)."""
        flow, t_in = self._load("product", self.product, time)
        state: State = {}
        for stream, supply in self.hot.items():
            hot_flow, hot_in = self._load(stream, supply, time)
            for name in supply.path:
                share = self._share(name, time)
                state[name] = {
                    "running": ~self._is_out(name, time) * float(name not in out),
                    "rf": self._rf(self.units[name], time) * (name not in clean),
                    "hot.total_flow": hot_flow,
                    "cold.total_flow": flow,
                    "hot.flow": hot_flow * (share if supply.parallel else 1.0),
                    "cold.flow": flow * share,
                    **dict.fromkeys(("hot.t_in", "hot.t_out"), hot_in),
                    **dict.fromkeys(("cold.t_in", "cold.t_out"), t_in),
                }
        blend = self._blend(time)
        for _ in range(500):  # march down the product, then down each hot stream, until nothing moves
            before = np.array([own["hot.t_out"] for own in state.values()])
            reached = t_in
            for stage in self.stages:
                for name in stage:
                    self._exchange(name, state[name], reached, blend)
                reached = _mixed(self.product, "cold", state, stage) if stage else reached - _DESALTER_DROP_K
            for supply in self.hot.values():
                if supply.parallel:
                    _mixed(supply, "hot", state, supply.path)
                else:
                    for upstream, downstream in zip(supply.path, supply.path[1:], strict=False):
                        state[downstream]["hot.t_in"] = state[upstream]["hot.t_out"]
            if np.abs([own["hot.t_out"] for own in state.values()] - before).max() < 1e-8:
                break
        for supply in self.hot.values():
            if len(supply.path) == 1:  # a hot stream that serves one unit stops with it
                own = state[supply.path[0]]
                own["hot.flow"] = own["hot.flow"] * own["running"]
        capacity = flow * blend[0] * self.product.cp_at(reached)
        return state | {"product": {"flow": flow, "t_out": reached, "capacity": capacity}}

    def at(self, when: float) -> "Train":
        """Return the train with its deposits held as they are at that time."""
        return _Frozen(**vars(self), when=when)

    def saving(self, name: str, time: Array, when: float) -> float:
        """Return the watts gained were this unit clean, at the deposits of `when` and loads of `time`."""
        frozen = self.at(when)
        now, then = frozen.state(time)["product"], frozen.state(time, clean=[name])["product"]
        return float(np.mean(now["capacity"] * (then["t_out"] - now["t_out"])))

    def readings(self, time: Array, out: Collection[str] = ()) -> State:
        """Return what the instruments read, in °C and t/h."""
        state = self.state(time, out=out)
        found: State = {name: {} for name in self.units}
        for name, tags in self.tags.items():
            for tag in tags:
                true, bias = (
                    self._as_felt(name, tag, state[name][tag], time),
                    self._draw(name, tag).uniform(-1, 1),
                )
                noise = self._draw(name, tag, float(time[0])).standard_normal(len(time))
                if tag.endswith("flow"):
                    true = 3.6 * true * (1 + _METER * bias + _NOISE * noise)
                elif tag != "running":
                    true = true + _THERMOMETER_K * bias + _NOISE_K * noise
                found[name][tag] = true.round(2)
        return found

    def plant_keys(self, network: str = "preheat") -> dict[str, Any]:
        """Return the exchangers and the network of a plant file. Each column is named `unit.tag`."""
        exchangers: dict[str, Any] = {}
        for name, unit in self.units.items():
            tags = {tag: {"column": f"{name}.{tag}"} | _unit_of(tag) for tag in self.tags.get(name, ())}
            economics = {"cleaning_cost": f"{30 * unit.area:g} EUR", "cleaning_time": "3 d"}
            exchangers[name] = {"arrangement": "counterflow", "area": f"{unit.area:g} m2"}
            exchangers[name] |= {"economics": economics, "tags": tags}
        exchangers[self.stages[0][0]]["cold"] = _fluid_of(self.product)
        streams = {self.product_name: [_as_written(stage, "cold") for stage in self.stages]}
        for stream, supply in self.hot.items():
            exchangers[supply.path[0]]["hot"] = _fluid_of(supply)
            stages = [supply.path] if supply.parallel else [(name,) for name in supply.path]
            streams[stream] = [_as_written(stage, "hot") for stage in stages]
        keys = {"streams": streams, "product": self.product_name, "economics": {"heat_price": "30 EUR/MWh"}}
        return {"exchangers": exchangers, "networks": {network: keys}}

    def _exchange(self, name: str, own: dict[str, Array], cold_in: Array, blend: tuple[Array, Array]) -> None:
        """Work out one unit's outlets from its inlets, with properties at the last round's temperatures."""
        unit, share = self.units[name], self.shares.get(name, 1.0)
        hot = next(supply for supply in self.hot.values() if name in supply.path)
        hot_mean, cold_mean = (own["hot.t_in"] + own["hot.t_out"]) / 2, (cold_in + own["cold.t_out"]) / 2
        hot_flow, cold_flow = (np.maximum(own[f"{side}.flow"], 1e-9) for side in ("hot", "cold"))
        cold_film = (cold_flow / (self.product.flow * share)) ** -0.75
        cold_film *= (blend[1] * self.product.viscosity_at(cold_mean)) ** _FILM_BY_VISCOSITY
        hot_film = (hot_flow / (hot.flow * (share if hot.parallel else 1.0))) ** -0.7
        hot_film *= hot.viscosity_at(hot_mean) ** _FILM_BY_VISCOSITY
        resistance = (_COLD_FILM * cold_film + _HOT_FILM * hot_film + _WALL) / unit.k
        hot_rate, cold_rate = (
            hot_flow * hot.cp_at(hot_mean),
            cold_flow * blend[0] * self.product.cp_at(cold_mean),
        )
        per_kelvin = _per_kelvin(unit.area / (resistance + own["rf"]), hot_rate, cold_rate)
        duty = per_kelvin * own["running"] * (own["hot.t_in"] - cold_in)
        own["cleanliness"] = resistance / (resistance + own["rf"])
        own |= {"cold.t_in": cold_in, "cold.t_out": cold_in + duty / cold_rate}
        own["hot.t_out"] = own["hot.t_in"] - duty / hot_rate

    def _is_out(self, name: str, time: Array, *, only_shut: bool = False) -> Mask:
        age, is_out = time - self.start, np.zeros(len(time), dtype=bool)
        for outage in self.outages:
            if outage.unit == name and (outage.shut or not only_shut):
                is_out |= (age >= outage.start) & (age < outage.end)
        return is_out

    def _share(self, name: str, time: Array) -> Array:
        """Return the unit's share of its header's flow. The open branches take up that of a shut one."""
        stage = next(stage for stage in self.stages if name in stage)
        if len(stage) == 1:
            return np.ones(len(time))
        shares = {one: self.shares[one] * ~self._is_out(one, time, only_shut=True) for one in stage}
        return shares[name] / np.sum([*shares.values()], axis=0)

    def _as_felt(self, name: str, tag: str, true: Array, time: Array) -> Array:
        """Return what is true at the instrument itself, which an outage may cut off from the stream."""
        for outage in (one for one in self.outages if one.unit == name and tag in one.dead):
            age = time - self.start - outage.start
            cut_off = (age >= 0) & (age < outage.end - outage.start)
            last = self.state(np.array([self.start + outage.start - 1]))[name][tag]
            cooling = _ROOM_C + (last - _ROOM_C) * np.exp(-np.maximum(age, 0.0) / _COOLING_S)
            true = np.where(cut_off, 0.0 if tag.endswith("flow") else cooling, true)
        return true

    def _blend(self, time: Array) -> tuple[Array, Array]:
        """Return the product's cp and viscosity, as multiples of those that the plant file gives."""
        if not self.blends:
            return np.ones(len(time)), np.ones(len(time))
        draw = self._draw("blends")
        changes = self.start + np.cumsum(self.blends.every * draw.uniform(0.3, 1.7, _MOST_BLENDS))
        cp, viscosity = draw.uniform(-1, 1, (2, _MOST_BLENDS + 1))[:, np.searchsorted(changes, time)]
        return 1 + self.blends.cp * cp, 1 + self.blends.viscosity * viscosity

    def _draw(self, *key: object) -> np.random.Generator:
        return np.random.default_rng([self.seed, zlib.crc32(repr(key).encode())])

    def _load(self, name: str, supply: Supply, time: Array) -> tuple[Array, Array]:
        """Return a stream's flow and inlet, each of which swings by four sine waves."""
        draw = self._draw(name)
        periods = np.array([9 * HOUR, DAY, 3.7 * DAY, 13 * DAY]) * draw.uniform(0.8, 1.2, (2, 4))
        phases = 2 * np.pi * ((time - self.start)[:, None, None] / periods + draw.random((2, 4)))
        swing = np.sin(phases).sum(axis=2)
        return supply.flow * (1 + 0.03 * swing[:, 0]), supply.t_in + 1.2 * swing[:, 1]

    def _rf(self, unit: TrainUnit, time: Array) -> Array:
        """Return the deposit's resistance, in m² K/W."""
        began = np.array([self.induction, *unit.cleanings])
        age = time - self.start
        since = age - began[np.maximum(np.searchsorted(began, age, "right") - 1, 0)]
        return unit.rf_per_year * np.maximum(since, 0.0) / _YEAR


@dataclass(frozen=True)
class _Frozen(Train):
    when: float = 0.0

    def _rf(self, unit: TrainUnit, time: Array) -> Array:
        return super()._rf(unit, np.full(len(time), self.when))


def _per_kelvin(ua: Array, hot_rate: Array, cold_rate: Array) -> Array:
    """Return a counterflow unit's duty over the difference of its inlets, in W/K."""
    half = 0.5 * ua * (1 / hot_rate - 1 / cold_rate) + 1e-12
    return 1 / (half / np.tanh(half) / ua + 0.5 / hot_rate + 0.5 / cold_rate)


def _mixed(supply: Supply, side: str, state: State, names: tuple[str, ...]) -> Array:
    """Return the temperature after these units' outlets have mixed, and note it as their `t_mixed`."""
    flows, ends = (np.array([state[name][f"{side}.{tag}"] for name in names]) for tag in ("flow", "t_out"))
    rates = flows * supply.cp_at((ends + np.average(ends, axis=0, weights=flows)) / 2)
    mixed = np.average(ends, axis=0, weights=rates)
    for name in names:
        state[name][f"{side}.t_mixed"] = mixed
    return mixed


def _unit_of(tag: str) -> dict[str, str]:
    if tag == "running":
        return {}
    return {"unit": "t/h", "accuracy": "2 %"} if "flow" in tag else {"unit": "degC", "accuracy": "0.5 K"}


def _fluid_of(supply: Supply) -> dict[str, Any]:
    if supply.api_gravity is not None:
        return {"fluid": {"api_gravity": supply.api_gravity}}
    return {"fluid": {"cp": f"{supply.cp / 1e3:g} kJ/(kg*K)"}}


def _as_written(stage: tuple[str, ...], side: str) -> Any:
    if not stage:
        return {"step": "desalter"}
    return f"{stage[0]}.{side}" if len(stage) == 1 else {"parallel": [[f"{name}.{side}"] for name in stage]}


_OWN_HOT_SIDE = ("hot.t_in", "hot.t_out", "hot.flow")


def crude_train(seed: int = 0) -> Train:
    """Seven units with one crude meter, five of ten thermometers between them, and no meter at E-6."""
    return Train(
        product=Supply(30.0, 100.0, 2200.0),
        stages=(("E-1",), ("E-2",), (), ("E-3", "E-4"), ("E-5",), ("E-6",), ("E-7",)),
        shares={"E-3": 0.55, "E-4": 0.45},
        units={
            "E-1": TrainUnit(300.0, 330.0, 6e-4),
            "E-2": TrainUnit(420.0, 300.0, 1.2e-3),
            "E-3": TrainUnit(220.0, 340.0, 1.5e-3),
            "E-4": TrainUnit(200.0, 320.0, 8e-4),
            "E-5": TrainUnit(450.0, 310.0, 2.6e-3),
            "E-6": TrainUnit(300.0, 350.0),
            "E-7": TrainUnit(480.0, 330.0, 2e-3),
        },
        hot={
            "kerosene": Supply(170.0, 40.0, 2300.0, ("E-1",)),
            "diesel": Supply(245.0, 26.0, 2500.0, ("E-3",)),
            "gas oil": Supply(270.0, 18.0, 2550.0, ("E-4",)),
            "pumparound": Supply(290.0, 60.0, 2600.0, ("E-6",)),
            "residue": Supply(360.0, 52.0, 2700.0, ("E-7", "E-5", "E-2")),
        },
        tags={
            "E-1": (*_OWN_HOT_SIDE, "cold.t_in", "cold.flow"),
            "E-2": ("hot.t_in", "hot.t_out", "cold.t_out"),
            "E-3": (*_OWN_HOT_SIDE, "cold.t_in"),
            "E-4": (*_OWN_HOT_SIDE, "cold.t_out"),
            "E-5": ("cold.t_out",),
            "E-6": ("hot.t_in", "hot.t_out"),
            "E-7": ("hot.t_in", "hot.flow", "cold.t_out"),
        },
        seed=seed,
    )


def long_train(count: int, seed: int = 0) -> Train:
    """Units in series. Each hot stream serves two, and every other thermometer between them is missing."""
    names, draw = [f"E-{number + 1}" for number in range(count)], np.random.default_rng(seed)
    hot, tags = {}, {name: ("cold.t_out",) * (place % 2 == 0) for place, name in enumerate(names)}
    for first in range(0, count, 2):
        path = tuple(names[first : first + 2][::-1])
        hot[f"hot {first // 2 + 1}"] = Supply(150.0 + 250 * first / count, draw.uniform(25, 45), 2500.0, path)
        for name in path:
            tags[name] += _OWN_HOT_SIDE if name == path[0] else ("hot.t_out",)
    tags[names[0]] += ("cold.t_in", "cold.flow")
    units = {name: TrainUnit(draw.uniform(80, 140), 320.0, draw.uniform(5e-4, 3e-3)) for name in names}
    return Train(Supply(30.0, 100.0, 2200.0), tuple((name,) for name in names), units, hot, tags, seed=seed)


def changing_crude_train(seed: int = 0, *, fouls: bool = True) -> Train:
    """Four units on real oils, with a new crude every few days. The residue heats the last and the first."""
    sizes = {"E-1": (380.0, 520.0, 1e-4), "E-2": (200.0, 420.0, 6e-4), "E-3": (200.0, 420.0, 1.2e-3)}
    sizes["E-4"] = (380.0, 330.0, 2e-3)
    return Train(
        product=Supply(30.0, 100.0, 0.0, api_gravity=33.0, andrade_k=2000.0),
        stages=(("E-1",), (), ("E-2", "E-3"), ("E-4",)),
        shares={"E-2": 0.45, "E-3": 0.55},
        units={name: TrainUnit(area, k, rf * fouls) for name, (area, k, rf) in sizes.items()},
        hot={
            "diesel": Supply(250.0, 25.0, 0.0, ("E-2",), api_gravity=35.0, andrade_k=1700.0),
            "gas oil": Supply(290.0, 25.0, 0.0, ("E-3",), api_gravity=35.0, andrade_k=1700.0),
            "residue": Supply(345.0, 47.0, 0.0, ("E-4", "E-1"), api_gravity=17.0, andrade_k=3500.0),
        },
        tags={
            "E-1": ("cold.flow", "cold.t_in", "cold.t_out", "hot.t_out"),
            "E-2": (*_OWN_HOT_SIDE, "cold.flow", "cold.t_in", "cold.t_out", "running"),
            "E-3": (*_OWN_HOT_SIDE, "cold.t_out", "running"),
            "E-4": (*_OWN_HOT_SIDE, "cold.t_in", "cold.t_out", "running"),
        },
        seed=seed,
        blends=Blends(5 * DAY, 0.05, 0.25),
    )


def cooler_bank(seed: int = 0) -> Train:
    """Three coolers in parallel on both streams. All the headers' instruments are listed on A."""
    own = ("hot.t_out", "cold.t_out", "running")
    return Train(
        product=Supply(22.0, 50.0, 4180.0),
        stages=(("A", "B", "C"),),
        shares={"A": 0.3, "B": 0.3, "C": 0.4},
        units={"A": TrainUnit(40.0, 1800.0), "B": TrainUnit(40.0, 1800.0), "C": TrainUnit(55.0, 1800.0)},
        hot={"process": Supply(62.0, 38.0, 4180.0, ("A", "B", "C"), parallel=True)},
        tags={"A": (*own, "hot.total_flow", "hot.t_in", "hot.t_mixed", "cold.t_in"), "B": own, "C": own},
        seed=seed,
        product_name="water",
    )
