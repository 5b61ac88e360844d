"""Times as people read them."""

from datetime import datetime
from zoneinfo import ZoneInfo

from twin.messages.values import span

__all__ = ["local_time", "some_of", "span"]


def local_time(time: float, zone: ZoneInfo) -> str:
    return datetime.fromtimestamp(time, zone).strftime("%Y-%m-%d %H:%M:%S")


def some_of(names: list[str], most: int = 5) -> str:
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
