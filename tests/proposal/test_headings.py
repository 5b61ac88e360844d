"""Headings of several trades and languages, over simulated readings. All of them are made up.

The cases are in `headings.txt`.
"""

from pathlib import Path

import numpy as np
import pytest

from tests.support.plants import plant_from
from twin.monitor.engine import Engine
from twin.proposal.columns import Column
from twin.proposal.plant_text import plant_text
from twin.proposal.proposing import propose

TAGS = {
    "hi": "hot.t_in", "ho": "hot.t_out", "ci": "cold.t_in", "co": "cold.t_out", "hf": "hot.flow",
    "cf": "cold.flow", "hp": "hot.pressure", "cp": "cold.pressure", "hs": "hot.t_sat", "cs": "cold.t_sat",
    "q": "duty", "wb": "cold.wet_bulb", "rh": "hot.humidity_in", "vf": "cold.vapour_flow", "dp": "cold.dp",
}  # fmt: skip


def cases():
    text = Path(__file__).with_name("headings.txt").read_text("utf-8")
    blocks = [
        [line for line in block.splitlines() if not line.startswith("#")] for block in text.split("\n\n")
    ]
    return [pytest.param(lines, id=f"{number} {lines[0]}") for number, lines in enumerate(blocks) if lines]


@pytest.mark.parametrize("order", [1, -1], ids=["as listed", "reversed"])
@pytest.mark.parametrize("lines", cases())
def test_each_heading_gets_its_tag_and_no_other_does(lines, order):
    random = np.random.default_rng(0)
    kinds = lines[0].split()
    columns, expected = [], [{} for _ in kinds]
    for cell in " | ".join(lines[1:]).split(" | "):
        tag, level, heading = cell.split(" ", 2)
        columns.append(Column(heading, float(level) * (1 + random.normal(0, 0.004, 60))))
        if tag != "-":
            expected[tag.count("'")][TAGS[tag.rstrip("'")]] = heading
    proposal = propose(columns[::order])
    found = [(one.kind, {name: tag.column for name, tag in one.tags.items()}) for one in proposal.exchangers]
    assert len(found) == len(kinds), found
    for pair in zip(kinds, expected, strict=True):
        assert pair in found, found

    plant = plant_from(plant_text(proposal, {}))
    for one in proposal.exchangers:
        if order == 1 and not one.missing:
            assert not Engine(one.name, plant.exchangers[one.name], plant.site).unit.lacks
