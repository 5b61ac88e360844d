"""The simulated heater whose scale grows in winter, over a record long enough to check a forecast."""

import numpy as np

from tests.support.plants import plant_from
from tests.support.simulated.draws import Draws
from tests.support.simulated.hard import winter_scale
from twin.arrays import DAY, HOUR
from twin.monitor.engine import Engine
from twin.monitor.records import Block, join_hours
from twin.monitor.surface.hindsight import in_hindsight
from twin.planning.plan import make_plan


class Heater:
    """Its plans must be asked for in order of time, since the engine runs on from one to the next."""

    def __init__(self, seed):
        self.record = winter_scale(Draws.over(np.random.default_rng(seed), True, (800, 801), 2 * HOUR))
        self.day = (self.record.time - self.record.time[0]) / DAY
        plant = plant_from(self.record.text)
        self.engine, self.hours = Engine("X", plant.exchangers["X"], plant.site), {}

    def plan(self, days, wait, keys=""):
        """Return the plan after so many days, with a limit that it truly reaches `wait` days later."""
        record = self.record
        outcome = self.engine.process(Block(record.time, record.values)[self.day < days])
        self.hours = join_hours([self.hours, outcome.hours])
        limit = np.nanmedian(record.cleanliness[np.abs(self.day - days - wait) < 10])
        text = f"{record.text}    alarms: {{cleanliness: {100 * limit:.2f} %}}\n"
        plant = plant_from(text.replace("role: utility", keys or "role: utility"))
        hours, now = in_hindsight(self.hours, self.engine.save()), record.time[0] + days * DAY
        return make_plan("X", plant.exchangers["X"], plant.site, self.engine.unit, hours, [], now)
