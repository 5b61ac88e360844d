"""Tests one exchanger's flows against its heat balance, and finds two that close it where no name does."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from twin.arrays import Array
from twin.proposal.columns import Column
from twin.proposal.duties import CLOSE, Agreement, agreement, carried_heat
from twin.proposal.guess import BY_BALANCE, BY_LEVEL, SIDES, Guess, Guessed

BALANCED = 0.06  # the least standing imbalance that raises `heat_balance`. No guess is praised beyond it
MOST_METERS = 8  # that are tried in each place
_FLOW_UNITS = ("m3/h", "L/s", "L/min", "kg/h", "gpm")
_OTHER_LIQUID = np.log(3.0)  # an oil carries less than half of what water does
_NEARLY = np.log(1.3)  # as two poor meters may be
_BOILING_POINT = 373.0  # K


def side_duty(guessed: Guessed, side: str, flow: Column, unit: str = "") -> Array:
    """Return a side's duty in W, if this were its flow."""
    thermometers = guessed.thermometers(side)
    assert thermometers is not None
    return carried_heat(flow, unit or flow.unit, *thermometers, guessed.fluid(side))


def balance(guessed: Guessed, loose: list[Column]) -> None:
    """Find two flows that balance the heat, or check those that the names gave, and say how they do."""
    options = [
        [guess.column] if (guess := guessed.tags.get(f"{side}.flow")) else loose[:MOST_METERS]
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
        agreed = agreement(
            side_duty(guessed, "hot", hot, hot_unit), side_duty(guessed, "cold", cold, cold_unit)
        )
        yield agreed, Guess(hot, BY_BALANCE, "likely", hot_unit), Guess(cold, BY_BALANCE, "likely", cold_unit)


def _badness(agreed: Agreement) -> float:
    """Add how far two duties differ in size to how little they move together."""
    return agreed.gap + min(np.nan_to_num(agreed.unexplained, nan=0.0), 2.0)
