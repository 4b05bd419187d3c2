"""One connection to PostgreSQL."""

import os
import socket
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property, lru_cache
from itertools import starmap
from time import monotonic
from typing import Any

import orjson
import psycopg
from eventsourcing.postgres import PostgresAggregateRecorder, PostgresDatastore, PostgresTrackingRecorder
from psycopg.rows import DictRow, tuple_row
from psycopg.types.composite import CompositeInfo, register_composite

from ledger.base.errors import Conflict, Damaged, LedgerError, OutOfSpace, Unavailable
from ledger.storage.database import ConnectionLost, Session
from ledger.storage.tables import ColumnType, Row, Table

OUR_MARK = "idledger"
"""The comment on each table that we made. The schema may hold other people's, under names like ours."""

_STATEMENT_BYTES = 4 * 1024 * 1024
_TYPES = {"integer": "bigint", "text": "text", "bytes": "bytea"}

# Every query here has an index to use, and a plan made while a table was small would otherwise go on scanning it.
# A bitmap scan reads every match before it gives the first, so it would defeat a LIMIT on a value that many hold.
_SETTINGS = """
    SET enable_seqscan = off; SET enable_bitmapscan = off; SET jit = off; SET client_min_messages = warning;
    SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'
"""

# A node that freezes while it holds the lock is cut off, so that the others can go on.
_BEGIN_LOCKED = """
    BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL idle_in_transaction_session_timeout = '60s';
    SELECT pg_advisory_xact_lock(hashtext('idledger'), hashtext(current_schema()))
"""


