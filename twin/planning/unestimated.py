"""Stand-ins for the monitor's estimate, in hours that have none: those of store format 1.

With an estimate, the monitor has already told steps, cleanings and the load from the deposit.
"""

from dataclasses import replace

import numpy as np

from twin.arrays import DAY, HOUR, Array
from twin.monitor.records import Hours
from twin.planning.cycles import MOST_POINTS, Cycle
from twin.planning.growth import LEAST_ROWS, least_growth
from twin.planning.medians import median, running_median
from twin.planning.verdicts import NoDate

A_STEP = NoDate(
    "not_deposit",
    "Most of the loss came at once, and no deposit grows like that. Look for air, flooding, a bypass or a "
    "shifted sensor before cleaning.",
)


def unrecorded_cleaning(cycle: Cycle) -> int | None:
    """The first row after the last sudden return from fouled to about clean, if there was one."""
    smooth = cycle.smooth
    if len(smooth) < LEAST_ROWS:
        return None
    before, after = smooth[:-2], smooth[2:]
    real = before - after > max(cycle.wander, 6 * cycle.noise, 0.1 * cycle.clean)
    falls = np.flatnonzero(real & (np.abs(after) < 0.3 * before))
    if not len(falls):
        return None
    last = falls[-1]
    first_row = cycle.edges[last]
    near = running_median(cycle.row_fouling[first_row : cycle.edges[last + 3]], 3)
    dirty = np.flatnonzero(near > (before[last] + after[last]) / 2)
    return int(cycle.rows[first_row + min(dirty[-1] + 1 if len(dirty) else 0, len(near) - 1)])


def is_a_step(cycle: Cycle) -> bool:
    return _came_at_once(cycle) or _is_one_ramp(cycle)


def _came_at_once(cycle: Cycle) -> bool:
    smooth = cycle.smooth
    rise = float(np.ptp(smooth))
    jumps = smooth[2:] - smooth[:-2]
    if rise < max(2 * least_growth(cycle), 6 * cycle.noise) or jumps.max() < 0.65 * rise:
        return False
    # A point may stand for weeks, so look at its rows.
    point = int(np.argmax(jumps))
    near = slice(cycle.edges[point], cycle.edges[point + 3])
    age, fouling = cycle.row_age[near], running_median(cycle.row_fouling[near], 3)
    step = median(np.diff(age))
    lag = int(np.clip(6 * HOUR / max(step, HOUR), 1, len(age) - 1))
    adjacent = age[lag:] - age[:-lag] <= max(DAY, 1.5 * step)
    return bool((adjacent & (fouling[lag:] - fouling[:-lag] > 0.6 * rise)).any())


def _is_one_ramp(cycle: Cycle) -> bool:
    """Long flat, then up within a few days, then flat again."""
    low, rise = cycle.smooth[0], cycle.level - cycle.smooth[0]
    if rise < max(2 * least_growth(cycle), 6 * cycle.noise):
        return False
    share, age = (running_median(cycle.row_fouling, 5) - low) / rise, cycle.row_age
    # By counting rows, which noise about either level hardly moves.
    began, ended = (age[min(int((share < level).sum()), len(age) - 1)] for level in (0.15, 0.85))
    return bool(ended - began < min(3 * DAY, (began - age[0]) / 5, (age[-1] - ended) / 3))


def at_usual_load(cycle: Cycle, hours: Hours) -> Cycle:
    """Without the error that follows the load.

    Its size is learnt from quick changes of load alone, which a deposit cannot follow. So a season's drift
    of load is corrected too, and is never what takes the growth away.
    """
    time, fouling, rows = hours["time"][cycle.rows], cycle.row_fouling, cycle.rows
    loads = [1 / hours["ua_clean_w_k"][rows], hours["hot_drive_c"][rows] - hours["cold_drive_c"][rows]]
    lag = max(len(time) // (2 * MOST_POINTS), 6)
    loads = [load for load in loads if len(time) >= 10 * lag and _really_changes(load, lag)]
    if not loads:
        return cycle
    design = np.column_stack([(load - load.mean()) / load.std() for load in loads])
    apart = time[2 * lag :] - time[: -2 * lag]
    unbroken = apart < 2 * median(apart)
    quick, response = _bends(design, lag)[unbroken], _bends(fouling, lag)[unbroken]

    def effect(part: slice) -> Array:
        # The ridge leaves alone a load that hardly ever changes quickly.
        ridge = 0.05 * len(quick[part]) * np.eye(len(loads))
        return np.linalg.solve(quick[part].T @ quick[part] + ridge, quick[part].T @ response[part])

    # What one half teaches must hold in the other, or it was one coincidence.
    halves = (slice(len(quick) // 2), slice(len(quick) // 2, None))
    for taught, tried in (halves, halves[::-1]):
        if np.var(response[tried] - quick[tried] @ effect(taught)) >= 0.95 * np.var(response[tried]):
            return cycle
    return replace(cycle, row_fouling=fouling - design @ effect(slice(None)))


def _really_changes(load: Array, lag: int) -> bool:
    """A thermometer's noise moves load and Rf together too, but it does not last from row to row."""
    return bool(np.var(_bends(load, lag)) > 4 * np.var(_bends(load, 1)) + (1e-6 * load[0]) ** 2)


def _bends(values: Array, lag: int) -> Array:
    """Second differences, which are blind to a trend."""
    return values[2 * lag :] - 2 * values[lag:-lag] + values[: -2 * lag]
