"""One cycle: the trusted hours between two cleanings, and the few dozen points that a law is fitted to."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from twin.arrays import Array, Codes
from twin.monitor.records import Hours
from twin.planning.seasons import PACES

MOST_POINTS = 40  # enough to show a law's bend, and few enough to weigh a thousand curves in milliseconds
_STEPS = 8  # in which exposure is summed between two points, since a few hot days can outweigh a month
_MAD_TO_SD = 1.4826  # for normal noise


@dataclass(frozen=True, eq=False)
class Cycle:
    """The running between two cleanings. Fouling is 1/UA in K/W; an age is running seconds since it began.

    Names that begin with `row_` have an element for each trusted hour. `age`, `fouling` and `deposit` have
    one for each point, which is the median of a stretch of those hours.
    """

    rows: Codes  # its trusted rows in the table of hours
    row_age: Array
    row_fouling: Array  # as measured, less all that the monitor puts down to something other than a deposit
    row_deposit: Array  # the monitor's smoothed estimate
    row_conditions: Array  # what the rate may follow, as `seasons.conditions_of` gives it
    cleaned_at: float | None  # None when it began before the history did, or with a change of hardware
    origin: float  # the clock's running time when it began
    clean: float  # the clean unit's resistance at the usual load
    u95: float  # the 95 % band of one hour's fouling
    wander: float  # the part of that band which is no standing bias, and so does not cancel from a change

    def __hash__(self) -> int:
        return hash(self._fingerprint)

    def __eq__(self, other: object) -> bool:
        """Cycles with the same points are equal, so that a finished cycle's fit can be cached."""
        return isinstance(other, Cycle) and self._fingerprint == other._fingerprint

    @cached_property
    def _fingerprint(self) -> tuple[object, ...]:
        points = (self.age, self.fouling, self.deposit, self.exposure)
        return self.cleaned_at, self.clean, self.u95, self.wander, *(each.tobytes() for each in points)

    @property
    def span(self) -> float:
        """The running time from its first trusted hour to its last."""
        return float(self.row_age[-1] - self.row_age[0])

    @property
    def level(self) -> float:
        """The deposit at its last hour, by the monitor."""
        return float(self.row_deposit[-1])

    @cached_property
    def age(self) -> Array:
        return self._by_points(self.row_age)

    @cached_property
    def fouling(self) -> Array:
        """What laws are fitted to. The smoothed deposit would hide the scatter, and so narrow the range."""
        return self._by_points(self.row_fouling)

    @cached_property
    def deposit(self) -> Array:
        return self._by_points(self.row_deposit)

    @cached_property
    def noise(self) -> float:
        """The standard deviation of `fouling` from point to point, whatever the trend."""
        if len(self.fouling) <= 3:
            return 0.0
        bends = np.diff(self.fouling, 2)  # whose variance is six times that of a point
        return float(_MAD_TO_SD * np.median(np.abs(bends - np.median(bends))) / np.sqrt(6))

    @cached_property
    def exposure(self) -> Array:
        """For each row of `seasons.PACES`, the exposure at each point, and then that at the last hour."""
        ends = np.concatenate(([0.0], self.age, self.row_age[-1:]))
        ages = np.interp(np.arange(_STEPS * (len(ends) - 1) + 1) / _STEPS, np.arange(len(ends)), ends)
        sums = np.cumsum(self.row_conditions * np.diff(self.row_age, prepend=0.0), axis=1)
        sums = np.array([np.interp(ages, np.append(0.0, self.row_age), np.append(0.0, one)) for one in sums])
        means = np.diff(sums) / np.maximum(np.diff(ages), 1.0)
        return np.cumsum(np.exp(PACES @ means) * np.diff(ages), axis=1)[:, _STEPS - 1 :: _STEPS]

    def later_half(self) -> "Cycle":
        """Return the cycle as if the history had begun half way through it."""
        half = len(self.rows) // 2
        began = float(self.row_age[half])
        return replace(
            self,
            rows=self.rows[half:],
            row_age=self.row_age[half:] - began,
            row_fouling=self.row_fouling[half:],
            row_deposit=self.row_deposit[half:],
            row_conditions=self.row_conditions[:, half:],
            origin=self.origin + began,
            cleaned_at=None,
        )

    def _by_points(self, values: Array) -> Array:
        """Return the median of each of up to `MOST_POINTS` stretches, which differ by one hour at most."""
        count = min(MOST_POINTS, len(values))
        size, longer = divmod(len(values), count)
        first, rest = np.split(values, [longer * (size + 1)])
        return np.append(np.median(first.reshape(-1, size + 1), 1), np.median(rest.reshape(-1, size), 1))


def read_cycle(
    hours: Hours, rows: Codes, conditions: Array, elapsed: Array, began: float, cleaned_at: float | None
) -> Cycle | None:
    """Return the cycle made of these trusted rows, or None if they are too few.

    `elapsed` is the running time at every hour of the table. Ages count from the time `began`.
    """
    if len(rows) < 3:
        return None
    start = min(np.searchsorted(hours["time"], began), rows[0])
    resistance, later = 1 / hours["ua_clean_w_k"][rows], slice(len(rows) // 2, None)
    clean = float(np.median(resistance))
    # In a tower, and in means over on and off, the monitor holds that a deposit takes a fixed share of k.
    is_share = np.isclose(hours["fouling_lever"][rows[later]], 1, rtol=0, atol=1e-6).mean() > 0.9
    to_usual_load = clean / resistance if is_share else 1.0
    fouling, deposit, u95, wander = (
        hours[name][rows] * to_usual_load
        for name in ("fouling_k_w", "deposit_k_w", "fouling_u95_k_w", "fouling_wander_k_w")
    )
    u95 = np.nan_to_num(u95[later])
    return Cycle(
        rows=rows,
        row_age=elapsed[rows] - elapsed[start],
        row_fouling=fouling,
        row_deposit=deposit,
        row_conditions=conditions,
        cleaned_at=cleaned_at,
        origin=float(elapsed[start]),
        clean=clean,
        u95=float(np.median(u95)),
        wander=float(np.median(np.fmin(wander[later], u95))),
    )
