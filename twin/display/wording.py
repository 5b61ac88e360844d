"""Words a message for one reader: in their units, and with their names for the instruments."""

from typing import TYPE_CHECKING, Any

from twin.display.figures import figure, places_for
from twin.display.flows import INLETS, as_volume, inlets_by_volume
from twin.display.instruments import with_instrument_names
from twin.display.prose import in_units
from twin.display.scales import Scale
from twin.messages import Message
from twin.messages.values import SPELLINGS, spell

if TYPE_CHECKING:
    from twin.display.reader import Display


def worded_for(show: "Display", text: str) -> str:
    """Word a message from its kind and values. Plain text has its units found by their spelling."""
    if not isinstance(text, Message):
        return _plain_text(show, text)
    return text.worded(lambda *value_and_type: _value(show, *value_and_type))


def _value(show: "Display", value: Any, value_type: str, digits: str, before: str) -> str:
    if value_type in SPELLINGS:
        return _quantity(value, value_type, digits, show.scales[value_type])
    match value_type:
        case "tag" if show.names_instruments and value in show.tags:
            return f"{'The' if _starts_a_sentence(before) else 'the'} {show.instrument(value)}"
        case "inlet":
            return _inlet(show, *value)
        case "":
            # The stand-in tells the search for tag names that this text continues a sentence.
            lead = "" if _starts_a_sentence(before) else "… "
            return _plain_text(show, f"{lead}{value}").removeprefix(lead)
    return spell(value, value_type, digits)


def _starts_a_sentence(before: str) -> bool:
    return not before or before.endswith(". ")


def _quantity(value: float, kind: str, digits: str, scale: Scale) -> str:
    """Write it in the reader's unit, about as exactly as the wording has it in SI."""
    spelling = SPELLINGS[kind]
    if scale.unit == spelling.unit:
        return spell(value, kind, digits)
    digits = digits or spelling.digits
    if scale.unit.startswith("°") and digits.endswith("f"):  # a degree is about the same size in each system
        return f"{figure(scale.of(value), int(digits[-2]))} {scale.unit}"
    places = places_for(scale.step(value), 3)  # of the absolute value, where the unit is a gauge pressure
    shown = scale.of(value) if scale.offset else float(f"{scale.of(value):.3g}")
    return f"{figure(shown, places)} {scale.unit}"


def _inlet(show: "Display", side: str, flow: float, temperature: float) -> str:
    by_volume = as_volume(flow, temperature, show.by_volume.get(side), show.scales["volume_flow"])
    amount = by_volume or _quantity(flow, "mass_flow", "", show.scales["mass_flow"])
    return f"{amount} at {_quantity(temperature, 'temperature', '', show.scales['temperature'])}"


def _plain_text(show: "Display", text: str) -> str:
    text = INLETS.sub(
        lambda said: inlets_by_volume(said[0], show.by_volume, show.scales["volume_flow"]), text
    )
    return with_instrument_names(in_units(text, show.scales), show.tags if show.names_instruments else {})
