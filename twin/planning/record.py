"""What a plan holds, and its form in JSON."""

from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any, Literal

import numpy as np

from twin.config.plant import Site
from twin.planning.basis import BasisName
from twin.planning.verdicts import Verdict


@dataclass
class Plan:
    """One unit's plan, whose fields docs/planning.md explains. None means unknown or not advised."""

    exchanger: str
    made_at: float
    clean_on: date | None = None
    earliest: date | None = None
    latest: date | None = None
    reason: str = "There is no history yet. Let the service run, or replay an export."
    verdict: Verdict = "too_early"
    basis: BasisName | None = None
    days_to_cleaning: float | None = None
    days_earliest: float | None = None
    days_latest: float | None = None
    last_cleaned: date | None = None
    cleanliness: float | None = None
    limit_cleanliness: float | None = None
    limit_reached_on: date | None = None  # of its alarm, where something else decides the date
    currency: str = ""
    cost_per_day: float | None = None  # of a calendar day in service: see `clock.Shares`
    cost_so_far: float | None = None
    cost_of_waiting_month: float | None = None  # what fouling costs in the next 30 days
    cost_of_month_late: float | None = None  # the net cost of cleaning 30 days after the advised date
    cleaning_cost: float | None = None
    cleaning_outlay: float | None = None  # with the heat lost while it is out of service
    payback_days: float | None = None  # of a cleaning on the advised date; without one, of a cleaning now
    saved_per_day: float | None = None  # by the last cleaning, just after it
    saved_so_far: float | None = None
    saved_so_far_kwh: float | None = None
    wasted: Literal["heat", "electricity"] | None = None
    energy_so_far_kwh: float | None = None
    fuel_so_far_kg: float | None = None
    co2_so_far_kg: float | None = None
    law: dict[str, Any] | None = None
    runs: dict[str, Any] | None = None  # of a unit on short cycles
    held: dict[str, Any] | None = None  # of a unit that the record shows to hold an outlet or its duty
    notes: list[str] = field(default_factory=list)
    forecast: dict[str, list[float]] | None = None
    cost_curve: dict[str, list[float]] | None = None

    def to_json(self) -> dict[str, Any]:
        exact = {"made_at": float(self.made_at), "forecast": self.forecast}
        return {name: exact.get(name) or _plain(value) for name, value in vars(self).items()}


def _plain(value: Any) -> Any:
    """Return the value as JSON holds it, with five digits and no NaN."""
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, float):
        return float(f"{value:.5g}") if np.isfinite(value) else None
    if isinstance(value, dict):
        return {name: _plain(inner) for name, inner in value.items()}
    return value


def date_at(time: float, site: Site) -> date:
    return datetime.fromtimestamp(time, site.zone).date()
