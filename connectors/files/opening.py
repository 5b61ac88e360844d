"""Opens a file by what it holds, whatever its name says."""

import zlib
from collections.abc import Collection
from pathlib import Path

import pyarrow as pa

from connectors.errors import BadInputError
from connectors.files.options import Options
from connectors.files.table import Table
from connectors.files.text_table import TextTable
from connectors.files.workbook import open_sheets

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def open_tables(path: Path, wanted: Collection[str], options: Options) -> list[Table]:
    """Return a table for each sheet of a workbook, or the one table that any other file holds."""
    try:
        with path.open("rb") as stream:
            start = stream.read(512)
        if start.startswith(_WORKBOOK_MARKS):
            return open_sheets(path, options.sheet)
        if start.startswith(b"PAR1"):
            from connectors.files.parquet import ParquetTable  # here, since its library is slow to load

            return [ParquetTable(path)]
        if (
            start.lstrip(b"\xef\xbb\xbf \r\n")
            .lower()
            .startswith((b"<html", b"<!doctype", b"<?xml", b"<table"))
        ):
            raise BadInputError(f"{path} is a web page or XML. Open it in a spreadsheet and save it as xlsx.")
        return [TextTable(path, wanted, options.encoding, zipped=start.startswith(b"\x1f\x8b"))]
    except (OSError, EOFError, UnicodeError, zlib.error, pa.ArrowException) as error:
        raise unreadable(path, error) from None


def unreadable(path: Path, error: Exception) -> BadInputError:
    if strerror := getattr(error, "strerror", None):
        return BadInputError(f"{path} cannot be read ({strerror}). Check its path and permissions.")
    return BadInputError(f"{path} is damaged or locked by a password ({error}). Export it again.")
