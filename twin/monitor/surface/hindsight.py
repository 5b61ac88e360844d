"""The one smoothed history: stored hours, read again with all that is known today.

Charts, reports, plans and networks all read this, and none of them filters or judges it again.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from twin.arrays import HOUR, Array, Mask
from twin.monitor.records import CONDITION, Hours
from twin.monitor.surface.compare import on_the_surface
from twin.monitor.surface.estimator import references_by_time
from twin.monitor.surface.smoothed_hours import smoothed
from twin.surface.bypass import conductance
from twin.surface.fitting import K
from twin.surface.reference import Reference


def in_hindsight(hours: Hours, saved: Mapping[str, bytes], cleanings: Sequence[float] = ()) -> Hours:
    """Return the hours against today's clean reference, with the deposit smoothed both ways in time.

    `saved` is the engine's state, and `cleanings` are the times of those recorded or detected. Hours of any
    store format come out with the same columns; `smoothed_hours` lists those that are smoothed.
    """
    if not hours or not len(hours["time"]):
        return hours
    with np.errstate(all="ignore"):
        return smoothed(_against_todays_reference(hours, saved), cleanings)


def _against_todays_reference(hours: Hours, saved: Mapping[str, bytes]) -> Hours:
    """Return the hours against the newest reference of their hardware, which has seen the most loads.

    Hours that were rated under another plant file are left as they are.
    """
    for dated in references_by_time(saved):
        its_own = (hours["time"] >= dated.since) & (hours["time"] + HOUR <= dated.until)
        hours = _against(hours, dated.reference, its_own)
    return hours


def _against(hours: Hours, reference: Reference, its_own: Mask) -> Hours:
    table = {name.removeprefix(CONDITION): v for name, v in hours.items() if name.startswith(CONDITION)}
    table["run_age"] = hours.get("run_age_s", np.nan * hours["time"])
    if not {K, "drive", *reference.parts, *(axis.name for axis in reference.axes)} <= table.keys():
        return hours
    again = _rated_again(hours, table, reference)
    redone = np.isfinite(again["fouling_k_w"]) & its_own
    if not redone.any():
        return hours
    again["reference_id"] = np.full(len(redone), hours["reference_id"][redone][-1])
    hours = (
        dict.fromkeys(("fouling_lever", "surface_share", "unjudged"), np.full(len(redone), np.nan)) | hours
    )
    return hours | {
        name: np.where(redone, values, hours[name]) for name, values in again.items() if name in hours
    }


def _rated_again(hours: Hours, table: Hours, reference: Reference) -> Hours:
    model = reference.evaluate(table)
    run_loss = reference.within_run(table["run_age"]) if reference.has_runs else np.zeros_like(model.log)
    clean, resistance = np.exp(model.log - run_loss), np.exp(table[K])
    was_clean = resistance - hours["fouling_k_w"]
    had_none = np.isnan(was_clean)
    cleanliness = np.exp(-on_the_surface(np.log(resistance / clean), model.shown))
    trend = np.where(
        had_none, cleanliness, hours["cleanliness_trend"] * (clean / was_clean) ** (1 / model.shown)
    )
    area = hours["k_w_m2k"] / hours["ua_w_k"]
    capacities = (np.nan_to_num(hours[f"{side}_capacity_w_k"], nan=1e15) for side in ("hot", "cold"))
    passed = conductance(np.array((clean, np.where(had_none, resistance, was_clean))), *capacities)
    lost = np.nan_to_num(hours["lost_duty_w"])
    bands = (
        "cleanliness_u95",
        "cleanliness_trend_u95",
        "rf_u95_m2k_w",
        "fouling_u95_k_w",
        "fouling_wander_k_w",
    )
    return {
        "ua_clean_w_k": np.where(np.isnan(hours["ua_w_k"]), np.nan, 1 / clean),
        "k_clean_w_m2k": area / clean,
        "cleanliness": cleanliness,
        "cleanliness_trend": trend,
        "fouling_k_w": resistance - clean,
        "fouling_other_k_w": np.where(
            had_none, -resistance * np.expm1(-run_loss), hours["fouling_other_k_w"]
        ),
        "open_ua_clean_w_k": hours["open_ua_clean_w_k"] * was_clean / clean,
        "fouling_lever": model.lever,
        "run_loss": run_loss,
        "surface_share": model.shown,
        "unjudged": had_none * 1.0,
        "rf_m2k_w": (resistance - clean) / area,
        "rf_trend_m2k_w": np.where(
            had_none, (resistance - clean) / area, hours["rf_trend_m2k_w"] + (was_clean - clean) / area
        ),
        "lost_duty_w": (hours["duty_w"] + lost) * passed[0] / passed[1] - hours["duty_w"],
        "trusted": np.where(had_none, hours["sound"], hours["trusted"]),
        # Hours from before the reference borrow the band of the first ones after it.
        **{name: np.where(had_none, _first_known(hours[name]), hours[name]) for name in bands},
    }


def _first_known(values: Array) -> float:
    known = values[np.isfinite(values)][:24]
    return float(np.median(known)) if len(known) else np.nan
