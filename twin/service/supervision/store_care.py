"""Looks after the store: checks it for damage, thins old readings, keeps checkpoints and makes backups."""

import logging
import math
import threading
import time
from datetime import UTC, datetime
from pathlib import Path

from twin.arrays import DAY
from twin.config.plant import Plant
from twin.service.link_alarms import Trouble
from twin.store.damage import DamagedRow, contents_of
from twin.store.database import DamagedFileError, Database, StoreError, file_identity
from twin.store.mending import is_about_an_index
from twin.store.states import Checkpoint, DamagedStateError
from twin.store.status import BACKUPS_SINCE
from twin.store.store import Store, store_path

log = logging.getLogger(__name__)

STORE_DAMAGED = "store_damaged"  # the event, and the status in /health
DAMAGED_READINGS = (
    "Some of its stored readings are damaged, and were left out. Check the disk. "
    "To have them back, restore a backup or publish that history again."
)
_CHECK_SHARE = 0.01  # of the time; a check reads the whole file
_DAYS_AT_ONCE = 500
_BACKUP_NAME = "hxtwin-auto-%Y%m%d-%H%M%S.sqlite"
_RESCUE_NAME = "hxtwin-rescued.sqlite"


class StoreCare:
    def __init__(self, plant: Plant) -> None:
        self.damage = ""  # of the file, with the cure
        self.to_mend: tuple[list[DamagedRow], str] | None = None  # the arguments of `mending.mend`
        self.was_just_mended = False  # damage that is still there is then beyond mending
        self._checking: Database | None = None
        self._is_stopped = False
        self._plant, self._path = plant, store_path(plant)
        self._identity = file_identity(self._path)
        self._was_missed = False
        self._backup_problem = ""
        self._lost_readings: set[str] = set()
        self._check_at = -math.inf

    def troubles(self) -> list[Trouble]:
        troubles = []
        if self.damage:
            troubles.append(Trouble("store damage", STORE_DAMAGED, "store", self.damage, "high", delay_s=0))
        for name in self._lost_readings:
            troubles.append(
                Trouble(f"rating:{name}", STORE_DAMAGED, "readings", DAMAGED_READINGS, "medium", name)
            )
        if self._backup_problem:
            troubles.append(Trouble("backup", "output_down", "backup", self._backup_problem))
        return troubles

    def is_gone(self) -> bool:
        """Whether the store's file has been deleted or replaced since this was made."""
        return file_identity(self._path) != self._identity

    def check_presence(self, database: Database) -> None:
        """Rescue a store that was deleted while open. The system would let us write to it, to no purpose."""
        if self._was_missed or not self.is_gone():
            return
        self._was_missed = True
        self.damage = (
            f"{self._path} was deleted or replaced while the service runs. Stop the service, which saves "
            f"all it has as {_RESCUE_NAME} in that folder. Then put that file or a backup in its place."
        )
        self.rescue(database)

    def rescue(self, database: Database) -> None:
        if self.is_gone():
            try:
                self._path.parent.mkdir(parents=True, exist_ok=True)
                database.back_up(self._path.with_name(_RESCUE_NAME))
            except (StoreError, OSError) as error:
                log.error("The deleted store could not be saved: %s", error)

    def check(self) -> None:
        """Read every page and every row, on a connection of its own, which has none of them in memory."""
        if self.damage or self.to_mend or time.monotonic() < self._check_at or self.is_gone():
            return
        began = time.monotonic()
        try:
            with Store(self._path) as store:
                self._checking = store.database
                store.database.keep_few_pages()
                if not self._is_stopped:
                    self._judge(store.damage.in_pages(), store.damage.find())
        except DamagedFileError as error:
            self.damage = str(error)
        except StoreError:
            if not self._is_stopped:
                raise
        self._check_at = began + (time.monotonic() - began) / _CHECK_SHARE

    def stop(self) -> None:
        """Cut short a check that is under way, since that of a large store takes minutes."""
        self._is_stopped = True
        if self._checking:
            self._checking.interrupt()

    def _judge(self, complaint: str, rows: list[DamagedRow]) -> None:
        is_mendable = (not complaint or is_about_an_index(complaint)) and not self.was_just_mended
        if (complaint or rows) and is_mendable:
            self.to_mend = rows, complaint
        elif complaint or rows:
            found = complaint or f"in {contents_of(rows[0].table)}"
            self.damage = f"{self._path} is damaged ({found}). Stop the service and restore a backup."
        self.was_just_mended = False

    def thin_readings(self, store: Store, now: float, stopping: threading.Event) -> None:
        while days := store.readings.days_to_thin(now - self._plant.storage.keep_rows, _DAYS_AT_ONCE):
            for name, day in days:
                store.readings.thin(name, day)
                if stopping.wait(0.01):  # which lets the engines have the store
                    return
        self._lost_readings = self._lost_readings | store.readings.damaged

    def keep_checkpoints(self, store: Store, stopping: threading.Event) -> None:
        """Copy each engine's state once a day, so that a correction need not go back to the first reading."""
        newest = store.states.checkpoint_times()
        for name in self._plant.exchangers:
            last = store.units.alignment(name).last
            if last is not None and last >= newest.get(name, -math.inf) + DAY:
                with store.transaction():
                    _keep_checkpoint(store, name)
                if stopping.wait(0.01):
                    return

    def back_up_if_due(self, store: Store, now: float) -> None:
        """Make a checked copy, and only then delete the oldest.

        Copies from before this store was begun, or lost something, have what it lacks, and are kept.
        """
        backup = self._plant.storage.backup
        if backup is None or self.damage or self.to_mend:
            return
        folder = self._plant.folder / backup.path
        try:
            folder.mkdir(parents=True, exist_ok=True)
            made = sorted((at, path) for path in folder.iterdir() if (at := _backup_time(path)) and at <= now)
            if not made or now >= made[-1][0] + backup.every:
                if (since := store.progress.get(BACKUPS_SINCE)) is None:
                    store.progress.put(BACKUPS_SINCE, since := math.floor(now))
                store.back_up(folder / f"{datetime.fromtimestamp(now, UTC):{_BACKUP_NAME}}")
                own = [path for at, path in made if at >= since]
                for path in own[: max(0, len(own) + 1 - backup.keep)]:
                    path.unlink()
            self._backup_problem = ""
        except DamagedFileError:
            self._check_at = -math.inf  # the check then has it mended or alarmed
            self._backup_problem = "The scheduled backup was not made, since the store is damaged."
        except (StoreError, OSError) as error:
            self._backup_problem = (
                f"The scheduled backup failed: {error}. Check storage.backup.path. Under systemd, name "
                "that folder in the unit's ReadWritePaths."
            )


def _keep_checkpoint(store: Store, name: str) -> None:
    """Keep the stored state as a checkpoint, unless a correction or a later fact is still to change it."""
    last, basis = store.units.alignment(name).last, store.states.basis(name)
    if last is None or basis is None or basis.unconfirmed or store.requests.waiting(name):
        return
    if any(fact.time > last for fact in store.facts.read(name, "cleaned", "reset")):
        return
    try:
        if state := store.states.read(name):
            store.states.add_checkpoint(name, Checkpoint(last, state))
    except DamagedStateError as error:
        log.error("%s", error)
        store.requests.put(name, "correct", last)


def _backup_time(path: Path) -> float | None:
    try:
        return datetime.strptime(path.name, _BACKUP_NAME).replace(tzinfo=UTC).timestamp()
    except ValueError:
        return None
