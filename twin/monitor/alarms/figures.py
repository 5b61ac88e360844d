"""The figures that every claim of a loss gives."""

import numpy as np

from twin.monitor.evidence import claim
from twin.monitor.measure.rows import Rows
from twin.monitor.surface.trend import Trend


def details_of(trend: Trend, row: int) -> dict[str, float]:
    """Return the cleanliness at this row and its 95 % half-width, as an event's `details` hold them."""
    cleanliness = float(np.exp(-trend.present[row]))
    return {"cleanliness": cleanliness, "cleanliness_u95": cleanliness * float(trend.u95[row])}


def against_clean(rows: Rows, trend: Trend, row: int) -> str:
    """Word the cleanliness at this row, and the duty against a clean unit's at the same inlets.

    While the reference is being learned, the samples so far stand in for it.
    """
    values = {name: float(column[row]) for name, column in rows.values.items()}
    so_far = dict(
        zip(("cleanliness_trend", "cleanliness_trend_u95"), details_of(trend, row).values(), strict=True)
    )
    return claim(values) or claim(so_far)
