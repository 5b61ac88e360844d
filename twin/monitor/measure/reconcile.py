"""One duty from all that measure it, each weighed by its instruments, and what each tag's error does."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from twin.arrays import Array
from twin.equipment.unit import Rating, Readings, Unit
from twin.monitor.measure.instruments import Instruments

# Each tag is nudged by this share of its error: small enough to be linear, far above rounding.
_NUDGE = 0.01
_BEST_POSSIBLE = 0.002  # no duty is known better than this, whatever the plant file claims


@dataclass
class Reconciled:
    """A block's rating, and how far each instrument's error could move it.

    Each `*_shift` is tags by rows: the change if that tag read high by its whole 95 % error.
    """

    rating: Rating
    ua_shift: Array  # relative
    ua_u95: Array  # relative, from the instruments and from what a duty cannot know
    duty_doubt: Array  # relative: the part of ua_u95 that is no instrument's
    imbalance: Array  # (hot - cold) / mean, NaN without two duties
    imbalance_shift: Array
    hot_flow_shift: Array  # relative, as are the next two
    cold_flow_shift: Array
    duty_shift: Array
    hot_share: Array  # of the hot side's duty in the reconciled one


def reconcile(unit: Unit, instruments: Instruments, readings: Readings) -> Reconciled:
    """Rate the readings at the best estimate of the duty, and find what each tag's error does.

    The derivatives are numerical: beside the readings, one copy is rated for each tag, with that tag nudged.
    """
    rows = len(next(iter(readings.values())))
    copies = len(instruments.rated) + 1
    stacked = np.empty((len(readings), copies, rows))
    for index, (name, values) in enumerate(readings.items()):
        stacked[index] = values
        if name in instruments.rated:
            stacked[index, 1 + instruments.rated.index(name)] += _NUDGE * instruments.error_of(name, values)
    balance = unit.balance(dict(zip(readings, stacked.reshape(len(readings), -1), strict=True)))

    measured = [balance.hot.duty, balance.cold.duty]
    doubts = [unit.hot_traits.duty_doubt, unit.cold_traits.duty_doubt]
    if "duty" in readings:
        measured.append(balance.readings["duty"])
        doubts.append(0.0)
    duties = np.array(measured).reshape(-1, copies, rows)
    doubt = np.array(doubts)[:, None]
    shares = _shares(duties, doubt)
    duty = np.where(shares[:, None] > 0, duties * shares[:, None], 0.0).sum(axis=0)
    duty[:, ~(shares.sum(axis=0) > 0)] = np.nan
    rating = unit.rate(balance, duty.reshape(-1))

    hot, cold = duties[0], duties[1]
    if "duty" in readings:  # the heat meter stands in for a side that has no flow meter
        hot, cold = np.where(np.isnan(hot), duties[2], hot), np.where(np.isnan(cold), duties[2], cold)
        hot[:, np.isnan(duties[0, 0]) & np.isnan(duties[1, 0])] = np.nan
    imbalance = 2 * (hot - cold) / (hot + cold)
    varied = np.array((rating.ua, rating.hot.flow, rating.cold.flow, rating.duty)).reshape(4, copies, rows)
    ua_shift, hot_flow_shift, cold_flow_shift, duty_shift = (varied[:, 1:] / varied[:, :1] - 1) / _NUDGE
    duty_doubt = np.sqrt(((shares * doubt) ** 2).sum(axis=0))
    # A nudge that tips the row into a temperature cross means that nothing is known.
    ua_shift[np.isnan(ua_shift)] = 10.0
    return Reconciled(
        rating=_first_copy(rating, rows),
        ua_shift=ua_shift,
        ua_u95=np.sqrt((ua_shift**2).sum(axis=0) + duty_doubt**2),
        duty_doubt=duty_doubt,
        imbalance=imbalance[0],
        imbalance_shift=(imbalance[1:] - imbalance[0]) / _NUDGE,
        hot_flow_shift=hot_flow_shift,
        cold_flow_shift=cold_flow_shift,
        duty_shift=duty_shift,
        hot_share=shares[0],
    )


def _shares(duties: Array, doubt: Array) -> Array:
    """Return each measured duty's weight: inverse variances, scaled to sum to one.

    They rest on relative errors. Absolute ones would favour whichever meter reads low.
    """
    shift = (duties[:, 1:] / duties[:, :1] - 1) / _NUDGE
    # A duty that is doubtful by nature is as doubtful as it is far from the other side's.
    apart = np.abs(duties[0, 0] - duties[1, 0]) / np.abs(np.fmax(duties[0, 0], duties[1, 0]))
    doubt = np.where(doubt > 0, np.fmax(doubt, apart), 0.0)
    variance = np.fmax(shift**2, 0.0).sum(axis=1) + doubt**2 + _BEST_POSSIBLE**2
    weight = np.where(np.isfinite(duties[:, 0]), 1 / np.fmin(variance, 1e6), 0.0)
    return np.fmax(weight / weight.sum(axis=0), 0.0)


def _first_copy(part: Any, rows: int) -> Any:
    """Return a rating, a stream or the readings without the nudged copies."""
    cut = {
        name: value[:rows] if isinstance(value, np.ndarray) else _first_copy(value, rows)
        for name, value in (part if isinstance(part, dict) else vars(part)).items()
    }
    return type(part)(**cut)
