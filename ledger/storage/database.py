"""What a database must supply. All other SQL is written once, with `?` for a value and `IN (?*)` for a list."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Protocol

from eventsourcing.persistence import AggregateRecorder, TrackingRecorder

from ledger.base.errors import Unavailable
from ledger.storage.tables import Row, RowWrite, Table

_SCAN_ROWS = 2_000
SMALL_ROW_BYTES = 8 * 1024
# After a lack of space, a server is ready again once it could store this much: the largest batch.
HEADROOM_BYTES = 8 * 1024 * 1024


class Pending(Protocol):
    """A transaction's worth of work."""

    def prepare(self) -> None:
        """Work that seldom needs the database."""

    def save(self) -> None: ...

    def confirm(self) -> None:
        """It is durable."""


class Session(ABC):
    """One connection. A fault that may pass is raised as `Unavailable`."""

    @abstractmethod
    def rows(self, sql: str, *values: object) -> list[Row]:
        """Run any statement."""

    @abstractmethod
    def insert(self, table: Table, rows: Sequence[Row]) -> None: ...

    @abstractmethod
    def upsert(self, table: Table, rows: Sequence[Row]) -> None: ...

    @abstractmethod
    def delete(self, table: Table, keys: Sequence[Row]) -> None: ...

    @abstractmethod
    def create(self, table: Table) -> None: ...

    @abstractmethod
    def drop_if_ours(self, table: str) -> None: ...

    @abstractmethod
    def retire(self, table: Table) -> None:
        """Take a table's rows from every later transaction, and the table too if no snapshot is reading it."""

    @abstractmethod
    def create_journal(self) -> None:
        """The library's tables, and the guard that refuses any change to an entry."""

    @abstractmethod
    def table_names(self) -> set[str]: ...

    @abstractmethod
    def contains(self, column: str) -> str:
        """A condition that a bytes column holds the next value."""

    @property
    @abstractmethod
    def recorder(self) -> AggregateRecorder:
        """The library's recorder of the journal, working inside this session's transaction."""

    @property
    @abstractmethod
    def tracker(self) -> TrackingRecorder: ...

    @abstractmethod
    def begin(self, *, locked: bool) -> None:
        """Take the ledger's lock, or else a snapshot."""

    @abstractmethod
    def end(self, *, commit: bool) -> None: ...

    @abstractmethod
    def close(self) -> None: ...

    def row(self, sql: str, *values: object) -> Row | None:
        found = self.rows(sql, *values)
        return found[0] if found else None

    def select(self, table: Table, clause: str, *values: object) -> list[Row]:
        """Whole rows. `clause` is what follows the table's name."""
        return self.rows(f"SELECT * FROM {table.name} {clause}", *values)

    def each(self, table: Table, clause: str, *values: object) -> Iterator[Row]:
        """As `select`, but a large row is read only when its turn comes."""
        *small, last = table.columns
        cell = f"CASE WHEN length({last}) <= {SMALL_ROW_BYTES} THEN {last} END" if table.has_large_rows else last
        rows = self.rows(f"SELECT {', '.join([*small, cell])} FROM {table.name} {clause}", *values)
        if not table.has_large_rows:
            return iter(rows)
        by_key = f"WHERE {' AND '.join(f'{name} = ?' for name in table.key)}"
        return (self.select(table, by_key, *row[: table.key_length])[0] if row[-1] is None else row for row in rows)

    def look_up(self, table: Table, keys: Collection[object]) -> list[Row]:
        """The rows whose first column is one of these."""
        return self.select(table, f"WHERE {table.key[0]} IN (?*)", list(keys)) if keys else []

    def append(self, table: Table, rows: Sequence[Row]) -> None:
        """`insert`, for rows of the newest calls, in the order of their positions."""
        self.insert(table, rows)

    def apply(self, writes: Iterable[RowWrite]) -> None:
        for write in writes:
            if write.rows:
                getattr(self, write.verb)(write.table, write.rows)

    def store(self, batches: Iterator[Pending]) -> Pending:
        """Save the first, and as many more as the database gains by. Returns the last, for the caller to confirm."""
        batch = next(batches)
        batch.prepare()
        batch.save()
        return batch

    def keep(self, table: Table) -> None:
        """Let this snapshot go on reading a table, whoever tries to drop it."""
        return

    def scan(self, table: Table) -> Iterator[Row]:
        """Every row in the order of its key, a page at a time."""
        key = ", ".join(table.key)
        in_order = f"ORDER BY {key} LIMIT {_SCAN_ROWS}"
        after = f"WHERE ({key}) > ({', '.join('?' * table.key_length)}) {in_order}"
        page = self.each(table, in_order)
        while True:
            row = None
            for row in page:
                yield row
            if row is None:
                return
            page = self.each(table, after, *row[: table.key_length])


class Database(ABC):
    """Hands out transactions, to any thread. Connections are kept for the next one."""

    name: str
    """Safe to print: it holds no password."""
    is_local: bool
    """Whether a small read is too quick to be worth a thread."""

    def __init__(self) -> None:
        # Writers keep connections of their own, so that their page cache and statements stay warm.
        self._idle: dict[bool, list[Session]] = {False: [], True: []}
        self._closed = threading.Event()

    @abstractmethod
    def connect(self) -> Session: ...

    @abstractmethod
    def holds_ledger(self) -> bool: ...

    @abstractmethod
    @contextmanager
    def creating(self) -> Iterator["Database"]:
        """A place to make a new ledger in. If the block fails, nothing is left behind."""

    @abstractmethod
    def drop(self, table: str) -> None:
        """Drop a table that nothing refers to any more."""

    @abstractmethod
    def purge(self, tables: Iterable[str]) -> None:
        """Rewrite these tables, so that no deleted byte stays in their files."""

    def check_room(self) -> None:
        """Raise `OutOfSpace` unless there is headroom. A small write can succeed where a batch would not."""
        return

    def make_room(self) -> bool:
        """After `OutOfSpace`, free what can be freed. Returns whether it is worth trying again."""
        return False

    def tend(self) -> None:
        """A server calls this about once a second, from one thread."""
        return

    def hang_up(self) -> None:
        """The database has stopped answering: make every thread that waits for it fail, and connect afresh."""
        return

    def begin(self, *, locked: bool) -> Session:
        idle = self._idle[locked]
        while True:
            try:
                session, is_new = idle.pop(), False
            except IndexError:
                session, is_new = self.connect(), True
            try:
                session.begin(locked=locked)
            except BaseException as error:
                session.close()
                # A kept connection may have died while it was idle.
                if is_new or not isinstance(error, ConnectionLost):
                    raise
            else:
                return session

    def end(self, session: Session, *, locked: bool, commit: bool) -> None:
        try:
            session.end(commit=commit)
        except BaseException as error:
            session.close()
            if commit or not isinstance(error, Unavailable):
                raise
        else:
            self._idle[locked].append(session)
            if self._closed.is_set():
                self.close()

    @contextmanager
    def transaction(self, *, locked: bool) -> Iterator[Session]:
        session = self.begin(locked=locked)
        try:
            yield session
        except BaseException:
            self.end(session, locked=locked, commit=False)
            raise
        self.end(session, locked=locked, commit=locked)

    def close(self) -> None:
        self._closed.set()
        for idle in self._idle.values():
            while idle:
                idle.pop().close()


class ConnectionLost(Unavailable):
    pass
