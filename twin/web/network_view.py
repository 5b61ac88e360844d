"""What the page and the report both show of a network."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from twin.arrays import DAY
from twin.assessment.verdict import Verdict
from twin.display import UNKNOWN, Display, figure, known
from twin.network.steady import Model
from twin.web.charts import Chart, Line
from twin.web.drawing import Drawing
from twin.web.flowsheet import flowsheet_of

_LEAST_SPAN_K = 2.0
_PHONE_WIDTH = 340  # pixels, in which a stream has one unit a row
_COLUMNS = {"°C": "t_c", "kg/s": "flow_kg_s", "W": "duty_w"}


@dataclass
class UnitState:
    verdict: Verdict
    cleanliness: float
    plan: dict[str, Any] | None
    values: dict[str, float]  # its latest results
    band: float | None  # of the cleanliness
    state: str = "steady"


class NetworkView:
    def __init__(
        self,
        model: Model,
        plan: dict[str, Any] | None,
        states: dict[str, UnitState],
        show: Display,
        widest: int,
    ) -> None:
        self.model, self.plan, self._show = model, plan or {}, show
        self.states = {name: state for name, state in states.items() if name in model.survey.members}
        self.name, self.spec = model.layout.name, model.layout.spec
        self.sheets = {"wide": flowsheet_of(model, widest), "narrow": flowsheet_of(model, _PHONE_WIDTH)}

    @property
    def as_of(self) -> str | None:
        """The date of its figures, if even the newest are too old to be called now."""
        days = [state.plan.get("as_of") for state in self.states.values() if state.plan]
        return max(map(str, days)) if days and all(days) else None

    @cached_property
    def temperatures(self) -> dict[int, float]:
        """By quantity. A stopped unit's thermometers may lie in a dead leg, so they are left out."""
        found = {}
        for name, state in self.states.items():
            for part in self.model.survey.members[name].passes if state.state != "stopped" else ():
                for end in ("t_in", "t_out"):
                    if known(value := state.values.get(f"{part.side}_{end}_c")):
                        found[getattr(part, end)] = value
        return found

    def temperature(self, quantity: int) -> str:
        value = self.temperatures.get(quantity)
        is_inferred = value is not None and not self.model.survey.measured[quantity]
        return "≈ " * is_inferred + self._show.quantity("t_c", value)

    def own_temperature(self, name: str, side: str) -> str:
        """Return, as text, the saturation or else the inlet temperature of a side that is on no stream."""
        values = self.states[name].values if name in self.states else {}
        return self._show.quantity("t_c", values.get(f"{side}_t_sat_c", values.get(f"{side}_t_in_c")))

    def figures(self, name: str) -> dict[str, Any]:
        return self.plan.get("units", {}).get(name, {})

    @staticmethod
    def is_measurable(figures: dict[str, Any]) -> bool:
        """Whether a cleaning's saving is beyond its own band. "0.01 EUR a day ± 3" says nothing."""
        return (figures.get("saving_w") or 0.0) > (figures.get("saving_u95_w") or 0.0)

    def saving(self, figures: dict[str, Any], kind: str = "saving") -> str:
        """In money where there is a price, and else in heat."""
        money, heat = (
            ("saving_per_day", "saving_w") if kind == "saving" else ("bypass_cost_per_day", "bypass_loss_w")
        )
        if kind == "saving" and not self.is_measurable(figures):
            return "too small to tell" if known(figures.get(heat)) else UNKNOWN
        if known(figures.get(money)):
            return f"{self._show.money(figures[money])} a day"
        return self._show.quantity("duty_w", figures.get(heat))

    def saving_band(self, figures: dict[str, Any]) -> str:
        if known(per_watt := self.plan["condition"]["per_watt"]):
            return f"± {figure(math.ceil(figures['saving_u95_w'] * per_watt), 0)}"
        return self._show.band("duty_w", figures["saving_w"], figures["saving_u95_w"])

    def measured(self, entry: dict[str, Any], key: str, with_band: bool = False) -> str:
        """Return one figure of the reconciliation's table, as text in the reader's units."""
        return self._show.quantity(_COLUMNS[entry["unit"]], entry[key], entry["u95"] if with_band else None)

    def chart(self, width: int) -> Drawing | None:
        history = self.plan.get("normalised")
        if not history or len(history["time"]) < 2:
            return None
        scale, time = self._show.scale("t_c"), np.array(history["time"]) + DAY / 2
        outlet, clean = scale.of(np.array(history["outlet_c"], float)), scale.of(history["clean_c"])
        low, high = min(outlet.min(), clean), max(outlet.max(), clean)
        margin = 0.1 * max(high - low, scale.step(_LEAST_SPAN_K))
        lines = [
            Line("With each day's fouling", "main", time, outlet),
            Line("Clean", "reference", time, 0 * time + clean),
        ]
        title = f"Outlet of {self.spec.product_name}, at fixed flows and inlets"
        ends = {"low": low - margin, "high": high + margin, "start": time[0], "end": time[-1]}
        return Drawing(
            Chart("outlet", title, scale.unit, lines, **ends), self._show.zone, width=width, height=220
        )
