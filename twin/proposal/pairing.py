"""Decides which two streams meet in one exchanger, and which of them is the hot one."""

from collections.abc import Iterator
from itertools import permutations
from typing import NamedTuple

import numpy as np

from twin.arrays import Array
from twin.proposal.columns import Column
from twin.proposal.duties import CLOSE, agreement, carried_heat
from twin.proposal.guess import Guessed
from twin.proposal.headings import COUNTERPARTS
from twin.proposal.owners import owner_of
from twin.proposal.streams import Stream

CROSSING = 2.0  # K. The two temperatures at one end may be so close that their thermometers cross by this
_LEAST_EFFECTIVENESS = 0.15  # of two streams that no name links. Nobody builds an exchanger that does less
_FEWEST_DOWNHILL = 0.4  # of the rows. In the others the unit may stand, and its temperatures lie anyhow


class _Pair(NamedTuple):
    links: int  # how many things say that these two belong together
    hot: Stream
    cold: Stream


def paired(streams: list[Stream], columns: list[Column]) -> Iterator[Guessed]:
    """Yield an exchanger for each two streams that fit each other better than either fits a third."""
    pairs = list(_possible_pairs(streams, columns))
    while clear := [pair for pair in pairs if _beats_its_rivals(pair, pairs)]:
        for pair in clear:
            if pair.links or (pair.hot.side and pair.cold.side) or len(streams) == 2:
                yield _exchanger(pair, columns)
        taken = {stream for pair in clear for stream in (pair.hot, pair.cold)}
        pairs = [pair for pair in pairs if taken.isdisjoint((pair.hot, pair.cold))]


def _beats_its_rivals(pair: _Pair, pairs: list[_Pair]) -> bool:
    rivals = (one for one in pairs if one is not pair and {one.hot, one.cold} & {pair.hot, pair.cold})
    return all(rival.links < pair.links for rival in rivals)


def _possible_pairs(streams: list[Stream], columns: list[Column]) -> Iterator[_Pair]:
    everywhere = frozenset.intersection(*(one.said.marks for one in streams)) if streams else frozenset()
    duties = {one: _duty(one, streams, columns) for one in streams}
    # Four thermometers and no others are one exchanger's, however little it does.
    stand_alone = sum(one.kind == "temperature" for one in columns) == 4
    for hot, cold in permutations(streams, 2):
        if hot.said.is_of_another_unit(cold.said):
            continue
        links = _links_by_name(hot, cold, everywhere)
        if _are_called_hot_and_cold(hot, cold):
            yield _Pair(links + 1, hot, cold)
        elif not _are_called_hot_and_cold(cold, hot):
            effectiveness = _effectiveness(hot, cold) if hot.side != "cold" and cold.side != "hot" else 0.0
            if not effectiveness > (0.0 if links or stand_alone else _LEAST_EFFECTIVENESS):
                continue
            given, taken = duties[hot], duties[cold]
            agreed = None if given is None or taken is None else agreement(given, taken)
            balances = bool(agreed and agreed.gap < CLOSE and (agreed.moves_together or len(streams) == 2))
            # Two heat meters in one table are more often two buildings than the two sides of one exchanger.
            if balances or not agreed or hot.warm.where == cold.warm.where:
                yield _Pair(links + balances, hot, cold)


def _links_by_name(hot: Stream, cold: Stream, everywhere: frozenset[str]) -> int:
    """Count the marks that only some streams have and these two share, and pairs such as tube and shell."""
    shared = (hot.said.marks & cold.said.marks) - everywhere - (hot.said.stream - {"condenser", "evaporator"})
    sides = [{hot.said.one_of(pair), cold.said.one_of(pair)} for pair in COUNTERPARTS]
    return len(shared) + any(side in COUNTERPARTS for side in sides)


def _are_called_hot_and_cold(hot: Stream, cold: Stream) -> bool:
    """Names as plain as "Hot in" are believed even against the numbers, since a sensor may be at fault."""
    words = [one.said.one_of(COUNTERPARTS[0]) for one in (hot, cold)]
    are_bare = hot.said.stream - {"hot"} == cold.said.stream - {"cold"}
    return words == ["hot", "cold"] and are_bare and bool(hot.side and cold.side)


def _effectiveness(hot: Stream, cold: Stream) -> float:
    """Return the larger change in temperature over the inlets' difference, or 0 if heat cannot flow."""
    hot_in, hot_out, cold_in, cold_out = (one.kelvin for one in (hot.warm, hot.cool, cold.cool, cold.warm))
    both_change = (hot_in > hot_out) & (cold_out > cold_in)
    downhill = both_change & (hot_in > cold_out) & (hot_out > cold_in - CROSSING)
    if downhill.sum() <= _FEWEST_DOWNHILL * both_change.sum():
        return 0.0
    return float(np.median((np.maximum(hot_in - hot_out, cold_out - cold_in) / (hot_in - cold_in))[downhill]))


def _duty(stream: Stream, streams: list[Stream], columns: list[Column]) -> Array | None:
    """Return a stream's duty as water, in W, if a flow is plainly its own and has a unit."""
    names = [one.said for one in streams]
    for flow in columns:
        if flow.kind == "flow" and flow.stated_unit and owner_of(flow, names) == streams.index(stream):
            return carried_heat(flow, flow.unit, stream.warm, stream.cool)
    return None


def _exchanger(pair: _Pair, columns: list[Column]) -> Guessed:
    hot, cold = pair.hot, pair.cold
    guessed = Guessed(columns, hot.tags("hot") | cold.tags("cold"))
    if hot.side == "cold" or cold.side == "hot" or not _effectiveness(hot, cold):
        guessed.remarks.append(
            "The four temperatures do not lie as their headings say. Check whether two are swapped."
        )
    elif not pair.links and not (hot.side or cold.side) and hot.said.stream == cold.said.stream:
        guessed.remarks.append("Nothing says that these two circuits meet in one exchanger. Check that.")
        for guess in guessed.tags.values():
            guess.sureness = "unsure"
    return guessed
