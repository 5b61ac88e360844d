"""Runs a fresh engine over an exchanger's record: its readings, cleanings and resets."""

import hashlib
import math
from collections.abc import Iterator

import numpy as np

from twin.config.plant import Exchanger, Plant
from twin.monitor.engine import Engine
from twin.monitor.records import Block, Event, Outcome, join_outcomes
from twin.store.facts import Fact
from twin.store.scalings import Converter
from twin.store.states import Basis, Checkpoint, State
from twin.store.store import Store

ROWS_A_STEP = 4000  # a few hundredths of a second, after which live rows have their turn


def clean_fingerprint(exchanger: Exchanger) -> str:
    """Return a digest of the `clean` section. A reset overrules that section only until it is edited."""
    clean = exchanger.clean
    return hashlib.sha256(repr((clean.source, clean.start, clean.end)).encode()).hexdigest()[:8]


def pending_events(engine: Engine) -> list[Event]:
    """Return the events that a reset or an edit has caused, which would else come with the next block."""
    return engine.process(Block(np.empty(0), {})).events


class Rating:
    """A fresh engine that runs over the record, from the checkpoint `start` or from the first reading."""

    def __init__(self, plant: Plant, store: Store, name: str, basis: Basis, start: Checkpoint | None) -> None:
        self.time = start.time if start else -math.inf  # of the last row so far
        self.state: State = dict(start.state) if start else {}
        self._store, self._name = store, name
        self._converter = Converter(plant.exchangers[name], plant.site, basis)
        exchanger, origin = self._converter.exchanger, store.states.origin_time(name)
        clean = clean_fingerprint(exchanger)
        self._facts = [
            fact
            for fact in store.facts.read(name, "cleaned", "reset")
            if fact.details.get("clean", clean) == clean
            and not (origin is not None and fact.details.get("in_origin"))
            and (fact.time > self.time or self.time == origin)
        ]
        listed = {
            *exchanger.cleanings,
            *(f.time for f in self._facts if f.kind == "cleaned" and f.time > self.time),
        }
        exchanger = exchanger.model_copy(update={"cleanings": tuple(sorted(listed))})
        denied = [fact.time for fact in store.facts.read(name, "not_cleaned")]
        self.engine = Engine(name, exchanger, plant.site, self.state or None, denied)
        self._early_events = self._apply(self._take_facts(self.time))

    def outcomes(self) -> Iterator[Outcome]:
        """Yield the outcome of a few thousand rows at a time, including rows that are stored meanwhile."""
        while len(stored := self._store.readings.read(self._name, self.time, ROWS_A_STEP)):
            block = self._converter.from_store(stored)
            for start in range(0, len(block), 2 * ROWS_A_STEP):
                yield self._rate(block[start : start + 2 * ROWS_A_STEP])

    def finish(self) -> list[Event]:
        """Apply the cleanings and resets from after the last reading, and return the events that are left."""
        events = self._early_events + self._apply(self._take_facts(math.inf)) + pending_events(self.engine)
        self.state |= self.engine.save()
        return events

    def _rate(self, block: Block) -> Outcome:
        outcomes, start = [], 0
        for fact in self._take_facts(float(block.time[-1])):
            if fact.kind == "reset":  # the engine knows the cleanings, and meets each at its time
                end = int(block.time.searchsorted(fact.time))
                outcomes += [self.engine.process(block[start:end])] if end > start else []
                self._apply([fact])
                start = end
        outcome = join_outcomes([*outcomes, self.engine.process(block[start:])])
        outcome.events, self._early_events = self._early_events + outcome.events, []
        self.time = float(block.time[-1])
        self.state |= self.engine.save()
        return outcome

    def _take_facts(self, until: float) -> list[Fact]:
        due = [fact for fact in self._facts if fact.time <= until]
        del self._facts[: len(due)]
        return due

    def _apply(self, facts: list[Fact]) -> list[Event]:
        events = []
        for fact in facts:
            if fact.kind == "cleaned":
                events += self.engine.record_cleaning(fact.time)
            else:
                self.engine.reset_reference(fact.details["start"], fact.details["end"])
        return events
