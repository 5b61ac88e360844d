"""What one request works with: the plant as it is now, the store, the clock and the reader's units."""

import time
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

from fastapi import Depends, HTTPException, Request

from twin.assessment.present import holds_its_duty
from twin.config.base import suggest
from twin.config.plant import Exchanger, Plant
from twin.display import SYSTEM_TITLES, Display, UnitSystem
from twin.equipment.unit import Column, Unit
from twin.monitor.engine import Engine
from twin.store.alarms import Alarm
from twin.store.edits import Reach
from twin.store.status import ServiceReport
from twin.store.store import Store
from twin.web.derived import Derived
from twin.web.sessions import Visitor

# Has the service load an exchanger's edited settings. Returns whether it has, and raises if it refuses.
ApplyEdit = Callable[[Plant, str, Reach], bool]

ANYONE = Visitor("", "operator")  # where no token is asked for


@dataclass(frozen=True)
class Model:
    unit: Unit
    columns: list[Column]


class Shared:
    """What all requests share: the plant, the built units, and the count of refused requests."""

    def __init__(self, get_plant: Callable[[], Plant], apply_edit: ApplyEdit | None = None) -> None:
        self.get_plant = get_plant
        self.apply_edit: ApplyEdit = apply_edit or (lambda *_: False)
        self.refusals: Counter[str] = Counter()
        self._models: dict[str, tuple[Exchanger, int, Model]] = {}

    def model(self, plant: Plant, name: str, now: float) -> Model:
        """Return the unit as it is now. It is built again only after a reload or a change of hardware."""
        exchanger = plant.exchangers[name]
        changes_done = sum(change.at <= now for change in exchanger.changes)
        built_from, built_after, model = self._models.get(name, (None, 0, None))
        if model is None or built_from is not exchanger or built_after != changes_done:
            engine = Engine(name, exchanger.as_of(now), plant.site)
            model = Model(engine.unit, engine.columns)
            self._models[name] = exchanger, changes_done, model
        return model


@dataclass
class Visit:
    shared: Shared
    plant: Plant
    store: Store
    now: float
    chosen_units: UnitSystem | None = None  # by this browser
    visitor: Visitor = ANYONE

    @cached_property
    def display(self) -> Display:
        return Display.of(self.plant, self.chosen_units)

    def exchanger(self, name: str) -> Exchanger:
        if name not in self.plant.exchangers:
            raise HTTPException(
                404, f"There is no exchanger '{name}'. {suggest(name, self.plant.exchangers)}"
            )
        return self.plant.exchangers[name]

    def model(self, name: str) -> Model:
        self.exchanger(name)
        return self.shared.model(self.plant, name, self.now)

    def derived(self, name: str) -> Derived:
        is_held = holds_its_duty(self.store.plans.summaries(name).get(name))
        return Derived(self.exchanger(name), self.model(name).unit, self.display.about(name), is_held)

    def alarms_as_raised(self) -> list[Alarm]:
        return [alarm for alarm in self.store.alarms.as_raised() if self._is_in_plant(alarm.exchanger)]

    def waiting(self) -> list[str]:
        """The priority of each alarm that waits to be acknowledged."""
        return [priority for name, priority in self.store.alarms.waiting(self.now) if self._is_in_plant(name)]

    def _is_in_plant(self, exchanger: str) -> bool:
        """The store keeps the alarms of exchangers that have left the plant file."""
        return not exchanger or exchanger in self.plant.exchangers

    @cached_property
    def service(self) -> ServiceReport | None:
        return self.store.progress.service()


def _open_visit(request: Request) -> Iterator[Visit]:
    shared: Shared = request.app.state.shared
    plant = shared.get_plant()
    chosen = next((each for each in SYSTEM_TITLES if each == request.cookies.get("hxtwin_units")), None)
    with Store.open(plant) as store:
        yield Visit(
            shared, plant, store, time.time(), chosen, getattr(request.state, "visitor", None) or ANYONE
        )


ThisVisit = Annotated[Visit, Depends(_open_visit)]
