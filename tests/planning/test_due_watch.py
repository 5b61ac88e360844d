"""A replay's shortcuts must not change what a whole plan would say."""

import numpy as np
import pytest

from tests.support import fouling_histories as planted
from tests.support.fouling_histories import Case, linear, plan_of, recovery
from twin.planning.due import NOTICE, due_events
from twin.planning.due_watch import DueWatch

CASE = Case(linear(0.8, 100), cleaned_on=(70, 140))


@pytest.mark.parametrize("block", [50, 2000])
def test_each_event_is_that_of_a_plan_made_afresh(block):
    plant = planted.plant_with(recovery())
    exchanger, (hours, _, of_the_engine) = plant.exchangers["E-1"], CASE.replayed(200)
    watch = DueWatch("E-1", exchanger, plant.site, planted.build_unit(exchanger, plant.site), NOTICE)
    events = watch.add({}, of_the_engine)
    for first in range(0, len(hours["time"]), block):
        events += watch.add({name: column[first : first + block] for name, column in hours.items()}, [])

    assert [event.change for event in events] == ["raised", "cleared", "raised", "cleared", "raised"]
    assert np.array_equal(watch.hours["fouling_k_w"], hours["fouling_k_w"], equal_nan=True)
    for event in events:
        before = {name: column[hours["time"] < event.time] for name, column in hours.items()}
        plan = plan_of(before, recovery(), CASE.cleanings, event.time)
        assert due_events(plan, event.change == "cleared", event.time) == [event]
