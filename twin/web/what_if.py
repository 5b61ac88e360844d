"""Predicts a running unit at other inlets, or with another deposit."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from twin.config.base import suggest
from twin.config.plant import Exchanger
from twin.config.units import parse_quantity
from twin.display import Display, figure, known
from twin.equipment.point import Point, read_case, solve
from twin.equipment.unit import Column, Unit
from twin.errors import InputError
from twin.monitor.surface.point import clean_ua_of
from twin.store.units import Latest
from twin.web.fleet import standing_of
from twin.web.visit import Visit

# What is given to a unit, as against what it makes of it; and the result column that can stand in for each.
_INPUTS = {
    "t_in": ("inlet", "t_in_c"),
    "flow": ("flow", "flow_kg_s"),
    "pressure": ("pressure", ""),
    "t_sat": ("saturation", "t_sat_c"),
    "supply_pressure": ("supply pressure", ""),
    "humidity_in": ("inlet humidity", ""),
    "wet_bulb": ("wet bulb", ""),
    "oxygen_in": ("inlet oxygen", ""),
}
_UNIT_INPUTS = {"setpoint": "Set point", "rotor_speed": "Rotor speed"}


@dataclass(frozen=True)
class Field:
    name: str
    label: str
    value: float
    unit: str
    decimals: int | None = None

    @property
    def text(self) -> str:
        return figure(self.value, self.decimals, 4).replace("−", "-").replace("\u202f", "")


@dataclass
class Form:
    fields: list[Field] = field(default_factory=list)
    obstacle: str = ""  # why there is nothing to ask
    clean_ua: float = 0.0  # at the latest result


@dataclass
class Prediction:
    present: dict[str, float]
    changed: dict[str, float]
    clean: dict[str, float]
    columns: list[Column]
    notes: list[str]


def form(visit: Visit, name: str) -> Form:
    exchanger, unit, show = visit.exchanger(name), visit.model(name).unit, visit.display.about(name)
    standing = standing_of(visit, name)
    latest = standing.latest
    if unit.nominal_flow:
        return Form(obstacle="It has no flow meter, so its duty is not known.")
    if not unit.has_surface:
        return Form(obstacle="The streams mix directly, so there is no surface to predict from.")
    if "ua_w_k" not in latest.values:
        return Form(obstacle="It starts from the latest result. Try again when the unit is running.")
    clean_ua, cleanliness = latest.values.get("ua_clean_w_k"), standing.cleanliness
    if clean_ua is None or not cleanliness > 0:
        return Form(obstacle="It needs to know the clean unit first. See 'Clean reference' on its page.")
    if unit.area:
        scale, rf = show.scale("rf_m2k_w"), unit.area * (1 / cleanliness - 1) / clean_ua
        deposit = Field("rf", "Fouling resistance", scale.of(rf), scale.unit, scale.decimals)
    else:
        deposit = Field("cleanliness", "Cleanliness at the present load", 100 * cleanliness, "%")
    return Form([*_inlets(exchanger, unit, latest, show), deposit], clean_ua=clean_ua)


def _inlets(exchanger: Exchanger, unit: Unit, latest: Latest, show: Display) -> list[Field]:
    def by_tag(name: str, label: str) -> Field | None:
        tag = exchanger.tags.get(name)
        if tag is None or latest.tag_health.get(name):
            return None
        value = latest.readings.get(name) if tag.value is None else tag.unit.from_si(tag.value)
        scale = show.tag_scale(tag)
        return Field(name, label, scale.of(value), scale.unit) if known(value) else None

    fields: dict[str, Field | None] = {}
    for side, traits in (("hot", unit.hot_traits), ("cold", unit.cold_traits)):
        changes_phase = f"{side}_t_sat_c" in latest.values
        for quantity, (words, column) in _INPUTS.items():
            name, label = f"{side}.{quantity}", f"{side.capitalize()} {words}"
            if quantity == "flow" and traits.isothermal:
                continue  # it follows from the duty
            if quantity == "t_sat" and fields[f"{side}.pressure"]:
                # With both, condensing is rated by the pressure and boiling by the temperature.
                if side == "hot" or not by_tag(name, label):
                    continue
                fields[f"{side}.pressure"] = None
            fields[name] = by_tag(name, label)
            value = latest.values.get(f"{side}_{column}")
            if fields[name] is None and value is not None and not (quantity == "t_in" and changes_phase):
                scale = show.scale(column)
                fields[name] = Field(name, label, scale.of(value), scale.unit)
    fields |= {name: by_tag(name, label) for name, label in _UNIT_INPUTS.items()}
    return [found for found in fields.values() if found]


def what_if(visit: Visit, name: str, changes: Mapping[str, str]) -> Prediction:
    """Predict what the unit would do if some of its present inputs were changed.

    `changes` holds the new quantities as text, by the name of the form's field.
    """
    asked, model = form(visit, name), visit.model(name)
    if asked.obstacle:
        raise InputError(f"There is no 'what if' for {name} now. {asked.obstacle}")
    present = {each.name: f"{each.value!r} {each.unit}" for each in asked.fields}
    for changed in changes.keys() - present.keys():
        raise InputError(f"{changed}: it is not an input of {name}. {suggest(changed, present)}")
    exchanger, site = visit.exchanger(name).as_of(visit.now), visit.plant.site
    saved = visit.store.units.engine_state(name)
    # A constant outlet or duty would turn the prediction into a back-calculation.
    inputs_only = {key: tag for key, tag in exchanger.tags.items() if key in present or not tag.is_constant}
    deposit = asked.fields[-1].name

    def predict(settings: dict[str, str], clean: bool = False) -> Point:
        typed = settings[deposit] != present[deposit]
        fouling = 0.0 if clean else _fouling(deposit, settings[deposit], model.unit, asked, typed)
        inlets = {key: written for key, written in settings.items() if key != deposit}
        case = read_case(exchanger.model_copy(update={"tags": inputs_only}), site, inlets)
        return solve(replace(case, fouling=fouling), clean_ua_of(exchanger, site, case.unit, saved))

    wanted = {**present, **changes}
    point = predict(wanted)
    if point.state != "steady":
        raise InputError(f"Nothing can be predicted for these values: {point.reason}.")
    notes = [point.note, "The inlets stay as you gave them. A control loop would change them."]
    notes.append("The prediction is less sure at loads that the unit has never run at.")
    offered = {column.name: column for column in model.columns}
    flows = [f"{side}_flow_kg_s" for side in ("hot", "cold") if f"{side}.flow" not in present]
    shown = [
        "duty_w",
        "cold_t_out_c",
        "hot_t_out_c",
        *flows,
        "k_w_m2k" if model.unit.area else "ua_w_k",
        "cleanliness",
    ]
    columns = [offered[key] for key in shown if key in point.values]
    return Prediction(
        predict(present).values,
        point.values,
        predict(wanted, clean=True).values,
        columns + [column for column in point.columns if column.name == "area_margin"],
        [note for note in notes if note],
    )


def _fouling(name: str, written: str, unit: Unit, asked: Form, typed: bool) -> float:
    """In K/W. A clean unit may measure a little below zero, but nobody should ask for that."""
    try:
        value, _ = parse_quantity(written, "fouling_resistance" if name == "rf" else "fraction")
    except ValueError as error:
        raise InputError(f"{name}: {error}.") from None
    if name == "rf" and typed and value < 0:
        raise InputError("rf: a deposit has no negative resistance. Give 0 for a clean unit.")
    if name == "cleanliness" and typed and not 0 < value <= 1:
        raise InputError("cleanliness: give more than 0 % and at most 100 %.")
    return value / unit.area if unit.area else (1 / value - 1) / asked.clean_ua
