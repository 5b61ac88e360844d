"""The plant file that the service runs on, which stays in use while an edited one has a fault."""

import logging
import re
from pathlib import Path

from twin.config.document import parse_document, read_text
from twin.config.loader import load_plant, parse_plant
from twin.config.plant import Plant
from twin.config.service import Storage
from twin.errors import InputError
from twin.store.lock import is_locked
from twin.store.store import store_path

log = logging.getLogger(__name__)

OLD_FILE_IN_USE = "The edited plant file was not loaded, and the old one is still in use"
_COPY = "plant-in-use.yaml"
_STORAGE_SECTION = re.compile(r"""["']?\bstorage["']?\s*:[^\n]*(\n[ \t#][^\n]*|\n(?=\n))*""")
_PATH = re.compile(r"""["']?\bpath["']?\s*:\s*(?:"([^"\n]*)"|'([^'\n]*)'|([^,}#\n]*))""")


def load_for_service(path: Path) -> Plant:
    """Load the plant file, and raise InputError with every fault that would keep it from being watched."""
    from twin.monitor.engine import Engine  # here, since `status` and `alarms` start faster without
    from twin.service.links import address_faults

    plant = load_plant(path, inspect=Engine)
    if faults := address_faults(plant):
        raise InputError("\n".join(f"{path}: {fault}" for fault in faults))
    return plant


class PlantFileCheck:
    """Finds a fault in the plant file when that is saved, and not only at the next restart."""

    def __init__(self, plant: Plant) -> None:
        self.notice = ""
        self._path = plant.path
        self._seen = self._changed_at()

    def check(self) -> None:
        if (changed_at := self._changed_at()) != self._seen:
            self._seen = changed_at
            try:
                load_for_service(self._path)
                self.notice = ""
            except InputError as error:
                self.refuse(error)

    def refuse(self, error: Exception) -> None:
        self.notice, self._seen = f"{OLD_FILE_IN_USE}: {error}", self._changed_at()

    def _changed_at(self) -> int | None:
        try:
            return self._path.stat().st_mtime_ns
        except OSError:
            return None


def keep_copy(plant: Plant) -> None:
    """Keep the plant file's text beside the store, for commands to use while an edited one has a fault."""
    copy = store_path(plant).with_name(_COPY)
    try:
        text = read_text(plant.path)
        # For the service's own account alone, since it may hold passwords.
        copy.touch(0o600)
        copy.write_text(text, encoding="utf-8")
    except (InputError, OSError) as error:
        log.warning("No copy of the plant file could be kept: %s", error)


def has_run(plant: Plant) -> bool:
    return store_path(plant).with_name(_COPY).exists()


def is_edited(plant: Plant) -> bool:
    """Whether the plant file has been edited since the service last loaded it."""
    try:
        return read_text(plant.path) != store_path(plant).with_name(_COPY).read_text(encoding="utf-8")
    except OSError:
        return True


def load_or_last_good(path: Path) -> tuple[Plant, str]:
    """Return the plant and "". If the file has a fault, return the service's last good one and a warning."""
    try:
        return load_plant(path), ""
    except InputError as fault:
        for folder in _likely_stores(path):
            try:
                plant = parse_plant((folder / _COPY).read_text(encoding="utf-8"), path)
            except (InputError, OSError, ValueError):
                continue
            if is_locked(store_path(plant)):
                return plant, f"{OLD_FILE_IN_USE}: {fault}"
            return plant, f"The plant file has a fault, so the old one is in use here: {fault}"
        raise


def _likely_stores(path: Path) -> list[Path]:
    """Return the folders that `storage.path` may name, in a file that may not even be valid YAML."""
    try:
        text = read_text(path)
    except InputError:
        return []
    data = parse_document(text).data
    if isinstance(data, dict) and isinstance(data.get("storage") or {}, dict):
        written = [(data.get("storage") or {}).get("path") or Storage().path]
    else:
        section = _STORAGE_SECTION.search(text)
        written = ["".join(found).strip() for found in _PATH.findall(section[0])] if section else []
        written.append(Storage().path)
    return [path.resolve().parent / str(folder) for folder in written]
