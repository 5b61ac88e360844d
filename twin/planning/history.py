"""One unit's hourly history as the planner reads it: the deposit alone, cut into cycles."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from twin.arrays import DAY, HOUR, Array, Codes
from twin.monitor.records import CONDITION, Hours
from twin.planning.cleanings import Cleaning, find_cleanings
from twin.planning.clock import YEAR, Clock
from twin.planning.cycles import Cycle, read_cycle
from twin.planning.fit import fit_cycle
from twin.planning.growth import is_long_enough
from twin.planning.seasons import conditions_of

_EARLIER_CYCLES = 6  # enough to span the seasons of a unit that is cleaned every other month
_A_MONTH_OF_ROWS = 720
# The columns that the planner reads without asking whether they are there. A missing one is NaN.
_NEEDED = (
    "time",
    "running_s",
    "trusted",
    "cycle",
    "reference_id",
    "deposit_k_w",
    "fouling_k_w",
    "fouling_u95_k_w",
    "fouling_wander_k_w",
    "fouling_other_k_w",
    "fouling_lever",
    "cleanliness",
    "cleanliness_u95",
    "cleanliness_trend",
    "ua_clean_w_k",
    "open_ua_clean_w_k",
    "hot_drive_c",
    "cold_drive_c",
    "hot_capacity_w_k",
    "cold_capacity_w_k",
    "duty_w",
    "setpoint_c",
    *(f"{side}_t_{end}_c" for side in ("hot", "cold") for end in ("in", "out")),
)


@dataclass
class History:
    """The hours up to the time of a plan. Their `fouling_k_w` has lost all that is no deposit."""

    hours: Hours
    trusted: Codes  # the rows that may feed a forecast
    clock: Clock
    cleanings: list[Cleaning]
    built_at: float  # the last change of hardware, before which no hour is trusted; or minus infinity

    @classmethod
    def until(
        cls, now: float, hours: Hours, cleanings: Sequence[float] | None, built_at: float = -np.inf
    ) -> "History | None":
        """Return the history up to `now`, or None if there is none.

        `cleanings` are the listed times. With None, the whole history is one cycle: that is for a unit whose
        cleanings are a routine, where the deposit is what the routine leaves behind.
        """
        count = int(np.searchsorted(hours["time"], now, side="right")) if hours else 0
        if not count:
            return None
        known = dict.fromkeys(_NEEDED, np.full(count, np.nan))
        known |= {name: values[:count] for name, values in hours.items()}
        with np.errstate(all="ignore"):
            known |= _of_the_deposit(known)
        time, trusted = known["time"], _trusted_rows(known)
        trusted = trusted[time[trusted] >= built_at]
        clock = Clock.of(time, known["running_s"])
        if cleanings is None:
            return cls(known, trusted, clock, [], built_at)
        listed = [at for at in cleanings if at <= now]
        found = find_cleanings(listed, time, known["cycle"], clock.elapsed(), time[trusted])
        return cls(known, trusted, clock, found, built_at)

    @property
    def last_cleaned(self) -> float | None:
        return self.cleanings[-1].time if self.cleanings else None

    @property
    def has_a_year(self) -> bool:
        """Whether the trusted hours have seen every season."""
        return bool(len(self.trusted) and np.ptp(self.hours["time"][self.trusted]) >= YEAR)

    @cached_property
    def conditions(self) -> Array:
        """What the deposit's rate may follow, by trusted hours."""
        return conditions_of(self.hours, self.trusted)

    def cycle(self, back: int = 0) -> Cycle | None:
        """Return the present cycle (0), the one before (1), and so on; None if it has hardly any hours."""
        if back > len(self.cleanings):
            return None
        cleaning = self.cleanings[-1 - back] if back < len(self.cleanings) else None
        limits = (cleaning.last if cleaning else -np.inf, self.cleanings[-back].first if back else np.inf)
        own = slice(*np.searchsorted(self.hours["time"][self.trusted], limits))
        # A change of hardware begins a cycle too, but may have left the old deposit in place.
        cleaned_at = cleaning.time if cleaning and cleaning.time >= self.built_at else None
        began = self.built_at if cleaned_at is None else cleaned_at
        rows, elapsed = self.trusted[own], self.clock.elapsed()
        return read_cycle(self.hours, rows, self.conditions[:, own], elapsed, began, cleaned_at)

    def earlier_cycles(self) -> list[Cycle]:
        """Return the last few that are long enough to learn from, oldest first."""
        cycles = (self.cycle(back) for back in range(_EARLIER_CYCLES, 0, -1))
        return [cycle for cycle in cycles if cycle and is_long_enough(cycle)]

    def settle_gaps(self, cycle: Cycle) -> Cycle:
        """Decide whether the unit ran where nothing was recorded, by whether its deposit grew there.

        This sets the history's clock accordingly, and returns the present cycle by that clock.
        """
        stopped, self.clock = self.clock, self.clock.ran_through_gaps()
        if not stopped.unrecorded.any():
            return cycle
        ran = self.cycle() or cycle
        within = stopped.unrecorded[cycle.rows[0] + 1 : cycle.rows[-1] + 1]
        if within.max() < max(0.04 * ran.span, DAY):  # too short a gap to show in the fit
            return ran
        if fit_cycle(cycle, refinements=1).log_evidence < fit_cycle(ran, refinements=1).log_evidence + 1:
            return ran
        self.clock = stopped
        return cycle

    def cleanliness_lately(self) -> float | None:
        """Return the monitor's latest estimate, unless the unit has been cleaned or changed since."""
        shown, time = self.hours["cleanliness_trend"], self.hours["time"]
        rows = np.flatnonzero(
            np.isfinite(shown) & (time + HOUR > max(self.last_cleaned or -np.inf, self.built_at))
        )
        return float(shown[rows[-1]]) if len(rows) else None

    @property
    def is_controlled(self) -> bool:
        """Whether a bypass, a condensate level or a fan keeps part of its capacity in reserve."""
        return bool(np.isfinite(self.hours["open_ua_clean_w_k"]).any())

    def often_below_freezing(self) -> bool:
        coolant = self.hours["cold_drive_c"][-_A_MONTH_OF_ROWS:]
        return bool((coolant < 0).sum() > np.isfinite(coolant).sum() / 4)

    def untrusted_lately(self) -> float:
        """Return the running time since the last trusted hour."""
        after = self.trusted[-1] + 1 if len(self.trusted) else np.searchsorted(self.clock.time, self.built_at)
        return float(self.clock.running[after:].sum())


