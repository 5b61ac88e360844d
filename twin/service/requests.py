"""Sees the store's requests done: by the running service, or by the command itself when there is none."""

import math
import time
from contextlib import suppress
from dataclasses import dataclass, field, replace

from connectors.influxdb.deleting import is_deletion
from twin.config.plant import Plant
from twin.errors import InputError, RunError
from twin.network.monitored import as_monitored
from twin.service.corrections.queue import Corrections
from twin.service.corrections.withdrawing import send_withdrawals
from twin.service.links import build_influx
from twin.service.networks.records import unit_of
from twin.service.plans import plans_to_make, update_plan
from twin.service.points import INFLUXDB, Points
from twin.service.sender import send_oldest
from twin.service.supervision.damage_alarms import damage_notes
from twin.service.verdict_points import post_verdicts
from twin.store.lock import StoreInUseError, has_service, is_locked, sole_writer
from twin.store.mending import check_and_mend
from twin.store.outbox import Tally
from twin.store.requests import RATINGS, Request
from twin.store.store import Store

_LONGEST_WAIT_S = 5.0  # for InfluxDB
_TRIES = 3
_LOOK_EVERY_S = 0.1


@dataclass
class Completion:
    is_done: bool = True  # False where they are left waiting for the service
    notes: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)

    def raise_problems(self) -> None:
        if self.problems:
            raise RunError("\n".join(self.problems))


def complete_requests(plant: Plant, store: Store, wait_s: float = math.inf) -> Completion:
    """Have the requests that wait now done, by the service or else by this process.

    It waits up to `wait_s` for the service, which goes on with them after that.
    """
    requests = [request for request in store.requests.waiting() if request.kind != "reload"]
    awaited = [request for request in requests if request.kind in RATINGS] or requests
    path, deadline = store.database.path, time.monotonic() + wait_s
    while True:
        if not has_service(path):
            with suppress(StoreInUseError), sole_writer(path):
                notes = damage_notes(check_and_mend(store))
                completion = work_through(plant, store, requests, gives_way=True)
                return replace(completion, notes=notes + completion.notes)
        is_answered = not _unanswered(store, awaited)
        time.sleep(_LOOK_EVERY_S)  # the notes on a request are stored a moment after it is finished
        if is_answered:
            return _completion(store, requests)
        if time.monotonic() > deadline:
            return Completion(is_done=False)


def mend_unless_served(store: Store) -> list[str]:
    """Check and mend the whole store, and say what it cost. A running service does so by itself."""
    with suppress(StoreInUseError), sole_writer(store.database.path):
        return damage_notes(check_and_mend(store, whole=True))
    return []


def work_through(plant: Plant, store: Store, asked: list[Request], *, gives_way: bool = False) -> Completion:
    """Do all that waits. The caller holds the store's lock. What InfluxDB does not take stays in the outbox.

    With `gives_way`, it raises StoreInUseError as soon as a service starts, which then does the rest.
    """
    plant = as_monitored(plant)
    corrections, influx = Corrections(plant, store, time.time), _Influx(plant, store)
    try:
        while True:
            corrections.look_for_work(store.requests.waiting())
            if not corrections.has_work:
                break
            while corrections.has_work:
                if gives_way and has_service(store.database.path):
                    raise StoreInUseError("A service has started.")
                corrections.step()
                influx.send()
        # A unit that was rated early on was planned as of a history that has since grown.
        rated = {one.exchanger for one in asked if one.kind in RATINGS}
        for name in (plant.networks.keys() | rated) & {*plans_to_make(plant, store, time.time())}:
            update_plan(plant, store, name, time.time(), replayed=any(one.kind == "publish" for one in asked))
        post_verdicts(plant, store, rated, time.time())
        send_withdrawals(store, Points.of(plant), plant.site.name, time.time())
        influx.send()
    finally:
        influx.close()
    completion = _completion(store, asked)
    completion.notes += influx.notes()
    return completion


def ask_for_reload(store: Store, wait_s: float = 300.0) -> str | None:
    """Have the service reload. Returns why it refused, "" if it did not, or None if none is running."""
    if not is_locked(store.database.path):
        return None
    request = Request(store.requests.put("", "reload"), "", "reload", 0.0)
    deadline = time.monotonic() + wait_s
    while (outcome := store.requests.outcome(request)) is None:
        if time.monotonic() > deadline or not is_locked(store.database.path):
            store.requests.finish([request])
            raise RunError("The service has not answered. Look at `hxtwin status` and at its log.")
        time.sleep(_LOOK_EVERY_S)
    return outcome.problem


def _unanswered(store: Store, requests: list[Request]) -> bool:
    waiting = set(store.requests.waiting())
    return any(request in waiting and not store.requests.outcome(request) for request in requests)


def _completion(store: Store, requests: list[Request]) -> Completion:
    completion = Completion()
    for name, request in {request.exchanger: request for request in requests}.items():
        if outcome := store.requests.outcome(request):
            completion.notes += [f"{unit_of(name)}: {note}" for note in outcome.notes]
            completion.problems += [f"{unit_of(name)}: {outcome.problem}"] if outcome.problem else []
    return completion


class _Influx:
    """Sends the outbox to InfluxDB for a command, which gives up after a few tries."""

    def __init__(self, plant: Plant, store: Store) -> None:
        self._store, self._limit = store, plant.storage.outbox_limit
        self._problem = ""
        self._before = self._tally()
        self._is_wanted = plant.outputs.influxdb is not None
        try:
            self._writer = build_influx(plant)
        except InputError as error:  # such as a token that only the service's account has
            self._writer, self._problem = None, str(error)

    def send(self) -> None:
        failures = 0
        while self._writer and not self._problem:
            delivery = send_oldest(self._store, INFLUXDB, self._writer.deliver)
            if delivery is None:
                break
            if delivery.problem:
                failures += 1
                if failures >= _TRIES or delivery.retry_after >= _LONGEST_WAIT_S:
                    self._problem = delivery.problem
                else:
                    time.sleep(delivery.retry_after)
        self._store.outbox.trim(self._limit)

    def close(self) -> None:
        if self._writer:
            self._writer.close()

    def notes(self) -> list[str]:
        if not self._is_wanted:
            return []
        before, after = self._before, self._tally()
        too_old = self._writer.too_old if self._writer else 0
        notes = [f"InfluxDB took {after.sent - before.sent - too_old} points."]
        if too_old:
            notes.append(f"{too_old} more are older than its retention period, and were left out.")
        if after.waiting:
            notes.append(
                f"{after.waiting} points wait in the outbox, and `hxtwin run` will send them. {self._problem}"
            )
        if rejected := after.rejected - before.rejected:
            _, _, item, why = self._store.outbox.set_aside(1)[0]
            notes.append(
                why[:400] if is_deletion(item) else f"InfluxDB rejected {rejected} points: {why[:300]}"
            )
        if dropped := after.dropped - before.dropped:
            notes.append(
                f"{dropped} points did not fit storage.outbox_limit. Run `hxtwin resend` once InfluxDB works."
            )
        return notes

    def _tally(self) -> Tally:
        return self._store.outbox.tallies().get(INFLUXDB, Tally())
