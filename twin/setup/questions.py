"""What the page asks, besides the readings: the site, the exchanger, its clean period and its prices."""

from dataclasses import replace
from datetime import datetime, timedelta
from functools import cache
from zoneinfo import available_timezones

from twin.arrays import DAY
from twin.config.editing import Changes
from twin.config.quantities import currency_code
from twin.errors import InputError
from twin.setup.fields import (
    Answer,
    Control,
    Field,
    choice_field,
    parts_of,
    quantity_field,
    select,
    text_field,
)
from twin.setup.session import Session
from twin.setup.usual_units import units_for

_SYSTEMS = {"si": "Metric: °C, kW", "us": "US: °F, Btu/h", "kcal": "Metric with Gcal/h"}
_AS_FOUND = {"": "Find it out"}
_FILE_CHOICES = {
    "date_order": (
        "Order of a date",
        {
            "day_first": "Day first: 31/01/26",
            "month_first": "Month first: 01/31/26",
            "year_first": "Year first",
        },
    ),
    "decimal": ("Decimal mark", {"point": "Point: 1.5", "comma": "Comma: 1,5"}),
    "time_unit": (
        "If the time is a number, it counts",
        {"ms": "Milliseconds", "s": "Seconds", "min": "Minutes", "h": "Hours", "d": "Days"}
        | {"excel": "Excel days", "epoch": "Unix time"},
    ),
    "empty_cells": ("An empty cell means", {"missing": "No reading", "hold": "No change"}),
}
_FILE_TEXTS = {
    "time_column": ("Heading of the time column", ""),
    "start": ("Date when the time is zero", "Like 2026-01-31 14:30"),
    "sheet": ("Sheet of the workbook", ""),
    "encoding": ("Encoding of the text", "Like windows-1251"),
}
_ARRANGEMENTS = {
    "counterflow": "Counterflow or plate",
    "shell_and_tube": "Shell and tube, 2+ passes",
    "parallel": "Parallel flow",
    "crossflow": "Cross flow",
    "stirred_tank": "Coil in a stirred tank",
}
_ROLES = {
    "": "I do not know (no prices)",
    "recovery": "We buy more heat or fuel",
    "refrigeration": "The compressor uses more power",
    "utility": "It cannot reach its peak load",
}
_PRICES = ("heat_price", "electricity_price", "cleaning_cost")
_WHOLE_DAYS_FROM = 4 * DAY


def site_fields(session: Session) -> list[Field]:
    zone = choice_field(
        session,
        ("site", "timezone"),
        "Time zone of the plant",
        _zones(),
        "Times in the file are read in it.",
        "UTC",
    )
    return [
        text_field(session, ("site", "name"), "Name of the plant"),
        _then_read_again(session, zone),
        choice_field(session, ("site", "units"), "Units that you use", _SYSTEMS, default="si"),
    ]


def file_fields(session: Session) -> list[Field]:
    """Return the questions that settle an export which can be read in two ways."""

    def good_flags(given: Answer) -> None:
        flags = [flag.strip() for flag in given["value"].split(",") if flag.strip()]
        session.draft.change({("history", "good_quality"): flags or None})

    flags = Control("value", ", ".join(session.plant.history.good_quality))
    fields = [
        *(
            choice_field(session, ("history", key), label, _AS_FOUND | options)
            for key, (label, options) in _FILE_CHOICES.items()
        ),
        *(text_field(session, ("history", key), *words) for key, words in _FILE_TEXTS.items()),
        choice_field(
            session, ("history", "timezone"), "Time zone of the file", {"": "The plant's"} | _zones()
        ),
        Field("history.good_quality", "Quality flags that mean good", [flags], good_flags, "Like OK, 192"),
    ]
    return [_then_read_again(session, field) for field in fields]


def exchanger_fields(session: Session) -> list[Field]:
    def choose(given: Answer) -> None:
        session.choose(given["value"] if given["value"] in session.plant.exchangers else None)

    fields = []
    if session.draft.saved_names:
        names = {
            name: name + " (new)" * (name not in session.draft.saved_names)
            for name in session.plant.exchangers
        }
        chosen = select("value", session.name, names | {"": "Add a new exchanger"})
        fields.append(Field("exchanger", "Exchanger to set up", [chosen], choose))
    if session.can_rename:
        name = Control("value", session.name)
        fields.append(
            Field("name", "Name", [name], lambda given: session.rename(given["value"].strip()), "Like E-201")
        )
    return [
        *fields,
        text_field(session, session.place("description"), "What it does", "You may leave it empty."),
    ]


def size_fields(session: Session) -> list[Field]:
    area_hint = "Only if you know it. It adds k and Rf."
    fields = [
        quantity_field(session, session.place("area"), "Area", units_for("area", session.plant), area_hint)
    ]
    arrangement = session.exchanger.arrangement or "counterflow"
    is_saturated = {session.exchanger.hot.process, session.exchanger.cold.process} & {"condensing", "boiling"}
    if arrangement in _ARRANGEMENTS and not is_saturated and not session.exchanger.geometry:
        place = session.place("arrangement")
        fields.append(
            choice_field(session, place, "How the streams pass", _ARRANGEMENTS, default=arrangement)
        )
    if any(tag.unit.kind == "pressure" and tag.unit.offset for tag in session.exchanger.tags.values()):
        place, hint = ("site", "ambient_pressure"), "For gauge readings. If empty: sea level."
        units = ["psi", "kPa"] if session.plant.site.units == "us" else ["kPa", "mbar", "psi"]
        fields.append(quantity_field(session, place, "Air pressure at the plant", units, hint))
    return fields


