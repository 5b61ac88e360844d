"""Guesses one exchanger's flows and heat meter, and tests all its guesses against the heat balance."""

import re
from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from twin.arrays import Array
from twin.proposal.balances import CLOSE, Agreement, agreement, carried_heat, metered_heat, rate_unit
from twin.proposal.columns import Column
from twin.proposal.guess import BY_BALANCE, BY_LEVEL, GASES, OTHER_SIDE, SIDES, Guess, Guessed
from twin.proposal.headings import COUNTERPARTS, Heading

BALANCED = 0.06  # the least standing imbalance that raises `heat_balance`. No guess is praised beyond it
_FLOW_UNITS = ("m3/h", "L/s", "L/min", "kg/h", "gpm")
_HEAT_UNITS = {False: ("kW", "MW", "W"), True: ("kWh", "MWh", "GJ")}  # by whether it is a counter
_OTHER_LIQUID = np.log(3.0)  # an oil carries less than half of what water does
_NEARLY = np.log(1.3)  # as two poor meters may be
_MOST_METERS = 8  # that are tried in each place
_FEWEST_ROWS = 12  # to see whether two columns move together
_BOILING_POINT = 373.0  # K
# A chiller's instruments are named after the water or after the vessel, often both ways in one file.
_KINDRED = {"chilled": "evaporator", "evaporator": "chilled", "cooling": "condenser", "condenser": "cooling"}


def owner_of(meter: Column, streams: Sequence[Heading]) -> int | None:
    """Return which of the streams an instrument's name fits best, unless none fits or two fit alike."""
    fits = [_fit(meter, stream) for stream in streams]
    best = max(fits, default=0)
    return fits.index(best) if best > 0 and fits.count(best) == 1 else None


def _fit(meter: Column, stream: Heading) -> float:
    """Count what an instrument's name shares with a stream's, or return -1 if it names another stream."""
    if meter.said.is_of_another_stream(stream):
        return -1
    kindred = any(meter.said.has(ours) and stream.has(theirs) for ours, theirs in _KINDRED.items())
    # A number is shared by chance more often than a word is.
    return kindred + sum(0.5 if mark[0].isdigit() else 1 for mark in meter.said.marks & stream.marks)


def stream_names(guessed: Guessed) -> list[Heading]:
    """Return what the hot stream, the cold stream and the file's other streams are called, in that order."""
    names = []
    for side in SIDES:
        said = guessed.said_of(side)
        if side in guessed.saturated:
            said = said.meaning_also(
                *(("steam", "condensate") if guessed.vapour == "water" else ("refrigerant",))
            )
        # "Cold flow" finds the cold side even where the thermometers are called T3 and T4.
        for pair, usual in zip(
            COUNTERPARTS, (side, "primary" if side == "hot" else "secondary"), strict=False
        ):
            if not any(guessed.said_of(one).has(*pair) for one in SIDES):
                said = said.meaning_also(usual)
        names.append(said)
    return [*names, *guessed.neighbours]


def guess_meters(guessed: Guessed) -> None:
    names = stream_names(guessed)
    flows = sorted(guessed.spare("flow"), key=_worth)
    for fuel in [one for one in flows if one.said.has("gas") and guessed.is_fired and not guessed.saturated]:
        flows.remove(fuel)
        guessed.remarks.append(
            f"'{fuel.heading}' may be the fuel. If it is the flue gas, add it as hot.flow."
        )
    owners = {one: owner_of(one, names) for one in flows}
    for place, side in enumerate(SIDES):
        _named_flow(guessed, side, [one for one in flows if owners[one] == place], names[place])
    loose = [
        one
        for one in flows
        if owners[one] is None and any(_fit(one, names[SIDES.index(side)]) >= 0 for side in guessed.sides)
    ]
    heat_meters = [one for one in guessed.spare("duty") if (owner_of(one, names) or 0) < len(SIDES)]
    heat_meters.sort(key=_worth)
    if guessed.thermometers("hot") and guessed.thermometers("cold"):
        _balance(guessed, loose)
    has_flow = any(f"{side}.flow" in guessed.tags for side in guessed.sides)
    if not has_flow and len(loose) == 1 and not guessed.neighbours:
        _lone_flow(guessed, loose[0], heat_meters)
    # Beside a flow meter, a power is too often a pump's, or was worked out from that meter.
    if not any(tag.endswith(".flow") and guess.sureness != "unsure" for tag, guess in guessed.tags.items()):
        _heat_meter(guessed, heat_meters)


