"""What a historian answers, and how a long span is read from it piece by piece."""

import math
import time
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from connectors.errors import LinkError
from connectors.readings import Address

MOST_ROWS = 400_000  # in one answer, which bounds its memory
BAD = np.inf  # in place of a sample that must not be used, as in the spool of a replay

# The size and the waiting time that a page aims at: well within MOST_ROWS and the readers' time-outs.
_SAMPLES_A_PAGE = 100_000
_SECONDS_A_PAGE = 5.0
_GROWTH = 8.0  # the most that a span grows from one page to the next, since an empty page says little
# Seconds. A last sample is sought in ever longer spans, so that a recent one is found cheaply.
_LOOK_BACK = (600.0, 6 * 3600.0, 2 * 86400.0, 31 * 86400.0)


class TooMuchError(LinkError):
    """The span holds more than one answer may. A shorter one can succeed."""


class Samples(NamedTuple):
    time: NDArray[np.float64]  # rising
    values: NDArray[np.float64]  # NaN for an empty cell in a row


@dataclass
class Page:
    """The samples from `start` up to, but without, `end`."""

    start: float
    end: float
    samples: dict[Address, Samples] = field(default_factory=dict)
    faults: dict[Address, str] = field(default_factory=dict)  # why an address cannot be read, with the cure
    flags: dict[Address, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))  # the bad ones
    texts: dict[Address, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))  # for numbers
    notes: list[str] = field(default_factory=list)


class Historian(Protocol):
    """An archive that gives samples by span of time, for use by one thread.

    It connects when it is first asked, and again after `close`.
    """

    kind: str  # such as "InfluxDB"
    place: str  # where it is, without any secret
    advice: str  # what to check when an address has no samples

    def read(self, addresses: Collection[Address], start: float, end: float) -> Page:
        """Return the samples of a span. Raises LinkError, or BadInputError if the settings are at fault."""

    def close(self) -> None: ...


def read_pages(
    historian: Historian, addresses: Collection[Address], start: float, end: float
) -> Iterator[Page]:
    """Yield pages from `start` to `end`. Each one's span is fitted to how full and how slow the last was."""
    span = max(60.0, _SAMPLES_A_PAGE / max(len(addresses), 1))  # if each had a sample a second
    ceiling = math.inf
    while start < end:
        stop = min(float(math.ceil(start + span)), end)
        began = time.monotonic()
        try:
            page = historian.read(addresses, start, stop)
        except TooMuchError:
            if stop - start <= 2:
                raise
            span = ceiling = (stop - start) / 4
            continue
        took = max(time.monotonic() - began, 1e-3)
        count = max(sum(len(one.time) for one in page.samples.values()), 1)
        yield page
        ceiling *= 1.1  # what was too much here may be little further on
        span = min(span * min(_SAMPLES_A_PAGE / count, _SECONDS_A_PAGE / took, _GROWTH), ceiling)
        start, span = stop, max(span, 1.0)


def latest_before(historian: Historian, addresses: Collection[Address], moment: float) -> Page:
    """Return each address's last sample before the moment, looking back about a month."""
    latest, end = Page(moment - _LOOK_BACK[-1], moment), moment
    for reach in _LOOK_BACK:
        wanted = [one for one in addresses if one not in latest.samples and one not in latest.faults]
        for page in read_pages(historian, wanted, moment - reach, end) if wanted else ():
            latest.faults |= page.faults
            latest.flags |= page.flags
            latest.texts |= page.texts
            for address, (times, values) in page.samples.items():
                if len(last := np.flatnonzero(~np.isnan(values))[-1:]):
                    latest.samples[address] = Samples(times[last], values[last])
        end = moment - reach
    return latest
