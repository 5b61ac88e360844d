"""Finds the exchangers among one group of columns, going from the plainest evidence to the weakest."""

from twin.proposal.columns import Column, read_together
from twin.proposal.duties import closures
from twin.proposal.extras import guess_extras
from twin.proposal.guess import BY_BALANCE, OTHER_SIDE, Guess, Guessed
from twin.proposal.headings import Heading
from twin.proposal.kinds import sample_make_up, saturated_sides
from twin.proposal.levels import place_by_level
from twin.proposal.meters import guess_meters
from twin.proposal.owners import owner_of
from twin.proposal.pairing import paired
from twin.proposal.saturated import guess_saturation, is_of_a_vapour, shows_saturation, vapour_of
from twin.proposal.streams import Stream, is_on_a_stream, streams_in
from twin.proposal.units import follow_levels, follow_stated_units
from twin.proposal.vocabulary import fluids, word_lists

_MOST_STREAMS = 30  # in one group. Each is compared with every other
# The side that a stream is usually on, by a word in its name. The first word that it has counts.
_USUAL_SIDES = {
    "tower": "hot", "evaporator": "hot", "condenser": "cold", "chilled": "hot", "cooling": "cold",
    "domestic": "cold", "feed": "cold", "primary": "hot", "secondary": "cold", "hot": "hot", "cold": "cold",
}  # fmt: skip
# By its side, the words that put a stream opposite a vapour.
_VESSELS = {"hot": ("evaporator", "chilled"), "cold": ("condenser",)}


def exchangers_among(columns: list[Column], kind: str | None) -> list[Guessed]:
    """Return the exchangers that have all their temperatures or, if none has, those that have some.

    There is always at least one, though it may have no tags. `kind` is the user's choice, if there is one.
    """
    columns = read_together(columns)
    follow_stated_units(columns)
    streams = streams_in(columns)
    if left_out := len(streams[_MOST_STREAMS:]):
        columns, streams = _of_first_streams(columns, streams), streams[:_MOST_STREAMS]
    saturated = saturated_sides(kind) if kind else []
    found = [] if saturated else list(paired(streams, columns)) or _by_heat_balance(columns)
    taken = {guess.column for one in found for guess in one.tags.values()}
    on_streams = taken | {one for stream in streams for one in (stream.warm, stream.cool)}
    loose = [one for one in columns if one not in on_streams]
    for stream in streams:
        if taken.isdisjoint((stream.warm, stream.cool)):
            others = [one.said for one in streams if one is not stream]
            found += _around(stream, others, loose, columns, kind)
    found = found or [_without_streams(columns, kind)]
    found = [one for one in found if one.has_all_temperatures] or found
    for guessed in found:
        own = {guess.column for guess in guessed.tags.values()}
        guessed.neighbours = [one.said for one in streams if own.isdisjoint((one.warm, one.cool))]
        guess_meters(guessed)
        guess_extras(guessed)
        follow_levels(guessed)
    _drop_shared_meters(found)
    if left_out:
        found[0].remarks.append(f"{left_out} further streams were not looked at. Export fewer at a time.")
    return found


def _of_first_streams(columns: list[Column], streams: list[Stream]) -> list[Column]:
    """Return the columns without the thermometers and meters of the streams beyond `_MOST_STREAMS`."""
    names = [one.said for one in streams]
    beyond = {one for stream in streams[_MOST_STREAMS:] for one in (stream.warm, stream.cool)}
    meters = (one for one in columns if one.kind in ("flow", "duty"))
    beyond |= {one for one in meters if (owner_of(one, names) or 0) >= _MOST_STREAMS}
    return [one for one in columns if one not in beyond]


def _by_heat_balance(columns: list[Column]) -> list[Guessed]:
    """Find water-water exchangers among columns whose names pair no two streams."""
    others = [name for name in (*fluids(), "steam") if name != "water"]
    water = [one for one in columns if not one.said.has(*others)]
    thermometers, flows = list(filter(is_on_a_stream, water)), [one for one in water if one.kind == "flow"]
    tags = ("hot.t_in", "hot.t_out", "hot.flow", "cold.t_out", "cold.t_in", "cold.flow")
    found = []
    for hot, cold in closures(thermometers, flows):
        placed = dict(zip(tags, (*hot, *cold), strict=True))
        is_one_unit = not any(
            one.said.is_of_another_unit(other.said) for one in (*hot, *cold) for other in hot
        )
        if is_one_unit and all(
            one.said.end in (None, tag.partition("_")[2]) for tag, one in placed.items() if "_" in tag
        ):
            found.append(Guessed([*hot, *cold], {tag: Guess(one, BY_BALANCE) for tag, one in placed.items()}))
    return found


