"""However a table is saved, it gives the same readings."""

import gzip
from datetime import datetime, timedelta

import openpyxl
import pandas as pd
import pytest
import xlwt

from connectors.errors import BadInputError
from connectors.files import text_table
from tests.support.exports import read, utc, written

NAMES = ["Supply", "Flow"]
MOMENTS = [datetime(2026, 1, 13, 22) + timedelta(hours=hour) for hour in range(4)]
SUPPLY = [90.5, 91.25, -3.0, 88.125]
FLOW = [12000.5, 1234.0, 980.25, 1234567.5]
ROWS = list(zip(MOMENTS, SUPPLY, FLOW, strict=True))


def table(
    separator=",", number=str, above="", header=("time", "Supply", "Flow"), under="", below="", end="\n"
):
    rows = [separator.join([str(moment), number(supply), number(flow)]) for moment, supply, flow in ROWS]
    return (above + separator.join(header) + "\n" + under + "\n".join(rows) + "\n" + below).replace("\n", end)


def comma(value):
    return str(value).replace(".", ",")


def grouped(thousands, decimal):
    return lambda value: f"{value:,}".translate({ord(","): thousands, ord("."): decimal})


def assert_right(found, names=NAMES):
    assert found.time == [utc(str(moment)) for moment in MOMENTS]
    assert [found[name] for name in names] == [SUPPLY, FLOW]
    assert not any(found.findings.texts.values())


FORMS = {
    "plain": table(),
    "windows line ends": table(end="\r\n"),
    "old mac line ends": table(end="\r"),
    "no last line end": table().rstrip(),
    "tabs": table("\t"),
    "bars": table("|"),
    "spaces": table("   "),
    "spaces and decimal commas": table("  ", comma),
    "semicolons and decimal commas": table(";", comma),
    "quoted decimal commas": table(",", lambda value: f'"{comma(value)}"'),
    "space after the separator": table(", ", lambda value: f'"{value}"'),
    "thousands commas": table(",", lambda value: f'"{value:,}"'),
    "thousands points": table(";", grouped(".", ",")),
    "thousands spaces": table(";", grouped("\xa0", ",")),
    "thousands apostrophes": table(";", grouped("'", ".")),
    "typographic minus": table(number=lambda value: str(value).replace("-", "−")),
    "exponents": table(number="{:.9E}".format),
    "declared separator": table(";", above="sep=;\n"),
    "title": table(above="Boiler house, January\nExported,2026-02-01 08:00\nRows,4\n\n"),
    "title that names a tag": table(above="Tag,Supply\n"),
    "title with a stray quote": table(above='"Main 4 inch line\n'),
    "group names above": table(above=",Hot side,Cold side\n"),
    "descriptions and units under": table(under=",From the boiler,To the hall\n,°C,kg/h\n"),
    "totals": table(below="\nTotal,266.9,1248782.25\nAverage,66.7,312195.6\n,1,2\nEnd of report\n"),
    "empty rows": table(under="\n,,\n  \n", below=",,\n\n"),
    "headings again": table(below="time,Supply,Flow\n"),
    "other case and stray spaces": table(header=(" TIME", "SUPPLY ", " flow\xa0")),
    "units in the headings": table(header=("time", "Supply [°C]", "Flow (kg/h)")),
    "a heading over two lines": table(header=("time", '"Supply\n(°C)"', "Flow")),
    "no heading for the time": table(header=("", "Supply", "Flow")),
    "trailing separators": table().replace("\n", ",\n"),
    "trailing separators under the headings only": table().replace("\n", ",\n").replace("Flow,", "Flow"),
}


@pytest.mark.parametrize("form", FORMS)
def test_text_forms(tmp_path, form):
    assert_right(read(written(tmp_path, FORMS[form]), NAMES))


