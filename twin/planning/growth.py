"""Whether a cycle shows a growing deposit that can be forecast, and the reason if it does not."""

import numpy as np

from twin.arrays import DAY
from twin.planning.cycles import Cycle
from twin.planning.fit import Fit
from twin.planning.verdicts import NoDate, in_words, percent

# The least that a law is fitted to: trusted hours, and their running time.
LEAST_ROWS = 8
LEAST_SPAN = 1.5 * DAY
_LEAST_GROWTH = 0.02  # of the clean resistance; no instruments show less with certainty
_WORTH_DOUBT = 0.15  # of the clean resistance: a band that hides so much is no ground for saying "clean"
_WORST_MISFIT = 0.17  # scatter about the best law, over the growth that it explains

CLEAN = NoDate("not_growing", "No fouling can be measured, so there is nothing to clean.")
_HIDDEN = NoDate(
    "no_law",
    "It reads worse than clean, but the band is too wide to forecast from. "
    "Run `hxtwin check` to see which instrument would narrow it.",
)


def is_long_enough(cycle: Cycle) -> bool:
    return len(cycle.rows) >= LEAST_ROWS and cycle.span >= LEAST_SPAN


def cleanliness(fouling: float, clean: float) -> float:
    """Return k over the clean k, from the two resistances."""
    return clean / max(clean + fouling, 1e-3 * clean)


def is_within_its_band(cycle: Cycle) -> bool:
    """Whether the monitor's estimate has risen by no more than this unit wanders without cause."""
    lost = cycle.level - min(float(cycle.deposit[0]), 0.0)  # a unit may begin better than its reference
    return bool(np.minimum(lost, np.ptp(cycle.deposit)) <= cycle.wander)


def steady_level(cycle: Cycle) -> NoDate:
    """Return what to say of a cycle with no measurable growth: clean, too uncertain, or steadily fouled."""
    if cycle.level <= max(cycle.u95, _LEAST_GROWTH * cycle.clean):
        return CLEAN if cycle.level < _WORTH_DOUBT * cycle.clean else _HIDDEN
    return NoDate(
        "not_growing",
        f"It stays at about {percent(cleanliness(cycle.level, cycle.clean))} of clean, and any change is "
        "within its band. Either old fouling has stopped growing, or the clean reference is too high. Record "
        "the next cleaning: that will show which.",
    )


def least_growth(cycle: Cycle) -> float:
    """Return the least rise that instruments and load cannot explain.

    A trend over many hours is surer than one hour, and surer still once the loss itself is beyond doubt.
    """
    return max(cycle.wander * (0.5 if cycle.level > cycle.u95 else 0.7), _LEAST_GROWTH * cycle.clean)


def against_a_fall(cycle: Cycle) -> NoDate | None:
    """Return an objection to any forecast if both the estimate and the measured points have fallen."""
    deposit = cycle.deposit
    peak = int(np.argmax(deposit))
    fall = min(deposit[peak] - deposit[-1], cycle.fouling[peak] - cycle.fouling[-1])
    beyond_doubt = max(cycle.wander / 2, 4 * cycle.noise, _LEAST_GROWTH * (cycle.clean + deposit[peak]))
    if fall > max(beyond_doubt, 0.12 * np.ptp(deposit)):
        worst = percent(cleanliness(deposit[peak], cycle.clean))  # the present figure is the assessment's
        is_clean = cycle.level < min(cycle.u95, 0.05 * cycle.clean)
        if not is_clean and deposit[-1] - deposit[peak:].min() > max(beyond_doubt, fall / 4):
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
    return None


def against_the_fit(cycle: Cycle, fit: Fit) -> NoDate | None:
    """Return an objection if the fitted growth is too small, too doubtful or too ragged to extend."""
    curves = fit.draws.at(cycle.exposure[fit.draws.pace])
    growth = curves[:, -1] - curves[:, 0]
    likely = np.median(growth)
    misfit = float(np.std(cycle.fouling - curves[:, :-1].mean(axis=0)))
    wandering = np.sqrt(max(misfit**2 - cycle.noise**2, 0))
    needed = least_growth(cycle)
    if wandering > _WORST_MISFIT * likely and np.ptp(cycle.deposit) > 2 * needed and wandering > misfit / 2:
        return NoDate(
            "no_law",
            f"Over {in_words(cycle.span)} of running the fouling went up and down too much, so it cannot be "
            "forecast. Check the instruments, and record any cleanings or flushes.",
        )
    if likely < needed or np.mean(growth <= 0) >= 0.01:
        return steady_level(cycle)
    return None


def against_a_ragged_past(cycle: Cycle, before: Cycle) -> NoDate | None:
    """Return an objection if this cycle only repeats the swings of the one before, which fitted no law.

    That is so when it did not start from clean, and has not swung further.
    """
    if abs(cycle.deposit[0]) <= cycle.u95 or np.ptp(cycle.deposit) > np.ptp(before.deposit):
        return None
    return NoDate(
        "no_law",
        "The fouling cannot be forecast: it went up and down as much before the last cleaning, and that "
        "cleaning did not bring it back to clean. Check the instruments and the clean reference.",
    )


def climbs_to_new_heights(cycle: Cycle) -> bool:
    """Whether it is fouled, and well beyond anything in the first half of the cycle."""
    first_half = cycle.deposit[: len(cycle.deposit) // 2]
    return cycle.level > max(cycle.u95, first_half.max() + least_growth(cycle))
