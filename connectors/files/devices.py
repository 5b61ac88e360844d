"""Tables that hold several devices: picks the rows of one, and notices when they would be merged."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from connectors import words
from connectors.errors import BadInputError
from connectors.files import names
from connectors.files.findings import Findings
from connectors.files.layout import Layout
from connectors.files.options import Options, Selection, Where
from connectors.files.table import Cells, Floats, Indices, distinct, groups

_FIRST_SAMPLES = 200
_MOST_VALUES = 200  # of an identifier, that are followed
_MOST_STATES = 32  # a column of other text with more is a remark
_VALUES_SHOWN = 8


class SeveralDevicesError(BadInputError):
    """A table's rows come from several devices. It holds their column and ids, so `init` can read each."""

    def __init__(self, label: str, heading: str, values: list[str], present: list[str]) -> None:
        self.heading, self.values, self.names = heading, values, present
        super().__init__(
            f"{label}: '{heading}' parts the rows among several devices ({listed(values)}), which "
            f"would be mixed into one. Say whose rows each tag takes, like "
            f'where: {{"{heading}": "{values[0]}"}}.'
        )


def listed(values: Collection[str]) -> str:
    return ", ".join(list(values)[:_VALUES_SHOWN]) + ", ..." * (len(values) > _VALUES_SHOWN)


@dataclass
class Choice:
    """Some rows of a table, and what is wanted of them."""

    keys: dict[str, str] | None  # by its name in the table, the name to store it under; None for all
    values: dict[int, str] = field(default_factory=dict)  # what these columns must hold


def choices(
    layout: Layout, wanted: Collection[str] | None, options: Options, findings: Findings
) -> list[Choice]:
    """Return one choice of rows for each different `where` among the wanted names that this layout has."""
    if wanted is None:
        return [Choice(None)]
    asked: dict[Where, dict[str, str]] = defaultdict(dict)
    for key in wanted:
        column, where = options.selections.get(key) or Selection(key)
        if layout.tag is not None or column in layout.columns:
            asked[where][column] = key
    table, chosen = layout.table, []
    titled = list(layout.title_labels.items())
    for where, keys in asked.items():
        own: dict[str, tuple[str, ...]] = {
            "file": (table.path.name, table.path.stem),
            "sheet": (table.sheet,),
        }
        for key, hits in names.match(dict(where), layout.title_labels).items():
            own[key] = (titled[hits[0]][1],)
        places = {key: hits[0] for key, hits in names.match(dict(where), layout.headings).items()}
        others = {key: value for key, value in where if key not in places}
        if any(words.fold_id(others[key]) not in map(words.fold_id, own[key]) for key in others.keys() & own):
            continue
        if absent := sorted(others.keys() - own):
            if any(rival is not keys and not keys.keys().isdisjoint(rival) for rival in asked.values()):
                findings.note(table.label, f"it has no column '{absent[0]}' to tell whose its rows are.")
                continue
            findings.note(table.label, f"it has no column '{absent[0]}', so all its rows were taken.")
        chosen.append(
            Choice(keys, {places[key]: words.fold_id(value) for key, value in where if key in places})
        )
    return chosen


def chosen_rows(
    cells: Cells, among: list[Choice], layout: Layout, findings: Findings
) -> Iterator[Indices | None]:
    """Yield each choice's rows in this batch, or None for all of them."""
    rows_with: dict[tuple[int, str], Indices] = {}
    for place in {place for choice in among for place in choice.values}:
        texts, which = distinct(cells.columns[place])
        heading = layout.headings[place]
        if len(seen := findings.devices[heading]) < _MOST_VALUES:
            seen |= dict.fromkeys(text.strip() for text in texts if text.strip() not in ("", heading))
        values, same = np.unique([words.fold_id(text) for text in texts], return_inverse=True)
        rows_with |= {(place, str(values[one])): rows for one, rows in groups(same[which], which >= 0)}
    for choice in among:
        rows = None
        for pair in choice.values.items():
            these = rows_with.get(pair, np.empty(0, dtype=np.intp))
            rows = these if rows is None else np.intersect1d(rows, these, assume_unique=True)
        yield rows


