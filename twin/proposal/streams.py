"""Finds the pairs of thermometers that their names put on one stream, such as "Oil in" and "Oil out"."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import combinations

import numpy as np

from twin.proposal.columns import Column
from twin.proposal.guess import BY_HEADING, Guess
from twin.proposal.headings import Heading, fluid_words, in_common
from twin.proposal.proposed import Sureness

_SAME_PLACE = 1.5  # K. Two thermometers with one name that differ by less are a redundant pair
_MOST_LOOSE = 40  # thermometers, among which unlike names are still compared one with another

# What the two names of a stream must have in common, from the strictest to the loosest.
_LIKENESSES: tuple[Callable[[Heading], Hashable], ...] = (
    lambda said: said.marks,
    lambda said: said.marks - set(said.numbers),  # TT101 Oil in and TT102 Oil out
    lambda said: (said.stream, said.words, said.labels, said.letters),
    lambda said: (said.stream, said.labels) if said.stream else object(),
)


@dataclass(eq=False)
class Stream:
    warm: Column
    cool: Column

    @cached_property
    def said(self) -> Heading:
        return in_common([self.warm.said, self.cool.said])

    @property
    def side(self) -> str | None:
        """Return "hot" if it enters warm and "cold" if it leaves warm. Supply and return do not show that."""
        ends = self.warm.said.end, self.cool.said.end
        if ends[0] == ends[1]:
            return None
        return "hot" if ends[0] == "in" or ends[1] == "out" else "cold"

    def tags(self, side: str) -> dict[str, Guess]:
        inlet, outlet = (self.warm, self.cool) if (self.side or side) == "hot" else (self.cool, self.warm)
        why = BY_HEADING if self.side else "by its heading and its level"
        sureness: Sureness = "sure" if self.side else "likely"
        return {f"{side}.t_in": Guess(inlet, why, sureness), f"{side}.t_out": Guess(outlet, why, sureness)}


def usual_lead(one: Column, other: Column) -> float:
    """Return by how much the first thermometer is usually the warmer, in K.

    Only the half of the rows in which they differ most counts, because a unit may stand idle for the rest.
    """
    lead = one.kelvin - other.kelvin
    lead = lead[np.isfinite(lead)]
    return float(np.median(lead[np.abs(lead) >= np.median(np.abs(lead))])) if len(lead) else np.nan


def is_on_a_stream(one: Column) -> bool:
    """Tell a stream's thermometer from the weather's and from that of a side which condenses or boils."""
    is_vapour = one.said.has("steam", "refrigerant", "saturation", "compressor_line")
    return one.kind == "temperature" and not is_vapour and not one.said.has("ambient")


def streams_in(columns: list[Column]) -> list[Stream]:
    """Return the streams in the file's order. No thermometer is in two."""
    loose = list(filter(is_on_a_stream, columns))
    outdoors = [one for one in columns if one.kind == "temperature" and one.said.has("ambient")]
    steps: list[Callable[[list[Column]], Iterator[tuple[Column, ...]]]] = [
        *(partial(_alike, key=key) for key in _LIKENESSES),
        partial(_related, outdoors=outdoors),
        _without_ends,
    ]
    streams = []
    for step in steps:
        for one, other, *twins in list(step(loose)):
            loose = [column for column in loose if column not in (one, other, *twins)]
            streams.append(Stream(one, other) if usual_lead(one, other) > 0 else Stream(other, one))
    return sorted(streams, key=lambda stream: columns.index(stream.warm))


def _alike(loose: list[Column], key: Callable[[Heading], Hashable]) -> Iterator[tuple[Column, ...]]:
    """Yield an inlet and an outlet whose names are alike, followed by their redundant twins."""
    alike = defaultdict(list)
    for one in loose:
        alike[key(one.said), *one.where.values()].append(one)
    for group in alike.values():
        ins, outs = ([one for one in group if one.said.end == end] for end in ("in", "out"))
        if not (ins and outs):
            ins, outs = ([one for one in group if one.said.pipe == pipe] for pipe in ("supply", "return"))
        if _are_one_place(ins) and _are_one_place(outs):
            yield ins[0], outs[0], *ins[1:], *outs[1:]


def _are_one_place(twins: list[Column]) -> bool:
    return bool(twins) and all(abs(usual_lead(twins[0], other)) < _SAME_PLACE for other in twins[1:])


def _related(loose: list[Column], outdoors: list[Column]) -> Iterator[tuple[Column, ...]]:
    """Yield two ends whose names share a stream's word and do not clash, if neither has another match.

    "CW supply" and "E-101 cooling water out" are an example. The outdoor air may be an air stream's inlet.
    """
    placed = [one for one in loose if one.said.end or one.said.pipe][:_MOST_LOOSE]
    pairs = [pair for pair in combinations(placed, 2) if _may_be_one_stream(*pair)]
    for outlet in placed:
        if outlet.said.has("air") and outlet.said.end == "out" and not outlet.said.has("stale"):
            pairs += [(inlet, outlet) for inlet in outdoors[:1]]
    for pair in pairs:
        if all(rival is pair or set(rival).isdisjoint(pair) for rival in pairs):
            yield pair


def _may_be_one_stream(one: Column, other: Column) -> bool:
    ours, theirs = one.said, other.said
    if (ours.end or ours.pipe) == (theirs.end or theirs.pipe) or one.where != other.where:
        return False
    if ours.has("air") and theirs.has("air"):  # a fan coil's return air leaves as its supply air
        return not ours.is_of_another_unit(theirs)
    return bool(ours.stream & theirs.stream) and not ours.is_of_another_stream(theirs)


def _without_ends(loose: list[Column]) -> Iterator[tuple[Column, ...]]:
    """Yield the only two thermometers that name some stream, as "Oil temp A" and "Oil temp B" do.

    One fluid may be called cold at one end and hot at the other, as in a water heater or a cooling tower.
    """
    by_stream: dict[Hashable, list[Column]] = defaultdict(list)
    by_fluid: dict[Hashable, list[Column]] = defaultdict(list)
    for one in filter(lambda one: one.said.stream, loose):
        by_stream[one.said.stream, one.said.labels, *one.where.values()].append(one)
    for one, *others in by_stream.values():
        if not others and one.said.has("hot", "cold") and (fluid := one.said.stream & fluid_words()):
            by_fluid[fluid, one.said.labels, *one.where.values()].append(one)
    for group in (*by_stream.values(), *by_fluid.values()):
        places = [one.said.end or one.said.pipe for one in group]
        if len(group) == 2 and (places[0] != places[1] or places[0] is None):
            yield tuple(group)
