"""One database that is only read, with its failures in words that name the cure and hold no secret."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from sqlalchemy.exc import ArgumentError, DBAPIError, NoSuchModuleError, SQLAlchemyError

from connectors.errors import BadInputError, LinkError
from connectors.sql.dialects import CannotOpenError, Question, dialect_for
from connectors.sql.drivers import how_to_install, with_driver
from connectors.urls import scrub

_SECRET_OPTION = re.compile(r"pass|pwd|secret|token", re.IGNORECASE)
# The cure for a failed connection, by a pattern in the driver's words. The first that matches is given.
_CURES_FOR_OPENING = {
    r"ODBC Driver.*certificate": "Make this computer trust the server's certificate, or add "
    "&TrustServerCertificate=yes to the url",
    r"Can't open lib|IM002": "Install the ODBC driver that the url names",
    r"": "Check that it runs, and the url and the login",
}


@dataclass(frozen=True)
class Login:
    url: str = field(repr=False)  # as SQLAlchemy writes it
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    folder: Path = Path()  # what the path of a SQLite file is relative to


class Database:
    """Connects when it is first asked. `place` says where it is, without the login."""

    def __init__(self, login: Login, zone: str) -> None:
        url = self._url = _parsed(login)
        self.place = sa.URL.create(
            url.drivername, None, None, url.host, url.port, url.database
        ).render_as_string()
        options = {key: str(value) for key, value in url.query.items()}
        self._secrets = [
            url.password,
            *(value for key, value in options.items() if _SECRET_OPTION.search(key)),
            *re.findall(r"(?i)pwd=\{?([^;}]+)", options.get("odbc_connect", "")),
        ]
        self._dialect = dialect_for(url, zone)

    def rows(
        self, statement: sa.TextClause, parameters: Mapping[str, Any], most: int
    ) -> tuple[list[str], Sequence[Any]]:
        """Run the query, and return its headings and at most `most` rows.

        Raises LinkError where trying again may help, and BadInputError where the settings are at fault.
        """
        try:
            answer = self._dialect.ask(Question(statement, parameters, most))
        except CannotOpenError as error:
            words = self._words(error.__cause__)
            cure = next(cure for pattern, cure in _CURES_FOR_OPENING.items() if re.search(pattern, words))
            raise LinkError(f"it cannot be opened ({words}). {cure}.") from None
        except NoSuchModuleError:
            raise BadInputError(
                f"SQLAlchemy knows no '{self._url.drivername}'. Start the url with postgresql://, "
                "sqlite:///, mssql+pyodbc://, mysql+pymysql:// or oracle+oracledb://."
            ) from None
        except ImportError as error:
            cure = how_to_install(self._url, error)
            raise BadInputError(f"its driver cannot be loaded ({self._words(error)}). {cure}") from None
        except (ArgumentError, ValueError, TypeError) as error:
            raise BadInputError(f"the url does not suit its driver ({self._words(error)}).") from None
        except SQLAlchemyError as error:
            raise self._failure_of_query(error) from None
        return answer.headings, answer.rows

    def close(self) -> None:
        self._dialect.close()

    def _failure_of_query(self, error: SQLAlchemyError) -> Exception:
        words = self._words(error)
        if "timed out" in words and "read_timeout" in self._url.query:
            return LinkError(
                f"it has not answered for {self._url.query['read_timeout']} s. Check the network. If the "
                "query is that slow, index the time column, or end the url with ?read_timeout=300."
            )
        if isinstance(error, DBAPIError) and error.connection_invalidated:
            return LinkError(f"the connection was lost ({words}). Check the server.")
        if re.search(r"locked|timeout|cancel|deadlock", words):
            return LinkError(f"it is too busy ({words}). Is the time column indexed?")
        compares_number_with_time = re.search(r"(int\w*|precision|numeric) [<>]=? timestamp", words)
        cure = (
            "Give time_unit: s or ms if the time is a number"
            if compares_number_with_time
            else "Correct the query"
        )
        return BadInputError(f"it refuses the query ({words}). {cure}.")

    def _words(self, error: BaseException | None) -> str:
        """Return the driver's first line, without secrets. SQLAlchemy's own text repeats the whole query."""
        first_line = str(getattr(error, "orig", None) or error).strip().partition("\n")[0]
        return scrub(first_line, *self._secrets)[:250]


def _parsed(login: Login) -> sa.URL:
    try:
        url = sa.make_url(login.url.strip())
    except (ArgumentError, ValueError):
        url = None
    if url is None or _has_secret_in_its_place(url):
        raise BadInputError(
            "its url is not one that SQLAlchemy reads, such as postgresql://USER@HOST/DATABASE. "
            "Give a password with special characters under its own key."
        )
    url = with_driver(url.set(username=login.username, password=login.password))
    if url.get_backend_name() == "sqlite" and url.database and "uri" not in url.query:
        url = url.set(database=str(login.folder / url.database))
    return url


def _has_secret_in_its_place(url: sa.URL) -> bool:
    """Return whether a password has slipped into the host or the database's name, which are shown.

    That happens with a bare @ in the password, and with the ;password=... of a JDBC or ODBC string.
    """
    host, database = url.host or "", url.database or ""
    has_option = re.search(r"[;&](pwd|password)=", host + database, re.IGNORECASE)
    return "@" in host or ("@" in database and bool(url.password)) or bool(has_option)
