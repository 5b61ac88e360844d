"""How each kind of database is asked for rows, so that nothing is written and nothing is misread."""

import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import sqlalchemy as sa
from sqlalchemy.exc import DBAPIError, SQLAlchemyError

from connectors.errors import LinkError
from connectors.sql.drivers import LONGEST_QUERY_S, limit_waiting


class Question(NamedTuple):
    statement: sa.TextClause
    parameters: Mapping[str, Any]
    most_rows: int


class Answer(NamedTuple):
    headings: list[str]
    rows: Sequence[Sequence[Any]]
    description: Sequence[Sequence[Any]]  # of each column, as the driver gives it (PEP 249)


class CannotOpenError(Exception):
    """No query was run, since connecting or preparing the session failed. Its cause is SQLAlchemy's error."""


class Dialect:
    """Any database. Each question is one transaction, which is rolled back.

    Where there is no read-only transaction, as in SQL Server, that is the only guard against a write.
    """

    def __init__(self, url: sa.URL, zone: str) -> None:
        self._url, self._zone = url, zone

    @cached_property
    def _engine(self) -> sa.Engine:
        return self._new_engine()

    def ask(self, question: Question) -> Answer:
        """Raises CannotOpenError, LinkError, SQLAlchemy's errors, or ImportError for a missing driver."""
        return self._ask(self._engine, question)

    def close(self) -> None:
        if engine := vars(self).get("_engine"):
            engine.dispose()

    def _new_engine(self) -> sa.Engine:
        return sa.create_engine(self._url, pool_pre_ping=True)

    def _begin(self, connection: sa.Connection, question: Question) -> None:
        """Prepare the transaction in which the question is asked."""

    def _ask(self, engine: sa.Engine, question: Question) -> Answer:
        streamed = question.statement.execution_options(stream_results=True)
        with (
            self._transaction(engine, question) as connection,
            connection.execute(streamed, question.parameters) as result,
        ):
            description = result.cursor.description or ()
            return Answer(list(result.keys()), result.fetchmany(question.most_rows), description)

    @contextmanager
    def _transaction(self, engine: sa.Engine, question: Question) -> Iterator[sa.Connection]:
        connection = None
        try:
            try:
                connection = engine.connect()
                limit_waiting(engine.driver, connection.connection.dbapi_connection)
                self._begin(connection, question)
            except SQLAlchemyError as error:
                raise CannotOpenError from error
            yield connection
        finally:
            if connection is not None:
                with suppress(SQLAlchemyError):
                    connection.close()


class _Oracle(Dialect):
    def _begin(self, connection: sa.Connection, question: Question) -> None:
        connection.exec_driver_sql("SET TRANSACTION READ ONLY")


class _PostgreSql(Dialect):
    # The zone makes a column without one compare as we read it.
    _SETTINGS = sa.text(
        "SELECT set_config('TimeZone', :zone, true), set_config('statement_timeout', :limit, true)"
    )

    def _begin(self, connection: sa.Connection, question: Question) -> None:
        connection.exec_driver_sql("SET TRANSACTION READ ONLY")
        connection.execute(self._SETTINGS, {"zone": self._zone, "limit": f"{LONGEST_QUERY_S}s"})


