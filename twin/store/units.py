"""What is known of each exchanger now: its latest result, its engine's state and its plan."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import orjson

from twin.assessment.present import present_of, present_plan
from twin.monitor.records import Results
from twin.store.database import Database
from twin.store.numbers import NUMBER
from twin.store.readings import Readings
from twin.store.rows import Piece, piece_of
from twin.store.states import States

_WITH_TREND = "ifnull(trend, '{}') FROM plans LEFT JOIN latest USING (exchanger)"


@dataclass(frozen=True)
class Latest:
    """An exchanger's newest result, with its readings and the health of its tags."""

    time: float
    state: str
    reason: str
    note: str
    values: dict[str, float]  # by result column; the unknown ones are left out
    readings: dict[str, float | None]  # by tag, in the tag's own unit; empty after a replay
    trend: dict[str, float]  # time and PRESENT_COLUMNS of the last row that had a trend; it outlasts a stop
    reference: str  # where the clean reference stands, in words
    tag_health: dict[str, str]  # "" for a sound tag


class Brief(NamedTuple):
    """The part of `Latest` that a list of the whole fleet needs."""

    time: float
    state: str
    note: str
    values: dict[str, float]
    trend: dict[str, float]  # left empty for a steady row, which speaks for itself


@dataclass(frozen=True)
class Alignment:
    """How far an exchanger's samples have been taken, so that a restart carries on from there."""

    first: float | None = None  # the first and last instants that its engine has seen
    last: float | None = None
    shown: float | None = None  # the last instant shown as no_data without the engine
    tags: dict[str, Any] = field(default_factory=dict)  # what each tag last read, and how often it comes


class Units:
    def __init__(self, database: Database) -> None:
        self._db = database

    def latest(self, exchanger: str | None = None) -> dict[str, Latest]:
        """Return the newest result of one exchanger or of all, by name.

        Those without a result are absent. Those that have left the plant file may still be there.
        """
        where, names = _only(exchanger)
        found = self._db.all(
            "SELECT exchanger, time, state, reason, note, layout, numbers, readings, ifnull(trend, '{}'), "
            "ifnull(tag_health, '{}'), ifnull(reference, '') "
            f"FROM latest LEFT JOIN units USING (exchanger) {where}",
            *names,
        )
        latest = {}
        for name, time, state, reason, note, layout, numbers, *texts, reference in found:
            columns = zip(self._db.layout(layout), np.frombuffer(numbers, NUMBER).tolist(), strict=True)
            values = {column: value for column, value in columns if math.isfinite(value)}
            readings, trend, health = map(orjson.loads, texts)
            latest[name] = Latest(time, state, reason, note, values, readings, trend, reference, health)
        return latest

    def in_brief(self, columns: Sequence[str]) -> Iterator[tuple[str, Brief]]:
        """Yield each exchanger's name and newest result with only these columns, far faster than `latest`."""
        trends = "json(CASE state WHEN 'steady' THEN '{}' ELSE CAST(ifnull(trend, '{}') AS TEXT) END)"
        places: dict[int, list[tuple[str, int]]] = {}
        for name, time, state, note, layout, numbers, trend in self._db.all_at_once(
            ("exchanger", "json(quote(time))", "state", "note", "layout", "hex(numbers)", trends), "latest"
        ):
            if layout not in places:
                places[layout] = [
                    (key, at) for at, key in enumerate(self._db.layout(layout)) if key in columns
                ]
            row = np.frombuffer(bytes.fromhex(numbers), NUMBER)
            values = {key: value for key, at in places[layout] if math.isfinite(value := row.item(at))}
            yield name, Brief(time, state, note, values, trend)

    def put_latest(
        self,
        exchanger: str,
        results: Results,
        readings: Mapping[str, float | None] | None = None,
        piece: Piece | None = None,
    ) -> None:
        """Store the last of these rows as the newest result.

        `piece` saves work where the caller has already packed the same rows.
        """
        if not len(results.time):
            return
        piece = piece or piece_of(results[-1:], self._db)
        self._db.run(
            "INSERT INTO latest (exchanger, time, state, reason, note, layout, numbers, readings, trend) "
            "VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9) ON CONFLICT (exchanger) "
            "DO UPDATE SET time = ?2, state = ?3, reason = ?4, note = ?5, layout = ?6, numbers = ?7, "
            "readings = ?8, trend = ifnull(?9, trend)",
            *(exchanger, float(piece.time[-1]), *piece.runs[-1][1:], piece.layout),
            *(piece.numbers[-1].tobytes(), orjson.dumps(readings or {}), _last_trend(results)),
        )

    def put_health(self, exchanger: str, reference: str, tag_health: dict[str, str]) -> None:
        self._db.run(
            "INSERT INTO units (exchanger, reference, tag_health) VALUES (?1, ?2, ?3) "
            "ON CONFLICT (exchanger) DO UPDATE SET reference = ?2, tag_health = ?3",
            *(exchanger, reference, orjson.dumps(tag_health)),
        )

    def references(self) -> dict[str, str]:
        """Return, in words, where each exchanger's clean reference stands."""
        return dict(self._db.all("SELECT exchanger, reference FROM units"))

    def forget_trend(self, exchanger: str, before: float = math.inf) -> None:
        """Forget the last cleanliness trend if it is from `before` that time, as after a cleaning."""
        trend = self._db.one("SELECT trend FROM latest WHERE exchanger = ?", exchanger)
        if trend and orjson.loads(trend)["time"] < before:
            self._db.run("UPDATE latest SET trend = NULL WHERE exchanger = ?", exchanger)

    def put_trend(self, exchanger: str, results: Results) -> None:
        """Store the cleanliness trend of the last of these rows that has one."""
        self._db.run(
            "UPDATE latest SET trend = ifnull(?, trend) WHERE exchanger = ?", _last_trend(results), exchanger
        )

    def engine_state(self, exchanger: str) -> dict[str, bytes]:
        return States(self._db).read(exchanger)

    def names(self) -> list[str]:
        """Return every name that has been rated or read under, even if it has left the plant file."""
        found = self._db.all("SELECT exchanger FROM alignment UNION SELECT exchanger FROM units")
        return [name for (name,) in found]

    def alignment(self, exchanger: str, *, or_from_record: bool = False) -> Alignment:
        """Return how far it has been rated. If that cannot be read, its stored readings tell.

        With `or_from_record` they also do where nothing is stored, which otherwise means a new exchanger.
        """
        state = self._db.one("SELECT CAST(state AS BLOB) FROM alignment WHERE exchanger = ?", exchanger)
        if state is None and not or_from_record:
            return Alignment()
        try:
            return Alignment(**orjson.loads(state))
        except (ValueError, TypeError):
            origin = States(self._db).origin_time(exchanger)
            first, last = Readings(self._db).span(exchanger) or (origin, origin)
            return Alignment(first, last)

    def put_alignment(self, exchanger: str, alignment: Alignment) -> None:
        self._db.run(
            "INSERT INTO alignment (exchanger, state) VALUES (?1, ?2) "
            "ON CONFLICT (exchanger) DO UPDATE SET state = ?2",
            *(exchanger, orjson.dumps(alignment)),
        )


