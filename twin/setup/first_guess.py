"""What choosing a kind does: it sets the two sides, and matches the readings as `hxtwin init` would."""

from typing import Any

from twin.config.editing import Changes
from twin.proposal.proposed import Proposal, ProposedExchanger, ProposedTag
from twin.setup.kinds import Kind
from twin.setup.readings import fits, usual_unit
from twin.setup.session import Session
from twin.setup.signals import proposal_for, proposal_for_nodes


def choose_kind(session: Session, kind: Kind) -> None:
    """Readings that somebody has matched stay."""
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
        if session.columns:
            proposal = proposal_for(session.files, session.plant, kind.name)
        else:
            proposal = proposal_for_nodes(session.nodes, kind.name, session.scratch)
        exchanger = _not_set_up_yet(session, proposal)
        proposed = exchanger.tags
        # The page shows the balance itself, as it is after each answer.
        remarks = [session.in_words(one) for one in exchanger.remarks if "heat balance" not in one]
        tags = {name: keys for name, tag in proposed.items() if (keys := _keys(session, name, tag))}
        changes[session.place("tags")] = tags or None
        guessed = {name: proposed[name].sureness for name in tags}
        if proposal.ambient_pressure and session.draft.is_new:
            changes["site", "ambient_pressure"] = f"{proposal.ambient_pressure / 1e3:.1f} kPa"
    session.draft.change(changes)
    session.kind, session.guessed, session.guess_remarks = kind.name, guessed, remarks


def _not_set_up_yet(session: Session, proposal: Proposal) -> ProposedExchanger:
    """An export may hold several exchangers."""
    others = (one for name, one in session.plant.exchangers.items() if name != session.name)
    taken = [(tag.column, tag.where) for one in others for tag in one.tags.values()]
    return min(
        proposal.exchangers,
        key=lambda one: sum((tag.column, tag.where) in taken for tag in one.tags.values()),
    )


def _keys(session: Session, name: str, tag: ProposedTag) -> dict[str, Any]:
    keys = tag.keys
    if not session.columns:
        node = next((node for node in session.nodes if node.name == tag.column), None)
        keys = node.origin | ({"unit": tag.unit} if tag.unit else {}) if node else {}
    # Where the data names no unit, a site that is not metric knows better than the guess.
    is_open = not tag.unit_is_stated and session.plant.site.units != "si"
    if keys and tag.unit and not tag.counter and (is_open or not fits(tag.unit, name)):
        keys["unit"] = usual_unit(session, name)
    return keys
