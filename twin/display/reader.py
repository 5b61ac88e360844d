"""One reader's units and clock."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime, tzinfo
from functools import cached_property

from twin.arrays import HOUR
from twin.config.plant import Exchanger, Plant
from twin.config.tags import Tag
from twin.config.units import STANDARD_ATMOSPHERE
from twin.display.figures import figure, known, pretty_unit
from twin.display.flows import liquids_by_volume
from twin.display.instruments import instrument_name
from twin.display.scales import GCAL_H, PERCENT, Scale, UnitSystem, habits_in, kind_of, scale_of, scales_of
from twin.display.wording import worded_for
from twin.equipment.unit import Column
from twin.messages.values import UNKNOWN, calendar_day
from twin.physics.fluids import Fluid

_SHARES = ("effectiveness", "valve", "area_margin", "frost_loss")
_SMALL_SHARES = ("balance_error", "in_leakage")


@dataclass(frozen=True)
class Display:
    zone: tzinfo
    units: UnitSystem = "si"
    currency: str = ""
    ambient_pressure: float = STANDARD_ATMOSPHERE
    heat_in_gcal: bool = False
    exchangers: Mapping[str, Exchanger] = field(default_factory=dict, repr=False, compare=False)
    tags: Mapping[str, Tag] = field(default_factory=dict, repr=False, compare=False)  # see `about`
    names_instruments: bool = True
    subject: Exchanger | None = field(default=None, repr=False, compare=False)  # see `about`

    @classmethod
    def of(cls, plant: Plant, units: UnitSystem | None = None) -> "Display":
        """Return the site's way of showing things. `units` is a reader's own choice, which overrides it."""
        site = plant.site
        in_gcal = units is None and site.units == "si" and plant.web.heat_unit == "Gcal/h"
        return cls(
            site.zone, units or site.units, site.currency, site.ambient_pressure, in_gcal, plant.exchangers
        )

    def about(self, exchanger: str) -> "Display":
        """Return one that names this exchanger's instruments, and uses their flow and pressure units."""
        subject = self.exchangers.get(exchanger)
        return replace(self, tags=subject.tags if subject else {}, subject=subject)

    def in_units_of(self, tags: Mapping[str, Tag]) -> "Display":
        """As `about`, for a reader who types the tags' keys and so wants to see those."""
        return replace(self, tags=tags, names_instruments=False)

    @cached_property
    def scales(self) -> dict[str, Scale]:
        """The scale in which this reader sees each kind of quantity, such as "power"."""
        measured_first = sorted(self.tags.values(), key=lambda tag: tag.is_constant)
        return {
            **scales_of(self.units, self.ambient_pressure),
            **habits_in((tag.unit for tag in measured_first), self.units),
            **({"power": GCAL_H} if self.heat_in_gcal else {}),
        }

    @cached_property
    def by_volume(self) -> dict[str, Fluid]:
        """By side, the liquids whose flows are shown as volumes."""
        return liquids_by_volume(self.subject, self.units, self.ambient_pressure) if self.subject else {}

    def text(self, text: str, exchanger: str | None = None) -> str:
        """Word a message, verdict or reason in this reader's units and names."""
        return worded_for(self if exchanger is None else self.about(exchanger), text)

    def instrument(self, tag: str) -> str:
        """Name a tag's instrument as the plant does: 'cold outlet thermometer (TT-104)'."""
        return instrument_name(tag, self.tags.get(tag))

    def tag_scale(self, tag: Tag) -> Scale:
        """Return the scale from a tag's own unit to the reader's. A compressor's power keeps its unit."""
        own = scale_of(tag.unit)
        shown = own if tag.name == "power" else self.scales.get(tag.unit.kind, own)
        factor = shown.factor / own.factor
        if math.isclose(factor, 1, rel_tol=1e-4) and math.isclose(shown.offset, own.offset, abs_tol=1e-6):
            return Scale(shown.unit)
        return replace(shown, factor=factor, offset=shown.of(own.to_si(0.0)))

    def scale(self, column: str, stated_unit: str = "") -> Scale:
        if kind := kind_of(column):
            return self.scales[kind]
        if column.startswith("cleanliness") or column in _SHARES:
            return PERCENT
        if column in _SMALL_SHARES:
            return replace(PERCENT, decimals=1)
        return Scale("" if stated_unit in ("1", "-") else pretty_unit(stated_unit))

    def number(self, column: str, value: float | None) -> str:
        return self.scale(column).text(value)

    def quantity(self, column: str, value: float | None, u95: float | None = None) -> str:
        """Write a result column's value with its unit, and with its 95 % half-width if given: '74 ± 4 %'."""
        if not known(value):
            return UNKNOWN
        return (
            f"{self.number(column, value)}{self.band(column, value, u95)} {self.scale(column).unit}".strip()
        )

    def amount(self, kind: str, value: float | None) -> str:
        """As `quantity`, for what is no result column, such as an area or an energy."""
        return self.scales[kind].with_unit(value)

    def reading(self, column: Column, value: float | None) -> str:
        """As `quantity`, for any column that a unit offers."""
        if column.is_flag and known(value):
            return "yes" if value > 0.5 else "no"
        return self.scale(column.name, column.unit).with_unit(value)

    def band(self, column: str, value: float | None, u95: float | None) -> str:
        """Write ' ± 4' with the value's decimals, rounded up so that it never looks tighter than it is."""
        if not known(value) or not known(u95):
            return ""
        scale = self.scale(column)
        places = scale.places(value)
        return f" ± {figure(math.ceil(round(scale.step(u95) * 10**places, 6)) / 10**places, places)}"

    def money(self, amount: float | None) -> str:
        """Write an estimated amount with three digits at most, and no cents: the band is wider than that."""
        if not known(amount):
            return UNKNOWN
        if 0 < amount < 1:
            return f"under 1 {self.currency}".strip()
        return f"{figure(float(f'{amount:.3g}'), 0)} {self.currency}".strip()

    def is_today(self, time: float, now: float) -> bool:
        """Whether a time needs no date. Just after midnight, the last hour still counts as today."""
        return now - time < HOUR or self.day(time) == self.day(now)

    def day(self, time: float | None) -> str:
        return UNKNOWN if time is None else calendar_day(datetime.fromtimestamp(time, self.zone))

    def moment(self, time: float | None, seconds: bool = False) -> str:
        if time is None:
            return UNKNOWN
        clock = datetime.fromtimestamp(time, self.zone).strftime("%H:%M:%S" if seconds else "%H:%M")
        return f"{self.day(time)} {clock}"
