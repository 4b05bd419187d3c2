"""A throwaway PostgreSQL from the installed binaries, on a free loopback port.

`python -m tests.support.postgres COMMAND…` runs a command with its URL as the last argument.
"""

import os
import secrets
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import psycopg
import pytest

from tests.support.programs import free_port


def binaries():
    versions = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), key=lambda path: float(path.parts[-3]))
    initdb = shutil.which("initdb") or (versions and versions[-1])
    return Path(initdb).resolve().parent if initdb else pytest.skip("PostgreSQL is missing. Install postgresql.")


class Cluster:
    def __init__(self):
        self.binaries, self.port = binaries(), free_port()
        # PostgreSQL refuses to run as root.
        self.user = "postgres" if os.geteuid() == 0 else None
        self.folder = Path(tempfile.mkdtemp(prefix="idledger-postgres-"))
        if self.user:
            shutil.chown(self.folder, self.user)
        self.data = self.folder / "data"

    def __enter__(self):
        try:
            self.run(
                "initdb", "-D", self.data, "-U", "postgres", "-A", "trust", "-E", "UTF8", "--locale=C", "--no-sync"
            )
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.stop("immediate", check=False)
        shutil.rmtree(self.folder, ignore_errors=True)

    def run(self, name, *arguments, check=True):
        command = [self.binaries / name, *map(str, arguments)]
        done = subprocess.run(command, user=self.user, cwd=self.folder, capture_output=True, text=True, check=False)
        assert not (check and done.returncode), done.stdout + done.stderr
        return done

    def start(self):
        options = f"-p {self.port} -c listen_addresses=127.0.0.1 -c unix_socket_directories=''"
        self.run("pg_ctl", "start", "-w", "-D", self.data, "-l", self.folder / "log", "-o", options)

    def stop(self, mode="fast", check=True):
        self.run("pg_ctl", "stop", "-w", "-D", self.data, "-m", mode, check=check)

    def url(self, database="postgres"):
        return f"postgresql://postgres@127.0.0.1:{self.port}/{database}"

    def execute(self, sql, database="postgres"):
        with psycopg.connect(self.url(database), autocommit=True) as connection:
            cursor = connection.execute(sql)
            return cursor.fetchall() if cursor.description else []

    def new_database(self):
        name = "ledger_" + secrets.token_hex(6)
        self.execute(f"CREATE DATABASE {name}")
        return self.url(name)


if __name__ == "__main__":
    with Cluster() as cluster:
        status = subprocess.run([*sys.argv[1:], cluster.url()], check=False).returncode
    sys.exit(status)
