"""Matches signals to the places on the drawing of the exchanger."""

from twin.config.editing import Changes
from twin.config.tags import TAG_KINDS
from twin.config.units import hourly_rate, parse_unit
from twin.display import figure
from twin.errors import InputError
from twin.setup.fields import Answer, Control, Field, parts_of, read_number, select, unit_select
from twin.setup.fluids import fluid_fields
from twin.setup.kinds import process_of
from twin.setup.session import Session
from twin.setup.signals import ADDRESS_KEYS, Signal
from twin.setup.usual_units import units_for
from twin.setup.wording import tag_title, unit_title

_FIXED, _KEPT = "\tfixed", "\tkept"  # no heading starts with a tab
_STREAM = {"in": ("t_in", "flow"), "side": (), "out": ("t_out",)}
_SLOTS = {
    "condensing": {"in": ("flow",), "side": ("pressure", "t_sat"), "out": ("t_out",)},
    "boiling": {"in": ("t_in", "flow"), "side": ("pressure", "t_sat"), "out": ("t_out",)},
    "humid_air": {"in": ("t_in", "flow", "humidity_in"), "side": (), "out": ("t_out",)},
    "batch": {"in": (), "side": (), "out": ("t_out",)},
}
_FURTHER = {
    "condensing": ("t_in", "level", "supply_pressure", "vent_temperature", "power", "evaporator_load"),
    "boiling": ("level", "vapour_flow", "evaporation", "power"),
    "gas": ("humidity_in", "oxygen_in", "oxygen_out"),
    "humid_air": ("humidity_out", "wet_bulb", "defrost"),
    "batch": ("batch_mass",),
}
_AMOUNTS = {"power": ("kWh", "MWh", "GJ", "Gcal"), "flow": ("m3", "t", "gal")}
_COUNTERS = {"total": "counter", "interval": "in each row"}
_SWITCHES = ("running", "defrost")
# These describe the instrument or its live address, so they outlast a change of column.
_LASTING = (*ADDRESS_KEYS, "accuracy", "stale_after")


def drawing_fields(session: Session) -> dict[str, list[Field]]:
    """Return the fields by their place: "hot in" and so on, "whole" for the heat meter, and "more"."""
    places: dict[str, list[Field]] = {}
    for side in ("hot", "cold"):
        for end, names in _SLOTS.get(process_of(session.exchanger, side), _STREAM).items():
            if (side, end) == ("hot", "in") and session.get("hot", "zones"):
                names = ("t_in", *names)  # the superheat
            fluid = fluid_fields(session, side) if end == "side" else []
            places[f"{side} {end}"] = [*fluid, *(_slot(session, f"{side}.{name}") for name in names)]
    places["whole"] = [_slot(session, "duty")]
    drawn = {field.name for fields in places.values() for field in fields}
    more = _further_tags(session) - drawn
    return places | {"more": [_slot(session, tag) for tag in TAG_KINDS if tag in more]}


def _further_tags(session: Session) -> set[str]:
    """Return the tags that the exchanger has, and those that one of its kind could have."""
    exchanger = session.exchanger
    tags = {*exchanger.tags, "valve", "setpoint", "running"}
    for side in ("hot", "cold"):
        names = ("pressure", "dp", *_FURTHER.get(process_of(exchanger, side), ()))
        tags |= {name if name in TAG_KINDS else f"{side}.{name}" for name in names}
    return tags | ({"rotor_speed"} if exchanger.arrangement == "rotary" else set())


def lacks_units(session: Session) -> bool:
    """Tell whether some reading's unit is only our guess."""
    return any(
        (signal := _signal_of(session, tag)) and not signal.unit and tag not in _SWITCHES
        for tag in session.exchanger.tags
        if tag in TAG_KINDS
    )


