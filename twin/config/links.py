"""The `sources:` and `outputs:` sections of the plant file."""

import ipaddress
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import BeforeValidator, Field, field_validator, model_validator

from connectors.sql.query import query_fault
from connectors.urls import HTTP_PORTS, MQTT_PORTS, OPCUA_PORTS, Url, parse_url
from twin.config.base import Secret, Section
from twin.config.quantities import DataSize, Duration

MqttVersion = Annotated[Literal["auto", "3.1.1", "5"], BeforeValidator(str)]
Flags = Annotated[
    tuple[str, ...],
    BeforeValidator(lambda given: [str(one) for one in (given if isinstance(given, list) else [given])]),
]

HISTORIANS = ("influxdb", "sql")

_CHANNEL_KEYS = "certificate private_key timestamps"
_HISTORIAN_KEYS = "interval backfill quality_field good_quality"
# Besides kind, url, username and password.
_KEYS_OF_KIND = {
    "opcua": f"{_CHANNEL_KEYS} security user_certificate user_key poll interval backfill",
    "mqtt": f"{_CHANNEL_KEYS} ca_certificate protocol client_id qos persistent time_field quality_field "
    "good_quality sparkplug_rebirth max_payload max_rate timezone",
    "influxdb": f"{_HISTORIAN_KEYS} api org bucket database retention_policy token ca_certificate",
    "sql": f"{_HISTORIAN_KEYS} query time_field time_unit timezone",
}
_PORTS_OF_KIND = {"opcua": OPCUA_PORTS, "mqtt": MQTT_PORTS, "influxdb": HTTP_PORTS}


class _Login(Section):
    url: str = Field(repr=False, description="Where the server is.")
    username: Secret | None = Field(None, description="The account to log in with.")
    password: Secret | None = Field(None, description="Best as ${VARIABLE} or ${file:PATH}.")


class _Client(_Login):
    certificate: str | None = Field(None, description="Our own certificate, for a server that asks for one.")
    private_key: str | None = Field(None, description="The key of that certificate.")
    ca_certificate: str | None = Field(None, description="The authority that signed the server's.")
    protocol: MqttVersion = Field("auto", description="MQTT: auto tries 5, then 3.1.1.")
    client_id: str | None = Field(None, min_length=1, description="MQTT: unique on the broker.")

    @model_validator(mode="after")
    def _check_key_pair(self) -> Self:
        if (self.certificate is None) != (self.private_key is None):
            raise ValueError("certificate and private_key go together: give both or neither")
        return self

    def _check_mqtt_url(self) -> None:
        encrypted = parse_url(self.url, MQTT_PORTS).scheme in ("mqtts", "wss")
        if (self.ca_certificate or self.certificate) and not encrypted:
            raise ValueError("certificates are used only over TLS: start the URL with mqtts://")


class _InfluxTarget(_Login):
    api: Literal[1, 2, 3] = Field(2, description="The major version of the server.")
    org: str | None = Field(None, description="2.x: the organisation.")
    bucket: str | None = Field(None, description="2.x: the bucket.")
    database: str | None = Field(None, description="1.x and 3: the database.")
    retention_policy: str | None = Field(None, description="1.x: other than the database's default.")
    token: Secret | None = Field(None, description="2.x and 3. Best as ${VARIABLE} or ${file:PATH}.")

    @model_validator(mode="before")
    @classmethod
    def _infer_api(cls, data: Any) -> Any:
        is_influx = isinstance(data, dict) and data.get("kind", "influxdb") == "influxdb"
        if is_influx and "database" in data and not data.keys() & {"api", "token", "org"}:
            return {**data, "api": 1}
        return data

    def _check_influx_target(self) -> None:
        parse_url(self.url, HTTP_PORTS)
        if self.bucket and self.database:
            raise ValueError("give bucket (2.x) or database (1.x and 3), not both")
        if not self.target:
            raise ValueError(f"api {self.api} needs a {'bucket' if self.api == 2 else 'database'}")
        if self.api == 2 and not self.org:
            raise ValueError("api 2 needs an org. For InfluxDB 1.x write api: 1, and for 3 write api: 3")
        if self.api == 1 and self.token:
            raise ValueError("api 1 logs in with username and password. For a token, write api: 2 or 3")
        if self.api != 1 and self.retention_policy:
            raise ValueError("retention_policy is only for api 1. Remove it")

    @property
    def target(self) -> str:
        """Return the bucket or the database, whichever was given."""
        return self.bucket or self.database or ""


