"""Layouts that loggers, gateways and historians write: each is read rightly, or refused with the cause."""

import subprocess
import sys
import time
from datetime import datetime, timedelta

import openpyxl
import pyarrow as pa
import pyarrow.parquet
import pytest

from connectors.errors import BadInputError
from connectors.files import text_table
from connectors.files.folders import exports_in
from connectors.files.loading import load
from connectors.files.options import Options, Selection
from tests.support.exports import read, utc, written
from twin.history.scratch import scratch_folder

MOMENTS = [datetime(2026, 1, 14, 8) + timedelta(minutes=15 * n) for n in range(40)]
TIMES = [utc(moment.isoformat()) for moment in MOMENTS]
A, B = [80.5 + n for n in range(40)], [20.5 + n for n in range(40)]


def lines(form, rows=slice(None), shift=0):
    """`form` has {t:...} for the time, {s} for Unix seconds, and {a} and {b} for the readings."""
    samples = list(zip(MOMENTS, TIMES, A, B, strict=True))[rows]
    return "".join(form.format(t=t, s=int(s), a=a + shift, b=b + shift) + "\n" for t, s, a, b in samples)


def assert_whole(found):
    assert (found.time, found["A"], found["B"]) == (TIMES, A, B)


@pytest.mark.parametrize(
    ("heading", "form"),
    [
        ("Date;Time;A;B", "{t:%d%m%y};{t:%H%M%S};{a};{b}"),
        ("Date;Time;A;B", "{t:%y%m%d};{t.hour}{t:%M%S};{a};{b}"),
        ("Date;Time;A;B", "{t:%Y%m%d};{t:%H%M};{a};{b}"),
        ("Date;Time;A;B", "{t:%d%m%Y};{t:%H:%M};{a};{b}"),
        ("Clock;Date;A;B", "{t:%H%M%S};{t:%y%m%d}.0;{a};{b}"),
        ("Stamp;A;B", "{t:%y%m%d%H%M%S};{a};{b}"),
        ("Time;A;B", "{t:%y%m%d%H%M};{a};{b}"),
        ("Time;A;B", "{t:%a %b %d %H:%M:%S} GMT+00:00 {t:%Y};{a};{b}"),
        ("Time;A;B", "{t:%d/%b/%Y:%H:%M:%S} +0000;{a};{b}"),
        ("Time;A;B", "{t:%Y-%m-%d_%H:%M:%S};+ {a};+{b:08}"),
        ("A,B,when", "{a},{b},{s}000"),
        ("n,logged,A,B", "7,{s},{a},{b}"),
        ("", "{t:%Y-%m-%d_%H:%M:%S} E1 A: {a} C\n{t:%Y-%m-%d_%H:%M:%S} E1 B: {b} C"),
        ("ts,reading,value", "{t},A,{a}\n{t},B,{b}"),
        (",A,,B,\nTime,Value,Quality,Value,Quality", "{t},{a},Good,{b},Good"),
        ("entity_id,state,last_changed", "A,{a},{t:%FT%T}.000Z\nB,{b},{t:%FT%T}.000Z"),
    ],
)  # fmt: skip
def test_layouts_of_other_products(tmp_path, heading, form):
    assert_whole(read(written(tmp_path, f"{heading}\n{lines(form)}"), ["A", "B"]))


@pytest.mark.parametrize("split", [3, 30])
@pytest.mark.parametrize(
    ("heading", "form"),
    [
        ("Time,B,A", "{t},{b},{a}"),
        ("A,Time,X,B", "{a},{t},1,{b}"),
        ("\nLogger restarted\nTime,B,X,A\n,degC,bar,degC", "{t},{b},3,{a}"),
    ],
)
def test_each_part_is_read_by_its_own_headings(tmp_path, monkeypatch, heading, form, split):
    monkeypatch.setattr(text_table, "_CHUNK_CHARS", 700)
    first = "Time,A,B\n" + lines("{t},{a},{b}", slice(split))
    text = f"{first}{heading}\n{lines(form, slice(split, 35))}Time,A,B\n{lines('{t},{a},{b}', slice(35, 40))}"
    assert_whole(read(written(tmp_path, text), ["A", "B"]))
    book = openpyxl.Workbook()
    for line in text.splitlines():
        book.active.append(line.split(","))
    book.save(tmp_path / "a.xlsx")
    assert_whole(read(tmp_path / "a.xlsx", ["A", "B"]))


@pytest.mark.parametrize("title", ["Time,{}\n", "Tag: {}\nTime,Value\n"])
def test_a_block_for_each_tag(tmp_path, title):
    text = title.format("A") + lines("{t},{a}") + title.format("B") + lines("{t},{b}")
    assert_whole(read(written(tmp_path, text), ["A", "B"]))


@pytest.mark.parametrize(
    ("heading", "encoding", "name"),
    [
        ("时间,进水,出水", "gb18030", "进水"),
        ("日時,入口,出口", "cp932", "入口"),
        ("Stamp,CH1,CH2\nTime,ﾟC,ﾟC", "cp932", "CH1"),
    ],
)
def test_eastern_headings_are_read_without_being_asked_for(tmp_path, heading, encoding, name):
    path = written(tmp_path, f"{heading}\n{lines('{t},{a},{b}')}", encoding=encoding)
    assert name in load([path], None, Options(), tmp_path)[0].names


def test_a_damaged_line_in_a_later_part_keeps_its_number(tmp_path):
    text = "Time,A,B\n" + lines("{t},{a},{b}", slice(20)) + "Time,B,A\n" + lines("{t},{b},{a}", slice(20, 40))
    assert "line 43: 'oops'" in read(written(tmp_path, text + "oops,1,2\n"), ["A", "B"]).notes


