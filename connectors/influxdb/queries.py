"""Questions in InfluxQL about our own points, for the checks before a deletion and for `hxtwin verify`."""

from collections.abc import Mapping
from typing import Any

import orjson
import urllib3

from connectors.influxdb.endpoints import Answer, InfluxSettings, message_in
from connectors.influxdb.lines import stored_name

Row = dict[str, Any]


class QueryRefusedError(Exception):
    """The server answered, but with no result."""

    def __init__(self, answer: Answer) -> None:
        super().__init__(answer.message)
        self.answer = answer


def ask(pool: urllib3.PoolManager, settings: InfluxSettings, statement: str) -> list[Row]:
    """Return the rows, each with its series' tags and without its empty fields. Times are in ms.

    Raises QueryRefusedError, or urllib3's HTTPError or OSError when no answer comes.
    """
    form = {"db": settings.target, "q": statement, "epoch": "ms"}
    if settings.retention_policy:
        form["rp"] = settings.retention_policy
    response = pool.request("GET", f"{settings.url}/query", fields=form)
    try:
        (result,) = orjson.loads(response.data)["results"] or [{}]
        refusal = result.get("error")
    except (ValueError, LookupError, TypeError, AttributeError):
        result, refusal = {}, message_in(response.data) or "no reason given"
    found = result.get("series") or []
    if result.get("partial") or any(series.get("partial") for series in found):
        refusal = "it cuts its answer short at its max-row-limit"
    if refusal:
        raise QueryRefusedError(Answer(response.status, refusal, response.headers.get("Retry-After")))
    return [
        (series.get("tags") or {})
        | {column: value for column, value in zip(series["columns"], row, strict=True) if value is not None}
        for series in found
        for row in series.get("values", ())
    ]


def conditions(tags: Mapping[str, str], start_ms: int, end_ms: int) -> str:
    """Return what follows WHERE for the points with these tags, from one time to another, both included."""
    equalities = [f'"{key}" = ' + quoted(stored_name(value), "'") for key, value in tags.items()]
    return " AND ".join([*equalities, f"time >= {start_ms}ms", f"time <= {end_ms}ms"])


def is_ours(policy: Row, settings: InfluxSettings) -> bool:
    """Whether this row of SHOW RETENTION POLICIES is the policy that we write to."""
    return policy.get("name") == settings.retention_policy if settings.retention_policy else policy["default"]


def quoted(text: str, quote: str = '"') -> str:
    return quote + text.replace("\\", "\\\\").replace(quote, f"\\{quote}") + quote
