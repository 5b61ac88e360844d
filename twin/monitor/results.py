"""Fills the result columns, leaving empty whatever a row's state does not allow."""

import numpy as np

from twin.arrays import ZERO_CELSIUS, Array
from twin.equipment.unit import Problem, Unit
from twin.monitor.measure.activity import MOVING, STARTING
from twin.monitor.measure.dynamics import Twin
from twin.monitor.measure.rows import Rows
from twin.monitor.records import STATES, TRANSIENT, Labels, Results
from twin.monitor.side_by_side import split
from twin.monitor.surface.compare import Comparison
from twin.monitor.surface.surface import Seen

_BEYOND = "a correlation is used outside its range"


def add_measured(unit: Unit, rows: Rows, area: Array) -> None:
    """Add the columns that need no clean reference to `rows.values`. `area` is each row's, in m²."""
    rating, readings, values = rows.rating, rows.readings, rows.values
    rated, stopped = rows.activity.rated, rows.activity.stopped
    # With a tag missing the rest still holds; with a temperature cross, nothing that is derived does.
    derivable = rated | (~stopped & (rating.problem == Problem.MISSING.value))
    for side, stream in (("hot", rating.hot), ("cold", rating.cold)):
        for end in ("t_in", "t_out"):
            inferred = np.where(derivable, getattr(stream, end), readings.get(f"{side}.{end}", np.nan))
            values[f"{side}_{end}_c"] = inferred - ZERO_CELSIUS
        metered = np.isfinite(readings[f"{side}.flow"]) if f"{side}.flow" in readings else False
        values[f"{side}_flow_kg_s"] = np.where(derivable | metered, stream.flow, np.nan)
    values["duty_w"] = np.where(derivable & (rating.duty > 0), rating.duty, np.nan)
    values["balance_error"] = np.where(derivable, rows.reconciled.imbalance, np.nan)
    values["effectiveness"] = np.where(derivable, rating.effectiveness, np.nan)
    values["ua_w_k"] = np.where(rated, rating.ua, np.nan)
    values["ua_u95_w_k"] = values["ua_w_k"] * rows.reconciled.ua_u95
    if unit.area:
        values["k_w_m2k"], values["k_u95_w_m2k"] = values["ua_w_k"] / area, values["ua_u95_w_k"] / area
    if "valve" in readings:
        values["valve"] = readings["valve"]
    if "setpoint" in readings:
        values["setpoint_c"] = readings["setpoint"] - ZERO_CELSIUS
    for side in ("hot", "cold"):
        if f"{side}.dp" in readings:
            values[f"{side}_dp_pa"] = readings[f"{side}.dp"]
    always = {limit.column for limit in unit.limits if limit.while_stopped}
    for name, column in rows.indicators.items():
        plain = name in always or name.endswith(("_pressure_pa", "_t_sat_c"))
        values[name] = column if plain else np.where(derivable, column, np.nan)


def add_compared(unit: Unit, rows: Rows, seen: Seen, area: Array) -> None:
    """Add the columns that compare each row with the clean unit to `rows.values`."""
    values, running = rows.values, ~rows.activity.stopped
    for side, clean in seen.clean_drops.items():
        values[f"{side}_dp_clean_pa"] = np.where(running, clean, np.nan)
        values[f"{side}_dp_ratio"] = values[f"{side}_dp_pa"] / values[f"{side}_dp_clean_pa"]
    if not seen.shown:
        return
    model, trend = seen.shown
    ua = values["ua_w_k"]
    known = np.where(np.isfinite(ua), 0.0, np.nan)  # adding this blanks the rows that have no UA
    clean_ua = np.exp(-model.clean) + known
    cleanliness, present = np.exp(-trend.row) + known, np.exp(-trend.present) + known
    values.update(
        ua_clean_w_k=clean_ua,
        cleanliness=cleanliness,
        cleanliness_u95=cleanliness * trend.row_u95,
        cleanliness_trend=present,
        cleanliness_trend_u95=present * trend.u95,
        lost_duty_w=_lost_duty(unit, rows, model) + known,
        **{name: column + known for name, column in unit.against_clean(rows.rating, clean_ua).items()},
    )
    if unit.area:
        values.update(
            k_clean_w_m2k=clean_ua / area,
            rf_m2k_w=(1 / ua - 1 / clean_ua) * area,
            rf_u95_m2k_w=trend.row_u95 * model.surface / ua * area,
            rf_trend_m2k_w=trend.resistance * area + known,
        )


def _lost_duty(unit: Unit, rows: Rows, model: Comparison) -> Array:
    """Return what the clean unit would pass at these inlets, less what this one does, in W."""
    assert rows.films
    rating, clean = rows.rating, np.exp(model.clean)
    drive = rating.hot.t_drive - rating.cold.t_drive
    duty = drive * unit.conductance(1 / clean, rating.hot.capacity, rating.cold.capacity)
    by_flux = [side for side, traits in enumerate((unit.hot_traits, unit.cold_traits)) if traits.isothermal]
    if by_flux:  # these films were taken at the measured flux, and the clean unit's is higher
        shares, ratio = (model.hot_film, model.cold_film), duty / rating.duty
        more = sum(shares[side] * (ratio ** rows.films[side].exponent - 1) for side in by_flux)
        duty = drive * unit.conductance(1 / (clean * (1 + more)), rating.hot.capacity, rating.cold.capacity)
    return duty - rating.duty


def add_twin(rows: Rows, twin: Twin) -> None:
    """Add the outlet temperatures that the twin predicts to `rows.values`."""
    for tag, outlet in twin.outlets.items():
        rows.values[f"{tag.replace('.', '_')}_twin_c"] = outlet - ZERO_CELSIUS


def finish(unit: Unit, rows: Rows, reasons: list[str], notes: list[str], is_compared: bool) -> list[Results]:
    """Label each row with its state, reason and note, and return each unit's table.

    `notes` has a text for each unit, which says what is not final about its reference.
    """
    activity, steadiness = rows.activity, rows.steadiness
    transient = activity.rated & ~steadiness.steady
    activity.state[transient] = TRANSIENT
    activity.reason[transient] = reasons.index(MOVING)
    activity.reason[steadiness.starting] = reasons.index(STARTING)
    beyond = np.zeros(len(transient), dtype=np.int8)
    for film in rows.films if rows.films and is_compared else ():
        if film.outside_range is not None:
            beyond[film.outside_range & activity.rated] = 1
    if unit.nominal_flow:
        hide_made_up(rows.values)
    table = np.array(list(rows.values.values()))
    table[np.isinf(table)] = np.nan
    each = split((rows.pace.time, activity.state, activity.reason, beyond, table), len(notes))
    results = []
    for note, (time, state, reason, noted, values) in zip(notes, each, strict=True):
        labels = {
            "state": Labels(state, list(STATES)),
            "reason": Labels(reason, reasons),
            "note": Labels(noted, [note, f"{note}; {_BEYOND}" if note else _BEYOND]),
        }
        results.append(Results(time, labels, dict(zip(rows.values, values, strict=True))))
    return results


def hide_made_up(values: dict[str, Array]) -> None:
    """Blank the columns that rest on an assumed flow.

    With no meter at all, one flow is assumed, and only ratios and temperatures mean anything.
    """
    for name in [name for name in values if name.endswith(("_w", "_w_k", "_kg_s", "_m_s"))]:
        values[name] = np.nan * values[name]
