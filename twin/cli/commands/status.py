"""hxtwin status: how the service, its links and its exchangers stand."""

import time
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import typer

from twin.cli.arguments import AsJson, OneOrAll, PlantFile, check_exchanger
from twin.cli.printing import iso_time, print_json, print_table

if TYPE_CHECKING:
    from twin.config.plant import Plant
    from twin.display import Display
    from twin.store.status import ServiceReport
    from twin.store.store import Store
    from twin.web.fleet import Standing

_MOST_LISTED = 30


def register(app: typer.Typer) -> None:
    app.command()(status)


def status(plant_file: PlantFile, name: OneOrAll = None, as_json: AsJson = False) -> None:
    """Show the service, its links, and each exchanger's verdict."""
    from twin.display import Display
    from twin.network.monitored import as_monitored
    from twin.service.plant_in_use import load_or_last_good
    from twin.store.lock import is_locked
    from twin.store.store import Store, store_path
    from twin.web.fleet import SiteAt, standing_of, standings

    plant, warning = load_or_last_good(plant_file)
    if warning:
        typer.echo(warning, err=as_json)
    plant = as_monitored(plant)
    check_exchanger(name, plant)
    if not store_path(plant).exists():
        if as_json:
            print_json({"service": "never_run", "links": [], "exchangers": {}})
        else:
            typer.echo(f"The service is not running, and never has. Start it with: hxtwin run {plant_file}")
        return
    now = time.time()
    with Store.open(plant) as store:
        report = store.progress.service()
        condition = _condition(report, is_locked(store_path(plant)), now)
        site = SiteAt(plant, store, now)
        units = [standing_of(site, name)] if name else standings(site)
        if as_json:
            by_name = {unit.name: unit for unit in units}
            in_order = [by_name[one] for one in plant.exchangers if one in by_name]
            print_json(
                _as_json(condition, report, store, in_order) | ({"notice": warning} if warning else {})
            )
            return
        _print_service(plant, condition, report, store, now, bool(warning))
        _print_exchangers(units, now, Display.of(plant))


def _condition(report: "ServiceReport | None", locked: bool, now: float) -> str:
    if report is None:
        return "never_run"
    if report.stopped:
        return "stopped"
    if not locked:
        return "died"
    return "running" if report.is_running(now) else "stalled"


def _as_json(
    condition: str, report: "ServiceReport | None", store: "Store", units: "list[Standing]"
) -> dict[str, Any]:
    found: dict[str, Any] = {"service": condition, "links": []}
    if report:
        found |= {name: getattr(report, name) for name in ("version", "page", "lag_s", "results", "notice")}
        found |= {name: iso_time(getattr(report, name)) for name in ("started_at", "heartbeat")}
        found |= {"outbox_rows": report.outbox_rows, "dropped": report.dropped}
    if report and condition == "running":
        found["links"] = [{**asdict(link), "since": iso_time(link.since)} for link in report.links]
    found["alarms"] = sum(alarm.active for alarm in store.alarms.read())
    found["store_bytes"] = store.database.size_bytes()
    found["exchangers"] = {unit.name: None if unit.age is None else _unit_as_json(unit) for unit in units}
    return found


def _unit_as_json(unit: "Standing") -> dict[str, Any]:
    row = unit.latest
    return {
        "time": iso_time(row.time),
        "verdict": asdict(unit.verdict),
        **{key: getattr(row, key) for key in ("state", "reason", "note", "reference", "tag_health")},
        **{column: float(f"{value:.7g}") for column, value in row.values.items()},
    }


def _print_service(
    plant: "Plant",
    condition: str,
    report: "ServiceReport | None",
    store: "Store",
    now: float,
    is_warned: bool,
) -> None:
    from twin.service.wording import local_time, span

    if report is None:
        typer.echo("The service is not running, and never has.")
    else:
        last = local_time(report.heartbeat, plant.site.zone)
        sentences = {
            "running": f"has been running for {span(now - report.started_at)}. The page is at {report.page}",
            "stopped": f"is not running. It was stopped at {last}.",
            "died": f"is not running. It ended without warning at about {last}; see its log.",
            "stalled": f"has stored nothing since {last}. Check the free disk space and its log.",
        }
        typer.echo(f"The service {sentences[condition]}")
        if report.notice and condition == "running" and not is_warned:
            typer.echo(report.notice)
    tallies = store.outbox.tallies().values()
    typer.echo(
        f"Standing alarms: {sum(alarm.active for alarm in store.alarms.read())}. "
        f"Outbox: {sum(t.waiting for t in tallies)} waiting, {sum(t.rejected for t in tallies)} rejected, "
        f"{sum(t.dropped for t in tallies)} dropped. "
        f"Store: {store.database.size_bytes() / 1e6:.1f} MB in {store.database.path.parent}"
    )
    for when, output, _, why in store.outbox.set_aside(1):
        typer.echo(f"Last rejected by {output} at {local_time(when, plant.site.zone)}: {why[:300]}")
    if report and report.links and condition == "running":
        typer.echo()
        print_table(
            ("Link", "Role", "State", "For", "Detail"),
            (
                (
                    link.name,
                    link.role,
                    "up" if link.up else "DOWN",
                    span(now - link.since),
                    _detail(link.detail, link.counts),
                )
                for link in report.links
            ),
        )


def _detail(detail: str, counts: dict[str, int]) -> str:
    counted = ", ".join(f"{count} {kind.replace('_', ' ')}" for kind, count in counts.items() if count)
    return f"{detail} ({counted})" if counted else detail


def _print_exchangers(units: "list[Standing]", now: float, show: "Display") -> None:
    """Print one row a unit, worst first, with the verdict that its page has."""
    duty_unit, k_unit = show.scale("duty_w").unit, show.scale("k_w_m2k").unit
    typer.echo()
    print_table(
        (
            "Exchanger",
            "Verdict",
            "Cleanliness",
            "State",
            "Age",
            f"Duty {duty_unit}",
            f"k {k_unit}",
            "Remarks",
        ),
        (_cells(unit, now, show.about(unit.name)) for unit in units[:_MOST_LISTED]),
    )
    if len(units) > _MOST_LISTED:
        typer.echo(f"And {len(units) - _MOST_LISTED} more. Name one, or use --json or the page.")


def _cells(unit: "Standing", now: float, show: "Display") -> list[str]:
    from twin.service.wording import span

    row = unit.latest
    if unit.age is None:
        return [unit.name, unit.verdict.label, "", "", "", "", "", "no results yet"]
    by_fault: dict[str, list[str]] = {}
    for tag, fault in row.tag_health.items():
        if fault and fault != row.reason:
            by_fault.setdefault(fault, []).append(tag)
    faults = [f"{', '.join(tags)}: {fault}" for fault, tags in by_fault.items()]
    remarks = show.text("; ".join(filter(None, [row.reason, row.note, *faults])))
    return [
        unit.name,
        unit.verdict.label,
        show.quantity("cleanliness", unit.cleanliness, unit.assessment.band),
        row.state,
        span(unit.age) if row.time < now + 60 else f"{span(row.time - now)} AHEAD",
        *(show.number(column, row.values.get(column)) for column in ("duty_w", "k_w_m2k")),
        show.text(unit.verdict.sentence) + (f" Latest result: {remarks.rstrip('.')}." if remarks else ""),
    ]
