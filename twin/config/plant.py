"""The plant file as a whole."""

import math
import re
import unicodedata
from pathlib import Path
from typing import Annotated, Any, Literal, NoReturn, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    ModelWrapValidatorHandler,
    PrivateAttr,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)
from pydantic.json_schema import SkipJsonSchema

from twin.config.base import Section, suggest, surroundings
from twin.config.changes import HARDWARE_KEYS, Change, conflict, with_whole_hardware
from twin.config.economics import Economics, Planning
from twin.config.equipment import EquipmentSpec
from twin.config.history import History
from twin.config.links import Outputs, SourceSpec
from twin.config.monitoring import Alarms, Clean, LimitSpec
from twin.config.networks import Network
from twin.config.quantities import Duration, Moment, Pressure
from twin.config.service import Storage, Web
from twin.config.tags import Tag, named_tags
from twin.config.units import STANDARD_ATMOSPHERE


def _one_line(name: str) -> str:
    if not name.strip() or any(unicodedata.category(letter) == "Cc" for letter in name):
        raise ValueError("is not a usable name. Write one line of text, without tabs")
    if name.endswith("\\"):
        raise ValueError("ends in a backslash, which InfluxDB cannot store. Remove it")
    return name


Name = Annotated[str, AfterValidator(_one_line)]


class Site(Section):
    name: Name = "plant"
    timezone: str = "UTC"
    ambient_pressure: Pressure = STANDARD_ATMOSPHERE
    currency: str = ""
    units: Literal["si", "us", "kcal"] = Field(
        default="si", description="The units that people see. Result files and the API stay in SI."
    )

    @field_validator("timezone")
    @classmethod
    def _is_a_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            zones = sorted(available_timezones())
            by_city = [zone for zone in zones if zone.lower().endswith(f"/{name.lower()}")]
            cure = f"Did you mean '{by_city[0]}'?" if by_city else suggest(name, zones, list_up_to=3)
            if offset := re.fullmatch(r"(?i)(?:utc|gmt)? ?([+-])0?(1?\d)(?::?00)?", name):
                fixed = f"Etc/GMT{'-' if offset[1] == '+' else '+'}{offset[2]}"
                cure = f"For that offset all year, write {fixed}, whose sign is reversed"
            raise ValueError(f"'{name}' is not a time zone such as Europe/Berlin. {cure}") from None
        return name

    @field_validator("ambient_pressure")
    @classmethod
    def _is_on_earth(cls, pressure: float) -> float:
        if not 50e3 <= pressure <= 130e3:
            raise ValueError(f"{pressure / 1e3:.4g} kPa is no air pressure. Write it like 101.3 kPa")
        return pressure

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)


