"""hxtwin plan: when to clean each exchanger, and what its fouling costs."""

import json
import time
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from twin.errors import InputError

if TYPE_CHECKING:
    from twin.config.plant import Plant
    from twin.planning.schedule import Slot
    from twin.store.store import Store

_DAY_S = 86400.0
_LOOKS_BACK_S = 3 * 366 * _DAY_S


def register(app: typer.Typer) -> None:
    app.command()(plan)


def plan(
    plant_file: Annotated[Path, typer.Argument(metavar="PLANT", help="The plant file.")],
    names: Annotated[
        list[str] | None, typer.Argument(metavar="[NAME]...", help="Show only these exchangers.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, with the forecast curves.")] = False,
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write it for a spreadsheet.")] = None,
    sheet: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="As --csv, with headings in words and the site's units."),
    ] = None,
    ical: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write it for a calendar.")] = None,
    as_of: Annotated[
        str | None, typer.Option(metavar="DATE", help="Plan as on that day, from the history up to it.")
    ] = None,
) -> None:
    """Say when to clean each exchanger, and what its fouling costs.

    It plans afresh from the stored history and the plant file as it is now, so a changed price shows at
    once. The service need not be running.
    """
    from twin.assessment.present import present_plan
    from twin.cli.network_text import network_text
    from twin.cli.plan_text import show_plan
    from twin.config.base import suggest
    from twin.config.loader import load_plant
    from twin.config.quantities import parse_moment
    from twin.display import Display
    from twin.equipment.build import build_unit
    from twin.network.monitored import as_monitored, models_of
    from twin.network.plan import for_readers
    from twin.planning import export
    from twin.service.networks.plans import make_network_plan
    from twin.store.bookings import bookings_changed_at
    from twin.store.store import Store
    from twin.web.fleet import SiteAt
    from twin.web.schedule import site_schedule
    from twin.web.sheets import plan_sheet

    plant = load_plant(plant_file, inspect=lambda _, exchanger, site: build_unit(exchanger, site))
    plant = as_monitored(plant)
    for name in names or ():
        if name not in plant.exchangers:
            raise InputError(f"{plant_file} has no exchanger '{name}'. {suggest(name, plant.exchangers)}")
    for flag, path in (("--csv", csv), ("--sheet", sheet), ("--ical", ical)):
        if path and path.resolve() == plant_file.resolve():
            raise InputError(f"{flag} would overwrite the plant file. Name another file.")
    try:
        moment = None if as_of is None else parse_moment(as_of, plant.site.zone)
    except ValueError as error:
        raise InputError(f"--as-of: {error}.") from None

    # The units that are not shown still take up the shutdowns and the crews.
    shares_a_diary = plant.planning.shutdowns or plant.planning.simultaneous
    needed = names if names and not shares_a_diary else list(plant.exchangers)
    with Store.open(plant, create=False) as store:
        now, networks = _present(plant, store) if moment is None else moment, {}
        plans: dict[str, dict[str, Any]] = {}
        for network, model in models_of(plant).items():
            if model.survey.members.keys() & needed:
                networks[network], own = make_network_plan(plant, store, model, now)
                plans |= own
        plans |= _plans(plant, store, [name for name in needed if name not in plans], now)
        if moment is None:
            for name, latest in store.units.latest().items():
                if name in plans:
                    plans[name] = present_plan(plans[name], latest.trend)
            schedule = site_schedule(SiteAt(plant, store, time.time()), plans=plans)
        else:  # today's verdicts and bookings say nothing of that day
            schedule = _schedule_as_of(plant, plans)
        booked_at = bookings_changed_at(store)
    shown = [(slot, plan) for slot, plan in schedule if not names or slot.exchanger in names]
    entries = export.entries_of(
        {slot.exchanger: plan for slot, plan in shown}, [slot for slot, _ in shown], plant.site
    )

    if sheet:
        sheet.write_bytes(plan_sheet(shown, Display.of(plant)))
    if csv:
        # Excel reads UTF-8 only after a byte order mark.
        csv.write_text(export.to_csv(entries), encoding="utf-8-sig", newline="")
    if ical:
        ical.write_bytes(export.to_icalendar(entries, plant.site, Display.of(plant), booked_at))
    if as_json:
        listed = {entry["exchanger"]: entry for entry in entries}
        joint = {name: for_readers(one, _iso) for name, one in networks.items()}
        typer.echo(json.dumps({"exchangers": listed, **({"networks": joint} if joint else {})}))
    else:
        show_plan(entries, Display.of(plant))
        for one in networks.values():
            typer.echo(f"\n{network_text(one, Display.of(plant))}")
    for path in filter(None, (csv, sheet, ical)):
        typer.echo(f"Wrote {path}", err=True)


def _schedule_as_of(plant: "Plant", plans: dict[str, dict[str, Any]]) -> "list[tuple[Slot, dict[str, Any]]]":
    from twin.assessment.dating import day_if_old
    from twin.planning.schedule import fit_site

    zone, now = plant.site.zone, time.time()
    dated = {name: plan | {"as_of": day_if_old(plan["made_at"], now, zone)} for name, plan in plans.items()}
    durations = {name: plant.exchangers[name].economics.cleaning_time for name in plans}
    return [(slot, dated[slot.exchanger]) for slot in fit_site(dated, durations, plant.planning, zone)]


def _iso(time: float) -> str:
    return datetime.fromtimestamp(time, UTC).isoformat().replace("+00:00", "Z")


def _present(plant: "Plant", store: "Store") -> float:
    """The time of the stored plans; or the end of a history from the future, such as the demo's."""
    from twin.service.plans import planning_time

    now, ahead = time.time(), store.history_end()
    end = ahead if ahead and ahead - now >= _DAY_S else planning_time(store, now)
    if end == now:
        return now
    day = datetime.fromtimestamp(end, plant.site.zone).date()
    typer.echo(
        f"The history ends on {day}, so this is the plan as of then. --as-of sets another day.", err=True
    )
    return end


def _plans(plant: "Plant", store: "Store", names: list[str], now: float) -> dict[str, dict[str, Any]]:
    from contextlib import closing

    from twin.cli.progress import ProgressLine
    from twin.equipment.build import build_unit
    from twin.planning.plan import make_plan

    plans = {}
    with closing(ProgressLine()) as progress:
        for done, name in enumerate(names):
            progress("Planning", done / len(names))
            exchanger = plant.exchangers[name]
            unit = build_unit(exchanger, plant.site)
            hours, cleanings = (
                store.hours_in_hindsight(name, now - _LOOKS_BACK_S, now),
                store.cleanings.times(name),
            )
            plans[name] = make_plan(name, exchanger, plant.site, unit, hours, cleanings, now).to_json()
    return plans
