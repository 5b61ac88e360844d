import csv
import html
import re
from dataclasses import replace
from datetime import date, timedelta

import pytest

from tests.support.command import hxtwin
from twin.monitor.records import Event
from twin.web.journal import episodes_of
from twin.web.report import assessment_of, render_report, render_sheets
from twin.web.stored import unit_report


@pytest.fixture
def fouled(site):
    with site.store() as store:
        return unit_report(store, site.plant, site.FOULED)


def test_the_command_writes_one_file_that_needs_nothing_else(site, client, tmp_path):
    assert hxtwin("report", site.path, cwd=tmp_path).returncode == 0
    report = (tmp_path / "report.html").read_text("utf-8")
    assert not re.search(r"<script|<link|<img|url\(|href=\"[^#]|https?:", report)
    assert len(report) < 600_000
    text = html.unescape(report)
    assert text.index(site.FOULED) < text.index(site.HEALTHY)
    assert site.ODD in text
    label, _, said = client.get("/api/v1/exchangers/E-204").json()["verdict"]["sentence"].partition(": ")
    assert f"{label}</span> <span>{said}" in text
    for part in (
        "Fouling resistance Rf",
        "Forecast range",
        "Cleaning plan",
        "UA against load",
        "Cost against the cleaning date",
        "Active",
        "Data used and left out",
    ):
        assert part in text


def test_a_past_period_has_the_verdict_of_that_time(site, tmp_path):
    end = date.today() - timedelta(days=80)
    assert hxtwin("report", site.path, "E-204", "--end", end, "--out", tmp_path / "new").returncode == 0
    report = (tmp_path / "new" / "report.html").read_text("utf-8")
    assert "No loss</span>" in report and "which is clean within its error" in report
    assert "Fouled" not in report
    assert site.HEALTHY not in report


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["E-24"], "Did you mean 'E-204'?"),
        (["--start", "2026-02-01", "--end", "2026-02-01"], "--end is not after --start"),
        (["--out", "report.pdf"], "end its name in .html"),
    ],
)
def test_wrong_input_is_explained(site, tmp_path, arguments, words):
    done = hxtwin("report", site.path, *arguments, cwd=tmp_path)
    assert done.returncode == 2
    assert words in done.stderr


def test_rows_left_out_are_counted_with_their_reasons(site, fouled):
    rows = {("steady", ""): 700, ("stopped", "no flow"): 250, ("invalid", "a <cross>"): 50}
    report = render_report(site.plant, [replace(fouled, rows=rows)], notes=["3 cells said I/O Timeout"])
    assert re.search(
        r"No flow.*250.*25\.0 %.*A &lt;cross&gt;.*5\.0 %.*3 cells said I/O Timeout", report, re.S
    )


def test_a_unit_that_could_never_be_rated_is_explained_by_its_running_rows(site, fouled):
    rows = {("stopped", "no flow"): 900, ("invalid", "the outlets cross"): 100}
    blind = replace(fouled, hours={}, sample=None, present={}, standing=[], plan=None, rows=rows, live=None)
    assert "(the outlets cross)" in assessment_of(site.plant, blind).verdict.sentence
    assert "nothing to chart" in render_report(site.plant, [blind])


def test_the_spreadsheets_have_headings_in_words_and_the_sites_units(site, client, fouled):
    site.rewrite("timezone:", "units: us, timezone:")
    unit = client.get("/api/v1/exchangers/E-204").json()
    files = render_sheets(site.plant, [fouled]) | {"page": client.get("/fleet-sheet.csv").content}
    verdicts, days, page = (
        list(csv.DictReader(file.decode("utf-8-sig").splitlines())) for file in files.values()
    )
    assert verdicts[0] == page[0]
    assert (page[0]["Verdict"], page[0]["Clean on"]) == ("Fouled", unit["clean_on"])
    assert float(page[0]["Fouling costs a day (EUR)"]) == pytest.approx(unit["cost_per_day"], rel=0.01)
    assert len(days) in (90, 91)
    assert float(days[-1]["Cleanliness (%)"]) == pytest.approx(float(page[0]["Cleanliness (%)"]), abs=1)
    assert float(days[-1]["Hot inlet (°F)"]) == pytest.approx(unit["values"]["hot_t_in_c"] * 1.8 + 32, abs=3)
    assert not any("_" in heading for heading in (*days[0], *page[0]))


def test_two_hundred_units_stay_a_sensible_size(site, fouled):
    report = render_report(site.plant, [fouled] * 200)
    assert report.count("<article") == 200
    assert len(report.encode()) < 6e6


def test_an_alarm_is_listed_once_with_its_end_and_standing_ones_come_first():
    def event(time, key, change):
        return Event(time, "E", "limit", change, "low", key=key)

    events = [
        event(1, "a", "raised"),
        event(2, "b", "raised"),
        event(3, "b", "cleared"),
        event(4, "c", "cleared"),
    ]
    episodes = episodes_of(events, standing=[event(1, "a", "raised"), event(0, "old", "raised")])
    assert [(each.event.key, each.cleared) for each in episodes] == [("a", None), ("old", None), ("b", 3)]
