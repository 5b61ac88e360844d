"""Short ways to run the engine over simulated or hand-made samples."""

from dataclasses import dataclass

import numpy as np

from tests.support.plants import plant_from
from twin.monitor.engine import Engine
from twin.monitor.records import Block, Outcome

START = 1767571200.0  # Monday 2026-01-05, UTC

HEATER = """
    version: 1
    exchangers:
      HX:
        model: PP2-6-2-2
        tags:
          hot.pressure: {column: p, unit: bar}
          cold.t_in: {column: a, unit: degC}
          cold.t_out: {column: b, unit: degC}
          cold.flow: {column: f, unit: kg/s}
"""
WATER_WATER = """
    version: 1
    exchangers:
      HX:
        area: 20 m2
        tags:
          hot.t_in: {column: a, unit: degC}
          hot.t_out: {column: b, unit: degC}
          hot.flow: {column: c, unit: kg/s}
          cold.t_in: {column: d, unit: degC}
          cold.t_out: {column: e, unit: degC}
          cold.flow: {column: f, unit: kg/s}
"""
CLEAN_HEATER = {"hot.pressure": 2.0, "cold.t_in": 40.0, "cold.t_out": 91.5, "cold.flow": 4.28}
BALANCED = {
    "hot.t_in": 90,
    "hot.t_out": 60,
    "hot.flow": 5,
    "cold.t_in": 20,
    "cold.t_out": 50.1,
    "cold.flow": 5,
}


def engine_for(text, saved=None):
    plant = plant_from(text)
    return Engine("HX", plant.exchangers["HX"], plant.site, saved)


def with_keys(text, *lines):
    """The plant with more keys under its exchanger."""
    return text.replace("        tags:\n", "".join(f"        {line}\n" for line in lines) + "        tags:\n")


def with_tags(text, *lines):
    return text + "".join(f"          {line}\n" for line in lines)


def constant(values, rows, step=60.0, start=START, noise=0.0):
    random = np.random.default_rng(5)
    scatter = {tag: 0.1 if "pressure" in tag or "flow" in tag else 1.0 for tag in values}
    columns = {tag: value + noise * scatter[tag] * random.normal(size=rows) for tag, value in values.items()}
    return Block(start + step * np.arange(rows), columns)


@dataclass
class Seen:
    engine: Engine
    outcome: Outcome

    def __getitem__(self, column):
        results = self.outcome.results
        return (
            np.array(results.labels[column].strings()) if column in results.labels else results.values[column]
        )

    def raised(self, *events):
        return [e for e in self.outcome.events if e.change == "raised" and (not events or e.event in events)]

    def changes(self):
        return [(event.event, event.change) for event in self.outcome.events]


def watch(text, block):
    engine = engine_for(text)
    return Seen(engine, engine.process(block))
