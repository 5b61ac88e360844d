"""Settings changed through the API: checked, written with the comments kept, journalled, and undone."""

from datetime import UTC, datetime

import pytest
from fastapi.testclient import TestClient

from tests.support.story import just_after
from twin.config.loader import load_plant
from twin.store.store import Store
from twin.web.app import create_app

PLANT = """\
# Our plant
version: 1
site: {currency: EUR}
sources:
  broker: {kind: mqtt, url: "mqtt://127.0.0.1:1", username: reader, password: hunter2}
templates:
  cooler:
    area: 20 m2
    economics: {cleaning_time: 8 h}
    tags:
      hot.t_in: {column: A, unit: degC}
      hot.t_out: {column: B, unit: degC}
      cold.t_in: {column: C, unit: degC}
      cold.t_out: {column: D, unit: degC}
      cold.flow: {column: E, unit: kg/s}
exchangers:
  E-1:
    template: cooler  # as its twin
    clean: history
    economics:
      heat_price: 35 EUR/MWh  # the gas contract

  # The spare
  E-2:
    template: cooler
"""
ADDRESS = "/api/v1/exchangers/E-1/settings"


@pytest.fixture
def path(tmp_path):
    (tmp_path / "plant.yaml").write_text(PLANT, "utf-8")
    return tmp_path / "plant.yaml"


@pytest.fixture
def client(path):
    plant = load_plant(path)
    return TestClient(create_app(lambda: plant), "http://127.0.0.1:8470")


def journal(path):
    with Store.open(load_plant(path)) as store:
        return [(entry.change, entry.person, entry.message) for entry in store.journal.read("E-1")]


def test_an_edit_is_written_with_the_comments_kept_and_is_journalled(path, client):
    answer = client.post(ADDRESS, json={"set": {"economics.heat_price": "50 EUR/MWh"}, "person": "day shift"})
    assert path.read_text("utf-8") == PLANT.replace("35 EUR/MWh", "50 EUR/MWh")
    assert journal(path) == [("changed", "day shift", "Heat price: 35 EUR/MWh → 50 EUR/MWh.")]
    assert not answer.json()["applied"]  # no service is running here
    assert "not loaded it yet" in answer.json()["notice"]


@pytest.mark.parametrize(
    ("typed", "read", "wanted"),
    [
        ({"economics.cleaning_cost": "3000 EUR"}, lambda unit: unit.economics.cleaning_cost, 3000),
        ({"economics.cleaning_time": ""}, lambda unit: unit.economics.cleaning_time, 0),  # was inherited
        ({"alarms.cleanliness": "70 %"}, lambda unit: unit.alarms.cleanliness, pytest.approx(0.7)),
        ({"alarms.priorities.fouling": "high"}, lambda unit: unit.alarms.priorities, {"fouling": "high"}),
        (
            {"clean.start": "2026-01-01", "clean.end": "2026-01-08"},
            lambda u: u.clean.end - u.clean.start,
            604800,
        ),
    ],
)
def test_each_kind_of_setting_reaches_its_own_unit_and_undo_gives_the_file_back(
    path, client, typed, read, wanted
):
    other = load_plant(path).exchangers["E-2"]
    assert client.post(ADDRESS, json={"set": typed}).status_code == 200
    assert read(load_plant(path).exchangers["E-1"]) == wanted
    assert load_plant(path).exchangers["E-2"] == other
    assert typed.items() <= client.get(ADDRESS).json()["settings"].items()
    assert client.post(f"{ADDRESS}/undo").status_code == 200
    assert path.read_text("utf-8") == PLANT
    assert [change for change, _, _ in journal(path)] == ["undone", "changed"]