class _MySql(Dialect):
    """MySQL and MariaDB.

    A TIMESTAMP is an instant, but it is sent in the session's zone, with no offset. So a query that gives
    one is asked in UTC. Any other keeps the server's zone, on which FROM_UNIXTIME depends.
    """

    _TIMESTAMP, _BIT = 7, 16  # the protocol's codes for these types of column
    _in_utc = False

    def ask(self, question: Question) -> Answer:
        answer = super().ask(question)
        types = [column[1] for column in answer.description]
        if self._TIMESTAMP in types and not self._in_utc:
            self._in_utc = True
            return self.ask(question)
        if self._TIMESTAMP not in types and self._BIT not in types:
            return answer
        rows = [
            [self._read(cell, column) for cell, column in zip(row, answer.description, strict=True)]
            for row in answer.rows
        ]
        return answer._replace(rows=rows)

    def _read(self, cell: Any, column: Sequence[Any]) -> Any:
        if column[1] == self._TIMESTAMP and isinstance(cell, datetime):
            return cell.replace(tzinfo=UTC)
        if column[1] == self._BIT and isinstance(cell, bytes):
            return _number_in_bits(cell, width=column[3])
        return cell

    def _new_engine(self) -> sa.Engine:
        # No ping before each question: on a silent link it would double the wait before anybody is told.
        return sa.create_engine(self._url)

    def _begin(self, connection: sa.Connection, question: Question) -> None:
        # The server must stop at the last row that we want, since closing a cursor reads all the rest.
        zone = ", time_zone = '+00:00'" if self._in_utc else ""
        connection.exec_driver_sql(f"SET SESSION sql_select_limit = {question.most_rows:d}{zone}")
        connection.exec_driver_sql("START TRANSACTION READ ONLY")


def _number_in_bits(cell: bytes, width: int) -> int | bytes:
    """Return the value of a BIT(width). Where that is ambiguous, return the bytes, which make a bad sample.

    A column comes as its bits, but the result of MAX or COALESCE on it comes as decimal digits.
    """
    as_bits = int.from_bytes(cell)
    if not cell.isdigit():
        return as_bits
    could_be_bits = len(cell) == (width + 7) // 8 and as_bits < 2**width
    return cell if could_be_bits else int(cell)


class _Sqlite(Dialect):
    """A file, which is opened anew for each question, since its writer may have put another in its place."""

    _CANNOT_MAKE_WAL_FILES = ("SQLITE_CANTOPEN", "SQLITE_READONLY_DIRECTORY")
    _TRIES = 3  # a writer may come or go between two of our steps

    def ask(self, question: Question) -> Answer:
        if "uri" in self._url.query:  # the user says how it is to be opened
            return super().ask(question)
        path = Path(self._url.database or "")
        if not path.is_file():
            raise LinkError("there is no such file. Check the path.")  # SQLite would make one
        for _ in range(self._TRIES):
            try:
                return super().ask(question)
            except DBAPIError as error:
                if getattr(error.orig, "sqlite_errorname", "") not in self._CANNOT_MAKE_WAL_FILES:
                    raise
            if answer := self._ask_without_locking(path.resolve(), question):
                return answer
        raise LinkError(
            "it is in WAL mode, and its -wal and -shm files can be neither read nor made. Let hxtwin "
            "read them, or write the folder (under systemd, with ReadWritePaths)."
        )

    def _ask_without_locking(self, path: Path, question: Question) -> Answer | None:
        """Read a file in WAL mode from a folder that we cannot write. Return None if it has a writer.

        SQLite can do that by itself only while a writer keeps the -wal and -shm files there. Without a writer
        the file is complete, so it is read as it stands. The answer is used only if nobody wrote meanwhile.
        """
        written = path.stat().st_mtime_ns
        if Path(f"{path}-wal").exists():
            return None
        uri = f"{path.as_uri()}?immutable=1"
        engine = sa.create_engine(
            self._url, creator=lambda: sqlite3.connect(uri, uri=True), poolclass=sa.NullPool
        )
        try:
            answer = self._ask(engine, question)
        except DBAPIError:
            if path.stat().st_mtime_ns == written:
                raise
            return None
        return answer if path.stat().st_mtime_ns == written else None

    def _new_engine(self) -> sa.Engine:
        return sa.create_engine(self._url, poolclass=sa.NullPool)

    def _begin(self, connection: sa.Connection, question: Question) -> None:
        connection.exec_driver_sql("PRAGMA query_only = ON")


def dialect_for(url: sa.URL, zone: str) -> Dialect:
    """Return the way to ask the database at this URL. `zone` is that of its times without an offset."""
    kinds = {
        "postgresql": _PostgreSql,
        "oracle": _Oracle,
        "mysql": _MySql,
        "mariadb": _MySql,
        "sqlite": _Sqlite,
    }
    return kinds.get(url.get_backend_name(), Dialect)(url, zone)
