"""One operating point, for `hxtwin rate` and the what-if form.

Values that fix the duty are back-calculated. From inlets alone, the outlets are predicted.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from twin.arrays import ZERO_CELSIUS, Array
from twin.equipment.case import Case, read_case
from twin.equipment.predict import CleanUA, inlets_of, predict
from twin.equipment.unit import Balance, Column, Problem, Rating, Unit

__all__ = ["Case", "Point", "read_case", "solve"]

_COLUMNS = (
    Column("mean_difference_k", "Mean temperature difference", "K"),
    Column("area_margin", "Area margin at the set point", ""),
)
_VERDICTS = {
    Problem.IDLE: ("stopped", "no flow, or no heat passing"),
    Problem.COLD_OUT_TOO_WARM: ("invalid", "temperature cross: the cold outlet is not below the hot side"),
    Problem.HOT_OUT_TOO_COLD: ("invalid", "temperature cross: the hot outlet is not above the cold side"),
    Problem.REVERSED: (
        "invalid",
        "heat would flow backwards: check which side is hot, and inlet against outlet",
    ),
    Problem.BEYOND_ARRANGEMENT: (
        "invalid",
        "temperature cross: no area of this arrangement gives these outlets",
    ),
    Problem.FLUID_RANGE: (
        "invalid",
        "a fluid would boil, freeze, or leave its range: check each side's process and pressure "
        "(air and flue gas are known up to 2327 °C)",
    ),
}
_NO_REFERENCE = (
    "predicting needs a clean reference: give the exchanger a geometry or clean: {datasheet: ...}, "
    "or let the service learn one"
)
_USUAL_ERROR = 0.03  # of a duty from good instruments
_FLOODED_BELOW = 10.0  # K of subcooling, which a drained bundle does not give
_OFF_SATURATION = 5.0  # K, which is more than a thermometer's error or half a blend's glide


@dataclass
class Point:
    state: str
    reason: str = ""
    values: dict[str, float] = field(default_factory=dict)  # by result column; what is unknown is left out
    columns: list[Column] = field(default_factory=list)  # those beyond the standard ones
    note: str = ""

    def to_json(self) -> dict[str, str | float]:
        texts = {"state": self.state, "reason": self.reason, "note": self.note}
        return {**{name: text for name, text in texts.items() if text}, **self.values}


def solve(case: Case, clean_ua: CleanUA | None, reconciled: Array | None = None) -> Point:
    """Rate or predict one operating point.

    `reconciled` is the duty in W where several are known. By default each is weighed by its side's doubt.
    """
    with np.errstate(all="ignore"):
        unit = case.unit
        balance = unit.balance(case.readings)
        duties = _duties(unit, balance)
        clean_ua = clean_ua if unit.has_surface else None
        notes: list[str] = []
        if duties:
            rating = unit.rate(balance, _weighed(duties) if reconciled is None else reconciled)
        else:
            rating = _from_inlets(case, balance, clean_ua, notes)
        state, reason = _verdict(case, rating, clean_ua)
        values = _streams(rating)
        if state in ("steady", "no_data"):
            values |= _performance(unit, rating, duties) | unit.indicators(rating)
        else:
            values = _streams(balance)
        if state == "steady" and clean_ua:
            values |= _against_clean(case, rating, clean_ua, notes)
        known = {name: float(value[0]) for name, value in values.items() if math.isfinite(value[0])}
        if state == "steady":
            notes += _contradictions(unit, rating, known) + _remarks(unit, rating, known)
        elif reason == _NO_REFERENCE and case.exchanger.geometry:
            notes += unit.cautions  # one of them says what the geometry lacks
    columns = {column.name: column for column in (*_COLUMNS, *unit.columns)}
    return Point(state, reason, known, [columns[name] for name in known if name in columns], " ".join(notes))


def _duties(unit: Unit, balance: Balance) -> list[tuple[Array, float]]:
    """Return the duties that are known, in W and hot first, each with its relative doubt."""
    measured = [
        (balance.hot.duty, unit.hot_traits.duty_doubt),
        (balance.readings.get("duty", np.array([np.nan])), 0.0),
        (balance.cold.duty, unit.cold_traits.duty_doubt),
    ]
    return [(duty, doubt) for duty, doubt in measured if np.isfinite(duty[0])]


def _weighed(duties: list[tuple[Array, float]]) -> Array:
    weights = [1 / (doubt**2 + _USUAL_ERROR**2) for _, doubt in duties]
    return np.average([duty for duty, _ in duties], axis=0, weights=weights)


def _from_inlets(case: Case, balance: Balance, clean_ua: CleanUA | None, notes: list[str]) -> Rating:
    """Rate a point that gives no duty: predict it if the clean UA is known, or else use the set point."""
    unit = case.unit
    rating = unit.rate(balance, np.array([np.nan]))
    if rating.problem[0] != Problem.MISSING:
        return rating
    if clean_ua and _has_inlets(balance):
        rating = predict(unit, inlets_of(unit, balance), clean_ua, case.fouling or 0.0)
        if rating.problem[0] == Problem.NONE:
            notes.append(
                f"Predicted from the inlets, for {'this deposit' if case.fouling else 'a clean unit'}."
            )
    elif "setpoint" in case.readings:
        rating = _at_setpoint(unit, rating)
        if rating.duty[0] > 0:
            notes.append("This is the balance with the outlet at its set point.")
    return rating


def _has_inlets(balance: Balance) -> bool:
    return not any(np.isnan(stream.t_drive + stream.capacity)[0] for stream in (balance.hot, balance.cold))


def _at_setpoint(unit: Unit, rating: Rating) -> Rating:
    """The set point is the cold outlet's; the hot outlet's where the cold side boils, or is a tower's air."""
    is_cooler = unit.cold_traits.isothermal or any(column.name == "wet_bulb_c" for column in unit.columns)
    side, stream = ("hot", rating.hot) if is_cooler else ("cold", rating.cold)
    wanted = {f"{side}.t_in": stream.t_in, f"{side}.t_out": rating.readings["setpoint"]}
    held = unit.balance({f"{side}.flow": stream.flow, **rating.readings, **wanted})
    return unit.rate(inlets_of(unit, rating if unit.has_surface else held), getattr(held, side).duty)


