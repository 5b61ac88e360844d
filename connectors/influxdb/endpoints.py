"""One HTTP write to each generation of InfluxDB. What to do about the answer is the writer's business."""

import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, Protocol
from urllib.parse import urlencode

import orjson
import urllib3

from connectors.influxdb.lines import PRECISION
from connectors.tls import client_context
from connectors.urls import Url


@dataclass(frozen=True)
class InfluxSettings:
    url: Url
    api: int
    target: str  # the bucket or database
    org: str | None = None
    retention_policy: str | None = None
    token: str | None = field(default=None, repr=False)
    ca_certificate: Path | None = None
    timeout: float = 15.0


class Answer(NamedTuple):
    status: int
    message: str = ""
    retry_after: str | None = None


class Endpoint(Protocol):
    def post(self, body: bytes) -> Answer:
        """Raises urllib3's HTTPError or OSError when no answer comes."""

    def close(self) -> None: ...


def open_endpoint(settings: InfluxSettings) -> Endpoint:
    return _Version1(settings) if settings.api == 1 else _Version2(settings)


def open_pool(settings: InfluxSettings) -> urllib3.PoolManager:
    """Return connections that are logged in for /write and /query, which later versions keep from 1.x."""
    url = settings.url
    login = f"{url.username}:{url.password or ''}" if url.username else None
    # make_headers encodes as Latin-1; the server expects UTF-8.
    headers = urllib3.make_headers(basic_auth=login and login.encode().decode("latin-1"))
    return urllib3.PoolManager(
        headers={"Authorization": f"Token {settings.token}"}
        if settings.token and settings.api != 1
        else headers,
        timeout=settings.timeout,
        retries=False,
        ssl_context=_tls(settings),
    )


def _tls(settings: InfluxSettings) -> ssl.SSLContext | None:
    is_private = settings.ca_certificate and settings.url.scheme == "https"
    return client_context(settings.ca_certificate) if is_private else None


class _Version1:
    def __init__(self, settings: InfluxSettings) -> None:
        query = {"db": settings.target, "precision": PRECISION}
        if settings.retention_policy:
            query["rp"] = settings.retention_policy
        self._url = f"{settings.url}/write?{urlencode(query)}"
        self._pool = open_pool(settings)

    def post(self, body: bytes) -> Answer:
        response = self._pool.request("POST", self._url, body=body)
        return Answer(response.status, message_in(response.data), response.headers.get("Retry-After"))

    def close(self) -> None:
        self._pool.clear()


class _Version2:
    """Also serves InfluxDB 3. The client's batching mode only logs failures, so it is not used."""

    def __init__(self, settings: InfluxSettings) -> None:
        from influxdb_client import InfluxDBClient, WriteService  # slow to import, and 1.x does without

        self._settings = settings
        url = settings.url
        # InfluxDB 1.8 takes a login in place of a token on this endpoint.
        token = settings.token or (f"{url.username}:{url.password or ''}" if url.username else None)
        self._client = InfluxDBClient(
            str(url),
            token=token or "",
            timeout=round(settings.timeout * 1000),
            ssl_ca_cert=settings.ca_certificate and str(settings.ca_certificate),
            ssl_context=_tls(settings),
        )
        self._service = WriteService(self._client.api_client)

    def post(self, body: bytes) -> Answer:
        from influxdb_client.rest import ApiException

        try:
            response = self._service.post_write(
                org=self._settings.org or "-",
                bucket=self._settings.target,
                body=body,
                precision=PRECISION,
                content_type="text/plain; charset=utf-8",
                _preload_content=False,
            )
        except ApiException as error:
            if not error.status:
                raise OSError(error.reason) from None
            return Answer(error.status, message_in(error.body or b""), error.retry_after)
        return Answer(response.status, message_in(response.data))

    def close(self) -> None:
        self._client.close()


def message_in(body: bytes | str) -> str:
    """Return the server's own words from the body of an answer."""
    text = body.decode(errors="replace") if isinstance(body, bytes) else body
    try:
        document = orjson.loads(text)
    except orjson.JSONDecodeError:
        return text.strip()
    if not isinstance(document, dict):
        return text.strip()
    # 1.x says "error", 2.x "message", and 3 adds the lines at fault under "data".
    return " ".join(str(document[key]) for key in ("error", "message", "data") if document.get(key))
