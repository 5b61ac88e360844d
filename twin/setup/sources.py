"""Connects to a server, and gives each reading its live address."""

import asyncio
import time
from dataclasses import dataclass
from math import isclose
from typing import Any

from cryptography.x509 import Certificate

from connectors.errors import BadInputError, LinkError
from connectors.opcua.certificates import fingerprint
from connectors.urls import MQTT_PORTS, OPCUA_PORTS, parse_url
from twin.arrays import DAY
from twin.config.editing import Changes
from twin.config.tags import TAG_KINDS, Tag
from twin.config.units import parse_unit
from twin.errors import InputError
from twin.history.historians import Span
from twin.service import links
from twin.setup.fields import Answer, Field, select
from twin.setup.namesakes import namesake
from twin.setup.secret_files import kept_apart
from twin.setup.session import Session
from twin.setup.signals import ADDRESS_KEYS, BROWSABLE, Signal, nodes_on
from twin.setup.wording import in_page_words, tag_title, unit_title

_DAYS = ("7", "30", "90", "365")


@dataclass
class Login:
    """The connection form: `source` names a server of the plant file, or the rest describe a new one."""

    source: str = ""
    url: str = ""
    username: str = ""
    password: str = ""
    security: str = "none"
    search: str = ""


def connect(session: Session, login: Login) -> None:
    name = login.source if login.source in session.plant.sources else _add_source(session, login)
    session.source, session.search, session.nodes, session.span = name, login.search, [], None
    session.stranger = _unknown_certificate(session)
    if session.stranger is None and session.plant.sources[name].kind in BROWSABLE:
        _list_and_match(session)


def trust(session: Session, thumbprint: str) -> None:
    """Trust the server's certificate, but only if it is still the one that the page showed."""
    if session.stranger is None or fingerprint(session.stranger) != thumbprint:
        raise InputError("The server's certificate has changed. Connect again, and check the new one.")
    links.certificate_folder(session.plant).trust(session.stranger)
    _list_and_match(session)
    session.stranger = None


def history_fields(session: Session) -> list[Field]:
    """Return the question how much history to read from the server, or none for a broker."""
    spec = session.plant.sources.get(session.source)
    if spec is None or spec.kind == "mqtt" or session.untried_source:
        return []

    def answer(given: Answer) -> None:
        now, days = time.time(), given["value"]
        session.span = Span((session.source,), now - int(days) * DAY, now) if days in _DAYS else None

    chosen = f"{(session.span.end - session.span.start) / DAY:.0f}" if session.span else ""
    options = {"": "None"} | {days: f"The last {days} days" for days in _DAYS}
    hint = "If the server keeps history, this gives the chart and the verdict at once."
    return [Field("span", "History to read from it", [select("value", chosen, options)], answer, hint)]


def _unknown_certificate(session: Session) -> Certificate | None:
    spec = session.plant.sources[session.source]
    if spec.kind != "opcua" or spec.security == "none":
        return None
    from connectors.opcua.session import server_certificate

    try:
        certificate = asyncio.run(server_certificate(links.opcua_server(session.plant, session.source)))
    except LinkError as error:
        raise InputError(in_page_words(f"{spec.server}: {error}")) from None
    return None if links.certificate_folder(session.plant).trusts(certificate) else certificate


def _list_and_match(session: Session) -> None:
    session.nodes, session.has_more_nodes = nodes_on(session.plant, session.source, session.search)
    if session.untried_source == session.source:
        session.untried_source = ""
    match_namesakes(session)


def match_namesakes(session: Session) -> None:
    """Give each reading that has only a column the live value of the same name, if the server has one."""
    found = {
        tag: namesake(known.column, list(known.where.values()), session.nodes)
        for tag, known in _own_readings(session).items()
        if known.column and not known.source
    }
    changes: Changes = {}
    for tag, node in found.items():
        if node and sum(other is node for other in found.values()) == 1:
            changes |= _pointing(session, tag, node)
    session.draft.change(changes)


def _own_readings(session: Session) -> dict[str, Tag]:
    """Return the tags that need a live address: not constants, formulas or a network's readings."""
    tags = session.exchanger.tags
    return {name: tag for name, tag in tags.items() if tag.file_column and session.get("tags", name)}


def address_fields(session: Session) -> list[Field]:
    return [_address_field(session, name, tag) for name, tag in _own_readings(session).items()]


def _add_source(session: Session, login: Login) -> str:
    try:
        url = parse_url(login.url, OPCUA_PORTS | MQTT_PORTS)
    except BadInputError as error:
        raise InputError(f"Check the address: {error}.") from None
    kind = "opcua" if url.scheme in OPCUA_PORTS else "mqtt"
    base = "plc" if kind == "opcua" else "broker"
    names = (base, *(f"{base}-{number}" for number in range(2, 1000)))
    # One that has never answered is replaced, so that a mistyped address does not stay in the file.
    name = session.untried_source or next(name for name in names if name not in session.plant.sources)
    keys: dict[str, Any] = {"kind": kind, "url": str(url)}
    if kind == "opcua" and login.security != "none":
        keys["security"] = login.security
    if username := login.username.strip() or url.username:
        keys["username"] = username
    if password := login.password or url.password:
        keys["password"] = kept_apart(session.password_path(name), password)
    elif username and all(
        session.draft.get("sources", name, key) == keys[key] for key in ("url", "username")
    ):
        keys["password"] = session.draft.get("sources", name, "password")  # a second try needs no retyping
    session.draft.change({("sources", name): {key: value for key, value in keys.items() if value}})
    session.untried_source = name
    return name


def _pointing(session: Session, tag: str, node: Signal | None) -> Changes:
    origin = node.origin if node else {}
    if not node and not session.exchanger.tags[tag].column:
        return {session.place("tags", tag): None}
    return {session.place("tags", tag, key): origin.get(key) for key in ADDRESS_KEYS}


def _address_field(session: Session, name: str, tag: Tag) -> Field:
    node = next((one for one in session.nodes if one.feeds(session.get("tags", name))), None)
    chosen = node.key if node else f"{tag.address} {tag.field or ''}".strip() if tag.source else ""
    options = {"": "Choose…"} | {one.key: one.title for one in session.nodes}

    def answer(given: Answer) -> None:
        if given["value"] != chosen:
            picked = next((one for one in session.nodes if one.key == given["value"]), None)
            session.draft.change(_pointing(session, name, picked))

    unit = unit_title(tag.unit.text, TAG_KINDS.get(name, ""))
    usual = next((one.reading for one in session.columns if one.feeds(session.get("tags", name))), "")
    hint = f"Read in {unit}." + (f" In the file: {tag.column}, usually {usual}." if usual else "")
    doubt = (
        f"The server gives it in {node.unit}, but it is read in {unit}."
        if node and _disagree(node, tag)
        else ""
    )
    return Field(f"address.{name}", tag_title(name), [select("value", chosen, options)], answer, hint, doubt)


def _disagree(node: Signal, tag: Tag) -> bool:
    try:
        stated = parse_unit(node.unit, TAG_KINDS[tag.name])
    except (ValueError, KeyError):
        return False
    same_zero = stated.kind != "temperature" or isclose(stated.offset, tag.unit.offset, abs_tol=0.01)
    return bool(node.unit) and not (same_zero and isclose(stated.scale, tag.unit.scale, rel_tol=1e-3))
