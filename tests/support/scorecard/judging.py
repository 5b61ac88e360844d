"""Holds what users would see against a case's truth: the events, `cleanliness_trend` and its band."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tests.support.scoring import day, described, score
from twin.arrays import DAY

BAND_HOLDS = 0.9  # on at least this share of the days with a figure
_SHOWN = 0.7  # the least share of days with a figure; without it, silence would pass
_LEARNING_DAYS = 10  # of running, or half of a shorter record, in which no figure is needed


@dataclass(frozen=True)
class Miss:
    sort: str  # "false", "missed", "late", "clearing", "band", "silent", "reading" or "crash"
    text: str


@dataclass(frozen=True)
class Judged:
    misses: list[Miss]
    healthy_years: float  # the days on which it ran, over 365; 0 for a record with a deposit or an upset
    due: Counter  # how many deposits, cleanings and upsets had to be found
    found: Counter
    days: pd.DataFrame  # see `daily`

    @property
    def false_events(self):
        return sum(miss.sort == "false" for miss in self.misses)


def judge(case, results, events):
    """`results` are the result columns by name, with a value for each row of the case."""
    got, days = score(events, case.answer), daily(case, results)
    misses = [
        *(Miss("false", described(event)) for event in got.false),
        *(Miss("missed", right.why) for right in got.missed),
        *(Miss("clearing", text) for text in got.mistimed),
        *_late(case, got),
        *_band_misses(case, days),
        *_reading_misses(case, results, days),
    ]
    faults = [right for right in case.answer if right.required and right.fault]
    return Judged(
        misses,
        case.is_healthy * len(case.running_days) / 365,
        Counter(right.fault for right in faults),
        Counter(right.fault for right in faults if right in got.first),
        days,
    )


def judge_engine(case):
    """Run the engine on the case and judge it. An exception is one more miss, and finds nothing."""
    try:
        outcome = case.run()
    except Exception as error:
        silent = judge(case, {}, [])
        silent.misses.insert(0, Miss("crash", repr(error)))
        return silent
    return judge(case, outcome.results.values, outcome.events)


def daily(case, results):
    """Return a row for each day with a truth: the medians of `truth`, `shown`, `error` and `band`.

    The last three are NaN on a day with no figure. `is_due` says whether the unit has had time to learn.
    """
    shown, band = (_column(case, results, name) for name in ("cleanliness_trend", "cleanliness_trend_u95"))
    rows = pd.DataFrame({"truth": case.truth, "shown": shown, "error": np.abs(shown - case.truth)})
    rows["band"] = np.where(np.isnan(shown), np.nan, np.nan_to_num(band))  # a bare figure claims to be exact
    known = np.isfinite(case.truth)
    days = rows[known].groupby(case.time[known] // DAY).median()
    days["is_due"] = days.index >= case.running_days[min(_LEARNING_DAYS, len(case.running_days) // 2)]
    return days


def band_holds(days):
    """Return the share of the days with a figure on which the truth is within its band; NaN with none."""
    days = days.dropna(subset="error")
    return (days["error"] <= days["band"]).mean()


def share_shown(days):
    return days.loc[days["is_due"], "error"].notna().mean()


def _column(case, results, name):
    """The engine leaves out a column that it never filled."""
    return np.asarray(results.get(name, np.full(len(case.time), np.nan)))


def _late(case, got):
    """Yield each `fouling` that came after the deposit had gone too far. Rows in an upset do not count."""
    known = np.isfinite(case.truth)
    for right in case.answer:
        if right.fault == "upset" and case.fouling_above:
            known &= (case.time < right.start) | (case.time > right.end)
    for right, event in got.first.items():
        before = known & (case.time <= event.time)
        if right.fault == "deposit" and before.any():
            truth = np.median(case.truth[before & (case.time > case.time[before][-1] - DAY)])
            if truth <= case.fouling_above:
                yield Miss("late", f"{right.why} was raised only at a true cleanliness of {truth:.2f}")


def _band_misses(case, days):
    if case.needs_figure and share_shown(days) <= _SHOWN:
        yield Miss("silent", f"a figure on {share_shown(days):.0%} of {days['is_due'].sum()} days")
    if band_holds(days) < BAND_HOLDS:
        worst = days.loc[(days["error"] - days["band"]).idxmax()]
        yield Miss(
            "band",
            f"it holds on {band_holds(days):.0%} of {days['error'].count()} days; on {day(worst.name * DAY)} "
            f"{worst['shown']:.2f} ± {worst['band']:.2f} for a true {worst['truth']:.2f}",
        )


def _reading_misses(case, results, days):
    """Yield the wrong figures that a wide band does not excuse."""
    shown = _column(case, results, "cleanliness_trend")
    for reading in case.readings:
        rows = np.isfinite(case.truth) & (case.time >= reading.start) & (case.time < reading.end)
        read, true = pd.Series(shown[rows]), pd.Series(case.truth[rows])
        if not (read - true).abs().median() <= reading.within:
            yield Miss("reading", f"{reading.why}: {read.median():.2f} for a true {true.median():.2f}")
    clean, fouled = days.loc[days["truth"] > 0.97, "shown"], days.loc[days["truth"] < 0.7, "shown"]
    if (fouled >= clean.median()).sum() >= 2:
        yield Miss(
            "reading", f"a surface below 0.70 reads up to {fouled.max():.2f}, no worse than the clean one"
        )
    if (days["shown"] > 1.15).sum() >= 2:
        yield Miss("reading", f"up to {days['shown'].max():.2f}, far better than clean")
