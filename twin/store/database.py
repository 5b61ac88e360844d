"""The SQLite file: opening, migrating, transactions and backup."""

import sqlite3
import time
import uuid
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import orjson

from twin.errors import InputError, RunError
from twin.store import migrations, seals

_BUSY_TIMEOUT_S = 30.0
_CHECKPOINT_ABOVE_BYTES = 4_000_000  # of the write-ahead log, as SQLite's own default
_CREATION_S = 2.0  # for which the file of a store that another process is creating may be empty
_ABANDONED_AFTER_S = 3600.0
_UNREADABLE_TEXT = "Could not decode to UTF-8"  # the start of the sqlite3 module's message
_PAGES_RELEASED = 5000  # at a time, so that the service never waits long


class StoreError(RunError):
    """The file cannot be read or written, as on a full disk. The transaction changes nothing."""


class DamagedFileError(StoreError):
    """The file's contents are wrong. Trying again will not help."""

    pass


def checksum(name: str | bytes, data: bytes) -> int:
    """Return the CRC-32 of one part of an engine's state, together with that part's name."""
    return zlib.crc32(data, zlib.crc32(name.encode() if isinstance(name, str) else name))


def file_identity(path: Path) -> tuple[int, int] | None:
    """Return what stays the same until the file is deleted or replaced, or None if it is not there."""
    try:
        found = path.stat()
    except OSError:
        return None
    return found.st_dev, found.st_ino


def _refuse_empty_file(path: Path) -> None:
    """SQLite takes an empty file for a new database, but it is what a full disk or a crash leaves of one."""
    deadline = time.monotonic() + _CREATION_S
    while path.is_file() and path.stat().st_size == 0:
        if time.monotonic() > deadline:
            raise DamagedFileError(
                f"{path} is empty, so all that it held is lost. Restore a backup, or move the file away to "
                "start a new store."
            )
        time.sleep(0.02)