def _trusted_rows(hours: Hours) -> Codes:
    """Return the trusted rows that were held against the present clean reference, and no earlier one."""
    with np.errstate(invalid="ignore"):
        measured = np.isfinite(hours["fouling_k_w"] + hours["deposit_k_w"]) & (hours["ua_clean_w_k"] > 0)
        rows = np.flatnonzero((hours["trusted"] > 0.5) & measured)
        changes = np.flatnonzero(np.abs(np.diff(hours["reference_id"][rows])) > 0)
    # The hour in which the reference changed is of both.
    return rows[changes[-1] + 2 :] if len(changes) else rows


def _of_the_deposit(hours: Hours) -> Hours:
    """Return the columns that the planner reads differently from the monitor.

    The measured fouling loses what the monitor puts down to upsets, instruments and short runs. A unit with a
    bypass, a flooded shell or a fan is restated as if that control were at its end, where capacity counts.
    """
    whole, clean, opened = hours["fouling_k_w"], hours["ua_clean_w_k"], hours["open_ua_clean_w_k"]
    other = np.nan_to_num(hours["fouling_other_k_w"])
    if np.isfinite(opened).any():
        u95 = hours["cleanliness_u95"] / hours["cleanliness"] ** 2 / opened
        deposits_share = 1 - np.where(np.abs(whole) > 0, other / whole, 0.0)
        return {
            "fouling_k_w": (1 / hours["cleanliness"] - 1) / opened * deposits_share,
            "deposit_k_w": hours["deposit_k_w"] * clean / opened,
            "fouling_u95_k_w": u95,
            "fouling_wander_k_w": u95 * hours["fouling_wander_k_w"] / hours["fouling_u95_k_w"],
            "ua_clean_w_k": opened,
        }
    if (own_scale := hours.get(CONDITION + "resistance")) is not None:
        # A unit with no meter shows no UA, but has one on its own scale.
        clean = np.where(np.isnan(clean), 1 / (np.exp(own_scale) - whole), clean)
    return {"fouling_k_w": whole - other, "ua_clean_w_k": clean}
