"""How each unit stands now, from the store. The page, the API, the commands and Grafana all read this."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

from twin.assessment.assessment import Assessment, assess, has_a_cost, plan_beside
from twin.assessment.dating import day_if_old
from twin.assessment.grade import PLAN_KEYS, Level, Signs, grade, severity
from twin.assessment.limit import LIMIT_COLUMNS, limit_at
from twin.assessment.present import BAND_COLUMNS, CLEANLINESS_COLUMNS, band_of, cleanliness_of
from twin.assessment.verdict import Facts, Verdict
from twin.config.plant import Exchanger, Plant
from twin.display import Display
from twin.planning.booking import Booking, with_booking
from twin.store.alarms import Alarm
from twin.store.bookings import open_bookings
from twin.store.store import Store
from twin.store.units import Brief, Latest
from twin.web.journal import standing_events_of

TOO_UNCERTAIN = "too uncertain to give"
_NOTHING_YET = Latest(0.0, "no_data", "", "", {}, {}, {}, "", {})


class Site(Protocol):
    """A plant and its store, at one moment. A request's `Visit` is one."""

    plant: Plant
    store: Store
    now: float


@dataclass
class SiteAt:
    """A plant and its store at one moment, for code that needs a `Site` outside a web request."""

    plant: Plant
    store: Store
    now: float


class Rank(NamedTuple):
    """Enough of a `Standing` to sort, count, search and add up by."""

    name: str
    description: str
    level: Level
    label: str
    cleanliness: float
    band: float
    finding: str
    as_of: str | None  # the date of an estimate that is too old to be called now
    cost_per_day: float | None

    def beside(self, plan: Mapping[str, Any]) -> dict[str, Any]:
        """Return the unit's plan as its `Standing` would have it."""
        return plan_beside(plan, self.finding, self.band, self.as_of)


class SiteCost(NamedTuple):
    """What fouling costs the site a day: the sum over the units that have a price."""

    per_day: float
    units: int
    as_of: str | None  # None for today


@dataclass
class Standing:
    name: str
    description: str
    latest: Latest
    age: float | None  # of the latest result; None before the first
    stale: bool
    assessment: Assessment
    alarms: list[Alarm]
    booking: Booking | None

    @property
    def booked_plan(self) -> dict[str, Any]:
        """Its plan with its booking. Before the first plan, that holds the booking alone."""
        return with_booking(self.assessment.plan or {}, self.booking)

    @property
    def plan(self) -> dict[str, Any] | None:
        """The unit's cleaning plan with its booking but not its forecast's curve, or None without a plan."""
        return self.booked_plan if self.assessment.plan else None

    @property
    def estimate(self) -> Mapping[str, float]:
        """The last estimate of the surface, by result column. It is kept while the unit is stopped."""
        return self.assessment.values

    @property
    def verdict(self) -> Verdict:
        return self.assessment.verdict

    @property
    def limit(self) -> float:
        return self.assessment.limit

    @property
    def cleanliness(self) -> float:
        """As screens show it: NaN also where it is too uncertain to show."""
        return self.assessment.cleanliness if self.assessment.has_figure else math.nan

    @property
    def rf(self) -> float:
        return self.assessment.rf if self.assessment.has_figure else math.nan

    @property
    def why_unknown(self) -> str:
        """Why a number is missing from the latest result."""
        if self.age is None:
            return "no result yet"
        if not self.assessment.has_figure:
            return TOO_UNCERTAIN
        note, reason = self.latest.note, self.latest.reason
        said = (note or reason) if self.latest.state in ("steady", "transient") else (reason or note)
        return said or "not known with these instruments"


def stale_after(site: Site) -> float:
    """Return the age in seconds from which a result no longer speaks for the present."""
    return max(4 * site.plant.period, 60.0)


def ranking(site: Site) -> list[Rank]:
    """Grade every unit, worst first. It reads little and words nothing, so that a large fleet is quick."""
    store, exchangers, longest = site.store, site.plant.exchangers, stale_after(site)
    alarms, plans = store.alarms.priorities(), store.plans.in_brief((*PLAN_KEYS, "cost_per_day"))
    zone = site.plant.site.zone

    def rank(name: str, latest: Latest | Brief) -> Rank:
        exchanger = exchangers[name]
        estimate, state = _estimate_and_state(latest, site.now, longest)
        signs = Signs(
            cleanliness_of(estimate),
            band_of(estimate),
            limit_at(exchanger.alarms, estimate),
            alarms.get(name, {}),
            state,
            latest.note,
            plans.get(name, {}),
            _has_surface(exchanger),
        )
        graded = grade(signs)
        return Rank(
            name,
            _description(exchanger),
            graded.level,
            graded.label,
            signs.cleanliness,
            signs.band,
            graded.finding,
            day_if_old(estimate["time"], site.now, zone) if estimate else None,
            signs.plan.get("cost_per_day") if has_a_cost(signs.plan, graded.finding) else None,
        )

    briefs = store.units.in_brief((*CLEANLINESS_COLUMNS, *BAND_COLUMNS, *LIMIT_COLUMNS))
    rated = {name: rank(name, brief) for name, brief in briefs if name in exchangers}
    ranks = (rated.get(name) or rank(name, _NOTHING_YET) for name in exchangers)
    return sorted(ranks, key=lambda one: severity(one.level, one.cleanliness))


