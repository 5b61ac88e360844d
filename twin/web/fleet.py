"""How each unit stands now, from the store."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from twin.assessment.assessment import Assessment, assess
from twin.assessment.grade import PLAN_KEYS, Level, Signs, grade, severity
from twin.assessment.present import BAND_COLUMNS, CLEANLINESS_COLUMNS, band_of, cleanliness_of
from twin.assessment.verdict import Facts, Verdict
from twin.config.plant import Exchanger
from twin.planning.schedule import Slot, fit_site
from twin.store.alarms import Alarm
from twin.store.units import Brief, Latest
from twin.web.journal import standing_events_of
from twin.web.visit import Visit

_NOTHING_YET = Latest(0.0, "no_data", "", "", {}, {}, {}, "", {})


class Rank(NamedTuple):
    """Enough of a `Standing` to sort, count and search by."""

    name: str
    description: str
    level: Level
    label: str
    cleanliness: float


@dataclass
class Standing:
    name: str
    description: str
    latest: Latest
    age: float | None  # of the latest result; None before the first
    stale: bool
    assessment: Assessment
    alarms: list[Alarm]
    plan: dict[str, Any] | None  # without its curve

    @property
    def estimate(self) -> Mapping[str, float]:
        """Of the surface; it outlasts a stop."""
        return self.assessment.values

    @property
    def verdict(self) -> Verdict:
        return self.assessment.verdict

    @property
    def limit(self) -> float:
        return self.assessment.limit

    @property
    def cleanliness(self) -> float:
        return self.assessment.cleanliness

    @property
    def rf(self) -> float:
        return self.assessment.rf

    @property
    def why_unknown(self) -> str:
        """Why a number is missing from the latest result."""
        if self.age is None:
            return "no result yet"
        note, reason = self.latest.note, self.latest.reason
        said = (note or reason) if self.latest.state in ("steady", "transient") else (reason or note)
        return said or "not known with these instruments"


def stale_after(visit: Visit) -> float:
    return max(4 * visit.plant.period, 60.0)


def ranking(visit: Visit) -> list[Rank]:
    """Worst first. It reads only what a grade needs, and words nothing."""
    store, exchangers, longest = visit.store, visit.plant.exchangers, stale_after(visit)
    alarms, plans = store.alarms.priorities(), store.plans.in_brief(PLAN_KEYS)

    def rank(name: str, latest: Latest | Brief) -> Rank:
        exchanger = exchangers[name]
        estimate, state = _estimate_and_state(latest, visit.now, longest)
        signs = Signs(
            cleanliness_of(estimate),
            band_of(estimate),
            exchanger.alarms.cleanliness,
            alarms.get(name, {}),
            state,
            latest.note,
            plans.get(name, {}),
            _has_surface(exchanger),
        )
        level, label, _, _ = grade(signs)
        return Rank(name, _description(exchanger), level, label, signs.cleanliness)

    briefs = store.units.in_brief((*CLEANLINESS_COLUMNS, *BAND_COLUMNS))
    rated = {name: rank(name, brief) for name, brief in briefs if name in exchangers}
    ranks = (rated.get(name) or rank(name, _NOTHING_YET) for name in exchangers)
    return sorted(ranks, key=lambda one: severity(one.level, one.cleanliness))


def standing_of(visit: Visit, name: str) -> Standing:
    store = visit.store
    latest, plan = store.units.latest(name).get(name, _NOTHING_YET), store.plans.summaries(name).get(name)
    return _standing(visit, name, latest, store.alarms.read(name), plan)


def standings(visit: Visit) -> list[Standing]:
    """Of every unit, worst first. The alarms' messages are as they were raised."""
    latest, plans = visit.store.units.latest(), visit.store.plans.summaries()
    alarms = defaultdict(list)
    for alarm in visit.alarms_as_raised():
        alarms[alarm.exchanger].append(alarm)
    found = [
        _standing(visit, name, latest.get(name, _NOTHING_YET), alarms[name], plans.get(name))
        for name in visit.plant.exchangers
    ]
    return sorted(found, key=lambda standing: severity(standing.verdict.level, standing.cleanliness))


def site_schedule(visit: Visit) -> list[tuple[Slot, dict[str, Any]]]:
    """Each planned exchanger's slot and plan, most urgent first."""
    plant = visit.plant
    plans = {name: plan for name, plan in visit.store.plans.summaries().items() if name in plant.exchangers}
    durations = {name: plant.exchangers[name].economics.cleaning_time for name in plans}
    return [
        (slot, plans[slot.exchanger]) for slot in fit_site(plans, durations, plant.planning, plant.site.zone)
    ]


def _estimate_and_state(latest: Latest | Brief, now: float, longest: float) -> tuple[dict[str, float], str]:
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
    visit: Visit, name: str, latest: Latest, alarms: list[Alarm], plan: dict[str, Any] | None
) -> Standing:
    exchanger = visit.exchanger(name)
    age = None if latest is _NOTHING_YET else max(visit.now - latest.time, 0.0)
    estimate, state = _estimate_and_state(latest, visit.now, stale_after(visit))
    facts = Facts(
        estimate,
        standing_events_of(alarms),
        state,
        "" if state == "stale" else latest.reason,
        latest.note,
        limit=exchanger.alarms.cleanliness,
        plan=plan,
        has_surface=_has_surface(exchanger),
    )
    if estimate:
        facts.date(estimate["time"], visit.now, visit.display)
    return Standing(name, _description(exchanger), latest, age, state == "stale", assess(facts), alarms, plan)
