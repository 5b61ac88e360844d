"""Notes and booked cleanings: through the command and the API, and in all that shows them."""

import csv
import html
import io
import time
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from icalendar import Calendar

from tests.support.record import command
from twin.arrays import DAY
from twin.config.economics import Planning
from twin.display import Display
from twin.errors import InputError
from twin.planning.booking import Booking, against_advice, extra_cost, with_booking
from twin.planning.record import Plan
from twin.planning.schedule import fit_site
from twin.store.bookings import open_bookings
from twin.store.cleanings import Cleaning

UNIT = "/api/v1/exchangers/E-204"
TEXT = '=1+1 <b>"steam"</b> 6 bar, cold.t_out {moved} 3 m'


def day_in(days):
    return (date.today() + timedelta(days)).isoformat()


def rows_of(answer):
    return list(csv.DictReader(io.StringIO(answer.content.decode("utf-8-sig"))))


def test_a_note_shows_word_for_word_on_the_page_its_charts_the_report_and_the_journal(site, client):
    site.rewrite("timezone:", "units: us, timezone:")
    assert TEXT in command("note", site.path, "E-204", TEXT, "--at", day_in(-10), "--by", "day shift")
    for path in ("/exchangers/E-204", "/report/E-204", "/alarms"):
        page = client.get(path).text
        assert TEXT in html.unescape(page), path
        assert '<b>"steam' not in page
    for chart in client.get("/parts/charts/E-204?group=surface").json()["charts"]:
        assert [mark["label"] for mark in chart["marks"] if mark["kind"] == "note"] == [TEXT]


def test_a_note_is_taken_back_by_its_time_its_number_or_as_the_latest(site, client):
    for days in (-30, -20, -10, -5):
        written = client.post(f"{UNIT}/notes", json={"text": f"note {days}", "time": day_in(days)}).json()
    command("note", site.path, "E-204", "--undo", "--at", day_in(-30))
    assert client.post(f"{UNIT}/notes/undo?id={written['id']}").json() == written
    command("note", site.path, "E-204", "--undo")
    assert [note["text"] for note in client.get(f"{UNIT}/notes").json()["notes"]] == ["note -20"]
    with pytest.raises(InputError, match="no note within a day of that time"):
        command("note", site.path, "E-204", "--undo", "--at", day_in(-40))


@pytest.mark.parametrize(
    ("route", "body", "field"),
    [
        ("notes", {"text": " \n"}, "text"),
        ("notes", {"text": "x" * 501}, "text"),
        ("notes", {"text": "x", "time": "2199-01-01"}, "time"),
        ("notes", {"text": "x", "time": "last week"}, "time"),
        ("booking", {"day": "soon", "owner": "crew A"}, "day"),
        ("booking", {"day": day_in(-3), "owner": "crew A"}, "day"),
        ("booking", {"day": "9999-12-31", "owner": "crew A"}, "day"),
        ("booking", {"day": day_in(3), "owner": " "}, "owner"),
    ],
)
def test_wrong_input_names_its_field_and_changes_nothing(client, route, body, field):
    before = client.get("/api/v1/events").json()
    answer = client.post(f"{UNIT}/{route}", json=body)
    assert (answer.status_code, list(answer.json()["fields"])) == (400, [field])
    assert client.get("/api/v1/events").json() == before


