"""Hourly history: the means over each hour's rows that may feed a trend."""

from collections.abc import Sequence

import numpy as np

from twin.arrays import HOUR, ZERO_CELSIUS, Array, Mask
from twin.monitor.bins import Binner, Bins
from twin.monitor.measure.rows import Rows
from twin.monitor.memory import Memory
from twin.monitor.records import CONDITION, Hours
from twin.monitor.surface.surface import Seen

_OWN = (
    "hot_drive_c",
    "cold_drive_c",
    "hot_capacity_w_k",
    "cold_capacity_w_k",
    "fouling_u95_k_w",
    "fouling_wander_k_w",
    "fouling_other_k_w",  # the part of the fouling that came at once, or goes with the next routine cleaning
    "fouling_lever",  # how much a deposit weighs at this load; always 1 where it takes a fixed share of k
    "open_ua_clean_w_k",  # with the bypass shut, the shell drained or the fan at full speed
    "run_loss",  # ln(dirty / clean) since the start of this run, on a unit with short cycles
    "run_age_s",
    "reference_id",  # hours can be compared only where it is the same
    "deposit_k_w",  # the estimate of the deposit alone
    "cycle",  # counts the cleanings
)
_SUMS = 5  # running, steady, disturbed, duty times fouling, and that duty


class HourlyHistory:
    def __init__(
        self, columns: Sequence[str], areas: Sequence[float | None], conditions: Sequence[str], memory: Memory
    ) -> None:
        self._columns, self._areas, self._conditions = columns, areas, conditions
        signals = _SUMS + len(_OWN) + len(columns) + len(conditions)
        _make_room_in_open_hour(memory, signals)
        self._binner = Binner(memory, "hours", HOUR, signals)

    def update(self, rows: Rows, seen: Seen | None, disturbed: Mask, reference_id: Array) -> list[Hours]:
        """For each unit, the hours that ended."""
        hot, cold, span = rows.rating.hot, rows.rating.cold, rows.pace.span
        unknown = np.full(len(span), np.nan)
        fouling = u95 = wander = no_deposit = lever = run_loss = opened = deposit = cycle = unknown
        if seen and seen.shown:
            (model, trend), resistance = seen.shown, 1 / rows.rating.ua
            fouling, run_loss = resistance - np.exp(model.clean), model.within_run
            lever = model.lever
            u95, wander = resistance * trend.row_u95 * model.surface, resistance * trend.row_wander
            deposit, cycle = trend.deposit_k_w, model.cycle
            no_deposit, opened = -resistance * np.expm1(-trend.other - run_loss), np.exp(-model.opened)
        table = np.array(
            (
                span * (rows.activity.rated | (~rows.activity.stopped & np.isfinite(rows.values["duty_w"]))),
                span * rows.steadiness.steady,
                disturbed,
                rows.rating.duty * fouling,
                np.where(np.isnan(fouling), np.nan, rows.rating.duty),
                hot.t_drive - ZERO_CELSIUS,
                cold.t_drive - ZERO_CELSIUS,
                hot.capacity,
                cold.capacity,
                u95,
                wander,
                no_deposit,
                lever,
                opened,
                run_loss,
                rows.run_age,
                reference_id,
                deposit,
                cycle,
                *(rows.values.get(name, unknown) for name in self._columns),
                *(seen.conditions[name] if seen else unknown for name in self._conditions),
            )
        )
        table[2:, ~rows.steadiness.usable] = np.nan
        return list(map(self._table, self._binner.update(rows.pace.time, table), self._areas))

    def unfinished(self) -> Hours:
        return self._table(self._binner.unfinished(), self._areas[0])

    def _table(self, bins: Bins | None, area: float | None) -> Hours:
        if not bins:
            return {}
        running, steady, disturbed, weighted_fouling, duty = bins.sums[:_SUMS].copy()
        means = bins.sums[_SUMS:] / bins.counts[_SUMS:]
        conditions = (CONDITION + name for name in self._conditions)
        hours = dict(zip((*_OWN, *self._columns, *conditions), means, strict=True))
        fouling, hours["cycle"] = weighted_fouling / duty, np.ceil(hours["cycle"] - 1e-9)
        if area:
            # By the hour's own area, since the hardware may have been changed before the hour was closed.
            hours["rf_m2k_w"] = fouling * hours["ua_w_k"] / hours["k_w_m2k"]
        sound = disturbed <= 0.1 * bins.counts[2]
        own = {"time": bins.start, "running_s": running, "steady_s": steady}
        own |= {"trusted": (sound & np.isfinite(fouling)) * 1.0, "sound": sound * 1.0}
        return {**own, "fouling_k_w": fouling, **hours}


def _make_room_in_open_hour(memory: Memory, signals: int) -> None:
    """Add the columns that an open hour lacks because an earlier release saved it."""
    notes, totals = memory.notes("hours"), memory.get("hours.totals")
    if totals is not None and not notes.get("has_deposit"):
        added = ["fouling_lever"] * (not notes.get("has_lever")) + ["deposit_k_w", "cycle"]
        if totals.shape == (2, signals - len(added)):
            for name in added:
                totals = np.insert(totals, _SUMS + _OWN.index(name), 0.0, axis=1)
            memory.put("hours.totals", totals)
    notes.update(has_lever=True, has_deposit=True)
