"""The folder in which a replay keeps its samples and unfinished results, which may come to gigabytes."""

import secrets
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

_PREFIX = "unfinished-replay-"
# Waits until its input closes, which the system sees to however the replay ends, and then clears up.
_CLEARER = (
    "import shutil, sys, time\n"
    "if not sys.stdin.read():\n"
    "    for _ in range(3): shutil.rmtree(sys.argv[1], ignore_errors=True); time.sleep(0.5)"
)


@contextmanager
def scratch_folder(out: Path) -> Iterator[Path]:
    """Make a folder in `out` that is removed afterwards, even if this process is killed.

    It lies beside the results, since the system's temporary folder may be small, or held in memory. After
    a power cut it stays there in plain sight, until the next replay into `out` removes it.
    """
    _remove_abandoned(out)
    # Not from tempfile: on Windows its folders are private, and files moved out of them stay so.
    folder = out / f"{_PREFIX}{secrets.token_hex(4)}"
    folder.mkdir()
    lock = FileLock(folder / "lock")
    command = [sys.executable, "-I", "-S", "-c", _CLEARER, str(folder.resolve())]
    quiet = subprocess.DEVNULL
    clearer = subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, start_new_session=True
    )
    try:
        with suppress(OSError, NotImplementedError):  # some network drives have no locks
            lock.acquire()
        yield folder
    finally:
        lock.release()
        shutil.rmtree(folder, ignore_errors=True)
        clearer.communicate(b"done")


def _remove_abandoned(out: Path) -> None:
    for folder in out.glob(f"{_PREFIX}*"):
        # Its samples are begun only once it is locked, and the system frees a dead process's lock.
        if (folder / "samples").exists():
            with suppress(Timeout, OSError, NotImplementedError):
                lock = FileLock(folder / "lock")
                lock.acquire(timeout=0)
                lock.release()
                shutil.rmtree(folder, ignore_errors=True)
