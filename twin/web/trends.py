"""What pages load after they have opened: trends, their download, and the chart of UA by load."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from fastapi import APIRouter, Depends, Query
from starlette.responses import HTMLResponse, Response

from twin.arrays import DAY, HOUR
from twin.display import Display
from twin.equipment.unit import Column
from twin.errors import InputError
from twin.store.notes import read_notes
from twin.web.charts import Chart, ChartMaker, forecast_of, marks_of
from twin.web.drawing import Drawing
from twin.web.evidence import load_chart
from twin.web.journal import cleanings_in, standing_events_of
from twin.web.rendering import render
from twin.web.series import Table
from twin.web.shapes import answer, download
from twin.web.sheets import history_sheet
from twin.web.stored import cleanings_of, read_history, read_moment
from twin.web.tag_trends import read_tags, tag_columns
from twin.web.visit import ThisVisit

router = APIRouter(prefix="/parts")

_LOOKS_BACK = 3 * 366 * DAY
_SMALL_TREND_S = 90 * DAY
# With these, a spreadsheet can work out UA for itself.
_TO_CHECK = (
    *(
        f"{side}_{ending}"
        for side in ("hot", "cold")
        for ending in ("t_in_c", "t_out_c", "t_sat_c", "flow_kg_s")
    ),
    *("duty_w", "mean_difference_k", "ua_w_k"),
)


@dataclass
class Trends:
    table: Table  # as stored, not yet averaged for drawing
    columns: list[Column]
    charts: list[Chart]
    is_hourly: bool
    display: Display


def _read_trends(
    visit: ThisVisit,
    name: str,
    group: Literal["surface", "operation"],
    seconds: Annotated[float | None, Query(allow_inf_nan=False)] = None,
    start: str = "",
    end: str = "",
    add: Annotated[list[str], Query(max_length=20)] = [],  # noqa: B006
) -> Trends:
    """The last `seconds` before the latest result, or from `start` to `end`, or everything."""
    derived, store, plant = visit.derived(name), visit.store, visit.plant
    latest = store.units.latest(name).get(name)
    newest = latest.time if latest else visit.now
    first = newest - seconds if seconds else read_moment(plant, "From", start, -math.inf)
    last = read_moment(plant, "To", end, math.inf)
    if last <= first:
        raise InputError("'To' is not after 'From'. Change one of them.")
    stored, rows = read_history(store, plant, name, first, last)
    table, columns = derived.table(stored), derived.columns(visit.model(name).columns)
    table |= read_tags(
        store, plant, name, derived.display, add, table["time"], HOUR if rows is None else plant.period
    )
    columns += tag_columns(derived.display)
    maker = ChartMaker(
        table,
        derived.display,
        forecast_of(store.plans.read(name) if last >= newest else None, table),
        marks_of(
            store.journal.events(name, first, last),
            cleanings_of(store, plant, name),
            read_notes(store, name, first, last),
        ),
        derived.exchanger,
        standing_events_of(store.alarms.read(name)),
        added=add,
    )
    offered = {column.name: column for column in columns}
    charts = [chart for key in dict.fromkeys(add) if key in offered and (chart := maker.single(offered[key]))]
    charts += [chart for chart in maker.standard() if chart.is_of_surface == (group == "surface")]
    return Trends(table, columns, charts, rows is None, derived.display)


Chosen = Annotated[Trends, Depends(_read_trends)]


@router.get("/charts/{name:path}")
def charts_part(trends: Chosen) -> Response:
    return answer({"charts": trends.charts, "hourly": trends.is_hourly})


@router.get("/download/{name:path}")
def download_part(name: str, group: str, trends: Chosen) -> Response:
    """In the reader's units and the site's time."""
    wanted = {*_TO_CHECK, *(column for chart in trends.charts for column in chart.columns)}
    columns = [column for column in trends.columns if column.name in wanted]
    return download(
        history_sheet(trends.table, columns, trends.is_hourly, trends.display), f"{name} {group}.csv"
    )


@router.get("/small-trend/{name:path}")
def small_trend_part(visit: ThisVisit, name: str) -> Response:
    """The fleet page's picture of the last 90 days. A browser asks for it only when its row is in view."""
    exchanger, latest = visit.exchanger(name), visit.store.units.latest(name).get(name)
    end = latest.time if latest else visit.now
    hours = visit.store.hours_in_hindsight(name, end - _SMALL_TREND_S, end)
    charts = ChartMaker(hours, visit.display, exchanger=exchanger, points=90).standard()
    drawing = None
    if chart := next((chart for chart in charts if chart.key == "cleanliness"), None):
        # From the limit to clean at least, so that noise looks flat and units can be compared.
        shown = [*chart.lines[-1].values, chart.limit or 100.0, 100.0]
        chart.lines, chart.start, chart.end = chart.lines[-1:], end - _SMALL_TREND_S, end
        chart.low, chart.high = float(np.nanmin(shown)) - 2, float(np.nanmax(shown)) + 2
        drawing = Drawing(chart, visit.display.zone, width=120, height=56, top=0)
    headers = {"Cache-Control": "private, max-age=3600"}
    return Response(render("small_trend.svg", drawing=drawing), headers=headers, media_type="image/svg+xml")


@router.get("/then-and-now/{name:path}")
def then_and_now_part(visit: ThisVisit, name: str) -> Response:
    derived, store = visit.derived(name), visit.store
    latest = store.units.latest(name).get(name)
    since = min(
        (latest.time if latest else visit.now) - _LOOKS_BACK, derived.exchanger.clean.start or math.inf
    )
    cleanings = cleanings_in((), cleanings_of(store, visit.plant, name))
    chart = load_chart(store.hours_in_hindsight(name, since), derived, cleanings)
    drawing = chart and Drawing(chart, derived.display.zone, width=420, height=230)
    return HTMLResponse(render("then_and_now.html", drawing=drawing))
