"""hxtwin rerate: the stored readings, rated again."""

import math
import time
from typing import TYPE_CHECKING, Annotated

import typer

from twin.cli.arguments import OneOrAll, Person, PlantFile, check_exchanger, read_moment
from twin.errors import InputError

if TYPE_CHECKING:
    from twin.config.plant import Plant
    from twin.store.store import Store

Tags = list[str] | None


def register(app: typer.Typer) -> None:
    app.command()(rerate)


def rerate(
    plant_file: PlantFile,
    name: OneOrAll = None,
    since: Annotated[
        str | None, typer.Option(metavar="TIME", help="Leave the results before this as they are.")
    ] = None,
    corrected: Annotated[Tags, typer.Option(metavar="TAG", help="Its old unit was always wrong.")] = None,
    replaced: Annotated[
        Tags,
        typer.Option(metavar="TAG", help="Its new unit came with a new instrument, at --since if given."),
    ] = None,
    drop_future: Annotated[
        bool,
        typer.Option("--drop-future", help="First take out all that a clock which ran ahead has dated."),
    ] = False,
    person: Person = "",
) -> None:
    """Rate the stored readings again under the plant file as it is now. The service may be running."""
    from twin.network.monitored import as_monitored, model_with
    from twin.service.corrections.unit_changes import note_answer
    from twin.service.networks.records import record_of, with_records
    from twin.service.plant_in_use import is_edited, load_for_service
    from twin.service.requests import ask_for_reload, complete_requests, mend_unless_served
    from twin.store.store import Store

    plant = as_monitored(load_for_service(plant_file))
    records = with_records(plant)
    check_exchanger(name, plant)
    names, start, now = (
        [name] if name else list(plant.exchangers),
        read_moment("--since", since, plant),
        time.time(),
    )
    if (corrected or replaced) and len(names) > 1:
        raise InputError("--corrected and --replaced are about one exchanger. Give its name.")
    if both := set(corrected or ()) & set(replaced or ()):
        raise InputError(f"{min(both)} cannot be both corrected and replaced. Choose one.")
    if start is not None and start > now:
        raise InputError("--since is in the future. Check the year.")
    with Store.open(plant, create=False) as store:
        for note in mend_unless_served(store):
            typer.echo(note)
        if drop_future:
            _drop_future(store, now)
        if is_edited(plant) and (refusal := ask_for_reload(store)):
            raise InputError(refusal)
        with store.transaction():
            for tag in corrected or ():
                note_answer(records, store, record_of(plant, names[0]), tag, "corrected", None)
            for tag in replaced or ():
                note_answer(records, store, record_of(plant, names[0]), tag, "replaced", start)
        if questions := [
            question for one in names if (question := _question(records, store, record_of(plant, one)))
        ]:
            raise InputError("\n".join([*questions, "Nothing was rated again."]))
        with store.transaction():
            for network in {model.layout.name for one in names if (model := model_with(plant, one))}:
                store.requests.put(
                    network, "rerate", -math.inf if start is None else start
                )  # before its units
            for one in names:
                store.requests.put(one, "rerate", -math.inf if start is None else start)
                message = f"Since {since}." if since else ""
                store.journal.note_action(one, "readings", "rerated", now, person, message)
        completion = complete_requests(plant, store)
        for note in completion.notes:
            typer.echo(note)
        completion.raise_problems()
        rated = sum(store.readings.span(one) is not None for one in names)
    typer.echo(
        f"Rated again: {rated} of {len(names)} exchangers."
        + " The rest have no stored readings." * (rated < len(names))
    )


def _drop_future(store: "Store", now: float) -> None:
    from twin.service.wording import some_of
    from twin.store.future import take_back_future
    from twin.store.lock import sole_writer

    with sole_writer(store.database.path, "Stop the service first.", wait_s=1.0):
        names = take_back_future(store, now, insist=True)
    typer.echo(
        f"Taken out: what was dated ahead, of {some_of(names)}." if names else "Nothing was taken out."
    )


def _question(plant: "Plant", store: "Store", name: str) -> str:
    from twin.service.corrections.unit_changes import interpret, to_the_end
    from twin.service.networks.records import unit_of

    basis = store.states.basis(name)
    question = basis and to_the_end(interpret(plant, store, name, basis, assume=True)).basis.question
    return f"{unit_of(name)}: {question}" if question else ""