def _verdict(case: Case, rating: Rating, clean_ua: CleanUA | None) -> tuple[str, str]:
    """Return the point's state and the reason for it."""
    problem = Problem(int(rating.problem[0]))
    if case.readings.get("running", [1.0])[0] <= 0:
        return "stopped", "not running"
    if problem in _VERDICTS:
        return _VERDICTS[problem]
    if problem == Problem.NONE or (
        rating.duty[0] > 0 and np.isfinite(rating.hot.t_out + rating.cold.t_out)[0]
    ):
        return "steady", ""
    if "batch" in (case.exchanger.hot.process, case.exchanger.cold.process):
        return "no_data", "a batch is rated by its curve over time, not at one point: replay its history"
    if not case.unit.gives_duty and case.unit.has_surface and _has_inlets(case.unit.balance(case.readings)):
        return "no_data", "the clean reference does not cover this point" if clean_ua else _NO_REFERENCE
    if not case.unit.lacks:
        return "no_data", "these values do not give a duty"
    to_predict = "" if case.unit.gives_duty else ". To predict, give both inlets and their flows"
    return "no_data", f"to rate it, also set: {'; '.join(case.unit.lacks)}{to_predict}"


def _streams(streams: Balance | Rating) -> dict[str, Array]:
    values = {}
    for side, stream in (("hot", streams.hot), ("cold", streams.cold)):
        values[f"{side}_t_in_c"] = stream.t_in - ZERO_CELSIUS
        values[f"{side}_t_out_c"] = stream.t_out - ZERO_CELSIUS
        values[f"{side}_flow_kg_s"] = stream.flow
    return values


