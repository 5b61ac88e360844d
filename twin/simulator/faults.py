"""What can be planted: a deposit, faults of the process, and faults of its instruments."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from twin.arrays import DAY, Array, Mask
from twin.simulator.conditions import Load, wander

ProcessFault = Literal[
    "air", "flooding", "stall", "bypass", "supply", "blow_through", "leak", "hunting", "detuned"
]
USUAL_SIZE: dict[ProcessFault, float] = {
    "air": 0.25,
    "flooding": 0.3,
    "stall": 1.7e5,
    "bypass": 0.25,
    "supply": 0.55,
    "blow_through": 0.15,
    "leak": 0.06,
    "hunting": 0.06,
    "detuned": 9.0,
}


@dataclass(frozen=True)
class Fouling:
    """A deposit that grows with running time. A cleaning starts its law again, induction included."""

    law: Literal["linear", "asymptotic", "accelerating"] = "linear"
    rf: float = 1.5e-4  # m²·K/W, reached `after` the end of induction; 95 % of the asymptote
    after: float = 180 * DAY
    induction: float = 0.0
    cleanings: tuple[float, ...] = ()
    left: float = 0.0  # the share of the deposit that a cleaning leaves behind

    def grown(self, age: Array) -> Array:
        progress = np.maximum(age - self.induction, 0) / self.after
        if self.law == "asymptotic":
            return self.rf * np.expm1(-3 * progress) / np.expm1(-3)
        return self.rf * progress ** (2 if self.law == "accelerating" else 1)

    def resistance(self, t: Array, load: Load) -> Array:
        starts = np.array([0.0, *sorted(self.cleanings)])
        ages = load.running_time(starts)
        remains = [0.0]
        for grown in self.grown(np.diff(ages)):
            remains.append(self.left * (remains[-1] + grown))
        cycle = np.maximum(np.searchsorted(starts, t, side="right") - 1, 0)
        return np.array(remains)[cycle] + self.grown(load.running_time(t) - ages[cycle])


@dataclass(frozen=True)
class Fault:
    """A fault of the process. `Conditions` says what each size means; that of `supply` is the share lost."""

    kind: ProcessFault
    at: float
    size: float | None = None
    until: float = np.inf
    ramp: float = 60.0  # how long it takes to come, and to go
    period: float = 180.0  # of hunting

    def strength(self, t: Array) -> Array:
        size = USUAL_SIZE[self.kind] if self.size is None else self.size
        present = np.clip((t - self.at) / self.ramp, 0, 1) - np.clip((t - self.until) / self.ramp, 0, 1)
        if self.kind == "hunting":
            # A sticking valve jumps between two positions, and keeps only rough time.
            phase = 2 * np.pi * (t - self.at) / self.period + 0.4 * wander(t, 12 * self.period, [0])
            return size * present * np.tanh(2.5 * np.sin(phase))
        return size * present


@dataclass(frozen=True)
class SensorFault:
    """A fault of one instrument.

    shift   adds `size`, in the tag's unit
    drift   scales the reading by up to 1 + `size`, reached after `ramp`
    frozen  repeats one reading
    dead    reads `size`, or nothing at all when that is NaN
    spikes  adds about ± `size` to one row in `one_in`
    """

    kind: Literal["shift", "drift", "frozen", "dead", "spikes"]
    tag: str
    at: float
    size: float = np.nan
    until: float = np.inf
    ramp: float = 1.0
    one_in: int = 200

    def active(self, t: Array) -> Mask:
        return (t >= self.at) & (t < self.until)

    def error(self, t: Array, true: Array) -> Array:
        """Return the error of a shift or a drift, in the tag's unit. A controller acts on it too.

        The other kinds of fault arise between the controller and the historian, so they give zero here.
        """
        if self.kind not in ("shift", "drift"):
            return np.zeros_like(t)
        grown = self.size * self.active(t) * np.clip((t - self.at) / self.ramp, 0, 1)
        return grown * true if self.kind == "drift" else grown
