"""Takes a sample of every column of numbers in some exports."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from connectors.files.aligning import Aligner
from connectors.files.devices import SeveralDevicesError
from connectors.files.findings import Findings
from connectors.files.loading import load
from connectors.files.options import Selection
from connectors.files.spool import Spool
from connectors.numbers import Conversion
from twin.arrays import HOUR
from twin.config.history import History
from twin.config.stated_units import between, parsed
from twin.config.tags import USUAL_SENTINELS
from twin.errors import InputError
from twin.history.matching import options_of
from twin.proposal.columns import Column

_MOST_COLUMNS = 2000
_MOST_ROWS = 2000


def survey(files: Sequence[Path], history: History) -> tuple[list[Column], list[str]]:
    """Return the files' columns of numbers, and the notes on reading them."""
    options = replace(options_of(history, "UTC"), conversion=_FirstUnits().conversion)
    with TemporaryDirectory() as scratch:
        try:
            spool, findings = load(files, None, options, Path(scratch))
            asked = {name: Selection(name) for name in findings.present}
        except SeveralDevicesError as several:
            each = [
                Selection(name, ((several.heading, one),)) for one in several.values for name in several.names
            ]
            asked = {one.name: one for one in each}
            spool, findings = load(files, asked, replace(options, selections=asked), Path(scratch))
        stored = spool.names
        found = {name: one for name, one in asked.items() if name in stored}
        devices: dict[object, dict[str, Selection]] = {}
        for name, one in list(found.items())[:_MOST_COLUMNS]:
            devices.setdefault(one.where, {})[name] = one
        columns = [one for own in devices.values() for one in _sampled(spool, findings, own)]
    if not columns:
        raise InputError(
            f"{files[0]} has no column of numbers under a heading. Export the readings with their times."
        )
    notes = [f"Only the first {_MOST_COLUMNS} columns were looked at."] * (len(found) > _MOST_COLUMNS)
    return columns, [*findings.notes, *notes]


def _sampled(spool: Spool, findings: Findings, columns: dict[str, Selection]) -> list[Column]:
    sample, stride, step = np.empty((len(columns) + 1, 0)), 1, HOUR
    for rows in Aligner(spool, list(columns)).rows():
        while sample.shape[1] + len(rows.time) // stride > _MOST_ROWS:
            sample, stride = sample[:, ::2], stride * 2
        part = [rows.time[::stride], *(rows.values[name][::stride] for name in columns)]
        sample = np.hstack([sample, part])
        step = float(np.median(np.diff(rows.time))) if len(rows.time) > 1 else step
    time, readings = sample[0], sample[1:]
    readings[np.isin(readings, USUAL_SENTINELS) | (np.abs(readings) > 1e15)] = np.nan
    return [
        Column(
            one.column,
            values,
            next(iter(findings.units[name]), ""),
            time,
            step,
            dict(one.where),
            findings.descriptions.get(one.column, ""),
        )
        for (name, one), values in zip(columns.items(), readings, strict=True)
        if np.isfinite(values).any()
    ]


class _FirstUnits:
    """Where cells give their own units, a column is read in the first that it has."""

    def __init__(self) -> None:
        self._first: dict[str, str] = {}

    def conversion(self, name: str, unit: str) -> Conversion | None:
        first = self._first.setdefault(name, unit)
        for kind in ("temperature", "pressure", "flow", "power", "energy", "volume") if unit != first else ():
            if (theirs := parsed(unit, kind)) and (ours := parsed(first, kind)):
                return between(theirs, ours)
        return None
