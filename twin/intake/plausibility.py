"""Questions readings that cannot be, and names the slip in the plant file that would explain them.

The engine would take such a slip for a failed instrument, or rate it with confidence.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from twin.arrays import HOUR, ZERO_CELSIUS, Array
from twin.config.plant import Exchanger, Site
from twin.config.tags import USUAL_SENTINELS, Tag
from twin.config.units import UnitOfMeasure, parse_unit
from twin.equipment.build import build_unit
from twin.equipment.unit import Problem, Readings

_MOST = 0.6  # of the rows; an instrument fails for a while, and a slip is there all the time
_HIGHEST_K = 30e3  # W/(m2 K). A clean plate with condensing steam reaches about half of it
_HIGHEST_DUTY = 5e9  # the condenser of the largest power station takes 3 GW
_WIDEST_IMBALANCE = 2.2  # ratio of the two duties; beyond it, suspect a unit of measure and not a meter
_BALANCED = 1.25  # ratio of the two duties within which another unit would explain them
_LEAST_CHANGE_K = 1.5  # of a stream, for its duty to be more than its thermometers' errors
_LEAST_RISING_ROWS = 8
_OTHER_UNITS = {
    "flow": ("m3/h", "L/s", "L/min", "L/h", "m3/s", "gpm", "kg/h", "lb/h"),
    "power": ("kW", "MW", "W", "Gcal/h", "GJ/h", "Mcal/h", "kBtu/h"),
}
_PRESSURE_UNITS = ("barg", "kPa", "kPag", "MPa", "MPag", "psig", "bar", "mbar")


@dataclass
class Doubts:
    """What is wrong or unsure about an exchanger's readings, as sentences for the user."""

    warnings: list[str] = field(default_factory=list)  # results are wrong or missing until this is put right
    notes: list[str] = field(default_factory=list)


def question(exchanger: Exchanger, site: Site, time: Array, values: Mapping[str, Array]) -> Doubts:
    """Check an exchanger's readings for a wrong unit, a gauge pressure or a total taken for a rate.

    `values` are by tag and in its unit, as the engine gets them: one row, or a sample of a history.
    """
    doubts = Doubts()
    if not len(time):
        return doubts
    with np.errstate(all="ignore"):
        trial = _Trial(exchanger, site, time, values)
        # One slip spoils everything after it, so only the first kind is told.
        for check in (trial.pressures, trial.temperatures, trial.totals, trial.duties):
            doubts.warnings = doubts.warnings or list(check())
        doubts.notes = [] if doubts.warnings else list(trial.unmarked_pressures())
    return doubts


