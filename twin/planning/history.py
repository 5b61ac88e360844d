"""One unit's hourly history, cut into cycles."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import DAY, HOUR, Codes
from twin.monitor.records import Hours
from twin.planning.clock import Clock
from twin.planning.cycles import Cycle, distinct_cleanings, read_cycle, trusted_rows
from twin.planning.fit import fit_cycle
from twin.planning.growth import is_long_enough, unrecorded_cleaning

_LOAD_HOURS = 6
_EARLIER_CYCLES = 3
_A_MONTH_OF_ROWS = 720
_NEEDED = (
    "time",
    "running_s",
    "trusted",
    "fouling_k_w",
    "fouling_u95_k_w",
    "fouling_wander_k_w",
    "ua_clean_w_k",
    "hot_drive_c",
    "cold_drive_c",
    "hot_capacity_w_k",
    "cold_capacity_w_k",
    "duty_w",
)
# Earlier cycles by how far back, each with a fingerprint of its rows. A plan leaves them to the next.
Finished = dict[int, tuple[object, Cycle | None]]


@dataclass
class History:
    hours: Hours
    trusted: Codes
    clock: Clock
    cleanings: list[tuple[float, float]]
    finished: Finished

    @classmethod
    def until(cls, now: float, hours: Hours, cleanings: list[float], finished: Finished) -> "History | None":
        """None when there are no hours yet."""
        count = int(np.searchsorted(hours["time"], now, side="right")) if hours else 0
        if not count:
            return None
        known = dict.fromkeys(_NEEDED, np.full(count, np.nan))
        known |= {name: values[:count] for name, values in hours.items()}
        with np.errstate(all="ignore"):
            known |= _of_the_deposit(known)
        clock = Clock.of(known["time"], known["running_s"])
        return cls(known, trusted_rows(known), clock, distinct_cleanings(cleanings, now), finished)

    @property
    def last_cleaned(self) -> float | None:
        return self.cleanings[-1][0] if self.cleanings else None

    def rows_of(self, back: int) -> Codes:
        """The trusted rows of the present cycle (0), the one before (1), and so on."""
        ends = [first for first, _ in self.cleanings] + [np.inf]
        starts = [-np.inf] + [last for _, last in self.cleanings]
        time = self.hours["time"][self.trusted]
        return self.trusted[(time >= starts[-1 - back]) & (time < ends[-1 - back])]

    def cycle(self, back: int = 0) -> Cycle | None:
        cleaned_at = self.cleanings[-1 - back][1] if back < len(self.cleanings) else None
        rows, elapsed = self.rows_of(back), self.clock.elapsed()
        if not back:
            return read_cycle(self.hours, rows, elapsed, cleaned_at)
        key = (cleaned_at, rows.sum(), elapsed[rows].sum(), self.hours["fouling_k_w"][rows].sum())
        if back not in self.finished or self.finished[back][0] != key:
            self.finished[back] = key, read_cycle(self.hours, rows, elapsed, cleaned_at)
        return self.finished[back][1]

    def earlier_cycles(self) -> list[Cycle]:
        """The last few that are long enough to learn from, oldest first."""
        cycles = (self.cycle(back) for back in range(min(len(self.cleanings), _EARLIER_CYCLES), 0, -1))
        return [cycle for cycle in cycles if cycle and is_long_enough(cycle)]

    def settle_gaps(self, cycle: Cycle) -> Cycle:
        """Decide whether the unit ran where nothing was recorded, by whether its deposit grew there."""
        stopped, self.clock = self.clock, self.clock.ran_through_gaps()
        if not stopped.unrecorded.any():
            return cycle
        ran = self.cycle() or cycle
        within = stopped.unrecorded[cycle.rows[0] + 1 : cycle.rows[-1] + 1]
        if within.max() < max(0.04 * ran.span, DAY):
            return ran
        if fit_cycle(cycle, refinements=1).log_evidence < fit_cycle(ran, refinements=1).log_evidence + 1:
            return ran
        self.clock = stopped
        return cycle

    def adopt_unrecorded_cleaning(self, cycle: Cycle) -> float | None:
        """Start a new cycle where most of the deposit vanished at once, and return that time."""
        if (row := unrecorded_cleaning(cycle)) is None:
            return None
        time = float(self.hours["time"][row])
        self.cleanings.append((time, time))
        return time

    def cleanliness_lately(self) -> float | None:
        """The monitor's latest estimate, unless the unit has been cleaned since."""
        shown = self.hours.get("cleanliness_trend", self.hours["fouling_k_w"] * np.nan)
        if not np.isfinite(shown).any():
            shown = 1 / (1 + self.hours["fouling_k_w"] * self.hours["ua_clean_w_k"])
        rows = np.flatnonzero(
            np.isfinite(shown) & (self.hours["time"] + HOUR > (self.last_cleaned or -np.inf))
        )
        return float(shown[rows[-1]]) if len(rows) else None

    def deposit_lately(self) -> float:
        """By the monitor's estimate, in K/W; NaN where the last trusted hour has none."""
        rows = self.trusted[-1:]
        return float(self.hours["estimated_k_w"][rows][0]) if len(rows) and self.has_estimate else np.nan

    @property
    def has_estimate(self) -> bool:
        return bool(np.isfinite(self.hours.get("cleanliness_trend_u95", np.array([np.nan]))[-720:]).any())

    def often_below_freezing(self) -> bool:
        coolant = self.hours["cold_drive_c"][-_A_MONTH_OF_ROWS:]
        return bool((coolant < 0).sum() > np.isfinite(coolant).sum() / 4)

    def untrusted_lately(self) -> float:
        """The running time since the last trusted hour."""
        return float(self.clock.running[self.trusted[-1] + 1 if len(self.trusted) else 0 :].sum())


def _of_the_deposit(hours: Hours) -> Hours:
    """Without steps and short cycles, and for a unit under control, as if the controller were at its end."""
    whole, clean = hours["fouling_k_w"], hours["ua_clean_w_k"]
    other = np.nan_to_num(hours.get("fouling_other_k_w", 0 * whole))
    opened = hours.get("open_ua_clean_w_k", np.nan * whole)
    lost = 1 / hours.get("cleanliness_trend", np.nan * whole) - 1
    if np.isfinite(opened).any():
        own = (1 / hours["cleanliness"] - 1) / opened
        other = own * np.where(np.abs(whole) > 0, other / whole, 0.0)
        return {"fouling_k_w": own - other, "ua_clean_w_k": opened, "estimated_k_w": lost / opened - other}
    if "condition_resistance" in hours:  # a unit with no meter shows no UA, but has one on its own scale
        clean = np.where(np.isnan(clean), 1 / (np.exp(hours["condition_resistance"]) - whole), clean)
    # The estimate's cleanliness is at the load of the last hours.
    usual = np.where(np.isfinite(clean), clean, 0.0), np.isfinite(clean)
    sums, counts = (np.convolve(values, np.ones(_LOAD_HOURS))[: len(whole)] for values in usual)
    return {
        "fouling_k_w": whole - other,
        "ua_clean_w_k": clean,
        "estimated_k_w": lost * counts / sums - other,
    }
