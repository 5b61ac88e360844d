"""Delivers lines to InfluxDB, and says of each whether it was accepted, rejected or must be kept."""

import re
import time
from collections.abc import Sequence
from email.utils import parsedate_to_datetime
from itertools import groupby

from urllib3.exceptions import HTTPError

from connectors.delivery import Backoff, Delivery, Verdict
from connectors.errors import explain_network_error
from connectors.influxdb.deleting import TRY_AGAIN, delete, is_deletion
from connectors.influxdb.endpoints import Answer, InfluxSettings, open_endpoint
from connectors.urls import scrub

_BATCH_LINES = 5000  # the size that InfluxData advises
_MOST_REFUSALS = 64  # a call; it bounds the time that isolating bad lines can take
_LONGEST_RETRY_AFTER = 3600.0
_NOT_DELETED = "Old values could not be deleted, and may stay beside their correction."

# A 400 may also come from a proxy or a wrong setting, and then the data are not at fault.
_BLAMES_LINES = re.compile(
    r"partial write|unable to parse|parsing failed|line protocol|type conflict|invalid column type"
    r"|beyond retention|retention period",
    re.IGNORECASE,
)
_TOO_OLD = re.compile(r"(beyond|outside) (of )?(the )?retention|retention period", re.IGNORECASE)
_DROPPED = re.compile(r"partial write: .*\bdropped=(\d+)", re.DOTALL)


