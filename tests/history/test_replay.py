"""hxtwin replay and the Python API, from the user's side."""

import csv
import json
import sqlite3
import subprocess
import sys
from contextlib import closing
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

import twin
from connectors.files import aligning
from tests.support.command import hxtwin
from tests.support.plants import plant_from
from twin.arrays import DAY
from twin.errors import InputError
from twin.history import job
from twin.history.replay import Wishes, replay
from twin.simulator.conditions import Load
from twin.simulator.faults import Fouling
from twin.simulator.plant_file import plant_text
from twin.simulator.scenario import Scenario
from twin.simulator.units import WaterWater
from twin.store.store import store_path

TEMPLATE = """
version: 1
templates:
  oil:
    area: 10 m2
    hot: {fluid: {cp: 2 kJ/(kg*K), density: 900 kg/m3}}
    cold: {fluid: {cp: 4 kJ/(kg*K), density: 1000 kg/m3}}
    tags:
      hot.t_in: {column: "Supply{n}", unit: degC}
      hot.t_out: {column: "Return{n}", unit: degC}
      cold.t_in: {column: "Cold in{n}", unit: degC}
      cold.t_out: {column: "Cold out{n}", unit: degC}
      cold.flow: {column: "Flow{n}", unit: kg/s}
exchangers:
"""
# 2 kg/s * 4 kJ/(kg K) * 30 K, across 30 K at both ends.
UA = 8000.0
QUICK = Wishes(report=False)


def plant_of(**suffixes):
    return TEMPLATE + "".join(
        f"  {json.dumps(name)}: {{template: oil, with: {{n: '{n}'}}}}\n" for name, n in suffixes.items()
    )


def steady_frame(rows=120):
    levels = {"Supply": 90, "Return": 60, "Cold in": 30, "Cold out": 60, "Flow": 2}
    noise = np.random.default_rng(1).normal(0, 2e-4, (rows, len(levels)))
    index = pd.date_range("2026-01-13", periods=rows, freq="10min", name="time")
    return pd.DataFrame(list(levels.values()) * (1 + noise), index, list(levels)).round(4)


@pytest.fixture
def site(tmp_path):
    (tmp_path / "plant.yaml").write_text(plant_of(E1=""))
    steady_frame().to_csv(tmp_path / "log.csv")
    return tmp_path


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


def test_the_command_writes_its_four_files(site):
    frame = steady_frame().astype(object)
    frame.iloc[50, 4] = "I/O Timeout"
    frame.to_csv(site / "log.csv")
    done = hxtwin("replay", "plant.yaml", "*.csv", "--out", "out", "--timezone", "Europe/Berlin", cwd=site)
    assert done.returncode == 0, done.stderr
    assert {path.name for path in (site / "out").iterdir()} == {
        "verdicts.csv",
        "days.csv",
        "results.csv",
        "events.csv",
        "summary.json",
        "report.html",
    }
    rows = rows_of(site / "out/results.csv")
    assert list(rows[0])[:5] == ["time", "exchanger", "state", "reason", "hot_t_in_c"]
    assert (len(rows), rows[0]["time"], rows[-1]["state"]) == (120, "2026-01-12T23:00:00Z", "steady")
    assert float(rows[-1]["ua_w_k"]) == pytest.approx(UA, rel=0.005)
    assert rows[50]["ua_w_k"] == ""
    assert not {"nan", "inf"} & {cell.lower() for row in rows for cell in row.values()}
    header = (site / "out/events.csv").read_text().splitlines()[0]
    assert header == "time,exchanger,event,change,priority,cause,tag,message"
    summary = json.loads((site / "out/summary.json").read_text("utf-8"))["exchangers"]["E1"]
    assert list(summary["rows"]) == ["steady", "transient", "stopped", "no_data", "invalid"]
    assert sum(summary["rows"].values()) == 120
    assert [summary["plan"][key] for key in ("clean_on", "earliest", "latest")] == [None] * 3
    assert summary["bad_cells"] == {"cold.flow": {"I/O Timeout": 1}}
    assert "'I/O Timeout' (1)" in done.stderr
    assert "I/O Timeout" in (site / "out/report.html").read_text("utf-8")
    assert done.stdout.startswith("E1: ")


