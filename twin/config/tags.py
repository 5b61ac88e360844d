"""A tag: where one reading comes from, its unit, and how far to believe it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from math import isclose
from typing import Annotated, Any, Literal, cast

from pydantic import Field, PlainValidator, ValidationInfo, field_validator, model_validator
from pydantic.json_schema import SkipJsonSchema

from twin.config.base import Section, suggest, surroundings
from twin.config.equipment import EXTRA_TAGS
from twin.config.formula import NAME, RESERVED, Formula, parse_formula
from twin.config.quantities import Duration
from twin.config.units import (
    KINDS,
    UnitOfMeasure,
    describe,
    hourly_rate,
    parse_quantity,
    parse_unit,
    split_quantity,
)

_SIDE_TAGS = {
    "t_in": "temperature",
    "t_out": "temperature",
    "flow": "flow",
    "pressure": "pressure",
    "t_sat": "temperature",
    "dp": "pressure_difference",
    "level": "level",
    "total_flow": "flow",  # of all the parallel branches of a network, as is the next
    "t_mixed": "temperature",
}
# Each tag's name, and the kind of its unit.
TAG_KINDS = {
    **{f"{side}.{name}": kind for side in ("hot", "cold") for name, kind in _SIDE_TAGS.items()},
    "hot.supply_pressure": "pressure",
    "duty": "power",
    "valve": "fraction",
    "setpoint": "temperature",
    "running": "fraction",
    "vent_temperature": "temperature",
    **EXTRA_TAGS,
}
OWN_TAG = re.compile(r"extra\.\S(.*\S)?")  # the user's own, which is a plain number in any unit
_UNIT_WHEN_UNSAID = {"running": "", "valve": "%", "hot.level": "%", "cold.level": "%"}
# What controllers and historians write in place of a failed reading.
USUAL_SENTINELS = (
    *(-99999, -32768, -32767, -9999.9, -9999, -3276.8, -999.9, -999.25, -999),
    *(3276.7, 9999, 32767, 65535, 99999, 999999),
)
_AMOUNTS = {"flow": "m3, L, gal, kg or t", "mass_flow": "kg or t", "power": "kWh, MWh, GJ or Gcal"}
_DIFFERENCE_OF = {"temperature": "temperature_difference", "pressure": "pressure_difference"}


@dataclass(frozen=True)
class Accuracy:
    """The error that 95 % of such instruments stay within: absolute + relative * reading, in SI."""

    absolute: float = 0.0
    relative: float = 0.0


def kind_of(name: str) -> str:
    """Return the kind of a tag's unit, such as "temperature". It is "other" for the user's own tags."""
    return TAG_KINDS.get(name, "other")


def _read_unit(written: Any, info: ValidationInfo) -> UnitOfMeasure:
    name, counts = info.data.get("name"), info.data.get("counter")
    if name is None:
        return UnitOfMeasure(str(written), "unknown", 1.0)  # the name's fault is reported already
    if name not in TAG_KINDS:
        return UnitOfMeasure(f"{written}/h" if counts and written else str(written), "other", 1.0)
    if counts:
        if rate := hourly_rate(str(written), TAG_KINDS[name]):
            return rate
        if not (amounts := _AMOUNTS.get(TAG_KINDS[name])):
            raise ValueError("is a counter's, but only a flow, a duty or a power can be counted")
        raise ValueError(f"must be the amount that the counter counts, such as {amounts}")
    if written == "" and name not in _UNIT_WHEN_UNSAID:
        raise ValueError(f"is missing. Add {describe(TAG_KINDS[name])}")
    text = _UNIT_WHEN_UNSAID[name] if written == "" else str(written)
    return parse_unit(text, TAG_KINDS[name], surroundings(info).ambient_pressure)


def _read_formula(written: Any) -> Formula:
    if not isinstance(written, str | int | float):
        raise ValueError('must be text, such as "a - b"')
    formula = parse_formula(str(written))
    if not formula.names:
        raise ValueError("names no reading. For a constant, write value: in its place")
    return formula


def _in_si(written: Any, info: ValidationInfo) -> float:
    """Return in SI a number in the tag's unit, or a quantity with a unit of its own."""
    unit = info.data.get("unit")
    if unit is None or unit.kind == "unknown":
        return 0.0
    number, own_unit = split_quantity(int(written) if isinstance(written, bool) else written)
    if not own_unit or unit.kind == "other":
        return float(unit.to_si(number))
    return parse_quantity(written, unit.kind, surroundings(info).ambient_pressure)[0]


