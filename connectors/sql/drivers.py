"""Python's database drivers: which one a URL gets, how long it may wait, and how to install it."""

from importlib.util import find_spec
from typing import Any

import sqlalchemy as sa

LONGEST_QUERY_S = 300  # a page takes seconds, so only a lost link or a missing index gets here
_CONNECTING_S = 10
# MySQL's drivers cannot tell a lost link from a slow query. It streams its rows, so a minute is long enough.
_MYSQL_SILENCE_S = 60

# Without these, a driver waits for hours on a network that has gone silent. The user's URL may override them.
_LIBPQ = {
    "connect_timeout": _CONNECTING_S,
    "keepalives_idle": 20,
    "keepalives_interval": 5,
    "keepalives_count": 3,
    "application_name": "hxtwin",
}
_MYSQL = {
    "connect_timeout": _CONNECTING_S,
    "read_timeout": _MYSQL_SILENCE_S,
    "write_timeout": _MYSQL_SILENCE_S,
}
_URL_OPTIONS: dict[str, dict[str, Any]] = {
    "psycopg": _LIBPQ,
    "psycopg2": _LIBPQ,
    "pymysql": _MYSQL,
    "mysqldb": _MYSQL,
}
# These drivers take their limit as an attribute of the connection: pyodbc in s, and Oracle's in ms.
_CONNECTION_LIMITS = {
    "pyodbc": ("timeout", LONGEST_QUERY_S),
    "oracledb": ("call_timeout", 1000 * LONGEST_QUERY_S),
}
# For a URL that names no driver: the one in the manual, and another that serves if only it is installed.
_POSTGRESQL_DRIVERS = ("psycopg", "psycopg2", "psycopg2")  # ours, the other, and the other's module
_MYSQL_DRIVERS = ("pymysql", "mysqldb", "MySQLdb")
_USUAL_DRIVERS = {"postgresql": _POSTGRESQL_DRIVERS, "mysql": _MYSQL_DRIVERS, "mariadb": _MYSQL_DRIVERS}
# What pip calls each driver, by its name in the URL.
_PACKAGES = {
    "psycopg": '"psycopg[binary]"',
    "psycopg2": "psycopg2-binary",
    "pg8000": "pg8000",
    "pymysql": "pymysql",
    "mysqldb": "mysqlclient",
    "mysqlconnector": "mysql-connector-python",
    "mariadbconnector": "mariadb",
    "pyodbc": "pyodbc",
    "pymssql": "pymssql",
    "oracledb": "oracledb",
    "cx_oracle": "cx_Oracle",
}


def with_driver(url: sa.URL) -> sa.URL:
    """Return the URL with its driver named, and with the time limits that this driver takes from a URL."""
    backend, _, driver = url.drivername.partition("+")
    backend = "postgresql" if backend == "postgres" else backend
    if not driver and backend in _USUAL_DRIVERS:
        ours, other, other_module = _USUAL_DRIVERS[backend]
        driver = other if find_spec(other_module) and not find_spec(ours) else ours
        url = url.set(drivername=f"{backend}+{driver}")
    options = {key: str(value) for key, value in _URL_OPTIONS.get(driver, {}).items()}
    return url.set(query={**options, **url.query})


def limit_waiting(driver: str, connection: Any) -> None:
    """Set the time limit on a driver's own connection, for the drivers that take none from the URL."""
    if driver in _CONNECTION_LIMITS:
        setattr(connection, *_CONNECTION_LIMITS[driver])


def how_to_install(url: sa.URL, error: ImportError) -> str:
    """Return the cure for a driver that cannot be imported.

    The missing module's name is never offered to pip, where it may be another's package or none.
    """
    if "libodbc" in str(error):
        return "Install the system's ODBC library, on Debian with: apt install unixodbc"
    if package := _PACKAGES.get(url.get_driver_name()):
        return f"Install it beside hxtwin: pip install {package}"
    return f"Install the package that SQLAlchemy's manual names for {url.drivername}, beside hxtwin."
