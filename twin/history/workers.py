"""Runs the exchangers' jobs, on all cores where that pays. One that fails does not stop the others."""

import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass

from connectors.errors import BadInputError
from twin.errors import InputError
from twin.history.job import Job, Replayed
from twin.history.tuning import tune_process

# Starting a process costs about as much as rating this many rows.
_ROWS_WORTH_A_PROCESS = 150_000
_ROWS_PER_PLAN = 10_000


@dataclass
class Failure:
    """Why one exchanger was not replayed, and whether the user's input is at fault."""

    message: str
    wrong_input: bool


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_jobs(
    jobs: list[Job], processes: int | None, on_progress: Callable[[float], None]
) -> Iterator[tuple[Job, Replayed | Failure]]:
    """Yield each job with its result, in the order given, whichever ends first."""
    work = sum(_ROWS_PER_PLAN + sum(run.length for run in job.spool.runs) for job in jobs)
    count = min(processes or min(usable_cores(), 1 + work // (2 * _ROWS_WORTH_A_PROCESS)), len(jobs), 60)
    done = 0

    def report(share: float) -> None:
        on_progress((done + share) / len(jobs))

    results = _in_processes(jobs, count) if count > 1 else (_attempt(job, report) for job in jobs)
    for job, result in zip(jobs, results, strict=True):
        report(1.0)
        done += 1
        yield job, result


def _in_processes(jobs: list[Job], count: int) -> Iterator[Replayed | Failure]:
    from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
    from multiprocessing import get_context

    waiting = deque(jobs)
    running: deque[tuple[Job, Future[Replayed | Failure]]] = deque()
    alone = False  # after a crash, the first job runs by itself to show whether it was the cause
    while waiting:
        pool = ProcessPoolExecutor(count, get_context("spawn"), _start_worker)
        try:
            while waiting or running:
                while waiting and len(running) < (1 if alone else 3 * count):
                    running.append((waiting[0], pool.submit(_attempt, waiting[0])))
                    waiting.popleft()
                result = running[0][1].result()
                running.popleft()
                alone = False
                yield result
        except BrokenProcessPool:
            if alone and running:
                running.popleft()
                yield Failure("Its process was ended, perhaps for lack of memory. Try --jobs 1.", False)
            waiting.extendleft(job for job, _ in reversed(running))
            running.clear()
            alone = not alone
        finally:
            pool.shutdown(cancel_futures=True)


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends it at once, without a traceback
    tune_process()
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """End this worker when its parent is killed. It would otherwise go on writing results."""
    from multiprocessing import parent_process

    if parent := parent_process():
        parent.join()
        os._exit(1)


def _attempt(job: Job, on_progress: Callable[[float], None] = lambda share: None) -> Replayed | Failure:
    try:
        return job.run(on_progress)
    except Exception as error:
        return failure_of(error)


def failure_of(error: Exception) -> Failure:
    """Return what to tell the user of one exchanger's error. A full disk is raised again: it stops all."""
    if isinstance(error, InputError | BadInputError):
        return Failure(str(error), wrong_input=True)
    if isinstance(error, OSError) or os.environ.get("HXTWIN_DEBUG"):
        raise error
    return Failure(
        f"The calculation failed ({type(error).__name__}: {error}). That is a fault in hxtwin: "
        "set HXTWIN_DEBUG=1 to see where, and report it.",
        wrong_input=False,
    )
