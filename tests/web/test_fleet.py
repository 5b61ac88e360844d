"""The fleet is sorted and counted from a brief reading of the store. That must agree with the whole."""

import random
import re

import numpy as np
import pytest

from tests.support.plants import plant_from
from twin.arrays import DAY
from twin.assessment.grade import ASIDES, PRIORITIES
from twin.monitor.records import STATES, Event, Labels, Results
from twin.store.store import Store
from twin.web import pages
from twin.web.fleet import ranking, standings
from twin.web.visit import Shared, Visit

NOW = 1_800_000_000.1234567  # with more digits than SQLite prints
UNITS = 600
EVENTS = ("fouling", "capacity_loss", "efficiency_falling", "cleaning_due", *ASIDES)
PLANS = (
    {"verdict": "planned", "clean_on": "2027-03-05"},
    {"verdict": "due_now", "clean_on": "2027-01-15"},
    {"verdict": "falling", "clean_on": None},
    {"verdict": "no_law", "clean_on": None, "runs": {"loss": 0.1, "restored_to": 0.99}},
)


def any_row(chance, time):
    values = {"duty_w": 5e5}
    for column in ("cleanliness_trend", "cleanliness"):
        values[column] = chance.choice([np.nan, 0.6, 0.8, 0.9, 1.0, 1.2, chance.uniform(0.5, 1.1)])
        values[f"{column}_u95"] = chance.choice([np.nan, 0.02, 0.05, 0.3])
    texts = {
        "state": chance.choice(["steady"] * 3 + [*STATES]),
        "reason": "",
        "note": chance.choice([""] * 7 + ["learning the clean reference"]),
    }
    return Results(
        np.array([time]),
        {name: Labels(np.zeros(1, int), [text]) for name, text in texts.items()},
        {name: np.array([values[name]]) for name in chance.sample(list(values), chance.randint(3, 5))},
    )


def fill_at_random(store, names):
    chance = random.Random(1)
    for name in names:
        last = NOW - chance.choice([0, 10, 30, 3 * DAY])
        for time in [last - chance.choice([5, DAY]), last][chance.choice([0] * 8 + [1, 2]) :]:
            store.units.put_latest(name, any_row(chance, time))
        if chance.random() < 0.6:
            store.plans.put(name, NOW, chance.choice(PLANS) | {"reason": "It pays."})
        for key in "abc"[: chance.choice([0, 0, 1, 2, 3])]:
            priority = chance.choice(PRIORITIES)
            store.alarms.apply(Event(NOW, name, chance.choice(EVENTS), "raised", priority, key=key))
    for alarm in store.alarms.as_raised():
        if chance.random() < 0.3:
            store.alarms.shelve(alarm.id, NOW - DAY, chance.choice([DAY, 2 * DAY]))
        if chance.random() < 0.3:
            store.alarms.acknowledge(alarm.id, NOW)
        if chance.random() < 0.2:
            store.alarms.apply(alarm.clearing(NOW, ""))


@pytest.fixture
def visit(tmp_path):
    kinds = ["{area: 5 m2, description: Котёл}", "{alarms: {cleanliness: 0.7}}"] * 5 + [
        "{arrangement: mixing}"
    ]
    units = "".join(f"  U-{number * 7 % UNITS}: {kinds[number % 11]}\n" for number in range(UNITS))
    plant = plant_from(f"version: 1\nperiod: 5 s\nexchangers:\n{units}", tmp_path / "plant.yaml")
    with Store.open(plant) as store:
        with store.transaction():
            fill_at_random(store, [*plant.exchangers, *(f"Removed {number}" for number in range(9))])
        yield Visit(Shared(lambda: plant), plant, store, NOW)


def test_the_ranking_and_the_count_of_alarms_agree_with_the_whole(visit):
    whole = [(one.name, one.verdict.level, one.verdict.label) for one in standings(visit)]
    assert [(one.name, one.level, one.label) for one in ranking(visit)] == whole
    assert len({label for _, _, label in whole}) == 19  # every one that there is
    waiting = [a.priority for a in visit.alarms_as_raised() if a.state(NOW) in ("unacknowledged", "returned")]
    assert sorted(visit.waiting()) == sorted(waiting)


def test_a_search_finds_descriptions_and_labels_worst_first(visit):
    wanted = [one.name for one in standings(visit) if one.description and one.verdict.label == "Cannot tell"]
    page = pages.fleet_page(visit, q="TELL котёл", level="unknown").body.decode()
    assert re.findall(r">(U-\d+)<", page) == wanted != []


def test_the_page_is_of_one_moment_while_the_service_writes(visit, monkeypatch):
    before = pages.fleet_page(visit).body.partition(b"<main>")[2]

    def rank_then_write(visit):
        ranks = ranking(visit)
        with Store.open(visit.plant) as service:
            service.database.run("DELETE FROM latest")
        return ranks

    monkeypatch.setattr(pages, "ranking", rank_then_write)
    assert pages.fleet_page(visit).body.partition(b"<main>")[2] == before
    assert visit.store.units.latest() == {}
