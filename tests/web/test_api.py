import re
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path
from urllib.parse import quote

import pytest

API = "/api/v1"


def test_the_fleet_comes_worst_first_and_leaves_out_what_is_unknown(site, client):
    units = {unit["name"]: unit for unit in client.get(f"{API}/exchangers").json()["exchangers"]}
    assert list(units) == [site.FOULED, site.ODD, site.SILENT, site.HEALTHY]
    assert [unit["verdict"]["label"] for unit in units.values()] == [
        "Fouled",
        "Learning",
        "Cannot tell",
        "No loss",
    ]
    assert units[site.FOULED]["trend"]["rf_trend_m2k_w"] == pytest.approx(2e-4, rel=0.15)  # as planted
    assert "ua_w_k" in units[site.ODD]["values"]
    assert "k_w_m2k" not in units[site.ODD]["values"]
    assert (units[site.SILENT]["time"], units[site.SILENT]["values"]) == (None, {})


def test_any_name_can_be_asked_for(site, client):
    address = f"{API}/exchangers/{quote(site.ODD, safe='')}"
    assert client.get(address).json()["name"] == site.ODD
    assert client.get(f"{address}/history").json()["source"] == "rows"


def test_history_is_hourly_when_long_and_row_by_row_when_short(client):
    address = f"{API}/exchangers/E-204/history"
    long = client.get(address, params={"columns": "rf_m2k_w", "points": 100}).json()
    assert (long["source"], list(long["values"])) == ("hours", ["rf_m2k_w"])
    assert 50 < len(long["time"]) == len(long["values"]["rf_m2k_w"]) <= 101
    short = client.get(address, params={"start": (datetime.now(UTC) - timedelta(hours=6)).isoformat()}).json()
    assert short["source"] == "rows"
    assert 20 <= len(short["time"]) <= 24
    assert client.get(f"{API}/exchangers/E-900/history").json()["time"] == []


def test_acknowledging_and_shelving_reach_the_journal(client, alarm_id):
    address = f"{API}/alarms/{alarm_id}"
    assert client.post(f"{address}/acknowledge", json={"person": "Shift B"}).json()["state"] == "acknowledged"
    before = int(time.time())
    shelved = client.post(f"{address}/shelve", json={"duration": "8 h", "note": "Cleaning is booked"}).json()
    until = datetime.fromisoformat(shelved["shelved_until"]).timestamp()
    assert before <= until - 8 * 3600 <= time.time() + 1
    assert client.get(f"{API}/exchangers/E-204").json()["verdict"]["label"] == "Fouled"
    assert client.post(f"{address}/unshelve").json()["state"] == "unacknowledged"
    events = client.get(f"{API}/events", params={"exchanger": "E-204", "limit": 3}).json()["events"]
    assert [(event["change"], event["person"]) for event in events] == [
        ("unshelved", ""),
        ("shelved", ""),
        ("acknowledged", "Shift B"),
    ]


def test_a_cleaning_without_an_offset_is_in_the_sites_time(site, client):
    recorded = client.post(f"{API}/exchangers/E-204/cleanings", json={"time": "2025-06-01 14:30"})
    assert recorded.json()["time"] == "2025-06-01T09:30:00Z"
    with site.store() as store:
        assert [request.kind for request in store.requests.waiting()] == ["correct"]


def test_what_if_starts_from_the_unit_as_it_is(client):
    def ask(**changes):
        return client.post(f"{API}/exchangers/E-204/what-if", json={"set": changes}).json()

    measured = client.get(f"{API}/exchangers/E-204").json()["values"]
    as_it_is, cleaned = ask(), ask(rf="0 m2*K/kW")
    assert as_it_is["values"]["cold_t_out_c"] == pytest.approx(measured["cold_t_out_c"], abs=0.5)
    assert cleaned["values"]["duty_w"] == pytest.approx(as_it_is["clean"]["duty_w"])
    assert cleaned["values"]["duty_w"] == pytest.approx(
        measured["duty_w"] + measured["lost_duty_w"], rel=0.02
    )
    assert ask(**{"cold.flow": "2 kg/s"})["values"]["cold_t_out_c"] > measured["cold_t_out_c"] + 1


def test_the_plan_ranks_the_unit_with_a_date_first(client):
    first, *others = client.get(f"{API}/plan").json()["schedule"]
    assert (first["rank"], first["exchanger"]) == (1, "E-204")
    assert first["plan"]["cost_per_day"] > 0
    assert all(slot["start"] is None and slot["plan"]["reason"] for slot in others)


@pytest.mark.parametrize(
    ("path", "body", "status", "words"),
    [
        ("/exchangers/E-24", None, 404, "Did you mean 'E-204'?"),
        ("/exchangers/E-204/history?columns=rf_m2k", None, 400, "Did you mean 'rf_m2k_w'?"),
        ("/exchangers/E-204/history?start=01.02.2026", None, 400, "start: '01.02.2026' is not a date"),
        ("/events?limit=0", None, 400, "limit"),
        ("/exchangers/E-24/cleanings", {}, 404, "no exchanger"),
        ("/exchangers/E-204/cleanings", {"time": "2199-01-01"}, 400, "in the future"),
        ("/exchangers/E-204/cleanings", {"time": "0001-01-01"}, 400, "Check the year"),
        ("/exchangers/E-204/cleanings", {"when": "2025-01-01"}, 400, "when"),
        ("/alarms/99999999999999999999/acknowledge", {}, 400, "There is no alarm"),
        ("/alarms/1/shelve", {"duration": "8 kg"}, 400, "duration"),
        ("/alarms/1/shelve", {"duration": "400 days"}, 400, "up to 90 days"),
        ("/exchangers/E-204/what-if", {"set": {"cold.flow": "2 K"}}, 400, "cold.flow"),
        ("/exchangers/E-204/what-if", {"set": {"cold.flw": "2 kg/s"}}, 400, "Did you mean 'cold.flow'?"),
        ("/exchangers/E-900/what-if", {"set": {}}, 400, "running"),
    ],
)
def test_wrong_input_is_explained(client, path, body, status, words):
    answer = client.get(API + path) if body is None else client.post(API + path, json=body)
    assert answer.status_code == status
    assert words in answer.json()["error"]


def test_the_manual_lists_exactly_the_routes_that_exist(client):
    paths = client.get(f"{API}/openapi.json").json()["paths"]
    served = {(verb.upper(), path) for path, verbs in paths.items() for verb in verbs if path.startswith(API)}
    manual = (Path(__file__).parents[2] / "docs" / "api.md").read_text("utf-8")
    assert {
        (verb, API + path) for verb, path in re.findall(r"^\| `(GET|POST) (\S+)`", manual, re.M)
    } == served
