"""Scheduled work. Each job asks the store what is due, so a late or missed run loses nothing."""

import logging
import math
import threading
import time
from collections.abc import Callable
from datetime import UTC, datetime

from apscheduler.schedulers.background import BackgroundScheduler

from twin.arrays import HOUR
from twin.config.plant import Plant
from twin.service.digest import post_digest_if_due
from twin.service.plans import plans_to_make, update_plan
from twin.service.plant_in_use import PlantFileCheck
from twin.service.supervision.store_care import StoreCare
from twin.service.verdict_points import VerdictAnnouncer
from twin.store.database import StoreError
from twin.store.store import Store

log = logging.getLogger(__name__)

PLAN_EVERY_S = 10.0
TIDY_EVERY_S = 600.0
_PLAN_SHARE = 0.1  # of a core, so that a fleet's plans never hold up its results


class Jobs:
    def __init__(self, plant: Plant, digest_recipients: list[str]) -> None:
        self.care = StoreCare(plant)
        self.plant_file = PlantFileCheck(plant)
        self.verdicts = VerdictAnnouncer(plant)
        self._plant = plant
        self._digest_recipients = digest_recipients
        self._stopping = threading.Event()
        self._plan_failed_at: dict[str, float] = {}
        self._clock_offset_s = time.time() - time.monotonic()
        self._clock_stepped_at = -math.inf  # by the monotonic clock
        self._scheduler = BackgroundScheduler(
            timezone=UTC, job_defaults={"misfire_grace_time": None, "coalesce": True, "max_instances": 1}
        )

    def start(self) -> None:
        jobs = {self.plan: PLAN_EVERY_S, self.verdicts.announce: PLAN_EVERY_S, self.tidy: TIDY_EVERY_S}
        for job, every_s in jobs.items():
            self._scheduler.add_job(
                self._run, "interval", [job], seconds=every_s, next_run_time=datetime.now(UTC)
            )
        self._scheduler.add_job(
            self._inspect, "interval", seconds=PLAN_EVERY_S, next_run_time=datetime.now(UTC)
        )
        self._scheduler.start()

    def stop(self) -> None:
        self._stopping.set()
        self.care.stop()
        if self._scheduler.running:
            self._scheduler.shutdown()

    def plan(self, store: Store, clock: Callable[[], float]) -> None:
        """Make the cleaning plans that are due."""
        store.database.commit_without_waiting()  # or the engines would wait for the disk twice a plan
        for name in plans_to_make(self._plant, store, clock()):
            if clock() < self._plan_failed_at.get(name, 0.0) + HOUR:
                continue
            began = time.thread_time()
            try:
                update_plan(self._plant, store, name, clock())
            except StoreError:
                raise
            except Exception:
                log.exception("The cleaning plan of %s could not be made.", name)
                self._plan_failed_at[name] = clock()
            if self._stopping.wait(self._rest_after(time.thread_time() - began)):
                return

    def tidy(self, store: Store, clock: Callable[[], float]) -> None:
        """Drop old results, thin old readings, keep checkpoints, and make a backup or digest that is due."""
        store.rows.forget_before(clock() - self._plant.storage.keep_rows)
        self.care.keep_checkpoints(store, self._stopping)
        self.care.thin_readings(store, clock(), self._stopping)
        store.database.release_free_space()
        self.care.back_up_if_due(store, clock())
        post_digest_if_due(self._plant, store, self._digest_recipients, clock())

    def _inspect(self) -> None:
        try:
            self.care.check()
        except StoreError as error:
            log.warning("The store could not be checked: %s", error)
        self.plant_file.check()

    def _clock_is_in_doubt(self) -> bool:
        """Whether it has lately leapt ahead. Under a date that is far ahead, all would be thinned."""
        offset_s = time.time() - time.monotonic()
        if offset_s > self._clock_offset_s + HOUR:
            self._clock_stepped_at = time.monotonic()
        self._clock_offset_s = offset_s
        return time.monotonic() < self._clock_stepped_at + HOUR

    def _rest_after(self, worked_s: float) -> float:
        return worked_s / _PLAN_SHARE if len(self._plant.exchangers) > 20 else 0.0

    def _run(self, job: Callable[[Store, Callable[[], float]], None]) -> None:
        if self.care.is_gone() or (job == self.tidy and self._clock_is_in_doubt()):
            return
        try:
            with Store.open(self._plant, renaming=False) as store:
                job(store, time.time)
        except StoreError as error:
            log.warning("Scheduled work is put off: %s", error)
