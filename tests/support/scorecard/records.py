"""The records as they are: measured, simulated by others, and simulated by us."""

from dataclasses import replace

import numpy as np
import pandas as pd

from tests.support.measured import CASES, Export, samples
from tests.support.ordinary import shared_record
from tests.support.plants import plant_from
from tests.support.scorecard import answers
from tests.support.scorecard.case import Case, Reading
from tests.support.scorecard.streams import Streams
from tests.support.scoring import THERMOMETER, Right, seconds
from tests.support.simulated.kinds import simulate
from twin.arrays import DAY, HOUR
from twin.monitor.records import Block

SHARED_PLANTS = (
    *("bypass-control", "condensate-control", "daily-cleaning", "dirty-start", "late-tags"),
    *("new-thermometer", "nightly-stall", "no-flow-meter", "on-off-means", "slow-wheel", "tower-fan"),
    "viscous-oil",
)
HARD_PLANTS = ("closed-loop", "drifting-thermometer", "plates-added", "winter-scale")
# Measured units with no deposit, each cut to these days, in which something can be planted.
STRETCHES = {
    "L17": ("L17", "2021-10-15", "2023-05-31"),
    **{f"L17-{year}": ("L17", f"{year}-10-15", f"{year + 1}-05-31") for year in (2021, 2022, 2023, 2024)},
    "L22": ("L22", "2021-10-21", "2021-12-05"),
    **{
        unit: (unit, -np.inf, np.inf)
        for unit in (
            *("LP2", "air-heater-A", "main-condenser-tsat", "first-effect", "primary-meter"),
            *("condenser-normal", "evaporator-normal", "economiser"),
        )
    },
}
# Where the loss cannot be pinned on a deposit, or is gone by the next morning.
_FOULING_IS_OPTIONAL = ("undeclared-bypass", "daily-cleaning")
_IN_TIME = 0.75  # `fouling` must come before a quarter of k is gone
_DRIFT = Right("the balance shows the drift", "heat_balance|sensor_fault")
_OWN_EVENTS = {
    # Its alarm may come back while the board learns to hold it.
    "nightly-stall": Right("flooding at night", "capacity_loss", "flooding", required=True, most=3),
    "daily-cleaning": Right("the first cleanings, before they are a routine", "cleaning", most=3),
    "undeclared-bypass": Right("it names the missing key", "", says="control: bypass|depends_on"),
    "drifting-thermometer": _DRIFT,
}


def measured(name, folder):
    """Its truth is known only where it is sound, and is 1 there."""
    exchanger, site, block = samples(name, folder)
    running, sound = Streams(exchanger, block).running, np.zeros(len(block), bool)
    for first, last in CASES[name].sound:
        sound |= _within(block.time, first, last)
    truth = np.where(running & sound, 1.0, np.nan)
    # L22's returns cross in many of its rows, so that "k cannot be measured" is right at any time.
    return Case(exchanger, site, block, running, truth, CASES[name].answer, needs_figure=name != "L22")


def stretch(name, folder):
    """What is true of the whole record's instruments stays true, but need not be reported."""
    unit, first, last = STRETCHES[name]
    case = measured(unit, folder)
    case = case.rows(_within(case.time, first, last))
    first, last = case.time[[0, -1]]
    during = [one for one in case.answer if seconds(one.start) <= last and seconds(one.end) + DAY >= first]
    if unit == "L22":  # they have done so since before its first row
        during.append(Right("the returns cross", "sensor_fault", "impossible"))
    return replace(case, answer=answers.optional(during, keep=("upset",)))


def _within(time, first, last):
    return (time >= seconds(first)) & (time < seconds(last) + DAY)


def shared(kind, fouling, folder):
    return of_record(kind, shared_record(folder.parent / "plants" / kind, fouling))


def simulated(kind, seed, fouling):
    return of_record(kind, simulate(kind, seed, fouling))


def of_record(kind, record):
    """Before the cleaning of a dirty start nobody can know what clean is, so those rows have no truth."""
    plant, marks = plant_from(record.text), record.marks
    truth = np.where(record.time >= marks.get("cleaned", -np.inf), record.cleanliness, np.nan)
    block, running = Block(record.time, record.values), np.isfinite(record.cleanliness)
    case = Case(plant.exchangers["X"], plant.site, block, running, truth, fouling_above=_IN_TIME)
    rights = [_OWN_EVENTS[kind]] if kind in _OWN_EVENTS else []
    if "onset" in marks:
        own = record.truth["restored"] if record.upsets else truth
        rights += answers.deposit(case, own, marks["onset"], required=kind not in _FOULING_IS_OPTIONAL)
        if kind == "odd-pressure-drop":
            rights.append(
                Right("the deposit narrows it", "limit", "cold_pressure_drop", start=marks["onset"])
            )
    if "cleaned" in marks:
        rights += answers.cleaning(case, marks["cleaned"])
    if "shifted" in marks:
        when = {"start": marks["shifted"], "end": marks["shifted"] + answers.NOTICE_DAYS * DAY}
        rights.append(Right("the new thermometer", answers.STEP, **when, says=THERMOMETER, required=True))
    if kind == "closed-loop-loss":
        return _with_lasting_loss(replace(case, answer=tuple(rights)), record.upsets[0][0])
    rights += [answers.upset(case, start, end) for start, end in record.upsets]
    return replace(case, answer=tuple(rights))


def _with_lasting_loss(case, start):
    """A loss in two steps, of which the second may be raised anew, and which must be read as it is."""
    end = Reading("the last two hours", case.time[-1] - 2 * HOUR, np.inf, within=0.05)
    loss = answers.upset(case, start, np.inf, "the quick loss", most=2)
    return replace(case, answer=(*case.answer, loss), readings=(end,))


def hard(name, folder):
    """A plant of the folder `hard-plants`, whose truth is given by the day or by the hour."""
    folder = folder.parent / "hard-plants"
    exchanger, site, block = Export(f"{name}/history.csv.gz").samples(folder)
    given = pd.read_csv(folder / name / "truth.csv.gz")
    starts = pd.to_datetime(given["day" if "day" in given else "time"], utc=True)
    starts = (starts - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy()
    truth = given["true_cleanliness"].to_numpy()[np.searchsorted(starts, block.time, "right") - 1]
    if name == "closed-loop":
        return _with_lasting_loss(Case(exchanger, site, block, np.isfinite(truth), truth), starts[11])
    running = Streams(exchanger, block).running
    case = Case(exchanger, site, block, running, np.where(running, truth, np.nan), fouling_above=_IN_TIME)
    rights = [right for time in exchanger.cleanings for right in answers.cleaning(case, time)]
    if name == "drifting-thermometer":
        return replace(case, answer=(*rights, _DRIFT))
    # A cleaning's own day has the truth of its first hours, so the next cycle begins on the day after.
    onsets = [block.time[0], *((time // DAY + 1) * DAY for time in exchanger.cleanings)]
    for onset, cleaned in zip(onsets, [*exchanger.cleanings, np.inf], strict=True):
        rights += answers.deposit(case, case.truth, onset, cleaned)
    return replace(case, answer=tuple(rights))
