"""The habits of MariaDB, SQLite and the database drivers that could give a wrong value or a wrong cure."""

import builtins
import os
import re
import signal
import sqlite3
import tempfile
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest
import sqlalchemy as sa

from connectors.errors import BadInputError, LinkError
from connectors.historian.pages import BAD
from connectors.listing import Listing
from connectors.readings import Address
from connectors.sql.database import Database, Login
from connectors.sql.drivers import with_driver
from connectors.sql.query import query_fault
from connectors.sql.reader import SqlReader, SqlSettings
from tests.support.peers.mariadb import PASSWORD, MariaDB

NOON = datetime(2025, 7, 1, 12, tzinfo=UTC).timestamp()
IN_SPAN = "WHERE ts >= :start AND ts < :end"
MANUAL = Path(__file__).parents[2] / "docs/historians.md"


def reader_for(url, query, password=PASSWORD, **settings):
    login = Login(url, password=password)
    return closing(SqlReader(SqlSettings(login, query, ZoneInfo("Europe/Berlin"), **settings)))


def samples(reader, name):
    """Those in the hour from NOON, as (seconds after it, value)."""
    page = reader.read([Address(name)], NOON, NOON + 3600)
    assert not page.faults
    times, values = page.samples[Address(name)]
    return list(zip((times - NOON).tolist(), values.tolist(), strict=True))


@pytest.fixture(scope="module")
def mariadb():
    with MariaDB() as server:
        server.run(
            "CREATE TABLE wide (ts TIMESTAMP, berlin DATETIME, epoch INT, running BIT(1), word BIT(8))"
        )
        server.run(
            "INSERT INTO wide VALUES (%s, %s, %s, %s, %s)",
            [(f"2025-07-01 12:0{n}", f"2025-07-01 14:0{n}", NOON + 60 * n, n, (192, 48)[n]) for n in (0, 1)],
        )
        server.run("CREATE TABLE log (ts TIMESTAMP, tag VARCHAR(20), value DOUBLE)")
        server.run("INSERT INTO log VALUES ('2025-07-01 12:00', 'TT101', 81.5)")
        yield server


@pytest.mark.parametrize(
    "query",
    [
        f"SELECT ts, running FROM wide {IN_SPAN}",
        "SELECT berlin AS ts, running FROM wide WHERE berlin >= :start AND berlin < :end",
        f"SELECT ts, MAX(running) AS running FROM wide {IN_SPAN} GROUP BY ts",
    ],
    ids=["TIMESTAMP", "DATETIME", "a computed BIT"],
)
def test_times_and_bits_are_read_right_from_a_server_in_another_zone(mariadb, query):
    with reader_for(mariadb.url, query) as reader:
        assert samples(reader, "running") == [(0, 0), (60, 1)]


def test_a_query_without_a_timestamp_keeps_the_servers_zone(mariadb):
    query = f"SELECT * FROM (SELECT FROM_UNIXTIME(epoch) AS ts, running FROM wide) AS t {IN_SPAN}"
    login = Login(mariadb.url.replace("+pymysql", ""), password=PASSWORD)
    with closing(SqlReader(SqlSettings(login, query, ZoneInfo("Asia/Tokyo")))) as reader:
        assert samples(reader, "running") == [(0, 0), (60, 1)]


def test_a_wide_bit_column_that_could_be_digits_is_a_bad_sample_and_never_a_wrong_one(mariadb):
    with reader_for(mariadb.url, f"SELECT ts, word FROM wide {IN_SPAN}") as reader:
        assert samples(reader, "word") == [(0, 192), (60, BAD)]  # 48 is also the digit 0


def test_a_name_in_another_case_is_given_its_spelling(mariadb):
    with reader_for(mariadb.url, f"SELECT * FROM log {IN_SPAN} AND tag IN :addresses") as reader:
        (fault,) = reader.read([Address("tt101")], NOON, NOON + 3600).faults.values()
        assert "spells it 'TT101'" in fault
        assert samples(reader, "TT101") == [(0, 81.5)]
        reader.browse(listing := Listing(), "tt101")
        assert [entry.address for entry in listing.entries] == ["TT101"]


def test_the_server_sends_no_more_rows_than_are_wanted(mariadb):
    def bytes_sent():
        return int(mariadb.run("SHOW GLOBAL STATUS LIKE 'Bytes_sent'")[0][1])

    before = bytes_sent()
    with closing(Database(Login(mariadb.url, password=PASSWORD), "UTC")) as database:
        _, rows = database.rows(sa.text("SELECT seq FROM seq_1_to_300000"), {}, 10)
        assert len(rows) == 10
        assert bytes_sent() - before < 100_000  # all of them take 3 MB


def test_the_query_cannot_write(mariadb):
    mariadb.run("CREATE SEQUENCE calls")
    with (
        reader_for(mariadb.url, f"SELECT *, NEXTVAL(calls) FROM log {IN_SPAN}") as reader,
        pytest.raises(BadInputError, match="READ ONLY"),
    ):
        samples(reader, "TT101")


def test_a_server_that_goes_silent_is_reported_and_then_found_again(mariadb):
    assert with_driver(sa.make_url(mariadb.url)).query["read_timeout"] == "60"
    with reader_for(f"{mariadb.url}?read_timeout=2", f"SELECT * FROM log {IN_SPAN}") as reader:
        samples(reader, "TT101")
        mariadb.process.send_signal(signal.SIGSTOP)
        os.waitpid(mariadb.process.pid, os.WUNTRACED)
        try:
            with pytest.raises(LinkError, match="timed out"):
                samples(reader, "TT101")
        finally:
            mariadb.process.send_signal(signal.SIGCONT)
        assert samples(reader, "TT101") == [(0, 81.5)]


