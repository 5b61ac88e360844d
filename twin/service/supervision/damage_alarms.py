"""Tells people which damaged rows were taken out of the store, and what they can do about it."""

from twin.service.link_alarms import Trouble
from twin.service.networks.records import unit_of
from twin.service.recorder import Recorder
from twin.service.supervision.store_care import DAMAGED_READINGS, STORE_DAMAGED
from twin.store.damage import DamagedRow, Removal, contents_of
from twin.store.mending import IRREPLACEABLE, READINGS
from twin.store.store import Store

_STANDS_S = 600.0  # the damage is dealt with, so the alarm then only waits to be acknowledged
_HAVE_THEIR_OWN_ALARM = ("engine_state", "checkpoints")  # see LiveExchanger, and States.checkpoint


class DamageAlarms:
    def __init__(self, store: Store, recorder: Recorder, exchangers: set[str]) -> None:
        self._store, self._recorder, self._exchangers = store, recorder, exchangers
        self._found: dict[str, tuple[float, set[str]]] = {}  # by exchanger: when, and in which tables

    def troubles(self, now: float) -> list[Trouble]:
        if removals := self._store.damage.unannounced():
            self._recorder.add_write("damage", lambda store: store.damage.mark_announced(removals))
            for removal in removals:
                self._note(removal, now)
        self._found = {name: one for name, one in self._found.items() if now < one[0] + _STANDS_S}
        return [_trouble(name, tables) for name, (_, tables) in self._found.items()]

    def _note(self, removal: Removal, now: float) -> None:
        if removal.table not in _HAVE_THEIR_OWN_ALARM:
            name = unit if (unit := unit_of(removal.exchanger)) in self._exchangers else ""
            self._found[name] = now, self._found.get(name, (now, set()))[1] | {removal.table}


def damage_notes(removed: list[DamagedRow]) -> list[str]:
    """Return a note on each exchanger of which rows were taken out, for a command to print."""
    tables: dict[str, set[str]] = {}
    for row in removed:
        tables.setdefault(unit_of(row.exchanger), set()).add(row.table)
    return [f"{name}: {_describe(own)}" if name else _describe(own) for name, own in tables.items()]


def _describe(tables: set[str]) -> str:
    """Say what damage in these tables has cost, and what to do."""
    if tables <= set(READINGS):
        return DAMAGED_READINGS
    places = ", ".join(sorted(set(map(contents_of, tables))))
    message = f"The store was damaged, in {places}. The damaged part was taken out. Check the disk."
    if tables & set(IRREPLACEABLE):
        return (
            f"{message} What follows from the stored readings is worked out again. Anything else that was "
            "there must be entered again, or restored from a backup."
        )
    if "outbox" in tables:
        return f"{message} A notice may have been lost. `hxtwin verify` shows what InfluxDB lacks."
    return f"{message} It is worked out again."


def _trouble(exchanger: str, tables: set[str]) -> Trouble:
    cause, message = "readings" if tables & set(READINGS) else "rows", _describe(tables)
    return Trouble(f"rows:{exchanger}", STORE_DAMAGED, cause, message, "medium", exchanger, delay_s=0)
