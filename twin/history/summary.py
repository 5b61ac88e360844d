"""What a replay found, as summary.json holds it."""

import json
import math
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from twin.assessment.assessment import Assessment
from twin.history.workers import Failure
from twin.history.writing import iso_time
from twin.monitor.records import STATES, Event
from twin.network.plan import for_readers
from twin.web.report import UnitReport


@dataclass
class Summary:
    """A replay's outcome: each exchanger's entry, the notes on the files, and what was written."""

    exchangers: dict[str, dict[str, Any]] = field(default_factory=dict)
    networks: dict[str, dict[str, Any]] = field(default_factory=dict)  # their plans
    skipped: dict[str, str] = field(default_factory=dict)
    failed: dict[str, Failure] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)  # on the files
    rows_left_out: dict[str, int] = field(default_factory=dict)
    events: list[Event] = field(default_factory=list)
    written: list[Path] = field(default_factory=list)
    published: list[str] = field(default_factory=list)

    def add(
        self,
        report: UnitReport,
        assessment: Assessment,
        bad_cells: dict[str, dict[str, int]],
        warnings: list[str],
    ) -> None:
        """Add one exchanger's entry."""
        times = [] if report.sample is None else [iso_time(report.sample.time[end]) for end in (0, -1)]
        figures = {"cleanliness": assessment.cleanliness, "cleanliness_u95": assessment.band}
        self.exchangers[report.name] = {
            "rows": {
                state: sum(count for (its_state, _), count in report.rows.items() if its_state == state)
                for state in STATES
            },
            "plan": {key: value for key, value in (assessment.plan or {}).items() if key != "forecast"},
            "verdict": asdict(assessment.verdict),
            **{name: value if math.isfinite(value) else None for name, value in figures.items()},
            **dict(zip(("start", "end"), times, strict=False)),
            "reference": report.reference,
            "standing": [event.event for event in report.standing],
            "left_out": [
                {"state": state, "reason": reason, "rows": count}
                for (state, reason), count in sorted(report.rows.items(), key=lambda item: -item[1])
                if state != "steady"
            ],
            "bad_cells": bad_cells,
            "warnings": warnings,
            "notes": [note for note in report.notes if note not in warnings],
        }

    def write(self, path: Path) -> None:
        content = {
            "exchangers": self.exchangers,
            "networks": {name: for_readers(plan, iso_time) for name, plan in self.networks.items()},
            "skipped": self.skipped,
            "failed": {name: failure.message for name, failure in self.failed.items()},
            "files": {"notes": self.notes, "rows_left_out": self.rows_left_out},
        }
        path.write_text(json.dumps(content, indent=2, allow_nan=False) + "\n", encoding="utf-8")
