"""The plant file while it is being edited: always valid, and on disk only once it is saved."""

import re
import shutil
from pathlib import Path
from typing import Any

from twin.config.editing import Changes, value_at
from twin.config.loader import parse_plant
from twin.config.plant import Plant
from twin.config.saving import changed, expanded, read_for_editing, replace_text
from twin.errors import InputError
from twin.setup.wording import remarks

FIRST_NAME = "HX-1"
_NEW_FILE = f"""\
# A plant file for hxtwin. Change it with `hxtwin setup`, or in a text editor and then run `hxtwin check`.
version: 1

site:
  name: plant

exchangers:
  {FIRST_NAME}:
"""


class Draft:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._on_disk = self._read()
        self._unsaved: list[Changes] = []
        self._has_backup = False
        self.text = self._on_disk or _NEW_FILE
        self.plant: Plant = parse_plant(self.text, path)
        self._data = expanded(self.text)
        self.saved_names = set(self.plant.exchangers) if self._on_disk else set()

    @property
    def is_new(self) -> bool:
        return not self._on_disk

    @property
    def is_saved(self) -> bool:
        return self.text == self._on_disk

    def get(self, *place: str) -> Any:
        """Return the value at a place as it is written, with templates filled in."""
        return value_at(self._data, place)

    def change(self, changes: Changes) -> None:
        """Make all the changes or, if the plant would not be valid, raise an InputError and make none."""
        changes = {place: value for place, value in changes.items() if self._differs(place, value)}
        if changes:
            self._adopt(changed(self.text, changes, remarks()))
            self._unsaved.append(changes)

    def save(self) -> None:
        """Write the file. If somebody has edited it meanwhile, our changes are made on top of theirs."""
        on_disk = self._read()
        if on_disk and on_disk != self._on_disk:
            parse_plant(text := on_disk, self.path)
            for changes in self._unsaved:
                text = changed(text, changes, remarks())
            self._adopt(text)
        if self.text != on_disk:
            self._write()
        self._on_disk, self._unsaved, self.saved_names = self.text, [], set(self.plant.exchangers)

    def _differs(self, place: tuple[str, ...], value: Any) -> bool:
        old = self.get(*place)
        return old != value or (value is None and place[-1] in (self.get(*place[:-1]) or ()))

    def _adopt(self, text: str) -> None:
        try:
            self.plant = parse_plant(text, self.path)
        except InputError as error:
            raise InputError(_without_places(str(error), self.path)) from None
        self.text, self._data = text, expanded(text)

    def _read(self) -> str:
        text = read_for_editing(self.path) if self.path.exists() else ""
        return text if text.strip() else ""

    def _write(self) -> None:
        target = self.path.resolve()
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            if target.exists() and not self._has_backup:
                shutil.copy2(target, target.with_name(f"{target.name}.bak"))
            replace_text(target, self.text)
        except OSError as error:
            raise InputError(
                f"{self.path} cannot be written ({error.strerror}). Check the folder's permissions and its "
                "free space, then save again. Your answers are still here."
            ) from None
        self._has_backup = True


def _without_places(listing: str, path: Path) -> str:
    """Return the loader's faults without their lines and keys, which mean nothing beside a field."""
    faults = re.findall(rf"(?m)^{re.escape(str(path))}:\d+: (?:.*? > [^:]*: )?(.*)", listing)
    return " ".join(dict.fromkeys(fault[0].upper() + fault[1:] for fault in faults)) or listing
