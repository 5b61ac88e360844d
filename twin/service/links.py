"""Builds a plant's connectors. Each library is imported only for a plant that uses it."""

import hashlib
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote
from zoneinfo import ZoneInfo

from connectors.addresses import node_fault, topic_fault
from connectors.errors import BadInputError
from connectors.notify import Notifier
from connectors.publishing import Publisher
from connectors.readings import Address, Source
from connectors.urls import Url
from twin.config.base import Secret, suggest
from twin.config.links import HISTORIANS, InfluxSpec, MqttOutput, OpcUaOutput, SourceSpec
from twin.config.plant import Plant
from twin.config.stated_units import expected_by
from twin.config.tags import Tag, readings_of
from twin.errors import InputError
from twin.network.monitored import as_written

if TYPE_CHECKING:
    from connectors.historian.pages import Historian
    from connectors.influxdb.endpoints import InfluxSettings
    from connectors.influxdb.reader import InfluxReader
    from connectors.influxdb.writer import InfluxWriter
    from connectors.mqtt.connection import Broker
    from connectors.opcua.certificates import CertificateFolder
    from connectors.opcua.session import Server
    from connectors.sql.reader import SqlReader

_SELDOM_WRITTEN = ("running", "setpoint", "defrost")


def address_of(tag: Tag) -> Address:
    """Return where a tag is read live. A `where` on the file or the sheet is for exports only."""
    where = {key: value for key, value in tag.where.items() if not (tag.column and key in ("file", "sheet"))}
    return Address(tag.address or "", tag.field, tuple(sorted(where.items())))


def with_expectations(readers: Iterable[tuple[Address, Tag]]) -> list[Address]:
    """Return each address once, carrying the unit and the kind of value that its tags expect."""
    tags: dict[Address, list[Tag]] = {}
    for address, tag in readers:
        tags.setdefault(address, []).append(tag)
    return [address.expecting(expected_by(same)) for address, same in tags.items()]


def addresses_of(plant: Plant, source: str) -> list[Address]:
    """Return all that is to be read from a source."""
    return with_expectations((address_of(tag), tag) for _, tag in tags_of(plant, source))


def is_seldom_written(tag: Tag) -> bool:
    """Say whether a tag's last sample in a historian holds however old it is, as a set point's does."""
    return tag.name.partition(":")[0] in _SELDOM_WRITTEN


def tags_of(plant: Plant, source: str) -> Iterator[tuple[str, Tag]]:
    """Yield the tags that a source feeds, each with its place, such as 'HX-101 cold.t_in'."""
    for name, exchanger in as_written(plant).exchangers.items():
        for tag_name, tag in readings_of(exchanger.tags).items():
            if tag.source == source:
                yield f"{name} {tag_name}", tag


def choose_source(plant: Plant, name: str | None) -> str:
    """Return the source that was named on the command line, or else the only one."""
    if not plant.sources:
        raise InputError(f"{plant.path} has no sources. Add the server or broker under sources:.")
    if name is None and len(plant.sources) > 1:
        raise InputError(f"{plant.path} has several sources. Name one after it: {', '.join(plant.sources)}.")
    if name is not None and name not in plant.sources:
        raise InputError(f"{plant.path} has no source '{name}'. {suggest(name, plant.sources)}")
    return name or next(iter(plant.sources))


def address_faults(plant: Plant) -> list[str]:
    """Return a sentence for each address that cannot work. It does not connect."""
    return [
        f"{place}: '{tag.address}' {fault}."
        for name, spec in plant.sources.items()
        for place, tag in tags_of(plant, name)
        if spec.kind not in HISTORIANS
        and (fault := (node_fault if spec.kind == "opcua" else topic_fault)(address_of(tag)))
    ]


def build_sources(plant: Plant) -> dict[str, Source]:
    """Return the sources that some tag uses, not yet started."""
    return {name: build_source(plant, name) for name in plant.sources if any(tags_of(plant, name))}


