"""What every dashboard has: variables, links to the others, annotations, and panels under headings."""

from itertools import count

from grafana_foundation_sdk.builders import dashboard
from grafana_foundation_sdk.cog.builder import Builder
from grafana_foundation_sdk.models import dashboard as model

from dashboards.datasource import DATASOURCE_UID
from dashboards.generator.looks import BLUE, PURPLE
from dashboards.generator.panels import Panel
from dashboards.generator.queries import DATASOURCE, RAISED, SITE, Verbatim, journal

FLEET, EXCHANGER, PLAN, HEALTH = "hxtwin-fleet", "hxtwin-exchanger", "hxtwin-plan", "hxtwin-health"
NETWORK = "hxtwin-network"
_TITLES = {
    FLEET: "Fleet",
    EXCHANGER: "Exchanger",
    PLAN: "Cleaning plan",
    NETWORK: "Network",
    HEALTH: "Alarms and data health",
}
_OF_ONE_UNIT = {EXCHANGER, PLAN}
_SCHEMA_VERSION = (
    39  # Grafana 11.0's: later versions bring an older dashboard up to date, but not the reverse
)


def start(uid: str, about: str) -> dashboard.Dashboard:
    board = (
        dashboard.Dashboard(_TITLES[uid])
        .uid(uid)
        .description(about)
        .tags(["hxtwin"])
        .timezone("browser")
        .tooltip(model.DashboardCursorSync.CROSSHAIR)
        .time("now-30d", "now")
        .refresh("5m")
        .variables(_variables(uid))
    )
    for other, title in _TITLES.items():
        if other != uid:
            board.link(_link(uid, other).title(title))
    return board


def finish(board: dashboard.Dashboard, sections: dict[str, list[Panel]]) -> model.Dashboard:
    """Lays the panels out from left to right. The section with no heading comes first."""
    ids = count(1)
    for heading, panels in sections.items():
        if heading:
            board.with_row(dashboard.Row(heading).id(next(ids)))
        for panel in panels:
            board.with_panel(panel.id(next(ids)))
    built = board.build()
    built.schema_version = _SCHEMA_VERSION
    for variable in built.templating.list_val or []:
        variable.auto = variable.auto_count = variable.auto_min = None  # only for interval variables
    # The SDK's default puts these away in a menu.
    for control in [*(built.links or []), *(built.annotations.list_val or [])]:
        vars(control)["placement"] = None
    return built


def looked_up(name: str, query: str) -> dashboard.QueryVariable:
    """A variable that nobody sees or sets, read anew with each refresh."""
    variable = _query_variable(name, query).hide(model.VariableHide.HIDE_VARIABLE)
    variable.build().skip_url_sync = True
    return variable


def currency() -> dashboard.QueryVariable:
    return looked_up("currency", f'SELECT last("currency") FROM "plan" WHERE {SITE}')


def cleaning_marks() -> dashboard.AnnotationQuery:
    query = journal({"message": '"message"', "cause": '"cause"'}, "cleaning")
    return _marks("Cleanings", BLUE, query, tag_column="cause")


def note_marks() -> dashboard.AnnotationQuery:
    query = journal({"message": '"message"', "person": '"person"'}, "note")
    return _marks("Notes", PURPLE, query, tag_column="person")


def alarm_marks() -> dashboard.AnnotationQuery:
    query = journal({"message": '"message"', "priority": '"priority"'}, "event", RAISED)
    return _marks("Alarms", "orange", query, tag_column="priority")


def _marks(name: str, colour: str, query: str, tag_column: str) -> dashboard.AnnotationQuery:
    # Grafana looks for these names as parts of "measurement.column", so neither may be a measurement's.
    columns = {"textColumn": "message", "tagsColumn": tag_column}
    target = {"refId": "Anno", "fromAnnotations": True, "rawQuery": True, "query": query, **columns}
    return (
        dashboard.AnnotationQuery()
        .name(name)
        .datasource(DATASOURCE)
        .icon_color(colour)
        .target(Verbatim(dict(target)))
    )


def _variables(uid: str) -> list[Builder[model.VariableModel]]:
    datasource = (
        dashboard.DatasourceVariable("datasource")
        .label("Data source")
        .type("influxdb")
        .current(model.VariableOption(text="hxtwin", value=DATASOURCE_UID))
    )
    datasource.build().refresh = model.VariableRefresh.ON_DASHBOARD_LOAD
    # Not only from the raw rows, which InfluxDB may have been told to keep for less time than the hours.
    names = "SHOW TAG VALUES FROM /^exchanger(_hourly)?$/ WITH KEY = "
    # Given no time, InfluxDB 3 looks at the last day alone. With no end, zooming in drops no name.
    since = "WHERE time >= ${__from}ms"
    site = _query_variable("site", f'{names}"site" {since}').label("Site")
    if uid == NETWORK:
        networks = f'SHOW TAG VALUES FROM "network" WITH KEY = "network" {since} AND {SITE}'
        return [datasource, site, _query_variable("network", networks).label("Network")]
    exchanger = _query_variable("exchanger", f'{names}"exchanger" {since} AND {SITE}').label("Exchanger")
    if uid not in _OF_ONE_UNIT:
        # A pattern, not a list of a thousand names. It also takes in the alarms that belong to no unit.
        exchanger.multi(True).include_all(True).all_value(".*")
        exchanger.current(model.VariableOption(text=["All"], value=["$__all"]))
    return [datasource, site, exchanger]


def _query_variable(name: str, query: str) -> dashboard.QueryVariable:
    return (
        dashboard.QueryVariable(name)
        .datasource(DATASOURCE)
        .query(query)
        .refresh(model.VariableRefresh.ON_TIME_RANGE_CHANGED)
        .sort(model.VariableSort.ALPHABETICAL_CASE_INSENSITIVE_ASC)
    )


def _link(here: str, there: str) -> dashboard.DashboardLink:
    carried = ["datasource", "site"]
    if NETWORK not in (here, there) and (here in _OF_ONE_UNIT) == (there in _OF_ONE_UNIT):
        carried.append("exchanger")
    return (
        dashboard.DashboardLink(there)
        .type(model.DashboardLinkType.LINK)
        .icon("dashboard")
        .url(f"/d/{there}?" + "&".join(f"${{{name}:queryparam}}" for name in carried))
        .keep_time(PLAN not in (here, there))  # only the plan looks into the future
    )