@pytest.mark.parametrize(
    ("typed", "field", "words"),
    [
        ({"economics.heat_price": "cheap", "alarms.cleanliness": "70 %"}, "economics.heat_price", "cheap"),
        ({"economics.cleaning_cost": "3000 USD"}, "economics.cleaning_cost", "EUR"),
        ({"alarms.cleanliness": "140 %"}, "alarms.cleanliness", "less than 100 %"),
        ({"alarms.priorities.fouling": "dire"}, "alarms.priorities.fouling", "high"),
        ({"clean.start": "2026-02-01", "clean.end": "2026-01-01"}, "clean.end", "before it starts"),
        ({"changes.area": "30 m2"}, "changes.at", "day"),
        ({"economics.heat_price": "1 EUR/MWh\nweb: {listen: x}"}, "economics.heat_price", ""),
    ],
)
def test_a_wrong_value_gets_its_message_by_field_and_changes_nothing(path, client, typed, field, words):
    answer = client.post(ADDRESS, json={"set": typed})
    assert (answer.status_code, list(answer.json()["fields"])) == (400, [field])
    assert words in answer.json()["fields"][field]
    assert (path.read_text("utf-8"), journal(path)) == (PLANT, [])


def test_changes_of_hardware_are_added_in_any_order_and_undone_one_by_one(path, client):
    for day, area in (("2026-06-07", "29.7 m2"), ("2026-02-01", "18 m2")):
        typed = {"changes.at": day, "changes.area": area, "changes.note": "Plates: #2"}
        assert client.post(ADDRESS, json={"set": typed}).status_code == 200
    assert sorted(change.area for change in load_plant(path).exchangers["E-1"].changes) == [18, 29.7]
    assert "Since 2026-06-07: 29.7 m2, Plates: #2" in client.get("/parts/settings/E-1").text
    reloaded = TestClient(create_app(lambda: load_plant(path)), "http://127.0.0.1:8470")
    with just_after(datetime(2026, 3, 1, tzinfo=UTC).timestamp()):
        assert reloaded.get("/api/v1/exchangers/E-1").json()["area_m2"] == 18
    wrong = client.post(ADDRESS, json={"set": typed | {"changes.at": "2026-08-01", "changes.area": "3 kg"}})
    assert list(wrong.json()["fields"]) == ["changes.area"]
    for _ in range(2):
        client.post(f"{ADDRESS}/undo")
    assert path.read_text("utf-8") == PLANT


def test_addresses_and_secrets_can_be_neither_seen_nor_set(path, client):
    assert "hunter2" not in client.get(ADDRESS).text + client.get("/parts/settings/E-1").text
    answer = client.post(ADDRESS, json={"set": {"tags.hot.t_in.column": "Z"}})
    assert "is not a setting that can be changed here" in answer.json()["error"]
    assert path.read_text("utf-8") == PLANT


def test_a_read_only_file_is_said_to_be_so_and_stays_as_it_is(path, client):
    path.chmod(0o444)
    assert "read-only" in client.get("/parts/settings/E-1").text
    answer = client.post(ADDRESS, json={"set": {"economics.heat_price": "50 EUR/MWh"}})
    assert (answer.status_code, path.read_text("utf-8"), journal(path)) == (400, PLANT, [])
    assert "read-only" in answer.json()["error"]


def test_undo_keeps_what_somebody_has_written_since_and_never_overwrites_it(path, client):
    client.post(ADDRESS, json={"set": {"economics.heat_price": "50 EUR/MWh"}})
    client.post(ADDRESS, json={"set": {"alarms.cleanliness": "70 %"}})
    by_hand = path.read_text("utf-8").replace("50 EUR", "55 EUR").replace("# Our plant", "# Theirs")
    path.write_text(by_hand, "utf-8")
    assert client.post(f"{ADDRESS}/undo").status_code == 200
    assert "has been changed in the plant file since" in client.post(f"{ADDRESS}/undo").json()["error"]
    assert path.read_text("utf-8") == PLANT.replace("35 EUR", "55 EUR").replace("# Our plant", "# Theirs")


def test_a_file_that_somebody_has_left_with_a_fault_is_not_written(path, client):
    for broken in (PLANT.replace("20 m2", "20 metres"), PLANT + "  E-3: {unclosed\n"):
        path.write_text(broken, "utf-8")
        answer = client.post(ADDRESS, json={"set": {"economics.heat_price": "50 EUR/MWh"}})
        assert (answer.status_code, path.read_text("utf-8")) == (400, broken)
        assert "fault" in answer.json()["error"]
