"""Adds the optional readings: pressure drops, humidity, a valve, a set point and a running signal."""

from twin.proposal.columns import Column
from twin.proposal.guess import SIDES, Guess, Guessed
from twin.proposal.kinds import is_a_tower
from twin.proposal.owners import owner_of, stream_names

_HELD_WITHIN = 3.0  # degrees between a set point and the outlet that it is for


def guess_extras(guessed: Guessed) -> None:
    """Take each only where there is one column that it could be."""
    outlets = [guess.column.typical for tag, guess in guessed.tags.items() if tag.endswith("t_out")]
    if not outlets:
        return
    names = stream_names(guessed)
    found: dict[str, list[Column]] = {}
    for place, side in enumerate(SIDES):
        is_only_stream = guessed.sides == [side] and not guessed.neighbours
        found[f"{side}.dp"] = [
            one
            for one in guessed.spare("dp")
            if side in guessed.sides
            and owner_of(one, names) in ((place, None) if is_only_stream else (place,))
        ]
        found[f"{side}.humidity_in"] = [
            one
            for one in guessed.spare("humidity")
            if guessed.fluid(side) == "air" and one.said.end == "in" and owner_of(one, names) in (place, None)
        ]
    if not guessed.neighbours:
        found |= {kind: guessed.spare(kind) for kind in ("valve", "running")}
    found["setpoint"] = [
        one for one in guessed.spare("setpoint") if any(abs(one.typical - t) < _HELD_WITHIN for t in outlets)
    ]
    if is_a_tower(guessed):
        found["cold.wet_bulb"] = [one for one in guessed.spare("wet_bulb") if one.said.end != "out"]
    guessed.tags |= {tag: Guess(ones[0], sureness="likely") for tag, ones in found.items() if len(ones) == 1}
