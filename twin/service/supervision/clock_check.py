"""Names the senders whose clocks are wrong."""

from dataclasses import dataclass

from twin.service.link_alarms import Trouble
from twin.service.live_tag import LiveTag
from twin.service.wording import some_of, span

_PROOF_S = 90.0  # a backlog gains on the clock within this time, and a wrong clock does not
_PROOF_READINGS = 3
_SAME_ERROR_S = 30.0
_CURE = "Set the sender's clock and time zone right, or give the source `timestamps: arrival`."


@dataclass
class _Suspicion:
    since: float
    error_s: float
    readings_before: int


class ClockCheck:
    def __init__(self) -> None:
        self._suspicions: dict[LiveTag, _Suspicion] = {}

    def troubles(self, tags: list[LiveTag], now: float) -> list[Trouble]:
        """Return one trouble for each source with a wrong clock.

        `tags` are those whose last reading was dated far from our own clock.
        """
        before, self._suspicions = self._suspicions, {}
        proven: dict[str, list[LiveTag]] = {}
        for tag in tags:
            suspicion = before.get(tag)
            if suspicion is None or abs(tag.clock_error_s - suspicion.error_s) > _SAME_ERROR_S:
                suspicion = _Suspicion(now, tag.clock_error_s, tag.misdated)
            self._suspicions[tag] = suspicion
            is_steady = now >= suspicion.since + _PROOF_S
            if tag.clock_offset_s or (
                is_steady and tag.misdated - suspicion.readings_before >= _PROOF_READINGS - 1
            ):
                proven.setdefault(tag.feed.name, []).append(tag)
        return [
            Trouble(f"clock:{source}", "source_down", "clock", _message(source, own))
            for source, own in proven.items()
        ]


def _message(source: str, tags: list[LiveTag]) -> str:
    worst = max(tags, key=lambda tag: abs(tag.clock_error_s))
    addresses = some_of(sorted({tag.address.address for tag in tags}), 3)
    error = span(abs(worst.clock_error_s))
    if worst.clock_offset_s:
        what = f"has jumped back by {error}. Its values are taken as of their arrival"
    elif worst.clock_error_s > 0:
        what = f"is {error} ahead, so its values are not used"
    else:
        what = f"seems slow: its values are dated {error} ago"
    return f"The clock of what sends {addresses} on source {source} {what}. {_CURE}"
