"""Finds the side of a file's only flow, when its name does not say."""

import re

from twin.proposal.balancing import MOST_METERS, side_duty
from twin.proposal.columns import Column
from twin.proposal.duties import CLOSE, agreement, metered_heat
from twin.proposal.guess import BY_BALANCE, GASES, OTHER_SIDE, SIDES, Guess, Guessed

_HEAT_UNITS = {False: ("kW", "MW", "W"), True: ("kWh", "MWh", "GJ")}  # by whether it is a counter


def place_lone_flow(guessed: Guessed, flow: Column, heat_meters: list[Column]) -> None:
    """Give the flow to the side that its unit, a heat meter or the temperatures show, or else guess."""
    sides = [side for side in guessed.sides if guessed.thermometers(side)]
    is_only_stream = guessed.saturated or sum(".t_" in tag for tag in guessed.tags) == 2 > len(
        guessed.spare("temperature")
    )
    if len(sides) == 1 and is_only_stream:
        guessed.tags[f"{sides[0]}.flow"] = (
            Guess(flow, "as the only flow", "likely")
            if guessed.saturated
            else Guess(flow, "as the only flow; CHECK the side", "unsure")
        )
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
    for meter in meters[:MOST_METERS] if guessed.is_water else ():
        units = [meter.stated_unit] if meter.stated_unit else _HEAT_UNITS[bool(meter.counter)]
        gaps = {
            side: min(
                agreement(metered_heat(meter, unit), side_duty(guessed, side, flow)).gap for unit in units
            )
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