@pytest.mark.parametrize("heading", ["Zeit,id,B,A\n", "TIME,ID,b,a\n"])
def test_headings_in_a_new_order_and_spelling_are_refused_under_a_where_too(tmp_path, heading):
    text = "Time,id,A,B\n" + lines("{t},1,{a},{b}") + heading + lines("{t},2,{b},{a}")
    with pytest.raises(BadInputError, match="headings change"):
        read(written(tmp_path, text), ["x"], selections={"x": Selection("A", (("id", "2"),))})


@pytest.mark.parametrize(
    ("text", "where", "cause"),
    [
        ("Meter: 1\nTime,A\n{0}\nMeter: 2\nTime,A\n{1}", ("Meter", "1"), "'Meter' parts the rows"),
        ("Boiler\nTime,A\n{0}\nSpare\nTime,A\n{1}", None, "from line 43 give different readings"),
    ],
)
def test_devices_under_equal_headings_are_not_merged(tmp_path, text, where, cause):
    path = written(tmp_path, text.format(lines("{t},{a}"), lines("{t},{a}", shift=9)))
    with pytest.raises(BadInputError, match=cause):
        read(path, ["A"])
    if where:
        assert read(path, ["x"], selections={"x": Selection("A", (where,))})["x"] == A


def test_devices_in_a_log_without_headings_or_side_by_side_are_not_merged(tmp_path):
    path = written(tmp_path, lines("{t:%Y-%m-%d_%H:%M:%S} E1 A: {a}\n{t:%Y-%m-%d_%H:%M:%S} E2 A: {b}"))
    with pytest.raises(BadInputError, match="'column 2' parts the rows"):
        read(path, ["A"])
    assert read(path, ["x"], selections={"x": Selection("A", (("column 2", "E2"),))})["x"] == B
    path = written(tmp_path, ",E1,,E2,\nTime,In,Out,In,Out\n" + lines("{t},{a},1,{b},2"))
    assert read(path, ["E2 In"])["E2 In"] == B


@pytest.mark.parametrize(
    ("heading", "form", "cause"),
    [
        ("Date,Slot,A", "{t:%Y-%m-%d},x{t:%H%M},{a}", "40 samples of 'A' have only 1 different"),
        ("Time,A", "{t:%Y-%m-%d %H}:00,{a}", "only 10 different times"),
        ("Date,Time,A", "2026W023,{t:%H:%M},{a}", "'2026W023' under 'Date'.*1970"),
        ("Time,A", "26{t:%j%H%M}.5,{a}", "would land in 1970"),
        ("Time,A", "1970-01-21 {t:%H:%M},{a}", "times land in 1970"),
    ],
)
def test_times_that_leave_few_rows_or_land_in_1970_are_refused(tmp_path, heading, form, cause):
    with pytest.raises(BadInputError, match=cause):
        read(written(tmp_path, f"{heading}\n{lines(form)}"), ["A"])


def test_rows_from_a_clock_that_was_not_set_are_left_out(tmp_path):
    found = read(written(tmp_path, "Time,A,B\n1970-01-01 00:00:07,1,2\n" + lines("{t},{a},{b}")), ["A", "B"])
    assert_whole(found)
    assert "1 row has a time in 1970" in found.notes


def test_subfolders_of_periods_are_read_and_others_are_named(tmp_path):
    for name in ("now.csv", "2025/12/a.csv", "old/b.csv", "out/events.csv", "out/summary.json", "x.log"):
        (tmp_path / name).parent.mkdir(exist_ok=True, parents=True)
        (tmp_path / name).touch()
    assert exports_in(tmp_path) == ([tmp_path / "now.csv", tmp_path / "2025/12/a.csv"], [tmp_path / "old"])


def test_parquet_texts_and_lists_that_no_tag_uses_take_no_memory(tmp_path):
    rows = 20_000
    note = pa.DictionaryArray.from_arrays(pa.array([0] * rows, pa.int32()), ["x" * 500_000])
    columns = {"time": pa.array(range(10**9, 10**9 + rows), pa.timestamp("s")), "A": [1.5] * rows}
    table = pa.table(columns | {"note": note, "spectrum": [[1.0, 2.0]] * rows})
    pyarrow.parquet.write_table(table, tmp_path / "a.parquet", store_schema=False)
    before = pa.default_memory_pool().max_memory()
    assert read(tmp_path / "a.parquet", ["A"])["A"] == [1.5] * rows
    assert pa.default_memory_pool().max_memory() < before + 100e6  # the notes come to 10 GB


def test_parquet_that_unpacks_without_end_is_refused(tmp_path):
    rows = 3_000_000
    table = pa.table({"time": pa.repeat(MOMENTS[0], rows), "A": pa.repeat(1.5, rows)})
    pyarrow.parquet.write_table(table, tmp_path / "a.parquet")
    with pytest.raises(BadInputError, match="over 200 times its size"):
        read(tmp_path / "a.parquet", ["A"])


def test_a_killed_replay_leaves_nothing_and_a_running_one_is_left_alone(tmp_path):
    code = (
        "import sys, pathlib; from twin.history.scratch import scratch_folder\n"
        "with scratch_folder(pathlib.Path(sys.argv[1])) as folder:\n"
        "    (folder / 'samples').touch(); print(flush=True); input()"
    )
    with subprocess.Popen([sys.executable, "-c", code, tmp_path], stdin=-1, stdout=-1) as replay:
        replay.stdout.readline()
        (after_power_cut := tmp_path / "unfinished-replay-0").mkdir()
        (after_power_cut / "samples").touch()
        with scratch_folder(tmp_path):
            assert (len(list(tmp_path.iterdir())), after_power_cut.exists()) == (2, False)
        replay.kill()
    deadline = time.monotonic() + 30
    while any(tmp_path.iterdir()) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert not any(tmp_path.iterdir())
