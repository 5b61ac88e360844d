"""Guesses one exchanger's flows and heat meter."""

from collections.abc import Sequence

import numpy as np

from twin.arrays import Array
from twin.proposal.balancing import MOST_METERS, balance
from twin.proposal.columns import Column
from twin.proposal.duties import rate_unit
from twin.proposal.guess import SIDES, Guess, Guessed
from twin.proposal.headings import Heading
from twin.proposal.lone_flow import place_lone_flow
from twin.proposal.owners import fit_of, owner_of, stream_names

_FEWEST_ROWS = 12  # to see whether two columns move together
_LEAST_SWING = 0.2  # of a change in temperature, for a duty to be seen to follow it


def guess_meters(guessed: Guessed) -> None:
    """Add the flows that names or numbers place and, failing any, a heat meter."""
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
        if owners[one] is None and any(fit_of(one, names[SIDES.index(side)]) >= 0 for side in guessed.sides)
    ]
    heat_meters = [one for one in guessed.spare("duty") if (owner_of(one, names) or 0) < len(SIDES)]
    heat_meters.sort(key=_worth)
    if guessed.thermometers("hot") and guessed.thermometers("cold"):
        balance(guessed, loose)
    has_flow = any(f"{side}.flow" in guessed.tags for side in guessed.sides)
    if not has_flow and len(loose) == 1 and not guessed.neighbours:
        place_lone_flow(guessed, loose[0], heat_meters)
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
            -fit_of(one, stream),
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


def _heat_meter(guessed: Guessed, meters: list[Column]) -> None:
    changes = [pair[0].kelvin - pair[1].kelvin for side in SIDES if (pair := guessed.thermometers(side))]
    verdicts = {one: _follows(one.rates, changes) for one in meters[:MOST_METERS]} if changes else {}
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
            and np.std(change[known]) > _LEAST_SWING * abs(np.mean(change[known]))
        ):
            ranks = [np.argsort(np.argsort(values[known])) for values in (duty, change)]
            verdicts.append(np.corrcoef(np.array(ranks, dtype=float))[0, 1] > 0.5)
    return any(verdicts) or (None if len(verdicts) < len(changes) else False)
