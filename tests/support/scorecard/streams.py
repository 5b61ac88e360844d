"""A record's two streams in SI, worked out without the monitor. Only ratios of duty or UA have meaning."""

from functools import cache

import numpy as np

_RUNNING_SHARE = 0.2  # of the usual high duty


class Streams:
    """`inlet`, `outlet` and `change` are by side, in K. A side that boils or condenses has no change."""

    def __init__(self, exchanger, block):
        self.si = si = {
            name: np.full(len(block), tag.value) if tag.is_constant else tag.unit.to_si(block.values[name])
            for name, tag in exchanger.tags.items()
        }
        self.inlet, self.outlet = {}, {}
        for side in ("hot", "cold"):
            self.inlet[side], self.outlet[side] = _ends(si, side, getattr(exchanger, side).process)
        self.change = {
            "hot": self.inlet["hot"] - self.outlet["hot"],
            "cold": self.outlet["cold"] - self.inlet["cold"],
        }
        self.drive = self.inlet["hot"] - self.inlet["cold"]
        metered = [side for side in self.change if f"{side}.flow" in si and (self.change[side] > 0).any()]
        self.duty = si["duty"] if "duty" in si else si[f"{metered[0]}.flow"] * self.change[metered[0]]

    @property
    def passes_heat(self):
        return (self.duty > 0) & (self.change["hot"] >= 0) & (self.change["cold"] >= 0) & (self.drive > 0)

    @property
    def running(self):
        passing = self.passes_heat & (self.si.get("running", 1) > 0.5)
        return passing & (self.duty > _RUNNING_SHARE * np.percentile(self.duty[passing], 90))

    @property
    def ua(self):
        """In counterflow; NaN where the ends cross."""
        one, other = self.inlet["hot"] - self.outlet["cold"], self.outlet["hot"] - self.inlet["cold"]
        with np.errstate(all="ignore"):
            log_mean = np.where(np.isclose(one, other), one, (one - other) / np.log(one / other))
            return np.where(self.passes_heat & (one > 0) & (other > 0), self.duty / log_mean, np.nan)


def _ends(si, side, process):
    if f"{side}.t_sat" in si:
        return si[f"{side}.t_sat"], si[f"{side}.t_sat"]
    if process in ("condensing", "boiling"):
        saturation = boiling_point(si[f"{side}.pressure"])
        return saturation, saturation
    return si[f"{side}.t_in"], si[f"{side}.t_out"]


def boiling_point(pressure):
    """Return water's saturation temperature in K, for a pressure in Pa."""
    kelvin, log_pascal = _saturation_line()
    with np.errstate(all="ignore"):
        return np.interp(np.log(pressure), log_pascal, kelvin)


def vapour_pressure(temperature):
    """Return water's saturation pressure in Pa, for a temperature in K."""
    return np.exp(np.interp(temperature, *_saturation_line()))


@cache
def _saturation_line():
    from CoolProp.CoolProp import PropsSI  # which takes seconds, and most cases do not need

    kelvin = np.arange(274.0, 640.0, 0.5)
    return kelvin, np.log(PropsSI("P", "T", kelvin, "Q", 0, "water"))
