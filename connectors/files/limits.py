"""How much of a file is read. Each limit is far above any export, and keeps a damaged one from running on."""

import gzip
import io
from typing import IO, Any

from connectors.errors import BadInputError
from connectors.files.table import HEAD_ROWS

LONGEST_LINE = 2_000_000
MOST_COLUMNS = 20_000  # a spreadsheet has 16,384
MOST_CELLS = 40_000_000  # of a workbook, which is held in memory
MOST_UNPACKED = 1_500_000_000  # bytes of a workbook
# Tables pack to between a third and a fiftieth, and nothing but repetition packs much further.
_TIGHTEST_PACKING = 200
_ALWAYS_UNPACKED = 20_000_000
_HEAD_CELLS = 400_000


def head_rows(width: int) -> int:
    """Return how many rows are looked at to find the layout of a table with this many columns."""
    return min(HEAD_ROWS, _HEAD_CELLS // max(width, 1))


def check_width(label: str, width: int) -> None:
    if width > MOST_COLUMNS:
        raise BadInputError(
            f"{label} has over {MOST_COLUMNS:,} columns, which is the most that is read. "
            "Export fewer tags, with a line for each time."
        )


def check_packing(label: str, packed: int, unpacked: int) -> None:
    if unpacked > max(_ALWAYS_UNPACKED, _TIGHTEST_PACKING * packed):
        raise BadInputError(
            f"{label} unpacks to over {_TIGHTEST_PACKING} times its size, which no table of readings does. "
            "Export it again, as plain CSV."
        )


class Unpacking(io.RawIOBase):
    """What a gzip file holds, for as long as that is in proportion."""

    def __init__(self, raw: IO[bytes], label: str) -> None:
        self._raw, self._label, self._stream = raw, label, gzip.GzipFile(fileobj=raw)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        count = self._stream.readinto(buffer)
        check_packing(self._label, self._raw.tell(), self._stream.tell())
        return count