def _read_range(written: Any, info: ValidationInfo) -> tuple[float, float]:
    if not isinstance(written, list) or len(written) != 2:
        raise ValueError("must be the transmitter's two ends in the tag's unit, such as [0, 150]")
    low, high = (_in_si(end, info) for end in written)
    if (unit := info.data.get("unit")) and unit.scale < 0:  # a deeper vacuum is a lower pressure
        low, high = sorted((low, high))
    if low >= high and "unit" in info.data:
        raise ValueError("must rise. Write the low end first")
    return low, high


def _read_accuracy(written: Any, info: ValidationInfo) -> Accuracy:
    unit = info.data.get("unit")
    if unit is None or unit.kind == "unknown":
        return Accuracy()
    number, text = split_quantity(str(written).lstrip("±"))
    if number < 0:
        raise ValueError(f"'{written}' is negative. Give the size of the error, such as 0.2 K or 1 %")
    if text.startswith("%") and "span" in text:
        if not (ends := info.data.get("range")):
            raise ValueError("is a share of the span, so the tag needs a range, such as range: [0, 150]")
        return Accuracy(absolute=number / 100 * (ends[1] - ends[0]))
    if text in ("%", "% of reading") and unit.kind == "fraction":
        return Accuracy(absolute=number / 100)
    if text in ("%", "% of reading"):
        return Accuracy(relative=number / 100)
    if unit.kind == "other":
        return Accuracy(absolute=number)
    return Accuracy(absolute=parse_quantity(f"{number} {text}", _DIFFERENCE_OF.get(unit.kind, unit.kind))[0])


