"""A replay from end to end: read the history, run each exchanger, write what came of it."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from connectors.files.findings import Findings
from connectors.files.loading import load
from connectors.files.spool import Spool
from twin.config.plant import Plant
from twin.equipment.unit import Column, Unit
from twin.errors import InputError, RunError
from twin.history import matching
from twin.history.job import Job, Replayed
from twin.history.networks import NetworkReplay
from twin.history.scratch import scratch_folder
from twin.history.summary import Summary
from twin.history.workers import Failure, failure_of, run_jobs
from twin.history.writing import ResultsFile, ResultsFormat, write_events
from twin.monitor.columns import STANDARD
from twin.monitor.engine import Engine
from twin.web.report import UnitReport, assessment_of, render_report, render_sheets

if TYPE_CHECKING:
    from twin.history.historians import Span
    from twin.service.backfill import Backfill

Progress = Callable[[str, float], None]  # the stage, and the share of it that is done


@dataclass(frozen=True)
class Wishes:
    """What a replay is to write, and in how many processes."""

    results: str = "csv"  # or parquet
    report: bool = True
    publish: bool = False
    processes: int | None = None  # None for as many as pay
    beside_service: bool = False  # publish into the store of a running service, which then does the rating


def replay(
    plant: Plant,
    history: "Sequence[Path] | Span",
    out: Path,
    wishes: Wishes,
    on_progress: Progress = lambda *_: None,
) -> Summary:
    """Rate the plant's history from files or from its sources, and write the results to the folder `out`.

    The files of an earlier replay are replaced only once this one has something to put there.
    """
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file. Give --out a folder for the results.")
    files = history if isinstance(history, Sequence) else ()
    sheets = ("verdicts.csv", "days.csv") if wishes.report else ()
    ours = {(out / name).resolve() for name in (f"results.{wishes.results}", "events.csv", *sheets)}
    if clash := next((path for path in files if path.resolve() in ours), None):
        raise InputError(f"{clash} would be overwritten by the results. Give --out another folder.")
    with ExitStack() as stack:
        backfill = None
        if wishes.publish:
            from twin.service.backfill import Backfill

            backfill = stack.enter_context(Backfill(plant, wishes.beside_service))
        out.mkdir(parents=True, exist_ok=True)
        scratch = stack.enter_context(scratch_folder(out))
        run = _Replay(plant, wishes, scratch, backfill)
        spool = run.read(history, lambda share: on_progress("Reading", share))
        run.rate(spool, lambda share: on_progress("Rating", share))
        run.write(spool.subsecond, lambda: on_progress("Writing the report", 0.0))
        run.summary.written = [path.replace(out / path.name) for path in run.summary.written]
    run.summary.published = backfill.notes if backfill else []
    return run.summary


class _Replay:
    def __init__(self, plant: Plant, wishes: Wishes, scratch: Path, backfill: "Backfill | None") -> None:
        self._plant, self._wishes, self._scratch, self._backfill = plant, wishes, scratch, backfill
        self.summary = Summary()
        self._findings = Findings()
        self._units: dict[str, tuple[Unit, list[Column]]] = {}
        self._reports: list[UnitReport] = []

    def _read_files(
        self, files: Sequence[Path], on_progress: Callable[[float], None]
    ) -> tuple[Spool, matching.Match]:
        exchangers = self._plant.exchangers
        wanted = {column: None for one in exchangers.values() for column in matching.columns_of(one).values()}
        options = matching.options_of(self._plant.history, self._plant.site.timezone, exchangers.values())
        spool, self._findings = load(files, wanted, options, self._scratch, on_progress)
        return spool, matching.match_exchangers(exchangers, spool.names, self._findings)

    def _read_sources(
        self, span: "Span", on_progress: Callable[[float], None]
    ) -> tuple[Spool, matching.Match]:
        from twin.history.historians import fetch

        fetched = fetch(self._plant, span, self._scratch, on_progress)
        self._plant = self._plant.model_copy(update={"exchangers": fetched.exchangers})
        self._findings = fetched.findings
        return fetched.spool, fetched.match

    def read(self, history: "Sequence[Path] | Span", on_progress: Callable[[float], None]) -> Spool:
        """Read the history into a spool, and find which exchangers it can feed."""
        if isinstance(history, Sequence):
            spool, match = self._read_files(history, on_progress)
        else:
            spool, match = self._read_sources(history, on_progress)
        self._networks = NetworkReplay(self._plant, spool, match, self._scratch)
        self._plant = self._networks.plant
        self.summary = Summary(
            networks=self._networks.plans,
            skipped=match.skipped,
            failed={name: Failure(message, wrong_input=True) for name, message in match.failed.items()},
            notes=self._findings.notes,
            rows_left_out=dict(self._findings.rows_left_out),
        )
        for name in match.ready:
            try:
                engine = Engine(name, self._plant.exchangers[name], self._plant.site)
                self._units[name] = engine.unit, engine.columns
            except Exception as error:
                self.summary.failed[name] = failure_of(error)
        return spool

    def rate(self, spool: Spool, on_progress: Callable[[float], None]) -> None:
        """Run each exchanger's job, and gather the results into one file."""
        columns = [*STANDARD, *(column for _, own in self._units.values() for column in own)]
        names = tuple(dict.fromkeys(column.name for column in columns))
        form = ResultsFormat(self._wishes.results, names, spool.subsecond)
        path = self._scratch / f"results.{form.kind}"
        in_parts = len(self._units) > 1
        jobs = [
            Job(
                name,
                exchanger := self._plant.exchangers[name],
                self._plant.site,
                self._plant.planning.notice,
                spool.only(set(matching.columns_of(exchanger).values())),
                form,
                self._scratch / f"part-{place}" if in_parts else path,
                in_parts,
            )
            for place, name in enumerate(self._units)
        ]
        results = run_jobs(self._networks.feeding(jobs), self._wishes.processes, on_progress)
        with ExitStack() as stack:
            whole = stack.enter_context(closing(ResultsFile(path, form))) if in_parts else None
            for job, result in self._networks.planned(results):
                if isinstance(result, Failure):
                    self.summary.failed[job.name] = result
                    continue
                if whole:
                    whole.append(job.results_path)
                    job.results_path.unlink()
                self._keep(job, result)
        if not self.summary.exchangers:
            failed = self.summary.failed
            kind = InputError if all(failure.wrong_input for failure in failed.values()) else RunError
            raise kind("\n".join(f"{name}: {failure.message}" for name, failure in failed.items()))
        self.summary.written.append(path)
        if self._backfill:
            self._backfill.publish(
                {job.name: self._networks.as_read(job) for job in jobs if job.name in self.summary.exchangers}
            )

    def _keep(self, job: Job, replayed: Replayed) -> None:
        unit, columns = self._units[job.name]
        warnings = [*matching.unit_warnings(job.exchanger, self._findings), *replayed.warnings]
        report = UnitReport(
            name=job.name,
            unit=unit,
            columns=columns,
            hours=replayed.hours,
            events=replayed.events,
            standing=replayed.standing,
            rows=replayed.rows,
            plan=replayed.plan,
            sample=replayed.sample,
            present=replayed.present,
            reference=replayed.reference,
            notes=[*warnings, *matching.bad_cell_notes(job.exchanger, self._findings), *replayed.notes],
        )
        bad_cells = matching.bad_cells(job.exchanger, self._findings)
        self.summary.add(report, assessment_of(self._plant, report), bad_cells, warnings)
        self.summary.events += replayed.events
        if self._wishes.report:
            self._reports.append(report)

    def write(self, subsecond: bool, on_report: Callable[[], None]) -> None:
        """Write the events, the summary and the report into the scratch folder."""
        summary = self.summary
        summary.written += [events := self._scratch / "events.csv", digest := self._scratch / "summary.json"]
        write_events(events, summary.events, subsecond)
        summary.write(digest)
        if self._wishes.report:
            on_report()
            warnings = [
                f"{name}: {text}" for name, one in summary.exchangers.items() for text in one["warnings"]
            ]
            failures = [f"{name} was not replayed. {one.message}" for name, one in summary.failed.items()]
            notes = [*warnings, *failures, *summary.notes]
            page = render_report(self._plant, self._reports, notes, networks=summary.networks)
            summary.written.append(self._scratch / "report.html")
            summary.written[-1].write_text(page, encoding="utf-8")
            for name, content in render_sheets(self._plant, self._reports).items():
                summary.written.append(self._scratch / name)
                summary.written[-1].write_bytes(content)
