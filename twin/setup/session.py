"""One person's work in `hxtwin setup`: the draft, the data at hand, and the exchanger being set up."""

import re
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

from cryptography.x509 import Certificate

from connectors.errors import BadInputError
from twin.config.editing import Changes
from twin.config.plant import Exchanger, Plant
from twin.errors import InputError
from twin.history.historians import Span
from twin.monitor.engine import Engine
from twin.proposal.proposed import Sureness
from twin.proposal.units import display_units
from twin.setup.draft import Draft
from twin.setup.signals import Signal, columns_in
from twin.setup.trial import Trials
from twin.setup.wording import in_page_words
from twin.store.store import store_path

_LONGEST_FILE_NAME = 240  # bytes. File systems take 255


class Session:
    """The state behind the page. Requests come in several threads, so hold `lock` while using it."""

    def __init__(self, plant_path: Path, files: list[Path], scratch: Path) -> None:
        self.lock = threading.RLock()
        self.draft = Draft(plant_path)
        self._names_at_start = set(self.draft.saved_names)
        self.scratch = scratch
        self.trials = Trials(scratch / "trials")
        self.files = list(files)
        self.columns: list[Signal] = []
        self.file_notes: list[str] = []
        self.file_problem = ""
        self.source = next(iter(self.plant.sources), "")
        self.untried_source = ""  # added here, and it has not answered yet
        self.nodes: list[Signal] = []
        self.stranger: Certificate | None = None  # that server's, while it waits to be trusted
        self.span: Span | None = None  # of the server's own history, where there are no exports
        self.search = ""  # the words that narrowed them
        self.has_more_nodes = False
        self.name = next(iter(self.plant.exchangers))
        self.kind = ""  # as chosen in this session
        self.guessed: dict[str, Sureness] = {}  # the tags that nobody has touched since they were guessed
        self.guess_remarks: list[str] = []  # on what the guess could not tell
        self.tested_recipient = ""  # the one that has just taken a test message
        self.read_files()
        self.follow_files()

    @property
    def plant(self) -> Plant:
        return self.draft.plant

    @property
    def exchanger(self) -> Exchanger:
        return self.plant.exchangers[self.name]

    @property
    def signals(self) -> list[Signal]:
        """Return what can be matched to tags: the exports' columns or, without any, the server's values."""
        return self.columns or self.nodes

    @property
    def history(self) -> list[Path] | Span | None:
        return list(self.files) or self.span

    @property
    def is_new_exchanger(self) -> bool:
        return self.name not in self.draft.saved_names

    @property
    def was_added_here(self) -> bool:
        return self.name not in self._names_at_start

    @property
    def can_rename(self) -> bool:
        """Tell whether the name may still change. Once a store has history under it, it may not."""
        is_ours = self.was_added_here and not store_path(self.plant).exists()
        return self.is_new_exchanger or is_ours

    def place(self, *keys: str) -> tuple[str, ...]:
        return ("exchangers", self.name, *keys)

    def get(self, *keys: str) -> Any:
        """Return a key of the exchanger as the plant file has it written."""
        return self.draft.get(*self.place(*keys))

    def upload_path(self, name: str) -> Path:
        """Return where an upload is kept. Whatever the browser calls it, that is in the scratch folder."""
        safe = re.sub(r'[\x00-\x1f\ud800-\udfff/\\:*?"<>|]', "_", name)  # half a surrogate pair is no text
        safe = safe.encode()[-_LONGEST_FILE_NAME:].decode(errors="ignore").strip(". ")
        (folder := self.scratch / "files").mkdir(exist_ok=True)
        return folder / (safe or "export.csv")

    def password_path(self, source: str) -> Path:
        return self.plant.folder / f"{self.draft.path.stem}.{source}.password"

    def add_files(self, paths: list[Path]) -> None:
        self.files += [path for path in paths if path not in self.files]
        self.read_files()
        self.follow_files()

    def read_files(self) -> None:
        self.columns, self.file_notes, self.file_problem = [], [], ""
        try:
            if self.files:
                self.columns, notes = columns_in(self.files, self.plant)
                self.file_notes = [self.in_words(note) for note in notes]
                self._follow_units()
        except (InputError, BadInputError) as error:
            self.file_problem = self.in_words(str(error))

    def _follow_units(self) -> None:
        """Show a new plant's results in the units that its exports state, until somebody chooses."""
        system = display_units(one.unit for one in self.columns if one.column.kind)
        if system != "si" and self.draft.is_new and self.draft.get("site", "units") is None:
            self.draft.change({("site", "units"): system})

    def in_words(self, message: str) -> str:
        for path in self.files:
            message = message.replace(str(path), path.name)
        return in_page_words(message)

    def follow_files(self) -> None:
        """Turn to the exchanger most of whose columns are in the exports, or else to a new one."""
        if not self.columns or self.is_new_exchanger:
            return
        for name in (self.name, *self.plant.exchangers):
            wanted = [tag.file_column for tag in self.plant.exchangers[name].tags.values() if tag.file_column]
            if 2 * sum(any(one.is_column(column) for one in self.columns) for column in wanted) > len(wanted):
                self.choose(name)
                return
        with suppress(InputError):
            self.choose(None)

    def choose(self, name: str | None) -> None:
        """Turn to an exchanger, or add one for None. One that was added and left empty is dropped."""
        if name == self.name:
            return
        changes: Changes = {}
        if name is None:
            name = next(free for n in range(1, 100_000) if (free := f"HX-{n}") not in self.plant.exchangers)
            changes["exchangers", name] = {"hot": {"fluid": "water"}, "cold": {"fluid": "water"}}
        if self.is_new_exchanger and not self.exchanger.tags:
            changes[self.place()] = None
        self.draft.change(changes)
        self.name, self.kind, self.guessed, self.guess_remarks = name, "", {}, []

    def rename(self, name: str) -> None:
        if name == self.name:
            return
        if not name or name in self.plant.exchangers:
            raise InputError("Give it a name that no other exchanger of this plant has.")
        self.draft.change({("exchangers", name): self.get() or {}, self.place(): None})
        self.name = name

    def save(self) -> None:
        """Save the draft, unless the service would refuse it. A server that never answered is left out."""
        try:
            Engine(self.name, self.exchanger, self.plant.site)
        except InputError as error:
            raise InputError(f"Not saved. {self.in_words(str(error))}") from None
        if self.is_new_exchanger and not self.exchanger.tags:
            raise InputError(f"Not saved, because {self.name} has no readings yet. Match them in step 3.")
        if self.untried_source:
            self.draft.change({("sources", self.untried_source): None})
            self.password_path(self.untried_source).unlink(missing_ok=True)
            self.source, self.untried_source, self.stranger = next(iter(self.plant.sources), ""), "", None
        self.draft.save()