@pytest.mark.parametrize("form", ["plain", "totals", "thousands points", "windows line ends"])
def test_chunk_edges_do_not_matter(tmp_path, monkeypatch, form):
    monkeypatch.setattr(text_table, "_CHUNK_CHARS", 7)
    assert_right(read(written(tmp_path, FORMS[form]), NAMES))


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        *(
            (encoding, ["Подача", "Расход"])
            for encoding in ("utf-8", "utf-8-sig", "utf-16", "cp1251", "cp866")
        ),
        ("utf-16-le", ["Подача", "Расход"]),
        ("utf-16-be", NAMES),
        ("cp1252", ["Rücklauf °C", "Débit"]),
        ("cp1250", ["Teplota přívodu", "Průtok"]),
    ],
)
def test_encodings(tmp_path, encoding, names):
    assert_right(read(written(tmp_path, table(";", header=("t", *names)), encoding=encoding), names), names)


@pytest.mark.parametrize("encoding", ["gbk", "cp932", "cp949", "cp850"])
def test_a_degree_sign_tells_the_code_page(tmp_path, encoding):
    assert_right(read(written(tmp_path, table(header=("t", "Supply °C", "Flow")), encoding=encoding), NAMES))


def test_cyrillic_letters_typed_for_latin_ones(tmp_path):
    assert_right(
        read(written(tmp_path, table(header=("t", "ТЕ1", "Flow"))), ["TE1", "Flow"]), ["TE1", "Flow"]
    )


def test_names_that_differ_only_in_case_are_two_columns(tmp_path):
    assert_right(read(written(tmp_path, table(header=("t", "t1", "T1"))), ["T1", "t1"]), ["t1", "T1"])


def test_a_missing_name_does_not_take_the_column_of_its_twin(tmp_path):
    found = read(written(tmp_path, table(header=("time", "t1", "Flow"))), ["T1", "t1"])
    assert found["T1"] == [None] * 4


def test_two_columns_of_one_name_are_refused(tmp_path):
    with pytest.raises(BadInputError, match=r"'Flow' could be column 2 .* and 3"):
        read(written(tmp_path, table(header=("time", "Flow", "Flow"))), ["Flow"])


def test_columns_that_change_places_further_down_are_read_by_their_new_headings(tmp_path):
    found = read(written(tmp_path, table(below="time,Flow,Supply\n2026-01-14 05:00:00,1200,90\n")), NAMES)
    assert (found["Flow"][-1], found["Supply"][-1]) == (1200, 90)


def test_gzip(tmp_path):
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(table().encode()))
    assert_right(read(tmp_path / "a.csv.gz", NAMES))


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_parquet_with_the_time_as_its_index(tmp_path, zone):
    frame = pd.DataFrame(ROWS, columns=["when", *NAMES]).set_index("when")
    (frame.tz_localize("UTC").tz_convert(zone) if zone else frame).to_parquet(tmp_path / "a.parquet")
    assert_right(read(tmp_path / "a.parquet", NAMES))


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_xlsx_with_a_sheet_a_day_and_cells_of_mixed_types(tmp_path):
    header = ("Zeit", *NAMES)
    as_text = [("14.01.2026 00:00", "-3,0", "980,25"), (46036 + 1 / 24, 88.125, 1234567.5)]
    path = workbook(
        tmp_path / "a.xlsx",
        notes=[("Read me",)],
        one=[("Log",), (), header, *ROWS[:2]],
        two=[header, *as_text],
    )
    assert_right(read(path, NAMES))
    assert read(path, NAMES, sheet="One")["Supply"] == SUPPLY[:2]
    with pytest.raises(BadInputError, match=r"no sheet 'three'.*one, two"):
        read(path, NAMES, sheet="three")


def test_xlsx_with_the_date_and_the_time_in_two_columns(tmp_path):
    rows = [(moment.date(), moment.time(), *numbers) for moment, *numbers in ROWS]
    assert_right(read(workbook(tmp_path / "a.xlsx", data=[("Date", "Time", *NAMES), *rows]), NAMES))


def test_xls_under_any_name(tmp_path):
    book = xlwt.Workbook()
    sheet, dated = book.add_sheet("data"), xlwt.easyxf(num_format_str="DD.MM.YYYY hh:mm")
    for line, row in enumerate([("time", *NAMES), *ROWS]):
        for place, cell in enumerate(row):
            sheet.write(line, place, cell, *([dated] if isinstance(cell, datetime) else []))
    book.save(str(tmp_path / "really_xls.csv"))
    assert_right(read(tmp_path / "really_xls.csv", NAMES))