def clean_field(session: Session) -> Field:
    """Return the clean period's field, which takes typed dates or the two ends of a drag on the chart."""
    zone = session.plant.site.zone

    def answer(given: Answer) -> None:
        start, end = given["start"], given["end"]
        if given.get("dragged"):
            start, end = _rounded(*(datetime.fromtimestamp(float(time), zone) for time in (start, end)))
        if bool(start) != bool(end):
            return  # the other date is still to be typed
        if start and end <= start:
            raise InputError("The end is not after the start. Change one of the two dates.")
        dates = {
            key: time.replace("T", " ").removesuffix(" 00:00")
            for key, time in (("start", start), ("end", end))
        }
        session.draft.change({session.place("clean"): {"from": "history"} | (dates if start else {})})

    def typed(time: float | None) -> str:
        return "" if time is None else f"{datetime.fromtimestamp(time, zone):%Y-%m-%dT%H:%M}"

    clean = session.exchanger.clean
    controls = [Control(key, typed(getattr(clean, key)), "datetime-local") for key in ("start", "end")]
    return Field("clean", "Clean period", controls, answer)


def _rounded(start: datetime, end: datetime) -> tuple[str, str]:
    """Return a drag's two ends as text. One of many days is rounded to midnights, being no more exact."""
    if (end - start).total_seconds() >= _WHOLE_DAYS_FROM:
        start, end = ((time + timedelta(hours=12)).replace(hour=0, minute=0) for time in (start, end))
    return f"{start:%Y-%m-%dT%H:%M}", f"{end:%Y-%m-%dT%H:%M}"


def price_fields(session: Session) -> list[Field]:
    plant, economics = session.plant, session.exchanger.economics
    money = plant.site.currency or ("USD" if plant.site.units == "us" else "EUR")
    role = session.exchanger.role or (
        "recovery" if economics.heat_price else "refrigeration" if economics.electricity_price else ""
    )

    def ask(key: str, label: str, units: list[str], hint: str = "", kind: str = "") -> Field:
        field = quantity_field(session, session.place("economics", key), label, units, hint, kind)
        if key not in _PRICES:
            return field
        # Quick fingers send a price before its unit has been redrawn in the new currency.
        return replace(field, answer=lambda given: field.answer({**given, "unit": _in(money, given["unit"])}))

    fields = [_role_field(session, role)]
    if not role:
        return fields
    fields.append(_currency_field(session, money))
    if role == "recovery":
        units = [f"{money}/{unit}" for unit in units_for("energy", plant)]
        fields.append(
            ask("heat_price", "Price of heat", units, "What you pay for the heat that replaces it.")
        )
    elif role == "refrigeration":
        fields.append(ask("electricity_price", "Price of electricity", [f"{money}/kWh", f"{money}/MWh"]))
    else:
        hint = "If empty, the highest duty of the last year is used."
        fields.append(ask("peak_load", "Duty that it must reach", units_for("power", plant), hint))
        if session.exchanger.hot.process == "condensing":
            units, hint = units_for("pressure", plant), "In the shell, with the valve fully open."
            fields.append(ask("steam_pressure", "Highest steam pressure", units, hint, "pressure"))
    return [
        *fields,
        ask("cleaning_cost", "Cost of one cleaning", [money], "Work, chemicals and lost production."),
        ask("cleaning_time", "Time out of service", ["h", "d"], "For one cleaning."),
    ]


def _in(currency: str, unit: str) -> str:
    """Return a price's unit in another currency, such as USD/MWh for EUR/MWh."""
    return currency + "".join(unit.partition("/")[1:])


def _role_field(session: Session, role: str) -> Field:
    def answer(given: Answer) -> None:
        changes: Changes = {session.place("role"): given["value"] or None}
        if not given["value"]:  # a price alone would bring its role back
            changes |= {session.place("economics", key): None for key in ("heat_price", "electricity_price")}
        session.draft.change(changes)

    return Field("role", "When it is dirty", [select("value", role, _ROLES)], answer)


def _currency_field(session: Session, money: str) -> Field:
    def answer(given: Answer) -> None:
        if not (named := currency_code(given["value"].strip())).isalpha():
            raise InputError("Type the letters of the currency, like EUR or USD.")
        changes: Changes = {("site", "currency"): named}
        for key in _PRICES:
            number, unit = parts_of(session.get("economics", key))
            if number:
                changes[session.place("economics", key)] = f"{number} {_in(named, unit)}"
        session.draft.change(changes)

    return Field("currency", "Currency", [Control("value", money)], answer)


def _then_read_again(session: Session, field: Field) -> Field:
    def answer(given: Answer) -> None:
        field.answer(given)
        session.read_files()

    return replace(field, answer=answer)


@cache
def _zones() -> dict[str, str]:
    places = sorted(zone for zone in available_timezones() if "/" in zone and not zone.startswith("Etc/"))
    return {zone: zone.replace("_", " ") for zone in ("UTC", *places)}