def test_a_fleet_in_two_processes_with_one_unit_wrong_and_one_absent(site):
    formula = '=HYPERLINK("x"),Ж'
    (site / "plant.yaml").write_text(plant_of(**{"E1": "", formula: "2", "typo": "3", "away": "4"}), "utf-8")
    frames = [steady_frame().add_suffix(n) for n in ("", "2", "3")]
    pd.concat(frames, axis=1).rename(columns={"Flow3": "Flw3"}).to_csv(site / "log.csv")
    done = hxtwin("replay", "plant.yaml", "log.csv", "--out", "out", "--no-report", "--jobs", 2, cwd=site)
    assert done.returncode == 2
    assert (
        "typo was NOT replayed. cold.flow: 'Flow3' is in none of the files. The nearest names are 'Flw3'"
        in done.stderr
    )
    rows = rows_of(site / "out/results.csv")
    assert [row["exchanger"] for row in rows] == ["E1"] * 120 + [f"'{formula}"] * 120
    assert [row["ua_w_k"] for row in rows[:120]] == [row["ua_w_k"] for row in rows[120:]]
    summary = json.loads((site / "out/summary.json").read_text("utf-8"))
    assert [list(summary[key]) for key in ("exchangers", "failed", "skipped")] == [
        ["E1", formula],
        ["typo"],
        ["away"],
    ]


@pytest.mark.parametrize("results", ["csv", "parquet"])
def test_a_crash_in_one_unit_leaves_the_others(site, monkeypatch, results):
    def block(rows, columns, real=job._block):
        return 1 / 0 if "Flow" in columns.values() else real(rows, columns)

    monkeypatch.setattr(job, "_block", block)
    steady_frame().add_suffix("2").to_csv(site / "more.csv")
    files = [site / "log.csv", site / "more.csv"]
    summary = replay(plant_from(plant_of(E1="", E2="2")), files, site, Wishes(results, report=False))
    assert "ZeroDivisionError" in summary.failed["E1"].message
    written = (pd.read_csv if results == "csv" else pd.read_parquet)(summary.written[0])
    assert (set(written["exchanger"]), len(written)) == ({"E2"}, 120)
    assert written["ua_w_k"].median() == pytest.approx(UA, rel=0.005)


def test_a_replay_that_fails_keeps_the_results_before_it(site):
    plant = plant_from(plant_of(E1=""))
    before = replay(plant, [site / "log.csv"], site / "out", QUICK).written[0].read_bytes()
    steady_frame().rename(columns=str.swapcase).add_prefix("x").to_csv(site / "log.csv")
    with pytest.raises(InputError, match="none of the plant file's columns"):
        replay(plant, [site / "log.csv"], site / "out", QUICK)
    assert (site / "out/results.csv").read_bytes() == before
    assert len(list((site / "out").iterdir())) == 3


@pytest.mark.parametrize(("unit", "warned"), [("°C", False), ("deg C", False), ("°F", True), ("bar", True)])
def test_a_unit_in_the_file_that_contradicts_the_plant_file(site, unit, warned):
    steady_frame().rename(columns={"Supply": f"Supply [{unit}]"}).to_csv(site / "log.csv")
    summary = replay(plant_from(plant_of(E1="")), [site / "log.csv"], site / "out", QUICK)
    assert bool(summary.exchangers["E1"]["warnings"]) == warned


@pytest.mark.parametrize(
    ("heading", "is_total", "keys", "words"),
    [
        ("Flow", True, "unit: kg/s", "add counter: total"),
        ("Flow", False, "unit: kg", "write counter: interval"),
        ("Flow", True, "unit: kg, counter: interval", "write counter: total"),
        ("Flow, Gcal", False, "unit: kg/s", "an amount of heat and not a flow"),
    ],
)
def test_a_counter_or_heat_taken_for_something_else(site, heading, is_total, keys, words):
    frame = steady_frame()
    frame.index = pd.date_range("2026-01-01", periods=len(frame), freq="h")
    flow = frame.pop("Flow") + np.random.default_rng(0).normal(0, 0.01, len(frame))
    frame.assign(**{heading: flow.cumsum() if is_total else flow}).to_csv(site / "log.csv")
    plant = plant_from(plant_of(E1="").replace("unit: kg/s", keys))
    (warning,) = replay(plant, [site / "log.csv"], site / "out", QUICK).exchangers["E1"]["warnings"]
    assert words in warning


def test_files_in_two_units_are_refused(site):
    for name, unit, part in (("a", "kg/s", slice(60)), ("b", "t/h", slice(60, None))):
        steady_frame()[part].rename(columns={"Flow": f"Flow ({unit})"}).to_csv(site / f"{name}.csv")
    with pytest.raises(InputError, match=r"is in kg/s in .*a\.csv but in t/h"):
        replay(plant_from(plant_of(E1="")), [site / "a.csv", site / "b.csv"], site / "out", QUICK)


def test_fractions_of_a_second_are_written_in_every_row_or_in_none(site):
    frame = steady_frame(4).set_axis(pd.Index([0, 0.5, 1, 1.5], name="Time (s)"))
    frame.to_csv(site / "log.csv")
    rows = rows_of(replay(plant_from(plant_of(E1="")), [site / "log.csv"], site / "out", QUICK).written[0])
    assert [row["time"] for row in rows[:2]] == ["1970-01-01T00:00:00.000Z", "1970-01-01T00:00:00.500Z"]