def _slot(session: Session, tag: str) -> Field:
    written, known = session.get("tags", tag), session.exchanger.tags.get(tag)
    signal = _signal_of(session, tag)
    options = {"": "Not measured"} | {one.key: one.title for one in session.signals}
    options[_FIXED] = "A fixed value"
    chosen, number, hint, doubt = "", "", "", ""
    if signal:
        chosen, hint = signal.key, f"{'Usually' if session.columns else 'Now'} {figure(signal.value)}"
        doubt = "Only a guess. Check it." if session.guessed.get(tag) == "unsure" else ""
    elif known and known.is_constant:
        chosen, number = _FIXED, parts_of(written.get("value") if isinstance(written, dict) else written)[0]
    elif known:
        chosen, options[_KEPT] = _KEPT, known.file_column or "As in the plant file"
        if session.columns and known.file_column and written:
            doubt = "The files do not have this column."
    controls = [select("signal", chosen, options), Control("number", number, "number")]
    if tag not in _SWITCHES:
        controls.append(_unit_control(session, tag))

    def answer(given: Answer) -> None:
        session.draft.change(_changes(session, tag, given, chosen))
        session.guessed.pop(tag, None)

    return Field(tag, tag_title(tag), controls, answer, hint, doubt)


def _unit_control(session: Session, tag: str) -> Control:
    """Return a tag's list of units. A counter's option is its unit and its kind, with a tab between."""
    known, kind = session.exchanger.tags.get(tag), TAG_KINDS[tag]
    plain = known.unit.text if known and not known.counter else usual_unit(session, tag)
    control = unit_select(plain, units_for(kind, session.plant), kind)
    counted = [(amount, way) for amount in _AMOUNTS.get(kind, ()) for way in _COUNTERS]
    if known and known.counter:
        counted.append(own := (str(session.get("tags", tag, "unit")), known.counter))
        control.value = "\t".join(own)
    control.options |= {
        f"{amount}\t{way}": f"{unit_title(amount)} {_COUNTERS[way]}" for amount, way in counted
    }
    return control


def _changes(session: Session, tag: str, given: Answer, chosen: str) -> Changes:
    place = session.place("tags", tag)
    unit, _, counter = given.get("unit", "").partition("\t")
    if given["signal"] == _FIXED:
        if counter:
            raise InputError("A fixed value cannot be a counter. Choose another unit.")
        number = read_number(given["number"])
        return {place: {"value": f"{number} {unit}".strip()} if number else None}
    if given["signal"] == chosen != "":
        units: Changes = {session.place("tags", name, "unit"): unit or None for name in _alike(session, tag)}
        return units | {(*place, "counter"): counter or None}
    signal = next((one for one in session.signals if one.key == given["signal"]), None)
    if signal is None:
        return {place: None}
    # One instrument is in one place, so the place that had it gives it up.
    changes: Changes = {
        session.place("tags", other): None
        for other in session.exchanger.tags
        if signal.feeds(session.get("tags", other))
    }
    if fits(signal.unit, tag) or (TAG_KINDS[tag] in _AMOUNTS and hourly_rate(signal.unit, TAG_KINDS[tag])):
        unit, counter = signal.unit, ""
    keys = {"unit": unit, "counter": counter}
    if session.columns:
        keys |= {key: session.get("tags", tag, key) for key in _LASTING}
    return changes | {place: signal.origin | {key: value for key, value in keys.items() if value}}


def _alike(session: Session, tag: str) -> list[str]:
    """Return the tags that change unit with this one: all the temperatures of a file that gives none."""

    def is_assumed(name: str) -> bool:
        signal = _signal_of(session, name)
        return TAG_KINDS.get(name) == "temperature" and signal is not None and not signal.unit

    tags = session.exchanger.tags
    if not is_assumed(tag):
        return [tag]
    return [name for name in tags if is_assumed(name) and tags[name].unit == tags[tag].unit]


def _signal_of(session: Session, tag: str) -> Signal | None:
    written = session.get("tags", tag)
    return next((one for one in session.signals if one.feeds(written)), None)


def usual_unit(session: Session, tag: str) -> str:
    if tag in _SWITCHES:
        return ""
    tags, kind = session.exchanger.tags, TAG_KINDS[tag]
    others = (one.unit.text for name, one in tags.items() if TAG_KINDS.get(name) == kind == "temperature")
    return next(others, units_for(kind, session.plant)[0])


def fits(unit: str, tag: str) -> bool:
    try:
        return bool(unit and parse_unit(unit, TAG_KINDS[tag]))
    except ValueError:
        return False
