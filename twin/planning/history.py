"""One unit's hourly history, cut into cycles."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import DAY, HOUR, Array, Codes
from twin.monitor.records import Hours
from twin.planning.clock import Clock
from twin.planning.cycles import Cycle, distinct_cleanings, read_cycle, trusted_rows
from twin.planning.fit import fit_cycle
from twin.planning.growth import is_long_enough
from twin.planning.unestimated import at_usual_load, unrecorded_cleaning

_EARLIER_CYCLES = 3
_A_MONTH_OF_ROWS = 720
_NEEDED = (
    "time",
    "running_s",
    "trusted",
    "fouling_k_w",
    "fouling_u95_k_w",
    "fouling_wander_k_w",
    "fouling_other_k_w",
    "fouling_lever",
    "cleanliness_trend",
    "cleanliness_trend_u95",
    "ua_clean_w_k",
    "open_ua_clean_w_k",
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
            return self._read(rows, elapsed, cleaned_at)
        key = (cleaned_at, rows.sum(), elapsed[rows].sum(), self.hours["fouling_k_w"][rows].sum())
        if back not in self.finished or self.finished[back][0] != key:
            self.finished[back] = key, self._read(rows, elapsed, cleaned_at)
        return self.finished[back][1]

    def _read(self, rows: Codes, elapsed: Array, cleaned_at: float | None) -> Cycle | None:
        cycle = read_cycle(self.hours, rows, elapsed, cleaned_at)
        return at_usual_load(cycle, self.hours) if cycle and not cycle.has_estimate else cycle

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
        if cycle.has_estimate or (row := unrecorded_cleaning(cycle)) is None:
            return None
        time = float(self.hours["time"][row])
        self.cleanings.append((time, time))
        return time

    def cleanliness_lately(self) -> float | None:
        """The monitor's latest estimate, unless the unit has been cleaned since."""
        shown = self.hours["cleanliness_trend"]
        if not np.isfinite(shown).any():
            shown = 1 / (1 + self.hours["fouling_k_w"] * self.hours["ua_clean_w_k"])
        rows = np.flatnonzero(
            np.isfinite(shown) & (self.hours["time"] + HOUR > (self.last_cleaned or -np.inf))
        )
        return float(shown[rows[-1]]) if len(rows) else None

    @property
    def is_controlled(self) -> bool:
        return bool(np.isfinite(self.hours["open_ua_clean_w_k"]).any())

    def often_below_freezing(self) -> bool:
        coolant = self.hours["cold_drive_c"][-_A_MONTH_OF_ROWS:]
        return bool((coolant < 0).sum() > np.isfinite(coolant).sum() / 4)

    def untrusted_lately(self) -> float:
        """The running time since the last trusted hour."""
        return float(self.clock.running[self.trusted[-1] + 1 if len(self.trusted) else 0 :].sum())


def _of_the_deposit(hours: Hours) -> Hours:
    """Without steps and short cycles, and for a unit under control, as if the controller were at its end."""
    whole, clean, opened = hours["fouling_k_w"], hours["ua_clean_w_k"], hours["open_ua_clean_w_k"]
    other = np.nan_to_num(hours["fouling_other_k_w"])
    lost = 1 / hours["cleanliness_trend"] - 1 + 0 * hours["cleanliness_trend_u95"]  # format 1 has no band
    found = {"estimated_loss": lost}
    if np.isfinite(opened).any():
        own = (1 / hours["cleanliness"] - 1) / opened
        whole, clean, other = own, opened, own * np.where(np.abs(whole) > 0, other / whole, 0.0)
        found["fouling_u95_k_w"] = u95 = hours["cleanliness_u95"] / hours["cleanliness"] ** 2 / opened
        found["fouling_wander_k_w"] = u95 * hours["fouling_wander_k_w"] / hours["fouling_u95_k_w"]
    elif "condition_resistance" in hours:  # a unit with no meter shows no UA, but has one on its own scale
        clean = np.where(np.isnan(clean), 1 / (np.exp(hours["condition_resistance"]) - whole), clean)
    return found | {"fouling_k_w": whole - other, "fouling_other_k_w": other, "ua_clean_w_k": clean}
