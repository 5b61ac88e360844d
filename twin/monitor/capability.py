"""What can be known of a unit with its instruments, how well, and which further one would help most."""

from dataclasses import dataclass
from math import hypot

import numpy as np

from twin.arrays import ZERO_CELSIUS
from twin.config.plant import Exchanger
from twin.equipment.unit import Unit
from twin.monitor.alarms.limits import describe_limit
from twin.monitor.engine import Engine
from twin.monitor.measure.instruments import Instruments
from twin.monitor.surface.given import source_of
from twin.surface.tuning import TUNING

# The plant file gives no operating point, so errors are estimated at these.
_DIFFERENCES_K = (20.0, 5.0)
_TYPICAL_READING = {"temperature": ZERO_CELSIUS + 60, "pressure": 2e5, "mass_flow": 5.0, "power": 5e5}
_TYPICAL_VOLUME_FLOW = 0.005
_KELVIN_PER_LOG_PRESSURE = 32.0  # of saturation: 31 for steam at 2 bar, 35 for R134a at 35 degC
_REFERENCES = {
    "geometry": "its geometry, which is good to about 15 %; a clean period under `clean` would calibrate it",
    "datasheet": "its datasheet point",
    "history": "a clean period of its own history",
}


@dataclass
class Capability:
    """What `hxtwin check` says of one exchanger, in sentences."""

    description: str
    can: list[str]
    cannot: list[str]
    accuracy: list[str]
    would_help: list[str]  # the most useful first
    limits: list[str]
    cautions: list[str]


def capability_of(engine: Engine, exchanger: Exchanger) -> Capability:
    """Return what this exchanger's tags and keys let the engine tell, before any reading is seen."""
    unit, tags = engine.unit, exchanger.tags
    can: list[str] = []
    cannot: list[str] = []

    def tell(what: str, known: bool, because: str) -> None:
        (can if known else cannot).append(what if known else f"{what}: {because}")

    has_ua = unit.has_surface and not unit.lacks
    needs = (
        f"needs {'; and '.join(unit.lacks)}"
        if unit.has_surface
        else "the streams mix, so there is no surface"
    )
    errors = _Errors(unit, Instruments(tags, unit))
    tell("duty", unit.gives_duty, needs)
    if unit.nominal_flow:
        tell("UA and lost duty", False, needs)
        can.append("cleanliness, from the effectiveness at like conditions")
    else:
        tell("UA, cleanliness and lost duty", has_ua, needs)
    if has_ua:
        basis = f", on {unit.area:.4g} m² ({unit.area_basis})" if unit.area else ""
        tell(f"k and Rf{basis}", bool(unit.area), "needs area")
        tell(
            "a check of one duty against the other", len(errors.duties(1.0)) > 1, "needs a second flow meter"
        )
        if not (unit.hot_traits.isothermal and unit.cold_traits.isothermal):
            tell(
                "the dynamic twin", engine.has_twin, "needs the flow of each stream that changes temperature"
            )
    if unit.columns and unit.gives_duty:
        can.append(", ".join(column.label for column in unit.columns))

    accuracy = []
    if has_ua:
        accuracy = [f"Clean is judged from {_REFERENCES[source_of(exchanger, unit)]}."]
        accuracy += errors.describe(calibrated=source_of(exchanger, unit) == "history")
    columns = {column.name: column for column in engine.columns}
    limits = [describe_limit(limit, columns[limit.column]) for limit in engine.limits]
    return Capability(
        unit.description, can, cannot, accuracy, _would_help(unit, set(tags)), limits, [*unit.cautions]
    )


