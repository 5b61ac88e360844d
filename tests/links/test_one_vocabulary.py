"""The same readings give the same results as a file, as MQTT messages and as a database's table."""

import csv
import json
import sqlite3
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from connectors import quality
from connectors.files.aligning import Aligner
from connectors.files.dates import parse_written
from connectors.files.loading import load
from connectors.inbox import Health
from connectors.mqtt.labels import Conventions
from connectors.mqtt.router import Router
from connectors.times import read_time
from tests.support.plants import plant_from
from twin.history import matching
from twin.service import links

START = datetime(2026, 1, 14, 8, tzinfo=UTC).timestamp()
PLANT = """
version: 1
sources:
  s: SOURCE
exchangers:
  E:
    area: 2 m2
    hot: {fluid: water}
    cold: {fluid: water}
    tags:
      hot.t_in: {source: s, address: ADDRESS1, column: T, unit: degC, where: {device: "7"}}
      running: {source: s, address: ADDRESS2, column: R, where: {device: "7"}}
"""
# A cell, and what it is worth as a temperature in °C and as a switch. None is a bad sample.
TEMPERATURES = {
    "82.5": 82.5, "82,5": 82.5, "+  82.5": 82.5, "8.25e1": 82.5, "−3.5": -3.5, "82.5 °C": 82.5, "212 °F": 100,
    "82.5 {ok}": 82.5, "82.5 {fault}": None, "I/O Timeout": None, "Off": None, "1_0": None, "inf": None,
}  # fmt: skip
SWITCHES = {"1": 1, "0": 0, "Running": 1, "STOPPED": 0, "on": 1, "False": 0, "ВКЛ": 1, "aus": 0, "?": None}
WORDS = {
    "Good": True, "Normal": True, "OK": True, "Good, non-specific": True, "No error": True, "Хорошее": True,
    "The operation succeeded. StatusGood (0x0)": True, "": True, "Validation failed": False, "Bad": False,
    "Uncertain_LastUsableValue": False, "not ok": False, "Abnormal": False, "Rossz": False,
}  # fmt: skip
# For each heading, codes and whether they are good. A column keeps to one scheme, and begins well.
SCHEMES = [
    ("quality", {"192": True, "128": True, "216": True, "0x80": True, "0": False, "24": False, "500": False}),
    ("quality", {"1": True, "0": False, "true": True, "false": False}),
    ("statusCode", {"0": True, "9830400": True, "1073741824": False, "2156658688": False}),
    ("qc", {"3": True, "2": True, "1": False, "0": False}),
    ("validity", {"1": True, "0": False, "2": False}),
    ("questionable", {"false": True, "true": False}),
]


@st.composite
def tables(draw):
    """A flag's heading, rows of (time, device, temperature, switch, flag), and what device 7 should give."""
    heading, codes = draw(st.sampled_from(SCHEMES))
    flags = codes | (WORDS if heading == "quality" else {})
    cells = st.tuples(*(st.sampled_from(list(choices)) for choices in (TEMPERATURES, SWITCHES, flags)))
    drawn = draw(st.lists(cells, min_size=1, max_size=6))
    own = [("80.5", "1", next(iter(codes)))] * (len(drawn) + 1) + drawn
    rows, expected = [], []
    for minute, (temperature, switch, flag) in enumerate(own):
        time = datetime.fromtimestamp(START + 60 * minute, UTC).isoformat()
        rows += [(time, "007", temperature, switch, flag), (time, "8", "20.5", "0", own[0][2])]
        worth = (TEMPERATURES | {"80.5": 80.5})[temperature], SWITCHES[switch]
        expected.append((START + 60 * minute, *(worth if flags[flag] else (None, None))))
    return heading, rows, expected


def plant_with(source, temperature, switch, folder=Path()):
    text = PLANT.replace("SOURCE", source).replace("ADDRESS1", temperature).replace("ADDRESS2", switch)
    return plant_from(text, folder / "plant.yaml")


def as_rows(time, *columns):
    return [
        (at, *(round(value, 6) if np.isfinite(value) else None for value in values))
        for at, *values in zip(time, *columns, strict=True)
    ]


def from_a_file(heading, rows, folder):
    with (folder / "a.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, delimiter=";").writerows([("time", "device", "T", "R", heading), *rows])
    plant = plant_with("{kind: mqtt, url: 'mqtt://127.0.0.1'}", "a", "b")
    names = list(matching.columns_of(plant.exchangers["E"]).values())
    options = matching.options_of(plant.history, "UTC", plant.exchangers.values())
    (read,) = Aligner(load([folder / "a.csv"], names, options, folder)[0], names).rows()
    return as_rows(read.time, *(read.values[name] for name in names))


def from_messages(heading, rows, folder):
    plant = plant_with("{kind: mqtt, url: 'mqtt://127.0.0.1'}", "t, field: hot", "t, field: pump")
    router = Router(links.addresses_of(plant, "s"), Conventions(), 1000, Health())
    messages = [
        json.dumps(dict(zip(("time", "device", "hot", "pump", heading), row, strict=True))) for row in rows
    ]
    readings = [one for message in messages for one in router.decode("t", message.encode(), START + 900)]
    values = [one.value if one.good else np.nan for one in readings]
    return as_rows([one.time for one in readings[::2]], values[::2], values[1::2])


def from_a_table(heading, rows, folder):
    with closing(sqlite3.connect(folder / "a.db")) as database, database:
        database.execute(f"CREATE TABLE log (time, device, T, R, {heading})")
        database.executemany("INSERT INTO log VALUES (?, ?, ?, ?, ?)", rows)
    query = "SELECT * FROM log WHERE time >= :start AND time < :end"
    plant = plant_with(f"{{kind: sql, url: 'sqlite:///a.db', query: '{query}'}}", "T", "R", folder)
    addresses = links.addresses_of(plant, "s")
    with closing(links.build_historian(plant, "s")) as historian:
        samples = historian.read(addresses, START, START + 3600).samples
    return as_rows(samples[addresses[0]].time, *(samples[address].values for address in addresses))


@settings(max_examples=60, derandomize=True, deadline=None)
@given(tables())
def test_a_file_a_payload_and_a_table_agree(table):
    heading, rows, expected = table
    with TemporaryDirectory() as folder:
        for read in (from_a_file, from_messages, from_a_table):
            assert read(heading, rows, Path(folder)) == expected, read.__name__


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.datetimes(datetime(2020, 1, 1), datetime(2035, 1, 1)),
    st.sampled_from(
        [
            "%Y-%m-%dT%H:%M:%S%z", "%d.%m.%Y %H:%M:%S %Z", "%a %b %d %H:%M:%S %Z %Y", "%Y%m%dT%H%M%S%z",
            "%d/%b/%Y:%H:%M:%S %z", "%b %d, %Y %I:%M:%S %p %Z", "%a, %d %b %Y %H:%M:%S %z",
        ]
    ),
)  # fmt: skip
def test_a_written_time_is_the_same_moment_in_a_column_and_in_a_message(naive, form):
    zone = ZoneInfo("America/New_York")
    moment = naive.replace(microsecond=0, tzinfo=UTC).astimezone(zone)
    column = parse_written(pa.array([moment.strftime(form)]), zone)
    assert (column.days("day_first") * 86400 + column.clock - column.offset)[0] == moment.timestamp()
    assert read_time(moment.strftime(form), zone, moment.timestamp() + 5) == moment.timestamp()


@pytest.mark.parametrize("flag", ["Validation failed", "Normalisation error", "OK? no: stale", "Okapi"])
def test_a_flag_is_not_good_for_how_it_begins(flag):
    assert not quality.is_good("Quality", flag)
