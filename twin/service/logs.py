"""The service's log, which does not repeat itself and shows no URL's login."""

import logging
import re
import sys

from connectors.urls import without_logins

# Pass this as `extra` for a change of state. Were that left out as a repeat,
# the log would end on a state that no longer holds.
EVERY_TIME = {"every_time": True}

_QUIET_S = 600.0
_MOST_REMEMBERED = 2000
_NUMBERS = re.compile(r"\b\d+\b")
# These log every retry and every late job. What matters of that is in our own links' status.
_TALKATIVE = (
    "asyncua",
    "apscheduler",
    "influxdb_client",
    "uvicorn",
    "amqtt",
    "asyncio",
)
# These quote the addresses that they send to, and a notification's address is its secret.
_SILENCED = ("apprise", "urllib3")


class Unrepeated(logging.Filter):
    """Lets a message through once in ten minutes, and then says how often it was left out."""

    def __init__(self) -> None:
        super().__init__()
        self._seen: dict[tuple[str, str], tuple[float, int]] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        if getattr(record, "every_time", False):
            return True
        message = record.getMessage()
        # Counters and ports must not make a library's message new; in ours a number may name an exchanger.
        key = (record.name, message if record.name.startswith("twin") else _NUMBERS.sub("#", message))
        shown_at, left_out = self._seen.get(key, (-_QUIET_S, 0))
        if 0 <= record.created - shown_at < _QUIET_S:
            self._seen[key] = shown_at, left_out + 1
            return False
        if len(self._seen) >= _MOST_REMEMBERED:
            self._seen.clear()
        self._seen[key] = record.created, 0
        if left_out:
            record.msg, record.args = f"{message} (and {left_out} more times since it was last shown)", ()
        return True


class _WithoutLogins(logging.Formatter):
    """Libraries quote whole URLs in their messages and tracebacks."""

    def format(self, record: logging.LogRecord) -> str:
        return without_logins(super().format(record))


def configure_logging(verbose: bool = False) -> None:
    """Log to standard error. `verbose` adds our debugging messages, libraries' warnings, and every repeat."""
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_WithoutLogins("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%d %H:%M:%S"))
    if not verbose:
        handler.addFilter(Unrepeated())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    for name in ("twin", "connectors"):
        logging.getLogger(name).setLevel(logging.DEBUG if verbose else logging.INFO)
    for name in _TALKATIVE:
        logging.getLogger(name).setLevel(logging.WARNING if verbose else logging.ERROR)
    for name in _SILENCED:
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    logging.getLogger("asyncua").setLevel(logging.WARNING if verbose else logging.CRITICAL)