def _would_help(unit: Unit, tags: set[str]) -> list[str]:
    if unit.lacks:
        return [
            f"{lack}: gives {'UA and cleanliness' if unit.has_surface else 'the balance'}"
            for lack in unit.lacks
        ]
    sides = {"cold": unit.cold_traits, "hot": unit.hot_traits}
    flowing = [side for side, traits in sides.items() if not traits.isothermal]
    wishes = {
        f"{side}.{tag}": "checks the heat balance, so that a drifting instrument is not taken for fouling"
        for side in flowing
        for tag in ("flow", "t_out", "t_in")
        if tag != "flow" or sides[side].own_flow
    }
    if "flooding" in unit.loss_causes:
        wishes["hot.t_out"] = "the condensate's temperature tells flooding from air and from fouling"
        wishes["vent_temperature"] = "tells air in the shell from fouling"
        wishes["hot.flow"] = "checks the heat balance, and shows a trap that blows through"
        if not {"valve", "setpoint"} & tags:
            wishes["valve"] = "tells a failing steam supply from a lowered set point"
    if flowing and unit.has_surface:
        wishes[f"{flowing[0]}.dp"] = "is a second witness to a deposit, and shows a bypass"
    wishes = {**wishes, **{tag: gain for tag, gain in unit.wishes if tag not in wishes}}
    return [f"{tag}: {gain}" for tag, gain in wishes.items() if tag not in tags]


class _Errors:
    """A first-order budget for UA, where each stream's change and the mean difference are one size."""

    def __init__(self, unit: Unit, instruments: Instruments) -> None:
        self._sides = {"hot": unit.hot_traits, "cold": unit.cold_traits}
        self._of: dict[str, float] = {}  # K for what sets a temperature, else relative
        for name in instruments.rated:
            tag = instruments.tags[name]
            reading = tag.value or _TYPICAL_READING.get(tag.unit.kind, _TYPICAL_VOLUME_FLOW)
            error = float(instruments.error_of(name, np.array([reading]))[0])
            scale = {"temperature": reading, "pressure": _KELVIN_PER_LOG_PRESSURE}.get(tag.unit.kind, 1.0)
            self._of[name] = error / reading * scale

    def duties(self, difference: float) -> list[dict[str, float]]:
        """For each way to the duty, the relative error that each of its tags brings."""
        ways = [{"duty": self._of["duty"]}] if "duty" in self._of else []
        for side, traits in self._sides.items():
            flow, ends = f"{side}.flow", [] if traits.isothermal else [f"{side}.t_in", f"{side}.t_out"]
            if {flow, *ends} <= self._of.keys():
                ways.append({flow: hypot(self._of[flow], traits.duty_doubt)})
                ways[-1] |= {end: self._of[end] / difference for end in ends}
        return ways

    def _budget(self, difference: float) -> dict[str, float]:
        ways = self.duties(difference)
        weights = [1 / max(hypot(*way.values()), 1e-6) ** 2 for way in ways]
        budget = {
            tag: e * w / sum(weights) for way, w in zip(ways, weights, strict=True) for tag, e in way.items()
        }
        for side, traits in self._sides.items():
            saturation = [tag for tag in (f"{side}.pressure", f"{side}.t_sat") if tag in self._of][:1]
            for tag in saturation if traits.isothermal else (f"{side}.t_in", f"{side}.t_out"):
                share = 1.0 if traits.isothermal else 0.5
                budget[tag] = hypot(budget.get(tag, 0.0), share * self._of.get(tag, 0.0) / difference)
        return budget

    def describe(self, calibrated: bool) -> list[str]:
        if not self.duties(1.0):
            return []
        wide, narrow = (self._budget(difference) for difference in _DIFFERENCES_K)
        errors = [hypot(*budget.values()) for budget in (wide, narrow)]
        lines = [
            f"UA is good to about ±{errors[0] * 100:.0f} % where the temperature differences are "
            f"{_DIFFERENCES_K[0]:.0f} K, and ±{errors[1] * 100:.0f} % where they are "
            f"{_DIFFERENCES_K[1]:.0f} K. The largest share comes from {max(wide, key=lambda tag: wide[tag])}."
        ]
        if calibrated:
            near, far = (100 * hypot(TUNING.drift_share * error, TUNING.least_band) for error in errors)
            lines.append(
                f"At loads like the clean period's, cleanliness is good to ±{near:.0f} and ±{far:.0f} points."
            )
        return lines
