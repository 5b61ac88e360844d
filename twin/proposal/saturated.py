"""Finds the pressure or temperature of a side that condenses or boils, and checks that it fits."""

from collections.abc import Iterator

import numpy as np

from twin.config.stated_units import parsed
from twin.config.units import UnitOfMeasure
from twin.physics.names import resolve_fluid
from twin.physics.saturation import saturation
from twin.proposal.columns import Column
from twin.proposal.guess import BY_LEVEL, OTHER_SIDE, Guess, Guessed
from twin.proposal.headings import Heading
from twin.proposal.streams import usual_lead
from twin.proposal.units import US_UNITS, assume
from twin.proposal.vocabulary import fluids

# The most by which saturation lies beyond the other stream's outlet, in K.
_STEAM_APPROACH = 250.0
_REFRIGERANT_APPROACH = 20.0
_SAME_SATURATION = 2.0  # K between a thermometer and the saturation temperature at a pressure that agree
_SIGN = {"hot": 1, "cold": -1}
_WRONG_PLACE = {"hot": "evaporator", "cold": "condenser"}


def is_of_a_vapour(one: Column, side: str) -> bool:
    """Tell whether a column's name puts it in a vapour that could be on this side."""
    said = one.said
    if said.has(_WRONG_PLACE[side], "pump"):
        return False
    if said.has("compressor_line"):
        return one.kind == "pressure" and not said.has(*fluids())
    if said.has("steam", "refrigerant", "saturation"):
        return not (
            one.kind == "temperature" and said.has("refrigerant") and said.end
        )  # superheated or subcooled
    return said.has("condenser", "evaporator") and not (
        said.has(*fluids(), "condensate") or said.end or said.pipe
    )


def shows_saturation(guessed: Guessed, side: str) -> bool:
    """Tell whether the names show that the side opposite a lone stream condenses or boils."""
    pressures = guessed.spare("pressure")
    if any(is_of_a_vapour(one, side) for one in (*pressures, *guessed.spare("temperature"))):
        return True
    has_inlet = any(one.said.has(side) and one.said.end != "out" for one in guessed.spare("temperature"))
    return (
        side == "hot"
        and not has_inlet
        and any(one.said.has("hot", "shell") and _is_not_the_streams(one, guessed, side) for one in pressures)
    )


def _is_not_the_streams(one: Column, guessed: Guessed, side: str) -> bool:
    return not one.said.has(*fluids()) and not one.said.stream & guessed.said_of(OTHER_SIDE[side]).stream


def vapour_of(guessed: Guessed, side: str) -> str:
    """Return a saturated side's fluid by the names: "water", a refrigerant, or "" for an unnamed one."""
    own = [
        one.said
        for kind in ("pressure", "temperature")
        for one in guessed.spare(kind)
        if is_of_a_vapour(one, side)
    ]
    if named := next(
        (said.refrigerant or "ammonia" for said in own if said.refrigerant or said.has("ammonia")), ""
    ):
        return named
    if any(said.has("steam") for said in own):
        return "water"
    stream = guessed.said_of(OTHER_SIDE[side])
    words = ("refrigerant", "compressor_line", "condenser", "evaporator", "chilled")
    return "" if any(said.has(*words) for said in (*own, stream)) else "water"


