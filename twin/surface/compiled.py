"""Compiles the model's loops with Numba, and keeps the machine code in the user's cache folder.

The filter takes one small step for each hour and each history, which NumPy cannot do for many hours at
once. Compiled, those steps can be written as plain loops. They cannot run as plain Python, so look
inside one with `print`, which Numba compiles too.
"""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from twin.physics import cache

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba notices an edit only in a function's own file. A folder named after all of them notices any.
_SOURCES = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))]
_VERSION = hashlib.sha256(
    b"".join(text for text in _SOURCES if b"\n@compiled" in text or b"_record(" in text)
)


def compiled(function: Function) -> Function:
    """Compile the function at its first call. Where no folder can be written, each start compiles anew."""
    settings: Any = numba.config
    usual_folder = settings.CACHE_DIR
    settings.CACHE_DIR = str(cache.folder().with_name("model") / _VERSION.hexdigest()[:16])
    try:
        return cast(Function, numba.njit(function, cache=True, nogil=True, error_model="numpy"))
    except RuntimeError:
        return cast(Function, numba.njit(function, nogil=True, error_model="numpy"))
    finally:
        settings.CACHE_DIR = usual_folder