def test_a_query_slower_than_the_limit_is_told_how_to_raise_it(mariadb):
    database = Database(Login(f"{mariadb.url}?read_timeout=1", password=PASSWORD), "UTC")
    with closing(database), pytest.raises(LinkError, match=r"not answered for 1 s.*read_timeout=300"):
        database.rows(sa.text("SELECT SLEEP(3)"), {}, 1)


def test_a_wrong_password_is_not_shown(mariadb):
    with (
        reader_for(mariadb.url, f"SELECT * FROM log {IN_SPAN}", "swordfish") as reader,
        pytest.raises(LinkError, match="Access denied") as refusal,
    ):
        samples(reader, "TT101")
    assert "swordfish" not in str(refusal.value)


def test_the_manuals_query_reads_integer_tags_from_tables_laid_out_as_ignitions(mariadb):
    queries = re.findall(r"```sql\n(.*?)```", MANUAL.read_text("utf-8"), re.DOTALL)
    assert [query_fault(query) for query in queries] == ["", ""]
    mariadb.run("CREATE TABLE sqlth_te (id INT, tagpath VARCHAR(99))")
    mariadb.run("INSERT INTO sqlth_te VALUES (1, 'hx/running'), (2, 'hx/t_in')")
    columns = "tagid INT, intvalue BIGINT, floatvalue DOUBLE, dataintegrity INT, t_stamp BIGINT"
    mariadb.run(f"CREATE TABLE tag_history ({columns})")
    rows = [(1, 1, None, NOON * 1000), (2, None, 81.5, NOON * 1000)]
    mariadb.run("INSERT INTO tag_history VALUES (%s, %s, %s, 192, %s)", rows)
    with reader_for(mariadb.url, queries[1], time_unit="ms") as reader:
        assert (samples(reader, "hx/running"), samples(reader, "hx/t_in")) == ([(0, 1)], [(0, 81.5)])


def write_sqlite(path, value, journal="delete"):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(f"PRAGMA journal_mode = {journal}")
        database.execute("CREATE TABLE log AS SELECT ? AS ts, ? AS t", (NOON, value))


def sqlite_reader(path):
    return reader_for(f"sqlite:///{path}", f"SELECT * FROM log {IN_SPAN}", None, time_unit="s")


def test_a_sqlite_file_that_is_replaced_or_removed_is_noticed(tmp_path):
    write_sqlite(path := tmp_path / "log.db", 1.0)
    with sqlite_reader(path) as reader:
        assert samples(reader, "t") == [(0, 1)]
        write_sqlite(tmp_path / "new.db", 2.0)
        (tmp_path / "new.db").replace(path)
        assert samples(reader, "t") == [(0, 2)]
        path.unlink()
        with pytest.raises(LinkError, match="no such file"):
            samples(reader, "t")
    assert not path.exists()


@contextmanager
def without_roots_rights():
    user = os.geteuid()
    os.seteuid(user or 65534)
    try:
        yield
    finally:
        os.seteuid(user)


def test_a_sqlite_file_in_wal_mode_is_read_from_a_folder_that_cannot_be_written():
    with tempfile.TemporaryDirectory() as folder:
        write_sqlite(path := Path(folder, "log #1.db"), 1.0, "wal")
        with sqlite_reader(path) as reader:
            samples(reader, "t")  # imports all that it needs, which the other account may be unable to read
            reader.close()
            path.parent.chmod(0o555)
            with without_roots_rights():
                assert samples(reader, "t") == [(0, 1)]


@pytest.mark.parametrize(
    ("url", "module", "failure", "cure"),
    [
        ("mysql+mysqldb://h/d", "MySQLdb", "No module named 'MySQLdb'", "pip install mysqlclient$"),
        ("mysql+mysqlconnector://h/d", "mysql", "No module named 'mysql'", "install mysql-connector-python$"),
        ("postgresql+psycopg2://h/d", "psycopg2", "No module named 'psycopg2'", "install psycopg2-binary$"),
        ("mssql+pyodbc://h/d", "pyodbc", "libodbc.so.2: cannot open shared object file", "install unixodbc$"),
    ],
)
def test_a_missing_driver_is_named_as_its_package(monkeypatch, url, module, failure, cure):
    real_import = builtins.__import__

    def import_all_but_the_driver(name, globals=None, locals=None, fromlist=(), level=0):
        if name == module and not level:
            raise ImportError(failure, name=name)
        return real_import(name, globals, locals, fromlist, level)

    monkeypatch.setattr(builtins, "__import__", import_all_but_the_driver)
    with pytest.raises(BadInputError, match=cure):
        Database(Login(url.replace("//h/", "//127.0.0.1:1/")), "UTC").rows(sa.text("SELECT 1"), {}, 1)


def test_a_password_written_as_in_jdbc_is_not_shown_as_the_databases_name():
    with pytest.raises(BadInputError, match="under its own key") as refusal:
        Database(Login("mssql+pyodbc://127.0.0.1/plant;user=hx;password=swordfish"), "UTC")
    assert "swordfish" not in str(refusal.value)