class Exchanger(EquipmentSpec):
    description: str = ""
    renamed_from: str | None = Field(None, description="Its former name, whose stored history it takes over.")
    tags: Annotated[dict[str, Tag], BeforeValidator(named_tags)] = {}
    depends_on: tuple[str, ...] = Field(default=(), description="Further tags that the clean k follows.")
    clean: Clean = Field(default_factory=Clean)
    role: Literal["recovery", "utility", "refrigeration"] | None = None
    economics: Economics = Field(default_factory=Economics)
    response_time: Annotated[Duration, Field(gt=0)] | None = None
    alarms: Alarms = Field(default_factory=Alarms)
    limits: dict[str, LimitSpec] = {}
    cleanings: tuple[Moment, ...] = ()
    changes: tuple[Change, ...] = Field(default=(), description="Dated changes of the hardware above.")
    _changed_at: tuple[float, ...] = PrivateAttr(default=())

    @model_validator(mode="wrap")
    @classmethod
    def _changes_inherit(
        cls, data: Any, validate: ModelWrapValidatorHandler[Self], info: ValidationInfo
    ) -> Self:
        if not (isinstance(data, dict) and data.get("changes")):
            return validate(data)
        validate({**data, "changes": ()})  # first, or each change would repeat a fault that it inherits
        exchanger = validate({**data, "changes": with_whole_hardware(data, surroundings(info).zone)})
        exchanger._check_changes(data["changes"])
        return exchanger

    def _check_changes(self, written: list[Any]) -> None:
        before: EquipmentSpec = self
        for place, change in sorted(enumerate(self.changes), key=lambda listed: listed[1].at):
            if isinstance(before, Change) and before.at == change.at:
                _refuse(("changes", place, "at"), "is also the date of another change. Join the two")
            for clean in (self.clean, *(other.clean for other in self.changes if other.clean)):
                if (clean.start or math.inf) < change.at < (clean.end or -math.inf):
                    cure = "Choose a clean period on one side of it"
                    _refuse(("changes", place, "at"), f"lies within the clean period. {cure}")
            if change.clean and _first_date(change.clean, change.at) < change.at:
                _refuse(("changes", place, "clean"), "is dated before the change. Choose dates after it")
            if isinstance(written[place], dict) and (found := conflict(before, change, written[place])):
                _refuse(("changes", place, found[0]), found[1])
            before = change

    def as_of(self, time: float) -> "Exchanger":
        """Return the exchanger with the hardware that it has at this time, and with no `changes`.

        Its `clean` is what holds for that hardware. `time` is in seconds since 1970.
        """
        if not self.changes:
            return self
        done = sorted((change for change in self.changes if change.at <= time), key=lambda change: change.at)
        until = min((change.at for change in self.changes if change.at > time), default=math.inf)
        hardware = {key: getattr(done[-1], key) for key in HARDWARE_KEYS} if done else {}
        clean = self._clean_for(done[-1] if done else None, until)
        exchanger = self.model_copy(update={**hardware, "clean": clean, "changes": ()})
        exchanger._changed_at = tuple(change.at for change in done)
        return exchanger

    @property
    def changed_at(self) -> tuple[float, ...]:
        """In a result of `as_of`, the times of the changes that led to its hardware, oldest first."""
        return self._changed_at

    def _clean_for(self, change: Change | None, until: float) -> Clean:
        """Return what counts as clean from this change, or from the beginning, until that time.

        A datasheet or a dated clean period describes only the hardware of its own time.
        """
        if change and change.clean:
            return change.clean
        clean, since = self.clean, change.at if change else -math.inf
        if clean.start is not None or clean.end is not None:
            is_its_own = since <= _first_date(clean, since) < until
            return clean if is_its_own else Clean.model_validate("history")
        return clean if not change or clean.source == "history" else Clean()


def _first_date(clean: Clean, default: float) -> float:
    """Return a time within a dated clean period: its start, or else the second before its end."""
    if clean.start is not None:
        return clean.start
    return default if clean.end is None else clean.end - 1


def _refuse(place: tuple[str | int, ...], message: str) -> NoReturn:
    """Raise a fault that is reported at this place within the exchanger."""
    raise ValidationError.from_exception_data(
        "Exchanger", [{"type": "value_error", "loc": place, "input": None, "ctx": {"error": message}}]
    )


class Plant(Section):
    version: Annotated[Literal[1], BeforeValidator(lambda written: 1 if written == "1" else written)]
    site: Site = Field(default_factory=Site)
    period: Annotated[Duration, Field(ge=0.1)] = 5.0
    storage: Storage = Field(default_factory=Storage)
    web: Web = Field(default_factory=Web)
    sources: dict[Name, SourceSpec] = {}
    outputs: Outputs = Field(default_factory=Outputs)
    history: History = Field(default_factory=History)
    planning: Planning = Field(default_factory=Planning)
    exchangers: Annotated[dict[Name, Exchanger], Field(min_length=1)]
    networks: dict[Name, Network] = {}
    path: SkipJsonSchema[Path] = Path("plant.yaml")

    @property
    def folder(self) -> Path:
        """What paths in the file are relative to."""
        return self.path.resolve().parent
