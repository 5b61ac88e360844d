"""Shows simulated plants to the engine and keeps what it said, for the accuracy and diagnosis trials."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from twin.arrays import Array, Mask
from twin.config.loader import parse_plant
from twin.monitor.engine import Engine
from twin.monitor.records import Block, Event, Results
from twin.simulator.plant_file import Knowledge, plant_text
from twin.simulator.scenario import Run, Scenario
from twin.simulator.units import Exchanger, SteamHeater, WaterWater

UNITS: dict[str, Exchanger] = {
    "steam": SteamHeater(),
    "steam-open": SteamHeater(controlled=False),
    "water": WaterWater(),
    "water-controlled": WaterWater(controlled=True),
}


@dataclass(frozen=True)
class Setup:
    """What the monitor is given: which unit, what its plant file knows, which tags, how often."""

    unit: str
    knowledge: Knowledge
    tags: Any = "few"
    period: float = 600.0

    def __str__(self) -> str:
        return f"{self.unit} {self.knowledge} {self.tags} {self.period:g}s"

    @property
    def cells(self) -> list[str]:
        period = f"{self.period:g} s" if self.period < 60 else f"{self.period / 60:g} min"
        return [self.unit, self.knowledge, self.tags, period]

    def scenario(self, seed: int, **parts: Any) -> Scenario:
        return Scenario(UNITS[self.unit], tags=self.tags, seed=seed, **parts)


SETUP_HEADINGS = ["Unit", "Reference", "Tags", "Rows"]


@dataclass
class Watched:
    run: Run
    elapsed: Array  # seconds into the scenario
    results: Results
    events: list[Event]
    start: float

    def state(self, name: str) -> Mask:
        states = self.results.labels["state"]
        return states.codes == (states.names.index(name) if name in states.names else -1)

    def raised(self, *kinds: str) -> list[Event]:
        return [
            each for each in self.events if each.change == "raised" and (not kinds or each.event in kinds)
        ]

    def when(self, event: Event) -> float:
        return event.time - self.start

    def journal(self) -> str:
        return "\n".join(
            f"  day {self.when(each) / 86400:8.3f} {each.change} {each.event} {each.cause} {each.tag}: "
            f"{each.message}"
            for each in self.events
        )


def watch(scenario: Scenario, run: Run, knowledge: Knowledge, **keys: Any) -> Watched:
    plant = parse_plant(plant_text(scenario, knowledge, **keys), Path("plant.yaml"))
    outcome = Engine("HX", plant.exchangers["HX"], plant.site).process(Block(run.time, run.values))
    return Watched(run, run.time - scenario.start, outcome.results, outcome.events, scenario.start)
