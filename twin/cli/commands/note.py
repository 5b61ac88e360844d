"""hxtwin note: put a note on an exchanger's history."""

import time
from typing import Annotated

import typer

from twin.cli.arguments import Person, PlantFile, check_exchanger, read_moment
from twin.cli.printing import print_table
from twin.errors import InputError, SettingError


def register(app: typer.Typer) -> None:
    app.command()(note)


def note(
    plant_file: PlantFile,
    name: Annotated[str, typer.Argument(metavar="NAME", help="The exchanger.")],
    text: Annotated[str | None, typer.Argument(metavar="[TEXT]", help="Such as 'new crude'.")] = None,
    at: Annotated[
        str | None, typer.Option(metavar="TIME", help="When, like '2026-01-31 14:30'. Default: now.")
    ] = None,
    person: Person = "",
    undo: Annotated[bool, typer.Option("--undo", help="Take back the latest one, or the one --at.")] = False,
    only_list: Annotated[bool, typer.Option("--list", help="Write nothing; show its notes.")] = False,
) -> None:
    """Put a note on an exchanger's charts and reports, or take it back. The service may be running or not."""
    from twin.network.monitored import as_monitored
    from twin.service.plant_in_use import load_or_last_good
    from twin.service.wording import local_time
    from twin.store.notes import add_note, read_notes, undo_note
    from twin.store.store import Store

    if only_list and (text is not None or at or person or undo):
        raise InputError("--list writes nothing. Leave it out to write a note.")
    if undo and text is not None:
        raise InputError("--undo takes no text. It takes back the latest note, or the one --at.")
    if text is None and not (undo or only_list):
        raise InputError(
            f'Give the note\'s text, as in: hxtwin note {plant_file} "{name}" "meter calibrated"'
        )
    plant, warning = load_or_last_good(plant_file)
    if warning:
        typer.echo(warning, err=True)
    check_exchanger(name, as_monitored(plant))
    zone, now, when = plant.site.zone, time.time(), read_moment("--at", at, plant)
    with Store.open(plant, create=text is not None) as store:
        if undo:
            gone = undo_note(store, name, now, person, when)
            typer.echo(f"Undone: the note on {name} at {local_time(gone.time, zone)} ({zone.key}).")
        elif text is not None:
            try:
                written = add_note(store, name, text, now if when is None else when, now, person)
            except SettingError as error:
                raise InputError(
                    f"{'--at' if error.keys == ('time',) else 'TEXT'}: {error.message}"
                ) from None
            typer.echo(f"Noted on {name} at {local_time(written.time, zone)} ({zone.key}).")
        notes = read_notes(store, name)
    if notes:
        print_table(
            ("When", "By", "Note"), ((local_time(n.time, zone)[:16], n.person, n.text) for n in notes)
        )
    else:
        typer.echo(f"{name} has no notes.")
