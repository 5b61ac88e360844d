"""hxtwin alarms: list, acknowledge and shelve."""

import time
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from twin.cli.arguments import AsJson, Note, OneOrAll, Person, PlantFile, check_exchanger, read_duration
from twin.cli.printing import iso_time, print_json, print_table
from twin.errors import InputError

if TYPE_CHECKING:
    from twin.config.plant import Plant
    from twin.store.alarms import Alarm
    from twin.store.journal import Entry

_TIMES = ("time", "raised_at", "cleared_at", "acknowledged_at", "shelved_until")


def register(app: typer.Typer) -> None:
    app.command()(alarms)


def alarms(
    plant_file: PlantFile,
    name: OneOrAll = None,
    acknowledge: Annotated[
        list[str] | None,
        typer.Option("--acknowledge", "--ack", metavar="ID", help="Say that it was seen. ID may be 'all'."),
    ] = None,
    shelve: Annotated[list[int] | None, typer.Option(metavar="ID", help="Silence it, with --for.")] = None,
    duration: Annotated[
        str | None, typer.Option("--for", metavar="DURATION", help="How long to shelve, like 8h or 3d.")
    ] = None,
    unshelve: Annotated[list[int] | None, typer.Option(metavar="ID", help="End its shelving now.")] = None,
    person: Person = "",
    note: Note = "",
    journal: Annotated[bool, typer.Option("--journal", help="Show what happened, newest first.")] = False,
    limit: Annotated[int, typer.Option(min=1, max=10**9, help="The most entries of the journal.")] = 50,
    as_json: AsJson = False,
) -> None:
    """List, acknowledge or shelve alarms."""
    from twin.service.plant_in_use import load_or_last_good
    from twin.store.store import Store
    from twin.web.fleet import SiteAt, as_shown

    if bool(shelve) != (duration is not None):
        raise InputError("--shelve and --for go together, since shelving expires: --shelve 3 --for 8h")
    shelf_s = read_duration("--for", duration) if duration is not None else 0.0
    plant, warning = load_or_last_good(plant_file)
    if warning:
        typer.echo(warning, err=as_json)
    check_exchanger(name, plant)
    now = time.time()
    with Store.open(plant, create=False) as store:
        if acknowledge or shelve or unshelve:
            with store.transaction():  # one wrong ID changes nothing
                for number in _numbers(acknowledge or [], store.alarms.read(name)):
                    store.alarms.acknowledge(number, now, person, note)
                for number in shelve or ():
                    store.alarms.shelve(number, now, shelf_s, person, note)
                for number in unshelve or ():
                    store.alarms.unshelve(number, now, person, note)
        if journal:
            _print_journal(store.journal.read(name, limit=limit), plant, as_json)
        else:
            _print_alarms(
                as_shown(SiteAt(plant, store, now), store.alarms.as_raised(name)), plant, now, as_json
            )


def _numbers(written: list[str], listed: "list[Alarm]") -> list[int]:
    if "all" in written:
        return [alarm.id for alarm in listed]
    for word in written:
        if not word.isdecimal():
            raise InputError(
                f"--acknowledge: '{word}' is no alarm's ID. Give a number from the list, or all."
            )
    return list(dict.fromkeys(map(int, written)))


def _print_alarms(listed: "list[Alarm]", plant: "Plant", now: float, as_json: bool) -> None:
    from twin.display import Display
    from twin.service.wording import local_time

    show, zone = Display.of(plant), plant.site.zone

    def row(alarm: "Alarm") -> tuple[object, ...]:
        state = alarm.state(now)
        if alarm.shelved_until and state == "shelved":
            state += f" to {local_time(alarm.shelved_until, zone)[:16]}"
        since = local_time(alarm.raised_at, zone)[:16]
        return (
            alarm.id,
            alarm.priority,
            state,
            since,
            alarm.exchanger or alarm.cause,
            alarm.event,
            show.text(alarm.message, alarm.exchanger),
        )

    if as_json:
        print_json([{**_as_json(alarm), "state": alarm.state(now)} for alarm in listed])
    elif listed:
        print_table(("ID", "Priority", "State", "Since", "Where", "Event", "Message"), map(row, listed))
    else:
        typer.echo("No alarms.")


def _print_journal(entries: "list[Entry]", plant: "Plant", as_json: bool) -> None:
    from twin.display import Display
    from twin.service.wording import local_time

    show, zone = Display.of(plant), plant.site.zone

    def row(entry: "Entry") -> tuple[object, ...]:
        until = f"Until {local_time(entry.details['until'], zone)}." if "until" in entry.details else ""
        message = show.text(entry.message, entry.exchanger)
        text = " ".join(filter(None, [entry.person and f"By {entry.person}.", until, message]))
        return local_time(entry.time, zone), entry.exchanger or entry.cause, entry.event, entry.change, text

    if as_json:
        print_json([_as_json(entry) for entry in entries])
    elif entries:
        print_table(("Time", "Where", "Event", "Change", "Message"), map(row, entries))
    else:
        typer.echo("The journal is empty.")


def _as_json(record: "Alarm | Entry") -> dict[str, object]:
    return {name: iso_time(value) if name in _TIMES else value for name, value in asdict(record).items()}