class _Trial:
    """Rates the readings as the plant file gives them, and again under each likely slip."""

    def __init__(self, exchanger: Exchanger, site: Site, time: Array, values: Mapping[str, Array]) -> None:
        self._tags, self._site, self._time = exchanger.tags, site, time
        self._unit = build_unit(exchanger, site)
        self._raw: dict[str, Array] = {}
        self._readings: Readings = {}
        for name, tag in self._tags.items():
            raw = values.get(name, np.full(len(time), np.nan))
            raw = np.where(np.isin(raw, [*USUAL_SENTINELS, *tag.sentinels]), np.nan, raw)
            self._readings[name] = np.full(len(time), tag.value) if tag.is_constant else tag.unit.to_si(raw)
            if np.isfinite(raw).any() and not tag.is_constant:
                self._raw[name] = raw
        self._running = self._running_rows()

    def _running_rows(self) -> Array:
        """Return the busier rows, since an idle unit's readings need not make sense."""
        running = self._readings.get("running", np.ones(len(self._time))) != 0
        for name in self._measuring("flow", "power"):
            running &= ~(self._raw[name] <= 0.3 * np.nanpercentile(self._raw[name], 90))
        return running

    def _measuring(self, *kinds: str) -> list[str]:
        return [name for name in self._raw if self._tags[name].unit.kind.endswith(kinds) and name != "power"]

    def _usual(self, values: Array) -> float:
        known = values[self._running & np.isfinite(values)]
        return float(np.median(known)) if len(known) else np.nan

    def _reads(self, name: str) -> str:
        usual = self._usual(self._raw[name])
        shown = f"{usual:,.0f}" if abs(usual) >= 1e3 else f"{usual:.4g}"
        return f"{name} reads about {shown} {self._tags[name].unit.text}"

    def _in(self, unit: str, *names: str) -> Readings:
        """Return the readings in SI as they would be if these tags had that unit."""
        kind = self._tags[names[0]].unit.kind
        other = parse_unit(unit, kind, self._site.ambient_pressure)
        return self._readings | {name: other.to_si(self._raw[name]) for name in names}

    def _failing(self, readings: Readings) -> float:
        """Return the share of running rows whose temperatures and pressures cannot go together."""
        balance = self._unit.balance(readings)
        problem = self._unit.rate(balance, np.ones(len(self._time))).problem
        fails = problem > Problem.IDLE
        for name, (low, high) in self._unit.plausible.items():
            fails |= (readings.get(name, low) < low) | (readings.get(name, high) > high)
        for name in self._measuring("temperature", "pressure"):
            fails |= readings[name] <= (
                ZERO_CELSIUS - 200 if self._tags[name].unit.kind == "temperature" else 0
            )
        judged = self._running & (fails | (problem == Problem.NONE))
        return float(fails[judged].mean()) if judged.any() else np.nan

    def temperatures(self) -> Iterator[str]:
        """Yield a warning if most rows are impossible, and another unit of temperature would mend them."""
        names = self._measuring("temperature")
        if not self._failing(self._readings) > _MOST:
            return
        alike = [[name for name in names if self._tags[name].unit == one] for one in self._units_of(names)]
        for group in [*alike, *([name] for name in names)]:
            # For a single thermometer, Fahrenheit would too often explain what is really a fault.
            for unit in ("degC", "K", "degF") if group in alike else ("degC", "K"):
                if self._failing(self._in(unit, *group)) < 1 - _MOST:
                    others = f", and so for {', '.join(group[1:])}" * (len(group) > 1)
                    yield (
                        f"{self._reads(group[0])}, which cannot be for this unit and its fluids. "
                        f"In {unit} it could{others}. Check the unit."
                    )
                    return

    def _units_of(self, names: list[str]) -> list[UnitOfMeasure]:
        return list(dict.fromkeys(self._tags[name].unit for name in names))

    def pressures(self) -> Iterator[str]:
        """Yield a warning for each pressure that is gauge but written as absolute, or in another unit."""
        for name in self._measuring("pressure"):
            unit, usual = self._tags[name].unit, self._usual(self._raw[name])
            gauge = self._readings | {name: self._readings[name] + self._site.ambient_pressure}
            if not unit.offset and np.mean(self._raw[name] < 0) > 0.05 and np.nanmin(gauge[name]) > 0:
                yield f"{name} goes below zero, which an absolute pressure cannot. {_say_gauge(unit)}"
            elif not unit.offset and (proof := self._proof_of_gauge(name, gauge)):
                yield f"{self._reads(name)}, taken as absolute. {proof} {_say_gauge(unit)}"
            elif self._failing(self._readings) > _MOST:
                fits = [one for one in _PRESSURE_UNITS if self._failing(self._in(one, name)) < 1 - _MOST]
                # A higher pressure mends any cross, so a unit is named only for a pressure that is far off.
                if fits and not 2e3 < unit.to_si(usual) < 2e7:
                    units = " or ".join(fits[:3])
                    yield f"{self._reads(name)}, which cannot be here. In {units} it could. Check the unit."

    def _saturation(self, name: str, readings: Readings) -> float:
        """Return the usual saturation temperature in K that this pressure gives, or NaN if it gives none."""
        side, _, what = name.partition(".")
        if what != "pressure" or not getattr(self._unit, f"{side}_traits").isothermal:
            return np.nan
        alone = readings | {key: readings[key] * np.nan for key in readings.keys() & {f"{side}.t_sat"}}
        return self._usual(getattr(self._unit.balance(alone), side).t_drive)

    def _proof_of_gauge(self, name: str, gauge: Readings) -> str | None:
        if self._tags[name].unit.is_plainly_absolute:
            return None
        ours, higher = self._saturation(name, self._readings), self._saturation(name, gauge)
        says = f"Saturation is then at {ours - ZERO_CELSIUS:.0f} °C" if np.isfinite(ours) else ""
        side = name.partition(".")[0]
        for witness in (f"{side}.t_sat", *(("hot.t_in", "hot.t_out") if side == "hot" else ())):
            seen = self._usual(self._readings[witness]) if witness in self._raw else np.nan
            # Vapour may be superheated, but condensate is never above saturation.
            fits = (
                ours + 2 < seen < higher + 1
                if witness == "hot.t_out"
                else abs(seen - higher) < min(1.0, (higher - ours) / 4)
            )
            if fits and higher - ours > 2:
                return f"{says}, but {witness} shows {seen - ZERO_CELSIUS:.0f} °C, which fits gauge."
        is_vacuum = self._usual(self._readings[name]) < 0.2 * self._site.ambient_pressure
        if (
            self._failing(self._readings) > _MOST
            and self._failing(gauge) < 1 - _MOST
            and (not is_vacuum or self._tags[name].unit.scale >= 6e3)
        ):
            says = says or "The fluid is then out of its range"
            return f"{says}, with which most rows cannot be. With a gauge reading they could."
        return None

    def unmarked_pressures(self) -> Iterator[str]:
        """Yield a note for a saturation pressure that is marked neither gauge nor absolute.

        Nothing in the numbers need show this slip, and it moves every result.
        """
        for name in self._measuring("pressure"):
            unit, ambient = self._tags[name].unit, self._site.ambient_pressure
            if (
                unit.offset
                or unit.is_plainly_absolute
                or not self._usual(self._readings[name]) > 0.2 * ambient
            ):
                continue
            gauge = self._readings | {name: self._readings[name] + ambient}
            ours, higher = (self._saturation(name, one) - ZERO_CELSIUS for one in (self._readings, gauge))
            if higher - ours > 1 and unit.scale >= 1e3 and not self._failing(gauge) > _MOST:
                yield (
                    f"{self._reads(name)}, taken as absolute: saturation at {ours:.0f} °C. "
                    f"Most instruments read gauge, which would make it {higher:.0f} °C. To say which, "
                    f"write its unit as {unit.text} g or {unit.text} abs."
                )

    def totals(self) -> Iterator[str]:
        for name in self._measuring("flow", "power"):
            known = np.isfinite(self._raw[name])
            steps = np.diff(self._raw[name][known])
            rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
            if self._tags[name].counter or rises < _LEAST_RISING_ROWS or falls > 0.03 * rises:
                continue
            # A test rig may ramp for an hour, but no load rises for days.
            if (rises > 40 and np.ptp(self._time[known]) > 48 * HOUR) or any(self.duties()):
                yield (
                    f"{self._reads(name)} and only ever rises, as a running total does. If it is one, add "
                    f"counter: total, with a unit such as {_amount_for(self._tags[name])}."
                )

    def _duties(self, readings: Readings) -> dict[str, Array]:
        balance = self._unit.balance(readings)
        duties = {"duty": readings.get("duty")}
        for name, side in (("hot.flow", balance.hot), ("cold.flow", balance.cold)):
            is_idle = np.isfinite(side.capacity) & (np.abs(side.t_in - side.t_out) < _LEAST_CHANGE_K)
            duties[name] = np.where(is_idle, np.nan, side.duty)
        return {name: duty for name, duty in duties.items() if duty is not None and self._usual(duty) > 0}

    def duties(self) -> Iterator[str]:
        duties = self._duties(self._readings)
        if not duties:
            return
        most, least = (pick(duties, key=lambda name: self._usual(duties[name])) for pick in (max, min))
        ratio = duties[most] / duties[least]
        known = ratio[self._running & np.isfinite(ratio)]
        if len(known) and np.mean(known > _WIDEST_IMBALANCE) > 0.9:
            amounts = [f"{_power(self._usual(duties[name]))} by {name}" for name in (most, least)]
            cures = [cure for pair in ((most, least), (least, most)) for cure in self._cures(*pair, duties)]
            cure = f"They would agree with {', or with '.join(cures[:3])}." if cures else _CHECK_AMOUNTS
            yield f"The duty is about {amounts[0]}, but {amounts[1]}. {cure}"
            return
        duty, area = self._usual(duties[least]), self._unit.area
        k = self._usual(self._unit.rate(self._unit.balance(self._readings), duties[least]).ua) / (
            area or np.nan
        )
        if k > _HIGHEST_K or duty > _HIGHEST_DUTY:
            needs = f", which would take a k of {k:,.0f} W/(m²·K)" if k > _HIGHEST_K else ""
            reads = f"{self._reads(least)}. " if least in self._raw else ""
            yield f"{reads}The duty is then {_power(duty)}{needs}. No exchanger does that. {_CHECK_AMOUNTS}"

    def _cures(self, name: str, other: str, duties: dict[str, Array]) -> Iterator[str]:
        """Find the other ways to read one tag that would make its side's duty match the other's."""
        if name not in self._raw:
            return
        tag, found = self._tags[name], []
        for unit in _OTHER_UNITS["power" if name == "duty" else "flow"]:
            one = parse_unit(unit, "power" if name == "duty" else "flow")
            density = 1.0 if one.kind == tag.unit.kind else 1e3 if one.kind == "volume_flow" else 1e-3
            found.append((duties[name] * one.scale * density / tag.unit.scale, f"{name} in {unit}"))
        for unit in _OTHER_UNITS["power"] if name != "duty" else ():
            heat = parse_unit(unit, "power").to_si(self._raw[name])
            found.append((heat, f"{name} as a heat meter in {unit} (the tag duty)"))
        errors = [(abs(np.log(self._usual(duty / duties[other]))), cure) for duty, cure in found]
        yield from (cure for error, cure in sorted(pair for pair in errors if pair[0] < np.log(_BALANCED)))


_CHECK_AMOUNTS = "Check the units and the area, and whether a column is a running total or a heat meter's."


def _say_gauge(unit: UnitOfMeasure) -> str:
    return f"If the instrument reads gauge, write its unit as {unit.text}{' ' * (len(unit.text) > 3)}g."


def _amount_for(tag: Tag) -> str:
    return {"power": "kWh, MWh or Gcal", "mass_flow": "t"}.get(tag.unit.kind, "m3")


def _power(watts: float) -> str:
    return f"{watts / 1e3:,.0f} kW" if watts >= 1e4 else f"{watts / 1e3:.3g} kW"
