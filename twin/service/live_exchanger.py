"""One live exchanger: its aligned samples go to the record, and through its engine to the recorder."""

import logging
import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from twin.arrays import Array
from twin.config.plant import Plant
from twin.monitor.engine import Engine
from twin.monitor.records import Block, Labels, Outcome, Results
from twin.service.aligner import MOST_ROWS, Aligner
from twin.service.corrections.rating import pending_events
from twin.service.corrections.unit_changes import FEWEST_ROWS
from twin.service.link_alarms import NOT_THE_ENGINES, Trouble
from twin.service.recorder import Recorder
from twin.service.supervision.store_care import STORE_DAMAGED
from twin.store.alarms import Alarm
from twin.store.requests import Kind
from twin.store.scalings import (
    Converter,
    channel_keys,
    edited_units,
    fingerprint,
    scalings_of,
    to_store,
)
from twin.store.states import Basis, DamagedStateError, State
from twin.store.store import Store

log = logging.getLogger(__name__)

_OPEN_HOUR_EVERY_S = 300.0
_HEALTH_EVERY_S = 30.0
_DAMAGE_SHOWN_S = 600.0
_QUESTION_DELAY_S = 300.0  # more readings may answer it
_MOST_ROWS_UNASKED = 720  # between two looks at whether a new unit is borne out
_ENGINE_FAILED = "the calculation failed; see the service's log"
_FROM_HISTORY = ("clean", "rf_", "lost_", "twin", "_ratio")  # parts of the names of such columns

Publish = Callable[[str, Results], None]


