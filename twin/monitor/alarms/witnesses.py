"""The extra signals that can tell one cause of a loss from another, each against its usual value."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import DAY, Array
from twin.equipment.unit import Unit
from twin.monitor.filters import Average
from twin.monitor.measure.rows import Rows
from twin.monitor.memory import Memory
from twin.monitor.surface.trend import Trend

# The witnesses: these result columns and these tags, where a unit has them.
_COLUMNS = ("subcooling_k", "gas_indicator_k", "superheat_k", "hot_t_sat_c", "hot_dp_ratio", "cold_dp_ratio")
_TAGS = ("vent_temperature", "hot.level", "cold.level", "hot.supply_pressure")
# A row teaches the usual values only while the sudden change of k, and its whole loss, are below these
# shares of k. Otherwise a lasting fault would make its own signs look usual.
_CALM, _NEARLY_CLEAN = 0.05, 0.15
_NOW_S = 180.0  # long enough to calm the noise, and short beside an alarm's delay
_USUAL_S = 5 * DAY  # long enough to take in the daily swings of the load


@dataclass
class Witnessed:
    """Each witness's present and usual values, by name and by rows. One that the unit lacks is absent."""

    now: dict[str, Array]
    usual: dict[str, Array]

    def rise(self, name: str) -> Array | None:
        """Return how far a witness is above its usual value, or None if the unit lacks it."""
        return self.now[name] - self.usual[name] if name in self.now else None


class Witnesses:
    """Keeps two running means of each witness: of the last minutes, and of the last healthy days."""

    def __init__(self, unit: Unit, tags: set[str], memory: Memory) -> None:
        columns = {column.name for column in unit.columns} | {f"{t.replace('.', '_')}_ratio" for t in tags}
        self.names = [
            *(name for name in _COLUMNS if name in columns),
            *(name for name in _TAGS if name in tags),
            *["subcooling"] * ("subcooling_k" in columns),
        ]
        self._average = Average(memory, "witnesses", 2 * len(self.names))

    def update(self, rows: Rows, trend: Trend | None) -> Witnessed:
        """Add a block to both means, and return them for each of its rows."""
        if not self.names:
            return Witnessed({}, {})
        count, span, healthy = len(self.names), rows.pace.span, rows.steadiness.usable
        known = rows.readings | rows.values | {"subcooling": rows.subcooling}
        signals = np.array([known.get(name, np.nan * span) for name in self.names])
        if trend:  # a loss must not teach that its signs are usual
            calm = ~(np.abs(trend.sudden) > _CALM)
            healthy = healthy & calm & ~rows.flooded & ~(trend.now > _NEARLY_CLEAN + trend.wander)
        keep = np.array((rows.pace.keep(_NOW_S), rows.pace.keep(_USUAL_S, 0.1))).repeat(count, axis=0)
        weight = np.array((rows.activity.rated, healthy)).repeat(count, axis=0)
        means = self._average.update(np.concatenate((signals, signals)), weight, keep).after
        now = np.where(np.isnan(signals), np.nan, means[:count])
        return Witnessed(
            dict(zip(self.names, now, strict=True)), dict(zip(self.names, means[count:], strict=True))
        )
