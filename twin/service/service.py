"""The service as a whole, to run in any process: the store's lock, the page, and the turning engines."""

import logging
import threading
import time
from contextlib import ExitStack
from typing import Self

from connectors.errors import BadInputError
from twin.config.plant import Plant
from twin.errors import InputError, RunError
from twin.network.monitored import as_monitored
from twin.service.connections import Links
from twin.service.logs import EVERY_TIME
from twin.service.page import PageServer
from twin.service.plant_in_use import has_run, keep_copy, load_for_service
from twin.service.runtime import Runtime
from twin.service.supervision.health import Health, health_routes
from twin.store.database import StoreError
from twin.store.lock import sole_service
from twin.store.mending import mend
from twin.store.renaming import renamings_due
from twin.store.store import Store, store_path

log = logging.getLogger(__name__)

_STEP_S = 0.2
_BACKLOG_STEP_S = 0.02  # while a backlog or a correction is being rated
_STALLED_AFTER_S = 60.0
_LOCK_WAIT_S = 3.0  # a command holds the lock for a moment, to see whether a service runs


class Service:
    def __init__(self, plant: Plant) -> None:
        self.plant = as_monitored(plant)
        self.page = ""  # its address, once started
        self._runtime: Runtime
        self._store: Store
        self._resources = ExitStack()
        self._stopping = threading.Event()
        self._ended = threading.Event()
        self._reload_wanted = False
        self._failure: BaseException | None = None
        self._thread = threading.Thread(target=self._run, name="engines", daemon=True)

    def start(self) -> None:
        """Start it, and return once the page listens. A source or output that is down does not hold it up."""
        with ExitStack() as resources:
            resources.enter_context(sole_service(store_path(self.plant), _LOCK_WAIT_S))
            if has_run(self.plant) and not store_path(self.plant).exists():
                log.warning(
                    "%s is gone, so every exchanger is learned afresh, fouled or not. To keep the history, "
                    "stop the service and restore a backup.",
                    store_path(self.plant),
                )
            self._store = resources.enter_context(Store.open(self.plant, locked=True, renaming=False))
            self.plant.web.credentials()
            server = resources.enter_context(PageServer(self.plant.web))
            self.page = server.address
            self._runtime = self._build(self.plant, Links.of(self.plant))
            self._store.requests.finish(self._store.requests.waiting(""))  # reloads that came too late
            server.start(lambda: self.plant, health_routes(self.health, lambda: self.plant))
            keep_copy(self.plant)
            self._runtime.start()
            self._resources = resources.pop_all()
        self._thread.start()

    def reload(self) -> None:
        """Ask for the plant file to be read again. Safe in a signal handler."""
        self._reload_wanted = True

    def wait(self, timeout_s: float | None = None) -> bool:
        """Wait for it to end, and return whether it has. Raises RunError if it failed."""
        ended = self._ended.wait(timeout_s)
        self._raise_failure()
        return ended

    def stop(self) -> None:
        """Stop it, and return when every reading that has come is rated and stored."""
        self._stopping.set()
        if self._thread.ident is not None:
            self._ended.wait()
        self._raise_failure()

    def health(self) -> Health:
        runtime = self._runtime
        idle_s = time.monotonic() - runtime.turned_at
        stalled = self._ended.is_set() or idle_s > _STALLED_AFTER_S
        return Health(
            runtime.report, stalled, runtime.recorder.problem, runtime.damage, runtime.waits_for_the_clock
        )

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def _build(self, plant: Plant, links: Links) -> Runtime:
        """Follow the plant file's renamings, but only if everything else that it asks for can be built."""
        store = self._store
        with ExitStack() as undoing:
            if renamings_due(store, plant):
                undoing.enter_context(store.transaction())
                store.follow_renamings(plant)
            runtime = Runtime(plant, store, links, time.time())
        runtime.page = self.page
        return runtime

    def _run(self) -> None:
        try:
            with self._resources:
                try:
                    while not self._stopping.is_set():
                        self._step()
                finally:
                    self._runtime.stop(time.time())
            if lost := self._runtime.recorder.held_rows + self._runtime.recorder.dropped_rows:
                raise RunError(f"{lost} results could not be stored. {self._runtime.recorder.problem}")
        except BaseException as error:
            if not isinstance(error, RunError):
                log.exception("The service has failed.")
            self._failure = error
        finally:
            self._ended.set()

    def _step(self) -> None:
        began = time.monotonic()
        try:
            if self._reload_wanted or self._runtime.reload_requests:
                asked, self._runtime.reload_requests = self._runtime.reload_requests, []
                self._reload_wanted = False
                self._store.requests.finish(asked)  # first, or the new runtime would find them again
                self._reload()
                for request in asked:
                    self._store.requests.put_outcome(request, problem=self._runtime.jobs.plant_file.notice)
            if self._runtime.must_be_rebuilt(now := time.time()):
                self._rebuild()
            else:
                self._runtime.step(now)
            step_s = _BACKLOG_STEP_S if self._runtime.is_behind() else _STEP_S
        except StoreError as error:  # reading; the recorder deals with writes that fail
            log.error("%s", error)
            step_s = _STEP_S
        self._stopping.wait(step_s - (time.monotonic() - began))

    def _reload(self) -> None:
        old = self._runtime
        try:
            plant = as_monitored(load_for_service(self.plant.path))
            if (store_path(plant), plant.web.listen) != (store_path(self.plant), self.plant.web.listen):
                raise InputError(
                    "storage.path and web.listen cannot change while it runs. Restart the service."
                )
            plant.web.credentials()
            if old.jobs.care.is_gone():
                raise RunError(old.jobs.care.damage)
            if old.recorder.problem:
                raise RunError(f"results are waiting for the store. {old.recorder.problem}")
            links = Links.of(plant)
        except (InputError, BadInputError, RunError, OSError) as error:
            self._refuse_reload(error)
            return
        old.stop(time.time(), for_good=False)
        try:
            self._runtime, self.plant = self._build(plant, links), plant
            keep_copy(plant)
            log.info("The plant file is reloaded. Exchangers: %d.", len(plant.exchangers), extra=EVERY_TIME)
        except StoreError as error:  # with no runtime left, the service must end
            raise RunError(str(error)) from error
        except (InputError, BadInputError, RunError, OSError) as error:
            self._runtime = self._build(self.plant, Links.of(self.plant))
            self._refuse_reload(error)
        self._runtime.start()

    def _rebuild(self) -> None:
        """Start afresh from the store, on the same plant file."""
        old = self._runtime
        old.stop(time.time(), for_good=False)
        try:
            if old.jobs.care.to_mend:
                mend(self._store, *old.jobs.care.to_mend)
            self._runtime = self._build(self.plant, Links.of(self.plant))
        except StoreError as error:  # with no runtime left, the service must end
            raise RunError(str(error)) from error
        self._runtime.jobs.plant_file.notice = old.jobs.plant_file.notice
        self._runtime.jobs.care.was_just_mended = old.jobs.care.to_mend is not None
        self._runtime.start()

    def _refuse_reload(self, error: Exception) -> None:
        self._runtime.jobs.plant_file.refuse(error)
        log.error("%s", self._runtime.jobs.plant_file.notice, extra=EVERY_TIME)

    def _raise_failure(self) -> None:
        failure, self._failure = self._failure, None
        if isinstance(failure, RunError):
            raise failure
        if failure:
            raise RunError(f"The service has failed: {failure!r}. Its log has the details.") from failure
