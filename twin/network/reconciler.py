"""The stage before a network's engines: each unit's raw block in, and its reconciled block out.

Like an engine it never looks ahead, and its output does not depend on how rows are cut into blocks.
"""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from twin.arrays import HOUR, ZERO_CELSIUS, Array, Mask
from twin.monitor.bins import Binner, Bins
from twin.monitor.filters import Average
from twin.monitor.measure.pace import Pace, Pacer
from twin.monitor.measure.screen import FLAW_WORDS, Flaw
from twin.monitor.memory import Memory
from twin.monitor.records import Block, Event, Hours, Quality, Results, join_hours
from twin.network.alarms import NetworkAlarms, Rows
from twin.network.balances import Evidence, Solution
from twin.network.drift import DriftWatch
from twin.network.evidence import Gathered, Gatherer
from twin.network.members import Member, Survey
from twin.network.stops import Stops

_NUMBERS_AT_ONCE = 2_000_000  # in a chunk's covariances
_SETTLING_S = 900.0  # a large shell with its thermowells
_NOT_GIVEN = "cannot be told from the network's readings"


@dataclass
class Reconciled:
    blocks: dict[str, Block]  # by member
    events: dict[str, list[Event]]  # by unit
    hours: Hours  # the network's own, that ended within these rows


def hour_columns(survey: Survey) -> dict[str, list[str]]:
    """Return the names of the network's hourly means, by kind. They are in SI, with temperatures in K."""
    layout = survey.layout
    return {
        "value": [f"value:{name}" for name in layout.names],
        "known": [f"known:{name}" for name in layout.names],
        "stopped": [f"stopped:{unit}" for unit in layout.units],
        "reading": [f"reading:{sensor.name}" for sensor in layout.sensors],
        "sigma": [f"sigma:{sensor.name}" for sensor in layout.sensors],
    }


