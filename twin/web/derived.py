"""What people want to see beside the stored results, and that follows from them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from twin.arrays import ZERO_CELSIUS, Array, Mask
from twin.config.plant import Exchanger
from twin.display import Display
from twin.equipment.unit import Column, Unit
from twin.planning.basis import role_of
from twin.web.series import Table

_MEAN_DIFFERENCE = Column("mean_difference_k", "Mean temperature difference", "K")
_ON_SET_POINT_K = 1.0  # what a working loop and an ordinary thermometer keep to
_WIDE_OPEN = 0.95


@dataclass
class Derived:
    exchanger: Exchanger
    unit: Unit
    display: Display  # about this exchanger
    holds_its_duty: bool = False  # as its plan has found

    def columns(self, stored: Sequence[Column]) -> list[Column]:
        """Return the stored columns, each followed by the one that is derived from it, if any."""
        after = {
            f"{side}_flow_kg_s": Column(f"{side}_flow_m3_s", f"{side.capitalize()} flow, by volume", "m³/s")
            for side in self.display.by_volume
        }
        if _MEAN_DIFFERENCE.name not in {column.name for column in stored}:
            after["ua_w_k"] = _MEAN_DIFFERENCE
        return [each for column in stored for each in (column, after.get(column.name)) if each]

    def table(self, stored: Table) -> Table:
        if "time" not in stored:
            return stored
        unknown = np.full(len(stored["time"]), np.nan)
        table = dict(stored)
        with np.errstate(all="ignore"):
            mean = table.get("duty_w", unknown) / table.get("ua_w_k", unknown)
            table.setdefault(_MEAN_DIFFERENCE.name, np.where(np.isfinite(mean), mean, np.nan))
            for side, fluid in self.display.by_volume.items():
                end = "in" if getattr(self.exchanger, side).meter_at == "inlet" else "out"
                at_meter = fluid.table.at(table.get(f"{side}_t_{end}_c", unknown) + ZERO_CELSIUS)
                table[f"{side}_flow_m3_s"] = table.get(f"{side}_flow_kg_s", unknown) / at_meter["rho"]
        if "lost_duty_w" in table:
            table["lost_duty_w"] = np.where(self._is_made_up(table, unknown), np.nan, table["lost_duty_w"])
        return table

    def row(self, stored: Mapping[str, float]) -> dict[str, float]:
        """As `table`, for one result. What is not known is left out."""
        table = self.table({name: np.array([value]) for name, value in {"time": np.nan, **stored}.items()})
        return {name: float(values[0]) for name, values in table.items() if np.isfinite(values[0])}

    def _is_made_up(self, table: Table, unknown: Array) -> Mask:
        """Mark the rows where a controller still gets its duty, so that no heat is lost despite fouling."""
        target, valve = table.get("setpoint_c", unknown), table.get("valve", unknown)
        misses = [np.abs(table.get(f"{side}_t_out_c", unknown) - target) for side in ("hot", "cold")]
        serves_a_demand = role_of(self.exchanger) in ("utility", "refrigeration")
        has_reserve = (valve < _WIDE_OPEN) & (np.isfinite(target) | serves_a_demand)
        nothing_says_otherwise = np.isnan(target) & np.isnan(valve) & serves_a_demand
        return (
            (np.fmin(*misses) <= _ON_SET_POINT_K) | has_reserve | nothing_says_otherwise | self.holds_its_duty
        )
