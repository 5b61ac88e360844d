"""A live network: its units' rows wait for one another, are reconciled, and go on to ordinary engines."""

import logging
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from twin.arrays import DAY, Array
from twin.config.plant import Exchanger, Plant
from twin.monitor.records import Block, Results
from twin.network.alarms import KEY_PREFIX
from twin.network.monitored import AS_READ
from twin.network.reconciler import Reconciler, reword
from twin.network.steady import Model
from twin.service.aligner import MOST_ROWS, Aligner
from twin.service.link_alarms import Trouble
from twin.service.live_exchanger import LiveExchanger, Publish
from twin.service.networks.records import basis_of, converter_of, joined, record_name, with_records
from twin.service.recorder import Recorder
from twin.store.alarms import Alarm
from twin.store.scalings import channel_keys, to_store
from twin.store.states import Checkpoint, DamagedStateError
from twin.store.store import Store

log = logging.getLogger(__name__)

_OPEN_HOUR_EVERY_S = 300.0  # the unfinished hour is stored this often, so that a plan need not wait for it
_WAKING_S = 10.0  # for which the others wait for a unit whose readings have begun to come
_WORTH_RATING = 3  # so many rows that came too late make a correction worth its work
_MOST_UNJOINED = 20_000  # the most recorded rows, not yet reconciled, that a restart takes up


class LiveNetwork:
    """Joins the rows of each unit's `_Reader`, reconciles them, and gives each `_Member` its block."""

    def __init__(
        self,
        model: Model,
        plant: Plant,
        aligner_for: Callable[[str, Exchanger], Aligner | None],
        store: Store,
        recorder: Recorder,
        publish: Publish,
    ) -> None:
        self.name, self.model, self._store, self._recorder = model.layout.name, model, store, recorder
        store.follow_renamings(with_records(plant))
        aligners = {u: aligner_for(record_name(u), one) for u, one in model.layout.exchangers.items()}
        self.readers = {u: _Reader(u, one, self, store, recorder) for u, one in aligners.items() if one}
        self._members = {
            name: _Member(name, plant, _Fed(store, name, self), store, recorder, publish)
            for name in (model.survey.members if self.readers else ())
        }
        self._open_hour_at = -math.inf
        self._late: list[float] = []
        self.take_up_stored_state()

    def parts(self) -> dict[str, LiveExchanger]:
        """Return the members and the readers by name. The runtime advances each as it does an exchanger."""
        readers: dict[str, Any] = {record_name(unit): reader for unit, reader in self.readers.items()}
        return self._members | readers

    def take_up_stored_state(self) -> None:
        try:
            self._state = self._recorder.engine_state(self.name)
        except DamagedStateError:
            self._state = {}
            self._ask_for_correction(math.inf)
        self.reconciler = Reconciler(self.model.survey, self._state)
        last = self.reconciler.last_time
        for unit, reader in self.readers.items():
            reader.take_up_stored_state()
            # Rows that were recorded, but were still waiting for another unit's.
            stored = self._store.readings.read(record_name(unit), last, _MOST_UNJOINED) if self._state else ()
            reader.waiting = [reader.converter.from_store(stored)] if len(stored) else []  # type: ignore[arg-type]

    def reconcile_alarms(self, unit: str, listed: list[Alarm], now: float) -> None:
        """Bring the store's list of the unit's network alarms into line with those that really stand."""
        standing = {event.key: event for event in self.reconciler.standing(unit)}
        gone = [
            a for a in listed if a.active and a.key.startswith(KEY_PREFIX) and not standing.pop(a.key, None)
        ]
        events = [alarm.clearing(now, "The network's readings no longer show it.") for alarm in gone]
        self._recorder.add_events(events + [replace(event, time=now) for event in standing.values()])

    def take(self, reader: "_Reader", block: Block | None, dark: Array, now: float, draining: bool) -> None:
        """Queue a reader's rows, and reconcile up to the time that every unit has reached.

        `dark` holds the times at which it had no reading at all. `draining` is set as the service stops.
        """
        if block is not None:
            self._note_late(block.time[block.time <= self.reconciler.last_time])
            reader.waiting.append(block)
        complete = min(one.complete_until(now) for one in self.readers.values())
        if any(one.waiting and one.waiting[0].time[0] <= complete for one in self.readers.values()):
            self._join(complete, now)
        first = next(iter(self.readers.values()))
        if reader is first and len(dark) and all(one.aligner.is_dark for one in self.readers.values()):
            for member in self._members.values():
                member.give(None, dark, now)
        if draining:
            self._recorder.add_write(("hours", self.name), self._put_open_hour)

    def _join(self, complete: float, now: float) -> None:
        pieces = {}
        for unit, reader in self.readers.items():
            pieces[unit] = [one[one.time <= complete] for one in reader.waiting]
            reader.waiting = [one[one.time > complete] for one in reader.waiting if one.time[-1] > complete]
        day = self.reconciler.last_time // DAY if self._state else None
        try:
            reconciled = self.reconciler.process(*joined(pieces))
            parts = self.reconciler.save()
        except Exception:
            # A fault of ours with one network's data must not stop the other exchangers.
            log.exception("%s could not be reconciled, and goes back to its last state.", self.name)
            self.reconciler = Reconciler(self.model.survey, self._state)
            return
        self._state |= parts
        recorder, checkpoint = self._recorder, Checkpoint(self.reconciler.last_time, dict(self._state))
        recorder.add_state(self.name, parts)
        recorder.add_events([event for events in reconciled.events.values() for event in events])
        if reconciled.hours:
            recorder.add_write(object(), lambda store: store.hours.put(self.name, reconciled.hours))
        if now >= self._open_hour_at + _OPEN_HOUR_EVERY_S:
            self._open_hour_at = now
            recorder.add_write(("hours", self.name), self._put_open_hour)
        if checkpoint.time // DAY != day:
            recorder.add_write(object(), lambda store: store.states.add_checkpoint(self.name, checkpoint))
        for name, block in reconciled.blocks.items():
            self._members[name].give(block, np.empty(0), now)

    def _put_open_hour(self, store: Store) -> None:
        store.hours.put(self.name, self.reconciler.open_hour())
        if not (store.plans.read(self.name) or {}).get("condition"):  # its first plan need not wait a day
            store.plans.mark_outdated(*self._members)

    def _note_late(self, times: Array) -> None:
        self._late += times.tolist()
        if len(self._late) >= _WORTH_RATING:
            self._ask_for_correction(min(self._late))
            self._late = []

    def _ask_for_correction(self, since: float) -> None:
        self._recorder.add_write(object(), lambda store: store.requests.put(self.name, "correct", since))


