"""One connection to SQLite, and its dialect."""

import sqlite3
from collections.abc import Collection, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import cached_property, lru_cache
from itertools import chain
from pathlib import Path

import orjson
from eventsourcing.sqlite import SQLiteAggregateRecorder, SQLiteTrackingRecorder

from ledger.base.errors import Unavailable
from ledger.base.tuning import DEFAULT_TUNING, Tuning
from ledger.storage.database import Pending, Session
from ledger.storage.sqlite.backlog import Backlog, backlog_name
from ledger.storage.sqlite.datastore import LentDatastore
from ledger.storage.sqlite.errors import translated
from ledger.storage.sqlite.filelock import FileLock
from ledger.storage.sqlite.tuning import DEFAULT_SQLITE_TUNING, SqliteTuning
from ledger.storage.tables import Row, Table

_TYPES = {"integer": "INTEGER", "text": "TEXT", "bytes": "BLOB"}
_STATEMENT_ROWS, _STATEMENT_BYTES = 64, 128 * 1024
# The first opens the file and its log.
_PRAGMAS = "schema_version", "synchronous = FULL", "fullfsync = ON", "secure_delete = OFF", "cache_size = -24576"
_SCRATCH_PRAGMAS = ("cache_size = -65536",)
# Calls wait while the log's pages are copied into the file. The longer the log, the more of its pages are repeats.
_LOG_PAGES, _LOG_PAGES_IN_BULK, _BULK_ROWS = 800, 8_000, 1_000


