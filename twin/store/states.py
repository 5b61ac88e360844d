"""Each engine's saved state, checked against damage, with earlier copies from which to rate again."""

import math
import zlib
from dataclasses import dataclass, field
from typing import NamedTuple

import orjson

from twin.arrays import DAY
from twin.store.channels import Scaling
from twin.store.database import Database, StoreError, checksum

State = dict[str, bytes]  # what `Engine` takes as `saved`
Stretch = tuple[float, Scaling]  # from this time on, a tag's readings are in this unit

_COPIES = 4  # the two newest, and two that reach back
_REACH_S = 7 * DAY


class DamagedStateError(StoreError):
    pass


class Checkpoint(NamedTuple):
    """A copy of an engine's state, from which a correction can start in place of the first reading."""

    time: float  # of the last row that the state has seen
    state: State


@dataclass(frozen=True)
class Basis:
    """The settings and the units of measure under which an exchanger's stored state was worked out."""

    settings: str  # a fingerprint of the exchanger's section, when all its readings were last rated
    scalings: dict[str, Scaling]  # by tag, as the plant file had them
    histories: dict[str, list[Stretch]] = field(default_factory=dict)  # of tags that have had other units
    engine_scalings: dict[str, Scaling] = field(default_factory=dict)  # where the engine keeps an old one
    unconfirmed: list[str] = field(default_factory=list)  # tags whose new unit no readings bear out yet
    question: str = ""  # for people, where the readings cannot tell


DAMAGED_BASIS = Basis("", {}, unconfirmed=["damaged"])  # under which everything is worked out again


