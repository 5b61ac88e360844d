"""The edits that people have made to an exchanger's settings on the page, kept so that they can be undone."""

from dataclasses import dataclass
from typing import Any, Literal

from twin.store.store import Store

SETTINGS = "settings"  # its event in the journal

# What has to be worked out again: only the plan, the alarms from now on, or the whole history.
Reach = Literal["plan", "alarms", "history"]


@dataclass(frozen=True)
class Edit:
    time: float
    person: str
    summary: str  # such as "Heat price: 35 EUR/MWh → 40 EUR/MWh."
    reach: Reach
    # The sections of the exchanger's own keys that it touched, as written. An absent one is left out.
    before: dict[str, Any]
    after: dict[str, Any]


def read_edits(store: Store, exchanger: str) -> list[Edit]:
    """Return those that have not been undone, oldest first."""
    facts = sorted(store.facts.read(exchanger, "edit"), key=lambda fact: fact.id)
    return [Edit(fact.time, **fact.details) for fact in facts]


def keep_edit(store: Store, exchanger: str, edit: Edit, note: str = "") -> None:
    details = {name: value for name, value in vars(edit).items() if name != "time"}
    with store.transaction():
        store.facts.add(exchanger, "edit", edit.time, **details)
        store.journal.note_action(
            exchanger, SETTINGS, "changed", edit.time, edit.person, f"{edit.summary} {note}"
        )


def drop_latest_edit(store: Store, exchanger: str, now: float, person: str, note: str = "") -> None:
    with store.transaction():
        fact = max(store.facts.read(exchanger, "edit"), key=lambda fact: fact.id)
        store.facts.remove([fact])
        message = f"{fact.details['summary']} {note}"
        store.journal.note_action(exchanger, SETTINGS, "undone", now, person, message)