class PostgresSession(Session):
    def __init__(self, connection: psycopg.Connection[DictRow], plan_seconds: float) -> None:
        self._connection, self._plan_seconds = connection, plan_seconds
        self._cursor = connection.cursor(row_factory=tuple_row)
        # A descriptor of our own: the driver may close its one at any moment, and the number be given to another file.
        self._line, self._line_lock = socket.socket(fileno=os.dup(connection.fileno())), threading.Lock()
        self._replan_at = monotonic() + plan_seconds

    def prepare(self, lock_seconds: float) -> None:
        self._script(f"SET lock_timeout = {round(lock_seconds * 1_000)}; {_SETTINGS}")

    def hang_up(self) -> None:
        """From any thread."""
        with self._line_lock, suppress(OSError):
            self._line.shutdown(socket.SHUT_RDWR)

    def rows(self, sql: str, *values: object) -> list[Row]:
        try:
            self._cursor.execute(_in_dialect(sql), values, binary=True)
            return self._cursor.fetchall() if self._cursor.rownumber is not None else []
        except psycopg.Error as error:
            raise _translated(error, self._connection) from error

    def insert(self, table: Table, rows: Sequence[Row]) -> None:
        self._in_bulk(f"INSERT INTO {table.name} {{}}", table, rows)

    def upsert(self, table: Table, rows: Sequence[Row]) -> None:
        self._in_bulk(f"INSERT INTO {table.name} {{}} {table.on_conflict}", table, rows)

    def delete(self, table: Table, keys: Sequence[Row]) -> None:
        self._in_bulk(f"DELETE FROM {table.name} WHERE ({', '.join(table.key)}) IN ({{}})", table.key_only, keys)

    def _in_bulk(self, template: str, table: Table, rows: Sequence[Row]) -> None:
        # A statement holds its bytes several times over, and in hex.
        if table.has_large_rows and len(rows) > 1 and sum(len(row[-1]) for row in rows) > _STATEMENT_BYTES:
            self._in_bulk(template, table, rows[: len(rows) // 2])
            self._in_bulk(template, table, rows[len(rows) // 2 :])
        elif rows:
            columns = list(zip(table.columns.values(), zip(*rows, strict=True), strict=False))
            arrays = ", ".join(f"?::{_TYPES[kind]}[]" for kind, _ in columns)
            self.rows(template.format(f"SELECT * FROM unnest({arrays})"), *starmap(_array, columns))

    def create(self, table: Table) -> None:
        # The C collation orders text as SQLite and Python do.
        types = {**_TYPES, "text": 'text COLLATE "C"'}
        columns = ", ".join(f"{name} {types[kind]}" for name, kind in table.columns.items())
        self.rows(f"CREATE TABLE {table.name} ({columns}, PRIMARY KEY ({', '.join(table.key)}))")
        self.rows(f"COMMENT ON TABLE {table.name} IS '{OUR_MARK}'")
        for name, indexed, where in table.indexes:
            self.rows(
                f"CREATE INDEX {table.name}_{name} ON {table.name} ({', '.join(indexed)}) {where and 'WHERE'} {where}"
            )

    def drop_if_ours(self, table: str) -> None:
        if self.row("SELECT obj_description(to_regclass(?::text), 'pg_class')", table) == (OUR_MARK,):
            self.rows(f"DROP TABLE IF EXISTS {table}")

    def retire(self, table: Table) -> None:
        self.rows(f"DELETE FROM {table.name}")
        # Waiting out a backup would hold up every writer, and an empty table does no harm.
        self._script(f"""
            DO $$ DECLARE usual text := current_setting('lock_timeout'); BEGIN
                PERFORM set_config('lock_timeout', '1s', true);
                DROP TABLE {table.name};
                PERFORM set_config('lock_timeout', usual, true);
            EXCEPTION WHEN lock_not_available OR dependent_objects_still_exist THEN NULL;
            END $$
        """)

    def keep(self, table: Table) -> None:
        # A snapshot does not keep a table from being dropped, but having read it does.
        self.rows(f"SELECT 1 FROM {table.name} LIMIT 0")

    def create_journal(self) -> None:
        # The library would take any table of that name for its own.
        for name in ("journal", "tracking"):
            if self.row("SELECT 1 WHERE to_regclass(format('%I.%I', current_schema(), ?::text)) IS NOT NULL", name):
                raise _in_use(f'relation "{name}" already exists')
        for statement in (*self.recorder.sql_create_statements, *self.tracker.sql_create_statements):
            self._script(statement.as_string())
        self.recorder.datastore.register_type_adapters()
        self._script("""
            CREATE OR REPLACE FUNCTION journal_is_immutable() RETURNS trigger LANGUAGE plpgsql
            AS $$ BEGIN RAISE EXCEPTION 'journal entries are immutable'; END $$;
            CREATE TRIGGER journal_no_change BEFORE UPDATE OR DELETE OR TRUNCATE ON journal
            FOR EACH STATEMENT EXECUTE FUNCTION journal_is_immutable()
        """)

    def table_names(self) -> set[str]:
        # pg_class as this snapshot sees it.
        listed = self.rows("SELECT tablename::text FROM pg_tables WHERE schemaname = current_schema()")
        return {name for (name,) in listed}

    def contains(self, column: str) -> str:
        return f"position(?::bytea in {column}) > 0"

    @cached_property
    def recorder(self) -> PostgresAggregateRecorder:
        return PostgresAggregateRecorder(self._datastore, events_table_name="journal")

    @cached_property
    def tracker(self) -> PostgresTrackingRecorder:
        return PostgresTrackingRecorder(self._datastore, tracking_table_name="tracking")

    @cached_property
    def _datastore(self) -> "_Datastore":
        ((schema,),) = self.rows("SELECT current_schema()::text")
        return _Datastore(self._connection, schema)

    def begin(self, *, locked: bool) -> None:
        script = _BEGIN_LOCKED if locked else "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"
        # A plan made for a small table may walk a whole index, and would be kept until the table is next analysed.
        if (now := monotonic()) > self._replan_at:
            script, self._replan_at = f"{script}; DISCARD PLANS", now + self._plan_seconds
        self._script(script)

    def end(self, *, commit: bool) -> None:
        status = self._connection.info.transaction_status
        # PostgreSQL answers the COMMIT of a failed transaction with a silent rollback.
        if commit and status != psycopg.pq.TransactionStatus.INTRANS:
            raise Unavailable("The database gave up the transaction.")
        notices: list[str | None] = []

        def heed(notice: psycopg.errors.Diagnostic) -> None:
            notices.append(notice.severity_nonlocalized)

        self._connection.add_notice_handler(heed)
        try:
            self._script("COMMIT" if commit else "ROLLBACK")
        finally:
            self._connection.remove_notice_handler(heed)
        # A cancelled wait for the synchronous standby is only a warning, but the commit may not have reached it.
        if commit and "WARNING" in notices:
            raise Unavailable("The database could not confirm the commit.")

    def close(self) -> None:
        self._connection.close()
        with self._line_lock:
            self._line.close()

    def _script(self, sql: str) -> None:
        # Past the driver, which forgets its prepared statements whenever it sees a ROLLBACK.
        try:
            with self._connection.lock:
                result = self._connection.pgconn.exec_(sql.encode())
            if result.status == psycopg.pq.ExecStatus.FATAL_ERROR:
                raise psycopg.errors.error_from_result(result)
        except psycopg.Error as error:
            raise _translated(error, self._connection) from error


class _Datastore(PostgresDatastore):
    """Lends the library the session's open transaction, so that its rows and ours commit together."""

    def __init__(self, connection: psycopg.Connection[DictRow], schema: str) -> None:
        self._connection, self.schema = connection, schema
        self.originator_id_type = "text"
        self.single_row_tracking = True
        self.db_type_names = set()
        self.psycopg_type_adapters = {}
        self.psycopg_python_types = {}

    @contextmanager
    def get_connection(self) -> Iterator[psycopg.Connection[DictRow]]:
        # Our errors, not the library's: it would retry those, inside a transaction that has already failed.
        try:
            yield self._connection
        except psycopg.Error as error:
            raise _translated(error, self._connection) from error

    def register_type_adapters(self) -> None:
        with self.get_connection() as connection:
            for name in self.db_type_names - self.psycopg_type_adapters.keys():
                if info := CompositeInfo.fetch(connection, psycopg.sql.Identifier(self.schema, name)):
                    register_composite(info, connection)
                    self.psycopg_type_adapters[name], self.psycopg_python_types[name] = info, info.python_type


class NotPermitted(LedgerError):
    pass


def _array(kind: ColumnType, values: Sequence[Any]) -> str:
    """As PostgreSQL reads an array. The driver's general way, value by value, would be a fifth of a write's time."""
    if kind == "integer":
        items = orjson.dumps(values)[1:-1].decode()
    elif kind == "bytes":
        items = ",".join(["null" if value is None else rf'"\\x{value.hex()}"' for value in values])
    else:
        escaped = [value and value.replace("\\", "\\\\").replace('"', '\\"') for value in values]
        items = ",".join(["null" if value is None else f'"{value}"' for value in escaped])
    return f"{{{items}}}"


@lru_cache(maxsize=2048)
def _in_dialect(sql: str) -> bytes:
    return sql.replace("%", "%%").replace("IN (?*)", "= ANY(?)").replace("?", "%s").encode()


def _translated(error: psycopg.Error, connection: psycopg.Connection[DictRow]) -> LedgerError:
    """Names only the kind of fault: PostgreSQL's own message can quote a row."""
    kind = type(error).__name__
    if connection.closed or connection.broken:
        return ConnectionLost("The connection to the database was lost.")
    if isinstance(error, psycopg.errors.InsufficientPrivilege):
        return NotPermitted(f"The database refused: {error.diag.message_primary}.")
    # A quota or a file-size limit has no code of its own, but is reported by the functions that extend a file.
    if isinstance(error, psycopg.errors.DiskFull) or error.diag.source_function in ("mdextend", "mdzeroextend"):
        return OutOfSpace("There is no space for the database to grow.")
    # A table is missing when an adoption has just retired it. The server is read-only after a failover.
    passing = psycopg.OperationalError, psycopg.errors.UndefinedTable, psycopg.errors.ReadOnlySqlTransaction
    if isinstance(error, passing):
        return Unavailable(f"The database cannot be used now ({kind}).")
    if isinstance(error, psycopg.errors.DuplicateTable | psycopg.errors.DuplicateObject):
        return _in_use(str(error.diag.message_primary))
    return Damaged(f"The database refused a statement ({kind}).")


def _in_use(cause: str) -> Conflict:
    return Conflict(
        f"The schema is in use for something else: {cause}. Give the ledger a database or schema of its own."
    )