def build_source(plant: Plant, name: str, visiting: bool = False) -> Source:
    """Return a source, not yet started.

    A `visiting` one is for a check: it leaves no session behind, and does not disturb a running service's.
    """
    spec = plant.sources[name]
    addresses = addresses_of(plant, name)
    own_times = spec.timestamps == "source"
    if spec.kind in HISTORIANS:
        from connectors.historian.polling import PolledSource, PollSettings

        seldom = {address_of(tag) for _, tag in tags_of(plant, name) if is_seldom_written(tag)}
        old = [address for address in addresses if visiting or address in seldom]
        polling = PollSettings(
            spec.interval or min(max(plant.period, 1.0), 60.0), spec.longest_gap, old, visiting
        )
        return PolledSource(build_database_reader(plant, name), polling, addresses)
    if spec.kind == "opcua":
        from connectors.opcua.source import OpcUaSettings, OpcUaSource

        interval = spec.interval or min(plant.period, 1.0)
        server = opcua_server(plant, name)
        return OpcUaSource(OpcUaSettings(server, interval, spec.poll, own_times, spec.backfill), addresses)

    from connectors.mqtt.labels import Conventions
    from connectors.mqtt.source import MqttSettings, MqttSource

    broker, zone = mqtt_broker(plant, spec), ZoneInfo(spec.timezone or plant.site.timezone)
    settings = MqttSettings(
        replace(broker, client_id=None) if visiting else broker,
        Conventions(spec.time_field, spec.quality_field, own_times, zone, spec.good_quality),
        spec.qos,
        _storage(plant) / "mqtt" / _folder_name(name) if spec.persistent and not visiting else None,
        spec.sparkplug_rebirth,
        round(spec.max_payload),
        spec.max_rate,
    )
    return MqttSource(settings, addresses)


def build_historian(plant: Plant, name: str) -> "Historian":
    """Return a reader of a source's history, not yet connected."""
    if plant.sources[name].kind == "mqtt":
        raise InputError(
            f"'{name}' is an MQTT broker, which keeps no history. Name a historian, or give files."
        )
    if plant.sources[name].kind in HISTORIANS:
        return build_database_reader(plant, name)
    from connectors.opcua.reader import OpcUaReader

    return OpcUaReader(opcua_server(plant, name))


def build_database_reader(plant: Plant, name: str) -> "InfluxReader | SqlReader":
    spec = plant.sources[name]
    if spec.kind == "influxdb":
        from connectors.influxdb.reader import InfluxReader

        settings = replace(_influx_settings(plant, spec, f"sources.{name}"), timeout=60.0)
        return InfluxReader(settings, spec.quality_field, spec.good_quality)
    if find_spec("sqlalchemy") is None:
        raise InputError(
            f"Source {name} is a SQL database, which needs SQLAlchemy and a driver beside hxtwin. "
            "Run: pip install sqlalchemy. For PostgreSQL, also: pip install 'psycopg[binary]'"
        )
    from connectors.sql.database import Login
    from connectors.sql.reader import SqlReader, SqlSettings

    username, password = (one.reveal() if one else None for one in (spec.username, spec.password))
    try:
        return SqlReader(
            SqlSettings(
                Login(_revealed_url(spec.url, plant.folder), username, password, plant.folder),
                spec.query,
                ZoneInfo(spec.timezone or plant.site.timezone),
                spec.time_field,
                spec.time_unit,
                spec.quality_field,
                spec.good_quality,
            )
        )
    except BadInputError as error:
        raise InputError(f"Source {name}: {error}") from None


def build_influx(plant: Plant) -> "InfluxWriter | None":
    if plant.outputs.influxdb is None:
        return None
    from connectors.influxdb.writer import InfluxWriter

    return InfluxWriter(_influx_settings(plant, plant.outputs.influxdb, "outputs.influxdb"))


def build_notifiers(plant: Plant) -> dict[str, Notifier]:
    return {name: build_notifier(plant, name) for name in plant.outputs.notify}


