"""The ledger in one SQLite file."""

import os
import resource
import sqlite3
import tempfile
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property, lru_cache
from itertools import chain
from pathlib import Path
from typing import Any

import orjson
from eventsourcing.sqlite import SQLiteAggregateRecorder, SQLiteCursor, SQLiteDatastore, SQLiteTrackingRecorder

from ledger.errors import Conflict, Damaged, Invalid, LedgerError, OutOfSpace, Unavailable
from ledger.storage.database import HEADROOM_BYTES, Database, Session
from ledger.storage.filelock import FileLock
from ledger.storage.tables import Row, Table

_TYPES = {"integer": "INTEGER", "text": "TEXT", "bytes": "BLOB"}
_STATEMENT_ROWS = 64
_PRAGMAS = "synchronous = FULL", "fullfsync = ON", "secure_delete = OFF", "cache_size = -24576"
_SCRATCH_PRAGMAS = ("cache_size = -65536",)
_PURGE_PATIENCE_SECONDS = 60
# The log starts again at half of this, unless a reader is in the way.
_LOG_BYTES = 64 * 1024 * 1024
# A quota or a file-size limit is reported as a failed write, not as a full disk.
_NO_SPACE = sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR_WRITE, sqlite3.SQLITE_IOERR_SHMSIZE


