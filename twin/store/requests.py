"""Work that waits for whoever holds the store's lock. A request stays until its effect is stored."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import orjson

from twin.store.database import Database
from twin.store.status import Progress

Kind = Literal[
    "correct",  # the record has changed since that time, so what follows from it must too
    "publish",  # the same, for exported readings
    "confirm",  # readings have come in a tag's new unit
    "rerate",  # all from the beginning, under the plant file as it is; results before that time stay
    "resend",  # fill InfluxDB from that time, and up to `until`
    "replace",  # the same, after deleting the points that will be written again
    "refill",  # the same, after deleting all of the exchanger's points, as `resend --replace` asks
    "reload",  # of the plant file
]
RATINGS: tuple[Kind, ...] = ("correct", "publish", "confirm", "rerate")


class Request(NamedTuple):
    """Work on one exchanger, for the time from `since` to `until`. A reload has no exchanger."""

    id: int
    exchanger: str
    kind: Kind
    since: float
    until: float = math.inf


class Outcome(NamedTuple):
    """How a request ended. `problem` is empty if it succeeded."""

    notes: list[str]
    problem: str


class Requests:
    def __init__(self, database: Database) -> None:
        self._db = database

    def put(self, exchanger: str, kind: Kind, since: float = -math.inf, until: float = math.inf) -> int:
        """Add a request, and return its id."""
        added = self._db.run(
            "INSERT INTO requests (exchanger, kind, times) VALUES (?, ?, ?)",
            *(exchanger, kind, orjson.dumps([float(since), float(until)])),
        )
        return added.lastrowid or 0

    def waiting(self, exchanger: str | None = None) -> list[Request]:
        where, names = ("", ()) if exchanger is None else ("WHERE exchanger = ?", (exchanger,))
        found = self._db.all(f"SELECT id, exchanger, kind, times FROM requests {where} ORDER BY id", *names)
        requests = []
        for number, name, kind, times in found:
            since, until = [*orjson.loads(times), None][:2]  # JSON has null for an infinity
            requests.append(
                Request(number, name, kind, -math.inf if since is None else since, until or math.inf)
            )
        return requests

    def finish(self, requests: list[Request]) -> None:
        self._db.run_many("DELETE FROM requests WHERE id = ?", (request[:1] for request in requests))

    def put_outcome(self, request: Request, notes: Sequence[str] = (), problem: str = "") -> None:
        """Leave word for the command that waits for this request, or for an earlier one of its exchanger."""
        Progress(self._db).put(f"outcome:{request.exchanger}", [request.id, list(notes), problem])

    def outcome(self, request: Request) -> Outcome | None:
        """Return how the request ended, or None while it has not."""
        number, *outcome = Progress(self._db).get(f"outcome:{request.exchanger}", [-1])
        return Outcome(*outcome) if number >= request.id else None
