"""Proposes the exchangers and tags in exported history."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from twin.config.history import History
from twin.config.stated_units import parsed
from twin.proposal.columns import Column
from twin.proposal.finding import exchangers_among
from twin.proposal.grouping import groups_in
from twin.proposal.guess import SIDES, TEMPERATURES, Guessed
from twin.proposal.headings import EQUIPMENT
from twin.proposal.kinds import kind_of, make_up_of, saturated_sides
from twin.proposal.proposed import FoundColumn, Proposal, ProposedExchanger, ProposedTag
from twin.proposal.streams import is_on_a_stream
from twin.proposal.surveying import survey
from twin.proposal.units import display_units

_AIR_PRESSURES = (60e3, 110e3)  # Pa, from 4,000 m up to below sea level


def propose_plant(files: Sequence[Path], history: History | None = None, kind: str | None = None) -> Proposal:
    """Read exports and propose their exchangers.

    `history` settles an ambiguous file, and `kind` is one that `hxtwin init --list` names. Raises
    InputError or BadInputError, with the cure, for files that cannot be read.
    """
    columns, notes = survey(files, history or History())
    proposal = propose(columns, kind)
    proposal.notes = notes
    return proposal


def propose(columns: list[Column], kind: str | None = None) -> Proposal:
    """Propose the exchangers among some columns. Without a `kind`, each one's kind is found too."""
    groups = groups_in(columns, 2 if kind and saturated_sides(kind) else 4)
    exchangers: dict[str, ProposedExchanger] = {}
    with np.errstate(all="ignore"):
        for label, own in groups.items():
            found = exchangers_among(own, kind)
            if not label and len(groups) > 1:  # these are the leftovers of a wide file
                found = [one for one in found if one.has_all_temperatures]
            for number, guessed in enumerate(found, 1):
                name = _name(label, guessed, number if len(found) > 1 else None)
                while name in exchangers:
                    name += "'"
                exchangers[name] = _proposed(name, guessed, kind)
    # Of the groups in which nothing could be placed, one is enough to say so.
    exchangers = {name: one for name, one in exchangers.items() if one.tags} or dict(
        [*exchangers.items()][:1]
    )
    listed = [FoundColumn(one.heading, one.stated_unit, one.typical, one.kind, one.where) for one in columns]
    units = display_units(tag.unit for one in exchangers.values() for tag in one.tags.values())
    return Proposal(list(exchangers.values()), listed, _air_pressure(columns), units)


def _name(label: str, guessed: Guessed, number: int | None) -> str:
    """Name an exchanger after its group of columns. `number` tells it from the others of that group."""
    label = "".join(filter(str.isprintable, label)).rstrip("\\ ")
    if number is None:
        return label or "HX-1"
    vessel = next(filter(None, (guessed.said_of(side).one_of(EQUIPMENT) for side in SIDES)), None)
    return f"{label} {vessel}".strip() if vessel else f"{label or 'HX'}-{number}"


def _proposed(name: str, guessed: Guessed, chosen_kind: str | None) -> ProposedExchanger:
    kind = chosen_kind or kind_of(guessed)
    make_up = make_up_of(guessed, kind, bool(chosen_kind))
    missing = _missing(guessed, make_up["arrangement"] == "contact")
    spare = list(filter(is_on_a_stream, guessed.spare("temperature")))
    if len(spare) > 1 and missing.keys() & TEMPERATURES:
        guessed.remarks.append(
            f"Neither names nor numbers show where {len(spare)} other temperatures belong."
        )
    elif not guessed.tags:
        guessed.remarks.append("No heading or unit shows which columns are its temperatures.")
    order = [*TEMPERATURES, *guessed.tags]
    tags = {
        tag: ProposedTag(
            (one := guess.column).heading,
            guess.unit,
            guess.sureness,
            guess.why,
            one.typical,
            bool(one.stated_unit),
            one.counter,
            one.where,
        )
        for tag, guess in sorted(
            guessed.tags.items(), key=lambda item: (not item[0].startswith("hot."), order.index(item[0]))
        )
    }
    return ProposedExchanger(name, kind, make_up, tags, missing, guessed.remarks)


def _missing(guessed: Guessed, is_contact: bool) -> dict[str, str]:
    """Return the tags that a first result still needs, each with a usual unit."""
    degrees = next(
        (guess.unit for guess in guessed.tags.values() if guess.column.kind == "temperature"), "degC"
    )
    is_tower = is_contact and "cold.t_in" not in guessed.tags
    sides = ["hot"] if is_tower and "hot" in guessed.sides else guessed.sides
    needed = {f"{side}.pressure": "barg" for side in guessed.saturated}
    needed |= {tag: degrees for tag in TEMPERATURES if tag.partition(".")[0] in sides}
    needed |= {"cold.wet_bulb": degrees} if is_tower else {}
    if not any(name.endswith(("flow", "duty")) for name in guessed.tags):
        needed["cold.flow" if "cold" in sides else "hot.flow"] = "m3/h"
    if is_tower and "cold.t_out" not in guessed.tags:
        needed.setdefault("cold.flow", "m3/h")
    found = {name.replace("t_sat", "pressure") for name in guessed.tags}
    return {name: unit for name, unit in needed.items() if name not in found}


def _air_pressure(columns: list[Column]) -> float | None:
    """Return the usual reading of a barometer among the columns, in Pa."""
    for one in columns:
        unit = parsed(one.stated_unit, "pressure") if one.said.has("ambient") else None
        if unit and _AIR_PRESSURES[0] < unit.to_si(one.typical) < _AIR_PRESSURES[1]:
            return unit.to_si(one.typical)
    return None
