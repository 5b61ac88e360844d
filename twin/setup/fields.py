"""A question on the page: its controls, and what an answer does."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from twin.config.editing import Place
from twin.config.units import split_quantity
from twin.errors import InputError
from twin.setup.session import Session
from twin.setup.wording import unit_title

Answer = Mapping[str, str]  # by the name of each control


@dataclass
class Control:
    name: str
    value: str
    kind: Literal["select", "text", "number", "datetime-local"] = "text"
    options: dict[str, str] = field(default_factory=dict)  # each value and its title


@dataclass
class Field:
    name: str
    label: str
    controls: list[Control]
    answer: Callable[[Answer], None]
    hint: str = ""
    doubt: str = ""  # why the user should look at it


def select(name: str, value: object, options: Mapping[str, str]) -> Control:
    """Return a list to choose from. The present value is always among its options."""
    shown = "" if value is None else str(value)
    return Control(name, shown, "select", dict(options) | ({} if shown in options else {shown: shown}))


def unit_select(value: str, units: Iterable[str], kind: str = "") -> Control:
    """Return a list of units, in which the present one replaces its other spellings, as °C does degC."""
    by_title = {unit_title(unit, kind): unit for unit in (*units, value)}
    return select("unit", value, {unit: title for title, unit in by_title.items()})


def text_field(session: Session, place: Place, label: str, hint: str = "") -> Field:
    return _simple(session, place, label, Control("value", str(session.draft.get(*place) or "")), hint)


def choice_field(
    session: Session, place: Place, label: str, options: Mapping[str, str], hint: str = "", default: str = ""
) -> Field:
    return _simple(
        session, place, label, select("value", session.draft.get(*place) or default, options), hint
    )


def quantity_field(
    session: Session, place: Place, label: str, units: Sequence[str], hint: str = "", kind: str = ""
) -> Field:
    def answer(given: Answer) -> None:
        number = read_number(given["number"])
        session.draft.change({place: f"{number} {given['unit']}" if number else None})

    number, unit = parts_of(session.draft.get(*place))
    controls = [Control("number", number, "number"), unit_select(unit or units[0], units, kind)]
    return Field(_name_of(place), label, controls, answer, hint)


def parts_of(written: object) -> tuple[str, str]:
    """Return a quantity's number and unit as text, or two empty texts if it is not a quantity."""
    try:
        number, unit = split_quantity(written)
    except ValueError:
        return "", ""
    return f"{number:.12g}", unit


def read_number(typed: str) -> str:
    """Return a typed number with a decimal point, whichever mark was typed. Empty stays empty."""
    digits = re.sub(r"\s", "", typed).replace("−", "-")
    if digits and not re.fullmatch(r"[-+]?[\d.,]+([eE][-+]?\d+)?", digits):
        raise InputError("Type only a number here. Choose its unit beside it.")
    try:
        return f"{split_quantity(digits)[0]:.12g}" if digits else ""
    except ValueError as error:
        raise InputError(f"{error}.") from None


def _simple(session: Session, place: Place, label: str, control: Control, hint: str) -> Field:
    def answer(given: Answer) -> None:
        session.draft.change({place: given["value"].strip() or None})

    return Field(_name_of(place), label, [control], answer, hint)


def _name_of(place: Place) -> str:
    return ".".join(place[2:] if place[0] == "exchangers" else place)
