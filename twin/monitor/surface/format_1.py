"""What the engine's state of store format 1 knew of the surface."""

from typing import Any

import numpy as np

from twin.surface.conditions import AS_READ, Table
from twin.surface.reference import Reference
from twin.surface.states import RATE
from twin.surface.tracker import Tracker

_LEVEL_SD = 0.02  # its slopes are left behind, and are learned anew
_UNKNOWN_RATE_SD = 0.005  # of ln(1/UA) a day: at this rate a unit reaches the usual limit in six weeks


def samples_of(old: Table) -> Table:
    """Return that format's clean samples in today's columns. They were two-minute means of each tag."""
    if not old:
        return {}
    own = {name: old.pop(name) for name in ("rows", "time", "clock")}
    steps = np.diff(own["clock"])
    running = np.full(len(own["time"]), max(float(np.median(steps)) if len(steps) else 0.0, 1.0))
    times = {"time": own["time"], "clock": own["clock"], "exposure": own["clock"], "running": running}
    return times | {AS_READ + name: values for name, values in old.items()}


def reference_of(learned: dict[str, Any]) -> Reference:
    """Return that format's learned reference, for a store that has no clean samples to fit again.

    Its parameters began with the logarithms of the scale, the wall and the two films.
    """
    whole, wall, hot, cold = np.exp(learned["parameters"][:4]).tolist()
    films = {
        "hot_film": whole * hot * learned["film_scale"][0],
        "cold_film": whole * cold * learned["film_scale"][1],
    }
    period = tuple(learned["period"]) if learned["period"] else None
    return Reference(
        "history", "resistance", whole * wall * learned["wall"], films, level_sd=_LEVEL_SD, period=period
    )


def standing_step(remembered: dict[str, Any], reference: Reference) -> float:
    """Return the size of a standing sudden loss as a change of ln(1/UA). Its alarm remembered it in K/W."""
    return float(
        np.log1p(max(remembered.pop("jump"), 0.0) / (np.exp(reference.usual) + remembered["before"]))
    )


def allow_any_rate(tracker: Tracker) -> None:
    """Let a tracker that takes over from that format learn a deposit's rate within a day or two.

    That format saved no rate, and the unit may be in the middle of fouling.
    """
    histories = tracker.histories()
    histories.covariance[0, RATE, RATE] = _UNKNOWN_RATE_SD**2
    tracker.put(histories)
