"""Whether a cycle's points are those of a growing deposit at all."""

import numpy as np

from twin.arrays import DAY, HOUR, Codes
from twin.monitor.records import Hours
from twin.planning.cycles import Cycle, bands
from twin.planning.fit import Fit
from twin.planning.medians import median, running_median
from twin.planning.verdicts import NoDate, in_words, percent

LEAST_ROWS = 8
LEAST_SPAN = 1.5 * DAY
_LEAST_GROWTH = 0.02  # of the clean resistance
_WORTH_DOUBT = 0.15  # of it too: a band that hides so much is no ground for saying "clean"
_WORST_MISFIT = 0.17  # scatter about the best law, over the growth that it explains

CLEAN = NoDate("not_growing", "No fouling can be measured, so there is nothing to clean.")
_HIDDEN = NoDate(
    "no_law",
    "It reads worse than clean, but the band is too wide to forecast from. "
    "Run `hxtwin check` to see which instrument would narrow it.",
)
_A_STEP = NoDate(
    "not_deposit",
    "Most of the loss came at once, and no deposit grows like that. Look for air, flooding, a bypass or a "
    "shifted sensor before cleaning.",
)


def is_long_enough(cycle: Cycle) -> bool:
    return len(cycle.rows) >= LEAST_ROWS and cycle.span >= LEAST_SPAN


def cleanliness(fouling: float, clean: float) -> float:
    return clean / max(clean + fouling, 1e-3 * clean)


def is_plainly_clean(hours: Hours, rows: Codes) -> bool:
    """A quick look that spares most healthy units the fit."""
    parts = min(len(rows) // 4, 24)
    if parts < 6:
        return False
    rows = rows[len(rows) % parts :]
    levels = np.median(hours["fouling_k_w"][rows].reshape(parts, -1), axis=1)
    u95, wander = bands(hours, rows)
    return bool(np.ptp(levels) < wander / 2 and np.abs(levels).max() < u95)


def steady_level(cycle: Cycle) -> NoDate:
    if cycle.level <= max(cycle.u95, _LEAST_GROWTH * cycle.clean):
        return CLEAN if cycle.level < _WORTH_DOUBT * cycle.clean else _HIDDEN
    return NoDate(
        "not_growing",
        f"It stays at about {percent(cleanliness(cycle.level, cycle.clean))} of clean, and is not getting "
        "worse. Either old fouling has stopped growing, or the clean reference is too high. Record the next "
        "cleaning: that will show which.",
    )


def least_growth(cycle: Cycle) -> float:
    """The least rise that instruments and load cannot explain.

    A trend over many hours is surer than one hour, and surer still once the loss itself is beyond doubt.
    """
    return max(cycle.wander * (0.5 if cycle.level > cycle.u95 else 0.7), _LEAST_GROWTH * cycle.clean)


def against_a_deposit(cycle: Cycle, may_hold_steps: bool = True) -> NoDate | None:
    """What can be told before any fit: a fall, or a step."""
    smooth = cycle.smooth
    peak = int(np.argmax(smooth))
    fall = smooth[peak] - smooth[-1]
    beyond_doubt = max(cycle.wander / 2, 4 * cycle.noise, _LEAST_GROWTH * (cycle.clean + smooth[peak]))
    if fall > max(beyond_doubt, 0.12 * np.ptp(smooth)):
        worst = percent(cleanliness(smooth[peak], cycle.clean))  # the present figure is the assessment's
        is_clean = cycle.level < min(cycle.u95, 0.05 * cycle.clean)
        if not is_clean and smooth[-1] - smooth[peak:].min() > max(beyond_doubt, fall / 4):
            return NoDate(
                "no_law",
                f"The fouling rises and falls, so it cannot be forecast. At its worst it was at {worst}. "
                "If the unit was cleaned or flushed, record it with `hxtwin cleaned`.",
            )
        return NoDate(
            "falling",
            f"It has improved from {worst} with no cleaning, so it cannot be forecast. "
            + ("There is nothing to clean." if is_clean else "If it was cleaned or flushed, record that."),
        )
    return _A_STEP if may_hold_steps and (_came_at_once(cycle) or _is_one_ramp(cycle)) else None


def against_the_fit(cycle: Cycle, fit: Fit) -> NoDate | None:
    """Whether the fitted growth is too small, too doubtful or too ragged to extend."""
    curves = fit.draws.at(np.append(cycle.age, cycle.row_age[-1]))
    growth = curves[:, -1] - curves[:, 0]
    likely = median(growth)
    misfit = float(np.std(cycle.fouling - curves[:, :-1].mean(axis=0)))
    wandering = np.sqrt(max(misfit**2 - cycle.noise**2, 0))
    needed = least_growth(cycle)
    if wandering > _WORST_MISFIT * likely and np.ptp(cycle.smooth) > 2 * needed and wandering > misfit / 2:
        return NoDate(
            "no_law",
            f"Over {in_words(cycle.span)} of running the fouling went up and down too much, so it cannot be "
            "forecast. Check the instruments, and record any cleanings or flushes.",
        )
    if likely < needed or np.mean(growth <= 0) >= 0.01:
        return steady_level(cycle)
    return None


def against_a_ragged_past(cycle: Cycle, before: Cycle) -> NoDate | None:
    """After a cycle that fitted no law, a like swing that did not start from clean is more of the same."""
    if abs(cycle.smooth[0]) <= cycle.u95 or np.ptp(cycle.smooth) > np.ptp(before.smooth):
        return None
    return NoDate(
        "no_law",
        "The fouling cannot be forecast: it went up and down as much before the last cleaning, and that "
        "cleaning did not bring it back to clean. Check the instruments and the clean reference.",
    )


def climbs_to_new_heights(cycle: Cycle) -> bool:
    """Whether it is fouled, and well beyond anything in the first half of the cycle."""
    first_half = cycle.smooth[: len(cycle.smooth) // 2]
    return cycle.level > max(cycle.u95, first_half.max() + least_growth(cycle))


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
