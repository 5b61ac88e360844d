"""The future of one unit's deposit, or the reason why it has none that can be told."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from twin.arrays import DAY, Array
from twin.planning import growth, unestimated
from twin.planning.clock import YEAR
from twin.planning.cycles import Cycle
from twin.planning.fit import Z95, Fit, fit_cycle, standard_draws
from twin.planning.history import History
from twin.planning.laws import ASYMPTOTIC, Curves
from twin.planning.medians import median
from twin.planning.verdicts import NoDate, in_words
from twin.surface.tuning import TUNING

HORIZON = 5 * YEAR
_LEAST_GAIN_DOUBT = 0.02
_STALE = 30 * DAY


@dataclass(frozen=True)
class Forecast:
    cycle: Cycle
    fit: Fit
    curves: Curves  # the fit's draws, with the instruments' bias drawn too
    age: float  # now
    share: float  # of the coming time that it is likely to run
    low_share: float
    left_by_cleaning: Array  # for each curve, the fouling that the next cleaning will leave
    from_earlier_cycles: bool  # this cycle alone shows no growth yet

    def after(self, calendar_time: Array) -> Array:
        """Fouling so long after now: a row for each curve."""
        return self.curves.at(self.age + calendar_time * self.share)


@dataclass(frozen=True)
class Reading:
    """What the history says."""

    outcome: Forecast | NoDate
    cycle: Cycle | None = None
    notes: tuple[str, ...] = ()


def read(history: History, now: float) -> Reading:
    notes = []
    cycle = history.cycle()
    if cycle and history.adopt_unrecorded_cleaning(cycle):
        notes.append("The fouling fell suddenly, so a cleaning is assumed. Record it with `hxtwin cleaned`.")
        cycle = history.cycle()
    if cycle is None or not growth.is_long_enough(cycle):
        return Reading(_too_little(history), notes=tuple(notes))

    cycle = history.settle_gaps(cycle)
    if history.untrusted_lately() > max(cycle.span, 2 * DAY):
        return Reading(_untrusted(history), cycle)
    outcome = _extend(history, cycle, history.earlier_cycles(), now)
    if isinstance(outcome, NoDate) and growth.climbs_to_new_heights(cycle):
        # An upset long ago, such as a flush or a replaced sensor, must not hide the growth since.
        later = cycle.later_half()
        if growth.is_long_enough(later) and isinstance(recent := _extend(history, later, [], now), Forecast):
            notes.append(
                f"The earlier readings are irregular, so only the last {in_words(later.span)} count."
            )
            outcome = recent
    if isinstance(outcome, NoDate):
        return Reading(_set_aside(history, outcome), cycle, tuple(notes))

    if not outcome.from_earlier_cycles and history.untrusted_lately() > max(_growing_for(cycle), DAY / 2):
        return Reading(_untrusted(history), cycle)  # the growth may have been that fault's beginning
    if outcome.from_earlier_cycles:
        notes.append("It has hardly fouled since its cleaning, so the date comes from earlier runs.")
    if (stale := now - history.hours["time"][cycle.rows[-1]]) > _STALE:
        notes.append(f"The last usable reading is {in_words(stale)} old.")
    elif history.untrusted_lately() > DAY:
        notes.append(f"The last {in_words(history.untrusted_lately())} of running gave no usable readings.")
    return Reading(outcome, cycle, tuple(notes))


def _growing_for(cycle: Cycle) -> float:
    """The running time that the last nine tenths of the rise took."""
    low = cycle.fouling.min() + 0.1 * np.ptp(cycle.fouling)
    return float(cycle.age[-1] - cycle.age[cycle.fouling <= low][-1])


def _extend(history: History, cycle: Cycle, earlier: list[Cycle], now: float) -> Forecast | NoDate:
    steady = growth.steady_level(cycle) if growth.is_within_its_band(cycle) else None
    if steady and not earlier:
        return steady
    if not steady and (objection := _against_a_deposit(cycle)):
        return objection
    fouled = [(past, fit) for past in earlier if (fit := _growth_in(past))]
    whole = [fit.draws for past, fit in fouled if past.cleaned_at is not None or not _began_fouled(past, fit)]
    fit = fit_cycle(cycle, Curves.join(whole) if whole else None)
    if _levels_off_from_clean(cycle, fit):
        fit = fit_cycle(cycle, from_zero=True)
    objection = steady or growth.against_the_fit(cycle, fit)
    if objection and not (objection.verdict == "not_growing" and _will_repeat(cycle, fit)):
        return objection
    if earlier and not fouled and (ragged := growth.against_a_ragged_past(cycle, earlier[-1])):
        return ragged

    share, low_share = history.clock.shares()
    # A unit last seen running is taken to have run on since.
    unseen = now - history.hours["time"][-1] if history.clock.running[-1] > 0 else 0.0
    curves = _with_bias(cycle, fit, history.is_controlled)
    # The law gives the shape. Where the deposit stands is for the monitor to say, as in every other output.
    offset = cycle.estimate - median(curves.at(cycle.row_age[-1:]))
    if np.isfinite(offset):
        curves = curves.scaled(np.ones(len(curves)), np.full(len(curves), offset))
    return Forecast(
        cycle=cycle,
        fit=fit,
        curves=curves,
        age=float(history.clock.elapsed()[-1] - cycle.origin + unseen * share),
        share=share,
        low_share=low_share,
        left_by_cleaning=curves.start + _better_or_worse_next_time(cycle, fit, fouled),
        from_earlier_cycles=objection is not None,
    )


def _against_a_deposit(cycle: Cycle) -> NoDate | None:
    fall = growth.against_a_fall(cycle)
    return fall or (unestimated.A_STEP if not cycle.has_estimate and unestimated.is_a_step(cycle) else None)


@lru_cache(maxsize=4)  # a replay's plans come back to the same finished cycles
def _growth_in(past: Cycle) -> Fit | None:
    if _against_a_deposit(past):
        return None
    fit = fit_cycle(past, refinements=1)
    return None if growth.against_the_fit(past, fit) else fit


def _began_fouled(cycle: Cycle, fit: Fit) -> bool:
    return median(fit.draws.start) > max(cycle.u95, 0.03 * cycle.clean)


def _levels_off_from_clean(cycle: Cycle, fit: Fit) -> bool:
    """Whether an asymptotic curve takes for an offset what was seen to grow from a clean surface."""
    start, first = median(fit.draws.start), cycle.row_fouling[:3]
    grew_from_clean = cycle.row_age[0] == 0 and abs(first[0]) < start / 2 and (np.diff(first) > 0).all()
    plainly_asymptotic = np.mean(fit.draws.law == ASYMPTOTIC) > 0.9
    return bool(plainly_asymptotic and grew_from_clean and start > 0.1 * np.ptp(cycle.fouling) > fit.noise)


def _will_repeat(cycle: Cycle, fit: Fit) -> bool:
    """Whether a cycle with little growth is merely young, going by the ones before it."""
    return fit.like_before > 0.8 and bool(median(fit.draws.growth) > growth.least_growth(cycle))


def _with_bias(cycle: Cycle, fit: Fit, is_controlled: bool) -> Curves:
    """The band of Rf is mostly bias, which no number of hours averages out. It shifts and stretches."""
    _, normal = standard_draws()
    sigma = cycle.u95 / Z95
    stretch = np.clip(sigma / (cycle.clean + max(cycle.level, 0)), _LEAST_GAIN_DOUBT, 0.1)
    if cycle.has_estimate:
        # The monitor doubts a share of the loss itself, and so of its rate. That much leaves the shift.
        stretch = max(stretch, (TUNING.loss_band_controlled if is_controlled else TUNING.loss_band) / Z95)
        sigma = np.sqrt(max(sigma**2 - (stretch * cycle.level) ** 2, (cycle.wander / Z95) ** 2))
    return fit.draws.scaled(np.exp(stretch * normal[4]), sigma * normal[5])


def _better_or_worse_next_time(cycle: Cycle, fit: Fit, earlier: list[tuple[Cycle, Fit]]) -> float:
    """What the next cleaning will leave, less what this cycle began with."""
    start = median(fit.draws.start)
    if cycle.cleaned_at is None:
        return -start if _began_fouled(cycle, fit) else 0.0
    left = [median(fit.draws.start) for past, fit in earlier if past.cleaned_at is not None]
    return median(np.array([*left[-2:], start])) - start


def _too_little(history: History) -> NoDate:
    never_rated = not len(history.trusted) and np.ptp(history.hours["time"]) > _STALE
    if never_rated or history.untrusted_lately() > 10 * DAY:
        return _untrusted(history)
    since = " since the last cleaning" if history.cleanings else ""
    return NoDate(
        "too_early",
        f"Too little history{since}: a forecast needs a clean reference, and {growth.LEAST_ROWS} "
        f"usable readings over {in_words(growth.LEAST_SPAN)} of running. Look again in a few days.",
    )


def _untrusted(history: History) -> NoDate:
    if not len(history.trusted):
        return NoDate(
            "too_early",
            "Its fouling has not been measured yet, so there is no forecast. If it is running and has a "
            "clean reference, see its alarms and run `hxtwin check`.",
        )
    return NoDate(
        "not_deposit",
        f"Its fouling could not be measured in the last {in_words(history.untrusted_lately())} of running. "
        "It has a quick loss or an instrument fault, or it is never steady. See its alarms first.",
    )


def _set_aside(history: History, objection: NoDate) -> NoDate:
    """'Nothing to clean' must not be all that is said while a loss of another kind stands."""
    if objection.verdict != "not_growing" or history.untrusted_lately() < DAY / 4:
        return objection
    return NoDate(
        "not_growing",
        f"It was not fouling, and the last {in_words(history.untrusted_lately())} of running gave no usable "
        "readings. If the unit has lost capacity, see its alarms: cleaning is unlikely to help.",
    )
