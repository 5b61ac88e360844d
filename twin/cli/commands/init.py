"""hxtwin init"""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from twin.cli import history_options as flags
from twin.errors import InputError

if TYPE_CHECKING:
    from twin.proposal.proposed import ProposedExchanger, ProposedTag

_USUAL_KIND = "steam-heater"
_MOST_SHOWN = 10


def register(app: typer.Typer) -> None:
    app.command()(init)


def init(
    context: typer.Context,
    words: Annotated[
        list[str] | None,
        typer.Argument(metavar="[KIND] [FILE...]", help="A kind of equipment, exported history, or both."),
    ] = None,
    out: Annotated[Path, typer.Option(metavar="PLANT", help="The file to write.")] = Path("plant.yaml"),
    force: Annotated[bool, typer.Option("--force", help="Replace that file if it is there.")] = False,
    only_list: Annotated[bool, typer.Option("--list", help="List the kinds, and write nothing.")] = False,
    time_column: flags.TimeColumn = None,
    time_unit: flags.TimeUnit = None,
    start: flags.Start = None,
    date_order: flags.DateOrder = None,
    timezone: flags.Timezone = None,
    decimal: flags.Decimal = None,
    encoding: flags.Encoding = None,
    sheet: flags.Sheet = None,
    empty_cells: flags.EmptyCells = None,
    hold: flags.Hold = None,
    good_quality: flags.GoodQuality = None,
) -> None:
    """Write a commented plant file.

    Given exported history, it proposes the exchangers, their kinds and their tags, and marks its guesses.
    """
    samples = _samples()
    if only_list:
        typer.echo(_listing(samples))
        return
    kind, files = _kind_and_files(words or [], samples)
    out = out / "plant.yaml" if out.is_dir() else out
    if out.exists() and not force and not _is_ours(out.read_text("utf-8", "replace"), samples):
        raise InputError(f"{out} is already there. Name another file with --out, or replace it with --force.")
    if any(out.resolve() == path.resolve() for path in files):
        raise InputError(f"{out} is the export itself. Name another file with --out.")

    if files:
        text, said = _proposal(files, kind, context.params)
        replay = shlex.join(["hxtwin", "replay", str(out), *(words or [])[bool(kind) :], "--out", "results"])
        todo = "Fill in what was not found, check" if "# not found" in text else "Check"
        said += [f"Wrote {out}. {todo} its lines marked GUESS, then run:", f"  {replay}"]
    else:
        text = samples[kind or _USUAL_KIND]
        said = [] if kind else [_listing(samples), ""]
        said += [f"Wrote {out} for a {kind or _USUAL_KIND}. Put in your own values, then run:"]
        said += [f"  hxtwin check {shlex.quote(str(out))}"]
    out.parent.mkdir(parents=True, exist_ok=True)
    out.write_text(text, encoding="utf-8")
    typer.echo("\n".join(said))


def _is_ours(text: str, samples: dict[str, str]) -> bool:
    """Tell whether `init` wrote this text and nobody has edited it, so that replacing it loses nothing."""
    from twin.proposal.plant_text import is_unedited

    return text in samples.values() or is_unedited(text)


def _samples() -> dict[str, str]:
    from importlib.resources import files

    found = sorted(files("twin").joinpath("samples").iterdir(), key=lambda one: one.name)
    return {
        one.name.removesuffix(".yaml"): one.read_text("utf-8") for one in found if one.name.endswith(".yaml")
    }


def _listing(samples: dict[str, str]) -> str:
    width = max(map(len, samples))
    rows = (f"  {kind:<{width}}  {text.splitlines()[0].lstrip('# ')}" for kind, text in samples.items())
    return "\n".join(["The kinds, for hxtwin init KIND:", *rows])


def _kind_and_files(words: list[str], samples: dict[str, str]) -> tuple[str | None, list[Path]]:
    first = words[0].lower().replace("_", "-") if words else ""
    if first in samples:
        return first, flags.expanded([Path(word) for word in words[1:]])
    if first.replace("-", "").isalnum() and not Path(words[0]).exists():
        from twin.config.base import suggest

        raise InputError(
            f"'{words[0]}' is neither a kind nor a file. {suggest(first, samples, list_up_to=50)}"
        )
    return None, flags.expanded([Path(word) for word in words])


def _proposal(files: list[Path], kind: str | None, arguments: dict[str, Any]) -> tuple[str, list[str]]:
    from zoneinfo import ZoneInfo

    from twin.config.history import History
    from twin.proposal.plant_text import plant_text
    from twin.proposal.proposing import propose_plant

    proposal = propose_plant(files, flags.overridden(History(), ZoneInfo("UTC"), arguments), kind)
    for note in proposal.notes:
        typer.echo(f"Note: {note}", err=True)
    said = [line for exchanger in proposal.exchangers[:_MOST_SHOWN] for line in _described(exchanger)]
    if (more := len(proposal.exchangers) - _MOST_SHOWN) > 0:
        said += [f"... and {more} more."]
    if any(one.missing for one in proposal.exchangers):
        said += [
            "To get further, describe the columns in a row under the headings, in words such as 'Oil inlet'"
            + ("." if kind else ", or name the kind: hxtwin init KIND FILE")
        ]
    return plant_text(proposal, flags.given(History, arguments)), said


def _described(exchanger: "ProposedExchanger") -> list[str]:
    rows = {name: _in_words(tag) for name, tag in exchanger.tags.items()}
    rows |= dict.fromkeys(exchanger.missing, "not found: fill it in")
    width = max(map(len, rows))
    return [
        f"Guessed for {exchanger.name} ({exchanger.kind}):"
        if exchanger.tags
        else f"hxtwin cannot tell the columns of {exchanger.name}:",
        *(f"  {name:<{width}}  {text}" for name, text in rows.items()),
        *(f"  {remark}" for remark in exchanger.remarks),
    ]


def _in_words(tag: "ProposedTag") -> str:
    counter = {"total": ", a running total", "interval": ", the amount since the row before", None: ""}
    unit = f", taken as {tag.unit} (the file gives no unit)" * bool(tag.unit and not tag.unit_is_stated)
    device = "".join(f", where {key} is {value}" for key, value in tag.where.items())
    return f"{tag.column}{device}{counter[tag.counter]}{unit}"