class InfluxWriter:
    """Writes from one thread, and waits for each answer. A line that is written twice overwrites itself."""

    def __init__(self, settings: InfluxSettings) -> None:
        self.too_old = 0  # points that `deliver` has left out
        self.settings = settings
        self._endpoint = open_endpoint(settings)
        self._batch_lines = _BATCH_LINES
        self._busy = Backoff(1.0, 15.0)
        self._misconfigured = Backoff(5.0, 60.0)

    def write(self, lines: Sequence[str]) -> Delivery:
        """Send points and deletions in order. It never raises for what the server or the network does."""
        whole = Delivery([])
        for deletes, run in groupby(lines, key=is_deletion):
            start, items = len(whole.verdicts), list(run)
            if Verdict.KEPT in whole.verdicts:
                whole.verdicts += [Verdict.KEPT] * len(items)
                continue
            part = self._delete(items) if deletes else self._write_points(items)
            whole.verdicts += part.verdicts
            whole.rejections |= {start + row: why for row, why in part.rejections.items()}
            whole.problem, whole.retry_after = part.problem, part.retry_after
        return whole

    def deliver(self, lines: Sequence[str]) -> Delivery:
        """As `write`, but a point from before the retention period is no fault: its owner wants none."""
        delivery = self.write(lines)
        for row in [row for row, why in delivery.rejections.items() if _TOO_OLD.search(why)]:
            delivery.verdicts[row] = Verdict.ACCEPTED
            del delivery.rejections[row]
            self.too_old += 1
        return delivery

    def close(self) -> None:
        self._endpoint.close()

    def _delete(self, lines: Sequence[str]) -> Delivery:
        """Send deletions. One that is refused is given up, so as not to hold up the results behind it."""
        delivery = Delivery([Verdict.KEPT] * len(lines))
        for row, line in enumerate(lines):
            try:
                answer = delete(self.settings, line)
            except (HTTPError, OSError) as error:
                self._fail(delivery, explain_network_error(error), self._busy.next_wait())
                break
            if answer.status == 204:
                delivery.verdicts[row] = Verdict.ACCEPTED
            elif answer.status in TRY_AGAIN:
                self._fail(delivery, *self._explain(answer))
                break
            else:
                self._reject(delivery, row, answer._replace(message=f"{_NOT_DELETED} {answer.message}"))
        return delivery

    def _write_points(self, lines: Sequence[str]) -> Delivery:
        """Send points in batches. A batch that is refused is halved until the lines at fault are found."""
        delivery = Delivery([Verdict.KEPT] * len(lines))
        waiting = [range(len(lines))] if lines else []
        unexplained: dict[int, Answer] = {}
        refusals = 0
        while waiting and refusals < _MOST_REFUSALS:
            rows = waiting.pop()
            if len(rows) > self._batch_lines:
                waiting += [rows[self._batch_lines :], rows[: self._batch_lines]]
                continue
            try:
                answer = self._endpoint.post("\n".join(lines[row] for row in rows).encode(errors="replace"))
            except (HTTPError, OSError) as error:
                self._fail(delivery, explain_network_error(error), self._busy.next_wait())
                return delivery
            if answer.status == 204 or (answer.status == 200 and not answer.message):
                delivery.verdicts[rows.start : rows.stop] = [Verdict.ACCEPTED] * len(rows)
                continue
            # Early releases of 2.x report dropped points with a 500, which would be retried for ever.
            if answer.status not in (400, 413, 422) and not _DROPPED.search(answer.message):
                self._fail(delivery, *self._explain(answer))
                return delivery
            refusals += 1
            if answer.status == 413 and len(rows) > 1:
                self._batch_lines = (len(rows) + 1) // 2
            if _rejects_all(answer, len(rows)):
                for row in rows:
                    self._reject(delivery, row, answer)
            elif len(rows) > 1:
                waiting += [rows[len(rows) // 2 :], rows[: len(rows) // 2]]
            else:
                unexplained[rows.start] = answer
        self._settle(delivery, unexplained)
        return delivery

    def _settle(self, delivery: Delivery, unexplained: dict[int, Answer]) -> None:
        """A refusal that we do not understand is the line's fault only if other lines got through."""
        if unexplained and Verdict.ACCEPTED not in delivery.verdicts:
            self._fail(delivery, *self._explain(next(iter(unexplained.values()))))
            self._batch_lines = _BATCH_LINES
            return
        for row, answer in unexplained.items():
            self._reject(delivery, row, answer)
            if answer.status == 413:
                self._batch_lines = _BATCH_LINES  # it was that one line, not the size of the batches
        self._busy.reset()
        self._misconfigured.reset()

    def _reject(self, delivery: Delivery, row: int, answer: Answer) -> None:
        delivery.verdicts[row] = Verdict.REJECTED
        delivery.rejections[row] = self._scrub(answer.message or f"HTTP {answer.status}")

    def _fail(self, delivery: Delivery, cause: str, wait: float) -> None:
        delivery.problem = f"InfluxDB at {self.settings.url}: {self._scrub(cause)}"
        delivery.retry_after = wait

    def _explain(self, answer: Answer) -> tuple[str, float]:
        """Return the cause with its cure, and how many seconds to wait."""
        words = "a web page" if answer.message.startswith("<") else self._scrub(answer.message)[:200]
        said = f"(HTTP {answer.status}: {words})" if words else f"(HTTP {answer.status})"
        if answer.status >= 500 or answer.status in (408, 429):
            wait = max(self._busy.next_wait(), _seconds_until(answer.retry_after))
            return f"it is busy or failing {said}. If this lasts, look at its log.", wait
        old = self.settings.api == 1
        place = f"{'bucket' if self.settings.api == 2 else 'database'} '{self.settings.target}'"
        if answer.status in (401, 403):
            login = "username and password" if old else "token"
            cause = f"it refuses us {said}. Check the {login}, and the right to write to {place}."
        elif answer.status == 404:
            cause = f"it has no {place} {said}. Create it, or check {'' if old else 'org, '}url and api."
        else:
            cause = f"it takes no writes {said}. Check url and api, and any proxy in between."
        return cause, self._misconfigured.next_wait()

    def _scrub(self, text: str) -> str:
        return scrub(text, self.settings.token, self.settings.url.password)


def _rejects_all(answer: Answer, line_count: int) -> bool:
    """Whether the answer shows that every line of the batch is at fault."""
    if answer.status == 413 or not _BLAMES_LINES.search(answer.message):
        return False
    dropped = _DROPPED.search(answer.message)
    return line_count == 1 or (dropped is not None and int(dropped[1]) == line_count)


def _seconds_until(retry_after: str | None) -> float:
    """Return the wait that a Retry-After header asks for, which may be in seconds or a date."""
    if not retry_after:
        return 0.0
    try:
        seconds = float(int(retry_after))
    except ValueError:
        try:
            seconds = parsedate_to_datetime(retry_after).timestamp() - time.time()
        except ValueError:
            return 0.0
    return min(seconds, _LONGEST_RETRY_AFTER)
