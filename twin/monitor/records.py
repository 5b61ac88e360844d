"""What goes into the engine and what comes out. Times are seconds since 1970, UTC."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import Literal

import numpy as np

from twin.arrays import Array, Codes, Mask

STATES = ("steady", "transient", "stopped", "no_data", "invalid")
STEADY, TRANSIENT, STOPPED, NO_DATA, INVALID = range(len(STATES))

Priority = Literal["high", "medium", "low", "advisory"]
Change = Literal["raised", "cleared", "noted"]


class Quality(IntEnum):
    """What the source says of a sample."""

    GOOD = 0  # or simply absent, when the value is NaN
    BAD = 1  # flagged bad, or text in place of a number
    STALE = 2  # nothing heard for too long on a sound link
    LINK_DOWN = 3  # the link's own alarm speaks for it, so the tag raises none


@dataclass
class Block:
    """Aligned samples of one exchanger, at rising times. Rows no later than the last seen are skipped."""

    time: Array
    values: dict[str, Array]  # by tag name, in the tag's own unit; NaN for none; no constants
    quality: dict[str, Codes] = field(default_factory=dict)  # GOOD where left out

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: slice | Mask) -> "Block":
        return Block(
            self.time[rows],
            {tag: values[rows] for tag, values in self.values.items()},
            {tag: codes[rows] for tag, codes in self.quality.items()},
        )


@dataclass
class Labels:
    """A text column, as indices into its few distinct texts. The empty text means none."""

    codes: Codes
    names: list[str]

    def strings(self) -> list[str]:
        return [self.names[code] for code in self.codes.tolist()]


@dataclass
class Results:
    """The engine's results, with one row for each row of readings."""

    time: Array
    labels: dict[str, Labels]  # state, reason, note
    values: dict[str, Array]  # by column name; NaN for unknown, never infinite

    def __getitem__(self, rows: slice | np.ndarray) -> "Results":
        return Results(
            self.time[rows],
            {name: Labels(labels.codes[rows], labels.names) for name, labels in self.labels.items()},
            {name: values[rows] for name, values in self.values.items()},
        )


@dataclass(frozen=True)
class Event:
    """An alarm that was raised or cleared, or something that was noted, such as a cleaning."""

    time: float
    exchanger: str
    event: str
    change: Change
    priority: Priority
    cause: str = ""
    tag: str = ""
    message: str = ""
    key: str = ""  # the same in an alarm's `raised` and `cleared`; unique among the unit's standing alarms
    details: dict[str, float] = field(default_factory=dict)  # period_s, recovered, ...


@dataclass(frozen=True)
class Disturbance:
    """How the controlled outlet rode out one upset."""

    time: float
    outlet: str  # its tag
    change_k: float  # from before to after
    peak_k: float  # greatest departure from where it settled
    overshoot_k: float  # greatest swing past where it settled
    settling_s: float


# A table of hourly history: one array a column, NaN for unknown. An hour with no samples has no row.
Hours = dict[str, Array]

CONDITION = "condition_"  # begins the name of an hour's column from which its clean k can be worked out again

# Besides these, it holds the mean of each result column over the hour's trusted rows.
HOUR_COLUMNS = (
    "time",  # the start of the hour
    "running_s",  # running time that its rows stand for; over an hour when rows are further apart
    "steady_s",
    "trusted",  # 1 where it may feed a fouling trend: no quick loss or instrument fault stood
    "fouling_k_w",  # 1/UA - 1/UA_clean; Rf is this times the area
    "fouling_u95_k_w",
    "fouling_wander_k_w",  # the part of that band which can differ from hour to hour
    "hot_drive_c",  # the arguments of Unit.conductance
    "cold_drive_c",
    "hot_capacity_w_k",  # NaN on an isothermal side
    "cold_capacity_w_k",
)


def join_hours(tables: list[Hours]) -> Hours:
    """Return the tables end to end. A column that some of them lack is NaN in their rows."""
    tables = [table for table in tables if table]
    names = dict.fromkeys([*HOUR_COLUMNS, *(name for table in tables for name in table)])
    return {name: _joined_column(name, tables, [len(table["time"]) for table in tables]) for name in names}


def _joined_column(name: str, tables: list[dict[str, Array]], lengths: list[int]) -> Array:
    each = zip(tables, lengths, strict=True)
    return np.concatenate(
        [np.empty(0), *(its[name] if name in its else np.full(n, np.nan) for its, n in each)]
    )


@dataclass
class Outcome:
    """All that the engine made of one block."""

    results: Results
    events: list[Event]  # in order of time
    hours: Hours  # those that ended within this block; an empty dict when none did
    disturbances: list[Disturbance]


def join_outcomes(outcomes: list[Outcome]) -> Outcome:
    """Return the outcomes of consecutive blocks as one."""
    if len(outcomes) == 1:
        return outcomes[0]
    hours = [outcome.hours for outcome in outcomes if outcome.hours]
    return Outcome(
        join_results([outcome.results for outcome in outcomes]),
        [event for outcome in outcomes for event in outcome.events],
        join_hours(hours) if hours else {},
        [disturbance for outcome in outcomes for disturbance in outcome.disturbances],
    )


def join_results(parts: list[Results]) -> Results:
    """Return the results of consecutive blocks as one. A column that some of them lack is NaN there."""
    tables, lengths = [part.values for part in parts], [len(part.time) for part in parts]
    names = dict.fromkeys(name for table in tables for name in table)
    return Results(
        np.concatenate([np.empty(0), *(part.time for part in parts)]),
        {name: _join_labels([part.labels[name] for part in parts]) for name in ("state", "reason", "note")},
        {name: _joined_column(name, tables, lengths) for name in names},
    )


def _join_labels(parts: list[Labels]) -> Labels:
    names = list(dict.fromkeys(name for part in parts for name in part.names))
    codes = [np.array(list(map(names.index, part.names)), dtype=np.int16)[part.codes] for part in parts]
    return Labels(np.concatenate([np.empty(0, dtype=np.int16), *codes]), names or [""])
