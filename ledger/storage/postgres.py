"""The ledger in a PostgreSQL schema: the first one on the connection's search path."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property, lru_cache
from typing import Any

import psycopg
from eventsourcing.postgres import PostgresAggregateRecorder, PostgresDatastore, PostgresTrackingRecorder
from psycopg.conninfo import conninfo_to_dict
from psycopg.rows import DictRow, dict_row, tuple_row
from psycopg.types.composite import CompositeInfo, register_composite

from ledger.errors import Conflict, Damaged, Invalid, LedgerError, Unavailable
from ledger.storage.database import ConnectionLost, Database, Session
from ledger.storage.tables import Row, Table

_TYPES = {"integer": "bigint", "text": "text", "bytes": "bytea"}

# Any of these may be overridden in the URL. Together they bound how long a dead server can hold a call.
_CONNECTION_DEFAULTS = {
    "application_name": "idledger",
    "client_encoding": "utf8",
    "connect_timeout": "5",
    "keepalives_count": "3",
    "keepalives_idle": "5",
    "keepalives_interval": "2",
    "target_session_attrs": "read-write",
    "tcp_user_timeout": "15000",
}

# Every query here has an index to use, and a plan made while a table was small would otherwise go on scanning it.
_SETTINGS = """
    SET enable_seqscan = off; SET jit = off; SET lock_timeout = '10s';
    SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'
"""

# A node that freezes while it holds the lock is cut off, so that the others can go on.
_BEGIN_LOCKED = """
    BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL idle_in_transaction_session_timeout = '60s';
    SELECT pg_advisory_xact_lock(hashtext('idledger'), hashtext(current_schema()))
"""


class Postgres(Database):
    is_local = False

    def __init__(self, url: str) -> None:
        super().__init__()
        try:
            self._options: dict[str, Any] = {**_CONNECTION_DEFAULTS, **conninfo_to_dict(url)}
        except psycopg.Error:
            # The driver's message would repeat the password.
            raise Invalid("The postgresql:// URL cannot be read. Check its form and its options.", field="db") from None
        self.name = f"postgresql://{self._options.get('host', '')}/{self._options.get('dbname', '')}"

    def connect(self) -> "PostgresSession":
        try:
            connection = psycopg.connect(**self._options, autocommit=True, row_factory=dict_row)
        except psycopg.Error as error:
            raise Unavailable(f"The database cannot be reached: {str(error).splitlines()[0]}") from error
        return PostgresSession(connection)

    def holds_ledger(self) -> bool:
        with self.transaction(locked=False) as session:
            return "ledger_info" in session.table_names()

    @contextmanager
    def creating(self) -> Iterator[Database]:
        with self.transaction(locked=True) as session:
            if "ledger_info" in session.table_names():
                raise Conflict(f"{self.name} already holds a ledger.", code="ledger-exists")
            if session.row("SHOW server_encoding") != ("UTF8",):
                raise Invalid("The database's encoding must be UTF8.", field="db")
            yield _OneTransaction(self, session)

    def drop(self, table: str) -> None:
        # Outside the ledger's lock, since it waits for anyone still reading the table.
        self._without_transaction(["SET lock_timeout = '2s'", f"DROP TABLE IF EXISTS {table}"])

    def purge(self, tables: Iterable[str]) -> None:
        names = ", ".join(tables)
        # A rewrite keeps any deleted row that an older snapshot could still see.
        self._wait_for_older_snapshots()
        self._without_transaction([f"VACUUM (FULL, ANALYZE) {names}"])
        # ANALYZE leaves the old statistics of a table that is now empty. Retyping a column clears them.
        with self.transaction(locked=True) as session:
            for table, column, kind in session.rows(_COLUMNS_WITH_CONTENT, names.split(", ")):
                session.rows(f"ALTER TABLE {table} ALTER COLUMN {column} TYPE {kind}")
        self._without_transaction([f"ANALYZE {names}", "VACUUM FULL pg_catalog.pg_statistic"])
        # This only hurries the removal of the old files, and not every role may ask for it.
        with suppress(_NotPermitted):
            self._without_transaction(["CHECKPOINT"])

    def _wait_for_older_snapshots(self) -> None:
        session = self.connect()
        try:
            ((horizon,),) = session.rows("SELECT pg_current_xact_id()::xid::text")
            for _ in range(600):
                if not session.rows(_OLDER_SNAPSHOTS, horizon):
                    return
                session.rows("SELECT pg_sleep(0.1)")
        finally:
            session.close()
        raise Unavailable("A long transaction can still see the erased rows. Run purge again when it has finished.")

    def _without_transaction(self, statements: Sequence[str]) -> None:
        session = self.connect()
        try:
            for statement in statements:
                session.rows(statement)
        finally:
            session.close()


_COLUMNS_WITH_CONTENT = """
    SELECT table_name::text, column_name::text, data_type || CASE data_type WHEN 'text' THEN ' COLLATE "C"' ELSE '' END
    FROM information_schema.columns
    WHERE table_schema = current_schema() AND table_name::text IN (?*) AND data_type IN ('text', 'bytea')