def build_notifier(plant: Plant, name: str) -> Notifier:
    spec = plant.outputs.notify[name]
    return Notifier(name, spec.url.reveal(), spec.min_priority, spec.max_per_hour, spec.digest)


def build_publishers(plant: Plant, columns: Mapping[str, Sequence[str]]) -> dict[str, Publisher]:
    """Return the MQTT and OPC UA outputs, not yet started. `columns` lists each exchanger's results."""
    publishers: dict[str, Publisher] = {}
    if mqtt := plant.outputs.mqtt:
        from connectors.mqtt.publisher import MqttPublisher

        publishers["mqtt"] = MqttPublisher(mqtt_broker(plant, mqtt), mqtt.topic)
    if opcua := plant.outputs.opcua:
        from connectors.opcua.server import OpcUaPublisher

        publishers["opcua"] = OpcUaPublisher(url_with_login(plant, opcua), columns, certificate_folder(plant))
    return publishers


def certificate_folder(plant: Plant) -> "CertificateFolder":
    from connectors.opcua.certificates import CertificateFolder

    return CertificateFolder(_storage(plant) / "certificates")


def opcua_server(plant: Plant, name: str) -> "Server":
    from connectors.opcua.session import Server

    spec = plant.sources[name]
    words = [f'"{word}"' if " " in word else word for word in (str(plant.path), name)]
    return Server(
        url_with_login(plant, spec),
        spec.security,
        certificate_folder(plant),
        _key_pair(plant, spec.certificate, spec.private_key),
        _key_pair(plant, spec.user_certificate, spec.user_key),
        trust_command=f"hxtwin trust {' '.join(words)}",
    )


def mqtt_broker(plant: Plant, spec: SourceSpec | MqttOutput) -> "Broker":
    from connectors.mqtt.connection import Broker

    files = (_file(plant, name) for name in (spec.ca_certificate, spec.certificate, spec.private_key))
    return Broker(url_with_login(plant, spec), spec.protocol, spec.client_id, *files)


def url_with_login(plant: Plant, spec: SourceSpec | InfluxSpec | MqttOutput | OpcUaOutput) -> Url:
    """Return the URL with its login filled in, from the section's own keys or else from the URL."""
    url = spec.server
    username = spec.username or (url.username and Secret(url.username, plant.folder))
    password = spec.password or (url.password and Secret(url.password, plant.folder))
    return replace(
        url,
        username=username.reveal() if username else None,
        password=password.reveal() if password else None,
    )


def _influx_settings(plant: Plant, spec: SourceSpec | InfluxSpec, place: str) -> "InfluxSettings":
    from connectors.influxdb.endpoints import InfluxSettings

    token = spec.token.reveal().strip() if spec.token else None
    if token and not (token.isascii() and token.isprintable()):
        raise InputError(f"{place}.token holds characters that no token has. Copy it again.")
    url, authority = url_with_login(plant, spec), _file(plant, spec.ca_certificate)
    return InfluxSettings(url, spec.api, spec.target, spec.org, spec.retention_policy, token, authority)


def _revealed_url(written: str, folder: Path) -> str:
    """Fill in the secrets in a SQL URL. A password's @ and / are quoted, so as not to pass for the URL's."""
    login, at, place = written.rpartition("@")
    login = re.sub(r"\$\{[^}]+\}", lambda found: quote(Secret(found[0], folder).reveal(), safe=""), login)
    return login + at + Secret(place, folder).reveal()


def _storage(plant: Plant) -> Path:
    return plant.folder / plant.storage.path


def _file(plant: Plant, name: str | None) -> Path | None:
    return plant.folder / name if name else None


def _key_pair(plant: Plant, certificate: str | None, key: str | None) -> tuple[Path, Path] | None:
    return (plant.folder / certificate, plant.folder / key) if certificate and key else None


def _folder_name(source: str) -> str:
    """Return a name that is safe on any file system, and differs even for names that differ only in case."""
    return f"{re.sub(r'[^A-Za-z0-9]', '_', source)[:40]}-{hashlib.sha256(source.encode()).hexdigest()[:8]}"
