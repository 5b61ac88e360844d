"""Keeps the rows parsed from other people's files in the user's cache folder, outside the project."""

import hashlib
import os
import pickle
from contextlib import suppress
from functools import cache
from pathlib import Path

import connectors.files
import twin.intake
from twin.monitor.records import Block


def cached_rows(settings, sources, read):
    """Return the Block that `read()` gives, from disk unless settings, files or the reading code changed."""
    files = [(str(path), path.stat().st_size, path.stat().st_mtime_ns) for path in sources]
    key = hashlib.sha256(repr((settings, files, _reader_version())).encode()).hexdigest()[:24]
    path = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "hxtwin-scorecard" / key
    if path.exists():
        return Block(*pickle.loads(path.read_bytes()))
    block = read()
    with suppress(OSError):  # without a cache it is only slower
        path.parent.mkdir(parents=True, exist_ok=True)
        unfinished = path.with_suffix(f".{os.getpid()}")
        unfinished.write_bytes(pickle.dumps((block.time, block.values, block.quality)))
        unfinished.replace(path)
    return block


@cache
def _reader_version():
    folders = [Path(package.__path__[0]) for package in (connectors.files, twin.intake)]
    sources = [path for folder in folders for path in sorted(folder.glob("*.py"))]
    sources.append(Path(__file__).with_name("measured.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
