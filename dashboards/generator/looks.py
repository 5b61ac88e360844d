"""How a value is shown. As on a control-room screen, warm colours are kept for the abnormal."""

from typing import Any

# Grafana's field properties, by the ids that its overrides use.
Look = dict[str, Any]

GREY, BLUE, PURPLE, TEAL = "#8e8e8e", "#3274d9", "#a352cc", "#2a9d9d"


def _number(unit: str, decimals: int | None = None) -> Look:
    return {"unit": unit} if decimals is None else {"unit": unit, "decimals": decimals}


SHARE = _number("percentunit", 1)
RESISTANCE = _number("suffix:m²·K/kW", 3)  # the queries multiply m²·K/W by 1000
COEFFICIENT = _number("suffix:W/(m²·K)")
CONDUCTANCE = _number("suffix:kW/K")  # the queries divide W/K by 1000
POWER = _number("watt")
TEMPERATURE = _number("celsius", 1)
PRESSURE = _number("pressurepa")
FLOW = _number("suffix:kg/s")
DAYS = _number("suffix:d", 0)
HOURS = _number("suffix:h", 0)
SECONDS = _number("s")
COUNT = _number("none", 0)
MONEY = _number("none", 0)  # the currency is the site's, so the title names it
MOMENT = {"unit": "time:YYYY-MM-DD HH:mm", "custom.width": 150}
AGE = {"unit": "dateTimeFromNow"}
TEXT = {"custom.inspect": True, "custom.minWidth": 320}
FILTER = {"custom.filterable": True}
COLOURED = {"custom.cellOptions": {"type": "color-text"}}
# An empty cell would otherwise take the colour of the lowest step.
BLANK_WHEN_UNKNOWN = {
    "mappings": [{"type": "special", "options": {"match": "null", "result": {"text": "–", "color": "text"}}}]
}


def unit_name(title: str, dashboard: str, more: str = "") -> Look:
    """The column of names, each a link to that unit on a dashboard."""
    variables = "${datasource:queryparam}&${site:queryparam}&var-exchanger=${__value.raw:percentencode}"
    link = {"title": title, "url": f"/d/{dashboard}?{variables}{more}"}
    return FILTER | {"displayName": "Exchanger", "links": [link]}


def fixed(colour: str) -> Look:
    return {"color": {"mode": "fixed", "fixedColor": colour}}


def dashed(colour: str) -> Look:
    return fixed(colour) | {"custom.lineStyle": {"fill": "dash", "dash": [8, 6]}}


def band_edge(colour: str, down_to: str = "") -> Look:
    """The upper edge names the lower one, and the space between them is filled."""
    edge = fixed(colour) | {"custom.lineWidth": 0, "custom.showPoints": "never"}
    if down_to:
        return edge | {"custom.fillBelowTo": down_to, "custom.fillOpacity": 20}
    return edge


def bar(colour: str = BLUE) -> Look:
    return fixed(colour) | {"custom.cellOptions": {"type": "gauge", "mode": "basic"}, "min": 0}


def steps(below: str, limit: float, above: str) -> Look:
    levels = [{"value": None, "color": below}, {"value": limit, "color": above}]
    return {"color": {"mode": "thresholds"}, "thresholds": {"mode": "absolute", "steps": levels}}


def words(meanings: dict[str, tuple[str, str]]) -> Look:
    """Each stored value's words and colour."""
    options = {value: {"text": text, "color": colour} for value, (text, colour) in meanings.items()}
    return {"mappings": [{"type": "value", "options": options}]}


UNIT_NAME = unit_name("Open this exchanger", "hxtwin-exchanger", "&${__url_time_range}")
ALARM_COUNT = COUNT | steps("text", 1, "orange")
STATE = words(
    {
        "steady": ("steady", "text"),
        "transient": ("transient", "text"),
        "stopped": ("stopped", GREY),
        "no_data": ("no data", "orange"),
        "invalid": ("invalid", "orange"),
    }
)
LEVEL = words(
    {
        "act": ("Act", "red"),
        "watch": ("Watch", "orange"),
        "unknown": ("Cannot tell", GREY),
        "ok": ("Normal", "text"),
    }
)
PRIORITY = words(
    {
        "high": ("high", "red"),
        "medium": ("medium", "orange"),
        "low": ("low", "dark-yellow"),
        "advisory": ("advisory", BLUE),
    }
)
