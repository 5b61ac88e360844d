"""A site's plan as JSON, CSV and iCalendar text."""

import csv
import io
import uuid
from datetime import UTC, datetime, timedelta
from typing import Any

from twin.config.plant import Site
from twin.display import Display
from twin.planning.advice import advised_date
from twin.planning.booking import booking_in_words
from twin.planning.schedule import PlanJson, Slot
from twin.spreadsheet import as_text

Entry = dict[str, Any]

CSV_COLUMNS = (
    "rank",
    "exchanger",
    "clean_on",
    "earliest",
    "latest",
    "scheduled_start",
    "scheduled_end",
    "shutdown",
    "verdict",
    "basis",
    "cleanliness",
    "last_cleaned",
    "currency",
    "cost_per_day",
    "cost_so_far",
    "cost_of_waiting_month",
    "cost_of_month_late",
    "energy_so_far_kwh",
    "fuel_so_far_kg",
    "co2_so_far_kg",
    "reason",
    "notes",
    "limit_reached_on",
    "cleaning_outlay",
    "payback_days",
    "saved_so_far",
    "booked_for",
    "owner",
)


def entries_of(plans: dict[str, PlanJson], slots: list[Slot], site: Site) -> list[Entry]:
    """Each unit's plan with its place in the site's schedule, in rank order."""

    def local(time: float | None) -> str | None:
        return None if time is None else datetime.fromtimestamp(time, site.zone).isoformat(timespec="minutes")

    return [
        {
            "rank": slot.rank,
            "exchanger": slot.exchanger,
            "scheduled_start": local(slot.start),
            "scheduled_end": local(slot.end),
            "shutdown": slot.window or None,
            **plans[slot.exchanger],
            "notes": [*plans[slot.exchanger]["notes"], *filter(None, [slot.remark])],
        }
        for slot in slots
    ]


def to_csv(entries: list[Entry]) -> str:
    text = io.StringIO()
    # Quoted text stays one cell in a spreadsheet that splits at semicolons.
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(CSV_COLUMNS)
    for entry in entries:
        booking = entry.get("booking") or {}
        flat = {
            "notes": " ".join(entry["notes"]),
            "booked_for": booking.get("day"),
            "owner": booking.get("owner"),
        }
        cells = map((entry | flat).get, CSV_COLUMNS)
        writer.writerow(as_text(cell) if isinstance(cell, str) else cell for cell in cells)
    return text.getvalue()


def to_icalendar(entries: list[Entry], site: Site, show: Display, bookings_changed_at: float = 0.0) -> bytes:
    """An all-day event for each scheduled cleaning. A newer file moves the event and does not double it."""
    from icalendar import Calendar, Event

    calendar = Calendar()
    calendar.add("prodid", "-//hxtwin//Cleaning plan//EN")
    calendar.add("version", "2.0")
    calendar.add("x-wr-calname", f"Cleaning plan: {site.name}")
    for entry in entries:
        if entry["scheduled_start"] is None:
            continue
        start, end = (datetime.fromisoformat(entry[key]) for key in ("scheduled_start", "scheduled_end"))
        cycle = "\n".join((site.name, entry["exchanger"], entry["last_cleaned"] or ""))
        booking = entry.get("booking") or {}
        advice = f"Cleaning is advised {advised_date(entry)}." if entry["clean_on"] else ""
        reasons = [show.text(text, entry["exchanger"]) for text in (entry["reason"], *entry["notes"])]
        lines = [booking_in_words(entry, show), booking.get("note"), advice, *reasons]
        event = Event()
        event.add("uid", str(uuid.uuid5(uuid.NAMESPACE_OID, cycle)))
        # A calendar takes an event again only if it is newer, and a booking can change between two plans.
        changed_at = max(entry["made_at"], bookings_changed_at)
        event.add("dtstamp", datetime.fromtimestamp(int(changed_at), UTC))
        event.add("sequence", max(int(changed_at // 60), 0))
        event.add("dtstart", start.date())
        event.add("dtend", max(end - timedelta(seconds=1), start).date() + timedelta(days=1))
        event.add("summary", f"Clean {entry['exchanger']}" + (f" ({booking['owner']})" if booking else ""))
        event.add("location", site.name)
        event.add("description", "\n".join(filter(None, lines)))
        event.add("status", "CONFIRMED" if booking else "TENTATIVE")
        calendar.add_component(event)
    return calendar.to_ical()
