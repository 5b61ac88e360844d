"""History from InfluxDB 1, 2 and 3, through InfluxQL at /query, which all three answer."""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import orjson
from urllib3.exceptions import HTTPError

from connectors.errors import LinkError, explain_network_error
from connectors.historian.pages import MOST_ROWS, Page, TooMuchError
from connectors.historian.sifting import Cells, Device, Sifter
from connectors.influxdb.endpoints import InfluxSettings, message_in, open_pool
from connectors.listing import Entry, Listing, show
from connectors.quality import QUALITY_KEYS
from connectors.readings import Address
from connectors.urls import scrub

Series = dict[str, Any]  # name, tags, columns and values, as the server sends them

_USUAL_FIELD = "value"
_OWN_QUALITY = "_quality"  # after a field's name, the field of its flags
_CHOICES_A_QUERY = 25  # the query travels in the URL
# max-select-point and its like in 1.x, and the limit on files in 3 Core
_OVER_A_LIMIT = re.compile(r"limit exceed|exceed.* limit", re.IGNORECASE)
_BROWSED = ("1h", "3d", "400d", "15000d")


class InfluxReader:
    """A `Historian`: an address is a measurement, its field a field, and its `where` the series' tags."""

    kind = "InfluxDB"
    advice = "Check the measurement, the field and where with hxtwin browse"

    def __init__(
        self, settings: InfluxSettings, quality_field: str | None = None, good_quality: Sequence[str] = ()
    ) -> None:
        self.place = str(settings.url)
        self._settings = settings
        self._pool = open_pool(settings)
        self._quality_keys = [quality_field] if quality_field else list(QUALITY_KEYS)
        self._sifter = Sifter(good_quality)

    def read(self, addresses: Collection[Address], start: float, end: float) -> Page:
        page = Page(start, end)
        wanted: dict[str, dict[Device, list[Address]]] = defaultdict(lambda: defaultdict(list))
        for address in addresses:
            wanted[address.address][address.where].append(address)
        for measurement, choices in wanted.items():
            listed = list(choices.items())
            for first in range(0, len(listed), _CHOICES_A_QUERY):
                self._read_measurement(page, measurement, dict(listed[first : first + _CHOICES_A_QUERY]))
        if not addresses:
            self._ask("SHOW MEASUREMENTS LIMIT 1")  # which proves the login
        return page

    def browse(self, listing: Listing, under: str | None) -> None:
        """List the latest value of each field in each series."""
        found = self._ask("SHOW MEASUREMENTS") if under is None else [{"values": [[under]]}]
        for (measurement,) in (row for series in found for row in series.get("values", ())):
            ask = f"SELECT * FROM {_name(measurement)} WHERE time > now() - "
            answers = (self._ask(f"{ask}{reach} GROUP BY * ORDER BY time DESC LIMIT 1") for reach in _BROWSED)
            for series in next(filter(None, answers), ()):
                where = ", ".join(f'{key}: "{value}"' for key, value in self._device(series))
                for field, value in zip(series["columns"][1:], series["values"][0][1:], strict=True):
                    if value is not None and listing.matches(measurement, field, where):
                        if len(listing.entries) >= listing.limit:
                            listing.cut_short = True
                            return
                        note = f"where: {{{where}}}" if where else ""
                        listing.entries.append(Entry(measurement, field, value=show(value), note=note))

    def close(self) -> None:
        self._pool.clear()

    def _read_measurement(self, page: Page, measurement: str, choices: dict[Device, list[Address]]) -> None:
        fields = {address.field or _USUAL_FIELD for addresses in choices.values() for address in addresses}
        selected = ", ".join(map(_name, dict.fromkeys([*sorted(fields), *self._quality_keys])))
        selected += f", /{_OWN_QUALITY}$/"
        conditions = f"time >= {math.floor(page.start * 1e3)}ms AND time <= {math.ceil(page.end * 1e3)}ms"
        if () not in choices:
            each = (" AND ".join(f"{_name(key)} = {_text(value)}" for key, value in one) for one in choices)
            conditions += f" AND (({') OR ('.join(each)}))"
        limit = max(MOST_ROWS // (len(choices) * len(fields)), 100)  # of each series
        found = self._ask(
            f"SELECT {selected} FROM {_name(measurement)} WHERE {conditions} GROUP BY * LIMIT {limit}"
        )
        if any(series.get("partial") or len(series.get("values", ())) >= limit for series in found):
            raise TooMuchError("it cuts even the shortest answer short. Raise its max-row-limit.")
        for where, addresses in choices.items():
            chosen = [one for one in found if dict(where).items() <= (one.get("tags") or {}).items()]
            for address in addresses:
                self._sifter.add(page, address, self._cells(chosen, address.field or _USUAL_FIELD))

    def _cells(self, found: list[Series], field: str) -> Cells:
        times: list[int] = []
        values: list[object] = []
        devices: list[Device] = []
        keys = [*self._quality_keys, field + _OWN_QUALITY]
        qualities: dict[str, list[object]] = {key: [] for key in keys if key != field}
        for series in found:
            places = {name: place for place, name in enumerate(series["columns"])}
            rows = [row for row in series.get("values", ()) if row[places[field]] is not None]
            times += [row[0] for row in rows]
            values += [row[places[field]] for row in rows]
            devices += [self._device(series)] * len(rows)
            for key, flags in qualities.items():
                as_tag = (series.get("tags") or {}).get(key)
                flags += (
                    [as_tag] * len(rows) if as_tag or key not in places else [r[places[key]] for r in rows]
                )
        flagged = {key: flags for key, flags in qualities.items() if flags.count(None) < len(flags)}
        return Cells(np.array(times, dtype=np.int64) // 1000 / 1e6, values, dict(flagged), devices)

    def _device(self, series: Series) -> Device:
        tags = (series.get("tags") or {}).items()
        return tuple((key, value) for key, value in tags if value and key not in self._quality_keys)

    def _ask(self, query: str) -> list[Series]:
        settings = self._settings
        form = {"db": settings.target, "q": query, "epoch": "ns"}
        if settings.retention_policy:
            form["rp"] = settings.retention_policy
        try:
            response = self._pool.request("GET", f"{settings.url}/query", fields=form)
        except (HTTPError, OSError) as error:
            raise LinkError(self._scrub(explain_network_error(error))) from None
        try:
            (result,) = orjson.loads(response.data)["results"] or [{}]
            refusal = result.get("error")
        except (ValueError, LookupError, TypeError, AttributeError):
            result, refusal = {}, message_in(response.data) or "no reason given"
        if refusal:
            raise self._refusal(response.status, "a web page" if refusal.startswith("<") else refusal)
        if result.get("partial"):
            raise TooMuchError("it cuts even the shortest answer short. Raise its max-row-limit.")
        return result.get("series") or []

    def _refusal(self, status: int, words: str) -> LinkError:
        settings, said = self._settings, f"(HTTP {status}: {self._scrub(words)[:200]})"
        place = f"{'bucket' if settings.api == 2 else 'database'} '{settings.target}'"
        if status in (401, 403):
            login = "username and password" if settings.api == 1 else "token"
            return LinkError(f"it refuses us {said}. Check the {login}, and the right to read {place}.")
        if _OVER_A_LIMIT.search(words):
            return TooMuchError(f"it refuses even the shortest query {said}. Raise that limit.")
        if "database not found" in words.lower():
            mapping = " Before 2.4, a bucket also needs a DBRP mapping of that name." * (settings.api == 2)
            return LinkError(f"it has no {place}. Check the name.{mapping}")
        if status >= 500 or status in (408, 429):
            return LinkError(f"it is busy or failing {said}. If this lasts, look at its log.")
        return LinkError(f"it answers no query {said}. Check url and api, and any proxy in between.")

    def _scrub(self, text: str) -> str:
        return scrub(text, self._settings.token, self._settings.url.password)


def _name(text: str) -> str:
    return '"' + _escaped(text, '"') + '"'


def _text(text: str) -> str:
    return "'" + _escaped(text, "'") + "'"


def _escaped(text: str, quote: str) -> str:
    return text.replace("\\", "\\\\").replace(quote, f"\\{quote}").replace("\n", "\\n")
