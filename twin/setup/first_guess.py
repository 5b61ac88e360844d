"""What choosing a kind does: it sets the two sides, and matches the readings as `hxtwin init` would."""

from typing import Any

from twin.config.editing import Changes
from twin.proposal.proposed import Proposal, ProposedExchanger, ProposedTag
from twin.proposal.proposing import propose
from twin.setup import sources
from twin.setup.kinds import Kind
from twin.setup.readings import fits, usual_unit
from twin.setup.session import Session


def likely_kind(session: Session) -> str:
    """Return the kind that the readings show a new exchanger to be, or "" if they do not show one."""
    if not session.signals or session.exchanger.tags:
        return ""
    found = _fullest(_proposal(session, None))
    return found.kind if found.tags and all(tag.endswith("flow") for tag in found.missing) else ""


def choose_kind(session: Session, kind: Kind) -> None:
    """Make the exchanger one of this kind, and guess its readings unless somebody has matched some."""
    if kind.name == session.kind:
        return
    changes: Changes = {}
    for key, value in kind.make_up().items():
        if isinstance(value, dict):
            changes |= {session.place(key, inner): its for inner, its in value.items()}
        elif key != "role" or session.is_new_exchanger:
            changes[session.place(key)] = value
    guessed, remarks = session.guessed, []
    if session.signals and session.exchanger.tags.keys() <= guessed.keys():
        proposal = _proposal(session, kind.name)
        exchanger = _fullest(proposal)
        # The page shows the balance itself, as it is after each answer.
        remarks = [session.in_words(one) for one in exchanger.remarks if "heat balance" not in one]
        tags = {name: keys for name, tag in exchanger.tags.items() if (keys := _keys(session, name, tag))}
        changes[session.place("tags")] = tags or None
        changes |= {
            session.place(side, "fluid"): exchanger.make_up[side]["fluid"] for side in ("hot", "cold")
        }
        guessed = {name: exchanger.tags[name].sureness for name in tags}
        if proposal.ambient_pressure and session.draft.is_new:
            changes["site", "ambient_pressure"] = f"{proposal.ambient_pressure / 1e3:.1f} kPa"
    session.draft.change(changes)
    session.kind, session.guessed, session.guess_remarks = kind.name, guessed, remarks
    sources.match_namesakes(session)


def _proposal(session: Session, kind: str | None) -> Proposal:
    """Propose from the signals that no other exchanger of the plant reads."""
    in_use = [
        tag
        for name in session.plant.exchangers
        if name != session.name
        for tag in (session.draft.get("exchangers", name, "tags") or {}).values()
    ]
    return propose([one.column for one in session.signals if not any(map(one.feeds, in_use))], kind)


def _fullest(proposal: Proposal) -> ProposedExchanger:
    """Of the exchangers in an export, return the first of those that lack the least."""
    return min(proposal.exchangers, key=lambda one: len(one.missing))


def _keys(session: Session, name: str, tag: ProposedTag) -> dict[str, Any]:
    keys = tag.keys
    if not session.columns:
        node = next((node for node in session.nodes if node.name == tag.column), None)
        keys = node.origin | {key: keys[key] for key in ("unit", "counter") if key in keys} if node else {}
    # Where the data names no unit, a site that is not metric knows better than the guess.
    is_open = not tag.unit_is_stated and session.plant.site.units != "si"
    if keys and tag.unit and not tag.counter and (is_open or not fits(tag.unit, name)):
        keys["unit"] = usual_unit(session, name)
    return keys
