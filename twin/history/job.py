"""One exchanger's replay, from the spooled samples to its results. It can run in a process of its own."""

import pickle
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from connectors.files.aligning import Aligner, Rows
from connectors.files.spool import Spool
from twin.arrays import Array
from twin.config.plant import Exchanger, Site
from twin.history.doubts import ReadingsSample
from twin.history.matching import columns_of
from twin.history.tally import Tally
from twin.history.writing import ResultsFile, ResultsFormat, iso_time
from twin.intake.derivation import Derivation
from twin.monitor.engine import Engine
from twin.monitor.measure.lags import REFIT_ROWS
from twin.monitor.records import Block, Event, Hours, Quality, Results
from twin.network.reconciler import reword
from twin.planning.due_watch import DueWatch
from twin.surface.tracker import Stretch

Fed = tuple[Block, list[Event], float]  # with a network's events, and the progress


@dataclass
class Replayed:
    """All that is kept of an exchanger's replay besides its rows."""

    rows: dict[tuple[str, str], int]
    sample: Results | None
    present: dict[str, float]
    hours: Hours
    events: list[Event]
    standing: list[Event]
    plan: dict[str, Any]
    reference: str
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


@dataclass
class Job:
    """All that one exchanger's replay needs, in a form that can be sent to another process."""

    name: str
    exchanger: Exchanger
    site: Site
    notice: float  # of a cleaning
    spool: Spool
    form: ResultsFormat
    results_path: Path
    is_part: bool
    feed: Path | None = None  # where a network has left its blocks, in place of the spool

    def run(self, on_progress: Callable[[float], None] = lambda share: None) -> Replayed:
        """Rate all the rows.

        A first pass learns the clean reference, so that the rows from before it was known are rated against
        it.
        """
        blocks = (block for block, *_ in _fed(self.feed)) if self.feed else self.blocks()
        foreseen = Engine(self.name, self.exchanger, self.site).learn_clean(blocks)
        replayed, known_later = self._run([foreseen] if foreseen else [], on_progress)
        if known_later:  # a cleaning showed what clean is, or changed hardware had a clean period of its own
            replayed, _ = self._run([*filter(None, [foreseen]), *known_later], on_progress)
        return replayed

    def _run(
        self, foreseen: list[tuple[Stretch, float]], on_progress: Callable[[float], None]
    ) -> tuple[Replayed, list[tuple[Stretch, float]]]:
        engine = Engine(self.name, self.exchanger, self.site)
        for estimate, until in foreseen:
            engine.foresee(estimate, until)
        readings, aligner = ReadingsSample(self.exchanger, self.site), self._aligner()
        watch, tally = DueWatch(self.name, self.exchanger, self.site, engine.unit, self.notice), Tally()
        events: list[Event] = []
        now = 0.0
        with ExitStack() as stack:
            results = stack.enter_context(closing(ResultsFile(self.results_path, self.form, self.is_part)))
            # Arrow writes without the interpreter's lock, so one block is written while the next is rated.
            writer = stack.enter_context(ThreadPoolExecutor(1))
            writing: Future[None] | None = None
            for block, told, progress in _fed(self.feed) if self.feed else self._read(aligner, readings):
                outcome = engine.process(block)
                if self.feed:
                    reword(outcome.results)
                if writing:
                    writing.result()
                writing = writer.submit(results.write, self.name, outcome.results)
                due = watch.add(outcome.hours, outcome.events)
                outcome.events = sorted([*outcome.events, *told, *due], key=lambda event: event.time)
                tally.add(outcome.results)
                events += outcome.events
                now = float(block.time[-1])
                on_progress(progress)
            if writing:
                writing.result()
        plan, due = watch.finish(engine.open_hour(), now, engine.save())
        many_conflicts = aligner.conflicts > 0.1 * tally.rows.total() * len(columns_of(self.exchanger))
        doubts = readings.doubts()
        replayed = Replayed(
            present=tally.present,
            rows=dict(tally.rows),
            sample=tally.sample(),
            hours=watch.hours,
            events=events + due,
            standing=[*engine.standing(), *filter(None, [watch.standing])],
            plan=plan.to_json(),
            reference=engine.reference_status(),
            notes=doubts.notes + ([] if many_conflicts else _conflict_notes(aligner)),
            warnings=doubts.warnings + (_conflict_notes(aligner) if many_conflicts else []),
        )
        return replayed, engine.hindsight([event.time for event in events if event.details.get("adopted")])

    def _aligner(self) -> Aligner:
        return Aligner(self.spool, list(columns_of(self.exchanger).values()))

    def _read(self, aligner: Aligner, sample: ReadingsSample | None = None) -> Iterator[Fed]:
        columns, derivation = columns_of(self.exchanger), Derivation(self.exchanger.tags)
        count = 0
        for rows in aligner.rows():
            read, stamps = readings_in(rows, columns)
            block = derivation.apply(read, stamps)
            if sample:
                sample.add(read, block)
            # Results take far more memory than readings. These cuts are those that the engine makes anyway.
            cuts = range(-count % REFIT_ROWS, len(block), REFIT_ROWS)
            for start, end in pairwise(sorted({0, *cuts, len(block)})):
                yield block[start:end], [], rows.progress
            count += len(block)

    def blocks(self) -> Iterator[Block]:
        """Yield the readings that the engine was given, once more."""
        return (block for block, *_ in self._read(self._aligner()))


def _fed(path: Path) -> Iterator[Fed]:
    with path.open("rb") as stream:
        while stream.peek(1):
            yield pickle.load(stream)


def readings_in(rows: Rows, columns: dict[str, str]) -> tuple[Block, dict[str, Array]]:
    return _block(rows, columns), _stamps(rows, columns)


def _block(rows: Rows, columns: dict[str, str]) -> Block:
    return Block(
        rows.time,
        {tag: rows.values[column] for tag, column in columns.items()},
        {
            tag: rows.bad[column] * np.int8(Quality.BAD)
            for tag, column in columns.items()
            if column in rows.bad
        },
    )


def _stamps(rows: Rows, columns: dict[str, str]) -> dict[str, Array]:
    return {name: rows.stamps[column] for name, column in columns.items() if column in rows.stamps}


def _conflict_notes(aligner: Aligner) -> list[str]:
    if not aligner.conflicts:
        return []
    return [
        f"Readings that share their time with a different one were left out in favour of the later row or "
        f"file ({aligner.conflicts}, the first at {iso_time(aligner.first_conflict)}). If the times have "
        "lost their seconds, export them again in full."
    ]
