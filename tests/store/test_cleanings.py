"""When two reports are of one cleaning."""

import numpy as np
import pytest

from tests.support.live import MONDAY
from twin.arrays import DAY, HOUR
from twin.monitor.records import Event

NOW = MONDAY + 20 * DAY


def put_hours(store, stopped=(0, 0)):
    """Twenty days of running, but for a stop between those two days."""
    day = np.arange(20 * 24) / 24
    is_running = (day < stopped[0]) | (day >= stopped[1])
    store.hours.put("A", {"time": MONDAY + np.round(day * DAY), "running_s": HOUR * is_running})


def days(store):
    return [(time - MONDAY) / DAY for time in store.cleanings.times("A")]


@pytest.mark.parametrize("has_history", [True, False])
def test_ten_daily_cleanings_stay_ten_and_an_undo_takes_back_one(store, has_history):
    if has_history:
        put_hours(store)
    for day in range(1, 11):
        store.record_cleaning("A", MONDAY + day * DAY, NOW)
    assert days(store) == list(range(1, 11))
    store.undo_cleaning("A", MONDAY + 5.1 * DAY, NOW)
    assert days(store) == [1, 2, 3, 4, 6, 7, 8, 9, 10]


def test_two_cleanings_in_one_shutdown_are_one(store):
    put_hours(store, stopped=(4, 9))
    store.record_cleaning("A", MONDAY + 4.5 * DAY, NOW, "day shift")
    store.record_cleaning("A", MONDAY + 8 * DAY, NOW)
    store.record_cleaning("A", MONDAY + 9.5 * DAY, NOW)
    assert days(store) == [8, 9.5]
    assert store.cleanings.read("A")[0].person == "day shift"


def test_a_detection_goes_with_the_nearest_record(store):
    put_hours(store)
    for day in (3, 4, 5):
        store.record_cleaning("A", MONDAY + day * DAY, NOW)
    details = {"cleaned_at": MONDAY + 4.2 * DAY, "cleanliness_before": 0.7, "cleanliness_after": 0.95}
    store.add_events([Event(NOW, "A", "cleaning", "noted", "advisory", "detected", details=details)])
    store.cleanings.list_again("A")
    assert [cleaning.cleanliness_after for cleaning in store.cleanings.read("A")] == [None, 0.95, None]
