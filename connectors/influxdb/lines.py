"""InfluxDB's line protocol. Every number is a float, so no value can change a field's type."""

import math
import re
from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np
import orjson
from numpy.typing import NDArray

PRECISION = "ms"
_LONGEST_TEXT = 16_000  # characters; the servers allow a string 64 kB

# The protocol cannot carry these in a name, and the servers disagree on a backslash that precedes
# anything special. Each becomes a look-alike, so that distinct names stay distinct.
_CONTROL_PICTURES = {code: 0x2400 + code for code in range(0x20)}
_AMBIGUOUS_BACKSLASH = re.compile(r'\\(?=[\\ ,="]|\Z)')
_TEXT_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "\n": " ", "\r": " ", "\0": " "})


def stored_name(name: str) -> str:
    """Return a tag's value as InfluxDB will store it, and so as a query must spell it."""
    return _AMBIGUOUS_BACKSLASH.sub("＼", _encodable(name).translate(_CONTROL_PICTURES))


class Series:
    """Formats the lines of one measurement and tag set. Keep it, as the prefix is escaped only once."""

    def __init__(self, measurement: str, tags: Mapping[str, str]) -> None:
        parts = [re.sub(r"[ ,]", r"\\\g<0>", stored_name(measurement))]
        parts += [f"{_key(key)}{_escape(value)}" for key, value in sorted(tags.items()) if value]
        self._prefix = ",".join(parts)

    def line(self, time: float, fields: Mapping[str, float | str | None]) -> str | None:
        """Return one point without its None, NaN, infinite and empty fields, or None if that leaves none."""
        parts = []
        for name, value in fields.items():
            if isinstance(value, str):
                if value:
                    parts.append(_key(name) + _quote(value))
            elif value is not None and math.isfinite(value):
                parts.append(f"{_key(name)}{float(value)!r}")
        return f"{self._prefix} {','.join(parts)} {round(time * 1000)}" if parts else None

    def lines(
        self,
        times: NDArray[np.floating],
        numbers: Mapping[str, NDArray[np.floating]],
        texts: Mapping[str, Sequence[str]] | None = None,
    ) -> list[str]:
        """Return a point for each row that has any field, several times faster than `line` would."""
        if not len(times):
            return []
        keys = list(map(_key, numbers))
        table = np.concatenate([*numbers.values()] or [np.empty(0)], dtype=np.float64).reshape(
            len(keys), len(times)
        )
        # orjson prints floats exactly and far faster than repr, and NaN and infinities as null.
        printed = orjson.dumps(np.ascontiguousarray(table.T), option=orjson.OPT_SERIALIZE_NUMPY).decode()
        text_columns = [(_key(name), column) for name, column in (texts or {}).items()]
        lines = []
        for row, (time, cells) in enumerate(zip(times.tolist(), printed[2:-2].split("],["), strict=True)):
            parts = [key + cell for key, cell in zip(keys, cells.split(","), strict=False) if cell != "null"]
            parts += [key + _quote(column[row]) for key, column in text_columns if column[row]]
            if parts:
                lines.append(f"{self._prefix} {','.join(parts)} {round(time * 1000)}")
        return lines


def _encodable(text: str) -> str:
    return text.encode(errors="replace").decode()


def _escape(name: str) -> str:
    return re.sub(r"[ ,=]", r"\\\g<0>", stored_name(name))


@lru_cache(maxsize=1024)
def _key(name: str) -> str:
    return f"{_escape(name)}="


@lru_cache(maxsize=1024)
def _quote(text: str) -> str:
    return f'"{_encodable(text[:_LONGEST_TEXT]).translate(_TEXT_ESCAPES)}"'
