"""What the draft gives so far: the duty, the balance, a chart of UA, and what stands in their way."""

import time
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from connectors.errors import BadInputError
from twin.assessment.verdict import Verdict
from twin.display import Display, figure
from twin.errors import InputError, RunError, SettingError
from twin.monitor.engine import Engine
from twin.proposal.balancing import BALANCED
from twin.setup.session import Session
from twin.setup.trial import Trial, of_one_row
from twin.web.charts import Chart, ChartMaker
from twin.web.series import averaged

_FEWEST_STEADY = 0.1  # for each impossible row. Fewer are flukes, and tell nothing of the usual duty
_MOST_REASONS = 3
_POINTS = 750


@dataclass
class Preview:
    trial: Trial | None = None
    missing: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    reasons: list[str] = field(default_factory=list)  # why most rows give no result

    def usual(self, column: str) -> float | None:
        values = self.trial.steady[column] if self.trial else np.empty(0)
        return float(np.nanmedian(values)) if np.isfinite(values).any() else None

    @property
    def is_balanced(self) -> bool:
        return abs(self.usual("balance_error") or 0.0) <= BALANCED

    @property
    def entry(self) -> dict[str, Any]:
        return self.trial.entry if self.trial else {}

    @property
    def verdict(self) -> Verdict | None:
        return Verdict(**self.entry["verdict"]) if self.entry else None

    def rows_between(self, start: float | None, end: float | None) -> int:
        times = self.trial.steady["time"] if self.trial else np.empty(0)
        return int(((times >= (start or -np.inf)) & (times < (end or np.inf))).sum())

    def chart(self, display: Display, with_clean: bool) -> Chart | None:
        if self.trial is None or self.usual("ua_w_k") is None or len(self.trial.steady["time"]) < 2:
            return None
        columns = ("time", "ua_w_k", "ua_clean_w_k") if with_clean else ("time", "ua_w_k")
        table = {name: self.trial.steady[name] for name in columns}
        means = averaged(table, _POINTS)
        if means is not table:  # its last row is a single reading, which would stand out among the means
            table = {name: values[:-1] for name, values in means.items()}
        return ChartMaker(table, display, points=2 * _POINTS).standard()[0]


def preview(session: Session, report: bool = False) -> Preview:
    """Try the draft on the data. The session is not locked during the replay, so answers are still taken."""
    with session.lock:
        plant, name = session.plant, session.name
        history = session.history
        present = {
            tag: node.value
            for tag in session.exchanger.tags
            for node in session.nodes
            if node.feeds(session.get("tags", tag))
        }
    try:
        engine = Engine(name, plant.exchangers[name], plant.site)
        if engine.unit.lacks:
            return Preview(missing=[session.in_words(lack) for lack in engine.unit.lacks])
        if history:
            trial = session.trials.run(plant, name, history, report)
            warnings = [session.in_words(warning) for warning in trial.entry["warnings"]]
            reasons = [session.in_words(reason) for reason in _why_few_rows(trial.entry)]
            rows = trial.entry["rows"]
            if rows["steady"] < _FEWEST_STEADY * rows["invalid"]:
                trial = replace(trial, steady={name: values[:0] for name, values in trial.steady.items()})
            return Preview(trial, problems=warnings, reasons=reasons)
        if present:
            trial, reason = of_one_row(engine, present, time.time())
            is_rated = np.isfinite(trial.steady["ua_w_k"]).any()
            return Preview(trial, reasons=[] if is_rated or not reason else [session.in_words(reason)])
    except (InputError, BadInputError, RunError) as error:
        message = error.message if isinstance(error, SettingError) else str(error)
        return Preview(problems=[session.in_words(message.removeprefix(f"{name}: "))])
    return Preview()


def _why_few_rows(entry: dict[str, Any]) -> list[str]:
    """Return the main reasons if most rows cannot be rated, as with a wrong column, unit or fluid."""
    rows, states = entry["rows"], ("invalid", "no_data")
    if rows["steady"] and sum(rows[state] for state in states) <= rows["steady"] + rows["transient"]:
        return []
    lost = [part for part in entry["left_out"] if part["state"] in states] or entry["left_out"]
    return [f"{part['reason']} ({figure(part['rows'], 0)} rows)" for part in lost[:_MOST_REASONS]]
