"""What every section of the plant file shares."""

import difflib
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ConfigDict, ValidationInfo, model_validator
from pydantic_core import core_schema

from twin.config.units import STANDARD_ATMOSPHERE
from twin.errors import InputError


@dataclass
class Surroundings:
    """What a value's meaning depends on, handed to validators as their context."""

    ambient_pressure: float = STANDARD_ATMOSPHERE
    zone: ZoneInfo = field(default_factory=lambda: ZoneInfo("UTC"))
    currency: str | None = None  # the site's, or else the first that a price names
    folder: Path = Path()
    # For each unknown key and its value, the keys that could have stood there.
    allowed_instead: dict[tuple[str, str], list[str]] = field(default_factory=dict)


def surroundings(info: ValidationInfo) -> Surroundings:
    """Return a validator's context, or the defaults when a section is built outside a plant file."""
    return info.context if isinstance(info.context, Surroundings) else Surroundings()


def suggest(word: str, choices: Iterable[str], list_up_to: int = 20) -> str:
    """Return the likely cure for a word that is not among the choices."""
    by_lower = {choice.lower(): choice for choice in choices}
    if near := difflib.get_close_matches(word.lower(), by_lower, n=1, cutoff=0.6):
        return f"Did you mean '{by_lower[near[0]]}'?"
    names = list(by_lower.values())
    return f"Choose from: {', '.join(names[:list_up_to])}{', ...' if len(names) > list_up_to else '.'}"


class Section(BaseModel):
    # The base of every part of the plant file: it cannot be changed, and an unknown key is a fault.
    # A docstring here would become the description of such parts in the schema.
    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=False,
        populate_by_name=True,
        defer_build=True,
        allow_inf_nan=False,
        hide_input_in_errors=True,  # the input may hold a secret
    )

    @model_validator(mode="before")
    @classmethod
    def _note_unknown_keys(cls, data: Any, info: ValidationInfo) -> Any:
        if not isinstance(data, dict):
            return data
        keys = [spec.alias or name for name, spec in cls.model_fields.items()]
        for key in data.keys() - keys:
            surroundings(info).allowed_instead[key, repr(data[key])] = keys
        # A key with nothing under it, as when its lines are commented out, is as good as absent.
        return {key: value for key, value in data.items() if value is not None or key not in keys}


class Secret:
    """A password or token: itself, ${VARIABLE} or ${file:PATH}. It prints as stars.

    It is looked up only when needed, so that a replay does not ask for the database's token.
    """

    _REFERENCE = re.compile(r"\$\{(file:)?([^}]+)\}")

    # How variables are usually named. Anything else may be the secret itself, put in the braces by mistake.
    _VARIABLE = re.compile(r"[A-Z]+\d?|[A-Za-z]+\d{0,3}(_[A-Za-z]*\d{0,3})+")

    def __init__(self, written: str, folder: Path = Path()) -> None:
        self._written = written
        self._folder = folder

    def reveal(self) -> str:
        """Return the secret itself. Raises InputError if its variable or file is missing."""
        return self._REFERENCE.sub(self._look_up, self._written)

    def _look_up(self, reference: re.Match[str]) -> str:
        in_file, name = reference.groups()
        if not in_file:
            if name not in os.environ:
                shown = name if self._VARIABLE.fullmatch(name) else "***"
                raise InputError(
                    f"The plant file uses ${{{shown}}}, but that environment variable is not set. "
                    f"Set it, or write ${{file:PATH}} to read the secret from a file."
                    + ("" if shown == name else " The braces hold a variable's name, not the secret itself.")
                )
            return os.environ[name]
        try:
            return (self._folder / name).read_text(encoding="utf-8-sig").strip()
        except (OSError, UnicodeError) as error:
            cause = getattr(error, "strerror", None) or "not UTF-8 text"
            raise InputError(
                f"The secret file {self._folder / name} cannot be read ({cause}). "
                f"Check its path and permissions."
            ) from None

    def __repr__(self) -> str:
        return "***"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Secret) and self._written == other._written

    def __hash__(self) -> int:
        return hash(self._written)

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: Any) -> core_schema.CoreSchema:
        def read(value: Any, info: ValidationInfo) -> "Secret":
            if isinstance(value, Secret):
                return value
            if not isinstance(value, str | int | float):
                raise ValueError('must be text, such as "${VARIABLE}" or "${file:token.txt}"')
            return cls(str(value), surroundings(info).folder)

        return core_schema.with_info_plain_validator_function(
            read,
            json_schema_input_schema=core_schema.str_schema(),
            serialization=core_schema.plain_serializer_function_ser_schema(repr),
        )
