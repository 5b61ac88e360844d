"""hxtwin verify: the store, compared with itself and with InfluxDB."""

import math
from typing import Annotated

import typer

from twin.cli.arguments import OneOrAll, PlantFile, check_exchanger, read_moment


def register(app: typer.Typer) -> None:
    app.command()(verify)


def verify(
    plant_file: PlantFile,
    name: OneOrAll = None,
    since: Annotated[str | None, typer.Option(metavar="TIME", help="Default: all of the history.")] = None,
) -> None:
    """Compare the store with itself and with InfluxDB, and say what differs. The service may be running.

    It looks for damage, rates the stored readings afresh, and reads InfluxDB back. It corrects nothing. The
    exit status is 0 only if nothing differs.
    """
    from twin.network.monitored import as_monitored
    from twin.service.plant_in_use import load_or_last_good
    from twin.service.verifying import verification
    from twin.store.store import Store

    plant, warning = load_or_last_good(plant_file)
    if warning:
        typer.echo(warning, err=True)
    plant = as_monitored(plant)
    check_exchanger(name, plant)
    start = read_moment("--since", since, plant)
    with Store.open(plant, create=False, renaming=False) as store:
        names = [name] if name else list(plant.exchangers)
        findings = verification.verify(plant, store, names, -math.inf if start is None else start)
    if compared := [f"{count:,} {things}" for things, count in findings.compared.items() if count]:
        typer.echo(f"Compared: {', '.join(compared)}.")
    for line in (*findings.notes, *findings.differences):
        typer.echo(line)
    if not findings.differences:
        typer.echo("Nothing is damaged, and nothing differs.")
        return
    for cure in findings.cures:
        typer.echo(f"\n{cure}")
    raise typer.Exit(1)