def standing_of(site: Site, name: str) -> Standing:
    """Return all that is said of one unit."""
    store = site.store
    latest = store.units.latest(name).get(name, _NOTHING_YET)
    plan, booking = store.plans.summaries(name).get(name), open_bookings(store, name).get(name)
    standing = _standing(site, name, latest, store.alarms.read(name), plan, booking)
    said = {alarm.key: alarm.message for alarm in standing.assessment.standing}
    standing.alarms = [replace(one, message=said.get(one.key, one.message)) for one in standing.alarms]
    return standing


def as_shown(site: Site, alarms: Iterable[Alarm]) -> list[Alarm]:
    """Give each alarm the message that its unit's page has: with the latest figures, dated if old."""
    alarms = list(alarms)
    units = {alarm.exchanger for alarm in alarms} & site.plant.exchangers.keys()
    on_pages = {alarm.id: alarm for name in units for alarm in standing_of(site, name).alarms}
    return [on_pages.get(alarm.id) or site.store.alarms.up_to_date(alarm) for alarm in alarms]


def standings(site: Site) -> list[Standing]:
    """Return how every unit stands, worst first. The alarms' messages are as they were raised."""
    latest, plans = site.store.units.latest(), site.store.plans.summaries()
    alarms, bookings = defaultdict(list), open_bookings(site.store)
    for alarm in site.store.alarms.as_raised():
        alarms[alarm.exchanger].append(alarm)
    found = [
        _standing(
            site, name, latest.get(name, _NOTHING_YET), alarms[name], plans.get(name), bookings.get(name)
        )
        for name in site.plant.exchangers
    ]
    return sorted(
        found, key=lambda standing: severity(standing.verdict.level, standing.assessment.cleanliness)
    )


def site_cost(units: Iterable[tuple[float | None, str | None]]) -> SiteCost | None:
    """Add up each unit's (cost a day, `as_of`): those of today, or else of the last day that has any."""
    priced = [(cost, day) for cost, day in units if cost is not None]
    if not priced:
        return None
    newest = max((day for _, day in priced), key=lambda day: (day is None, day))
    costs = [cost for cost, day in priced if day == newest]
    return SiteCost(sum(costs), len(costs), newest)


def _estimate_and_state(latest: Latest | Brief, now: float, longest: float) -> tuple[dict[str, float], str]:
    """Return the newest row that says something of the surface, and the state that the verdict goes by."""
    estimate = {"time": latest.time, **latest.values} if latest.state == "steady" else latest.trend
    if latest is not _NOTHING_YET and now - latest.time > longest:
        return estimate, "stale"
    # One spike or missed sample does not blind us.
    is_blip = bool(estimate) and 0 < latest.time - estimate["time"] < longest
    return estimate, "transient" if is_blip else latest.state


def _has_surface(exchanger: Exchanger) -> bool:
    return exchanger.arrangement != "mixing"


def _description(exchanger: Exchanger) -> str:
    return exchanger.description or exchanger.model or ""


def _standing(
    site: Site,
    name: str,
    latest: Latest,
    alarms: list[Alarm],
    plan: dict[str, Any] | None,
    booking: Booking | None,
) -> Standing:
    exchanger = site.plant.exchangers[name]
    age = None if latest is _NOTHING_YET else max(site.now - latest.time, 0.0)
    estimate, state = _estimate_and_state(latest, site.now, stale_after(site))
    facts = Facts(
        estimate,
        standing_events_of(alarms),
        state,
        "" if state == "stale" else latest.reason,
        latest.note,
        limit=limit_at(exchanger.alarms, estimate),
        plan=plan,
        has_surface=_has_surface(exchanger),
    )
    if estimate:
        facts.date(estimate["time"], site.now, Display(site.plant.site.zone))
    return Standing(
        name, _description(exchanger), latest, age, state == "stale", assess(facts), alarms, booking
    )
