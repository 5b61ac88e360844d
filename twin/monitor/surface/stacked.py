"""Compares units side by side in one pass, through an estimate whose numbers are each unit's own, by rows."""

from collections import defaultdict
from collections.abc import Sequence
from operator import attrgetter
from typing import Any

import numpy as np

from twin.arrays import Array
from twin.monitor.side_by_side import by_row
from twin.monitor.surface.compare import Comparison, compare
from twin.monitor.surface.conditions import Table, take
from twin.monitor.surface.estimator import Stretches
from twin.monitor.surface.ledger import Ledger
from twin.monitor.surface.reference import Reference
from twin.monitor.surface.tracker import Estimate


def compare_each(each: Sequence[Stretches], table: Table, revised: Array) -> Comparison:
    """As `compare` on each unit's own rows."""
    if len(each) == 1:
        return compare(each[0], table, revised)
    rows_of = np.arange(len(table["drive"])).reshape(len(each), -1)
    columns = np.full((len(Comparison.__annotations__), rows_of.size), np.nan)
    groups: dict[object, dict[int, Estimate]] = defaultdict(dict)
    for unit, stretches in enumerate(each):
        if len(stretches.estimates) > 1:
            own = compare(stretches, take(table, rows_of[unit]), revised[unit : unit + 1])
            columns[:, rows_of[unit]] = [*vars(own).values()]
        elif estimate := stretches.estimates[0]:
            groups[estimate.reference.form, estimate.ledger.vouched][unit] = estimate
    for group in groups.values():
        rows = rows_of[[*group]].ravel()
        stacked = Stretches([0], [_stacked([*group.values()], len(rows))])
        found = compare(stacked, take(table, rows), by_row(revised[[*group]].tolist(), len(rows)))
        columns[:, rows] = [*vars(found).values()]
    return Comparison(*columns)


class _StackedReference(Reference):
    """Of references that have one form. Only `covariance` goes by units, and not by rows."""

    def __init__(self, references: Sequence[Reference], rows: int) -> None:
        first = references[0]
        numbers = ["wall", "level", "level_sd", "usual", "usual_u95", "usual_duty"]
        bypassed = [] if first.valve_power is None else ["valve_power"]
        own = vars(first) | _by_rows(references, rows, *numbers, *bypassed)
        own["theta"] = by_row([one.theta for one in references], rows)
        for name in ("_scaling", "_centre", "_weights"):  # they have an axis for the rows already
            columns = np.concatenate([getattr(one, name) for one in references], axis=-1)
            own[name] = columns.repeat(rows // len(references), axis=-1)
        own["covariance"] = np.array([one.covariance for one in references])
        own["scales_deposit"] = first.scales_deposit[:, None]
        vars(self).update(own)

    @staticmethod
    def weigh(theta: Array, features: Array) -> Array:
        return np.einsum("ij,ij->j", theta, features)

    def variance(self, features: Array) -> Array:
        count, rows = features.shape
        by_unit = features.reshape(count, len(self.covariance), rows // len(self.covariance)).swapaxes(0, 1)
        return np.einsum("uij,uij->uj", self.covariance @ by_unit, by_unit).ravel()


def _stacked(estimates: Sequence[Estimate], rows: int) -> Estimate:
    """It holds only what `compare` asks for."""
    ledgers = [one.ledger for one in estimates]
    return Estimate(
        _StackedReference([one.reference for one in estimates], rows),
        by_row([one.noise for one in estimates], rows),
        ledger=Ledger(vouched=ledgers[0].vouched, **_by_rows(ledgers, rows, "stepped", "jumped", "excess")),
        **_by_rows(estimates, rows, "level", "rate", "variance", "exposure", "pending"),
    )


def _by_rows(owners: Sequence[object], rows: int, *names: str) -> dict[str, Any]:
    return dict(zip(names, by_row([*map(attrgetter(*names), owners)], rows), strict=True))
