"""The last day's reconciliation as an engineer would check it: every correction, and what was filled in."""

from statistics import NormalDist
from typing import Any

import numpy as np

from twin.arrays import DAY, ZERO_CELSIUS
from twin.monitor.records import Hours
from twin.network.alarms import accusation
from twin.network.balances import Evidence
from twin.network.condition import SHUT_BELOW, latest_rows, mean_of, table_of
from twin.network.steady import Model
from twin.network.suspects import correlation, count_checks, find_suspects

_UNITS = {"temperature": "°C", "flow": "kg/s", "duty": "W"}
_CHANCE = 0.05  # that sound sensors put one of them under suspicion


def audit(model: Model, hours: Hours) -> dict[str, Any]:
    """Reconcile the last day's mean readings afresh, with no offset taken off, and return that as JSON.

    Each sensor's limit is set so that sound sensors give a suspect on one day in twenty (Šidák's rule).
    """
    layout, balances, rows = model.layout, model.survey.balances, latest_rows(model, hours, DAY)
    names = [sensor.name for sensor in layout.sensors]
    readings, sigmas = (
        table_of(hours, [f"{kind}:{name}" for name in names])[rows] for kind in ("reading", "sigma")
    )
    # Means close a balance only if they are over the same hours.
    patterns, counts = np.unique(np.isfinite(readings), axis=0, return_counts=True)
    alike = (np.isfinite(readings) == patterns[counts.argmax()]).all(axis=1)
    stopped = mean_of(table_of(hours, [f"stopped:{unit}" for unit in layout.units])[rows])[None] > 0.5
    evidence = Evidence.of(layout, mean_of(readings[alike])[None], mean_of(sigmas[alike])[None], stopped)
    values = mean_of(table_of(hours, [f"value:{name}" for name in layout.names])[rows])
    for split in layout.splits:  # each stopped unit's branch as the rows had it
        is_out = layout.branches_out(split, stopped)[:, 0]
        evidence.closed[0, split.flows] = is_out & (values[split.flows] < SHUT_BELOW * values[split.flow])
    solution = balances.solve(evidence)

    scores, seen = solution.scores[0], np.nan_to_num(solution.score_sigmas[0] / evidence.sigmas[0])
    checks = count_checks(solution, evidence.sigmas[0])
    limit = np.full(len(names), NormalDist().inv_cdf((1 + (1 - _CHANCE) ** (1 / max(checks, 1))) / 2))
    with np.errstate(all="ignore"):
        matrix = correlation(solution, 0, balances.measures)
        suspects = find_suspects(scores, limit, matrix, evidence.sigmas[0] / seen, 1e-3 * seen)

    def entry(name: str, quantity: int, reading: float = np.nan, score: float = np.nan) -> dict[str, Any]:
        zero = ZERO_CELSIUS * layout.is_temperature[quantity]
        value = solution.values[0, quantity] if solution.known[0, quantity] else np.nan
        figures = {
            "reading": reading - zero,
            "value": value - zero,
            "u95": solution.band[0, quantity] if solution.known[0, quantity] else np.nan,
        }
        plain = {
            k: float(f"{v:.6g}") if np.isfinite(v) else None for k, v in (figures | {"score": score}).items()
        }
        return {"name": name, "unit": _UNITS[layout.kinds[quantity]], **plain}

    unmeasured = sorted({q for q in layout.at.values() if layout.kinds[q] != "duty"} - set(balances.measures))
    return {
        "time": float(hours["time"][rows][-1]),
        "checks": checks,
        "misfit": round(float(np.nansum((scores * seen) ** 2)), 2),
        "sensors": [
            entry(name, sensor.quantity, reading, score)
            for name, sensor, reading, score in zip(
                names, layout.sensors, evidence.values[0], scores, strict=True
            )
        ],
        "inferred": [entry(layout.names[quantity], quantity) for quantity in unmeasured],
        "suspects": [
            {
                "sensor": names[one.sensor],
                "rivals": [names[rival] for rival in one.rivals],
                "message": accusation(layout, one, float(evidence.values[0, one.sensor])),
            }
            for one in suspects
        ],
    }