class States:
    def __init__(self, database: Database) -> None:
        self._db = database

    def read(self, exchanger: str) -> State:
        """Return the parts of the engine's state, of which a new exchanger has none.

        Raises DamagedStateError if a part is missing or fails its checksum.
        """
        found = self._db.all(
            "SELECT CAST(part AS BLOB), CAST(state AS BLOB), checksum, parts FROM engine_state "
            "WHERE exchanger = ?",
            exchanger,
        )
        return _checked(exchanger, found)

    def put(self, exchanger: str, parts: State) -> None:
        """Store these parts of the engine's state. The others stay as they are."""
        for part, state in parts.items():
            values = (exchanger, part, state, checksum(part, state))
            known = "UPDATE engine_state SET state = ?3, checksum = ?4 WHERE exchanger = ?1 AND part = ?2"
            if not self._db.run(known, *values).rowcount:
                self._db.run(
                    "INSERT INTO engine_state SELECT ?1, ?2, ?3, ?4, count(*) + 1 FROM engine_state "
                    "WHERE exchanger = ?1",
                    *values,
                )

    def replace(self, exchanger: str, state: State) -> None:
        with self._db.transaction():
            self._db.run("DELETE FROM engine_state WHERE exchanger = ?", exchanger)
            self.put(exchanger, state)

    def basis(self, exchanger: str) -> Basis | None:
        text = self._db.one("SELECT basis FROM units WHERE exchanger = ?", exchanger)
        if text is None:
            return None
        try:
            fields = orjson.loads(text)
            for name in ("scalings", "engine_scalings"):
                fields[name] = {tag: Scaling(*scaling) for tag, scaling in fields[name].items()}
            for stretches in fields["histories"].values():
                stretches[:] = [(-math.inf if at is None else at, Scaling(*unit)) for at, unit in stretches]
            return Basis(**fields)
        except (ValueError, TypeError, KeyError):
            return DAMAGED_BASIS

    def put_basis(self, exchanger: str, basis: Basis) -> None:
        self._db.run(
            "INSERT INTO units (exchanger, basis) VALUES (?1, ?2) "
            "ON CONFLICT (exchanger) DO UPDATE SET basis = ?2",
            *(exchanger, orjson.dumps(basis, default=list)),
        )

    def origin_time(self, exchanger: str) -> float | None:
        """Return the time of the exchanger's origin, or None if it has none.

        The origin is the checkpoint that the upgrade from format 1 made. No readings were kept before it, so
        no rating can start earlier.
        """
        return self._db.one("SELECT time FROM checkpoints WHERE exchanger = ? AND is_origin", exchanger)

    def checkpoint(self, exchanger: str, before: float) -> Checkpoint | None:
        """Return the latest sound checkpoint from before that time, or else the origin.

        None means that a rating must start at the first reading.
        """
        for time, is_origin in self._db.all(
            "SELECT DISTINCT time, is_origin FROM checkpoints "
            "WHERE exchanger = ? AND (time < ? OR is_origin) ORDER BY time DESC",
            *(exchanger, before),
        ):
            found = self._db.all(
                "SELECT CAST(part AS BLOB), state, checksum, parts FROM checkpoints "
                "WHERE exchanger = ? AND time = ?",
                *(exchanger, time),
            )
            try:
                parts = [(part, zlib.decompress(state), *checks) for part, state, *checks in found]
                return Checkpoint(time, _checked(exchanger, parts))
            except (zlib.error, TypeError, DamagedStateError):
                if is_origin:
                    raise DamagedStateError(
                        f"What {exchanger} had learned before the store's upgrade is damaged. Restore a "
                        "backup, or publish its history from the beginning."
                    ) from None
        return None

    def first_checkpoint(self, exchanger: str, since: float) -> Checkpoint | None:
        """Return the earliest checkpoint at or after `since`, in s since 1970, or None if there is none."""
        time = self._db.one(
            "SELECT min(time) FROM checkpoints WHERE exchanger = ? AND time >= ?", exchanger, since
        )
        return None if time is None else self.checkpoint(exchanger, math.nextafter(time, math.inf))

    def add_checkpoint(self, exchanger: str, checkpoint: Checkpoint) -> None:
        """Keep this checkpoint, unless there is one from within the day before it.

        Four are kept: the two newest, and two older ones that reach a week or more back.
        """
        time, state = checkpoint
        if self._db.one("SELECT 1 FROM checkpoints WHERE exchanger = ? AND time > ?", exchanger, time - DAY):
            return
        with self._db.transaction():
            self._db.run_many(
                "INSERT OR IGNORE INTO checkpoints "
                "(exchanger, time, is_origin, part, state, checksum, parts) VALUES (?, ?, 0, ?, ?, ?, ?)",
                (
                    (exchanger, time, part, zlib.compress(data, 1), checksum(part, data), len(state))
                    for part, data in state.items()
                ),
            )
            copies = "FROM checkpoints WHERE exchanger = ? AND NOT is_origin"
            times = [
                at for (at,) in self._db.all(f"SELECT DISTINCT time {copies} ORDER BY 1 DESC", exchanger)
            ]
            if len(times) > _COPIES:
                # The oldest stays until the one after it is old enough to take its place.
                ripe = times[0] - times[-2] >= _REACH_S
                self._db.run(f"DELETE {copies} AND time = ?", exchanger, times[-1] if ripe else times[2])

    def checkpoint_times(self) -> dict[str, float]:
        """Return the time of each exchanger's newest checkpoint."""
        return dict(self._db.all("SELECT exchanger, max(time) FROM checkpoints GROUP BY exchanger"))

    def forget_checkpoints(self, exchanger: str, after: float) -> None:
        self._db.run(
            "DELETE FROM checkpoints WHERE exchanger = ? AND time > ? AND NOT is_origin", exchanger, after
        )

    def forget_origin(self, exchanger: str) -> None:
        self._db.run("DELETE FROM checkpoints WHERE exchanger = ?", exchanger)


def _checked(exchanger: str, found: list[tuple]) -> State:
    """Return the state, if all its parts are there and sound.

    Each part carries its checksum, and the number of parts that there were when it was first written.
    """
    if any(
        checksum(part, state or b"") != expected or not isinstance(count, int) or count > len(found)
        for part, state, expected, count in found
    ):
        raise DamagedStateError(
            f"The saved state of {exchanger} is damaged. The service, or `hxtwin rerate`, works it out again."
        )
    return {part.decode(): state for part, state, *_ in found}
