"""One exchanger's monitor, for live and replay alike: measure, estimate, raise.

However the same samples are cut into blocks, with or without a save and restore between them, the output
is the same. It never looks ahead.
"""

import hashlib
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from twin.arrays import DAY, HOUR
from twin.config.plant import Exchanger, Site
from twin.equipment.build import build_unit
from twin.equipment.unit import Limit, Unit
from twin.errors import InputError, SettingError
from twin.monitor.alarms.board import Board
from twin.monitor.alarms.shared_board import SharedBoard
from twin.monitor.columns import STANDARD
from twin.monitor.filter_memory import FilterMemory
from twin.monitor.likeness import Likeness, likeness_of
from twin.monitor.measure.lags import Lags
from twin.monitor.memory import Memory
from twin.monitor.mixed_unit import MixedUnit
from twin.monitor.records import Block, Event, Hours, Outcome, join_outcomes
from twin.monitor.side_by_side import SharedMemory, blocks_end_to_end
from twin.monitor.stages import Design, Individual, Stages
from twin.monitor.surface.surface import Surface
from twin.surface.reference import Reference
from twin.surface.tracker import Stretch

_FEWEST_TOGETHER, _MOST_ROWS_TOGETHER = 3, 64  # units, and rows of each
_ROUTINE_COUNT, _ROUTINE_WITHIN_S = 3, 4.5 * DAY  # so many cleanings this near each other are a routine
_NEW_REFERENCE, _NEW_HARDWARE = "The clean reference has changed.", "The unit's hardware was changed."


