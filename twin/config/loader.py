"""Loads a plant file, or lists every fault in it with its line and likely cure."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from twin.config.base import Surroundings
from twin.config.document import Document, parse_document, read_text
from twin.config.faults import explain
from twin.config.piping import with_piping
from twin.config.plant import Exchanger, Plant, Site
from twin.config.quantities import currency_code
from twin.config.references import check_references
from twin.config.secrecy import check_run_together, without_secrets
from twin.config.templates import expand_exchangers
from twin.errors import InputError, SettingError

# Builds one exchanger from its keys, to find the faults that only the physics can tell. Raises InputError.
Inspection = Callable[[str, Exchanger, Site], object]

_MOST_FAULTS_SHOWN = 200


def load_plant(path: Path | str, inspect: Inspection | None = None) -> Plant:
    """Read and check a plant file. Raises InputError, whose message lists every fault."""
    return parse_plant(read_text(Path(path)), Path(path), inspect)


def parse_plant(text: str, path: Path, inspect: Inspection | None = None) -> Plant:
    """Check a plant file's text. `path` names it in faults, and its folder is where relative paths start."""
    document = parse_document(text)
    if not isinstance(document.data, dict):
        if not document.faults:
            document.fault((), "this is not a plant file: it has no keys. Write one with: hxtwin init")
        raise InputError(_listing(path, document))
    if "path" in document.data:
        document.fault(("path",), "is not a key here. Did you mean storage: {path: ...}?")
    expand_exchangers(document)
    check_references(document)
    check_run_together(document)
    site = _site_alone(document.data.get("site"))
    context = Surroundings(site.ambient_pressure, site.zone, site.currency or None, path.resolve().parent)

    plant = None
    try:
        plant = Plant.model_validate({**document.data, "path": path}, context=context)
        plant = with_piping(plant, document)
    except ValidationError as error:
        explain(error, document, context)
    if inspect:
        _inspect_each(plant.exchangers if plant else _sound_ones(document, context), site, inspect, document)
    if plant is None or document.faults:
        raise InputError(_listing(path, document))
    site = plant.site.model_copy(update={"currency": currency_code(context.currency or "")})
    return plant.model_copy(update={"site": site})


def _site_alone(written: Any) -> Site:
    """Gauge pressures and dates depend on the site, so it is read first. Its faults are found later."""
    try:
        return Site.model_validate(written or {})
    except ValidationError:
        return Site()


def _sound_ones(document: Document, context: Surroundings) -> dict[str, Exchanger]:
    """Return the exchangers that have no fault so far, so that one run also finds their deeper faults."""
    written = document.data.get("exchangers")
    faulty = {fault.place[:2] for fault in document.faults}
    return {
        name: Exchanger.model_validate(keys, context=context)
        for name, keys in (written.items() if isinstance(written, dict) else ())
        if ("exchangers", name) not in faulty
    }


def _inspect_each(
    exchangers: dict[str, Exchanger], site: Site, inspect: Inspection, document: Document
) -> None:
    faulty = {fault.place[:2] for fault in document.faults}
    for name, exchanger in exchangers.items():
        try:
            if ("exchangers", name) not in faulty:
                inspect(name, exchanger, site)
        except SettingError as error:
            keys = (int(key) if error.keys[0] == "changes" and key.isdigit() else key for key in error.keys)
            document.fault(("exchangers", name, *keys), error.message)
        except InputError as error:
            document.fault(("exchangers", name), str(error))


def _listing(path: Path, document: Document) -> str:
    """Return the faults as text, a line for each, in the order of the file and without secrets."""
    # A fault in a template is said once, not once for each unit that uses it.
    distinct = {(fault.line, fault.place[-1:], fault.message): fault for fault in reversed(document.faults)}
    ordered = sorted(distinct.values(), key=lambda fault: fault.line)
    lines = [
        f"{path}:{line}: {' > '.join(map(str, place))}{': ' if place else ''}{message}"
        f"{'' if message.endswith(('.', '?')) else '.'}"
        for line, place, message in (
            without_secrets(one, document.data) for one in ordered[:_MOST_FAULTS_SHOWN]
        )
    ]
    shown = f", of which the first {len(lines)} are shown" if len(lines) < len(ordered) else ""
    return "\n".join([*lines, f"{path} has {len(ordered)} fault{'s' * (len(ordered) != 1)}{shown}."])
