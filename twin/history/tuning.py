"""Settings for a process that exists only to replay."""

import os


def tune_process() -> None:
    """Keep NumPy's linear algebra to one thread. Call it before NumPy is imported.

    The arrays are too small to share out, and the other cores are for the other exchangers.
    """
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