def test_a_wrong_flag_is_named(site):
    done = hxtwin("replay", "plant.yaml", "log.csv", "--out", "out", "--date-order", "dmy", cwd=site)
    assert (done.returncode, done.stderr[:26]) == (2, "--date-order: 'dmy' should")


def test_publishing_twice_stores_the_history_once(site):
    plant, stored = twin.load_plant(site / "plant.yaml"), []
    for _ in range(2):
        replay(plant, [site / "log.csv"], site / "out", Wishes(report=False, publish=True))
        with closing(sqlite3.connect(store_path(plant))) as database:
            tables = [
                name for (name,) in database.execute("select name from sqlite_master where type = 'table'")
            ]
            stored.append(
                {name: database.execute(f"select count(*) from {name}").fetchone()[0] for name in tables}
            )
    assert stored[0] == stored[1]
    assert stored[0]["hours"] >= 1


class TestAFoulingUnit:
    SCENARIO = Scenario(
        WaterWater(),
        Load(steps=0.1),
        Fouling("linear", rf=2e-4, after=150 * DAY, induction=10 * DAY, cleanings=(150 * DAY,)),
    )

    @pytest.fixture
    def frame(self):
        run = self.SCENARIO.run(175 * DAY, 3600)
        return pd.DataFrame(run.values, pd.to_datetime(run.time, unit="s", utc=True))

    def due(self, frame):
        events = twin.rate(plant_from(plant_text(self.SCENARIO)), "HX", frame).events
        return events[events["event"] == "cleaning_due"].reset_index(drop=True)

    def test_cleaning_falls_due_before_the_limit_and_clears_with_the_cleaning(self, frame):
        due = self.due(frame)
        days = ((due["time"] - frame.index[0]) / timedelta(days=1)).tolist()
        truth = self.SCENARIO.run(150 * DAY - 3600, 3600).truth["cleanliness"]
        assert due["change"].tolist() == ["raised", "cleared"]
        assert np.argmax(truth < 0.8) / 24 - 30 < days[0] < np.argmax(truth < 0.8) / 24 + 7
        assert 150 <= days[1] < 157

    def test_neither_later_rows_nor_the_size_of_blocks_change_it(self, frame, monkeypatch):
        whole = self.due(frame)
        monkeypatch.setattr(aligning, "BATCH_ROWS", 256)
        pd.testing.assert_frame_equal(self.due(frame[: whole["time"][0] + timedelta(days=1)]), whole[:1])


class TestInPython:
    def test_a_frame_is_rated_as_a_file_is(self, site):
        plant = twin.load_plant(site / "plant.yaml")
        rated = twin.rate(plant, "E1", steady_frame()[::-1])
        from_file = pd.read_csv(replay(plant, [site / "log.csv"], site / "out", QUICK).written[0])
        assert rated.results.index[0] == pd.Timestamp("2026-01-13", tz="UTC")
        np.testing.assert_allclose(rated.results["ua_w_k"], from_file["ua_w_k"], rtol=1e-6)
        assert rated.summary["rows"]["steady"] == (rated.results["state"] == "steady").sum()

    def test_periods_and_a_second_index_level_keep_their_times(self, site):
        plant, frame = twin.load_plant(site / "plant.yaml"), steady_frame()
        for other in (frame.to_period("min"), frame.assign(unit="a").set_index("unit", append=True)):
            assert twin.rate(plant, "E1", other).results.index[0] == pd.Timestamp("2026-01-13", tz="UTC")

    def test_text_is_told_in_a_warning(self, site):
        frame = steady_frame().reset_index().astype({"Flow": object})
        frame.loc[5, "Flow"] = "Bad"
        with pytest.warns(UserWarning, match="'Bad'"):
            rated = twin.rate(twin.load_plant(site / "plant.yaml"), "E1", frame)
        assert np.isnan(rated.results["ua_w_k"].iloc[5])

    def test_faults_are_input_errors(self, site):
        plant = twin.load_plant(site / "plant.yaml")
        with pytest.raises(twin.InputError, match="Did you mean 'E1'"):
            twin.rate(plant, "E11", steady_frame())
        with pytest.raises(twin.InputError, match="The DataFrame: no column holds times"):
            twin.rate(plant, "E1", steady_frame().reset_index(drop=True))

    def test_importing_the_package_loads_nothing_heavy(self):
        code = "import sys, twin; sys.exit(bool({'numpy', 'pandas', 'pydantic'} & set(sys.modules)))"
        assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
