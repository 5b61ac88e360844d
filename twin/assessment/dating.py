"""Keeps old figures from passing for today's."""

from datetime import datetime, tzinfo

from twin.arrays import DAY
from twin.messages.message import Message, say, with_each_part

# A plan is made once a day, and some plants give one row a day. So yesterday's figures are still "now".
_STILL_NOW_S = 2 * DAY


def day_if_old(time: float, now: float, zone: tzinfo) -> str | None:
    """Return the ISO date of `time` if that is too long ago to be called now, and else None."""
    return datetime.fromtimestamp(time, zone).date().isoformat() if now - time > _STILL_NOW_S else None


def as_of(text: str, day: str | None) -> str:
    """Put a message's claims about the present into the past, if a `day` is given."""

    def dated(part: str) -> str:
        if not isinstance(part, Message):
            return part
        if part.kind == "claim":
            return say("claim", **{name: dated(value) for name, value in part.values.items()})
        is_present = part.kind in ("cleanliness", "like_for_like")
        return say(f"{part.kind}_on", **part.values, day=day) if is_present else part

    return with_each_part(text, dated) if day else text
