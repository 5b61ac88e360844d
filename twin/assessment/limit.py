"""The cleanliness that a unit's verdict and charts hold it against."""

from collections.abc import Mapping

from twin.config.monitoring import Alarms

LIMIT_COLUMNS = ("k_clean_w_m2k", "rf_trend_m2k_w")  # what `limit_at` reads besides the cleanliness


def limit_at(alarms: Alarms, values: Mapping[str, float]) -> float:
    """Return the cleanliness below which the unit is fouled, at the load of this row of results.

    A limit on Rf becomes one on cleanliness through the clean k. The estimate that is kept through a stop
    has no clean k, but Rf = (1 / cleanliness - 1) / (clean k) gives it back.
    """
    if alarms.rf is None:
        return alarms.cleanliness
    k_clean, rf = (values.get(column) for column in LIMIT_COLUMNS)
    if k_clean is None and rf and (cleanliness := values.get("cleanliness_trend")):
        k_clean = (1 / cleanliness - 1) / rf
    return float(alarms.fouling_limit(k_clean if k_clean and k_clean > 0 else None))
