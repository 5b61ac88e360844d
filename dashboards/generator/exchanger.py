"""Exchanger: is this unit worse than clean, and why."""

from grafana_foundation_sdk.builders import timeseries
from grafana_foundation_sdk.models.dashboard import Dashboard

from dashboards.generator import board, shared
from dashboards.generator import looks as look
from dashboards.generator.looks import BLUE, GREY, PURPLE, TEAL, Look, dashed, fixed
from dashboards.generator.panels import Fields, Panel, chart, expressions, figure, listing, looks, timeline
from dashboards.generator.queries import NEWEST_RESULT, NEWEST_TREND, end_of_range, over_time
from dashboards.generator.shared import hourly, with_band

_RAW_ROWS = end_of_range("48h")
_CLOSE_UP = "The last 6 hours. After zooming in on a chart, the last 48 hours of that range at most."

_TEMPERATURES: Fields = {
    "Hot in": ('mean("hot_t_in_c")', dashed(PURPLE)),
    "Hot out": ('mean("hot_t_out_c")', fixed(PURPLE)),
    "Cold out": ('mean("cold_t_out_c")', fixed(BLUE)),
    "Cold in": ('mean("cold_t_in_c")', dashed(BLUE)),
}
_FLOWS: Fields = {
    "Hot": ('mean("hot_flow_kg_s")', fixed(PURPLE)),
    "Cold": ('mean("cold_flow_kg_s")', fixed(BLUE)),
}


def build() -> Dashboard:
    start = board.start(board.EXCHANGER, "One heat exchanger against its clean self and its dynamic twin.")
    return board.finish(
        start.with_variable(board.currency())
        .annotation(board.cleaning_marks())
        .annotation(board.alarm_marks())
        .annotation(board.note_marks()),
        {"": _verdict(), "Against clean": _fouling(), "Operation": _operation(), "Close-up": _close_up()},
    )


def _verdict() -> list[Panel]:
    def trend(title: str, about: str, expression: str, shown: Look, empty: str) -> Panel:
        return figure(title, about, NEWEST_TREND.rows({title: expression}), title, shown, empty)

    now: Fields = {
        "State": ('"state"', look.STATE | look.COLOURED | {"custom.width": 110}),
        "Reason": ('"reason"', {}),
        "Note": ('"note"', {}),
    }
    newest = listing(
        "Newest result",
        "Empty if there was no result in the last 15 minutes of the time range.",
        [NEWEST_RESULT.rows(expressions(now), by="")],
        {"Time": look.MOMENT, **looks(now)},
    )
    rated = figure(
        "Last rated",
        "The hour that cleanliness and Rf stand for. It falls behind while the unit cannot be rated.",
        NEWEST_TREND.rows({"trend": '"cleanliness_trend"'}),
        "Time",
        look.AGE,
        "Not in this range",
    )
    rf = '"rf_trend_m2k_w" * 1000'
    return [
        shared.verdict(),
        trend("Cleanliness", "k / clean k, smoothed.", '"cleanliness_trend"', look.SHARE, "Not known").span(
            4
        ),
        trend("Rf", "Fouling resistance, smoothed.", rf, look.RESISTANCE, "Not known").span(5),
        shared.cost_per_day().span(5),
        shared.clean_on().span(5),
        rated.span(5),
        newest.height(4).no_value("–"),
        shared.standing_alarms().height(5),
    ]