class Sqlite(Database):
    is_local = True

    def __init__(self, location: str) -> None:
        if "://" in location or "password=" in location or not location:
            raise Invalid("The ledger must be a file or a postgresql:// URL.", field="db")
        super().__init__()
        self.name = location
        # Resolved, so that every process agrees on the lock's file whatever link it came by.
        self._path = Path(location).resolve()
        self._log, self._log_tolerated = Path(f"{self._path}-wal"), _LOG_BYTES

    def connect(self) -> "SqliteSession":
        return SqliteSession(self._path)

    def holds_ledger(self) -> bool:
        if not self._path.is_file():
            return False
        with self.transaction(locked=False) as session:
            return "ledger_info" in session.table_names()

    @contextmanager
    def creating(self) -> Iterator[Database]:
        if self._path.exists() and (self._path.is_dir() or self._path.stat().st_size):
            raise Conflict(f"{self.name} already exists.", code="ledger-exists")
        if not self._path.parent.is_dir():
            raise Invalid(f"There is no folder {self._path.parent} to make the ledger in.", field="db")
        with tempfile.TemporaryDirectory(prefix=f".{self._path.name}-", dir=self._path.parent) as folder:
            draft = Path(folder, "ledger.db")
            draft.touch(0o600)
            database = Sqlite(str(draft))
            try:
                database._without_transaction("PRAGMA journal_mode = WAL")
                yield database
                database._without_transaction("PRAGMA wal_checkpoint(TRUNCATE)")
            finally:
                database.close()
            self._move_in(draft)

    def drop(self, table: str) -> None:
        with self.transaction(locked=True) as session:
            session.rows(f"DROP TABLE IF EXISTS {table}")

    def purge(self, tables: Iterable[str]) -> None:
        # `secure_delete` misses copies that page splits left behind. Only a rewrite of the whole file removes them.
        self._without_transaction("VACUUM")
        deadline = time.monotonic() + _PURGE_PATIENCE_SECONDS
        while not self._empty_the_log():
            if time.monotonic() > deadline:
                raise Unavailable("A long read still holds the old pages. Run purge again when it has finished.")
            time.sleep(0.1)

    def check_room(self) -> None:
        self.make_room()
        limit = resource.getrlimit(resource.RLIMIT_FSIZE)[0]
        if limit != resource.RLIM_INFINITY and max(_size(self._path), _size(self._log)) + HEADROOM_BYTES > limit:
            raise OutOfSpace("There is no space for the ledger's file to grow: it has reached the file-size limit.")
        try:
            # A real write, since the count of free blocks knows nothing of quotas.
            with tempfile.TemporaryFile(dir=self._path.parent) as ballast:
                ballast.write(os.urandom(HEADROOM_BYTES))
        except OSError as error:
            raise OutOfSpace(f"There is no space for the ledger's file to grow: {error.strerror}.") from error

    def make_room(self) -> bool:
        try:
            return _size(self._log) > 0 and self._empty_the_log()
        except Unavailable:
            return False

    def tend(self) -> None:
        # The log starts again only at a moment with no reader in it, and overlapping reads never leave one.
        size = _size(self._log)
        if size <= _LOG_BYTES:
            self._log_tolerated = _LOG_BYTES
        elif size > self._log_tolerated:
            # Calls wait while it tries, so beside one long reader it must not try often.
            self._log_tolerated = size + _LOG_BYTES // 2
            self._empty_the_log(min(1_000, 200 * size // _LOG_BYTES))

    def _empty_the_log(self, patience_ms: int = 200) -> bool:
        # While a reader is open, a checkpoint reports "busy" in its first column instead of raising.
        return not self._without_transaction("PRAGMA wal_checkpoint(TRUNCATE)", patience_ms)[0][0]

    def _without_transaction(self, sql: str, patience_ms: int = 200) -> list[Row]:
        session = self.connect()
        try:
            session.rows(f"PRAGMA busy_timeout = {patience_ms}")
            session.lock.acquire()
            return session.rows(sql)
        finally:
            session.close()

    def _move_in(self, draft: Path) -> None:
        lock = FileLock(self._path)
        try:
            lock.acquire()
            if self._path.exists() and self._path.stat().st_size:
                raise Conflict(f"{self.name} already exists.", code="ledger-exists")
            # A log left by a deleted ledger of this name would be replayed into the new one.
            for suffix in ("-wal", "-shm"):
                Path(f"{self._path}{suffix}").unlink(missing_ok=True)
            draft.replace(self._path)
            folder = os.open(self._path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)
        finally:
            lock.close()


class SqliteSession(Session):
    def __init__(self, path: Path | None) -> None:
        """With no path, a scratch database that has no name on disk and vanishes when closed."""
        self._path = path
        self._is_locked = False
        try:
            self._connection = sqlite3.connect(
                f"{path.as_uri()}?mode=rw" if path else "",
                uri=True,
                timeout=10,
                isolation_level=None,
                check_same_thread=False,
                cached_statements=1024,
            )
        except sqlite3.Error as error:
            raise _translated(error) from error
        for pragma in _PRAGMAS if path else _SCRATCH_PRAGMAS:
            self.rows(f"PRAGMA {pragma}")

    @cached_property
    def lock(self) -> FileLock:
        assert self._path is not None
        for pragma in ("cache_size = -65536", "wal_autocheckpoint = 8000", f"journal_size_limit = {_LOG_BYTES}"):
            self.rows(f"PRAGMA {pragma}")
        try:
            return FileLock(self._path)
        except OSError as error:
            raise Unavailable(f"The ledger's lock file cannot be opened: {error.strerror}.") from error

    def rows(self, sql: str, *values: object) -> list[Row]:
        if "?*" in sql:
            sql = sql.replace("?*", "SELECT value FROM json_each(?)")
            values = tuple([orjson.dumps(value).decode() if isinstance(value, list) else value for value in values])
        try:
            return self._connection.execute(sql, values).fetchall()
        except sqlite3.Error as error:
            raise _translated(error) from error

    def insert(self, table: Table, rows: Sequence[Row]) -> None:
        # OR FAIL spares SQLite a statement journal. A failure rolls the whole transaction back anyway.
        self.in_bulk(f"INSERT OR FAIL INTO {table.name} VALUES {{}}", rows)

    def upsert(self, table: Table, rows: Sequence[Row]) -> None:
        self.in_bulk(f"INSERT OR FAIL INTO {table.name} VALUES {{}} {table.on_conflict}", rows)

    def delete(self, table: Table, keys: Sequence[Row]) -> None:
        columns = ", ".join(f"column{number + 1}" for number in range(table.key_length))
        key = ", ".join(table.key)
        self.in_bulk(f"DELETE FROM {table.name} WHERE ({key}) IN (SELECT {columns} FROM (VALUES {{}}))", keys)

    def in_bulk(self, template: str, rows: Sequence[Row]) -> None:
        """Many rows to a statement. `executemany` gives up the GIL for each row, and then waits to get it back."""
        try:
            for start in range(0, len(rows), _STATEMENT_ROWS):
                part = rows[start : start + _STATEMENT_ROWS]
                self._connection.execute(
                    _with_values(template, len(part[0]), len(part)), list(chain.from_iterable(part))
                )
        except sqlite3.Error as error:
            raise _translated(error) from error

    def create(self, table: Table) -> None:
        columns = ", ".join(f"{name} {_TYPES[kind]}" for name, kind in table.columns.items())
        key_is_rowid = table.key_length == 1 and table.columns[table.key[0]] == "integer"
        layout = "" if key_is_rowid else "WITHOUT ROWID"
        self.rows(f"CREATE TABLE {table.name} ({columns}, PRIMARY KEY ({', '.join(table.key)})) {layout}")
        for name, indexed, where in table.indexes:
            # Every index ends in the rowid already.
            kept = ", ".join(indexed[:-1] if key_is_rowid and indexed[-1:] == table.key else indexed)
            self.rows(f"CREATE INDEX {table.name}_{name} ON {table.name} ({kept}) {where and 'WHERE'} {where}")

    def create_journal(self) -> None:
        self.recorder.create_table()
        for statement in self.tracker.create_table_statements:
            self.rows(statement)
        refusal = "BEGIN SELECT RAISE(ABORT, 'journal entries are immutable'); END"
        for verb in ("UPDATE", "DELETE"):
            self.rows(f"CREATE TRIGGER journal_no_{verb.lower()} BEFORE {verb} ON journal {refusal}")

    def table_names(self) -> set[str]:
        return {name for (name,) in self.rows("SELECT name FROM sqlite_master WHERE type = 'table'")}

    def contains(self, column: str) -> str:
        return f"instr({column}, ?) > 0"

    @cached_property
    def recorder(self) -> SQLiteAggregateRecorder:
        return SQLiteAggregateRecorder(_Datastore(self, self._connection), "journal")

    @cached_property
    def tracker(self) -> SQLiteTrackingRecorder:
        return SQLiteTrackingRecorder(_Datastore(self, self._connection))

    def begin(self, *, locked: bool) -> None:
        if locked:
            self.lock.acquire()
            self._is_locked = True
        self.rows("BEGIN IMMEDIATE" if locked else "BEGIN")

    def end(self, *, commit: bool) -> None:
        # After a full disk, SQLite has rolled back by itself. A commit must then fail, not pass for done.
        if commit or self._connection.in_transaction:
            self.rows("COMMIT" if commit else "ROLLBACK")
        if self._is_locked:
            self._is_locked = False
            self.lock.release()

    def close(self) -> None:
        self._connection.close()
        if "lock" in self.__dict__:
            self.lock.close()


class _Datastore(SQLiteDatastore):
    """Lends the library the session's open transaction, so that its rows and ours commit together."""

    def __init__(self, session: SqliteSession, connection: sqlite3.Connection) -> None:
        self._session, self._connection = session, connection
        self.single_row_tracking = True
        self.originator_id_type = "text"

    @contextmanager
    def transaction(self, *, commit: bool) -> Iterator[SQLiteCursor]:
        cursor = self._connection.cursor()
        cursor.row_factory = sqlite3.Row
        try:
            yield _BulkCursor(cursor, self._session)
        except sqlite3.Error as error:
            raise _translated(error) from error
        finally:
            cursor.close()

    def close(self) -> None:
        """The connection is the session's."""


class _BulkCursor(SQLiteCursor):
    def __init__(self, cursor: sqlite3.Cursor, session: SqliteSession) -> None:
        super().__init__(cursor)
        self._session = session

    def executemany(self, *args: Any, **kwargs: Any) -> None:
        statement, rows = args
        self._session.in_bulk(statement.replace("INSERT", "INSERT OR FAIL").partition("(?")[0] + "{}", rows)


@lru_cache(maxsize=2048)
def _with_values(template: str, width: int, count: int) -> str:
    return template.format(",".join([f"({','.join('?' * width)})"] * count))


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except FileNotFoundError:
        return 0


def _translated(error: sqlite3.Error) -> LedgerError:
    code = getattr(error, "sqlite_errorcode", None)
    if code is None:
        # Raised by the driver, whose message can quote a row.
        return Damaged(f"The ledger's file holds a value that cannot be read ({type(error).__name__}).")
    if code in _NO_SPACE:
        return OutOfSpace(f"There is no space for the ledger's file to grow: {error}.")
    if isinstance(error, sqlite3.OperationalError):
        return Unavailable(f"The ledger's file cannot be used now: {error}.")
    return Damaged(f"The ledger's file is damaged, or is no ledger: {error}.")