def _worth(one: Column) -> tuple[bool, bool]:
    """Sort first what states its unit, and then a rate before a counter."""
    return not one.stated_unit, bool(one.counter)


def _named_flow(guessed: Guessed, side: str, flows: list[Column], stream: Heading) -> None:
    tag = f"{side}.flow"
    if side in guessed.saturated:  # a volume of vapour would need its state at the meter
        flows = [
            one for one in flows if (unit := rate_unit(one, one.stated_unit)) and unit.kind == "mass_flow"
        ]
        if side == "cold" and flows and all(one.said.has("steam") for one in flows):
            tag = "cold.vapour_flow"

    def rank(one: Column) -> tuple[object, ...]:
        return (
            _worth(one),
            -_fit(one, stream),
            len(one.said.words - stream.marks),
            one.said.has("return", "out", "condensate"),
        )

    first = min(map(rank, flows), default=None)
    best = [one for one in flows if rank(one) == first]
    if len(best) == 1:
        guessed.tags.setdefault(tag, Guess(best[0], sureness="sure" if best[0].said.stream else "likely"))
    elif best:
        listed = " or ".join(f"'{one.heading}'" for one in best[:4])
        guessed.remarks.append(
            f"{listed} may be the {side} side's flow. Choose one, or add them by a formula."
        )


def _duty(guessed: Guessed, side: str, flow: Column, unit: str = "") -> Array:
    thermometers = guessed.thermometers(side)
    assert thermometers is not None
    return carried_heat(flow, unit or flow.unit, *thermometers, guessed.fluid(side))


def _balance(guessed: Guessed, loose: list[Column]) -> None:
    """Find two flows that balance the heat, or check those that the names gave, and say how they do."""
    options = [
        [guess.column] if (guess := guessed.tags.get(f"{side}.flow")) else loose[:_MOST_METERS]
        for side in SIDES
    ]
    trials = [
        trial for hot, cold in product(*options) if hot is not cold for trial in _trials(guessed, hot, cold)
    ]
    trials = sorted(
        (trial for trial in trials if np.isfinite(trial[0].ratio)), key=lambda trial: _badness(trial[0])
    )
    if not trials:
        return
    agreed, *pair = trials[0]
    rivals = [one for one, *others in trials if [g.column for g in others] != [g.column for g in pair]]
    is_clear = not rivals or _badness(rivals[0]) > _badness(agreed) + CLOSE
    are_named = all(f"{side}.flow" in guessed.tags for side in SIDES)
    closes = agreed.gap < _NEARLY and (are_named or not agreed.unexplained > 1.5)
    if is_clear and (closes or (agreed.moves_together and agreed.gap < _OTHER_LIQUID)):
        for side, guess in zip(SIDES, pair, strict=True):
            guessed.tags.setdefault(f"{side}.flow", guess).unit = guess.unit
        apart = float(np.expm1(agreed.gap))
        for guess in guessed.tags.values() if apart <= BALANCED and agreed.moves_together else ():
            guess.sureness = "sure"
        guessed.remarks.append(
            f"The heat balance closes within {max(100 * apart, 1):.0f} %."
            if apart <= BALANCED
            else f"The heat balance is {100 * apart:.0f} % out. Check the flows, their units and the fluids."
        )
    elif not closes and (guessed.is_water or are_named or agreed.unexplained > 1):
        size = f"the hot side gives {agreed.ratio:.2g} times what the cold side takes"
        found = size if agreed.gap >= _NEARLY else "the two duties do not move together"
        found = "no two of the flows make the duties agree" if rivals else found
        guessed.remarks.append(
            f"The heat balance does not close: {found}. Check the kind, the fluids and the meters."
        )
        _withdraw(guessed, agreed)


