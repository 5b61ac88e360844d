"""Beds that take turns, so that their outlets swing through each cycle."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import Array, Mask
from twin.equipment.periods import finished_sums, held, period_begins
from twin.equipment.regenerator import RegeneratorUnit
from twin.equipment.two_sided import quietly
from twin.equipment.unit import Balance, Readings

_AVERAGED = tuple(f"{side}.{tag}" for side in ("hot", "cold") for tag in ("t_in", "t_out", "flow"))
_FEWEST_ROWS = 4  # in a cycle. Rows that are further apart are taken to be means already
_ABSURD = 1e7  # a reading that would drown all later ones in a running sum


@dataclass(kw_only=True)
class SwitchedUnit(RegeneratorUnit):
    """Each row is rated on the means of the last whole cycle. Any span of that length has the same means."""

    cycle: float  # s, both blows

    @quietly
    def accumulate(self, time: Array, readings: Readings, memory: dict[str, float]) -> Readings:
        """Add, as further readings, how far each reading is from its mean over the last cycle.

        `balance` adds them back. An offset is kept, and not the mean, so that nudging a reading still moves
        the rating, which is how its uncertainty is found.
        """
        begins = period_begins("cycle.count", time, self.cycle, memory)
        times = np.concatenate(([memory.get("cycle.time", -1e18)], time))
        sparse = np.append(memory.get("cycle.sparse", 0.0) > 0, np.diff(times) > self.cycle / _FEWEST_ROWS)
        memory["cycle.time"], memory["cycle.sparse"] = float(times[-1]), float(sparse[-1])
        is_mean = sparse[1:] & sparse[:-1]  # one long step is only a gap
        further = {}
        for tag in _AVERAGED:
            if tag in readings:
                mean = _last_mean(f"cycle.{tag}", readings[tag], begins, sparse[1:], memory)
                further[f"cycle.{tag}"] = np.where(is_mean, 0.0, mean - readings[tag])
        return further | super().accumulate(time, readings | further, memory)

    @quietly
    def balance(self, readings: Readings) -> Balance:
        means = {
            tag: readings[tag] + readings[f"cycle.{tag}"] for tag in _AVERAGED if f"cycle.{tag}" in readings
        }
        return super().balance(readings | means)


def _last_mean(name: str, values: Array, begins: Mask, after_gap: Mask, memory: dict[str, float]) -> Array:
    """Return the last whole cycle's mean; NaN if it had a gap or lost over a tenth of its readings."""
    known = np.abs(values) < _ABSURD
    terms = {"sum": np.where(known, values, 0.0), "known": known, "lost": ~known, "gaps": after_gap}
    total, count, lost, gaps = (
        finished_sums(f"{name}.{part}", 1.0 * term, begins, memory) for part, term in terms.items()
    )
    is_whole = (gaps == 0) & ~after_gap[begins] & (count >= 9 * lost)
    return held(name, np.where(is_whole, total / count, np.nan), begins, memory)