def test_text_in_a_number_column_is_counted_and_never_a_number(tmp_path):
    cells = ["1.5", "Bad", "I/O Timeout", "---", "", "Bad", "inf", "Off", "12 Bad", "1.2.3", "NaN", "2.5"]
    lines = [f"2026-01-13 10:{minute:02},{cell},1" for minute, cell in enumerate(cells)]
    found = read(written(tmp_path, "\n".join(["time,Supply,Flow", *lines])), NAMES)
    assert found["Supply"] == [1.5, *[None] * 10, 2.5]
    assert found.bad["Supply"] == [cell not in ("1.5", "", "NaN", "2.5") for cell in cells]
    assert found.findings.texts["Supply"]["Bad"] == 2
    assert found.findings.texts["Supply"].total() == 8


def test_on_and_off_are_readings_of_a_switch(tmp_path):
    path = written(tmp_path, "time,Pump\n2026-01-13 10:00,On\n2026-01-13 10:01,FALSE\n2026-01-13 10:02,1\n")
    assert read(path, ["Pump"], switches=frozenset(["Pump"]))["Pump"] == [1, 0, 1]


def test_a_number_that_reads_both_ways_asks(tmp_path):
    path = written(tmp_path, "time;Supply;Flow\n2026-01-13 10:00;90;1,234\n2026-01-13 10:01;91;1,250\n")
    with pytest.raises(BadInputError, match=r"'1,234' could be 1234 or 1.234.*--decimal comma"):
        read(path, NAMES)
    assert read(path, NAMES, decimal="comma")["Flow"] == [1.234, 1.25]
    assert read(path, NAMES, decimal="point")["Flow"] == [1234, 1250]


def test_a_temperature_is_never_in_thousands(tmp_path):
    lines = [f"2026-01-13 10:0{minute};65,12{minute};1,234;1" for minute in range(3)]
    path = written(tmp_path, "\n".join(["time;Supply;Flow;Pump", *lines]))
    assert read(path, NAMES, temperatures=frozenset(["Supply"]))["Flow"] == [1.234] * 3


def test_one_cell_far_down_settles_the_decimal_mark(tmp_path):
    lines = [f"{1768298400 + second};90;1.234" for second in range(1000)]
    path = written(tmp_path, "\n".join(["time;Supply;Flow", *lines, "1768299400;90,5;1.234"]))
    assert set(read(path, NAMES)["Flow"]) == {1234}


def test_a_row_with_a_cell_too_many_is_left_out_and_told(tmp_path):
    found = read(written(tmp_path, table(below="2026-01-14 05:00:00,90,5,1200\n")), NAMES)
    assert_right(found)
    assert "1 row has too many or too few cells (line 6)" in found.notes


def test_unquoted_decimal_commas_between_commas_are_refused(tmp_path):
    with pytest.raises(BadInputError, match=r"4 rows have too many .* needs quotes"):
        read(written(tmp_path, table(",", comma)), NAMES)


def test_a_last_line_that_was_cut_off_is_left_out(tmp_path):
    assert_right(read(written(tmp_path, table(below="2026-01-14 05:00:00,9")), NAMES))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"PK\x03\x04broken", "cannot be read as a workbook"),
        (b"PAR1broken", "is damaged"),
        (gzip.compress(table().encode())[:-20], "is damaged"),
        (b"<html><table></table>", "web page"),
        (bytes(range(1, 256)) * 9, "not a table"),
        (b"Supply,Flow\n90.5,3\n90.1,4\n90.7,2\n", "no column holds times.*--time-column"),
    ],
    ids=["workbook", "parquet", "gzip", "html", "binary", "timeless"],
)
def test_what_cannot_be_read_says_why(tmp_path, content, message):
    (tmp_path / "export").write_bytes(content)
    with pytest.raises(BadInputError, match=message):
        read(tmp_path / "export", NAMES)
