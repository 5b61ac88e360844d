"""hxtwin rate"""

import time
from typing import TYPE_CHECKING, Annotated

import typer

from twin.cli.arguments import AsJson, PlantFile, check_exchanger
from twin.cli.printing import print_json, print_table
from twin.errors import InputError

if TYPE_CHECKING:
    from twin.config.plant import Exchanger, Plant
    from twin.display import Display
    from twin.equipment.point import Case, Point


def register(app: typer.Typer) -> None:
    # So that several values may follow one --set.
    app.command(context_settings={"allow_extra_args": True})(rate)


def rate(
    context: typer.Context,
    plant_file: PlantFile,
    name: Annotated[str, typer.Argument(metavar="NAME", help="The exchanger.")],
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="TAG=QUANTITY",
            help="A value with its unit, like cold.t_in=40degC. Also rf=0.2m2*K/kW and setpoint=85degC.",
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Rate one operating point.

    Given the inlets and flows, it predicts the outlets. Given enough for a heat balance, it infers the rest
    and works back to k and the fouling. The plant file's constants apply unless you set them.
    """
    from twin.config.loader import load_plant
    from twin.display import Display
    from twin.equipment.build import build_unit
    from twin.equipment.point import read_case

    plant = load_plant(plant_file, lambda each, keys, site: build_unit(keys, site) if each == name else None)
    check_exchanger(name, plant)
    exchanger = plant.exchangers[name].as_of(time.time())
    case = read_case(exchanger, plant.site, _by_name([*(settings or ()), *context.args]))
    point = _solve(exchanger, plant, case, _learned(plant, name) if case.fits_learned else None)
    if as_json:
        print_json({"exchanger": name, **point.to_json()})
    else:
        _show(name, case, point, Display.of(plant).in_units_of(case.exchanger.tags))


def _by_name(settings: list[str]) -> dict[str, str]:
    values: dict[str, str] = {}
    for setting in settings:
        if "=" not in setting:
            raise InputError(
                f"--set: '{setting}' is not TAG=QUANTITY. "
                f'Put quotes around a value with a space in it: --set "cold.t_in=40 degC"'
            )
        name, _, written = (part.strip() for part in setting.partition("="))
        if values.setdefault(name, written) != written:
            raise InputError(f"--set: {name} is given twice, as {values[name]} and {written}. Keep one.")
    return values


def _learned(plant: "Plant", name: str) -> dict[str, bytes] | None:
    """What the service knows of this unit when clean, if it has ever run."""
    from twin.store.store import Store, store_path

    if not store_path(plant).exists():
        return None
    with Store.open(plant, create=False) as store:
        return store.units.engine_state(name)


def _solve(exchanger: "Exchanger", plant: "Plant", case: "Case", saved: dict[str, bytes] | None) -> "Point":
    """With the monitor's own weighing of two duties, and its band on a measured Rf."""
    import numpy as np

    from twin.equipment.point import solve
    from twin.monitor.measure.instruments import Instruments
    from twin.monitor.measure.reconcile import reconcile
    from twin.monitor.surface.point import CleanUnit

    unit = case.unit
    # What was typed counts as read from an instrument, and not as somebody's estimate.
    tags = {
        name: tag if tag is exchanger.tags.get(name) else tag.model_copy(update={"value": None})
        for name, tag in case.exchanger.tags.items()
    }
    instruments = Instruments(tags, unit)
    with np.errstate(all="ignore"):
        reconciled = reconcile(unit, instruments, case.readings)
        clean = CleanUnit(exchanger, plant.site, unit, saved)
        point = solve(case, clean.ua if clean.reference else None, reconciled.rating.duty)
        if unit.area and "rf_m2k_w" in point.values and reconciled.rating.ua[0] > 0:
            band = clean.band(reconciled, np.array([tags[name].is_constant for name in instruments.rated]))
            point.values["rf_u95_m2k_w"] = float(band[0]) * unit.area
    return point


def _show(name: str, case: "Case", point: "Point", show: "Display") -> None:
    from twin.monitor.columns import STANDARD

    unit = case.unit
    typer.echo(f"{name}: {show.text(unit.description)}")
    typer.echo(f"{point.state}{': ' if point.reason else ''}{show.text(point.reason)}\n")
    rows = []
    for column in (*STANDARD, *point.columns):
        value = point.values.get(column.name)
        if value is not None and column.is_flag:
            rows.append((column.label, "yes" if value else "no"))
        elif value is not None:
            scale = show.scale(column.name, column.unit)
            number = f"{scale.of(value):.2f}" if column.name.endswith("_c") else _four_digits(scale.of(value))
            rows.append((column.label, f"{number} {scale.unit}"))
    print_table(("Result", "Value"), rows)
    if unit.area and "k_w_m2k" in point.values:
        area = show.scales["area"]
        basis = show.text(unit.area_basis)
        typer.echo(f"\nk and Rf refer to {_four_digits(area.of(unit.area))} {area.unit} ({basis}).")
    if point.note:
        typer.echo(show.text(point.note))
    for caution in unit.cautions:
        if caution not in point.note:
            typer.echo(f"Note: {show.text(caution)}", err=True)


def _four_digits(value: float) -> str:
    return f"{value:.0f}" if abs(value) >= 1000 else f"{round(value, 9):.4g}"
