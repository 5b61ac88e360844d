"""hxtwin replay"""

import time
from contextlib import closing
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from twin.cli import history_options as flags
from twin.cli.network_text import network_text
from twin.cli.progress import ProgressLine
from twin.errors import InputError
from twin.history.tuning import tune_process

if TYPE_CHECKING:
    from twin.config.plant import Plant
    from twin.display import Display
    from twin.history.historians import Span
    from twin.history.summary import Summary

_MOST_LISTED = 20


class Format(StrEnum):
    CSV = "csv"
    PARQUET = "parquet"


def register(app: typer.Typer) -> None:
    app.command()(replay)


def replay(
    context: typer.Context,
    plant_file: Annotated[Path, typer.Argument(metavar="PLANT", help="The plant file.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")],
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[FILE]...", help="CSV, TSV, xlsx, xls or Parquet, in any order."),
    ] = None,
    sources: Annotated[
        list[str] | None,
        typer.Option(
            "--from", metavar="SOURCE", help="Read this source's history in place of files. Repeatable."
        ),
    ] = None,
    start: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help="With --from, where to begin. In a file, when elapsed time is zero."
        ),
    ] = None,
    end: Annotated[
        str | None, typer.Option(metavar="TIME", help="With --from, where to stop. Default: now.")
    ] = None,
    report: Annotated[bool, typer.Option(help="Write report.html.")] = True,
    results: Annotated[Format, typer.Option("--format", help="Parquet suits big runs.")] = Format.CSV,
    publish: Annotated[bool, typer.Option("--publish", help="Also fill the store and InfluxDB.")] = False,
    jobs: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Processes. Default: all cores.")
    ] = None,
    time_column: flags.TimeColumn = None,
    time_unit: flags.TimeUnit = None,
    date_order: flags.DateOrder = None,
    timezone: flags.Timezone = None,
    decimal: flags.Decimal = None,
    encoding: flags.Encoding = None,
    sheet: flags.Sheet = None,
    empty_cells: flags.EmptyCells = None,
    hold: flags.Hold = None,
    good_quality: flags.GoodQuality = None,
) -> None:
    """Run history through the monitor, from exported files or from a historian.

    Writes results.csv, events.csv, summary.json, and report.html with two spreadsheets. It notifies nobody.
    How the files are written is worked out from them: the options from --time-column on are for when a
    message asks for one.
    """
    tune_process()
    from twin.config.loader import load_plant
    from twin.display import Display
    from twin.history import replay as history

    plant = load_plant(plant_file)
    if sources:
        given: list[Path] | Span = _span(plant, sources, context.params)
    elif files and not end:
        given = flags.expanded(files)
    else:
        raise InputError("Give either the exported files, or --from SOURCE with --start TIME and --end TIME.")
    plant = plant.model_copy(
        update={"history": flags.overridden(plant.history, plant.site.zone, context.params)}
    )
    wishes = history.Wishes(results.value, report, publish, jobs)
    with closing(ProgressLine()) as progress:
        summary = history.replay(plant, given, out, wishes, progress)
    _show(summary, Display.of(plant))
    if summary.failed:
        raise typer.Exit(2 if all(failure.wrong_input for failure in summary.failed.values()) else 1)


def _span(plant: "Plant", sources: list[str], arguments: dict[str, Any]) -> "Span":
    from twin.config.quantities import parse_moment
    from twin.history.historians import Span

    def moment(flag: str) -> float:
        try:
            return parse_moment(arguments[flag], plant.site.zone)
        except ValueError as error:
            raise InputError(f"--{flag}: {error}.") from None

    if arguments["files"]:
        raise InputError("Give either files or --from, not both.")
    if unused := sorted(
        flags.given(type(plant.history), arguments).keys() - {"start", "hold", "empty_cells"}
    ):
        flag = unused[0].replace("_", "-")
        raise InputError(
            f"--{flag} is for files. How a source is read is set under sources in the plant file."
        )
    if not arguments["start"]:
        raise InputError("--from needs --start, such as --start '2026-01-31 14:30'.")
    start, end = moment("start"), min(moment("end"), time.time()) if arguments["end"] else time.time()
    if start >= end:
        raise InputError("--start must lie in the past, and before --end.")
    return Span(tuple(dict.fromkeys(sources)), start, end)


def _show(summary: "Summary", show: "Display") -> None:
    units = summary.exchangers
    notes = [*summary.notes, *(f"{name}: {note}" for name, unit in units.items() for note in unit["notes"])]
    notes += [f"{name} was skipped. {why}" for name, why in summary.skipped.items()]
    for line in _shortened([f"Note: {show.text(note)}" for note in notes]):
        typer.echo(line, err=True)

    levels = ("act", "watch", "unknown", "ok")
    worst_first = sorted(units, key=lambda name: levels.index(units[name]["verdict"]["level"]))
    for line in _shortened([_verdict(name, units[name], show.about(name)) for name in worst_first]):
        typer.echo(line)
    for plan in summary.networks.values():
        typer.echo(network_text(plan, show))
    for line in summary.published:
        typer.echo(line)
    typer.echo(f"Wrote {', '.join(path.name for path in summary.written)} in {summary.written[0].parent}")

    # Last, so that they are not scrolled away.
    loud = [f"{name} was NOT replayed. {failure.message}" for name, failure in summary.failed.items()]
    loud += [f"WARNING: {name}: {warning}" for name, unit in units.items() for warning in unit["warnings"]]
    for line in _shortened(loud):
        typer.echo(show.text(line), err=True)


def _verdict(name: str, unit: dict, show: "Display") -> str:
    from twin.planning.advice import advised_date

    plan, rows = unit["plan"], unit["rows"]
    said = [unit["verdict"][part] for part in ("sentence", "evidence", "next_step")]
    counts = ", ".join(f"{count:,} {state}" for state, count in rows.items() if count)
    return (
        f"{name}: {show.text(' '.join(filter(None, said)))}\n"
        f"  Cleaning: {advised_date(plan)}. {show.text(plan['reason'])}\n"
        f"  Rows: {counts}; {unit['start']} to {unit['end']}"
        f"{show.text(_why_few_rows(unit))}"
    )


def _why_few_rows(unit: dict) -> str:
    """A wrong column, unit or fluid shows first as rows that cannot be rated."""
    lost = [part for part in unit["left_out"] if part["state"] in ("invalid", "no_data")]
    if sum(part["rows"] for part in lost) <= unit["rows"]["steady"] + unit["rows"]["transient"]:
        return ""
    reasons = "".join(f"\n    {part['rows']:,}: {part['reason']}" for part in lost[:3])
    return f"\n  Most rows could not be rated. Check the columns, units, fluids and instruments:{reasons}"


def _shortened(lines: list[str]) -> list[str]:
    more = len(lines) - _MOST_LISTED
    return [*lines[:_MOST_LISTED], f"... and {more} more in summary.json."] if more > 1 else lines