class LiveExchanger:
    """Takes one exchanger's rows from its aligner through its engine to the recorder.

    While its saved state cannot be used, a fresh "stand-in" engine gives the results that need no history,
    such as duty and k, and raises no alarm.
    """

    def __init__(
        self, name: str, plant: Plant, aligner: Aligner, store: Store, recorder: Recorder, publish: Publish
    ) -> None:
        self.name = name
        self.aligner = aligner
        self.stand_in_reason = ""
        self.rates_alone = False  # after a fault while it was rated with others
        self._plant, self._store, self._recorder, self._publish = plant, store, recorder, publish
        self._exchanger = plant.exchangers[name]
        self._keys = channel_keys(self._exchanger)
        self._open_hour_at = self._health_at = -math.inf
        self._health: tuple[str, dict[str, str]] | None = None
        self._situation: object = None
        self._damaged_at: float | None = None  # NaN until the clock is known
        self._unconfirmed_rows, self._confirm_at = 0, FEWEST_ROWS
        self._load()

    def advance(self, now: float, most_rows: int = MOST_ROWS, *, draining: bool = False) -> None:
        """Rate the rows that are ready. With `draining`, the service is stopping and waits for no more."""
        self.finish(self.take(now, most_rows, draining=draining), None, now)
        if draining and self._open_hour_at > -math.inf and not self.stand_in_reason:
            self._recorder.add_hours(self.name, self.engine.open_hour(), is_open=True)

    def take(self, now: float, most_rows: int = MOST_ROWS, *, draining: bool = False) -> Block | None:
        """Record the rows that are ready, and return them in the engine's units. `finish` must follow."""
        if (block := self.aligner.take(now, most_rows, draining=draining)) is None:
            return None
        for tag in self._keys.keys() - block.values.keys():
            block.values[tag] = np.full(len(block), np.nan)
        readings = to_store(block, self._keys)
        self._recorder.add_readings(self.name, readings)
        if self._facts_ahead and self._facts_ahead[0] <= block.time[-1]:
            self._request("correct", self._facts_ahead.pop(0))
        is_converted = self._basis.engine_scalings and not self.stand_in_reason
        return self.converter.from_store(readings) if is_converted else block

    def finish(self, block: Block | None, outcome: Outcome | None, now: float) -> None:
        """Rate and record what `take` gave. `outcome` is given if the engine has rated it already."""
        if block is not None:
            self._rate(block, outcome, now)
        dark = self.aligner.dark_times(now)
        if len(dark):
            self._record(_without_numbers(dark, "no_data", self._why_dark()), now)
        if block is not None or len(dark):
            alignment = self.aligner.save()
            self._recorder.add_write(
                ("alignment", self.name), lambda s: s.units.put_alignment(self.name, alignment)
            )

    def restore_saved_state(self) -> None:
        """Build the engine again from its last saved state, after a failure has spoilt it."""
        saved = None if self.stand_in_reason else self._recorder.engine_state(self.name)
        self.engine = self._engine_from(saved)

    def reconcile_alarms(self, listed: list[Alarm], now: float) -> None:
        """Make the `listed` alarms agree with those that the engine has standing, as after an edit."""
        if self.stand_in_reason:
            return
        events = pending_events(self.engine)
        standing = {event.key: event for event in self.engine.standing()}
        told = {event.key for event in events}
        for alarm in listed:
            is_engines = alarm.active and not alarm.key.startswith(NOT_THE_ENGINES)
            if is_engines and standing.pop(alarm.key, None) is None and alarm.key not in told:
                events.append(alarm.clearing(now, "Monitoring of this exchanger has started afresh."))
        events += [replace(event, time=now) for event in standing.values() if event.key not in told]
        if events:
            self._recorder.add_events(events)
            self._recorder.add_state(self.name, self.engine.save())

    def take_up_stored_state(self) -> None:
        """Go on from the store's state, after a correction has replaced it."""
        stored = self._store.units.alignment(self.name)
        self.aligner.move_to(stored.first, stored.last)
        self._health, self._health_at = None, -math.inf
        self._load()

    def troubles(self, now: float) -> list[Trouble]:
        troubles = []
        if self._basis.question:
            key, question = f"unit:{self.name}", self._basis.question
            troubles.append(
                Trouble(key, "sensor_fault", "unit", question, "medium", self.name, _QUESTION_DELAY_S)
            )
        if self._damaged_at is not None:
            if math.isnan(self._damaged_at) or self.stand_in_reason:
                self._damaged_at = now
            if now < self._damaged_at + _DAMAGE_SHOWN_S:
                message = (
                    "What was learned of this exchanger was damaged or lost in the store, and is worked out "
                    "again from its readings. Check the disk."
                )
                key = f"state:{self.name}"
                troubles.append(Trouble(key, STORE_DAMAGED, "state", message, "medium", self.name, delay_s=0))
        return troubles

    def _load(self) -> None:
        name, store, has_history = self.name, self._store, self.aligner.last is not None
        stored = store.states.basis(name)
        scalings = scalings_of(self._exchanger)
        if stored is None or not has_history:
            basis = Basis(fingerprint(self._exchanger, self._plant.site), scalings)
        else:
            unconfirmed = sorted({*stored.unconfirmed, *edited_units(stored, self._exchanger)})
            basis = replace(stored, scalings=scalings | stored.scalings, unconfirmed=unconfirmed)
        if basis != stored:
            self._recorder.add_write(("basis", name), lambda s: s.states.put_basis(name, basis))
        try:
            state = self._recorder.engine_state(name)
        except DamagedStateError:
            state = None
        self.stand_in_reason = ""
        if state is None or (has_history and not state):
            log.error("The saved state of %s is damaged or lost. It is worked out again.", name)
            self._damaged_at, self.stand_in_reason = math.nan, "its history is being rated again"
            self._request("correct", self.aligner.last or -math.inf)
        elif basis.unconfirmed:
            self.stand_in_reason = f"the new unit of {', '.join(basis.unconfirmed)} is not confirmed yet"
        self._basis = basis
        self.converter = Converter(self._exchanger, self._plant.site, basis)
        if self.stand_in_reason:
            self.engine = Engine(name, self._exchanger, self._plant.site)
        else:
            self.engine = self._engine_from(state)
            if lost := self.engine.unreadable:
                log.error("The saved %s of %s cannot be read. It is worked out again.", ", ".join(lost), name)
                self._damaged_at = math.nan
                self._request("rerate", -math.inf)
            elif (since := self.engine.outdated_since) is not None:  # a change of hardware was entered late
                self._request("correct", since)
        # The engine has been told of these ahead of the rows, which a rating of the record would not do.
        last = self.aligner.last or -math.inf
        self._facts_ahead = [fact.time for fact in store.facts.read(name, "cleaned") if fact.time > last]

    def _engine_from(self, state: State | None) -> Engine:
        denied = [fact.time for fact in self._store.facts.read(self.name, "not_cleaned")]
        engine = Engine(self.name, self.converter.exchanger, self._plant.site, state or None, denied)
        engine.lighten()
        return engine

    def _rate(self, block: Block, outcome: Outcome | None, now: float) -> None:
        try:
            if self.stand_in_reason:
                self._record(self._stand_in(block), now)
                return
            outcome = outcome or self.engine.process(block)
            parts = self.engine.save()
            self.engine.lighten()
            open_hour = self.engine.open_hour() if now >= self._open_hour_at + _OPEN_HOUR_EVERY_S else None
        except Exception:
            # A fault of ours with one exchanger's data must not stop the others.
            log.exception("%s could not be rated, and goes back to its last stored state.", self.name)
            self.restore_saved_state()
            self._record(_without_numbers(block.time, "invalid", _ENGINE_FAILED), now)
            return
        self._recorder.add_state(self.name, parts)
        self._recorder.add_events(outcome.events)
        self._recorder.add_hours(self.name, outcome.hours)
        if open_hour is not None:
            self._recorder.add_hours(self.name, open_hour, is_open=True)
            self._open_hour_at = now
        if found := outcome.disturbances:
            self._recorder.add_write(object(), lambda store: store.disturbances.put(self.name, found))
        if outcome.events:
            self._health_at = -math.inf
        self._record(outcome.results, now)

    def _stand_in(self, block: Block) -> Results:
        results = self.engine.process(block).results
        if self._basis.unconfirmed:
            self._unconfirmed_rows += sum(state != "stopped" for state in results.labels["state"].strings())
            if self._unconfirmed_rows >= self._confirm_at:
                self._confirm_at = self._unconfirmed_rows + min(self._unconfirmed_rows, _MOST_ROWS_UNASKED)
                self._request("confirm", -math.inf)
        note = Labels(np.zeros(len(block), np.int8), [f"not compared with clean: {self.stand_in_reason}"])
        values = {
            column: values
            for column, values in results.values.items()
            if not any(part in column for part in _FROM_HISTORY)
        }
        return Results(results.time, {**results.labels, "note": note}, values)

    def _request(self, kind: Kind, since: float) -> None:
        self._recorder.add_write(object(), lambda store: store.requests.put(self.name, kind, since))

    def _record(self, results: Results, now: float) -> None:
        samples = self.aligner.samples
        readings = self.aligner.readings()
        self._recorder.add_results(self.name, results, readings, self.aligner.shown)
        self._publish(self.name, results)
        situation = [(sample.quality, math.isnan(sample.value)) for sample in samples.values()]
        if situation != self._situation or now >= self._health_at + _HEALTH_EVERY_S:
            self._situation, self._health_at = situation, now
            self._note_health()

    def _tag_health(self) -> dict[str, str]:
        return self.engine.tag_health() | self.aligner.complaints()

    def _note_health(self) -> None:
        health = (self.engine.reference_status(), self._tag_health())
        if health != self._health:
            self._health = health
            self._recorder.add_write(("health", self.name), lambda s: s.units.put_health(self.name, *health))

    def _why_dark(self) -> str:
        down = [feed.name for feed in self.aligner.feeds if not feed.status.up]
        return f"source {down[0]} is down" if down else "no values are arriving"


def finish_together(taken: Mapping[LiveExchanger, Block | None], now: float) -> None:
    """Call `finish` on each exchanger, after rating like units together, which is quicker."""
    sharing = {
        live: block
        for live, block in taken.items()
        if block and not (live.stand_in_reason or live.rates_alone)
    }
    try:
        outcomes = Engine.process_together({live.engine: block for live, block in sharing.items()})
    except Exception:
        log.exception("Some exchangers could not be rated together, and are rated one by one.")
        outcomes = {}
        for live in sharing:
            live.rates_alone = True
            live.restore_saved_state()
    for live, block in taken.items():
        live.finish(block, outcomes.get(live.engine), now)


def _without_numbers(times: Array, state: str, reason: str) -> Results:
    codes = np.zeros(len(times), dtype=np.int8)
    return Results(times, {"state": Labels(codes, [state]), "reason": Labels(codes, [reason])}, {})