def _around(
    stream: Stream, others: list[Heading], loose: list[Column], columns: list[Column], kind: str | None
) -> list[Guessed]:
    """Return the exchanger of a stream that has no partner, or nothing if it cannot be of the chosen kind."""
    by_name = next((side for word, side in _USUAL_SIDES.items() if stream.said.has(word)), None)
    saturated = saturated_sides(kind) if kind else []
    if saturated:
        side = OTHER_SIDE[saturated[0]]
        is_other_vessel = stream.said.has(*_VESSELS[OTHER_SIDE[side]])
        if len(saturated) > 1 or (stream.side != side and (stream.side or is_other_vessel)):
            return []
    else:
        side = stream.side or _side_by_company(stream, loose) or by_name or _side_by_level(stream, loose)
    # The other streams' thermometers are not this exchanger's to take.
    mine = {*loose, stream.warm, stream.cool}
    own = [one for one in columns if one in mine]
    guessed = Guessed(own, stream.tags(side), neighbours=others)
    if not saturated:
        place_by_level(guessed, loose)
    other = OTHER_SIDE[side]
    is_in_a_vessel = stream.said.has(*_VESSELS[side])
    if saturated or (
        not kind and not guessed.has_all_temperatures and (is_in_a_vessel or shows_saturation(guessed, other))
    ):
        guessed.tags = stream.tags(side)
        _saturate(guessed, [other], kind)
    elif not (stream.side or by_name or guessed.has_all_temperatures):
        guessed.remarks.append(
            f"Nothing shows whether '{stream.warm.heading}' is on the {side} side. Check that."
        )
        for guess in guessed.tags.values():
            guess.sureness = "unsure"
    return [guessed]


def _side_by_company(stream: Stream, loose: list[Column]) -> str | None:
    """Water beside steam is being heated, whatever it is called, and so is chilled water beside air."""
    company = [one.said for one in loose if one.kind and not one.said.has("ambient")]
    if stream.said.has("chilled"):
        return "cold" if any(said.has("air") for said in company) else None
    is_water = not stream.said.has(*(name for name in fluids() if name != "water"))
    return "cold" if is_water and any(said.has("steam") for said in company) else None


def _side_by_level(stream: Stream, loose: list[Column]) -> str:
    is_warmest = all(one.typical < stream.warm.typical for one in filter(is_on_a_stream, loose))
    return "hot" if is_warmest else "cold"


def _without_streams(columns: list[Column], kind: str | None) -> Guessed:
    """Place what can be placed where no two thermometers are named as a pair."""
    guessed = Guessed(columns)
    if kind:
        guessed.saturated = saturated_sides(kind)
    elif sum(map(is_on_a_stream, columns)) < 4 and any(
        one.kind in ("pressure", "temperature") and one.said.has("steam") and is_of_a_vapour(one, "hot")
        for one in columns
    ):
        guessed.saturated = ["hot"]
    place_by_level(
        guessed, [one for one in columns if not (guessed.saturated and one.said.has("condensate"))]
    )
    _saturate(guessed, guessed.saturated, kind)
    return guessed


def _saturate(guessed: Guessed, sides: list[str], kind: str | None) -> None:
    """Make these sides condense or boil. A chosen kind's usual fluid counts where no name gives one."""
    guessed.saturated = sides
    for side in sides:
        refrigerants = word_lists()["refrigerants"]
        guessed.vapour = vapour_of(guessed, side)
        if kind and (usual := sample_make_up(kind)[side]["fluid"]) == "water":
            guessed.vapour = "water"
        elif kind:
            refrigerants = [usual, *refrigerants]
            if guessed.vapour == "water" and not any(one.said.has("steam") for one in guessed.columns):
                guessed.vapour = ""
        guess_saturation(guessed, side, refrigerants)


def _drop_shared_meters(found: list[Guessed]) -> None:
    """A heat meter that two exchangers could each have belongs to neither for sure."""
    meters = [one.tags["duty"].column for one in found if "duty" in one.tags]
    for guessed in found:
        if "duty" in guessed.tags and meters.count(guessed.tags["duty"].column) > 1:
            del guessed.tags["duty"]
