"""The weekly digest. Its arrival also tells its readers that the service is alive."""

from datetime import datetime, timedelta

from connectors.notify import Notice
from twin.config.plant import Plant
from twin.display import Display
from twin.service.journal_relay import post_notice
from twin.service.wording import local_time, some_of
from twin.store.store import Store
from twin.web.fleet import SiteAt, Standing, site_cost, standings

_SENT_AT = "digest"
_MONDAY_HOUR = 7
_MOST_LINES = 10
_FRESH_S = 3600.0


def post_digest_if_due(plant: Plant, store: Store, recipients: list[str], now: float) -> None:
    """Once a week, on Monday morning by the site's clock, or as soon after as the service runs."""
    today = datetime.fromtimestamp(now, plant.site.zone)
    monday = today.replace(hour=_MONDAY_HOUR, minute=0, second=0, microsecond=0) - timedelta(today.weekday())
    if monday > today:
        monday -= timedelta(7)
    sent_at = store.progress.get(_SENT_AT)
    if sent_at is not None and sent_at >= monday.timestamp():
        return
    notice = None if sent_at is None or not recipients else _digest(plant, store, sent_at, now)
    with store.transaction():
        store.progress.put(_SENT_AT, now)
        if notice:
            for recipient in recipients:
                post_notice(store, recipient, notice)


def _digest(plant: Plant, store: Store, start: float, now: float) -> Notice:
    def day(time: float) -> str:
        return local_time(time, plant.site.zone)[:10]

    events = store.journal.events(None, start, now)
    show, units = Display.of(plant), standings(SiteAt(plant, store, now))
    dates = sorted(filter(None, map(_next_cleaning, units)))
    blind = [
        unit.name
        for unit in units
        if unit.age is not None
        and (unit.latest.state in ("no_data", "invalid") or unit.age > _FRESH_S + plant.period)
    ]
    sections = {
        "Needs attention": [
            f"{unit.name}: {show.text(unit.verdict.sentence, unit.name)}"
            for unit in units
            if unit.verdict.level in ("act", "watch")
        ],
        "Standing alarms": [
            f"{alarm.exchanger or alarm.cause}: {alarm.event.replace('_', ' ')}, "
            f"since {day(alarm.raised_at)} ({alarm.state(now)})"
            for alarm in store.alarms.read()
            if alarm.active
        ],
        "Next cleanings": [words for _, words in dates],
        "Cleaned": list(dict.fromkeys(event.exchanger for event in events if event.event == "cleaning")),
    }
    raised = sum(event.change == "raised" for event in events)
    parts = [
        f"From {day(start)} to {day(now)}. Exchangers: {len(plant.exchangers)}. Alarms raised: {raised}."
    ]
    cost = site_cost((unit.plan.get("cost_per_day"), unit.plan["as_of"]) for unit in units if unit.plan)
    if cost and not cost.as_of:
        parts[0] += f" Fouling now costs {show.money(cost.per_day)} a day."
    parts += [_section(title, lines) for title, lines in sections.items() if lines]
    if blind:
        parts.append(f"Not being rated now: {some_of(blind, _MOST_LINES)}.")
    return Notice(f"{plant.site.name}: the week's heat exchangers", "\n\n".join(parts), "advisory")


def _next_cleaning(unit: Standing) -> tuple[str, str] | None:
    """Return the day of a booked or advised cleaning, to sort by, and its line."""
    if booking := unit.booking:
        return booking.day, f"{unit.name}: {booking.day}, booked, owner {booking.owner}"
    day = (unit.plan or {}).get("clean_on")
    return (day, f"{unit.name}: {day}, not booked") if day else None


def _section(title: str, lines: list[str]) -> str:
    more = [f"and {len(lines) - _MOST_LINES} more"] if len(lines) > _MOST_LINES else []
    return "\n".join([f"{title}:", *(f"- {line}" for line in [*lines[:_MOST_LINES], *more])])