class SqliteSession(Session):
    def __init__(
        self,
        path: Path | None,
        tuning: Tuning = DEFAULT_TUNING,
        sizes: SqliteTuning = DEFAULT_SQLITE_TUNING,
        *,
        is_alone: bool = False,
    ) -> None:
        """With no path, a scratch database that has no name on disk and vanishes when closed.

        One that `is_alone` needs no room on the disk to read, and keeps every other connection out until it is closed.
        """
        self.is_alone = is_alone
        self._path, self._sizes = path, sizes
        self._backlogs: dict[str, Backlog] = {}
        self._is_locked = False
        self._commit: Future[list[Row]] | None = None
        self._changes_before = self._log_pages = 0
        self._data_version: list[Row] = []
        try:
            self._connection = sqlite3.connect(
                f"{path.as_uri()}?mode=rw" if path else "",
                uri=True,
                timeout=tuning.lock_seconds,
                isolation_level=None,
                check_same_thread=False,
                cached_statements=1024,
            )
        except sqlite3.Error as error:
            raise translated(error) from error
        try:
            for pragma in (*["locking_mode = EXCLUSIVE"] * is_alone, *(_PRAGMAS if path else _SCRATCH_PRAGMAS)):
                self.rows(f"PRAGMA {pragma}")
        except BaseException:
            self._connection.close()
            raise

    @cached_property
    def lock(self) -> FileLock:
        assert self._path is not None
        for pragma in ("cache_size = -65536", f"journal_size_limit = {self._sizes.log_bytes}"):
            self.rows(f"PRAGMA {pragma}")
        return FileLock(self._path)

    def rows(self, sql: str, *values: object) -> list[Row]:
        if "?*" in sql:
            sql = sql.replace("?*", "SELECT value FROM json_each(?)")
            values = tuple([orjson.dumps(value).decode() if isinstance(value, list) else value for value in values])
        self._resume()
        return self._execute(sql, values)

    def insert(self, table: Table, rows: Sequence[Row]) -> None:
        # OR FAIL spares SQLite a statement journal. A failure rolls the whole transaction back anyway.
        self._write(f"INSERT OR FAIL INTO {table.name} VALUES {{}}", table, rows)

    def upsert(self, table: Table, rows: Sequence[Row]) -> None:
        self._write(f"INSERT OR FAIL INTO {table.name} VALUES {{}} {table.on_conflict}", table, rows)

    def delete(self, table: Table, keys: Sequence[Row]) -> None:
        columns = ", ".join(f"column{number + 1}" for number in range(table.key_length))
        key = ", ".join(table.key)
        for name in self._parts(table):
            self.in_bulk(f"DELETE FROM {name} WHERE ({key}) IN (SELECT {columns} FROM (VALUES {{}}))", keys)

    def append(self, table: Table, rows: Sequence[Row]) -> None:
        if table.is_by_digest:
            self._backlog(table).add(rows)
        else:
            self.insert(table, rows)

    def select(self, table: Table, clause: str, *values: object) -> list[Row]:
        parts = " UNION ALL ".join(f"SELECT * FROM {name}" for name in self._parts(table))
        return self.rows(f"SELECT * FROM ({parts}) {clause}", *values)

    def look_up(self, table: Table, keys: Collection[object]) -> list[Row]:
        if not (keys and self._is_locked and table.is_by_digest and table.key_length == 1):
            return super().look_up(table, keys)
        moved = self.rows(f"SELECT * FROM {table.name} WHERE digest IN (?*)", list(keys))
        return list({*moved, *self._backlog(table).look_up(keys)})

    def scan(self, table: Table) -> Iterator[Row]:
        return self._backlog(table).merged_with(super().scan(table)) if table.is_by_digest else super().scan(table)

    def store(self, batches: Iterator[Pending]) -> Pending:
        """While no other writer waits, it keeps the lock, and prepares each batch while the one before syncs."""
        saved = super().store(batches)
        while not self.lock.is_wanted and (following := next(batches, None)) is not None:
            self._before_commit()
            self._data_version = self._execute("PRAGMA data_version")
            self._commit = commit = self._committer.submit(self._execute, "COMMIT")
            try:
                following.prepare()
            finally:
                commit.result()
                saved.confirm()
            following.save()
            saved = following
        return saved

    def in_bulk(self, template: str, rows: Sequence[Row]) -> None:
        """Many rows to a statement. `executemany` gives up the GIL for each row, and then waits to get it back."""
        self._resume()
        try:
            for start in range(0, len(rows), _STATEMENT_ROWS):
                part = rows[start : start + _STATEMENT_ROWS]
                self._connection.execute(
                    _with_values(template, len(part[0]), len(part)), list(chain.from_iterable(part))
                )
        except sqlite3.Error as error:
            raise translated(error) from error

    def create(self, table: Table) -> None:
        columns = ", ".join(f"{name} {_TYPES[kind]}" for name, kind in table.columns.items())
        key_is_rowid = table.key_length == 1 and table.columns[table.key[0]] == "integer"
        layout = "" if key_is_rowid else "WITHOUT ROWID"
        self.rows(f"CREATE TABLE {table.name} ({columns}, PRIMARY KEY ({', '.join(table.key)})) {layout}")
        for name, indexed, where in table.indexes:
            # Every index ends in the rowid already.
            kept = ", ".join(indexed[:-1] if key_is_rowid and indexed[-1:] == table.key else indexed)
            self.rows(f"CREATE INDEX {table.name}_{name} ON {table.name} ({kept}) {where and 'WHERE'} {where}")

    def drop_if_ours(self, table: str) -> None:
        for name in (table, backlog_name(table)):
            self.rows(f"DROP TABLE IF EXISTS {name}")

    def retire(self, table: Table) -> None:
        self.rows(f"DROP TABLE {table.name}")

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
        return SQLiteAggregateRecorder(LentDatastore(self), "journal")

    @cached_property
    def tracker(self) -> SQLiteTrackingRecorder:
        return SQLiteTrackingRecorder(LentDatastore(self))

    def cursor(self) -> sqlite3.Cursor:
        self._resume()
        return self._connection.cursor()

    def begin(self, *, locked: bool) -> None:
        if locked:
            self.lock.acquire()
            self._is_locked, self._changes_before = True, self._connection.total_changes
        self.rows("BEGIN IMMEDIATE" if locked else "BEGIN")

    def end(self, *, commit: bool) -> None:
        if commit:
            self._before_commit()
        else:
            self._backlogs.clear()
            if self._commit is not None:
                wait([self._commit])
                self._commit = None
        # After a full disk, SQLite has rolled back by itself. A commit must then fail, not pass for done.
        if commit or self._connection.in_transaction:
            self.rows("COMMIT" if commit else "ROLLBACK")
        if self._is_locked:
            self._is_locked = False
            self.lock.release()

    def close(self) -> None:
        if "_committer" in self.__dict__:
            self._committer.shutdown()
        self._connection.close()
        if "lock" in self.__dict__:
            self.lock.close()

    @cached_property
    def _committer(self) -> ThreadPoolExecutor:
        return ThreadPoolExecutor(1, "commit")

    def _write(self, template: str, table: Table, rows: Sequence[Row]) -> None:
        if not table.has_large_rows:
            self.in_bulk(template, rows)
            return
        for start in range(0, len(rows), _STATEMENT_ROWS):
            part = rows[start : start + _STATEMENT_ROWS]
            # A cached statement keeps a copy of its last values, and there is one for each number of rows.
            is_large = sum([len(row[-1]) for row in part]) > _STATEMENT_BYTES
            for some in [[row] for row in part] if is_large else [part]:
                self.in_bulk(template, some)

    def _parts(self, table: Table) -> list[str]:
        if table.is_by_digest and (backlog := self._backlog(table)).exists:
            return [table.name, backlog.name]
        return [table.name]

    def _backlog(self, table: Table) -> Backlog:
        if table.name not in self._backlogs:
            self._backlogs[table.name] = Backlog(self, table, self._sizes)
        return self._backlogs[table.name]

    def _execute(self, sql: str, values: Sequence[object] = ()) -> list[Row]:
        try:
            return self._connection.execute(sql, values).fetchall()
        except sqlite3.Error as error:
            raise translated(error) from error

    def _resume(self) -> None:
        """After a commit that `store` began, wait for it and begin the next transaction."""
        if self._commit is not None:
            self._commit.result()
            self._execute("BEGIN IMMEDIATE")
            self._commit, self._changes_before = None, self._connection.total_changes
            # What was prepared meanwhile rests on a head that only the file lock kept still.
            if self._execute("PRAGMA data_version") != self._data_version:
                raise Unavailable("Another writer got past the ledger's lock, whose files must have been removed.")

    def _before_commit(self) -> None:
        self._resume()
        is_bulk = self._connection.total_changes - self._changes_before > _BULK_ROWS
        if (pages := _LOG_PAGES_IN_BULK if is_bulk else _LOG_PAGES) != self._log_pages:
            self.rows(f"PRAGMA wal_autocheckpoint = {pages}")
            self._log_pages = pages


@lru_cache(maxsize=2048)
def _with_values(template: str, width: int, count: int) -> str:
    return template.format(",".join([f"({','.join('?' * width)})"] * count))
