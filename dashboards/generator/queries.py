"""InfluxQL for the panels. Each function takes expressions by the label that they get on screen."""

import re
from dataclasses import dataclass
from typing import Any

from grafana_foundation_sdk.cog.builder import Builder
from grafana_foundation_sdk.models.common import DataSourceRef

DATASOURCE = DataSourceRef(type_val="influxdb", uid="${datasource}")

# Without an explicit format, Grafana's versions differ on whether they escape a name.
SITE = '"site" =~ /^${site:regex}$/'
UNITS = SITE + ' AND "exchanger" =~ /^${exchanger:regex}$/'

Expressions = dict[str, str]


@dataclass
class Verbatim(Builder[Any]):
    """JSON for which the SDK has no builder: all that belongs to the InfluxDB plugin."""

    json: dict[str, object]

    def build(self) -> dict[str, object]:
        return self.json


def end_of_range(duration: str) -> str:
    """Bounds a query that would be slow with a year on the time picker."""
    return f"time > ${{__to}}ms - {duration}"


def select(expressions: Expressions, measurement: str, *conditions: str, scope: str = UNITS) -> str:
    where = " AND ".join([scope, "$timeFilter", *conditions])
    return f'SELECT {_labelled(expressions)} FROM "{measurement}" WHERE {where}'


def over_time(
    expressions: Expressions, measurement: str, *conditions: str, scope: str = UNITS, by: str = ""
) -> str:
    groups = f'time($__interval), "{by}"' if by else "time($__interval)"
    return f"{select(expressions, measurement, *conditions, scope=scope)} GROUP BY {groups} fill(null)"


def journal(expressions: Expressions, measurement: str, *conditions: str) -> str:
    return f"{select(expressions, measurement, *conditions)} ORDER BY time DESC LIMIT 500"


@dataclass(frozen=True)
class Newest:
    """The newest point of each series, as a whole.

    Taking last() of each field would bring back the date of an old plan after a newer one has withdrawn it.
    """

    measurement: str
    anchor: str  # the newest point is the newest that has this field
    tags: tuple[str, ...] = ("exchanger",)
    conditions: tuple[str, ...] = ()
    scope: str = UNITS

    def rows(self, expressions: Expressions, where: str = "", by: str = "exchanger") -> str:
        """Aggregates go over all the series when `by` is empty."""
        used = dict.fromkeys(re.findall(r'"(\w+)"', " ".join([*expressions.values(), where])))
        fields = {name: f'"{name}"' for name in used if name not in (self.anchor, *self.tags)}
        point = {self.anchor: f'last("{self.anchor}")', **fields}
        inner = select(point, self.measurement, *self.conditions, scope=self.scope)
        tags = ", ".join(f'"{tag}"' for tag in self.tags)
        outer = f"SELECT {_labelled(expressions)} FROM ({inner} GROUP BY {tags})"
        return outer + (f" WHERE {where}" if where else "") + (f' GROUP BY "{by}"' if by else "")


NEWEST_RESULT = Newest("exchanger", "state", conditions=(end_of_range("15m"),))
NEWEST_TREND = Newest("exchanger_hourly", "cleanliness_trend")
NEWEST_VERDICT = Newest("verdict", "severity")
NEWEST_PLAN = Newest("plan", "made_at")
NEWEST_ALARM = Newest("alarm", "active", tags=("exchanger", "key"))
STANDING = '"active" = 1'
RAISED = "\"change\" = 'raised'"


def _labelled(expressions: Expressions) -> str:
    return ", ".join(
        expression if expression == f'"{label}"' else f'{expression} AS "{label}"'
        for label, expression in expressions.items()
    )
