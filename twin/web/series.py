"""Tables of results, made small enough to draw."""

import numpy as np

from twin.arrays import DAY, HOUR, Array, Codes
from twin.monitor.records import Results

Table = dict[str, Array]  # "time", and an array for each result column

_MINUTE = 60.0
_BIN_WIDTHS = (
    *(1.0, 2.0, 5.0, 10.0, 30.0),
    *(n * _MINUTE for n in (1, 2, 5, 10, 15, 30)),
    *(n * HOUR for n in (1, 2, 3)),  # wider parts of a day would only zigzag with the daily load
    *(n * DAY for n in (1, 2, 4, 7, 14, 28)),
)
# These jump in every transient, when the metal stores or gives back heat.
_NEED_STEADY = ("ua_w_k", "k_w_m2k", "k_u95_w_m2k", "ua_u95_w_k", "cleanliness", "rf_m2k_w", "lost_duty_w")
_GAP_STEPS = 4


def table_of(rows: Results) -> Table:
    """The rows' numbers, keeping what describes the surface only where the unit was steady."""
    states = rows.labels["state"]
    steady = np.array([name == "steady" for name in states.names], dtype=bool)[states.codes]
    table = {"time": rows.time, **rows.values}
    for name in table.keys() & _NEED_STEADY:
        table[name] = np.where(steady, table[name], np.nan)
    return table


def last_known(table: Table, *columns: str) -> dict[str, float]:
    """Return the newest row that has the first of these columns. If no row has it, try the next column."""
    for column in columns:
        if column in table and len(rows := np.flatnonzero(np.isfinite(table[column]))):
            return {name: float(values[rows[-1]]) for name, values in table.items()}
    return {}


def averaged(table: Table, most: int) -> Table:
    """Means over equal spans of time, in about `most` rows or fewer. The newest row stays as it is."""
    time = table["time"]
    if len(time) <= most:
        return table
    least = (time[-1] - time[0]) / most
    width = next((width for width in _BIN_WIDTHS if width >= least), least)
    starts = np.union1d(np.flatnonzero(np.diff(time // width, prepend=-np.inf)), [len(time) - 1])
    return {name: means_from(starts, values) for name, values in table.items()}


def means_from(starts: Codes, values: Array) -> Array:
    """Return the mean of the known values from each of these rows up to the next; NaN where none is known."""
    present = np.isfinite(values)
    counts = np.add.reduceat(present, starts, dtype=np.int64)
    sums = np.add.reduceat(np.where(present, values, 0.0), starts)
    return np.divide(sums, counts, out=np.full(len(starts), np.nan), where=counts > 0)


def broken_at_gaps(time: Array, *columns: Array) -> tuple[Array, ...]:
    """The rows where all columns are known, with one NaN row in each gap, so that no line bridges a stop."""
    present = np.all(np.isfinite(columns), axis=0)
    time, kept = time[present], [values[present] for values in columns]
    if len(time) < 2:
        return time, *kept
    steps = np.diff(time)
    # Exports change their spacing over the years, so a step is judged against its neighbours.
    around = np.lib.stride_tricks.sliding_window_view(np.pad(steps, 4, mode="reflect"), 9)
    unknown_between = np.diff(np.flatnonzero(present)) > _GAP_STEPS
    visible = steps > (time[-1] - time[0]) / 300
    gaps = np.flatnonzero(visible & (unknown_between | (steps > _GAP_STEPS * np.median(around, axis=1)))) + 1
    middles = (time[gaps - 1] + time[gaps]) / 2
    return np.insert(time, gaps, middles), *(np.insert(values, gaps, np.nan) for values in kept)
