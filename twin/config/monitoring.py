"""What counts as clean, and what is worth an alarm."""

from datetime import datetime, timedelta
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from twin.arrays import Array
from twin.config.base import Section
from twin.config.quantities import (
    Duration,
    FoulingResistance,
    Fraction,
    HeatTransferCoefficient,
    Moment,
    TemperatureDifference,
)
from twin.config.tags import Tag, named_tags

EngineEvent = Literal[
    "fouling",
    "efficiency_falling",
    "capacity_loss",
    "transient_deviation",
    "oscillation",
    "limit",
    "sensor_fault",
    "heat_balance",
]
Priority = Literal["high", "medium", "low", "advisory"]
Delay = Annotated[Duration, Field(ge=0)]


class Clean(Section):
    source: Literal["geometry", "datasheet", "history"] | None = Field(default=None, alias="from")
    start: Moment | None = None
    end: Moment | None = None
    datasheet: Annotated[dict[str, Tag], BeforeValidator(named_tags)] = {}
    k: Annotated[HeatTransferCoefficient, Field(gt=0)] | None = None
    allowance: Annotated[FoulingResistance, Field(ge=0)] = 0.0

    @model_validator(mode="before")
    @classmethod
    def _shorthands(cls, data: Any) -> Any:
        """A bare word says where it is from, and one date as both start and end means that day."""
        if isinstance(data, str):
            return {"from": data}
        if not isinstance(data, dict) or data.get("start") != data.get("end"):
            return data
        try:
            day = datetime.strptime(str(data.get("end")), "%Y-%m-%d")
        except ValueError:
            return data
        return {**data, "end": (day + timedelta(days=1)).date()}

    @model_validator(mode="after")
    def _is_consistent(self) -> "Clean":
        dated = self.start is not None or self.end is not None
        if self.start is not None and self.end is not None and self.end <= self.start:
            raise ValueError("ends before it starts. Swap start and end")
        if dated and self.source not in (None, "history"):
            raise ValueError("has dates, which only a clean period has. Write from: history, or drop them")
        if self.source == "datasheet" and not self.datasheet:
            raise ValueError(
                "needs the datasheet's point, such as datasheet: {hot.t_in: 90 degC, hot.t_out: 60 degC, "
                "hot.flow: 5 kg/s, cold.t_in: 20 degC, cold.t_out: 50 degC}"
            )
        if self.datasheet and (dated or self.source not in (None, "datasheet")):
            raise ValueError("names a datasheet and another reference. Keep one of them")
        if (self.k or self.allowance) and not self.datasheet:
            raise ValueError("has k or an allowance but no datasheet point. Add datasheet: {...}")
        if not all(tag.is_constant for tag in self.datasheet.values()):
            raise ValueError("takes only fixed values in its datasheet, such as hot.t_in: 90 degC")
        return self


class Alarms(Section):
    cleanliness: Annotated[Fraction, Field(gt=0, lt=1)] = 0.8
    rf: Annotated[FoulingResistance, Field(gt=0)] | None = None
    quick_loss: Annotated[Fraction, Field(gt=0, lt=1)] = 0.12
    deviation: Annotated[TemperatureDifference, Field(gt=0)] = 1.5
    oscillation: Annotated[TemperatureDifference, Field(gt=0)] = 0.5
    on_delay: Delay = 600.0
    off_delay: Delay = 1800.0
    priorities: dict[EngineEvent, Priority] = {}
    disabled: tuple[EngineEvent, ...] = ()

    def fouling_limit(self, k_clean: float | Array | None) -> Array:
        """Return the cleanliness below which the unit counts as fouled, at this clean k in W/(m²·K).

        With only `rf` set, Rf alone is the limit; with both set, the one that is reached first. Give None for
        a unit with no area: it has no Rf, so `cleanliness` is its limit. A k of NaN gives NaN if Rf decides.
        """
        if self.rf is None or k_clean is None:
            return np.full(np.shape(0.0 if k_clean is None else k_clean), self.cleanliness)
        by_rf = np.asarray(1 / (1 + self.rf * k_clean))
        return np.fmax(by_rf, self.cleanliness) if "cleanliness" in self.model_fields_set else by_rf


class LimitSpec(Section):
    """Its quantities stay text until the unit is built, since the result column decides their kind."""

    enabled: bool = True
    column: str | None = None
    low: str | None = None
    high: str | None = None
    deadband: str | None = None
    delay: Delay | None = None
    priority: Priority | None = None

    @model_validator(mode="before")
    @classmethod
    def _allow_off(cls, data: Any) -> Any:
        return {"enabled": False} if data in ("off", False) else data
