"""The HTML as it is first served, before any script."""

import html
import math
import re
import time
from urllib.parse import quote

import numpy as np
import pytest

from tests.support import web_site
from tests.support.plants import plant_from
from tests.support.story import claims_of_the_present
from twin.arrays import DAY


def text_of(answer):
    assert answer.status_code == 200
    return " ".join(
        html.unescape(re.sub(r"(?s)<style>.*</style>|<[^>]*>", " ", answer.text))
        .replace("\u202f", "")
        .split()
    )


def test_the_fleet_page_already_holds_names_k_and_rf(site, client):
    unit = client.get("/api/v1/exchangers/E-204").json()
    text = text_of(client.get("/"))
    assert f"{unit['values']['k_w_m2k']:.0f}" in text
    assert f"{1e3 * unit['trend']['rf_trend_m2k_w']:.3f} ±" in text
    assert all(name in text for name in site.plant.exchangers)


def test_every_page_of_every_unit_keeps_names_as_text_and_shows_no_nan(site, client):
    names = [quote(name, safe="") for name in site.plant.exchangers]
    paths = [f"/{page}/{name}" for page in ("exchangers", "report") for name in names]
    for path in ["/", "/?q=<img src=x>", "/alarms", "/plan", "/sources", *paths]:
        answer = client.get(path)
        assert not re.search("<img src=x|<b>7", answer.text), path
        assert not re.search(r"\b(nan|inf|None) *(%|kW|°C|EUR|m²)|[:(] ?None", text_of(answer)), path


def test_what_is_unknown_comes_with_its_reason(site, client):
    text = text_of(client.get(f"/exchangers/{quote(site.ODD, safe='')}"))
    assert re.search("Cleanliness – Learning", text)
    assert "Fouling resistance Rf – Needs the area" in text


SI_UNIT = re.compile(r"°C|\b([kM]?Wh?|K|[kM]?Pa|barg?|kg|t/h|m[²³2]|m/s|[kMG]J)\b|\d (m|mm|t)\b")


def test_a_us_site_reads_no_si_unit_and_its_api_stays_si(site, client):
    before = client.get("/api/v1/exchangers/E-204").json()["values"]
    assert SI_UNIT.search(text_of(client.get("/report/E-204")))
    site.rewrite("timezone:", "units: us, timezone:")
    reports = [f"/report/{quote(name, safe='')}" for name in site.plant.exchangers]
    for path in ["/", "/alarms", "/plan", "/parts/what-if/E-204", *reports]:
        text = text_of(client.get(path))
        assert not (found := SI_UNIT.search(text)), (path, text[max(found.start() - 60, 0) : found.end()])
    page = text_of(client.get("/exchangers/E-204"))
    assert f"{before['cold_t_out_c'] * 1.8 + 32:.1f} °F" in page
    gallons = before["cold_flow_kg_s"] * 15.9  # a minute, of water at about 30 °C
    assert float(re.search(r"Cold flow, by volume ([\d.]+) gpm", page)[1]) == pytest.approx(gallons, rel=0.01)
    assert client.get("/api/v1/exchangers/E-204").json()["values"] == before


def test_a_spreadsheet_can_check_k_from_the_tiles(site, client):
    text = text_of(client.get("/exchangers/E-204"))
    k, duty, area, difference = (
        float(re.search(rf"{label} ([\d.]+)", text)[1])
        for label in ("Coefficient k latest", "Duty latest", "On", "Mean temp. difference latest")
    )
    assert 1e3 * duty / (area * difference) == pytest.approx(k, rel=0.01)


def test_a_reading_above_clean_k_is_told_from_the_trend(site, client):
    with site.store() as store:
        row = store.rows.read("E-204", store.units.latest()["E-204"].time, math.inf)
        row.values["k_w_m2k"] = 1.05 * row.values["k_clean_w_m2k"]
        store.units.put_latest("E-204", row)
    text = text_of(client.get("/exchangers/E-204"))
    share, latest, clean, by_trend = (
        float(re.search(rf"{label} (\d+)", text)[1])
        for label in ("Cleanliness trend", "Coefficient k latest", "Clean k", "by the trend, k is")
    )
    assert by_trend < clean < latest
    assert 100 * by_trend / clean == pytest.approx(share, abs=0.6)


def test_old_results_are_marked_stale(site, client, monkeypatch):
    with site.store() as store:
        newest = max(row.time for row in store.units.latest().values())
        web_site.beat(store, now=newest)
    tomorrow = newest + DAY
    monkeypatch.setattr("twin.web.visit.time.time", lambda: tomorrow)
    text = text_of(client.get("/"))
    assert "Monitoring is not running" in text
    assert text.count("Stale 24 h old") == 3
    assert "No loss" not in text


def test_a_link_that_is_down_is_shown_with_its_cause(site, client):
    with site.store() as store:
        web_site.beat(store, [("plc", False), ("broker", True)])
    assert re.search("1 link is down.*plc Source Down .* Connection refused", text_of(client.get("/sources")))


def test_a_large_fleet_is_paged_and_searched_and_follows_a_reload(site, client):
    units = "".join(f"  U-{number:03}: {{area: 5 m2}}\n" for number in range(250))
    site.plant = plant_from(f"version: 1\nexchangers:\n{units}", site.path)
    assert len(re.findall(r"U-\d+", text_of(client.get("/?page=3")))) == 50
    assert re.findall(r"U-\d+", text_of(client.get("/?q=u-249"))) == ["U-249"]
    assert "Nothing to acknowledge" in text_of(client.get("/alarms"))  # those units have left the plant file


@pytest.mark.parametrize("path", ["/exchangers/E-24", "/nowhere"])
def test_a_wrong_address_leads_back(client, path):
    answer = client.get(path, headers={"Accept": "text/html"})
    assert answer.status_code == 404
    assert "Back to the fleet" in answer.text


def test_nothing_says_now_of_readings_that_ended_years_ago(site, client, monkeypatch):
    assert claims_of_the_present(site.path, "E-204").keys() >= {"/", "/plan", "/report/E-204", "plan"}
    later = time.time() + 1000 * DAY
    with site.store() as store:
        store.alarms.expire(later)  # as the service does with those that cleared long ago
    monkeypatch.setattr("time.time", lambda: later)
    assert claims_of_the_present(site.path, "E-204") == {}
    assert re.search(r"On \d+ \w+ \d{4}, fouling cost \d+ EUR a day", text_of(client.get("/")))


def test_a_figure_with_a_band_of_hundreds_of_points_is_withheld_and_no_plan_vouches_for_it(site, client):
    with site.store() as store:
        row = store.rows.read(site.HEALTHY, store.units.latest()[site.HEALTHY].time, math.inf)
        for column, value in (
            ("cleanliness_trend", 1.79),
            ("cleanliness_trend_u95", 2.7),
            ("cleanliness_u95", 2.7),
        ):
            row.values[column] = np.array([value])
        store.units.put_latest(site.HEALTHY, row)
        assert "nothing to clean" in store.plans.read(site.HEALTHY)["reason"]
    for path in ("/", "/plan", f"/report/{site.HEALTHY}", f"/exchangers/{site.HEALTHY}"):
        text = text_of(client.get(path)).partition("Latest result")[0]
        assert not re.search(r"179 ?(±|%)|± 270|nothing to clean", text), path
    assert re.search(r"Cannot tell\s*The readings are too uncertain", text)