def guess_saturation(guessed: Guessed, side: str, refrigerants: list[str]) -> None:
    """Give a saturated side its pressure or else its temperature, and settle `guessed.vapour`.

    If that is still open, the `refrigerants` are tried in their order.
    """
    outlet = guessed.tags.get(f"{OTHER_SIDE[side]}.t_out")
    pressure = _closest(guessed, _pressures(guessed, side), side)
    named = [one for one in guessed.spare("temperature") if is_of_a_vapour(one, side)]
    beyond = [
        one for one in named if not outlet or _SIGN[side] * usual_lead(one, outlet.column) > -_SAME_SATURATION
    ]
    thermometer = _closest(guessed, beyond, side)
    if pressure and (
        not outlet or _settle(guessed, side, pressure, outlet.column, thermometer, refrigerants)
    ):
        guessed.tags.setdefault(f"{side}.pressure", Guess(pressure))
        _doubt_a_supply_pressure(guessed, side)
        if thermometer and side == "hot" and _is_of_entering_steam(thermometer.said):
            guessed.tags["hot.t_in"] = Guess(thermometer, sureness="likely")
    elif thermometer:
        guessed.tags[f"{side}.t_sat"] = Guess(thermometer, sureness="likely")
        if not thermometer.said.has("saturation"):
            guessed.remarks.append(
                f"'{thermometer.heading}' is taken as the saturation temperature. Check that."
            )
    elif pressure:
        fluid = guessed.vapour or "a usual refrigerant"
        guessed.remarks.append(f"'{pressure.heading}' cannot be the pressure of {fluid} on the {side} side.")
    elif outlet:
        _unnamed_thermometer(guessed, side, outlet.column)
    if not guessed.vapour:
        guessed.vapour = refrigerants[0]
        guessed.remarks.append(f"Nothing shows which refrigerant it is. Replace {guessed.vapour} by yours.")
    _liquid_thermometer(guessed, side)


def _pressures(guessed: Guessed, side: str) -> list[Column]:
    spare = guessed.spare("pressure")
    named = [one for one in spare if is_of_a_vapour(one, side)]
    if len(guessed.saturated) > 1:  # no stream's temperature can then show which side a pressure is on
        return named or [one for one in spare if one.said.has(side)]
    return named or [
        one
        for one in spare
        if _is_not_the_streams(one, guessed, side)
        and not one.said.has(OTHER_SIDE[side], _WRONG_PLACE[side], "pump")
    ]


def _is_upstream(said: Heading) -> bool:
    return said.has("header", "supply", "compressor_line")


def _is_of_entering_steam(said: Heading) -> bool:
    return said.has("steam") and not said.has("saturation", "condenser", "out", "header")


def _closest(guessed: Guessed, columns: list[Column], side: str) -> Column | None:
    """Return the column that is named most like the other side's stream, unless another is as good."""
    stream = guessed.said_of(OTHER_SIDE[side])

    def rank(one: Column) -> tuple[object, ...]:
        shared = len(one.said.marks & stream.marks) + one.said.has(side, "shell")
        return not _is_upstream(one.said), one.said.has("saturation"), shared, -len(one.said.words)

    first = max(map(rank, columns), default=None)
    best = [one for one in columns if rank(one) == first]
    if len(best) > 1:
        listed = " or ".join(f"'{one.heading}'" for one in best[:4])
        guessed.remarks.append(
            f"{listed} may be on the {side} side. Choose the one that is in the exchanger."
        )
    return best[0] if len(best) == 1 else None


def _settle(
    guessed: Guessed,
    side: str,
    pressure: Column,
    outlet: Column,
    thermometer: Column | None,
    refrigerants: list[str],
) -> bool:
    """Take the first fluid and units with which saturation at this pressure drives the heat, if any."""
    is_open = not guessed.vapour
    # A turbine's condenser is often called no more than "condenser". Its vacuum gives it away.
    for fluid in ["water", *refrigerants][side == "cold" :] if is_open else [guessed.vapour]:
        table = saturation(resolve_fluid(fluid))
        widest = _STEAM_APPROACH if fluid == "water" and not is_open else _REFRIGERANT_APPROACH
        for degrees, unit in _units_to_try(pressure, outlet, fluid):
            absolute = unit.to_si(pressure.values)
            saturated = table.temperature(np.where(absolute > 1.0, absolute, np.nan))
            fits = -_SAME_SATURATION < _SIGN[side] * _usual(saturated - degrees.to_si(outlet.values)) < widest
            if fits and is_open and thermometer:
                read = thermometer.kelvin if thermometer.stated_unit else degrees.to_si(thermometer.values)
                fits = abs(_usual(saturated - read)) < _SAME_SATURATION
            if fits:
                _take(guessed, side, pressure, fluid, unit)
                assume(guessed, US_UNITS if degrees.text == "degF" else {})
                guessed.tags[f"{side}.pressure"].unit = unit.text
                return True
    return False


