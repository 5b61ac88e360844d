"""The future of one unit's deposit, or the reason why it has none that can be told."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from twin.arrays import DAY, Array
from twin.planning import growth
from twin.planning.clock import YEAR, Shares
from twin.planning.cycles import Cycle
from twin.planning.fit import Z95, Fit, fit_cycle, standard_draws
from twin.planning.history import History
from twin.planning.laws import Curves
from twin.planning.seasons import ComingYear
from twin.planning.verdicts import NoDate, in_words
from twin.surface.tuning import TUNING

HORIZON = 5 * YEAR  # nothing is forecast beyond it
_STALE = 30 * DAY  # readings older than this are pointed out
_REPEATED_CYCLES = 3  # the present cycle may repeat one of the last so many


@dataclass(frozen=True)
class Forecast:
    """Equally likely futures of the deposit. Arrays have an element for each."""

    cycle: Cycle
    fit: Fit
    # The fit's draws, with the instruments' bias drawn too. Their exposure is rescaled so that its mean pace
    # is 1, so they also give the fouling against running time in a cycle of average seasons.
    curves: Curves
    exposure: Array  # since the cycle began, until now
    age: float  # the same in plain running time
    year: ComingYear
    shares: Shares
    left_by_cleaning: Array  # the fouling that the next cleaning will leave
    from_earlier_cycles: bool  # this cycle alone shows no growth yet

    @property
    def share(self) -> float:
        """The share of the coming time that the unit is likely to run."""
        return self.shares.likely

    def after(self, calendar_time: Array) -> Array:
        """Return the fouling so long after now, with a row for each curve."""
        return self.curves.at(self.exposure[:, None] + self.year.exposure(calendar_time))


@dataclass(frozen=True)
class Reading:
    """What the history says: a forecast or the reason for none, the present cycle, and notes for the user."""

    outcome: Forecast | NoDate
    cycle: Cycle | None = None
    notes: tuple[str, ...] = ()


def read(history: History, now: float) -> Reading:
    """Forecast the deposit from the present cycle, helped by the earlier ones."""
    notes = []
    if history.cleanings and not history.cleanings[-1].is_listed:
        notes.append("The fouling fell suddenly, so a cleaning is assumed. Record it with `hxtwin cleaned`.")
    cycle = history.cycle()
    if cycle is None or not growth.is_long_enough(cycle):
        return Reading(_too_little(history), notes=tuple(notes))

    cycle = history.settle_gaps(cycle)
    if history.untrusted_lately() > max(cycle.span, 2 * DAY):
        return Reading(_untrusted(history), cycle)
    outcome = _extend(history, cycle, history.earlier_cycles(), now)
    if isinstance(outcome, NoDate) and growth.climbs_to_new_heights(cycle):
        # A deposit that came and went long ago fits no law, but must not hide the growth since.
        later = cycle.later_half()
        if growth.is_long_enough(later) and isinstance(recent := _extend(history, later, [], now), Forecast):
            notes.append(
                f"The earlier readings are irregular, so only the last {in_words(later.span)} count."
            )
            outcome = recent
    if isinstance(outcome, NoDate):
        return Reading(_mentioning_lost_readings(history, outcome), cycle, tuple(notes))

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
    """Return the running time that the last nine tenths of the rise took."""
    low = cycle.fouling.min() + 0.1 * np.ptp(cycle.fouling)
    return float(cycle.age[-1] - cycle.age[cycle.fouling <= low][-1])


def _extend(history: History, cycle: Cycle, earlier: list[Cycle], now: float) -> Forecast | NoDate:
    """Fit the cycle and carry it into the future, unless there is an objection."""
    steady = growth.steady_level(cycle) if growth.is_within_its_band(cycle) else None
    if np.ptp(cycle.deposit) > cycle.wander and (objection := growth.against_a_fall(cycle)):
        return objection
    if steady and not earlier:
        return steady
    fouled = _fits_of(tuple(earlier))
    fit = _fit_after(cycle, fouled, refinements=3)
    objection = steady or growth.against_the_fit(cycle, fit)
    if objection and not (objection.verdict == "not_growing" and _will_repeat(cycle, fit)):
        return objection
    if earlier and not fouled and (ragged := growth.against_a_ragged_past(cycle, earlier[-1])):
        return ragged

    curves = _with_bias(cycle, fit, history.is_controlled)
    seen = cycle.exposure[curves.pace, -1]
    # The law gives the shape. Where the deposit stands is for the monitor to say, as in every other output.
    curves = curves.scaled(1.0, cycle.level - float(np.median(curves.at(seen[:, None]))))

    clock, shares = history.clock, history.clock.shares()
    year = ComingYear.of(now, curves.pace, history.hours["time"][history.trusted], history.conditions, clock)
    if not history.has_a_year:  # the seasons are a guess, so later cycles are taken to go as this one has
        year = year.with_mean_pace(seen / cycle.row_age[-1])
    # A unit that was last seen running is taken to have run on since.
    unseen = now - clock.time[-1] if clock.running[-1] > 0 else 0.0
    untrusted = history.untrusted_lately()
    since = untrusted * year.pace[:, -1] - year.exposure(np.array([-unseen]))[:, 0]
    return Forecast(
        cycle=cycle,
        fit=fit,
        curves=replace(curves, onset=curves.onset / year.mean_pace, scale=curves.scale / year.mean_pace),
        exposure=seen / year.mean_pace + since,
        age=float(cycle.row_age[-1] + untrusted + unseen * shares.likely),
        year=year,
        shares=shares,
        left_by_cleaning=curves.start + _better_or_worse_next_time(cycle, fit, fouled),
        from_earlier_cycles=objection is not None,
    )


Fitted = tuple[tuple[Cycle, Fit], ...]


@lru_cache(maxsize=16)  # a replay's weekly plans come back to the same finished cycles
def _fits_of(earlier: tuple[Cycle, ...]) -> Fitted:
    """Return those of the earlier cycles that show growth, each fitted in the light of the ones before."""
    if not earlier:
        return ()
    before, cycle = _fits_of(earlier[:-1]), earlier[-1]
    if growth.against_a_fall(cycle):
        return before
    fit = _fit_after(cycle, before, refinements=1)
    return before if growth.against_the_fit(cycle, fit) else (*before, (cycle, fit))


def _fit_after(cycle: Cycle, before: Fitted, refinements: int) -> Fit:
    """Fit a cycle, which may repeat any recent one that was seen from its clean start."""
    whole = [
        fit.draws
        for past, fit in before[-_REPEATED_CYCLES:]
        if past.cleaned_at is not None or not _began_fouled(past, fit)
    ]
    paces = before[-1][1].paces if before else None
    return fit_cycle(cycle, Curves.join(whole) if whole else None, paces, refinements)


def _began_fouled(cycle: Cycle, fit: Fit) -> bool:
    return bool(np.median(fit.draws.start) > max(cycle.u95, 0.03 * cycle.clean))


def _will_repeat(cycle: Cycle, fit: Fit) -> bool:
    """Whether a cycle with little growth is merely young, going by the ones before it."""
    return fit.like_before > 0.8 and bool(np.median(fit.draws.growth) > growth.least_growth(cycle))


def _with_bias(cycle: Cycle, fit: Fit, is_controlled: bool) -> Curves:
    """Return the fit's curves, each shifted and stretched by a draw of the instruments' bias.

    The band of Rf is mostly bias, which no number of hours averages out. The monitor doubts a share of the
    loss itself, and so of its rate: that is the stretch. The rest of the band is the shift.
    """
    _, normal = standard_draws()
    whole, of_the_loss = cycle.u95 / Z95, TUNING.loss_band_controlled if is_controlled else TUNING.loss_band
    stretch = max(min(whole / (cycle.clean + max(cycle.level, 0)), 0.1), of_the_loss / Z95)
    shift = np.sqrt(max(whole**2 - (stretch * cycle.level) ** 2, (cycle.wander / Z95) ** 2))
    return fit.draws.scaled(np.exp(stretch * normal[4]), shift * normal[5])


def _better_or_worse_next_time(cycle: Cycle, fit: Fit, earlier: Fitted) -> float:
    """Return what the next cleaning will leave, going by the last three, less what this cycle began with."""
    start = float(np.median(fit.draws.start))
    if cycle.cleaned_at is None:
        return -start if _began_fouled(cycle, fit) else 0.0
    left = [np.median(fit.draws.start) for past, fit in earlier if past.cleaned_at is not None]
    return float(np.median([*left[-2:], start])) - start


def _too_little(history: History) -> NoDate:
    time, built_at = history.hours["time"], history.built_at
    never_rated = not len(history.trusted) and time[-1] - max(time[0], built_at) > _STALE
    if never_rated or history.untrusted_lately() > 10 * DAY:
        return _untrusted(history)
    since = " since the last cleaning" if history.cleanings else ""
    if built_at + DAY > (history.last_cleaned or -np.inf):  # it is often cleaned on the same day
        since = " since its hardware was changed"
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


def _mentioning_lost_readings(history: History, objection: NoDate) -> NoDate:
    """Return the objection, but never a bare "nothing to clean" while a loss of another kind may stand."""
    if objection.verdict != "not_growing" or history.untrusted_lately() < DAY / 4:
        return objection
    return NoDate(
        "not_growing",
        f"It was not fouling, and the last {in_words(history.untrusted_lately())} of running gave no usable "
        "readings. If the unit has lost capacity, see its alarms: cleaning is unlikely to help.",
    )
