"""Stands in for a lost reading in such a way that k stays where it was.

With two duties, the heat balance can give any one flow or temperature. But the two duties seldom agree, and a
balance that is forced to close puts all of that standing difference into the lost reading. k would then jump
when a tag fails, and the failure would be taken for a loss too.
"""

from dataclasses import replace

import numpy as np

from twin.arrays import Array, Mask
from twin.equipment.unit import Problem, Stream, Unit
from twin.monitor.measure.instruments import Instruments
from twin.monitor.measure.reconcile import Reconciled, reconcile

_NUMBERS = ("duty", "ua", "effectiveness")
# Of the clean period's imbalance: its size, and its scatter. An inferred temperature is off by that share of
# its stream's change, and at a close approach k is then off by several times as much.
_TOO_OPEN, _TOO_RESTLESS = 0.15, 0.04


def needs_every_thermometer(when_clean: Array) -> Mask:
    """Return where the balance is too poor to stand in for a temperature, from its mean and its scatter."""
    return (np.abs(when_clean[0]) > _TOO_OPEN) | (when_clean[1] > _TOO_RESTLESS)


def with_usual_imbalance(
    unit: Unit, instruments: Instruments, reconciled: Reconciled, usual: Array, rated: Mask
) -> Reconciled:
    """Rate the rows that lack one side's duty again, with the two duties as far apart as they usually are.

    `usual` is (hot - cold) / mean. The bands are left as they were, since no instrument has been added.
    """
    rating, readings = reconciled.rating, reconciled.rating.readings
    lacking = rated & np.isfinite(usual) & (np.isnan(rating.hot.duty) != np.isnan(rating.cold.duty))
    if "duty" in readings or not np.count_nonzero(lacking):
        return reconciled
    ratio, balance, filled = (2 + usual) / (2 - usual), unit.balance(readings), dict(readings)
    for side, duty in (("hot", rating.cold.duty * ratio), ("cold", rating.hot.duty / ratio)):
        flow = f"{side}.flow"
        if flow not in readings:
            continue
        at_unit_flow = getattr(unit.balance(readings | {flow: np.ones(len(usual))}), side)
        stand_ins = {flow: duty / at_unit_flow.duty}
        if side in instruments.streams:
            stream = getattr(unit.rate(balance, duty), side)
            stand_ins |= {f"{side}.t_in": stream.t_in, f"{side}.t_out": stream.t_out}
        for tag in stand_ins.keys() & readings.keys():
            filled[tag] = np.where(lacking & np.isnan(readings[tag]), stand_ins[tag], readings[tag])
    again = reconcile(unit, instruments, filled).rating
    sound = lacking & (again.problem == Problem.NONE.value)
    hot, cold = (_where(sound, getattr(again, side), getattr(rating, side)) for side in ("hot", "cold"))
    numbers = {name: np.where(sound, getattr(again, name), getattr(rating, name)) for name in _NUMBERS}
    return replace(reconciled, rating=replace(rating, hot=hot, cold=cold, **numbers))


def _where(rows: Mask, stream: Stream, other: Stream) -> Stream:
    """Return the first stream in these rows, and the other one elsewhere. The duty as measured stays."""
    chosen = {name: np.where(rows, values, getattr(other, name)) for name, values in vars(stream).items()}
    return Stream(**chosen | {"duty": other.duty})
