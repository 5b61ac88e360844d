"""Keeps readings on disk from their acknowledgement to the broker until the service has stored them.

A broker sends only a few messages ahead of their acknowledgements (Mosquitto: 20). If those waited for
the service's next commit, a source would carry a few messages a second.
"""

import io
import math
import os
import secrets
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import orjson

from connectors.readings import Address, Reading

_SYNC_EVERY = 1.0  # seconds; a write survives kill -9 at once, and a power cut after this


class Spool:
    """A file for each batch, a line of JSON for each write. The caller serialises `append` and `seal`."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._open: io.FileIO | None = None
        self._files: deque[Path] = deque()  # oldest first
        self._made = self._discarded = 0
        self._unsynced: set[Path] = set()
        self._synced_at = time.monotonic()

    def client_id(self) -> str:
        """Return our client id. It is made once and kept, so the session survives a change of host name."""
        path = self._folder / "client-id"
        with suppress(FileNotFoundError):
            if known := path.read_text(encoding="ascii", errors="ignore").strip():
                return known
        self._folder.mkdir(parents=True, exist_ok=True)
        made = new_client_id()
        path.write_text(made, encoding="ascii")
        return made

    def recover(self) -> list[Reading]:
        """Return the readings that an earlier run was given and did not store."""
        self._files = deque(sorted(self._folder.glob("*.jsonl")))
        self._made, self._discarded = len(self._files), 0
        readings = []
        for path in self._files:
            with suppress(OSError):
                for line in path.read_bytes().splitlines():
                    # A line cut short by a crash was never acknowledged, so the broker sends it again.
                    with suppress(ValueError, TypeError):
                        readings += [_recovered(*entry) for entry in orjson.loads(line)]
        return readings

    def append(self, readings: list[Reading]) -> None:
        """Write readings to the open batch. Raises OSError if they are not all written."""
        line = orjson.dumps([(*one.address[:2], *one[1:], *one.address.where) for one in readings]) + b"\n"
        if self._open is None:
            self._folder.mkdir(parents=True, exist_ok=True)
            path = self._folder / f"{time.time_ns():020d}-{secrets.token_hex(2)}.jsonl"
            self._open = io.FileIO(path, "a")
            self._files.append(path)
            self._made += 1
        self._unsynced.add(self._files[-1])
        try:
            if self._open.write(line) != len(line):
                raise OSError(0, "No space left on device")
        except OSError:
            self.close()  # so that nothing is appended to half a line
            raise

    def sync_if_due(self) -> None:
        """Flush to the disk, at most once a second. Call it from the appending thread, holding no lock."""
        if time.monotonic() - self._synced_at > _SYNC_EVERY:
            while self._unsynced:
                with (
                    suppress(OSError),
                    self._unsynced.pop().open("r+b") as file,
                ):  # it may be discarded by now
                    os.fsync(file.fileno())
            self._synced_at = time.monotonic()

    def seal(self) -> Callable[[], None]:
        """End the batch, and return a function that discards it and all before it."""
        self.close()
        sealed = self._made

        def discard() -> None:
            with suppress(OSError):  # Windows refuses while a file is being synced; the next call gets it
                while self._discarded < sealed:
                    self._files[0].unlink(missing_ok=True)
                    self._files.popleft()
                    self._discarded += 1

        return discard

    def close(self) -> None:
        if self._open is not None:
            closing, self._open = self._open, None
            with suppress(OSError):
                closing.close()


def _recovered(
    topic: str, field: str | None, at: float, value: float | None, good: bool, own: bool, *where: list[str]
) -> Reading:
    address = Address(topic, field, tuple((key, held) for key, held in where))
    return Reading(address, at, math.nan if value is None else value, good, own)


def new_client_id() -> str:
    return f"hxtwin{secrets.token_hex(8)}"  # every broker must take 23 letters and digits
