import sqlite3
from contextlib import closing, suppress

import pytest

from twin.errors import InputError, RunError
from twin.store import migrations
from twin.store.lock import is_locked, sole_writer
from twin.store.store import Store


def alter(path, sql):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(sql)


@pytest.fixture
def path(tmp_path):
    with Store(tmp_path / "hxtwin.sqlite") as store:
        store.progress.put("mark", 7)
    return store.database.path


def test_a_newer_format_is_refused_and_left_alone(path):
    alter(path, "PRAGMA user_version = 99")
    before = path.read_bytes()
    with pytest.raises(RunError, match="format 99, from a newer hxtwin"):
        Store(path)
    assert path.read_bytes() == before


def test_another_programs_database_is_refused(tmp_path):
    alter(tmp_path / "other", "CREATE TABLE recipes (name)")
    with pytest.raises(InputError, match="not a store of hxtwin"):
        Store(tmp_path / "other")


def test_a_damaged_file_is_explained(path):
    path.write_bytes(b"not a database" * 100)
    with pytest.raises(RunError, match="Restore a backup"):
        Store(path)


def test_an_upgrade_keeps_the_data_and_a_copy_in_the_old_format(path, monkeypatch):
    old = len(migrations.STEPS)
    with monkeypatch.context() as patch:
        patch.setattr(migrations, "STEPS", [*migrations.STEPS, "ALTER TABLE progress ADD COLUMN more TEXT"])
        with Store(path) as store:
            assert store.database.all("SELECT name, more FROM progress") == [("mark", None)]
    with Store(path.with_name(f"hxtwin-format-{old}.sqlite")) as copy:
        assert copy.progress.get("mark") == 7


def test_an_upgrade_that_fails_changes_nothing(path, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(RunError):
        patch.setattr(migrations, "STEPS", [*migrations.STEPS, "DROP TABLE progress; DROP TABLE absent"])
        Store(path)
    with Store(path) as store:
        assert store.progress.get("mark") == 7


def test_a_backup_has_what_is_committed_while_another_is_writing(path, tmp_path):
    with Store(path) as writer, Store(path) as reader:
        writer.progress.put("mark", 8)
        with writer.transaction():
            writer.progress.put("mark", 9)
            reader.database.back_up(tmp_path / "copy")
    with Store(tmp_path / "copy") as copy:
        assert copy.progress.get("mark") == 8


def test_the_log_is_copied_into_the_file_only_while_nobody_can_write(path, monkeypatch):
    """That keeps SQLite's WAL-reset race from happening. It is too rare to provoke."""
    monkeypatch.setattr("twin.store.database._CHECKPOINT_ABOVE_BYTES", 100_000)
    could_write = []

    def try_to_write(statement):
        if "wal_checkpoint" in statement:
            with closing(sqlite3.connect(path, timeout=0)) as other, suppress(sqlite3.OperationalError):
                could_write.append(False)
                other.execute("BEGIN IMMEDIATE")
                could_write[-1] = True

    with Store(path) as store:
        store.database._connection.set_trace_callback(try_to_write)
        for number in range(60):
            with store.transaction():
                store.progress.put("mark", str(number) * 10_000)
        assert store.database.one("PRAGMA wal_autocheckpoint") == 0
        assert could_write and not any(could_write)
        assert path.with_name("hxtwin.sqlite-wal").stat().st_size < 200_000


def test_a_row_that_another_program_has_changed_stays_damaged_when_we_update_it(path):
    alter(path, "UPDATE progress SET value = '8'")
    with Store(path) as store:
        store.database.run("UPDATE progress SET name = 'other'")
        assert [row.table for row in store.damage.find()] == ["progress"]


def test_there_is_one_writer_at_a_time(path):
    with sole_writer(path), pytest.raises(RunError, match="already running"), sole_writer(path):
        pass
    assert not is_locked(path)
