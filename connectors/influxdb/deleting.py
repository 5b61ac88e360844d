"""Deletes points that a correction has made stale. A deletion travels in order among the lines."""

from dataclasses import replace
from datetime import UTC, datetime
from typing import NamedTuple
from urllib.parse import urlencode

import orjson
import urllib3

from connectors.influxdb.endpoints import Answer, InfluxSettings, open_pool
from connectors.influxdb.lines import stored_name
from connectors.influxdb.queries import QueryRefusedError, ask, conditions, is_ours, quoted

_BUSY = (408, 429, 502, 503, 504)
TRY_AGAIN = (401, 500, *_BUSY)  # statuses after which a deletion is kept, and not given up
_MARK = "#delete "  # a comment in line protocol
_LATEST_MS = 7_258_118_400_000  # the year 2200; the servers' time ends in 2262
_TABLES_ONLY = "InfluxDB 3 deletes only whole tables. To fill them afresh, run hxtwin resend --replace."


class Counted(NamedTuple):
    """How many points will be written in place of those deleted, and how to count them on the server."""

    field: str  # or * for the field that most points have
    condition: str  # in InfluxQL, or empty
    points: int


class Deletion(NamedTuple):
    """Without tags it drops the whole table, which is all that InfluxDB 3 can do."""

    measurement: str
    tags: dict[str, str]
    start_ms: int = 0
    end_ms: int = _LATEST_MS  # both are included
    guard: Counted | None = None  # if the server has more points than that, none is deleted

    def as_line(self) -> str:
        return _MARK + orjson.dumps(list(self), default=list).decode()

    @property
    def conditions(self) -> str:
        return conditions(self.tags, self.start_ms, self.end_ms)


def is_deletion(line: str) -> bool:
    return line.startswith(_MARK)


def delete(settings: InfluxSettings, line: str) -> Answer:
    """Answer 204 once the points are gone. Raises urllib3's HTTPError or OSError when no answer comes."""
    deletion = Deletion(*orjson.loads(line.removeprefix(_MARK)))
    if settings.api == 3 and deletion.tags:
        return Answer(400, _TABLES_ONLY)
    with open_pool(replace(settings, timeout=4 * settings.timeout)) as pool:
        if objection := _objection(pool, settings, deletion):
            return objection
        response = (_ask_version_1, _ask_version_2, _ask_version_3)[settings.api - 1](
            pool, settings, deletion
        )
    said = response.data.decode(errors="replace").strip()
    if settings.api == 3 and response.status in (404, 409):  # it has no such table, or no longer
        return Answer(204)
    if response.status == 200:  # 1.x reports a statement's failure in the body
        return Answer(400, said) if '"error"' in said else Answer(204)
    return Answer(response.status, said, response.headers.get("Retry-After"))


def _objection(pool: urllib3.PoolManager, settings: InfluxSettings, deletion: Deletion) -> Answer | None:
    """Look whether the deletion would take points that nobody can put back."""
    try:
        if settings.api == 1 and (policy := _other_policy_with_points(pool, settings, deletion)):
            return Answer(
                400,
                f"InfluxDB 1 would also delete your copy in the retention policy '{policy}'. "
                "Keep such copies in another database, or under another measurement's name.",
            )
        if deletion.guard and _count(pool, settings, deletion) > Counted(*deletion.guard).points:
            return Answer(
                400,
                "InfluxDB has points there that the store lacks, as after a restore. `hxtwin verify` "
                "shows them. Publish that history, or let `hxtwin resend --replace` delete them.",
            )
    except QueryRefusedError as refused:
        answer = refused.answer
        if answer.status in (TRY_AGAIN if settings.api == 1 else _BUSY):
            return answer
        if settings.api == 1:
            cure = "The account must be able to read, so that we can look at them first."
            return Answer(400, f"{cure} InfluxDB says: {answer.message}")
        # A token of 2.x often only writes. Its deletion stays within our bucket and the store's own time.
    return None


def _other_policy_with_points(pool: urllib3.PoolManager, settings: InfluxSettings, deletion: Deletion) -> str:
    """DELETE cannot be given a retention policy, and takes from all those of the database."""
    for policy in ask(pool, settings, f"SHOW RETENTION POLICIES ON {quoted(settings.target)}"):
        place = f"{quoted(policy['name'])}.{quoted(deletion.measurement)}"
        if not is_ours(policy, settings) and ask(
            pool, settings, f"SELECT * FROM {place} WHERE {deletion.conditions} LIMIT 1"
        ):
            return policy["name"]
    return ""


def _count(pool: urllib3.PoolManager, settings: InfluxSettings, deletion: Deletion) -> int:
    field, condition, _ = deletion.guard or ("*", "", 0)
    where = " AND ".join(filter(None, [deletion.conditions, condition]))
    counted = field if field == "*" else quoted(field)
    rows = ask(pool, settings, f"SELECT count({counted}) FROM {quoted(deletion.measurement)} WHERE {where}")
    return max((count for row in rows for key, count in row.items() if key != "time"), default=0)


def _ask_version_1(
    pool: urllib3.PoolManager, settings: InfluxSettings, deletion: Deletion
) -> urllib3.BaseHTTPResponse:
    _anchor_measurement(pool, settings, deletion.measurement)
    statement = f"DELETE FROM {quoted(deletion.measurement)} WHERE {deletion.conditions}"
    form = {"db": settings.target, "q": statement}
    return pool.request("POST", f"{settings.url}/query", fields=form, encode_multipart=False)


def _anchor_measurement(pool: urllib3.PoolManager, settings: InfluxSettings, measurement: str) -> None:
    """Give the measurement a series that has no tags and no points, and that no deletion of ours matches.

    Once each of its first series has been emptied at some time, the in-memory index of 1.6 forgets the whole
    measurement, and hides all the other series until the server restarts. A series that is never emptied
    prevents that. The server indexes this line's series, and then refuses its point for the field's name.
    """
    place = {"db": settings.target} | ({"rp": settings.retention_policy} if settings.retention_policy else {})
    pool.request("POST", f"{settings.url}/write?{urlencode(place)}", body=f"{measurement} time=0")


def _ask_version_2(
    pool: urllib3.PoolManager, settings: InfluxSettings, deletion: Deletion
) -> urllib3.BaseHTTPResponse:
    wanted = {"_measurement": deletion.measurement, **deletion.tags}
    start, stop = (datetime.fromtimestamp(ms / 1000, UTC) for ms in (deletion.start_ms, deletion.end_ms))
    body = {
        "start": start.isoformat(timespec="milliseconds"),
        "stop": stop.isoformat(timespec="milliseconds"),
        "predicate": " AND ".join(f"{key}={quoted(stored_name(value))}" for key, value in wanted.items()),
    }
    place = urlencode({"org": settings.org or "-", "bucket": settings.target})
    return pool.request("POST", f"{settings.url}/api/v2/delete?{place}", json=body)


def _ask_version_3(
    pool: urllib3.PoolManager, settings: InfluxSettings, deletion: Deletion
) -> urllib3.BaseHTTPResponse:
    place = urlencode({"db": settings.target, "table": deletion.measurement})
    return pool.request("DELETE", f"{settings.url}/api/v3/configure/table?{place}")
