"""Decides to which stream a meter belongs, by what its name shares with the thermometers' names."""

from collections.abc import Sequence
from dataclasses import replace

from twin.proposal.columns import Column
from twin.proposal.guess import SIDES, Guessed
from twin.proposal.headings import COUNTERPARTS, Heading

# A chiller's instruments are named after the water or after the vessel, often both ways in one file.
_KINDRED = {"chilled": "evaporator", "evaporator": "chilled", "cooling": "condenser", "condenser": "cooling"}


def owner_of(meter: Column, streams: Sequence[Heading]) -> int | None:
    """Return which of the streams an instrument's name fits best, unless none fits or two fit alike."""
    fits = [fit_of(meter, stream) for stream in streams]
    best = max(fits, default=0)
    return fits.index(best) if best > 0 and fits.count(best) == 1 else None


def fit_of(meter: Column, stream: Heading) -> float:
    """Count what an instrument's name shares with a stream's, or return -1 if it names another stream."""
    if meter.said.is_of_another_stream(stream):
        return -1
    kindred = any(meter.said.has(ours) and stream.has(theirs) for ours, theirs in _KINDRED.items())
    # A number is shared by chance more often than a word is.
    return kindred + sum(0.5 if mark[0].isdigit() else 1 for mark in meter.said.marks & stream.marks)


def stream_names(guessed: Guessed) -> list[Heading]:
    """Return what the hot stream, the cold stream and the file's other streams are called, in that order."""
    names, labels = [], guessed.said_of("hot").labels | guessed.said_of("cold").labels
    for side in SIDES:
        said = replace(guessed.said_of(side), labels=labels)  # the exchanger's number tells no side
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
