"""What the service says of itself, and how far its jobs have come."""

from dataclasses import asdict, dataclass, field
from typing import Any

import orjson

from twin.store.database import Database

SILENT_AFTER_S = 60.0
# Names in `Progress`:
JOURNAL_CURSOR = "announced"  # the id of the last journal entry that the outputs were given
BACKUPS_SINCE = "backups since"  # scheduled backups from before this time hold what this store lacks


@dataclass(frozen=True)
class LinkReport:
    name: str
    role: str  # source or output
    up: bool
    detail: str
    since: float  # when it last went up or down
    counts: dict[str, int] = field(default_factory=dict)


@dataclass(frozen=True)
class ServiceReport:
    """What the service writes of itself every few seconds. `heartbeat` is when it did."""

    heartbeat: float
    started_at: float
    stopped: bool  # it ended in good order
    version: str
    page: str  # its address
    lag_s: float  # how far the results of the slowest exchanger are behind the clock
    results: int  # made since it started
    outbox_rows: int
    dropped: int
    links: list[LinkReport]
    notice: str = ""  # why the last reload of the plant file was refused

    def is_running(self, now: float) -> bool:
        return not self.stopped and now - self.heartbeat < SILENT_AFTER_S


class Progress:
    """Small values by name, such as how far the journal has been passed on. They are kept as JSON."""

    def __init__(self, database: Database) -> None:
        self._db = database

    def get(self, name: str, default: Any = None) -> Any:
        value = self._db.one("SELECT value FROM progress WHERE name = ?", name)
        return default if value is None else orjson.loads(value)

    def put(self, name: str, value: object) -> None:
        self._db.run("INSERT OR REPLACE INTO progress (name, value) VALUES (?, ?)", name, orjson.dumps(value))

    def forget(self, name: str) -> None:
        self._db.run("DELETE FROM progress WHERE name = ?", name)

    def service(self) -> ServiceReport | None:
        """Return the service's latest report, or None if it has never run."""
        fields = self.get("service")
        if fields is None:
            return None
        return ServiceReport(**{**fields, "links": [LinkReport(**link) for link in fields["links"]]})

    def put_service(self, report: ServiceReport) -> None:
        self.put("service", asdict(report))
