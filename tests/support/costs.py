"""What some work asks of SQLite, counted so that no test need look at a clock."""

from contextlib import contextmanager
from dataclasses import dataclass
from unittest.mock import patch

from ledger.storage.sqlite.session import SqliteSession


@dataclass
class Cost:
    statements: int = 0
    rows: int = 0
    """Read or written."""


@contextmanager
def counted():
    cost, rows, in_bulk = Cost(), SqliteSession.rows, SqliteSession.in_bulk

    def reading(session, *query):
        found = rows(session, *query)
        cost.statements += 1
        cost.rows += len(found)
        return found

    def writing(session, template, written):
        cost.statements += 1
        cost.rows += len(written)
        in_bulk(session, template, written)

    with patch.object(SqliteSession, "rows", reading), patch.object(SqliteSession, "in_bulk", writing):
        yield cost
