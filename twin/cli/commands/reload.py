"""hxtwin reload: the edited plant file, for the running service."""

import typer

from twin.cli.arguments import PlantFile
from twin.errors import InputError, RunError


def register(app: typer.Typer) -> None:
    app.command()(reload)


def reload(plant_file: PlantFile) -> None:
    """Have the running service load the edited plant file, and say how that went."""
    from twin.service.plant_in_use import load_or_last_good
    from twin.service.requests import ask_for_reload
    from twin.store.store import Store, store_path

    plant, warning = load_or_last_good(plant_file)
    refusal = None
    if store_path(plant).exists():
        with Store.open(plant, renaming=False) as store:
            refusal = ask_for_reload(store)
    if refusal or warning:
        raise InputError(refusal or warning)
    if refusal is None:
        raise RunError(
            f"No service is running on {store_path(plant).parent}. Start it with: hxtwin run {plant_file}"
        )
    typer.echo(
        f"The service has loaded {plant_file}. Exchangers: {len(plant.exchangers)}. "
        "The edit counts from now on. To apply it to the past too, run hxtwin rerate."
    )