def _fouling() -> list[Panel]:
    at_this_load = "The clean value is for the same flows and temperatures, so the gap is not due to load."
    rf = with_band("Rf", "rf_m2k_w", "rf_u95_m2k_w", times=1000)
    cleanliness = with_band("Cleanliness", "cleanliness", "cleanliness_u95")
    drops: Fields = {}
    for side, colour in (("hot", PURPLE), ("cold", BLUE)):
        drops[side.title()] = (f'mean("{side}_dp_pa")', fixed(colour))
        drops[f"{side.title()}, clean"] = (f'mean("{side}_dp_clean_pa")', dashed(colour))
    return [
        hourly(
            "k against clean k",
            at_this_load,
            look.COEFFICIENT,
            {"k": ('mean("k_w_m2k")', fixed(BLUE)), "Clean k": ('mean("k_clean_w_m2k")', dashed(GREY))},
        ).no_value(shared.NEEDS_AREA),
        hourly(
            "Fouling resistance",
            "1/k − 1/clean k. While the band holds zero, the unit cannot be told from a clean one.",
            look.RESISTANCE,
            rf | {"Smoothed": ('mean("rf_trend_m2k_w") * 1000', fixed(TEAL))},
        ).no_value(f"{shared.NEEDS_AREA}, and a clean reference"),
        hourly(
            "UA against clean UA",
            f"Known without an area too. {at_this_load}",
            look.CONDUCTANCE,
            {
                "UA": ('mean("ua_w_k") / 1000', fixed(BLUE)),
                "Clean UA": ('mean("ua_clean_w_k") / 1000', dashed(GREY)),
            },
        ),
        hourly(
            "Cleanliness and its band",
            "UA / clean UA. While the band holds 100 %, the unit cannot be told from a clean one.",
            look.SHARE,
            cleanliness | {"Smoothed": ('mean("cleanliness_trend")', fixed(TEAL))},
        ).no_value("No clean reference yet"),
        hourly(
            "Duty and lost duty",
            "Lost duty is what the clean unit would pass on top, at the same inlets.",
            look.POWER,
            {"Duty": ('mean("duty_w")', fixed(BLUE)), "Lost duty": ('mean("lost_duty_w")', fixed(PURPLE))},
        ).axis_soft_min(0),
        hourly(
            "Pressure drop against clean",
            "A second witness: a deposit raises it, while air and a drifting thermometer do not.",
            look.PRESSURE,
            drops,
        ).no_value("Needs a hot.dp or cold.dp tag"),
    ]


def _operation() -> list[Panel]:
    about = "Hourly means of the rows that could be rated. Measured, or inferred from the heat balance."
    return [
        hourly("Temperatures", about, look.TEMPERATURE, _TEMPERATURES),
        hourly("Flows", about, look.FLOW, _FLOWS).axis_soft_min(0),
    ]


def _close_up() -> list[Panel]:
    outlets: Fields = {}
    for side, colour in (("cold", BLUE), ("hot", PURPLE)):
        outlets[f"{side.title()} out"] = (f'mean("{side}_t_out_c")', fixed(colour))
        outlets[f"{side.title()} out, twin"] = (f'mean("{side}_t_out_twin_c")', dashed(colour))
    states = timeline(
        "State",
        f"Only steady rows feed the trends. {_CLOSE_UP}",
        over_time({"State": 'last("state")'}, "exchanger", _RAW_ROWS),
        "$col",
        look.words(
            {
                "steady": ("steady", GREY),
                "transient": ("transient", BLUE),
                "stopped": ("stopped", "#4a4a4a"),
                "no_data": ("no data", "orange"),
                "invalid": ("invalid", "dark-orange"),
            }
        ),
    )
    twin = _raw("Measured against twin", look.TEMPERATURE, outlets)
    return [
        twin.description(f"The twin predicts the outlets from the inlets alone. {_CLOSE_UP}").span(24),
        _raw("Temperatures, close up", look.TEMPERATURE, _TEMPERATURES),
        _raw("Flows, close up", look.FLOW, _FLOWS),
        states.time_from("6h").interval("1m").height(4),
    ]


def _raw(title: str, axis: Look, lines: Fields) -> timeseries.Panel:
    query = over_time(expressions(lines), "exchanger", _RAW_ROWS)
    panel = chart(title, _CLOSE_UP, [query], axis, looks(lines))
    return panel.time_from("6h").interval("5s").line_width(1).span_nulls(5 * 60 * 1000)
