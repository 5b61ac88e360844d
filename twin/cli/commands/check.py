"""hxtwin check"""

import textwrap
import time
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from twin.cli.arguments import AsJson, PlantFile
from twin.cli.printing import print_json, print_table
from twin.errors import InputError

if TYPE_CHECKING:
    from twin.config.plant import Exchanger, Site
    from twin.display import Display
    from twin.monitor.capability import Capability

_NAMES_SHOWN = 5


def register(app: typer.Typer) -> None:
    app.command()(check)


def check(
    plant_file: PlantFile,
    live: Annotated[
        bool, typer.Option("--live", help="Also read every tag once and try every output.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Check the plant file, and say what can be known."""
    from twin.config.loader import load_plant
    from twin.display import Display
    from twin.monitor.capability import capability_of
    from twin.monitor.engine import Engine
    from twin.network.knowable import knowable
    from twin.network.monitored import as_monitored, models_of
    from twin.service.links import address_faults
    from twin.service.unused_keys import unused_keys

    found: dict[str, Capability] = {}

    def inspect(name: str, exchanger: "Exchanger", site: "Site") -> None:
        engine, present = Engine(name, exchanger, site), exchanger.as_of(time.time())
        found[name] = capability_of(Engine(name, present, site) if exchanger.changes else engine, present)

    plant = load_plant(plant_file, inspect)
    if faults := [*address_faults(plant), *unused_keys(plant)]:
        raise InputError("\n".join(f"{plant_file}: {fault}" for fault in faults))
    monitored = as_monitored(plant)
    networks = {name: knowable(model.survey) for name, model in models_of(monitored).items()}
    for model in models_of(monitored).values():
        for name, member in model.survey.members.items():
            inspect(name, member.exchanger, plant.site)
    if not as_json:
        _show(found, Display.of(plant))
        for name, known in networks.items():
            typer.echo(f"Network {name}: {plant.networks[name].product_name} is its product")
            _show_lines(known.in_words(), Display.of(plant))
        count = len(plant.exchangers)
        typer.echo(f"{plant_file} is valid: {count} exchanger{'s' * (count != 1)}.")
    findings = []
    if live:
        from twin.service.probe import probe

        findings = probe(plant)
    if as_json:
        exchangers = {name: asdict(capability) for name, capability in found.items()}
        live_findings = [finding._asdict() for finding in findings]
        known_networks = {name: asdict(known) for name, known in networks.items()}
        print_json({"exchangers": exchangers, "networks": known_networks, "live": live_findings})
    elif live:
        typer.echo()
        print_table(
            ("Tried", "Result", "Detail"), [(f.place, "ok" if f.ok else "FAILED", f.text) for f in findings]
        )
    if not all(finding.ok for finding in findings):
        raise typer.Exit(1)


def _show(found: dict[str, "Capability"], show: "Display") -> None:
    alike: dict[str, list[str]] = {}
    for name, capability in found.items():
        alike.setdefault(repr(capability), []).append(name)
    for names in alike.values():
        capability = found[names[0]]
        more = f" and {len(names) - _NAMES_SHOWN} more like them" * (len(names) > _NAMES_SHOWN)
        typer.echo(f"{', '.join(names[:_NAMES_SHOWN])}{more}: {show.text(capability.description)}")
        sections = (
            ("Can tell", capability.can),
            ("Cannot tell", capability.cannot),
            ("How well", capability.accuracy),
            ("Helps most", capability.would_help[:1]),
            ("Also helps", capability.would_help[1:]),
            ("Limits", capability.limits),
            ("Check", capability.cautions),
        )
        _show_lines(sections, show)


def _show_lines(sections: Iterable[tuple[str, Sequence[str]]], show: "Display") -> None:
    for heading, lines in sections:
        for index, line in enumerate(map(show.text, lines)):
            lead = f"  {heading if index == 0 else '':<12} - "
            typer.echo(textwrap.TextWrapper(110, lead, " " * len(lead), break_on_hyphens=False).fill(line))
    typer.echo()
