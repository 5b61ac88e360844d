"""The flags that settle an ambiguous export. Each overrides the key of the same name under `history:`."""

import glob
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from connectors.files.folders import exports_in
from twin.errors import InputError

if TYPE_CHECKING:
    from zoneinfo import ZoneInfo

    from twin.config.history import History


def _flag(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


TimeColumn = Annotated[str | None, _flag("NAME", "The column that holds the time.")]
TimeUnit = Annotated[
    str | None, _flag("UNIT", "Of a time written as a number: ms, s, min, h, d, excel, epoch.")
]
Start = Annotated[str | None, _flag("TIME", "When elapsed time is zero, such as '2026-01-31 14:30'.")]
DateOrder = Annotated[str | None, _flag("ORDER", "day_first, month_first or year_first.")]
Timezone = Annotated[str | None, _flag("ZONE", "The files' time zone, where it is not the site's.")]
Decimal = Annotated[str | None, _flag("MARK", "The decimal mark: point or comma.")]
Encoding = Annotated[str | None, _flag("NAME", "Of text files, such as windows-1251.")]
Sheet = Annotated[str | None, _flag("NAME", "The one sheet of a workbook to read.")]
EmptyCells = Annotated[str | None, _flag("RULE", "missing, or hold the value before.")]
Hold = Annotated[str | None, _flag("DURATION", "The longest that a sample stands for, such as 8h.")]
GoodQuality = Annotated[list[str] | None, _flag("FLAG", "A quality flag that means good. Repeatable.")]


def given(section: type["History"], arguments: dict[str, Any]) -> dict[str, Any]:
    """Those of a command's arguments that are keys of `history:`."""
    flags = {key: arguments[key] for key in section.model_fields if arguments.get(key)}
    return flags | {key: flags[key].replace("-", "_") for key in flags.keys() & {"date_order"}}


def overridden(history: "History", zone: "ZoneInfo", arguments: dict[str, Any]) -> "History":
    from pydantic import ValidationError

    from twin.config.base import Surroundings

    flags = given(type(history), arguments)
    try:
        stated = type(history).model_validate(flags, context=Surroundings(zone=zone))
    except ValidationError as error:
        fault = error.errors()[0]
        message = (
            fault["msg"].removeprefix("Value error, ").replace("Input should", f"'{fault['input']}' should")
        )
        raise InputError(f"--{str(fault['loc'][0]).replace('_', '-')}: {message}.") from None
    return history.model_copy(update={key: getattr(stated, key) for key in flags})


def expanded(arguments: list[Path]) -> list[Path]:
    """A folder stands for the exports in it, and a pattern is expanded where the shell has not done so."""
    files: list[Path] = []
    for path in arguments:
        if path.is_dir():
            found, passed_over = exports_in(path)
            for folder in passed_over:
                typer.echo(
                    f"Note: the files in {folder} were not read. Name that folder too, to add them.", err=True
                )
        else:
            found = [path] if path.exists() else [Path(one) for one in glob.glob(str(path))]  # noqa: PTH207
        if not found:
            cause = "holds no CSV, workbook or Parquet file" if path.is_dir() else "does not exist"
            raise InputError(f"{path} {cause}. Check the path.")
        files += sorted(found)
    return list({path.resolve(): path for path in files}.values())
