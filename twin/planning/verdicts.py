"""What a plan can conclude, and the words that its reasons share."""

from dataclasses import dataclass
from typing import Literal

from twin.arrays import DAY, HOUR

_YEAR = 365 * DAY
Verdict = Literal[
    "due_now",
    "planned",
    "not_needed",
    "not_growing",
    "falling",
    "too_early",
    "no_law",
    "not_deposit",
    "no_surface",
]


@dataclass(frozen=True)
class NoDate:
    """Why a plan advises no date."""

    verdict: Verdict
    reason: str


def in_words(duration: float) -> str:
    """Return a length of time as people say it, such as "36 hours" or "3 years"."""
    count, unit = (round(duration / HOUR), "hour") if duration < 4 * DAY else (round(duration / DAY), "day")
    if duration > 2 * _YEAR:
        count, unit = round(duration / _YEAR), "year"
    return f"{count} {unit}{'' if count == 1 else 's'}"


def percent(cleanliness: float) -> str:
    return f"{100 * cleanliness:.0f} %"