class Engine:
    """Rates one exchanger's rows, and keeps all that it has learned of that exchanger.

    Give it blocks of rows in order of time with `process`, and store what `save` returns. An engine that is
    built from those parts carries on exactly where this one stopped.
    """

    def __init__(
        self,
        name: str,
        exchanger: Exchanger,
        site: Site,
        saved: Mapping[str, bytes] | None = None,
        not_cleanings: Sequence[float] = (),
    ) -> None:
        """`not_cleanings` are the times of detected cleanings that the user has taken back."""
        self.name = name
        self._listed, self._site, self._not_cleanings = exchanger, site, not_cleanings
        self._cleanings = sorted(exchanger.cleanings)
        self._changes = sorted(change.at for change in exchanger.changes)

        self._memory = memory = _memories(exchanger, saved or {})
        record = memory["record"]
        self._quick = quick = cast(FilterMemory, memory["quick"])
        self._record = record.notes("engine", cleanings_until=None, cleaned=[])
        self._last_time = record.array("last_time", 1, -np.inf)
        self._reference_id = record.array("reference_id", 1)
        self._rows = quick.array("rows", 1)
        self._board = Board(name, exchanger.alarms, record)

        # For a replay, by the number of changes before them: estimates, and the times until which they count.
        self._foreseen: dict[int, tuple[Stretch, float]] = {}
        self._learned: dict[int, tuple[Stretch, float]] = {}
        self._final: dict[int, Stretch | None] = {}

        self._every_unit = _every_unit(name, exchanger, site)
        columns = (*STANDARD, *(column for unit in self._every_unit for column in unit.columns))
        self.columns = list({column.name: column for column in columns}.values())
        rated_with = memory["reference"].notes("baseline").get("changed_at", [])
        self._assemble(self.last_time)
        # Rows from this time on were rated before the plant file listed the changes that it lists now.
        self.outdated_since = min({*rated_with} ^ {*self._estimator.changed_at}, default=None)
        # The parts of the saved state that could not be read, and so began afresh.
        self.unreadable = [part for memory in self._memory.values() for part in memory.unreadable]
        if saved:
            self._follow_edits()

    def _assemble(self, time: float) -> None:
        """Build the stages for the hardware at this time. They take up their state from the memory."""
        exchanger, site, memory = self._listed.as_of(time), self._site, self._memory
        self._changes_made = bisect_right(self._changes, time)
        unit = self._every_unit[self._changes_made]
        self._lags = Lags(unit, set(exchanger.tags), self._quick, memory["twin"])
        self._surface = Surface(exchanger, site, unit, memory)
        self._estimator = self._surface.estimator
        self._estimator.denied = self._not_cleanings
        if foreseen := self._foreseen.get(self._changes_made):
            self._surface.foresee(*foreseen)
        self._design = Design(exchanger, site, unit, self.columns)
        self._individual = Individual(unit.area, self._surface, self._lags, self._reference_id)
        self._stages = Stages(self._design, [self._individual], self._board, self._quick)
        self._alarms = self._stages.alarms
        self.likeness = Likeness()  # none until it has rated rows alone, and so taken up older alarms

    @property
    def unit(self) -> Unit:
        """The equipment at the newest row. Before the first row, it is the last that the plant file lists."""
        return self._design.unit if np.isfinite(self.last_time) else self._every_unit[-1]

    @property
    def _next_change(self) -> float:
        return self._changes[self._changes_made] if self._changes_made < len(self._changes) else np.inf

    def _change_hardware(self, now: float) -> None:
        """Go on with the hardware of this time. What the filters know of the instruments stays."""
        self._final[self._changes_made] = self.estimate
        self._estimator.store()
        self._assemble(now)
        if np.isfinite(self.last_time):
            self._stages.measurer.begin_run()
            self._clear_unwanted_alarms(now)
            self._forget_fouling(now, _NEW_HARDWARE)

    def process(self, block: Block) -> Outcome:
        """Rate the rows that are newer than any so far. Return their results, events and finished hours."""
        with np.errstate(all="ignore"):  # NaN is how the stages say "unknown"
            pieces = self._pieces(self._fresh_rows(block))
            outcome = join_outcomes([self._stages.run(piece)[0] for piece in pieces])
        outcome.events = self._board.take_events()
        if not self.likeness.stages and len(outcome.results.time):
            self.likeness = likeness_of(self._design.exchanger, self._site, self.unit, self.columns)
        return outcome

    @staticmethod
    def process_together(blocks: Mapping["Engine", Block]) -> dict["Engine", Outcome]:
        """Return what `process` would, for the engines that are alike enough to share one pass.

        The others are left out, and still need `process`. If this raises, the state of every engine given is
        undefined, and each must be built again from what was saved.
        """
        pieces: dict[Engine, list[Outcome]] = defaultdict(list)
        rest = {engine: block for engine, block in blocks.items() if engine._can_share(block)}
        with np.errstate(all="ignore"):
            while groups := Engine._alike(rest):
                before, rest = rest, {}
                for group in groups:
                    for engine, outcome in Engine._run_side_by_side(group).items():
                        pieces[engine].append(outcome)
                        if (rated := len(group[engine])) < len(before[engine]):
                            rest[engine] = before[engine][rated:]
        for engine, own in pieces.items():
            if engine.last_time < blocks[engine].time[-1]:  # too few were cut at the same row
                own.append(engine.process(blocks[engine]))
        return {engine: join_outcomes(own) for engine, own in pieces.items()}

    @staticmethod
    def _alike(blocks: Mapping["Engine", Block]) -> list[dict["Engine", Block]]:
        """Return the first piece of each block, in groups that are large enough to rate side by side."""
        groups: dict[object, dict[Engine, Block]] = defaultdict(dict)
        for engine, block in blocks.items():
            rows = engine._begin_piece(block, 0)
            kind = engine.likeness.stages, rows, engine._quick.layout, engine._individual.situation
            groups[kind][engine] = block if rows == len(block) else block[:rows]
        return [group for group in groups.values() if len(group) >= _FEWEST_TOGETHER]

    @staticmethod
    def _run_side_by_side(blocks: Mapping["Engine", Block]) -> dict["Engine", Outcome]:
        engines = list(blocks)
        design, rows_each = engines[0]._design, len(blocks[engines[0]])
        if len({engine.likeness.equipment for engine in engines}) > 1:
            units, likenesses = [one.unit for one in engines], [one.likeness for one in engines]
            design = replace(design, unit=MixedUnit(units, likenesses, rows_each))
        memory = SharedMemory([engine._quick for engine in engines])
        board = SharedBoard([engine._board for engine in engines], rows_each)
        stages = Stages(design, [engine._individual for engine in engines], board, memory)
        outcomes = dict(zip(engines, stages.run(blocks_end_to_end([*blocks.values()])), strict=True))
        memory.give_back()
        for engine, outcome in outcomes.items():
            engine._pass(blocks[engine])
            outcome.events = engine._board.take_events()
        return outcomes

    def _can_share(self, block: Block) -> bool:
        if not self.likeness.stages or not 0 < len(block) <= _MOST_ROWS_TOGETHER:
            return False
        if block.time[-1] >= self._next_change:
            return False
        return bool(block.time[0] > max(self.last_time, self._surface.foreseen_until))

    def _fresh_rows(self, block: Block) -> Block:
        """Return the rows that are later than every row before them."""
        newest_before = np.maximum.accumulate(np.concatenate((self._last_time, block.time)))[:-1]
        fresh = block.time > newest_before
        return block if fresh.all() else block[fresh]

    def _pieces(self, block: Block) -> Iterator[Block]:
        """Yield the block cut as `_begin_piece` says. Rate each piece before taking the next."""
        start = 0
        while start < len(block):
            end = self._begin_piece(block, start)
            piece = block if end - start == len(block) else block[start:end]
            yield piece
            self._pass(piece)
            start = end

    def _begin_piece(self, block: Block, start: int) -> int:
        """Apply whatever is due before the row at `start`, and return the row at which this piece ends.

        That is at the next change of hardware, listed cleaning, possible end of the clean period or refit of
        the twin. Cutting there makes the output independent of how the rows arrive.
        """
        now, rows = float(block.time[start]), int(self._rows[0])
        if now >= self._next_change:
            self._apply_listed_cleanings(now)  # first, since they decide whether a deposit is carried over
            self._change_hardware(now)
        estimator = self._estimator
        if now >= estimator.next_decision(now) and estimator.decide(now):
            self._new_scale(now)
            if self._changes and (estimate := self.estimate):
                self._learned.setdefault(self._changes_made, (estimate, now))
        next_time = min(self._apply_listed_cleanings(now), estimator.next_decision(now), self._next_change)
        if now < self._surface.foreseen_until:
            next_time = min(next_time, self._surface.foreseen_until)
        return min(start + self._lags.next_refit(rows) - rows, int(block.time.searchsorted(next_time)))

    def _pass(self, piece: Block) -> None:
        """Count a piece as rated, and refit the twin if that is now due."""
        refit_at = self._lags.next_refit(int(self._rows[0]))
        self._rows[0] += len(piece)
        self._last_time[0] = piece.time[-1]
        if self._rows[0] == refit_at:
            self._lags.refit()

    def _follow_edits(self) -> None:
        """Bring the saved alarms and history into line with the plant file as it is now."""
        estimator = self._estimator
        self._clear_unwanted_alarms(self.last_time)
        if estimator.changed_hardware:
            self._forget_fouling(self.last_time, _NEW_HARDWARE)
        elif estimator.rescaled:
            self._forget_fouling(self.last_time, _NEW_REFERENCE)
        if estimator.changed_the_rating or estimator.changed_hardware:
            estimator.note_rescaled(self.last_time)
        estimator.adopt_standing_loss(self._board.remembered("loss") or {})

    def _clear_unwanted_alarms(self, now: float) -> None:
        for key in sorted(set(self._board.keys()) - self._alarms.keys):
            self._board.clear(key, now, "The plant file no longer asks for this alarm.")

    def _forget_fouling(self, now: float, why: str) -> None:
        """Start the trend again, and clear the alarms that were judged against the old reference."""
        self._stages.surface.restart()
        self._new_scale(now)
        for key in ("loss", "sensor:gain", *self._alarms.deposit.keys):
            self._board.clear(key, now, why)

    def _new_scale(self, time: float) -> None:
        """Give the hours from now on a new `reference_id`, so that no trend spans two references."""
        self._reference_id[0] = max(max(time, 0.0) // HOUR, self._reference_id[0] + 1)

    def _apply_listed_cleanings(self, now: float) -> float:
        """Record the plant file's cleanings that the rows have reached, and return the time of the next."""
        for time in self._cleanings:
            if time > now:
                return time
            if time > (self._record["cleanings_until"] or -np.inf):
                self._record["cleanings_until"] = time
                self._note_cleaning(time, now)
        return np.inf

    def record_cleaning(self, time: float) -> list[Event]:
        """Take note that the unit was cleaned at this time, and return the events that follow from it."""
        self._note_cleaning(time, max(time, self.last_time))
        return self._board.take_events()

    def _note_cleaning(self, time: float, now: float) -> None:
        """Tell the estimate and the alarms of a cleaning, unless it is one of a routine of short cycles."""
        self._record["cleaned"] = [*self._record["cleaned"][1 - _ROUTINE_COUNT :], time]
        near = {
            other
            for other in (*self._cleanings, *self._record["cleaned"])
            if abs(other - time) < _ROUTINE_WITHIN_S
        }
        if time >= self.last_time:
            self._stages.measurer.begin_run()
        if len(near) >= _ROUTINE_COUNT:
            return
        known = self._estimator.record_cleaning(time)
        self._alarms.deposit.record_cleaning(time, now, known)
        if not known:
            self._alarms.deposit.clear(time + HOUR, now, "The unit was cleaned.")

    def reset_reference(self, start: float | None = None, end: float | None = None) -> None:
        """Learn the clean unit anew from the rows to come. The events come with the next block."""
        self._estimator.restart(start, end)
        self._forget_fouling(self.last_time, _NEW_REFERENCE)

    def learn_clean(self, blocks: Iterable[Block]) -> tuple[Stretch, float] | None:
        """Rate rows only until the clean period ends, and return the arguments for `foresee`, or None."""
        with np.errstate(all="ignore"):
            for block in blocks if self._estimator.learning else ():
                for piece in self._pieces(self._fresh_rows(block)):
                    if not self._estimator.learning:
                        return (self.estimate, float(piece.time[0])) if self.estimate else None
                    self._stages.run(piece)
        return None

    def foresee(self, estimate: Stretch, until: float) -> None:
        """For a replay: show the rows before that time against a reference that was learned later.

        It holds only for the hardware that the unit had just before then. No event changes.
        """
        changes_made = bisect_left(self._changes, until)
        self._foreseen[changes_made] = estimate, until
        if changes_made == self._changes_made:
            self._surface.foresee(estimate, until)

    def hindsight(self, adopted_at: Sequence[float]) -> list[tuple[Stretch, float]]:
        """Return what a second pass over the same rows should `foresee`, for each hardware in turn.

        `adopted_at` are the times of the cleanings that showed a better clean state, oldest first. The list
        is empty if one pass is enough.
        """
        found, final = dict(self._learned), self._final | {self._changes_made: self.estimate}
        for time in adopted_at:
            if estimate := final.get(changes_made := bisect_right(self._changes, time)):
                found[changes_made] = estimate, time + 1e-3
        return list(found.values())

    @property
    def estimate(self) -> Stretch | None:
        """The present estimate of the surface; None while the clean period lasts."""
        return None if self._estimator.learning else self._estimator.estimate()

    def save(self) -> dict[str, bytes]:
        """Return the parts of the state that have changed since the last call, by name."""
        self._estimator.store()
        return {name: part for memory in self._memory.values() for name, part in memory.changes().items()}

    def lighten(self) -> None:
        """Free the clean period's samples, which are needed again only at a start.

        Call this only if everything that `save` returned has been stored.
        """
        if not self._estimator.learning:
            self._memory["samples"].let_go()

    @property
    def last_time(self) -> float:
        """The time of the newest row; minus infinity before the first."""
        return float(self._last_time[0])

    def open_hour(self) -> Hours:
        """Return the hour that has not ended yet, as a table with one row or none."""
        with np.errstate(all="ignore"):
            return self._stages.hours.unfinished()

    def standing(self) -> list[Event]:
        """Return the event that raised each alarm which still stands."""
        return self._board.standing()

    @property
    def reference(self) -> Reference | None:
        """The clean reference in force, if there is one yet."""
        return self._estimator.in_force()

    def reference_status(self) -> str:
        """Return a sentence that says where the clean reference comes from, or why there is none."""
        return self._estimator.status()

    @property
    def limits(self) -> list[Limit]:
        return self._alarms.limits.limits

    @property
    def has_twin(self) -> bool:
        return bool(self._lags.sides)

    def tag_health(self) -> dict[str, str]:
        """Return what the sensor checks say of each tag."""
        return self._alarms.sensors.health()


def _every_unit(name: str, exchanger: Exchanger, site: Site) -> list[Unit]:
    """Return the equipment as it was at first, and after each change.

    Raises InputError now for hardware that could not be rated when its day comes.
    """
    units = [build_unit(exchanger.as_of(-np.inf), site)]
    for place, change in sorted(enumerate(exchanger.changes), key=lambda listed: listed[1].at):
        try:
            units.append(Engine(name, exchanger.as_of(change.at), site).unit)
        except SettingError as error:
            raise SettingError(("changes", str(place), *error.keys), error.message) from None
        except InputError as error:
            raise SettingError(("changes", str(place)), str(error)) from None
    return units


def _memories(exchanger: Exchanger, saved: Mapping[str, bytes]) -> dict[str, Memory]:
    """Return the groups of state, each taken up from what was saved.

    The filters hold a row for each tag, so they start afresh when the tags are edited. What was learned of
    the surface stays.
    """
    record = Memory("record", saved, always_changing=True)
    notes = record.notes("engine", tags=None)
    listed = repr([[tag.name, tag.is_constant, tag.unit.scale] for tag in exchanger.tags.values()])
    tags = hashlib.sha256(listed.encode()).hexdigest()[:16]
    same_tags = saved if notes["tags"] == tags else {}
    notes["tags"] = tags
    return {
        "record": record,
        "quick": FilterMemory("quick", same_tags),
        "twin": Memory("twin", same_tags),
        **{part: Memory(part, saved) for part in ("samples", "reference", "surface")},
    }