"""
_OLDER_SNAPSHOTS = """
    SELECT 1 FROM pg_stat_activity
    WHERE datname = current_database() AND pid <> pg_backend_pid() AND age(backend_xmin) > age(?::text::xid)
"""


class _OneTransaction(Database):
    """Runs every transaction inside one that is already open, so that a new ledger appears whole or not at all."""

    is_local = False

    def __init__(self, parent: Postgres, session: Session) -> None:
        super().__init__()
        self.name, self._session = parent.name, session

    def connect(self) -> Session:
        return self._session

    def begin(self, *, locked: bool) -> Session:
        return self._session

    def end(self, session: Session, *, locked: bool, commit: bool) -> None:
        """The enclosing transaction decides."""

    def holds_ledger(self) -> bool:
        return "ledger_info" in self._session.table_names()

    @contextmanager
    def creating(self) -> Iterator[Database]:
        yield self

    def drop(self, table: str) -> None:
        self._session.rows(f"DROP TABLE IF EXISTS {table}")

    def purge(self, tables: Iterable[str]) -> None:
        raise Conflict("A ledger cannot be purged while it is being made.")


class PostgresSession(Session):
    def __init__(self, connection: psycopg.Connection[DictRow]) -> None:
        self._connection = connection
        self._cursor = connection.cursor(row_factory=tuple_row)
        self._script(_SETTINGS)

    def rows(self, sql: str, *values: object) -> list[Row]:
        try:
            self._cursor.execute(_in_dialect(sql), values, binary=True)
            return self._cursor.fetchall() if self._cursor.rownumber is not None else []
        except psycopg.Error as error:
            raise _translated(error, self._connection) from error

    def insert(self, table: Table, rows: Sequence[Row]) -> None:
        self._in_bulk(f"INSERT INTO {table.name} {{}}", table, rows)

    def upsert(self, table: Table, rows: Sequence[Row]) -> None:
        updates = ", ".join(f"{name} = excluded.{name}" for name in table.columns if name not in table.key)
        action = f"UPDATE SET {updates}" if updates else "NOTHING"
        self._in_bulk(f"INSERT INTO {table.name} {{}} ON CONFLICT ({', '.join(table.key)}) DO {action}", table, rows)

    def delete(self, table: Table, keys: Sequence[Row]) -> None:
        self._in_bulk(f"DELETE FROM {table.name} WHERE ({', '.join(table.key)}) IN ({{}})", table, keys)

    def _in_bulk(self, template: str, table: Table, rows: Sequence[Row]) -> None:
        if rows:
            columns = [list(column) for column in zip(*rows, strict=True)]
            arrays = ", ".join(f"?::{_TYPES[kind]}[]" for kind, _ in zip(table.columns.values(), columns, strict=False))
            self.rows(template.format(f"SELECT * FROM unnest({arrays})"), *columns)

    def create(self, table: Table) -> None:
        # The C collation orders text as SQLite and Python do.
        types = {**_TYPES, "text": 'text COLLATE "C"'}
        columns = ", ".join(f"{name} {types[kind]}" for name, kind in table.columns.items())
        self.rows(f"CREATE TABLE {table.name} ({columns}, PRIMARY KEY ({', '.join(table.key)}))")
        for name, indexed, where in table.indexes:
            self.rows(
                f"CREATE INDEX {table.name}_{name} ON {table.name} ({', '.join(indexed)}) {where and 'WHERE'} {where}"
            )

    def create_journal(self) -> None:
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
        self._script(_BEGIN_LOCKED if locked else "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")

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


class _NotPermitted(LedgerError):
    pass


@lru_cache(maxsize=2048)
def _in_dialect(sql: str) -> bytes:
    return sql.replace("%", "%%").replace("IN (?*)", "= ANY(?)").replace("?", "%s").encode()


def _translated(error: psycopg.Error, connection: psycopg.Connection[DictRow]) -> LedgerError:
    """Names only the kind of fault: PostgreSQL's own message can quote a row."""
    kind = type(error).__name__
    if connection.closed or connection.broken:
        return ConnectionLost("The connection to the database was lost.")
    if isinstance(error, psycopg.errors.InsufficientPrivilege):
        return _NotPermitted(f"The database refused: {error.diag.message_primary}.")
    # A table is missing when an adoption has just retired it. The server is read-only after a failover.
    passing = psycopg.OperationalError, psycopg.errors.UndefinedTable, psycopg.errors.ReadOnlySqlTransaction
    if isinstance(error, passing):
        return Unavailable(f"The database cannot be used now ({kind}).")
    if isinstance(error, psycopg.errors.DuplicateTable | psycopg.errors.DuplicateObject):
        return Conflict(f"The database is in use for something else: {error.diag.message_primary}.")
    return Damaged(f"The database refused a statement ({kind}).")