class SourceSpec(_InfluxTarget, _Client):
    """A server, broker or historian that values come from."""

    kind: Literal["opcua", "mqtt", "influxdb", "sql"]
    timestamps: Literal["source", "arrival"] = Field(
        "source", description="arrival ignores the times that come with values."
    )

    security: Literal["none", "sign", "encrypt"] = Field("none", description="OPC UA: channel security.")
    user_certificate: str | None = Field(None, description="OPC UA: log in with this certificate.")
    user_key: str | None = Field(None, description="OPC UA: the key of user_certificate.")
    poll: bool = Field(False, description="OPC UA: read at each interval instead of subscribing.")
    interval: Duration | None = Field(
        None, gt=0, description="Of OPC UA sampling, or of polling a historian."
    )
    backfill: Duration = Field(6 * 3600.0, ge=0, description="The longest gap to fill; 7 d for a historian.")

    qos: Literal[0, 1] = Field(1, description="MQTT: quality of service of the subscriptions.")
    persistent: bool = Field(True, description="MQTT: the broker keeps messages while we are away.")
    time_field: str | None = Field(None, description="The JSON key or the SQL column that holds the time.")
    quality_field: str | None = Field(None, description="The JSON key, field or column of the quality.")
    good_quality: Flags = Field((), description="The quality flags that mean good. Then no other does.")
    sparkplug_rebirth: bool = Field(False, description="MQTT: may ask edge nodes to repeat their births.")
    max_payload: DataSize = Field(1e6, gt=0, description="MQTT: larger messages are refused.")
    max_rate: float = Field(10_000, gt=0, description="MQTT: messages a second.")

    query: str = Field("", description="SQL: a SELECT with :start and :end, and perhaps :addresses.")
    time_unit: Literal["s", "ms", "us", "ns"] | None = Field(
        None, description="SQL: what the time counts since 1970, if it is a number."
    )
    timezone: str | None = Field(
        None, description="MQTT, SQL: of times without an offset, if not the site's."
    )

    @field_validator("timezone")
    @classmethod
    def _check_zone(cls, name: str) -> str:
        try:
            return ZoneInfo(name).key
        except (KeyError, ValueError, OSError):
            raise ValueError(f"'{name}' is not a time zone. Write it like UTC or Europe/Berlin") from None

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        for key in sorted(self.model_fields_set):
            kinds = [kind for kind, keys in _KEYS_OF_KIND.items() if key in keys.split()]
            if kinds and self.kind not in kinds:
                raise ValueError(f"{key}: only for sources of kind {' or '.join(kinds)}. Remove it here")
        if (self.user_certificate is None) != (self.user_key is None):
            raise ValueError("user_certificate and user_key go together: give both or neither")
        if self.kind == "mqtt":
            self._check_mqtt_url()
        elif self.kind == "influxdb":
            self._check_influx_target()
        elif self.kind == "opcua":
            parse_url(self.url, OPCUA_PORTS)
        elif fault := query_fault(self.query):
            raise ValueError(f"its query {fault}")
        return self

    @property
    def server(self) -> Url:
        """Return the parsed URL. Do not ask a SQL source, whose URL may be a secret as a whole."""
        return parse_url(self.url, _PORTS_OF_KIND[self.kind])

    @property
    def longest_gap(self) -> float:
        is_unsaid = self.kind in HISTORIANS and "backfill" not in self.model_fields_set
        return 7 * 86400.0 if is_unsaid else self.backfill


class InfluxSpec(_InfluxTarget):
    """The InfluxDB that gets a copy of the results."""

    ca_certificate: str | None = Field(None, description="The authority that signed the server's.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_influx_target()
        return self

    @property
    def server(self) -> Url:
        return parse_url(self.url, HTTP_PORTS)


class MqttOutput(_Client):
    """A broker on which we publish results and alarms."""

    topic: str = Field("hxtwin", description="The start of every topic that we publish.")

    @field_validator("topic")
    @classmethod
    def _check_topic(cls, topic: str) -> str:
        topic = topic.rstrip("/")
        if not topic or topic.startswith(("$", "spBv1.0")) or set(topic) & set("+#\0"):
            raise ValueError("must be a topic of our own without + or #, such as hxtwin/paint-line")
        return topic

    @model_validator(mode="after")
    def _check_url(self) -> Self:
        self._check_mqtt_url()
        return self

    @property
    def server(self) -> Url:
        return parse_url(self.url, MQTT_PORTS)


class OpcUaOutput(_Login):
    """Our own read-only OPC UA server. With a password it takes only encrypted connections."""

    url: str = Field("opc.tcp://127.0.0.1:4841", repr=False, description="Where to listen.")

    @model_validator(mode="after")
    def _check_exposure(self) -> Self:
        server = self.server
        protected = self.password is not None or bool(server.password)
        if protected != (self.username is not None or bool(server.username)):
            raise ValueError("username and password go together: give both or neither")
        if not protected and not _is_loopback(server.host):
            raise ValueError("other machines could reach this address, so give a username and password")
        return self

    @property
    def server(self) -> Url:
        return parse_url(self.url, OPCUA_PORTS)


class NotifySpec(Section):
    """Somebody to tell."""

    url: Secret = Field(description="An Apprise URL, such as mailtos://... or tgram://...")
    min_priority: Literal["high", "medium", "low", "advisory"] = Field(
        "medium", description="Alarms below this are not sent here."
    )
    max_per_hour: int = Field(6, ge=1, description="Alarms beyond this wait, and go in one message.")
    digest: bool = Field(True, description="Also send the weekly digest.")

    @model_validator(mode="before")
    @classmethod
    def _read_bare_url(cls, data: Any) -> Any:
        return {"url": data} if isinstance(data, str) else data


class Outputs(Section):
    """Where results go besides our own store. Each is optional."""

    influxdb: InfluxSpec | None = None
    mqtt: MqttOutput | None = None
    opcua: OpcUaOutput | None = None
    notify: dict[str, NotifySpec] = Field(default_factory=dict, description="Recipients, by name.")


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
