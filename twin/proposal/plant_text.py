"""Writes a proposal as a plant file, with every guess marked."""

import hashlib
from typing import Any

from twin.config.editing import one_line
from twin.proposal.proposed import Proposal, ProposedExchanger, ProposedTag

_SEAL = "# While this file is unedited ({}), hxtwin init may replace it.\n"
_ROLES = dict.fromkeys(
    ("chiller", "condenser", "evaporative-condenser", "air-cooled-condenser", "air-cooler"), "refrigeration"
)
_ECONOMICS = {
    "recovery": "heat_price: 40 EUR/MWh, cleaning_cost: 3000 EUR, cleaning_time: 24 h",
    "refrigeration": "electricity_price: 120 EUR/MWh, cleaning_cost: 3000 EUR",
    "utility": "peak_load: 500 kW, cleaning_cost: 3000 EUR",
}


def plant_text(proposal: Proposal, settings: dict[str, Any]) -> str:
    """Return the plant file's text. `settings` are the flags that it took to read the exports."""
    history = {key: value for key, value in settings.items() if key != "timezone"}
    lines = [
        "# Proposed by hxtwin init. Check each line marked GUESS: a wrong column or unit spoils the results.",
        "version: 1",
        "site:",
        f"  timezone: {settings.get('timezone', 'UTC')}  # GUESS. Write it like Europe/Berlin",
    ]
    if proposal.display_units != "si":
        lines += [f"  units: {proposal.display_units}  # GUESS from the file. People see si, us or kcal"]
    if proposal.ambient_pressure:
        lines += [f"  ambient_pressure: {proposal.ambient_pressure / 1e3:.1f} kPa  # GUESS from a barometer"]
    lines += [f"history: {one_line(history)}"] * bool(history)
    lines += ["", "exchangers:", *(line for one in proposal.exchangers for line in _exchanger_lines(one))]
    used = {(tag.column, *tag.where.values()) for one in proposal.exchangers for tag in one.tags.values()}
    if rest := [one for one in proposal.columns if (one.heading, *one.where.values()) not in used]:
        lines += ["", "# The other columns, and their usual values:"]
        for one in rest:
            where = f" where {one_line(one.where)}" * bool(one.where)
            lines += [f"#   {one_line(one.heading)}{where}: {one.typical:.5g} {_comment(one.unit)}".rstrip()]
    text = "\n".join(lines) + "\n\n"
    return text + _seal(text)


def is_unedited(text: str) -> bool:
    """Tell whether the checksum in a proposed file's last line still fits the lines above it."""
    body, _, last = text.removesuffix("\n").rpartition("\n")
    return f"{last}\n" == _seal(f"{body}\n")


def _seal(text: str) -> str:
    return _SEAL.format(hashlib.sha256(text.encode()).hexdigest()[:8])


def _exchanger_lines(exchanger: ProposedExchanger) -> list[str]:
    role = _ROLES.get(exchanger.kind, "utility" if "steam-heater" in exchanger.kind else "recovery")
    return [
        f"  {one_line(exchanger.name)}:  # taken for the kind {exchanger.kind}",
        *(f"    # {_comment(remark)}" for remark in exchanger.remarks),
        *(f"    {key}: {one_line(value)}  # GUESS" for key, value in exchanger.make_up.items()),
        "    # area: 40 m2  # adds k and Rf; without it you get UA and cleanliness",
        "    # The first week of steady running is taken as clean. If you know a better period, name it:",
        "    # clean: {from: history, start: 2026-01-01, end: 2026-01-08}",
        "    # For a cleaning date, say what the unit is for and put in your own figures:",
        f"    # role: {role}  # recovery saves heat, utility must reach a load, refrigeration costs power",
        f"    # economics: {{{_ECONOMICS[role]}}}",
        "    tags:",
        *(_tag_line(name, tag) for name, tag in exchanger.tags.items()),
        *(
            f"      # {name}: {{column: NAME, unit: {unit}}}  # not found"
            for name, unit in exchanger.missing.items()
        ),
    ]


def _tag_line(name: str, tag: ProposedTag) -> str:
    unit = "; CHECK the unit" * bool(tag.unit and not tag.unit_is_stated)
    return f"      {name}: {one_line(tag.keys)}  # GUESS {_comment(tag.why)}; usually {tag.typical:.5g}{unit}"


def _comment(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)
