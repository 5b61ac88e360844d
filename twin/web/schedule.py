"""The site's cleaning schedule as every output shows it: each plan beside its verdict, with its booking."""

from collections.abc import Mapping
from typing import Any

from twin.planning.booking import with_booking
from twin.planning.record import Plan
from twin.planning.schedule import Slot, fit_site
from twin.store.bookings import open_bookings
from twin.web.fleet import Site, ranking


def site_schedule(
    site: Site, plans: Mapping[str, dict[str, Any]] | None = None
) -> list[tuple[Slot, dict[str, Any]]]:
    """Return each planned or booked exchanger's slot and plan, most urgent first.

    `plans` take the place of the stored ones.
    """
    plant, bookings = site.plant, open_bookings(site.store)
    if plans is None:
        unplanned = {name: Plan(name, site.now, currency=plant.site.currency).to_json() for name in bookings}
        plans = unplanned | site.store.plans.summaries()
    shown = {
        rank.name: with_booking(rank.beside(plans[rank.name]), bookings.get(rank.name))
        for rank in ranking(site)
        if rank.name in plans
    }
    durations = {name: plant.exchangers[name].economics.cleaning_time for name in shown}
    return [
        (slot, shown[slot.exchanger]) for slot in fit_site(shown, durations, plant.planning, plant.site.zone)
    ]