class Reconciler:
    """Reconciles one network's rows. `saved` is what `save` has handed out, to carry on from."""

    def __init__(self, survey: Survey, saved: Mapping[str, bytes] | None = None) -> None:
        self.survey, self._balances = survey, survey.balances
        layout, saved = survey.layout, saved or {}
        record = Memory("record", saved, always_changing=True)
        # What was learned holds for one set of sensors on one piping. Alarms outlast an edit.
        tags = [
            [(name, tag.unit.scale) for name, tag in one.tags.items()] for one in layout.exchangers.values()
        ]
        shape = hashlib.sha256(repr((layout.sensors, layout.names, tags)).encode()).hexdigest()[:16]
        notes = record.notes("network", shape=None)
        unedited, notes["shape"] = saved if notes["shape"] == shape else {}, shape
        memory = Memory("quick", unedited, always_changing=True)
        screens = {unit: Memory(f"screen.{unit}", unedited, always_changing=True) for unit in layout.units}
        boards = {unit: Memory(f"alarms.{unit}", saved, always_changing=True) for unit in layout.units}
        self._memories = [record, memory, *screens.values(), *boards.values()]
        self._last_time = record.array("last_time", 1, -np.inf)
        self._pacer = Pacer(memory)
        self._gatherer = Gatherer(layout, screens, memory)
        self._stops = Stops(layout, lambda evidence: self._solve_by_mass(evidence)[0], memory)
        self._lagged = Average(memory, "lagged", len(layout.kinds))
        self._drift = DriftWatch(self._balances, memory)
        self._alarms = NetworkAlarms(survey, boards, memory)
        self._columns = [name for names in hour_columns(survey).values() for name in names]
        self._binner = Binner(memory, "hours", HOUR, 1 + len(self._columns))
        self._alarms.forget_removed(float(self._last_time[0]))

    @property
    def last_time(self) -> float:
        return float(self._last_time[0])

    def process(self, time: Array, blocks: Mapping[str, Block]) -> Reconciled:
        """Reconcile the rows that are newer than all before them.

        `blocks` holds each unit's own tags at these times. A unit that is left out has no readings.
        """
        layout = self.survey.layout
        fresh = time > np.maximum.accumulate(np.concatenate((self._last_time, time)))[:-1]
        blocks = {unit: blocks.get(unit, Block(time, {}))[fresh] for unit in layout.units}
        time = time[fresh]
        values = np.empty((len(time), len(layout.kinds)))
        as_read = np.empty((len(time), len(layout.sensors)))
        stopped = np.empty((len(time), len(layout.units)), dtype=bool)
        hours, step = [], max(_NUMBERS_AT_ONCE // len(layout.kinds) ** 2, 16)
        with np.errstate(all="ignore"):
            for start in range(0, len(time), step):
                rows = slice(start, start + step)
                pieces = {unit: block[rows] for unit, block in blocks.items()}
                values[rows], gathered, bins = self._reconcile(time[rows], pieces)
                as_read[rows], stopped[rows] = gathered.as_read, gathered.evidence.stopped
                hours += [self._table(bins)] if bins else []
                self._last_time[0] = time[rows][-1]
        fed = {
            name: self._block(member, time, blocks, (values, as_read, stopped))
            for name, member in self.survey.members.items()
        }
        return Reconciled(fed, self._alarms.take_events(), join_hours(hours) if hours else {})

    def save(self) -> dict[str, bytes]:
        """Return the parts of the state that changed since the last call."""
        return {name: part for memory in self._memories for name, part in memory.changes().items()}

    def standing(self, unit: str) -> list[Event]:
        return self._alarms.standing(unit)

    def tag_health(self, unit: str) -> dict[str, str]:
        return self._alarms.health(unit)

    def open_hour(self) -> Hours:
        bins = self._binner.unfinished()
        with np.errstate(all="ignore"):
            return self._table(bins) if bins else {}

    def _reconcile(self, time: Array, blocks: dict[str, Block]) -> tuple[Array, Gathered, Bins | None]:
        """Return the members' values, NaN where unknown; the readings; and the hours that ended."""
        pace = self._pacer.update(time)
        gathered = self._gatherer.gather(blocks, pace)
        solution, densities = self._solve_by_mass(gathered.evidence)
        if self._stops.settle(gathered, solution, pace):
            solution, densities = self._solve_by_mass(gathered.evidence)
        gathered.evidence = evidence = _scaled(gathered.evidence, densities)
        gathered.as_read *= densities
        judged = self._drift.update(evidence, solution, pace)
        values, known = self._balances.at_tabulated_cp(judged.values, judged.cp_factors), solution.known
        if (rows := judged.left_out.sum(axis=1) > 0).any():
            rest = np.where(judged.left_out, np.nan, evidence.values - judged.offsets)
            again = self._balances.solve(replace(evidence, values=rest)[rows])
            values[rows] = self._balances.at_tabulated_cp(again.values, again.cp_factors)
            known[rows], solution.band[rows] = again.known, again.band
        self._alarms.watch(Rows(pace, gathered, judged, np.isfinite(solution.scores), known))
        table = np.concatenate((values, known, evidence.stopped, evidence.values, evidence.sigmas), axis=1)
        table[np.isnan(gathered.as_read).all(axis=1)] = np.nan
        running = pace.span * (known[:, self.survey.layout.product.flow] & ~evidence.stopped.all(axis=1))
        [bins] = self._binner.update(time, np.vstack((running, table.T)))
        return self._settled(np.where(known, values, np.nan), solution.band, evidence, pace), gathered, bins

    def _settled(self, values: Array, band: Array, evidence: Evidence, pace: Pace) -> Array:
        """Return the values, less the inferred ones that are still on the move.

        The balances are steady ones. After a change of load they take the heat that goes into the metal
        for duty, and that error adds up along the train.
        """
        lagged = self._lagged.update(values.T, 1.0, pace.keep(_SETTLING_S)).after.T
        is_read = self._balances.by_quantity(np.isfinite(evidence.values) * 1.0) > 0
        return np.where(~is_read & (np.abs(values - lagged) > band), np.nan, values)

    def _solve_by_mass(self, by_volume: Evidence) -> tuple[Solution, Array | float]:
        """Return the solution, and the densities that turned the readings of volume into mass flows.

        A meter with no thermometer beside it takes a first round, to find the temperature there.
        """
        if not (places := self._gatherer.meter_places):
            return self._balances.solve(by_volume), 1.0
        temperatures, is_read = self._balances.guess(by_volume)
        if (rows := np.any(~is_read[:, places], axis=1)).any():
            first = self._balances.solve(_scaled(by_volume, self._gatherer.densities(temperatures))[rows])
            temperatures[rows] = np.where(first.known & ~is_read[rows], first.values, temperatures[rows])
        densities = self._gatherer.densities(temperatures)
        return self._balances.solve(_scaled(by_volume, densities)), densities

    def _block(
        self, member: Member, time: Array, blocks: dict[str, Block], found: tuple[Array, Array, Mask]
    ) -> Block:
        """Make a member's block from its own tags and `found`: the values, the readings and the stops.

        A stopped unit is given its instruments as they read, so that its page shows what is there.
        """
        layout, (values, as_read, all_stopped) = self.survey.layout, found
        stopped = all_stopped[:, [layout.place[unit] for unit in member.units]]
        own = blocks.get(member.name, Block(time, {}))
        kept = [tag for tag in member.exchanger.tags if tag not in member.fed]
        block = Block(
            time,
            {tag: own.values[tag] for tag in kept if tag in own.values},
            {tag: own.quality[tag] for tag in kept if tag in own.quality},
        )
        for tag, quantity in member.fed.items():
            column = values[:, quantity].copy()
            if len(member.units) > 1:  # with a unit out, the rest would pass for a fouled whole
                column[stopped.any(axis=1)] = np.nan
                if tag.endswith("flow"):
                    column[stopped.all(axis=1)] = 0.0
            elif stopped.any():
                if tag.endswith("flow"):  # whatever goes round the unit, nothing passes through it
                    column[stopped[:, 0]] = 0.0
                for number, sensor in enumerate(layout.sensors):
                    if (member.name, tag) in sensor.listed:
                        column = np.where(stopped[:, 0], as_read[:, number], column)
            block.values[tag] = column - ZERO_CELSIUS * layout.is_temperature[quantity]
            if np.isnan(column).any():  # the alarm is the network's, so the engine is to raise none
                block.quality[tag] = np.isnan(column) * np.int8(Quality.LINK_DOWN)
        return block

    def _table(self, bins: Bins) -> Hours:
        means = dict(zip(self._columns, bins.sums[1:] / bins.counts[1:], strict=True))
        return {"time": bins.start, "running_s": bins.sums[0].copy(), **means}


def _scaled(evidence: Evidence, factors: Array | float) -> Evidence:
    return replace(evidence, values=evidence.values * factors, sigmas=evidence.sigmas * factors)


def reword(results: Results) -> Results:
    """Give a member's results the true reason for a value that it was not given."""
    reasons = results.labels["reason"]
    reasons.names = [name.replace(FLAW_WORDS[Flaw.LINK_DOWN], _NOT_GIVEN) for name in reasons.names]
    return results