class Tag(Section):
    # Later fields are read in the light of earlier ones, so their order matters.
    name: SkipJsonSchema[str]
    source: str | None = None
    address: str | None = None
    field: str | None = None
    column: str | None = None
    where: dict[str, str] = Field(
        default={}, description="Only the rows of a file, or the series of a historian, with these values."
    )
    formula: Annotated[Formula | None, PlainValidator(_read_formula, json_schema_input_type=str)] = Field(
        default=None, description="Of its inputs and of this exchanger's other tags, such as a - b."
    )
    inputs: dict[str, "Input"] = Field(default={}, description="The readings that the formula names.")
    scale: float = Field(default=1.0, description="The reading times this, plus offset, is in the unit.")
    offset: float = 0.0
    counter: Literal["total", "interval"] | None = Field(
        default=None, description="A running total, or the amount since the row before."
    )
    unit: Annotated[UnitOfMeasure, PlainValidator(_read_unit, json_schema_input_type=str)] = Field(
        default=cast(UnitOfMeasure, ""), validate_default=True
    )
    value: Annotated[float | None, PlainValidator(_in_si, json_schema_input_type=str | float)] = None
    range: Annotated[
        tuple[float, float] | None, PlainValidator(_read_range, json_schema_input_type=list[str | float])
    ] = None
    accuracy: Annotated[Accuracy | None, PlainValidator(_read_accuracy, json_schema_input_type=str)] = None
    sentinels: tuple[float, ...] = ()
    stale_after: Annotated[Duration, Field(gt=0)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _take_unit_from_constant(cls, data: Any) -> Any:
        if isinstance(data, dict) and isinstance(data.get("value"), str) and not data.get("unit"):
            if data["value"][:1].isalpha():
                raise ValueError(
                    f"is not a constant. For a reading, write {{column: {data['value']}, unit: ...}}"
                )
            return {**data, "unit": split_quantity(data["value"])[1]}
        return data

    @model_validator(mode="before")
    @classmethod
    def _an_amount_is_a_total(cls, data: Any) -> Any:
        if not isinstance(data, dict) or data.get("counter") or data.get("value") is not None:
            return data
        kind, unit = TAG_KINDS.get(str(data.get("name"))), data.get("unit")
        counts = kind in _AMOUNTS and isinstance(unit, str) and hourly_rate(unit, kind)
        return {**data, "counter": "total"} if counts else data

    @model_validator(mode="before")
    @classmethod
    def _name_inputs(cls, data: Any) -> Any:
        """Give a formula's inputs the tag's `source` and `where`. A text is a column, a number a constant."""
        if not isinstance(data, dict) or not isinstance(data.get("inputs"), dict):
            return data
        shared = {key: data[key] for key in ("source", "where") if key in data}
        inputs = {}
        for word, keys in data["inputs"].items():
            if not NAME.fullmatch(word) or word.lower() in RESERVED:
                raise ValueError(f"a formula cannot name the input '{word}'. Call it like a, or p_in")
            keys = keys if isinstance(keys, dict) else {"column" if isinstance(keys, str) else "value": keys}
            inputs[word] = {
                **({} if "value" in keys else shared),
                **keys,
                "name": f"{data.get('name')}:{word}",
            }
        return {key: value for key, value in data.items() if key not in shared} | {"inputs": inputs}

    @field_validator("name")
    @classmethod
    def _is_known(cls, name: str) -> str:
        if cls is Input:
            return name
        if name in ("hot", "cold"):
            raise ValueError(f"is a side, not a tag. Write each of its tags in full, like {name}.t_in")
        if name not in TAG_KINDS and not OWN_TAG.fullmatch(name):
            own = f"For a reading of your own, write extra.{name}."
            cure = suggest(name, TAG_KINDS)
            cure = cure if cure.endswith("?") else f"{own} {cure}"
            raise ValueError(f"is not a tag that hxtwin knows. {cure}")
        return name

    @model_validator(mode="after")
    def _has_one_origin(self) -> "Tag":
        if self.is_constant and (self.source or self.address or self.column):
            raise ValueError("is both a constant and a reading. Keep the value, or the address and column")
        if self.is_constant and self.is_derived:
            raise ValueError("is a constant, which takes no formula, scale, offset or counter")
        if self.formula and (self.source or self.address or self.column):
            raise ValueError("has a formula, so its readings go under inputs, like inputs: {a: {column: P1}}")
        if self.source and not self.address:
            raise ValueError(f"has no address in the source '{self.source}'. Add its node or topic")
        if not (self.is_constant or self.file_column or self.formula):
            raise ValueError(
                "comes from nowhere. Give a source and an address, a column, a formula, or a fixed value"
            )
        return self

    @model_validator(mode="after")
    def _can_be_derived(self) -> "Tag":
        if self.scale == 0:
            raise ValueError("has a scale of 0, which would make every reading the same")
        if self.counter and self.offset:
            raise ValueError("is a counter, which takes a scale but no offset")
        named = self.formula.names if self.formula else []
        if unused := [word for word in self.inputs if word not in named]:
            raise ValueError(f"has the input '{unused[0]}', which no formula names. Use it or take it out")
        for word in named:
            if word not in self.inputs and word not in TAG_KINDS and not OWN_TAG.fullmatch(word):
                cure = f"Add inputs: {{{word}: {{column: NAME}}}}"
                cure = suggest(word, TAG_KINDS) if "." in word else cure
                raise ValueError(f"its formula names '{word}', which is neither an input nor a tag. {cure}")
        for word, one in self.inputs.items():
            if not self.counter and not _can_stand_in(one.unit.text, self.unit):
                raise ValueError(
                    f"is in {self.unit.text}, and its input '{word}' in {one.unit.text}. A formula converts "
                    "nothing: give both one unit, or convert in the formula and leave the input's unit out"
                )
        return self

    @property
    def is_derived(self) -> bool:
        return bool(self.formula or self.counter or self.scale != 1 or self.offset)

    @property
    def readings(self) -> list["Tag"]:
        """Return what has to be read for this tag: itself, or its formula's inputs."""
        return [one for one in (self.inputs.values() if self.formula else [self]) if not one.is_constant]

    @property
    def is_constant(self) -> bool:
        return self.value is not None

    @property
    def file_column(self) -> str | None:
        return self.column or self.address


class Input(Tag):
    """A reading that a formula names. It is a plain number, and its name is like hot.dp:a."""

    @model_validator(mode="after")
    def _is_a_reading(self) -> "Input":
        if self.formula or self.range or self.accuracy:
            raise ValueError("is an input. A formula, a range and an accuracy go on the tag itself")
        return self


def _can_stand_in(text: str, unit: UnitOfMeasure) -> bool:
    """Return False for another unit of the same quantity, which the user may expect to be converted."""
    try:
        return not text or unit.kind not in KINDS or isclose(parse_unit(text, unit.kind).scale, unit.scale)
    except ValueError:
        return True


def readings_of(tags: Mapping[str, Tag]) -> dict[str, Tag]:
    """Return, by name, all that a source or a file has to give for these tags."""
    return {one.name: one for tag in tags.values() for one in tag.readings}


def named_tags(written: Any) -> Any:
    """Tell each tag its name, which decides the kind of its unit. A bare quantity is a constant."""
    if not isinstance(written, dict):
        return written
    return {
        name: {**(tag if isinstance(tag, dict) else {"value": tag}), "name": name}
        for name, tag in written.items()
    }
