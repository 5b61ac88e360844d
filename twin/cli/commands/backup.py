"""hxtwin backup: a copy of the store."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from twin.cli.arguments import PlantFile
from twin.errors import InputError


def register(app: typer.Typer) -> None:
    app.command()(backup)


def backup(
    plant_file: PlantFile,
    target: Annotated[
        Path,
        typer.Argument(metavar="TARGET", help="A new file, or a folder for one with the date in its name."),
    ],
) -> None:
    """Copy the store into one checked file. The service may be running."""
    from twin.service.plant_in_use import load_or_last_good
    from twin.store.store import Store

    plant, warning = load_or_last_good(plant_file)
    if warning:
        typer.echo(warning, err=True)
    if target.is_dir() or not target.suffix:
        target /= f"hxtwin-{datetime.now(plant.site.zone):%Y%m%d-%H%M%S}.sqlite"
    if target.exists():
        raise InputError(f"{target} exists, and is left as it is. Give a new name, or a folder.")
    with Store.open(plant, create=False, renaming=False) as store:
        target.parent.mkdir(parents=True, exist_ok=True)
        store.back_up(target)
    typer.echo(f"Wrote {target} ({target.stat().st_size / 1e6:.1f} MB).")
