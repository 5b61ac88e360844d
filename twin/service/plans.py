"""Keeps each exchanger's stored cleaning plan up to date."""

from twin.arrays import DAY
from twin.config.plant import Plant
from twin.equipment.build import build_unit
from twin.network.monitored import model_with, models_of
from twin.planning.due import due_events
from twin.planning.plan import make_plan
from twin.service.networks.plans import update_network_plan
from twin.service.points import INFLUXDB, Points
from twin.store.store import Store

_HISTORY_S = 3 * 366 * DAY
_OLD_S = 30 * DAY


def planning_time(store: Store, now: float) -> float:
    """Return the time as of which to plan: now, or the end of a history that ended over a month ago."""
    end = store.history_end()
    return end if end is not None and now - end >= _OLD_S else now


def plans_to_make(plant: Plant, store: Store, now: float) -> list[str]:
    """Return the exchangers and networks whose plan is outdated, and then those not planned today."""
    made_at, day = store.plans.made_at(), planning_time(store, now) // DAY
    old = [name for name in plant.exchangers if made_at.get(name, 0.0) // DAY != day]
    names = [name for name in [*store.plans.outdated(), *old] if name in plant.exchangers]
    return list(
        dict.fromkeys(model.layout.name if (model := model_with(plant, name)) else name for name in names)
    )


def update_plan(plant: Plant, store: Store, name: str, now: float, *, replayed: bool = False) -> None:
    """Make and store one plan, and raise or clear its `cleaning_due`. If `replayed`, nobody is notified."""
    last = store.units.alignment(name).last
    if last is None or now - last >= _OLD_S:  # a live unit is spared the search through the fleet
        now = planning_time(store, now)
    if name in plant.networks:
        update_network_plan(plant, store, models_of(plant)[name], now, replayed=replayed)
        return
    if model_with(plant, name):  # all its units are planned together, once each has been rated
        store.plans.mark_outdated(name)
        return
    store.plans.unmark(name)  # first, so that a cleaning recorded while we work marks it again
    exchanger = plant.exchangers[name]
    hours = store.hours_in_hindsight(name, (last or now) - _HISTORY_S)
    unit = build_unit(exchanger, plant.site)
    plan = make_plan(name, exchanger, plant.site, unit, hours, store.cleanings.times(name), now)
    fields = plan.to_json()
    with store.transaction():
        store.plans.put(name, now, fields)
        due = store.alarms.find(name, "cleaning_due")
        events = due_events(plan, due is not None and due.active, now, notice=plant.planning.notice)
        store.add_events(events, replayed=replayed)
        for event in events if replayed else ():
            store.alarms.apply(event)
        if points := Points.of(plant):
            store.outbox.put(INFLUXDB, points.plan(name, now, fields))
