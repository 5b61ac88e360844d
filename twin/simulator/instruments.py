"""Transmitters: each lags, is biased within its stated accuracy, adds noise and rounds."""

import zlib
from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from twin.arrays import Array, Mask
from twin.simulator.faults import SensorFault
from twin.simulator.solve import THERMOMETER_LAG

ATMOSPHERE = 101325.0


@dataclass(frozen=True)
class Instrument:
    """Figures are in the tag's own unit; those of a `relative` one are shares of the reading."""

    unit: str
    decimals: int
    accuracy: float = 0.0  # 95 % of such instruments are biased by less
    noise: float = 0.0  # standard deviation
    lag: float = 0.0
    relative: bool = False
    scale: float = 1.0  # from the simulator's °C and SI
    zero: float = 0.0

    @property
    def stated_accuracy(self) -> str | None:
        if not self.accuracy:
            return None
        if self.relative:
            return f"{100 * self.accuracy:g} %"
        return f"{self.accuracy:g} " + {"degC": "K", "barg": "bar"}.get(self.unit, self.unit)


_THERMOMETER = Instrument("degC", 1, accuracy=0.2, noise=0.04, lag=THERMOMETER_LAG)
INSTRUMENTS = {
    "cold.t_in": _THERMOMETER,
    "cold.t_out": _THERMOMETER,
    "hot.t_in": _THERMOMETER,
    "hot.t_out": _THERMOMETER,
    "hot.t_sat": _THERMOMETER,
    "hot.pressure": Instrument("barg", 3, accuracy=0.02, noise=0.002, lag=1.0, scale=1e-5, zero=ATMOSPHERE),
    "cold.flow": Instrument("t/h", 2, accuracy=0.01, noise=0.004, lag=2.0, relative=True, scale=3.6),
    "hot.flow": Instrument("t/h", 3, accuracy=0.02, noise=0.006, lag=2.0, relative=True, scale=3.6),
    "cold.dp": Instrument("kPa", 2, accuracy=0.02, noise=0.01, lag=2.0, relative=True, scale=1e-3),
    "hot.level": Instrument("%", 0, noise=0.6, lag=5.0, scale=100.0),
    "vent_temperature": Instrument("degC", 1, accuracy=1.0, noise=0.3, lag=60.0),
    "duty": Instrument("kW", 1, accuracy=0.02, noise=0.005, lag=THERMOMETER_LAG, relative=True, scale=1e-3),
    "valve": Instrument("%", 1, noise=0.05, scale=100.0),
    "setpoint": Instrument("degC", 1),
    "running": Instrument("", 0),
}


class Sensor:
    """One instrument of one unit. It keeps its lagged value, so that a run can carry on from the last."""

    def __init__(self, tag: str, seed: int, faults: list[SensorFault], imperfection: float) -> None:
        self._instrument = instrument = INSTRUMENTS[tag]
        self._faults = faults
        self._noise = instrument.noise * imperfection
        self._decimals = instrument.decimals if imperfection else 9
        self._random, self._spikes = np.random.default_rng([seed, zlib.crc32(tag.encode())]).spawn(2)
        self.bias = imperfection * instrument.accuracy * float(np.clip(self._random.normal() / 2, -1, 1))
        self._felt: float | None = None
        self._frozen: dict[SensorFault, float] = {}

    def error(self, t: Array, value: Array) -> Array:
        """The lasting error of a reading: its bias, and any shift or drift."""
        error = self.bias * (value if self._instrument.relative else np.ones_like(t))
        return sum((fault.error(t, value) for fault in self._faults), error)

    def feel(self, true: Array, step: float | None) -> Array:
        """Return the true values after the instrument's first-order lag, for rows `step` seconds apart.

        A step of None means steady states, which are too far apart for the lag to show.
        """
        if step is not None:
            kept = self._instrument.lag / (self._instrument.lag + step)
            before = true[0] if self._felt is None else self._felt
            true = lfilter([1 - kept], [1, -kept], true, zi=[kept * before])[0]
        self._felt = float(true[-1])
        return true

    def read(self, t: Array, felt: Array) -> Array:
        instrument = self._instrument
        value = (felt - instrument.zero) * instrument.scale
        noise = self._noise * self._random.normal(size=len(t)) * (value if instrument.relative else 1)
        reading = value + self.error(t, value) + noise
        for fault in self._faults:
            self._break(fault, fault.active(t), reading)
        return np.round(reading, self._decimals)

    def _break(self, fault: SensorFault, active: Mask, reading: Array) -> None:
        if fault.kind == "dead":
            reading[active] = fault.size
        elif fault.kind == "frozen" and active.any():
            reading[active] = self._frozen.setdefault(fault, reading[active][0])
        elif fault.kind == "spikes":
            chance, height = self._spikes.uniform(-1, 1, (len(reading), 2)).T
            struck = active & (np.abs(chance) < 1 / fault.one_in)
            reading[struck] += (np.sign(chance) * fault.size * (1 + 0.5 * height))[struck]
