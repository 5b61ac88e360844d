"""Only one process at a time may advance the engines of a store.

That is the service if it runs, and otherwise a command. The service holds a second lock from before it asks
for the first, by which a command knows that it should give way. The system frees the locks of a process that
dies, so a crash leaves nothing to clear away.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from twin.errors import RunError

_GIVING_WAY_S = 60.0  # for a command to end its step, or a replay to finish publishing


class StoreInUseError(RunError):
    """A service, or a replay that publishes, has the store."""


@contextmanager
def sole_writer(store_path: Path, cure: str = "", wait_s: float = 0.0) -> Iterator[None]:
    """Hold the store's lock, or raise StoreInUseError with the `cure` if it is not free within `wait_s`."""
    with _holding(store_path.with_suffix(".lock"), cure, wait_s):
        yield


@contextmanager
def sole_service(store_path: Path, wait_s: float) -> Iterator[None]:
    """Hold the store's lock as its service. A command is waited for, but another service only `wait_s`."""
    cure = "Stop that one first, or give this plant file its own storage.path."
    with _holding(_service_lock(store_path), cure, wait_s), sole_writer(store_path, cure, _GIVING_WAY_S):
        yield


def is_locked(store_path: Path) -> bool:
    """Whether a service or a command has the store."""
    return _is_held(store_path.with_suffix(".lock"))


def has_service(store_path: Path) -> bool:
    """Whether a service has the store, or is waiting for it."""
    return _service_lock(store_path).exists() and _is_held(_service_lock(store_path))


def _service_lock(store_path: Path) -> Path:
    return store_path.with_suffix(".service.lock")


def _is_held(path: Path) -> bool:
    try:
        with _holding(path, "", 0.0):
            return False
    except StoreInUseError:
        return True


@contextmanager
def _holding(path: Path, cure: str, wait_s: float) -> Iterator[None]:
    path.parent.mkdir(parents=True, exist_ok=True)
    lock = FileLock(path, thread_local=False)
    try:
        lock.acquire(timeout=wait_s)
    except Timeout:
        raise StoreInUseError(
            f"Another hxtwin is already running on the store in {path.parent}. {cure}"
        ) from None
    try:
        yield
    finally:
        lock.release()
