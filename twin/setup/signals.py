"""What can be matched to a tag: a column of the exports, or a value on a server."""

import csv
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from connectors.errors import LinkError
from connectors.files.names import split_unit
from connectors.listing import Entry, Listing
from twin.config.plant import Plant
from twin.display import figure, pretty_unit
from twin.errors import InputError
from twin.proposal.proposed import Proposal
from twin.proposal.proposing import propose_plant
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
    unit: str  # where the file or the server states one
    value: float  # a column's usual one, or a node's present one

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
        if not isinstance(tag, dict):
            return False
        if "column" not in self.origin:
            return all(str(tag.get(key, "")) == self.origin.get(key, "") for key in ADDRESS_KEYS)
        where = {key: str(value) for key, value in (tag.get("where") or {}).items()}
        return self.is_column(str(tag.get("column", tag.get("address")))) and where == self.origin.get(
            "where", {}
        )

    def is_column(self, column: str) -> bool:
        """A plant file may leave out the unit that ends a heading."""
        heading = self.origin.get("column")
        return heading is not None and column in (heading, split_unit(heading)[0])


def proposal_for(files: list[Path], plant: Plant, kind: str | None = None) -> Proposal:
    zone = plant.history.timezone or plant.site.timezone
    return propose_plant(files, plant.history.model_copy(update={"timezone": zone}), kind)


def columns_of(proposal: Proposal) -> list[Signal]:
    return [
        Signal(
            " ".join([column.heading, *column.where.values()]),
            {"column": column.heading} | ({"where": column.where} if column.where else {}),
            column.unit,
            column.typical,
        )
        for column in proposal.columns
    ]


def proposal_for_nodes(nodes: list[Signal], kind: str, scratch: Path) -> Proposal:
    """By way of a file, so that a server's names are guessed by the very rules that an export's are."""
    headings = [f"{node.name} ({node.unit})" if node.unit else node.name for node in nodes]
    # The values move a little, since guessing passes over a column that never does.
    rows = [
        [f"2026-01-31 12:{minute:02}", *(node.value * (1 + minute / 1e6) for node in nodes)]
        for minute in range(60)
    ]
    with (path := scratch / "nodes.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([["time", *headings], *rows])
    proposal = propose_plant([path], None, kind)
    names = {heading: node.name for heading, node in zip(headings, nodes, strict=True)}
    for exchanger in proposal.exchangers:
        for tag in exchanger.tags.values():
            tag.column = names.get(tag.column, tag.column)
    return proposal


def nodes_on(plant: Plant, source: str, search: str) -> tuple[list[Signal], bool]:
    """The numbers that a source offers, and whether it has more than those."""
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
    return Signal(name, origin, entry.unit, value)
