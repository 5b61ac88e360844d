"""Tries the draft on the data at hand, by the ordinary replay."""

import shutil
import threading
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from twin.config.plant import Plant
from twin.errors import InputError
from twin.history.historians import Span
from twin.history.replay import Progress, Wishes, replay
from twin.monitor.engine import Engine
from twin.monitor.records import Block
from twin.web.series import Table

_SHOWN = ("duty_w", "balance_error", "ua_w_k", "ua_clean_w_k")


class OutdatedError(BaseException):
    """Ends a replay because a newer draft waits. An Exception would pass for one exchanger's failure."""


@dataclass
class Trial:
    steady: Table  # the rows that describe the surface
    entry: dict[str, Any] = field(default_factory=dict)  # the exchanger's, in summary.json
    report: bytes = b""


class Trials:
    """Runs one replay at a time, gives up one whose draft is outdated, and remembers the last result."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._running = threading.Lock()
        self._wanted: object = None
        self._last: tuple[object, Trial] | None = None

    def run(self, plant: Plant, name: str, history: list[Path] | Span, report: bool) -> Trial:
        """Replay one exchanger or, for a `report`, every exchanger that the files hold."""
        plant = plant if report else narrowed(plant, name)
        changed = [path.stat().st_mtime_ns for path in history] if isinstance(history, list) else []
        self._wanted = key = (plant, name, report, history, changed)

        def go_on(*_: object) -> None:
            if self._wanted is not key and self._wanted != key:
                raise OutdatedError

        with self._running:
            if self._last is None or self._last[0] != key:
                go_on()
                try:
                    self._last = key, self._replay(plant, name, history, report, go_on)
                finally:
                    shutil.rmtree(self._folder, ignore_errors=True)
            return self._last[1]

    def _replay(
        self, plant: Plant, name: str, history: list[Path] | Span, report: bool, go_on: Progress
    ) -> Trial:
        summary = replay(plant, history, self._folder, Wishes("parquet", report, processes=1), go_on)
        if name not in summary.exchangers:
            raise InputError(summary.skipped.get(name) or summary.failed[name].message)
        rows = pq.read_table(
            self._folder / "results.parquet",
            columns=["time", *_SHOWN],
            filters=(pc.field("exchanger") == name) & (pc.field("state") == "steady"),
        )
        steady = {column: rows[column].to_numpy() for column in _SHOWN}
        steady["time"] = rows["time"].cast(pa.int64()).to_numpy() / 1e3
        page = (self._folder / "report.html").read_bytes() if report else b""
        return Trial(steady, summary.exchangers[name], page)


def narrowed(plant: Plant, name: str) -> Plant:
    """Return the plant with only this exchanger, unless a network makes it depend on others."""
    return (
        plant if plant.networks else plant.model_copy(update={"exchangers": {name: plant.exchangers[name]}})
    )


def of_one_row(engine: Engine, values: dict[str, float], now: float) -> tuple[Trial, str]:
    """Rate a server's present values. Returns the result, and the reason if they cannot be rated."""
    block = Block(np.array([now]), {tag: np.array([value]) for tag, value in values.items()})
    results = engine.process(block).results
    table = {"time": results.time} | {name: results.values.get(name, np.array([np.nan])) for name in _SHOWN}
    return Trial(table), results.labels["reason"].strings()[0]