def _last_trend(results: Results) -> bytes | None:
    return orjson.dumps(present) if (present := present_of(results)) else None


def _only(exchanger: str | None) -> tuple[str, tuple[str, ...]]:
    return ("", ()) if exchanger is None else ("WHERE exchanger = ?", (exchanger,))


class Plans:
    """Each exchanger's latest cleaning plan, as `Plan.to_json()` gave it.

    Those that are read have `made_at` added, and their cleanliness brought up to date.
    """

    def __init__(self, database: Database) -> None:
        self._db = database

    def put(self, exchanger: str, made_at: float, plan: dict[str, Any]) -> None:
        summary = {key: value for key, value in plan.items() if key != "forecast"}
        parts = (
            orjson.dumps(part, option=orjson.OPT_SERIALIZE_NUMPY) for part in (summary, plan.get("forecast"))
        )
        self._db.run(
            "INSERT OR REPLACE INTO plans (exchanger, made_at, summary, forecast) VALUES (?, ?, ?, ?)",
            *(exchanger, made_at, *parts),
        )

    def read(self, exchanger: str) -> dict[str, Any] | None:
        for made_at, summary, forecast, trend in self._db.all(
            f"SELECT made_at, summary, forecast, {_WITH_TREND} WHERE exchanger = ?", exchanger
        ):
            plan = {"made_at": made_at, **orjson.loads(summary), "forecast": orjson.loads(forecast)}
            return present_plan(plan, orjson.loads(trend))
        return None

    def summaries(self, exchanger: str | None = None) -> dict[str, dict[str, Any]]:
        """Return the plan of one exchanger or of all, without the long forecast curve."""
        where, names = _only(exchanger)
        return {
            name: present_plan({"made_at": made_at, **orjson.loads(summary)}, orjson.loads(trend))
            for name, made_at, summary, trend in self._db.all(
                f"SELECT exchanger, made_at, summary, {_WITH_TREND} {where}", *names
            )
        }

    def in_brief(self, keys: Sequence[str]) -> dict[str, dict[str, Any]]:
        """Return only these keys of every plan. A key that a plan lacks is None."""
        pairs = ", ".join(f"'{key}', json_extract(CAST(summary AS TEXT), '$.{key}')" for key in keys)
        return dict(self._db.all_at_once(("exchanger", f"json_object({pairs})"), "plans"))

    def made_at(self) -> dict[str, float]:
        return dict(self._db.all("SELECT exchanger, made_at FROM plans"))

    def mark_outdated(self, *exchangers: str) -> None:
        """Have the service make these plans again soon."""
        self._db.run_many("INSERT OR IGNORE INTO outdated_plans (exchanger) VALUES (?)", zip(exchangers))

    def outdated(self) -> list[str]:
        return [exchanger for (exchanger,) in self._db.all("SELECT exchanger FROM outdated_plans")]

    def unmark(self, exchanger: str) -> None:
        self._db.run("DELETE FROM outdated_plans WHERE exchanger = ?", exchanger)