class Database:
    """One connection to the store, for one thread at a time. Any SQLite error becomes a StoreError."""

    def __init__(self, path: Path, is_in_use: Callable[[], bool] = lambda: False) -> None:
        """Open the file, creating or upgrading it if need be.

        `is_in_use` says whether a service has it open, in which case an older format is refused, not
        upgraded.
        """
        self.path = path
        self._is_in_use = is_in_use
        self._layout_ids: dict[tuple[str, ...], int] = {}
        self._layouts: dict[int, tuple[str, ...]] = {}
        self._is_sealing = False
        _refuse_empty_file(path)
        try:
            self._connection = sqlite3.connect(
                path, timeout=_BUSY_TIMEOUT_S, isolation_level=None, check_same_thread=False
            )
        except sqlite3.Error as error:
            raise self._explain(error) from error
        try:
            self._identity = file_identity(path)
            self.add_function("seal_of", seals.seal_of)
            self.add_function("checksum", checksum)
            self._prepare()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._connection.close()

    def interrupt(self) -> None:
        """Make a long query fail with a StoreError. This alone may be called from another thread."""
        with suppress(sqlite3.Error):  # it has been closed
            self._connection.interrupt()

    def add_function(self, name: str, function: Callable[..., Any]) -> None:
        """Make a Python function known to this connection's SQL."""
        self._connection.create_function(name, -1, function, deterministic=True)

    def sealed_tables(self) -> list[seals.Table]:
        try:
            return seals.sealed_tables(self._connection)
        except sqlite3.Error as error:
            raise self._explain(error) from error

    def run(self, sql: str, *values: object) -> sqlite3.Cursor:
        """Run a statement that writes. Use `all` or `one` to read."""
        try:
            if not self._is_sealing:  # not at opening, since it takes milliseconds and most only read
                seals.seal_future_writes(self._connection)
                self._is_sealing = not self._connection.in_transaction  # or a rollback would undo it
            return self._connection.execute(sql, values)
        except sqlite3.Error as error:
            raise self._explain(error) from error

    def run_many(self, sql: str, rows: Iterable[Sequence[object]]) -> None:
        try:
            with self.transaction():
                self._connection.executemany(sql, rows)
        except sqlite3.Error as error:
            raise self._explain(error) from error

    def all(self, sql: str, *values: object) -> list[Any]:
        try:
            return self._connection.execute(sql, values).fetchall()
        except sqlite3.Error as error:
            raise self._explain(error) from error

    def one(self, sql: str, *values: object) -> Any:
        """Return the first column of the first row, or None if there is no row."""
        rows = self.all(sql, *values)
        return rows[0][0] if rows else None

    def all_at_once(self, columns: Sequence[str], source: str, *values: object) -> Iterator[tuple[Any, ...]]:
        """Return rows as `all` does, but without holding up other threads when there are many.

        Python takes its interpreter lock anew for each row that it fetches. Here SQLite gathers each column
        into one JSON array instead. Pass a REAL through `json(quote())`, or it loses digits, and a BLOB
        through `hex()`. `source` is what follows FROM.
        """
        gathered = ", ".join(f"json_group_array({column})" for column in columns)
        [texts] = self.all(f"SELECT {gathered} FROM {source}", *values)
        return zip(*map(orjson.loads, texts), strict=True)

    @contextmanager
    def snapshot(self) -> Iterator[None]:
        """Within this block, every query sees the store as it was at one moment. No writer has to wait."""
        self.all("BEGIN")
        try:
            yield
        finally:
            self._connection.rollback()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Make all of the block's changes or none. Inside another transaction it is part of that one."""
        if self._connection.in_transaction:
            yield
            return
        self.run("BEGIN IMMEDIATE")
        try:
            yield
            self.run("COMMIT")
        except BaseException:
            self._layout_ids.clear()  # they may name rows that are being undone
            self._layouts.clear()
            self._connection.rollback()
            raise
        self._checkpoint_if_due()

    def commit_without_waiting(self) -> None:
        """Stop waiting for the disk at each commit of this connection.

        A power cut may then undo its last commits, so this is for work that would simply be done again.
        """
        self.all("PRAGMA synchronous = NORMAL")

    def keep_few_pages(self) -> None:
        """For a connection that reads each page once. A full cache would stay with its thread's memory."""
        self.all("PRAGMA cache_size = 50")

    def layout_id(self, columns: tuple[str, ...]) -> int:
        """Return the number under which a list of column names is kept, so that rows need not repeat it."""
        if columns not in self._layout_ids:
            text = orjson.dumps(columns).decode()
            self.run("INSERT OR IGNORE INTO layouts (columns) VALUES (?)", text)
            self._layout_ids[columns] = self.one("SELECT id FROM layouts WHERE columns = ?", text)
        return self._layout_ids[columns]

    def layout(self, layout_id: int) -> tuple[str, ...]:
        """Return the column names that `layout_id` gave this number."""
        if layout_id not in self._layouts:
            text = self.one("SELECT columns FROM layouts WHERE id = ?", layout_id)
            self._layouts[layout_id] = tuple(orjson.loads(text))
        return self._layouts[layout_id]

    def damage(self) -> str:
        """Return SQLite's first complaint about the pages and indexes, or "". It reads them all."""
        verdict = self.one("PRAGMA integrity_check(1)")
        return "" if verdict == "ok" else " ".join(verdict.split("\n")[-1].split())

    def size_bytes(self) -> int:
        return int(self.one("PRAGMA page_count") * self.one("PRAGMA page_size"))

    def release_free_space(self, *, all_of_it: bool = False) -> None:
        """Shrink the file, as after an outage has filled the outbox.

        Unless `all_of_it`, a tenth stays free, since it would soon be needed again.
        """
        spare = self.one("PRAGMA freelist_count")
        if not all_of_it:
            spare = min(spare - max(2000, self.one("PRAGMA page_count") // 10), _PAGES_RELEASED)
        if spare <= 0:
            return
        try:  # as a script, since a plain statement would free one page only
            self._connection.executescript(f"PRAGMA incremental_vacuum({spare})")
        except sqlite3.Error as error:
            raise self._explain(error) from error

    def back_up(self, target: Path, check: Callable[[Path], None] | None = None) -> None:
        """Make a consistent copy in one file, while others write.

        It gets its name only once SQLite has found its pages sound, and `check` has raised nothing on it.
        """
        partial = target.with_name(f"{target.name}.{uuid.uuid4().hex[:8]}.partial")
        try:
            for abandoned in target.parent.glob("hxtwin*.partial*"):  # by a process that was killed
                with suppress(OSError):
                    if time.time() - abandoned.stat().st_mtime > _ABANDONED_AFTER_S:
                        abandoned.unlink()
            with closing(sqlite3.connect(partial)) as copy:
                self._connection.backup(copy)
                verdict = copy.execute("PRAGMA integrity_check(1)").fetchone()[0]
            if verdict != "ok":
                raise DamagedFileError(f"{self.path} is damaged ({verdict}). Restore an earlier backup.")
            if check:
                check(partial)
            with closing(sqlite3.connect(partial)) as copy:
                copy.execute("PRAGMA journal_mode = DELETE")
            partial.replace(target)
        except sqlite3.Error as error:
            if isinstance(explained := self._explain(error), DamagedFileError):
                raise explained from error
            raise StoreError(
                f"{target}: {error}. Check the folder, its permissions and its space."
            ) from error
        finally:
            partial.unlink(missing_ok=True)

    def _checkpoint_if_due(self) -> None:
        """Copy the write-ahead log into the file, while a second connection keeps all writers out.

        SQLite would do this by itself. But before 3.51.3 it can, very rarely, lose part of a transaction
        that one connection commits while another starts a checkpoint (sqlite.org/wal.html, the WAL-reset
        bug).
        """
        with suppress(OSError, sqlite3.Error):  # as when another is writing, who will then do it
            is_due = Path(f"{self.path}-wal").stat().st_size > _CHECKPOINT_ABOVE_BYTES
            if is_due and file_identity(self.path) == self._identity:
                with closing(sqlite3.connect(self.path, timeout=0.1, isolation_level=None)) as guard:
                    guard.execute("BEGIN IMMEDIATE")
                    self._connection.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()

    def _prepare(self) -> None:
        found = self._format()
        if found == 0:
            self.all("PRAGMA auto_vacuum = INCREMENTAL")
        if self.one("PRAGMA journal_mode") != "wal":
            self.one("PRAGMA journal_mode = WAL")
        self.all("PRAGMA synchronous = FULL")  # what we acknowledge to a broker must survive a power cut
        self.all("PRAGMA temp_store = MEMORY")  # the triggers that seal rows need no writable /tmp then
        self.all("PRAGMA wal_autocheckpoint = 0")  # see _checkpoint_if_due
        self.all(f"PRAGMA journal_size_limit = {_CHECKPOINT_ABOVE_BYTES}")
        if found < len(migrations.STEPS):
            self._migrate(found)

    def _format(self) -> int:
        [(application, found, tables)] = self.all(
            "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_master) "
            "FROM pragma_application_id, pragma_user_version"
        )
        if tables and application != migrations.APPLICATION_ID:
            raise InputError(f"{self.path} is not a store of hxtwin. Set storage.path to another folder.")
        if found > len(migrations.STEPS):
            raise StoreError(
                f"{self.path} has format {found}, from a newer hxtwin; this one knows up to "
                f"{len(migrations.STEPS)}. Nothing was changed. Upgrade hxtwin, or restore an older backup."
            )
        return int(found)

    def _migrate(self, found: int) -> None:
        if found and self._is_in_use():
            raise StoreError(
                f"An older hxtwin is running on {self.path}. Restart the service, which upgrades the store."
            )
        if found:
            self.back_up(self.path.with_name(f"{self.path.stem}-format-{found}{self.path.suffix}"))
        self.add_function("compress", zlib.compress)
        self._is_sealing = True  # the triggers would be those of the old tables
        with self.transaction():
            # Read again under the write lock: another process may have just done it.
            steps = migrations.STEPS[self._format() :]
            for step in steps:
                for statement in step.split(";"):
                    self.run(statement)
            for table in self.sealed_tables() if steps else ():  # a step may have changed any row
                self.run(f"UPDATE {table.name} SET seal = {table.seal_sql()}")
            self.run(f"PRAGMA application_id = {migrations.APPLICATION_ID}")
            self.run(f"PRAGMA user_version = {len(migrations.STEPS)}")
        self._is_sealing = False

    def _explain(self, error: sqlite3.Error) -> StoreError:
        name = getattr(error, "sqlite_errorname", "")
        if _UNREADABLE_TEXT in str(error):  # its message would quote the text, which may be anything
            error = sqlite3.DatabaseError("some of its text is damaged")
            name = "SQLITE_CORRUPT"
        if name.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")):
            cure = "Restore a backup, or move the file away to start a new store."
            return DamagedFileError(f"{self.path}: {error}. {cure}")
        if name.startswith("SQLITE_BUSY"):
            cure = "Another program is writing to it; try again."
        else:
            cure = "Check the free space and the folder's permissions."
        return StoreError(f"{self.path}: {error}. {cure}")