def _withdraw(guessed: Guessed, agreed: Agreement) -> None:
    """Take back what only the levels suggested, now that the heat balance speaks against it."""
    if not any(guess.why == BY_LEVEL for guess in guessed.tags.values()):
        return
    outlet = guessed.tags["cold.t_out"].column
    doubted = [
        tag for tag, guess in guessed.tags.items() if not (tag.endswith("t_in") or guess.column.said.stream)
    ]
    if agreed.gap > _NEARLY and (outlet.kelvin > _BOILING_POINT).mean() > 0.5:
        doubted = [tag for tag in doubted if tag != "hot.t_out"]
        guessed.remarks.append(f"If the cold side boils at '{outlet.heading}', choose the kind kettle.")
    for tag in doubted:
        del guessed.tags[tag]


def _trials(guessed: Guessed, hot: Column, cold: Column) -> Iterator[tuple[Agreement, Guess, Guess]]:
    """Where the file gives one meter's unit, the balance can show the other's."""
    has_unit = bool(hot.stated_unit or cold.stated_unit) and guessed.is_water
    units = [
        _FLOW_UNITS if has_unit and not (one.stated_unit or one.counter) else [one.unit]
        for one in (hot, cold)
    ]
    for hot_unit, cold_unit in product(*units):
        agreed = agreement(_duty(guessed, "hot", hot, hot_unit), _duty(guessed, "cold", cold, cold_unit))
        yield agreed, Guess(hot, BY_BALANCE, "likely", hot_unit), Guess(cold, BY_BALANCE, "likely", cold_unit)


def _badness(agreed: Agreement) -> float:
    return agreed.gap + min(np.nan_to_num(agreed.unexplained, nan=0.0), 2.0)


def _lone_flow(guessed: Guessed, flow: Column, heat_meters: list[Column]) -> None:
    """Place the only flow of a file, when its name does not say the side."""
    sides = [side for side in guessed.sides if guessed.thermometers(side)]
    is_only_stream = guessed.saturated or sum(".t_" in tag for tag in guessed.tags) == 2 > len(
        guessed.spare("temperature")
    )
    if len(sides) == 1 and is_only_stream:
        guessed.tags[f"{sides[0]}.flow"] = Guess(flow, "as the only flow", "likely")
    if len(sides) < 2:
        return
    if (
        found := _side_by_unit(guessed, flow)
        or _side_by_heat_meter(guessed, flow, heat_meters)
        or _side_by_swing(guessed, flow)
    ):
        guessed.tags[f"{found[0]}.flow"] = Guess(flow, found[1], "likely")
        return
    guessed.remarks.append(f"Nothing shows on which side '{flow.heading}' is measured. Check that.")
    # People number a meter like one of its stream's thermometers, or list it beside them.
    place = guessed.columns.index(flow)
    namesakes = {
        one for one in guessed.columns if flow.said.numbers and one.said.numbers == flow.said.numbers
    }
    for hints in (namesakes, set(guessed.columns[max(place - 1, 0) : place + 2])):
        if len(near := [side for side in sides if hints & set(guessed.thermometers(side) or ())]) == 1:
            guessed.tags[f"{near[0]}.flow"] = Guess(
                flow, "by its place in the file; CHECK the side", "unsure"
            )
            return


