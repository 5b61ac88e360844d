"""What can be matched to a tag: a column of the exports, or a value on a server."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from connectors.errors import LinkError
from connectors.files.names import split_unit
from connectors.listing import Entry, Listing
from twin.config.plant import Plant
from twin.display import figure, pretty_unit
from twin.errors import InputError
from twin.proposal.columns import Column
from twin.proposal.surveying import survey
from twin.service import links
from twin.setup.wording import in_page_words

LISTEN_S = 10.0  # to a broker, which has no list of its topics
BROWSABLE = ("opcua", "mqtt")
ADDRESS_KEYS = ("source", "address", "field")
_MOST_NODES = 500


@dataclass(frozen=True)
class Signal:
    name: str
    origin: dict[str, Any]  # the keys of a tag that lead to it
    column: Column  # its readings, for guessing. A server's node has only its present one

    @property
    def unit(self) -> str:
        """Return the unit that the file or the server states, or "" if there is none."""
        return self.column.stated_unit

    @property
    def value(self) -> float:
        """Return a column's usual reading, or a node's present one."""
        return self.column.typical

    @property
    def key(self) -> str:
        return "|".join(map(str, self.origin.values()))

    @property
    def title(self) -> str:
        return f"{self.name}  ·  {self.reading}"

    @property
    def reading(self) -> str:
        return f"{figure(self.value)} {pretty_unit(self.unit)}".strip()

    def feeds(self, tag: Any) -> bool:
        """Tell whether a tag, as the plant file has it written, reads this signal."""
        if not isinstance(tag, dict):
            return False
        if "column" not in self.origin:
            return all(str(tag.get(key, "")) == self.origin.get(key, "") for key in ADDRESS_KEYS)
        where = {key: str(value) for key, value in (tag.get("where") or {}).items()}
        return self.is_column(str(tag.get("column", tag.get("address")))) and where == self.origin.get(
            "where", {}
        )

    def is_column(self, column: str) -> bool:
        """Tell whether a tag's `column` means this signal. It may leave out the heading's unit."""
        heading = self.origin.get("column")
        return heading is not None and column in (heading, split_unit(heading)[0])


def columns_in(files: list[Path], plant: Plant) -> tuple[list[Signal], list[str]]:
    """Return the exports' columns of numbers, and the notes on reading them."""
    zone = plant.history.timezone or plant.site.timezone
    columns, notes = survey(files, plant.history.model_copy(update={"timezone": zone}))
    signals = [
        Signal(
            " ".join(filter(None, [one.heading, one.description, *one.where.values()])),
            {"column": one.heading} | ({"where": one.where} if one.where else {}),
            one,
        )
        for one in columns
    ]
    return signals, notes


def nodes_on(plant: Plant, source: str, search: str) -> tuple[list[Signal], bool]:
    """Return the numbers that a source offers, and whether it has more than those."""
    spec, listing = plant.sources[source], Listing(search, _MOST_NODES)
    try:
        if spec.kind == "mqtt":
            from connectors.mqtt.browse import browse as browse_topics

            browse_topics(links.mqtt_broker(plant, spec), listing, LISTEN_S)
        else:
            from connectors.opcua.browse import browse as browse_nodes

            browse_nodes(links.opcua_server(plant, source), listing)
    except LinkError as error:
        raise InputError(in_page_words(f"{spec.server}: {error}")) from None
    nodes = [node for entry in listing.entries if (node := _node(source, entry))]
    if not nodes:
        raise InputError(
            f"{spec.server} answers, but offers no numbers"
            + (". Search for fewer words." if search else ". Check the rights of the account.")
        )
    return nodes, listing.cut_short


def _node(source: str, entry: Entry) -> Signal | None:
    try:
        value = float({"True": 1, "False": 0, "": math.nan}.get(entry.value, entry.value))
    except ValueError:
        return None
    name = entry.name or f"{entry.address} {entry.field}".strip()
    origin = {"source": source, "address": entry.address} | ({"field": entry.field} if entry.field else {})
    return Signal(name, origin, Column(name, np.array([value]), entry.unit))
