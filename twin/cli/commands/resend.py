"""hxtwin resend: InfluxDB, filled from the store."""

import math
from typing import Annotated

import typer

from twin.cli.arguments import OneOrAll, PlantFile, check_exchanger, read_moment
from twin.errors import InputError, RunError


def register(app: typer.Typer) -> None:
    app.command()(resend)


def resend(
    plant_file: PlantFile,
    name: OneOrAll = None,
    since: Annotated[str | None, typer.Option(metavar="TIME", help="Default: all of the history.")] = None,
    replace: Annotated[
        bool,
        typer.Option(
            "--replace",
            help="First delete what is there, even what the store cannot make again. "
            "InfluxDB 3 loses whole tables, with any other plant's points.",
        ),
    ] = False,
) -> None:
    """Fill InfluxDB from the store, as after it was added or wiped. The service may be running."""
    from connectors.influxdb.deleting import Deletion
    from twin.config.loader import load_plant
    from twin.network.monitored import as_monitored
    from twin.service.plant_in_use import is_edited
    from twin.service.points import INFLUXDB, MEASUREMENTS, NETWORK_MEASUREMENTS
    from twin.service.requests import ask_for_reload, complete_requests
    from twin.store.lock import is_locked
    from twin.store.store import Store

    plant = as_monitored(load_plant(plant_file))
    check_exchanger(name, plant)
    start = read_moment("--since", since, plant)
    if plant.outputs.influxdb is None:
        raise InputError(f"{plant_file} has no outputs.influxdb, so there is nothing to fill.")
    drops_tables = replace and plant.outputs.influxdb.api == 3
    if drops_tables and (name or since):
        raise InputError(
            "InfluxDB 3 deletes only whole tables. With --replace, leave out the name and --since."
        )
    with Store.open(plant, create=False) as store:
        if is_edited(plant) and (refusal := ask_for_reload(store)):  # InfluxDB may be new to the service
            raise InputError(refusal)
        with store.transaction():
            if drops_tables:
                tables = MEASUREMENTS + NETWORK_MEASUREMENTS * bool(plant.networks)
                store.outbox.put(INFLUXDB, [Deletion(table, {}).as_line() for table in tables])
            for network in plant.networks.values():  # its lines go with its next plan
                store.plans.mark_outdated(*network.units)
            for one in [name] if name else plant.exchangers:
                kind = "refill" if replace and not drops_tables else "resend"
                store.requests.put(one, kind, -math.inf if start is None else start)  # type: ignore[arg-type]
        completion = complete_requests(plant, store)
        completion.raise_problems()
        if is_locked(store.database.path):
            typer.echo("The service is sending it. `hxtwin status` shows what still waits.")
        elif store.outbox.peek(INFLUXDB, 1):
            raise RunError("\n".join(completion.notes))
    for note in completion.notes:
        typer.echo(note)
