"""The disk cache of property tables. It only saves time: any fault in it is passed over."""

import contextlib
import hashlib
import io
import os
import tempfile
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from pathlib import Path

import numpy as np
from platformdirs import user_cache_path

from twin.physics.table import Arrays

_LAYOUT = 3  # raise it whenever twin.physics.tabulate makes a different table for the same key


def cached(key: str, make: Callable[[], Arrays]) -> Arrays:
    """The arrays stored under this key, or else freshly made and stored."""
    digest = hashlib.sha256(f"{_LAYOUT} {_source_version()} {key}".encode()).hexdigest()[:24]
    path = folder() / f"{digest}.npz"
    # A damaged archive fails in many ways. Its checksums catch those that would pass unnoticed.
    with contextlib.suppress(Exception), np.load(io.BytesIO(path.read_bytes())) as stored:
        if str(stored["key"]) == key:
            return {name: stored[name] for name in stored.files if name != "key"}
    arrays = make()
    with contextlib.suppress(OSError):
        _store(path, {**arrays, "key": np.array(key)})
    return arrays


def folder() -> Path:
    return Path(os.environ.get("HXTWIN_CACHE") or user_cache_path("hxtwin", appauthor=False)) / "fluids"


def _store(path: Path, arrays: Arrays) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    handle, draft = tempfile.mkstemp(dir=path.parent, suffix=".part")
    try:
        with os.fdopen(handle, "wb") as file:
            np.savez(file, **arrays)  # type: ignore[arg-type]
        Path(draft).replace(path)
    finally:
        Path(draft).unlink(missing_ok=True)


@cache
def _source_version() -> str:
    return version("CoolProp")


def tabulated(table: str, *arguments: str | float | None) -> Arrays:
    """What the function of this name in twin.physics.tabulate gives."""

    def make() -> Arrays:
        from twin.physics import tabulate

        return getattr(tabulate, table)(*arguments)

    return cached(f"{table}{arguments}", make)
