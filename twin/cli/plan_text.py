"""A site's plan for the terminal."""

from typing import Any, Literal

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from twin.display import Display
from twin.planning.advice import has_latest_date, money_facts
from twin.planning.booking import booking_in_words

_PIPED_WIDTH = 160


def _cost(entry: dict[str, Any], show: Display) -> str:
    cost = entry["cost_per_day"]
    return "" if cost is None else show.money(cost).removesuffix(show.currency).strip()


def _latest(entry: dict[str, Any]) -> str:
    return entry["latest"] if has_latest_date(entry) else "open" if entry["clean_on"] else ""


def _scheduled(entry: dict[str, Any]) -> str:
    return (entry["scheduled_start"] or ("no room" if entry["clean_on"] else ""))[:10]


def show_plan(entries: list[dict[str, Any]], show: Display) -> None:
    columns: dict[str, list[str]] = {
        "#": [str(entry["rank"]) for entry in entries],
        "Exchanger": [entry["exchanger"] for entry in entries],
        "Cleanliness": [show.quantity("cleanliness", entry["cleanliness"]) for entry in entries],
        "Clean on": [entry["clean_on"] or "no date" for entry in entries],
        "Earliest": [entry["earliest"] or "" for entry in entries],
        "Latest": [_latest(entry) for entry in entries],
        "Scheduled": [_scheduled(entry) for entry in entries],
        f"{show.currency} a day": [_cost(entry, show) for entry in entries],
    }
    if all(_scheduled(entry) == (entry["clean_on"] or "") for entry in entries):
        del columns["Scheduled"]
    columns = {title: cells for title, cells in columns.items() if any(cells)}
    console = Console(highlight=False)
    if not console.is_terminal:
        console.width = _PIPED_WIDTH
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 1 if console.width >= 100 else 0, 0, 0))
    for title in columns:
        is_number = title in ("#", "Cleanliness") or title.endswith(" a day")
        side: Literal["right", "left"] = "right" if is_number else "left"
        table.add_column(Text(title), justify=side, overflow="fold", no_wrap=title != "Exchanger")
    for cells in zip(*columns.values(), strict=True):
        table.add_row(*map(Text, cells))

    console.print(table)
    for entry in entries:
        console.print()
        about = show.about(entry["exchanger"])
        console.print(Text(f"{entry['exchanger']}: {about.text(entry['reason'])}"), soft_wrap=True)
        facts = [f"{label}: {amount}" for label, amount in money_facts(entry, about)]
        for line in filter(None, [booking_in_words(entry, about), *facts, *map(about.text, entry["notes"])]):
            console.print(Text(f"  {line}"), soft_wrap=True)
