"""Finds the exports in a folder."""

import re
from pathlib import Path

_EXPORTS = (".csv", ".tsv", ".txt", ".lvm", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet", ".gz")
# Loggers use these too, but so do programs for their own messages. They count only where nothing else does.
_PERHAPS_EXPORTS = (".log", ".dat", ".prn", ".asc")
_PERIOD = re.compile(r"[\d_. -]+")  # a folder for a year, a month or a day


def exports_in(folder: Path) -> tuple[list[Path], list[Path]]:
    """Return the exports in a folder, and the subfolders whose exports were passed over.

    Subfolders are read if they are named for a period, or if the folder has no exports of its own. Others
    may hold another exchanger's files, or old ones.
    """
    found, passed_over = _search(folder, _EXPORTS)
    return (found, passed_over) if found else _search(folder, _PERHAPS_EXPORTS)


def _search(folder: Path, suffixes: tuple[str, ...]) -> tuple[list[Path], list[Path]]:
    entries = sorted(one for one in folder.iterdir() if one.name[0] not in ".~")
    own = [one for one in entries if one.suffix.lower() in suffixes and not one.is_dir()]
    found = list(own)
    passed_over: list[Path] = []
    for inner in entries:
        if inner.is_dir() and not inner.is_symlink() and not _holds_results(inner):
            files, folders = _search(inner, suffixes)
            if not own or _PERIOD.fullmatch(inner.name):
                found, passed_over = found + files, passed_over + folders
            elif files:
                passed_over.append(inner)
    return found, passed_over


def _holds_results(folder: Path) -> bool:
    return (folder / "summary.json").exists() and (folder / "events.csv").exists()
