"""The right answers for ordinary plants, simulated by us or by others, and how a monitor did on them."""

import warnings
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

import twin
from tests.support.measured import CASES
from tests.support.planting import planted
from tests.support.plants import plant_from
from tests.support.scoring import THERMOMETER, Right, Score, score, seconds
from tests.support.simulated.record import Record
from twin.arrays import DAY
from twin.monitor.engine import Engine
from twin.monitor.records import Block, Event

SHARED_PLANTS = (
    *("bypass-control", "condensate-control", "daily-cleaning", "dirty-start", "late-tags"),
    *("new-thermometer", "nightly-stall", "no-flow-meter", "on-off-means", "slow-wheel", "tower-fan"),
    "viscous-oil",
)
_SHARED_MARKS = {
    "dirty-start": {"cleaned": seconds("2025-02-09T21:35:59")},
    "new-thermometer": {"shifted": seconds("2025-02-10")},
}
# Where the loss cannot be pinned on a deposit, or is gone by the next morning.
_FOULING_IS_OPTIONAL = ("undeclared-bypass", "daily-cleaning")
_STEP = "capacity_loss|sensor_fault"
_NOTICE = 7 * DAY  # for a step to be reported, which may hold a weekend's stop


def shared_record(folder, fouling):
    """A plant in the folder `plants`, beside the measured data. Its kind is its folder's name."""
    rows = pd.read_csv(folder / f"{'fouling' if fouling else 'healthy'}.csv.gz")
    time = (pd.to_datetime(rows.pop("time")) - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy()
    truth, marks = rows.pop("true_cleanliness").to_numpy(), dict(_SHARED_MARKS.get(folder.name, {}))
    if fouling:
        marks["onset"] = time[(truth < 1) & (time > marks.get("cleaned", 0))][0]
    values = {tag: column.to_numpy(float) for tag, column in rows.items()}
    return Record((folder / "plant.yaml").read_text(encoding="utf-8"), time, values, truth, marks)


def answer(kind, marks):
    rights = []
    if "onset" in marks:
        onset, needed = marks["onset"], kind not in _FOULING_IS_OPTIONAL
        rights.append(Right("fouling", "fouling", start=onset, required=needed))
        rights += [Right("it fouls", name, start=onset) for name in ("efficiency_falling", "cleaning_due")]
        if kind == "odd-pressure-drop":
            rights.append(Right("the deposit narrows it", "limit", "cold_pressure_drop", start=onset))
    if "cleaned" in marks:
        start, end = marks["cleaned"] - DAY, marks["cleaned"] + _NOTICE
        rights.append(Right("the cleaning", "cleaning", start=start, end=end, required=True))
        rights.append(
            Right("what the recorded cleaning restored", "cleaning", "recorded", start=start, end=end)
        )
    if "shifted" in marks:
        when = {"start": marks["shifted"], "end": marks["shifted"] + _NOTICE}
        rights.append(Right("a step, perhaps a thermometer", _STEP, **when, says=THERMOMETER, required=True))
    if kind == "nightly-stall":  # its alarm may come back while the board learns to hold it
        rights.append(Right("flooding at night", "capacity_loss", "flooding", required=True, most=3))
    if kind == "daily-cleaning":
        rights.append(Right("the first cleanings, before they are a routine", "cleaning", most=3))
    if kind == "undeclared-bypass":
        rights.append(Right("it names the missing key", "", says="control: bypass|depends_on"))
    return rights


@dataclass(frozen=True)
class Judged:
    events: Score
    years: float
    fouling_at: list  # the true cleanliness each time that `fouling` was raised: the last day's median
    days: pd.DataFrame  # each running day's median `error`, |trend - truth|, and `band`; NaN without a figure

    @property
    def shown(self):
        """The share of days with a figure. Without it, silence would pass."""
        return self.days["error"].notna().mean()

    @property
    def band_holds(self):
        """The share of the days with a figure; NaN with none."""
        days = self.days.dropna(subset="error")
        return (days["error"] <= days["band"]).mean()


def judged(time, truth, results, events, rights, since=-np.inf):
    """`results` has `cleanliness_trend` and `cleanliness_u95` for each time. Days count from `since`."""
    never = np.full(len(time), np.nan)  # the engine leaves out a column that it never filled
    trend, band = (np.asarray(results.get(name, never)) for name in ("cleanliness_trend", "cleanliness_u95"))
    rows = pd.DataFrame({"error": np.abs(trend - truth), "band": np.where(np.isnan(trend), np.nan, band)})
    counted = np.isfinite(truth) & (time >= since)
    known, true = time[np.isfinite(truth)], truth[np.isfinite(truth)]
    raised = [event.time for event in events if (event.event, event.change) == ("fouling", "raised")]
    last_days = [(known <= at) & (known > known[known <= at][-1] - DAY) for at in raised]
    return Judged(
        score(events, rights),
        (time[-1] - time[0]) / (365 * DAY),
        [float(np.median(true[day])) for day in last_days],
        rows[counted].groupby(time[counted] // DAY).median(),
    )


def judge(kind, record, run=None):
    """Before the cleaning of a dirty start nobody can know what clean is, so those days do not count."""
    results, events = (run or replayed)(record)
    rights, since = answer(kind, record.marks), record.marks.get("cleaned", -np.inf)
    return judged(record.time, record.cleanliness, results, events, rights, since)


def assert_right(found):
    """The right events, fouling before a quarter of k is gone, and a band that holds on 90 % of days."""
    assert found.events.is_right, str(found.events)
    assert all(cleanliness > 0.75 for cleanliness in found.fouling_at), found.fouling_at
    assert found.shown > 0.7, f"a figure on {found.shown:.0%} of days"
    assert found.band_holds >= 0.9, f"the band holds on {found.band_holds:.0%} of days"


def judge_planted(name, folder, deposit):
    """A deposit planted in a measured unit. What is true of the unit's instruments stays true."""
    one = planted(name, folder, deposit)
    rights = [replace(right, required=False) for right in CASES[name].answer]
    if deposit.is_step:
        rights.append(Right("the step", _STEP, start=one.onset, required=True))
    else:
        rights += answer(name, {"onset": one.onset})
    results, events = through_engine(one.exchanger, one.site, one.block)
    return judged(one.block.time, one.cleanliness, results, events, rights)


def replayed(record):
    """Results and events of the real replay."""
    frame = pd.DataFrame(record.values, pd.to_datetime(record.time, unit="s", utc=True))
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        rated = twin.rate(plant_from(record.text), "X", frame)
    events = [Event(**{**row, "time": row["time"].timestamp()}) for row in rated.events.to_dict("records")]
    return rated.results.reindex(frame.index), events


def in_memory(record):
    """The same from the engine alone, which is quicker, but has no plan and so no `cleaning_due`."""
    plant = plant_from(record.text)
    return through_engine(plant.exchangers["X"], plant.site, Block(record.time, record.values))


def through_engine(exchanger, site, block):
    outcome = Engine("X", exchanger, site).process(block)
    return outcome.results.values, outcome.events
