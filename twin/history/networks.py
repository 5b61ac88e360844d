"""Networks in a replay: reconciled before their units' jobs run, and planned after them."""

import pickle
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from connectors.files.aligning import Aligner, Rows
from connectors.files.spool import Spool
from twin.config.plant import Plant
from twin.history.job import Fed, Job, Replayed, readings_in
from twin.history.matching import Match, columns_of
from twin.history.workers import Failure, failure_of
from twin.intake.derivation import Derivation
from twin.monitor.records import Block, Hours, join_hours
from twin.network.condition import reference_rows, shares_of
from twin.network.monitored import as_monitored, as_written, models_of
from twin.network.plan import due_again, plan_network, priced
from twin.network.reconciler import Reconciler
from twin.network.steady import Model


@dataclass
class _Run:
    model: Model
    reconciler: Reconciler
    hours: Hours = field(default_factory=dict)
    now: float = 0.0
    shares: dict[str, float] = field(default_factory=dict)


class NetworkReplay:
    """A replay calls `feeding` on its jobs, runs them, and passes the results through `planned`."""

    def __init__(self, plant: Plant, spool: Spool, match: Match, scratch: Path) -> None:
        """Move into `match.ready` each unit that its network can feed."""
        self.plant = as_monitored(plant)
        self.plans: dict[str, dict[str, Any]] = {}
        self._spool = spool
        self._runs: dict[str, _Run] = {}
        self._feeds: dict[str, Path] = {}
        self._warnings: dict[str, str] = {}
        self._columns: dict[str, dict[str, str]] = {}  # by unit and reading, those that the files have
        for name, model in models_of(self.plant).items():
            if not set(match.ready) & set(model.layout.units):
                continue
            for member in model.survey.members:
                self._admit(member, match)
                self._feeds[member] = scratch / f"feed-{len(self._feeds)}"
            self._runs[name] = _Run(model, Reconciler(model.survey))
        match.ready[:] = [
            name for name in self.plant.exchangers if name in match.ready or name in self._feeds
        ]

    def _admit(self, name: str, match: Match) -> None:
        """Take a member even if the files lack some of its columns, and note a warning if they do."""
        exchanger = as_written(self.plant).exchangers.get(name)
        wanted = columns_of(exchanger) if exchanger else {}
        found = {reading: column for reading, column in wanted.items() if column in self._spool.names}
        problem = match.failed.pop(name, None) or match.skipped.pop(name, None)
        # With all its columns there, the fault lies in what they hold.
        self._columns[name] = {} if problem and found == wanted else found
        if problem and wanted:
            self._warnings[name] = f"{problem} Meanwhile the network does without."

    def feeding(self, jobs: list[Job]) -> list[Job]:
        """Reconcile the readings into scratch files, and return the jobs with the members reading those."""
        fed = {job.name: job for job in jobs}
        for run in self._runs.values():
            self._reconcile(run)
            # From the first week alone, since the advice during the replay must not look ahead.
            run.shares = shares_of(run.model, run.hours, reference_rows(run.model, run.hours, dated=False))
            for name, member in run.model.survey.members.items():
                if name in fed:
                    exchanger = priced(run.model, member, run.shares.get(name, 0.0))
                    fed[name] = replace(fed[name], exchanger=exchanger, feed=self._feeds[name])
        return list(fed.values())

    def as_read(self, job: Job) -> Iterable[Block]:
        """Return an exchanger's readings as read, for publishing. The service reconciles them again."""
        if job.name not in self._feeds:
            return job.blocks()
        columns, written = self._columns[job.name], as_written(self.plant).exchangers
        if not columns:
            return ()
        derivation = Derivation(written[job.name].tags)
        return (
            self._block(job.name, rows, derivation)
            for rows in Aligner(self._spool, [*columns.values()]).rows()
        )

    def _block(self, unit: str, rows: Rows, derivation: Derivation) -> Block:
        block, stamps = readings_in(rows, self._columns[unit])
        lacking = columns_of(as_written(self.plant).exchangers[unit]).keys() - block.values.keys()
        block.values |= {reading: np.full(len(block), np.nan) for reading in lacking}
        return derivation.apply(block, stamps)

    def _reconcile(self, run: _Run) -> None:
        exchangers, tables = run.model.layout.exchangers, []
        derivations = {unit: Derivation(exchanger.tags) for unit, exchanger in exchangers.items()}
        names = [column for unit in exchangers for column in self._columns[unit].values()]
        with ExitStack() as stack:
            files = {m: stack.enter_context(self._feeds[m].open("wb")) for m in run.model.survey.members}
            for rows in Aligner(self._spool, names).rows():
                blocks = {unit: self._block(unit, rows, own) for unit, own in derivations.items()}
                reconciled = run.reconciler.process(rows.time, blocks)
                for name, block in reconciled.blocks.items():
                    fed: Fed = (
                        block,
                        reconciled.events.get(name, []),
                        rows.progress,
                    )
                    pickle.dump(fed, files[name])
                tables.append(reconciled.hours)
                run.now = float(rows.time[-1])
        run.hours = join_hours([*tables, run.reconciler.open_hour()])

    def planned(
        self, results: Iterable[tuple[Job, Replayed | Failure]]
    ) -> Iterator[tuple[Job, Replayed | Failure]]:
        """Yield the results, with the members' plans made as a network and their exchangers as written."""
        if not self._runs:
            yield from results
            return
        results = list(results)
        done = {job.name: result for job, result in results if isinstance(result, Replayed)}
        for name, run in self._runs.items():
            members = {member: done[member] for member in run.model.survey.members if member in done}
            for member, replayed in members.items():
                replayed.standing += run.reconciler.standing(member)
                replayed.warnings += filter(None, [self._warnings.get(member)])
            try:
                self._plan(name, run, members)
            except Exception as error:
                self.plans[name] = {"network": name, "notes": [failure_of(error).message]}
        for job, result in results:
            yield (
                replace(job, exchanger=as_written(self.plant).exchangers.get(job.name, job.exchanger)),
                result,
            )

    def _plan(self, name: str, run: _Run, members: dict[str, Replayed]) -> None:
        hours = {member: replayed.hours for member, replayed in members.items()}
        plans = {member: replayed.plan for member, replayed in members.items()}
        planning = self.plant.planning
        self.plans[name], plans = plan_network(
            run.model, run.hours, hours, plans, run.shares, planning, run.now
        )
        for member, replayed in members.items():
            replayed.plan = plans[member]
            replayed.events, due = due_again(replayed.events, replayed.plan, planning.notice)
            replayed.standing = [*(e for e in replayed.standing if e.event != "cleaning_due"), *due]
