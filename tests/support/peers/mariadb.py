"""MariaDB, from Debian's package or from the PATH."""

import os
import subprocess

import pymysql

from tests.support.peers.process import ProcessPeer, program

PASSWORD = "p@ss/word:1"
ZONE = "+09:00"  # the server's, which is no test's site's


class MariaDB(ProcessPeer):
    """The database `plant`, with the account `plant`, which may do anything in it."""

    def __init__(self, port=None):
        super().__init__(port)
        self.url = f"mysql+pymysql://plant@127.0.0.1:{self.port}/plant"
        self._options = ["--no-defaults", f"--datadir={self.folder / 'data'}", "--innodb-log-file-size=4M"]
        self._options += ["--user=root"] if os.geteuid() == 0 else []
        install = [program("mariadb-install-db", "mariadb-server"), *self._options, "--skip-test-db"]
        subprocess.run(install, check=True, capture_output=True)
        (self.folder / "init.sql").write_text(
            "CREATE DATABASE IF NOT EXISTS plant;\n"
            f"GRANT ALL ON plant.* TO plant@'127.0.0.1' IDENTIFIED BY '{PASSWORD}';\n"
        )

    def command(self):
        return [
            program("mariadbd", "mariadb-server"),
            *self._options,
            "--bind-address=127.0.0.1",
            f"--port={self.port}",
            f"--socket={self.folder / 'socket'}",
            f"--init-file={self.folder / 'init.sql'}",
            f"--default-time-zone={ZONE}",
            "--skip-name-resolve",
            "--innodb-flush-log-at-trx-commit=0",
        ]

    def connect(self):
        login = {"user": "plant", "password": PASSWORD, "database": "plant"}
        return pymysql.connect(host="127.0.0.1", port=self.port, autocommit=True, **login)

    def ready(self):
        try:
            self.connect().close()
        except pymysql.OperationalError:
            return False
        return True

    def run(self, statement, rows=None):
        """Runs it once, or for each of `rows`. A TIMESTAMP is written and read in UTC."""
        with self.connect() as connection, connection.cursor() as cursor:
            cursor.execute("SET time_zone = '+00:00'")
            cursor.executemany(statement, rows) if rows else cursor.execute(statement)
            return cursor.fetchall()
