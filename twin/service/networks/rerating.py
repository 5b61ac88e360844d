"""Reconciles a network's stored readings again, and asks for its units to be rated from the result."""

import math
from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np

from twin.arrays import DAY, Array, Mask
from twin.config.plant import Plant
from twin.monitor.records import Block, Event
from twin.network.alarms import KEY_PREFIX
from twin.network.reconciler import Reconciler
from twin.network.steady import Model
from twin.service.corrections.unit_changes import interpret
from twin.service.networks.records import basis_of, converter_of, joined, record_name, with_records
from twin.store.journal import EVENT_CHANGES
from twin.store.readings import SPACINGS_S
from twin.store.requests import RATINGS
from twin.store.scalings import channel_keys, fingerprint, to_store
from twin.store.states import Checkpoint, State
from twin.store.store import Store

_CELLS_A_STEP = 30_000  # rows times quantities, after which live rows have their turn


class NetworkRerating:
    """One network's waiting corrections. If it is cut short it is done again, as they stand until its end."""

    def __init__(self, plant: Plant, store: Store, model: Model) -> None:
        self.notes: list[str] = []
        self._plant, self._store, self._model = plant, store, model
        self._name, self._units = model.layout.name, list(model.layout.units)
        names = [self._name, *map(record_name, self._units)]
        self._requests = [
            one for name in names for one in store.requests.waiting(name) if one.kind in RATINGS
        ]

    def steps(self) -> Iterator[None]:
        """Do the work, and yield wherever live rows may have their turn."""
        store, survey, kinds = self._store, self._model.survey, {one.kind for one in self._requests}
        store.follow_renamings(with_records(self._plant))
        since = min(request.since for request in self._requests)
        if kinds != {"correct"} and (yield from self._settle_units()):
            since = since if "rerate" in kinds else -math.inf
        start = None if "rerate" in kinds else store.states.checkpoint(self._name, since)
        state: State = dict(start.state) if start else {}
        reconciler, began = Reconciler(survey, state), math.inf
        store.states.forget_checkpoints(self._name, after=reconciler.last_time)
        keys = {name: channel_keys(member.exchanger) for name, member in survey.members.items()}
        events: list[Event] = []
        for time, blocks in self._rows(reconciler.last_time):
            reconciled, began = reconciler.process(time, blocks), min(began, float(time[0]))
            state |= reconciler.save()
            events += [event for own in reconciled.events.values() for event in own]
            with store.transaction():
                store.hours.put(self._name, reconciled.hours)
                store.states.add_checkpoint(self._name, Checkpoint(reconciler.last_time, dict(state)))
                for name, block in reconciled.blocks.items():
                    store.readings.replace(name, to_store(block, keys[name]))
            yield
        with store.transaction():
            if began < math.inf:
                store.states.replace(self._name, state)
                store.hours.put(self._name, reconciler.open_hour())
                for unit in self._units:
                    self._replace_events(unit, began, events, reconciler.standing(unit))
                for name in survey.members:
                    store.requests.put(
                        name, "publish" if "publish" in kinds else "correct", max(since, began)
                    )
            store.requests.finish(self._requests)

    def _settle_units(self) -> Generator[None, None, bool]:
        """Decide what unit each stored reading was in. Return whether the plant file was edited."""
        plant, is_edited = with_records(self._plant), False
        for unit in self._units:
            name, stored = record_name(unit), basis_of(self._model, self._store, unit)
            found = yield from interpret(plant, self._store, name, stored, assume=True)
            settings = fingerprint(plant.exchangers[name], plant.site)
            self._store.states.put_basis(name, replace(found.basis, settings=settings))
            self.notes += [f"{unit}: {note}" for note in (*found.notes, found.basis.question) if note]
            is_edited |= settings != stored.settings
        return is_edited

    def _rows(self, after: float) -> Iterator[tuple[Array, dict[str, Block]]]:
        """Yield the stored rows after this time in short blocks, with those that are stored meanwhile."""
        readings, step = self._store.readings, max(_CELLS_A_STEP // len(self._model.layout.kinds), 1)
        converters = {unit: converter_of(self._model, self._store, unit) for unit in self._units}
        thinned = [
            day for unit in self._units for day, thin in readings.days(record_name(unit)).items() if thin
        ]
        while True:
            stored = {unit: readings.read(record_name(unit), after, step) for unit in self._units}
            if not any(map(len, stored.values())):
                return
            # Each read ends with a whole day, but they need not end with the same one.
            end = min(block.time[-1] // DAY + 1 for block in stored.values() if len(block)) * DAY
            pieces = {
                unit: [converters[unit].from_store(one[one.time < end])] for unit, one in stored.items()
            }
            time, blocks = joined(pieces)
            after = float(time[-1])
            rows = np.flatnonzero(~np.isin(time // DAY * DAY, thinned) | _is_fullest(time, pieces))
            for first in range(0, len(rows), step):
                chosen = np.isin(np.arange(len(time)), rows[first : first + step])
                yield time[chosen], {unit: block[chosen] for unit, block in blocks.items()}

    def _replace_events(self, unit: str, since: float, events: list[Event], standing: list[Event]) -> None:
        store = self._store
        entries = store.journal.read(unit, since, limit=-1)
        store.journal.remove(
            [e for e in entries if e.change in EVENT_CHANGES and e.key.startswith(KEY_PREFIX)]
        )
        for event in events:
            if event.exchanger == unit:
                store.journal.write(event, replayed=True)
        others = tuple(alarm.key for alarm in store.alarms.read(unit) if not alarm.key.startswith(KEY_PREFIX))
        store.alarms.set_standing(unit, standing, since, keep=others)


def _is_fullest(time: Array, pieces: dict[str, list[Block]]) -> Mask:
    """Return the rows that the most units have, in each stretch of the coarsest spacing.

    Old readings are thinned unit by unit, so only some of their rows are left for all.
    """
    present = np.sum([np.isin(time, own.time) for (own,) in pieces.values()], axis=0)
    firsts, which = np.unique(time // SPACINGS_S[-1], return_index=True, return_inverse=True)[1:]
    return present == np.maximum.reduceat(present, firsts)[which]