def test_a_booking_is_kept_by_the_plan_the_calendar_and_the_spreadsheets_until_it_is_cancelled(site, client):
    def event():
        return Calendar.from_ical(client.get("/plan.ics").content).walk("VEVENT")[0]

    advised = event()
    client.post(f"{UNIT}/booking", json={"day": day_in(5), "owner": "crew B"})
    booking = client.post(f"{UNIT}/booking", json={"day": day_in(25), "owner": "=crew A"}).json()
    assert booking["extra_cost"] > 0
    booked = event()
    assert (booked["uid"], booked["status"]) == (advised["uid"], "CONFIRMED")
    assert booked.decoded("dtstart").isoformat() == day_in(25)
    assert booked["sequence"] >= advised["sequence"]
    cost = f"costs about {Display.of(site.plant).money(float(format(booking['extra_cost'], '.2g')))} extra"
    for text in (client.get("/plan").text, client.get("/report/E-204").text, booked["description"]):
        assert "owner =crew A" in text and cost in text
    assert "owner =crew A" in command("plan", site.path, "E-204")
    row = rows_of(client.get("/plan-sheet.csv"))[0]
    assert (row["Booked for"], row["Scheduled for"], row["Owner"]) == (day_in(25), day_in(25), "'=crew A")
    assert rows_of(client.get("/plan.csv"))[0]["booked_for"] == day_in(25)
    client.post(f"{UNIT}/booking/cancel")
    assert (event()["status"], client.get(UNIT).json()["booking"]) == ("TENTATIVE", None)


def test_a_unit_with_no_plan_can_be_booked_too(site, client):
    client.post(f"/api/v1/exchangers/{site.SILENT}/booking", json={"day": day_in(5), "owner": "crew A"})
    for path in ("/plan", f"/exchangers/{site.SILENT}"):
        assert "owner crew A" in client.get(path).text
    assert b"Clean E-900 (crew A)" in client.get("/plan.ics").content


@pytest.mark.parametrize(
    ("cause", "days", "is_open"),
    [("recorded", -5, True), ("recorded", 1, False), ("detected", 1, True), ("detected", 28, False)],
)
def test_which_cleaning_ends_a_booking(site, client, cause, days, is_open):
    client.post(f"{UNIT}/booking", json={"day": day_in(30), "owner": "crew A"})
    with site.store() as store:
        store.cleanings.put("E-204", Cleaning(time.time() + days * DAY, cause))
        assert ("E-204" in open_bookings(store)) == is_open


def steady_fouling(age=40, rate=2.0, cost=3600.0):
    """A day costs rate × age. The best cycle is √(2 cost / rate) = 60 days; d days off it cost rate d²/2."""
    ages = np.linspace(20, 120, 33)
    plan = Plan("E", 0.0, date(1970, 1, 21), days_to_cleaning=60.0 - age, cleaning_outlay=cost, basis="cost")
    plan.cost_of_month_late = rate * 30**2 / 2
    plan.cost_curve = {"time": ((ages - age) * DAY).tolist(), "cost_per_day": (rate * ages).tolist()}
    return plan.to_json()


@pytest.mark.parametrize("days", [-15, 0, 7, 30, 55])
def test_a_day_off_the_best_date_costs_what_the_closed_form_says(days):
    assert extra_cost(steady_fouling(), days) == (pytest.approx(days**2, abs=1e-6), False)


@pytest.mark.parametrize(
    ("day", "words"),
    [
        ("1970-01-21", "That is the advised date."),
        ("1970-01-19", "That is 2 days earlier than advised, and costs next to nothing extra."),
        ("1970-02-10", "That is 20 days later than advised, and costs about 400 EUR extra."),
        ("1970-12-01", "That is 314 days later than advised, and costs at least 3\u202f600 EUR extra."),
    ],
)
def test_a_bookings_cost_is_worded_no_more_exactly_than_it_is_known(day, words):
    plan = with_booking(steady_fouling(), Booking(day, "crew A"))
    assert against_advice(plan, Display(UTC, currency="EUR")) == words


def test_other_units_make_room_for_a_booked_day():
    day = date(1970, 1, 21)
    advised = Plan("A", 0.0, day, day, day, basis="cost").to_json()
    plans = {"A": advised, "B": with_booking(Plan("B", 0.0).to_json(), Booking(day.isoformat(), "crew A"))}
    slots = fit_site(plans, {"A": DAY, "B": DAY}, Planning(simultaneous=1), ZoneInfo("UTC"))
    days = {slot.exchanger: datetime.fromtimestamp(slot.start, UTC).date() for slot in slots}
    assert days["B"] == day != days["A"]