def _performance(unit: Unit, rating: Rating, duties: list[tuple[Array, float]]) -> dict[str, Array]:
    values = {
        "duty_w": rating.duty,
        "ua_w_k": rating.ua,
        "k_w_m2k": rating.ua / (unit.area or np.nan),
        "effectiveness": rating.effectiveness,
        "mean_difference_k": rating.duty / rating.ua,
    }
    if len(duties) > 1:
        hot, cold = duties[0][0], duties[-1][0]
        values["balance_error"] = 2 * (hot - cold) / (hot + cold)
    for side in ("hot", "cold"):
        if (drop := unit.clean_pressure_drop(rating, side)) is not None:
            values[f"{side}_dp_clean_pa"] = drop
    return values


def _against_clean(case: Case, rating: Rating, clean_ua: CleanUA, notes: list[str]) -> dict[str, Array]:
    unit, area = case.unit, case.unit.area or np.nan
    clean = clean_ua(rating)
    fouling = 1 / rating.ua - 1 / clean
    fouling = np.where(np.abs(fouling * clean) < 1e-12, 0.0, fouling)
    clean_duty = predict(unit, inlets_of(unit, rating), clean_ua)
    lost = np.where(clean_duty.problem == Problem.NONE, clean_duty.duty - rating.duty, np.nan)
    values = {
        "ua_clean_w_k": clean,
        "k_clean_w_m2k": clean / area,
        "cleanliness": rating.ua / clean,
        "rf_m2k_w": fouling * area,
        "lost_duty_w": np.where(fouling == 0, 0.0, lost),
        **unit.against_clean(rating, clean),
    }
    if "setpoint" in case.readings and np.isfinite(fouling[0]):
        needed = _at_setpoint(unit, rating)
        values["area_margin"] = 1 / (1 / clean_ua(needed) + fouling) / needed.ua - 1
        if needed.problem[0] > Problem.MISSING:
            notes.append("No area would reach the set point from these inlets.")
    return values


def _contradictions(unit: Unit, rating: Rating, values: dict[str, float]) -> list[str]:
    """Return a remark for each pair of values that a condensing side cannot have together."""
    if not unit.hot_traits.isothermal:
        return []
    given = {name: float(reading[0]) for name, reading in rating.readings.items()}
    t_sat = values.get("hot_t_sat_c", rating.hot.t_drive[0] - ZERO_CELSIUS) + ZERO_CELSIUS
    excess = values.get("hot_t_sat_c", math.nan) - values.get("supply_t_sat_c", math.nan)
    faults = {
        "The vapour enters below its saturation temperature": t_sat - given.get("hot.t_in", math.nan)
        > _OFF_SATURATION,
        "The condensate is above saturation": given.get("hot.t_out", math.nan) - t_sat > _OFF_SATURATION,
        "The supply pressure is below the one in the vapour space": excess > 1.0,
    }
    cure = "so these results are in doubt. Check the pressure, and whether it is gauge or absolute."
    return [f"{fault}, {cure}" for fault, is_so in faults.items() if is_so]


def _remarks(unit: Unit, rating: Rating, values: dict[str, float]) -> list[str]:
    remarks = []
    if unit.has_surface and "ua_w_k" not in values and unit.lacks:
        remarks.append(f"For UA and k, also set: {'; '.join(unit.lacks)}.")
    flooded = "flooding" in unit.loss_causes and values.get("subcooling_k", 0.0) > _FLOODED_BELOW
    if flooded and values.get("cleanliness", 1.0) < 0.8:
        remarks.append(
            f"The condensate is {values['subcooling_k']:.0f} K below saturation, so this loss points to "
            f"flooding or stall, not to a deposit. Check the trap and the shell pressure."
        )
    if abs(values.get("balance_error", 0.0)) > 0.1:
        remarks.append(f"The two duties differ by {abs(values['balance_error']):.0%}. Check the values.")
    for side, film in zip(("hot", "cold"), unit.films(rating), strict=True):
        if film.outside_range is not None and film.outside_range[0]:
            remarks.append(f"The {side} side's correlation is used outside its range.")
    for limit in unit.limits:
        value = values.get(limit.column, math.nan)
        if (limit.low is not None and value < limit.low) or (limit.high is not None and value > limit.high):
            remarks.append(f"Limit {limit.cause}: {limit.advice}")
    return remarks