def _usual(values: np.ndarray) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) > len(values) / 10 else np.nan


def _units_to_try(
    pressure: Column, outlet: Column, fluid: str
) -> Iterator[tuple[UnitOfMeasure, UnitOfMeasure]]:
    """Yield the units that the temperatures and the pressure could be in, the likeliest first."""
    scales = [outlet.unit] if outlet.stated_unit else list(dict.fromkeys([outlet.unit, "degF"]))
    for scale in scales:
        degrees = parsed(scale, "temperature")
        assert degrees is not None
        if stated := parsed(pressure.stated_unit, "pressure"):
            # A gauge's reading is seldom marked as one, and nor is a vacuum.
            is_unmarked = not stated.offset and not stated.is_plainly_absolute
            texts = [
                stated.text,
                *[f"{stated.text} g", f"{stated.text} vacuum"][: (1 + (fluid == "water")) * is_unmarked],
            ]
        else:
            is_us = degrees.scale < 1
            texts = ["psig", "inHg"] if is_us else ["barg"]
        yield from ((degrees, unit) for text in texts if (unit := parsed(text, "pressure")))
    degrees = parsed(outlet.unit, "temperature")
    for text in () if pressure.stated_unit else ("kPag", "MPag", "mbar"):
        unit = parsed(text, "pressure")
        assert degrees is not None and unit is not None
        yield degrees, unit


def _take(guessed: Guessed, side: str, pressure: Column, fluid: str, unit: UnitOfMeasure) -> None:
    guessed.tags[f"{side}.pressure"] = Guess(
        pressure, sureness="sure" if is_of_a_vapour(pressure, side) else "likely"
    )
    if not guessed.vapour and fluid != "water":
        guessed.remarks.append(
            f"'{pressure.heading}' fits {fluid}, but others are close. Check the refrigerant."
        )
    guessed.vapour = fluid
    if pressure.stated_unit and not unit.offset and not unit.is_plainly_absolute:
        guessed.remarks.append(
            f"'{pressure.heading}' is taken as absolute. If it is gauge, add g to its unit."
        )


def _doubt_a_supply_pressure(guessed: Guessed, side: str) -> None:
    guess = guessed.tags[f"{side}.pressure"]
    if side == "hot" and guess.column.said.has("header", "supply"):
        guess.sureness = "unsure"
        guessed.remarks.append(
            f"'{guess.column.heading}' may be measured before the valve. It must be the shell's pressure."
        )


def _unnamed_thermometer(guessed: Guessed, side: str, outlet: Column) -> None:
    """Take the one spare temperature that lies beyond the other stream's outlet."""
    spare = [one for one in guessed.spare("temperature") if not (one.said.stream or one.said.has("ambient"))]
    beyond = sorted(
        (one for one in spare if _SIGN[side] * (one.typical - outlet.typical) > 0),
        key=lambda one: _SIGN[side] * one.typical,
    )
    # A boiler's feed is colder than its steam, so there the nearer of two is saturation.
    if 0 < len(beyond) <= 1 + (side == "cold"):
        guessed.tags[f"{side}.t_sat"] = Guess(beyond[0], BY_LEVEL, "likely")


def _liquid_thermometer(guessed: Guessed, side: str) -> None:
    """Add the temperature of the condensate that leaves, or of the feed that enters, a side of steam."""
    word, tag = ("condensate", "hot.t_out") if side == "hot" else ("feed", "cold.t_in")
    named = [one for one in guessed.spare("temperature") if one.said.has(word)]
    if len(named) == 1 and guessed.vapour == "water":
        guessed.tags[tag] = Guess(named[0], sureness="likely")
