"""Trims what a process that exists only to replay would waste on starting up."""

import atexit
import gc
import os
import sys


class _WithoutPandas:
    def find_spec(self, fullname: str, path: object = None, target: object = None) -> None:
        if fullname == "pandas":
            raise ModuleNotFoundError(fullname)


def tune_process() -> None:
    """Call it before NumPy is imported, and never in a process that is somebody else's."""
    # The arrays are too small to share out, and the cores are for the other exchangers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(100_000)  # the imports make many objects and no garbage
    atexit.register(gc.freeze)  # or the last collection takes a tenth of a second, for nothing
    # Once glibc has seen so large a block freed, it keeps smaller ones, and need not fetch each anew.
    bytes(16 << 20)
    import pyarrow

    # Arrow looks for pandas once, at its first array, and would spend a quarter of a second importing it.
    sys.meta_path.insert(0, finder := _WithoutPandas())
    try:
        pyarrow.array([])
    finally:
        sys.meta_path.remove(finder)
