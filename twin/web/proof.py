"""The one-page proof of a cleaning, to hand to a manager: before, after, saving and payback."""

from dataclasses import dataclass
from importlib.metadata import version
from typing import Any, NamedTuple

from twin.arrays import DAY
from twin.assessment.present import holds_its_duty
from twin.display import Display, known
from twin.planning.advice import energy_in_words
from twin.planning.basis import role_of
from twin.planning.plan import make_plan
from twin.planning.verdicts import in_words
from twin.store.bookings import booking_fulfilled_by
from twin.store.cleanings import SAME_CLEANING_S, Cleaning
from twin.store.notes import read_notes
from twin.web.charts import ChartMaker, marks_of
from twin.web.drawing import Drawing
from twin.web.rendering import render, styles_of
from twin.web.report import REPORT_POLICY
from twin.web.visit import Visit

_LOOKS_BACK_S = 3 * 366 * DAY  # as far as the daily plan does
_ON_TIME_S = 14 * DAY  # a cleaning this much before its advised date pays back about as forecast
_CHART_S = 90 * DAY  # on each side of the cleaning


class Payback(NamedTuple):
    days: float
    basis: str


@dataclass
class Proof:
    """What one cleaning did. None means not known."""

    cleaning: Cleaning
    outlay: float | None  # its cost, with the heat lost while the unit was out of service
    since: dict[str, Any]  # the plan whose `saved_*` figures are those of this cleaning
    until: float  # the saving is counted up to this time
    forecast_payback_days: float | None  # by the plan of the day before
    serves_a_demand: bool  # a controller makes up for its fouling, so cleaning gains capacity and no heat

    @property
    def has_paid_back(self) -> bool:
        """Whether the least saving covers the cost. If it does not, the true saving still may."""
        return self.outlay is not None and (self.since.get("saved_so_far") or -1.0) >= self.outlay

    @property
    def payback(self) -> Payback | None:
        """What the readings prove; else what was forecast; else what the first days' saving would give."""
        saved, at_first = self.since.get("saved_so_far"), self.since.get("saved_per_day")
        if self.outlay is None or not (saved and at_first):
            return None
        elapsed = (self.until - self.cleaning.time) / DAY
        if self.has_paid_back:  # the daily saving shrinks as it fouls again, so its mean gives an upper bound
            return Payback(self.outlay / saved * elapsed, "or less, as measured")
        if self.forecast_payback_days is not None:
            return Payback(self.forecast_payback_days, "as forecast before it")
        days = self.outlay / at_first
        return Payback(days, "at the first days' rate") if days > elapsed else None

    def conclusion(self, show: Display) -> str:
        """Say what it was worth, or why that cannot be told."""
        if not (known(self.cleaning.cleanliness_before) and known(self.cleaning.cleanliness_after)):
            return "Its effect is not measured yet. That needs steady running both before and after it."
        before, after = (
            show.quantity("cleanliness", each)
            for each in (self.cleaning.cleanliness_before, self.cleaning.cleanliness_after)
        )
        if self.cleaning.cleanliness_after <= self.cleaning.cleanliness_before or before == after:
            return f"It recovered nothing that can be measured: {before} of clean before, and {after} after."
        return f"It took the unit from {before} to {after} of clean. {self._worth(show)}"

    def _worth(self, show: Display) -> str:
        saved, kwh = self.since.get("saved_so_far"), self.since.get("saved_so_far_kwh")
        if self.serves_a_demand:
            return "Its control makes up for fouling, so the gain is spare capacity and not energy."
        if kwh is None:
            return "No saving can be shown yet. That needs some days of running, and a gain beyond the band."
        if saved is None:
            energy = energy_in_words(kwh, self.since, show)
            return f"It has saved at least {energy}. Set a price to see that in money."
        words = f"It has saved at least {show.money(saved)}"
        if self.outlay is None:
            return f"{words}. Set the cost of a cleaning to see its payback."
        if self.has_paid_back and self.payback:
            return f"{words}, and paid for itself within {in_words(self.payback.days * DAY)}."
        return f"{words} so far, against a cost of {show.money(self.outlay)}."


def proof_of(visit: Visit, name: str, cleaning: Cleaning) -> Proof:
    """Take the money from the planner, as it stood just before this cleaning and just before the next."""
    store, exchanger, unit = visit.store, visit.exchanger(name), visit.model(name).unit
    times = store.cleanings.times(name)
    following = next((time for time in times if time > cleaning.time), None)
    latest = store.units.latest(name).get(name)
    until = following - SAME_CLEANING_S if following else min(visit.now, latest.time if latest else visit.now)
    hours = store.hours_in_hindsight(name, cleaning.time - _LOOKS_BACK_S, until)

    def plan_at(time: float) -> dict[str, Any]:
        return make_plan(name, exchanger, visit.plant.site, unit, hours, times, time).to_json()

    since = None if following else store.plans.summaries(name).get(name)
    # The stored plan is the one that every other page shows. A network's also allows for the other units.
    if since and since["made_at"] > cleaning.time and name not in store.plans.outdated():
        until = min(until, since["made_at"])
    else:
        since = plan_at(until)
    before = plan_at(cleaning.time - 1)
    outlay = before["cleaning_outlay"] or exchanger.economics.cleaning_cost
    # A plan's payback is that of a cleaning on its advised date.
    forecast = before["payback_days"] if (before["days_to_cleaning"] or 0.0) * DAY < _ON_TIME_S else None
    return Proof(
        cleaning,
        outlay,
        since,
        max(until, cleaning.time),
        forecast,
        role_of(exchanger) == "utility" or holds_its_duty(before),
    )


def render_proof(visit: Visit, name: str, cleaning: Cleaning) -> str:
    """Return one self-contained HTML file that prints on one page."""
    store, derived = visit.store, visit.derived(name)
    show, proof = derived.display, proof_of(visit, name, cleaning)
    start, end = cleaning.time - _CHART_S, min(cleaning.time + _CHART_S, proof.until)
    notes = read_notes(store, name, start, end)
    table = derived.table(store.hours_in_hindsight(name, start, end))
    marks = marks_of((), store.cleanings.times(name), notes)
    charts = ChartMaker(table, show, marks=marks, exchanger=derived.exchanger, points=400).standard()
    return render(
        "proof.html",
        name=name,
        site=visit.plant.site,
        exchanger=derived.exchanger,
        proof=proof,
        booking=booking_fulfilled_by(store, name, cleaning),
        drawings=[Drawing(chart, show.zone, height=210) for chart in charts if chart.key == "cleanliness"],
        notes=notes,
        show=show,
        policy=REPORT_POLICY,
        version=version("hxtwin"),
        styles=styles_of("base", "charts", "report"),
    )
