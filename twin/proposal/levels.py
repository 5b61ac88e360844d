"""Places the thermometers that no name pairs up, by the order in which heat flows. A toss-up stays blank."""

import re
from difflib import SequenceMatcher
from functools import lru_cache
from itertools import permutations

from twin.proposal.columns import Column
from twin.proposal.guess import BY_LEVEL, SIDES, Guess, Guessed
from twin.proposal.pairing import CROSSING
from twin.proposal.streams import is_on_a_stream, usual_lead

_MOST_THERMOMETERS = 4  # among more, some four always lie in the right order
_CLEAR_LEAD = 0.25  # in merit, of which a name that says the side or the end gives 1
_ALIKE = 0.6  # the likeness of two names that may be one stream's, beside a stream that is known
# Which must be the warmer of two, and by how many K at the least.
_DOWNHILL = (
    ("hot.t_in", "hot.t_out", 0.0),
    ("hot.t_in", "cold.t_out", 0.0),
    ("hot.t_in", "cold.t_in", 0.0),
    ("cold.t_out", "cold.t_in", 0.0),
    ("hot.t_out", "cold.t_in", -CROSSING),
)

Placing = dict[str, Column]  # by tag


def place_by_level(guessed: Guessed, loose: list[Column]) -> None:
    """Fill in the inlets and outlets that are still open, from the thermometers in `loose`."""
    loose = [one for one in guessed.spare("temperature") if one in loose and is_on_a_stream(one)]
    wanted = [f"{side}.{end}" for side in guessed.sides for end in ("t_in", "t_out")]
    for tag in wanted:
        named = [one for one in loose if f"{_side_of(one)}.t_{one.said.end}" == tag]
        if len(named) == 1 and tag not in guessed.tags:
            loose.remove(named[0])
            guessed.tags[tag] = Guess(named[0])
    placed = {tag: guessed.tags[tag].column for tag in wanted if tag in guessed.tags}
    if len(placed) + len(loose) + 2 * len(guessed.neighbours) > _MOST_THERMOMETERS:
        loose = [one for one in loose if one.said.stream and one.said.end]
    open_tags = [tag for tag in wanted if tag not in placed]
    if not (loose and open_tags) or len(loose) > _MOST_THERMOMETERS:
        return
    leads = {pair: usual_lead(*pair) for pair in permutations([*placed.values(), *loose], 2)}
    ranked = [
        (_merit(placing, leads), placing)
        for placing in (placed | more for more in _placings(open_tags, loose))
        if _is_possible(placing, placed, leads)
    ]
    if not ranked:
        # The others may be of something else, and should not keep those out whose names are plain.
        if len(named := [one for one in loose if one.said.stream and one.said.end]) < len(loose):
            place_by_level(guessed, named)
        return
    merit, best = max(ranked, key=lambda entry: entry[0])
    rivals = [placing for other, placing in ranked if other > merit - _CLEAR_LEAD]
    for tag in best.keys() - placed:
        if all(rival.get(tag) is best[tag] for rival in rivals):
            guessed.tags[tag] = Guess(best[tag], BY_LEVEL, "likely")


def _side_of(one: Column) -> str | None:
    return one.said.one_of(frozenset(SIDES))


def _placings(tags: list[str], loose: list[Column]) -> list[Placing]:
    if len(loose) >= len(tags):
        return [dict(zip(tags, order, strict=True)) for order in permutations(loose, len(tags))]
    return [dict(zip(order, loose, strict=True)) for order in permutations(tags, len(loose))]


def _is_possible(placing: Placing, placed: Placing, leads: dict[tuple[Column, Column], float]) -> bool:
    for tag in placing.keys() - placed:
        side, _, end = tag.partition(".t_")
        said, mate = placing[tag].said, placing.get(f"{side}.t_{'in' if end == 'out' else 'out'}")
        if said.end not in (None, end):
            return False
        if mate is None and not (said.end and said.stream):
            return False  # alone on its side, only its name can place it
        if mate and (said.is_of_another_stream(mate.said) or said.labels != mate.said.labels):
            return False
        if (
            mate
            and placed
            and not (said.end or said.pipe)
            and likeness(placing[tag].name, mate.name) < _ALIKE
        ):
            return False
    return all(
        leads[placing[warmer], placing[cooler]] > least
        for warmer, cooler, least in _DOWNHILL
        if warmer in placing and cooler in placing
    )


def _merit(placing: Placing, leads: dict[tuple[Column, Column], float]) -> float:
    """Score names that say the side or the end, pairs that are named alike, and inlets at the extremes."""
    merit = (
        sum((_side_of(one) == tag.partition(".")[0]) + bool(one.said.end) for tag, one in placing.items())
        + 0.0
    )
    for side, sign in zip(SIDES, (1, -1), strict=True):
        inlet, outlet = placing.get(f"{side}.t_in"), placing.get(f"{side}.t_out")
        if inlet and outlet:
            merit += likeness(inlet.name, outlet.name)
            merit += 0.5 * all(sign * lead > 0 for pair, lead in leads.items() if pair[0] is inlet)
    return merit


@lru_cache(maxsize=4096)
def likeness(one: str, other: str) -> float:
    """Return how alike two names are spelt, from 0 to a little over 1."""
    numbers = [re.fullmatch(r"(.*?)(\d{1,9})", name) for name in (one[:80], other[:80])]
    # Pipes are numbered in pairs: 1 and 2, 3 and 4.
    is_pair = len({found and (found[1], (int(found[2]) + 1) // 2) for found in numbers}) == 1 and all(numbers)
    letters = [re.sub(r"[\W_]", "", name[:80]) for name in (one, other)]
    return (
        SequenceMatcher(None, letters[0], letters[1]).ratio() + 0.1 * (one[:1] == other[:1]) + 0.15 * is_pair
    )
