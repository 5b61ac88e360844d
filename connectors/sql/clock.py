"""How a table writes its times, so that :start and :end are written the same way."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta, tzinfo
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from connectors.errors import BadInputError
from connectors.files.local_time import to_utc

_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_EPOCH = datetime(1970, 1, 1)
_CLOCK_CHANGE = 7200.0  # seconds; the most by which any zone's clocks change for summer


@dataclass(frozen=True)
class Clock:
    zone: tzinfo  # of times without an offset
    unit: str | None = None  # of a number, since 1970
    example: Any = None  # one of the table's times

    def bounds(self, start: float, end: float) -> dict[str, Any]:
        """Return :start and :end for a span in seconds since 1970.

        They are a little wide, so that no row is lost whether the query says < or <=, or the clocks change.
        """
        start, end = math.floor(start) - 1, math.ceil(end) + 1
        if self.unit:
            return {"start": start * _PER_SECOND[self.unit], "end": end * _PER_SECOND[self.unit]}
        first = self._wall(start, min)
        if type(self.example) is date:
            return {"start": first.date(), "end": self._wall(end, max).date() + timedelta(days=1)}
        return {"start": self._written(first), "end": self._written(self._wall(end, max))}

    def seconds(self, cells: Sequence[Any]) -> NDArray[np.float64]:
        """Return times in seconds since 1970: NaN for none, and for one that a clock change makes unclear."""
        if self.unit:
            try:
                return np.round(np.array(cells, dtype=np.float64) / _PER_SECOND[self.unit], 6)
            except (TypeError, ValueError):
                raise BadInputError(
                    "the query's times are not numbers. Remove the source's time_unit."
                ) from None
        distinct = {cell: _moment(cell) for cell in set(cells) if cell is not None}
        known = {cell: moment.timestamp() for cell, moment in distinct.items() if moment.tzinfo}
        if local := {
            cell: (one - _EPOCH).total_seconds() for cell, one in distinct.items() if not one.tzinfo
        }:
            first, second = to_utc(np.array(list(local.values())), self.zone)
            known |= zip(local, np.where(first == second, first, np.nan).tolist(), strict=True)
        return np.array([known.get(cell, np.nan) for cell in cells], dtype=np.float64)

    def _wall(self, moment: float, outermost: Any) -> datetime:
        """Return a moment as the table's clock shows it. Near a clock change, `outermost` is min or max."""
        own = _moment(self.example).tzinfo if self.example is not None else None
        if own and not isinstance(self.example, str):
            return datetime.fromtimestamp(moment, UTC)
        # Text is compared letter by letter, so an offset other than 0 is taken to follow the zone's.
        zones = [self.zone] if own is None else [UTC] if own == UTC else [own, self.zone]
        near = (moment - _CLOCK_CHANGE, moment + _CLOCK_CHANGE)
        offsets = [datetime.fromtimestamp(at, zone).utcoffset() for at in near for zone in zones]
        return _EPOCH + timedelta(seconds=moment) + outermost(offsets)

    def _written(self, moment: datetime) -> datetime | str:
        if isinstance(self.example, str):
            return moment.isoformat(self.example[10:11] or " ")
        return moment


def _moment(cell: Any) -> datetime:
    if isinstance(cell, datetime):
        return cell
    if isinstance(cell, date):
        return datetime(cell.year, cell.month, cell.day)
    if isinstance(cell, int | float | Decimal):
        raise BadInputError(f"the query's time is a number ({cell}). Give the source time_unit: s or ms.")
    try:
        return datetime.fromisoformat(cell)
    except (TypeError, ValueError):
        raise BadInputError(
            f"'{cell!s:.40}' is not a time like 2026-01-31 14:30:00. Call the query's time column time."
        ) from None