class _Reader:
    """One unit's own tags, on their way to its record and to the network."""

    def __init__(
        self, unit: str, aligner: Aligner, network: LiveNetwork, store: Store, recorder: Recorder
    ) -> None:
        self.name, self.aligner, self._network = unit, aligner, network
        self.waiting: list[Block] = []
        self._store, self._recorder, self._record = store, recorder, record_name(unit)
        self._keys = channel_keys(network.model.layout.exchangers[unit])
        self._waking_at: float | None = None
        basis = basis_of(network.model, store, unit)
        recorder.add_write(("basis", self._record), lambda s: s.states.put_basis(self._record, basis))

    def advance(self, now: float, most_rows: int = MOST_ROWS, *, draining: bool = False) -> None:
        block, dark = self.aligner.take(now, most_rows, draining=draining), self.aligner.dark_times(now)
        if block is not None:
            block.values |= {
                tag: np.full(len(block), np.nan) for tag in self._keys.keys() - block.values.keys()
            }
            self._recorder.add_readings(self._record, to_store(block, self._keys))
        if block is not None or len(dark):
            saved = self.aligner.save()
            self._recorder.add_write(
                ("alignment", self._record), lambda s: s.units.put_alignment(self._record, saved)
            )
        self._network.take(self, block, dark, now, draining)

    def complete_until(self, now: float) -> float:
        """Return the time up to which its rows are in. That is infinite for a silent unit: nobody waits."""
        aligner = self.aligner
        is_waking = aligner.is_dark and any(tag.waiting for tag in aligner.tags)
        self._waking_at = (self._waking_at or now) if is_waking else None
        if aligner.is_dark and not aligner.is_behind and now >= (self._waking_at or -math.inf) + _WAKING_S:
            return math.inf
        return aligner.last or -math.inf

    def take_up_stored_state(self) -> None:
        self.converter = converter_of(self._network.model, self._store, self.name)

    def reconcile_alarms(self, listed: list[Alarm], now: float) -> None:
        """Do nothing: the unit's alarms belong to its `_Member`."""

    def troubles(self, now: float) -> list[Trouble]:
        return []


class _Fed(Aligner):
    """Stands where an exchanger's aligner does, and hands over what the network has reconciled."""

    def __init__(self, store: Store, name: str, network: LiveNetwork) -> None:
        super().__init__([], 1.0, store.units.alignment(name), math.inf)
        self.network, self.is_dark = network, False
        self.block: Block | None = None
        self.dark: Array = np.empty(0)
        self._own, self._latest = network.readers.get(name), dict[str, float]()

    def take(self, now: float, most_rows: int = MOST_ROWS, *, draining: bool = False) -> Block | None:
        block, self.block = self.block, None
        if block is None or not len(block := block[block.time > (self.last or -math.inf)]):
            return None
        self.first, self.last = self.first or float(block.time[0]), float(block.time[-1])
        self._latest = {tag: float(values[-1]) for tag, values in block.values.items()}
        return block

    def dark_times(self, now: float) -> Array:
        dark, self.dark = self.dark, np.empty(0)
        if len(dark):
            self.shown, self._latest = float(dark[-1]), dict.fromkeys(self._latest, math.nan)
        return dark

    def readings(self) -> dict[str, float]:
        own = self._own.aligner.readings() if self._own else {}
        return self._latest | {AS_READ + tag: value for tag, value in own.items()}


class _Member(LiveExchanger):
    """An exchanger whose rows come from the network, and whose tags' health the network knows."""

    aligner: _Fed

    def give(self, block: Block | None, dark: Array, now: float) -> None:
        self.aligner.block, self.aligner.dark = block, dark
        self.advance(now)

    def reconcile_alarms(self, listed: list[Alarm], now: float) -> None:
        super().reconcile_alarms(listed, now)
        self.aligner.network.reconcile_alarms(self.name, listed, now)

    def _record(self, results: Results, now: float) -> None:
        super()._record(reword(results), now)

    def _tag_health(self) -> dict[str, str]:
        network = self.aligner.network
        fed = network.model.survey.members[self.name].fed
        health = {tag: words for tag, words in self.engine.tag_health().items() if tag not in fed}
        health |= network.reconciler.tag_health(self.name)
        return health | (reader.aligner.complaints() if (reader := network.readers.get(self.name)) else {})

    def _why_dark(self) -> str:
        feeds = (feed for reader in self.aligner.network.readers.values() for feed in reader.aligner.feeds)
        return next((f"source {f.name} is down" for f in feeds if not f.status.up), super()._why_dark())
