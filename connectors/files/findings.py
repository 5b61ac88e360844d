"""What reading the files showed besides the samples."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field


@dataclass
class Findings:
    """The names, units, bad cells and notes that were met in reading, for the replay's summary."""

    present: dict[str, None] = field(default_factory=dict)  # every heading and tag name, wanted or not
    units: dict[str, dict[str, str]] = field(default_factory=lambda: defaultdict(dict))  # name, unit: where
    texts: dict[str, Counter[str]] = field(
        default_factory=lambda: defaultdict(Counter)
    )  # in place of numbers
    flagged: Counter[str] = field(default_factory=Counter)  # samples that their quality flag calls bad
    # By heading, what stands in the columns that rows were chosen by.
    devices: dict[str, dict[str, None]] = field(default_factory=lambda: defaultdict(dict))
    descriptions: dict[str, str] = field(
        default_factory=dict
    )  # what a file says of a name besides its heading
    rows_left_out: Counter[str] = field(default_factory=Counter)  # by cause
    _notes: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))

    def note(self, label: str, sentence: str) -> None:
        if label not in self._notes[sentence]:
            self._notes[sentence].append(label)

    @property
    def notes(self) -> list[str]:
        """Return the notes as sentences. One that holds for many files is given once."""
        return [
            f"{labels[0]}{f' and {len(labels) - 1} more' if len(labels) > 1 else ''}: {sentence}"
            for sentence, labels in self._notes.items()
        ]