class DeviceWatch:
    """Follows the columns that nobody asked for, across all files, in case one says whose each row is."""

    def __init__(self) -> None:
        # By heading and tag, then by what the column holds: times and readings.
        self._seen: dict[tuple[str, str], dict[str, list[Floats]]] = defaultdict(dict)
        self._labels: dict[str, str] = {}

    def add(self, layout: Layout, cells: Cells, tags: list[str], series: Indices, samples: Floats) -> None:
        """Take in a batch. `samples` has two lines: each row's time, and one of its readings."""
        usable = (series >= 0) & np.isfinite(samples).all(axis=0)
        labels = [(layout.headings[place], *distinct(cells.columns[place])) for place in layout.labels]
        for key, value in layout.title_labels.items():
            if words.is_device(key):
                labels.append((key, [value], np.zeros(len(series), dtype=np.int32)))
        for heading, texts, which in labels:
            is_identifier = words.is_identifier(heading)
            if len(texts) > (len(which) / 2 if is_identifier else _MOST_STATES):
                continue
            for code, rows in groups(series.astype(np.int64) * len(texts) + which, usable):
                seen, value = self._seen[heading, tags[code // len(texts)]], texts[code % len(texts)].strip()
                if not value or (value not in seen and len(seen) >= _MOST_VALUES):
                    continue
                room = max(_FIRST_SAMPLES - sum(part.shape[1] for part in seen.get(value, ())), 0)
                kept = [samples[:, rows[:room]]] if room else []
                if is_identifier:  # one an hour from then on, since another device may start much later
                    later = rows[room:]
                    kept.append(samples[:, later[np.unique(samples[0, later] // 3600, return_index=True)[1]]])
                seen.setdefault(value, []).extend(kept)
                if len(seen) > 1:
                    self._labels.setdefault(heading, layout.table.label)

    def check(self, findings: Findings) -> None:
        """Raise SeveralDevicesError if some column parts the rows among devices that ran at the same time."""
        by_rank = sorted(self._seen.items(), key=lambda item: not words.is_identifier(item[0][0]))
        for (heading, _), seen in by_rank:
            samples = sorted((np.hstack(parts) for parts in seen.values()), key=lambda one: -one.size)[:8]
            is_identifier = words.is_identifier(heading)
            is_word = not all(map(str.isdigit, seen))
            if any(_run_together(*pair, is_identifier, is_word) for pair in combinations(samples, 2)):
                values = {
                    value: None for key, more in self._seen.items() if key[0] == heading for value in more
                }
                raise SeveralDevicesError(
                    self._labels[heading], heading, list(values), list(findings.present)
                )
            if is_identifier and len(seen) > 1 and samples[1].shape[1] > 2:
                findings.note(
                    self._labels[heading],
                    f"'{heading}' changes over time ({listed(seen)}), and all were read as one device. "
                    f"If they are several, give each tag a where.",
                )


def _run_together(one: Floats, other: Floats, is_identifier: bool, is_word: bool) -> bool:
    """Say whether the samples under two values of a column are those of two devices.

    Devices take turns row by row. A mode or a shift lasts for a while, or else leaves the readings as they
    are.
    """
    both = np.hstack([one, other])
    order = np.argsort(both[0], kind="stable")
    turns = np.diff(order >= one.shape[1])
    fewer = min(one.shape[1], other.shape[1])
    if is_identifier:
        return bool(turns.sum() >= max(3, fewer / 2))
    if fewer < 6 or turns.sum() < 1.5 * fewer:
        return False
    waits, jumps = np.abs(np.diff(both[:, order]))[:, turns]
    own_jumps = np.abs(np.concatenate([np.diff(one[1]), np.diff(other[1])]))
    # Shifts that are logged once each also differ in their readings, but they are hours apart.
    is_apart = np.median(jumps) > 3 * np.mean(own_jumps)
    return bool((is_word and np.mean(waits == 0) > 0.3) or (is_apart and waits.min() < 3600))