def _side_by_unit(guessed: Guessed, flow: Column) -> tuple[str, str] | None:
    """Between a gas and a liquid, gallons and litres are the liquid's, and cfm and Nm3 are the gas's."""
    gases = [side for side in SIDES if guessed.fluid(side) in GASES]
    if len(gases) == 1 and re.match(r"(?i)s?cf|ft3|nm|нм", flow.stated_unit):
        return gases[0], "by its unit"
    if len(gases) == 1 and re.match(r"(?i)(us ?)?g[pa]|l/m|lpm|л/м", flow.stated_unit):
        return OTHER_SIDE[gases[0]], "by its unit"
    return None


def _side_by_heat_meter(guessed: Guessed, flow: Column, meters: list[Column]) -> tuple[str, str] | None:
    for meter in meters[:_MOST_METERS] if guessed.is_water else ():
        units = [meter.stated_unit] if meter.stated_unit else _HEAT_UNITS[bool(meter.counter)]
        gaps = {
            side: min(agreement(metered_heat(meter, unit), _duty(guessed, side, flow)).gap for unit in units)
            for side in SIDES
        }
        side, other = sorted(SIDES, key=gaps.__getitem__)
        if gaps[side] < CLOSE / 2 and gaps[other] > gaps[side] + CLOSE / 2:
            return side, f"by the heat that '{meter.heading}' gives"
    return None


def _side_by_swing(guessed: Guessed, flow: Column) -> tuple[str, str] | None:
    """Find the side on which this flow balances the heat against a steady flow on the other side.

    The flow is then proportional to the other stream's change in temperature over its own stream's.
    """
    changes = {
        side: pair[0].kelvin - pair[1].kelvin for side in SIDES if (pair := guessed.thermometers(side))
    }
    for side in SIDES:
        if agreement(flow.rates, changes[OTHER_SIDE[side]] / changes[side]).moves_together:
            return side, BY_BALANCE
    return None


def _heat_meter(guessed: Guessed, meters: list[Column]) -> None:
    changes = [pair[0].kelvin - pair[1].kelvin for side in SIDES if (pair := guessed.thermometers(side))]
    verdicts = {one: _follows(one.rates, changes) for one in meters[:_MOST_METERS]} if changes else {}
    is_alone = len(guessed.columns) <= len(guessed.tags) + 2

    def is_plausible(one: Column, follows: bool | None) -> bool:
        if one.said.has("thermal") or one.said.stream - {"load"} or one.said.first_letter == "flow":  # Q
            return follows is not False
        # Beside a side that condenses or boils, a bare "kW" is a compressor's or a generator's.
        return not guessed.saturated and (follows or (follows is None and is_alone and not one.said.words))

    own = [one for one, follows in verdicts.items() if is_plausible(one, follows)]
    best = [one for one in own if _worth(one) == _worth(own[0])]
    if len(best) == 1 and (best[0].stated_unit or not best[0].counter):
        guessed.tags = {
            tag: guess
            for tag, guess in guessed.tags.items()
            if not (tag.endswith(".flow") and guess.sureness == "unsure")
        }
        guessed.tags["duty"] = Guess(best[0], sureness="sure" if verdicts[best[0]] else "likely")
    elif best:
        listed = " or ".join(f"'{one.heading}'" for one in best)
        guessed.remarks.append(f"{listed} may be its heat meter. If so, add it as the tag duty.")


def _follows(duty: Array, changes: Sequence[Array]) -> bool | None:
    """Tell whether a duty rises with either stream's change in temperature. None where that hardly moves."""
    verdicts = []
    for change in changes:
        known = np.isfinite(duty) & np.isfinite(change)
        if (
            known.sum() >= _FEWEST_ROWS
            and np.ptp(duty[known])
            and np.std(change[known]) > 0.2 * abs(np.mean(change[known]))
        ):
            ranks = [np.argsort(np.argsort(values[known])) for values in (duty, change)]
            verdicts.append(np.corrcoef(np.array(ranks, dtype=float))[0, 1] > 0.5)
    return any(verdicts) or (None if len(verdicts) < len(changes) else False)
