"""Where the ledger stands. One row, read by every transaction and moved only under the lock."""

from typing import NamedTuple

from ledger.base.errors import Damaged
from ledger.storage.database import Session
from ledger.storage.schema import HEAD, HEAD_OF_FORMAT_1, VIEWS


class Head(NamedTuple):
    position: int
    hash: bytes
    received_at: int
    rules_position: int
    timeline: int
    live_view: int
    mentions: int
    rebuilding: int | None
    """The view that a rebuild is filling."""
    last_number: int
    """Timelines, views and replays are numbered from this one counter."""
    last_revision: int = 0
    """The last entry that replaced decisions in place: a repair, or the adoption of a local replay."""

    @property
    def plan_position(self) -> int:
        """Of the last entry that changed what governs calls: a rule change, an adoption or a repair."""
        return max(self.rules_position, self.last_revision)


class Versions(NamedTuple):
    format: int
    read_side: int | None
    """That of the live view. A restored ledger has none yet."""


_COLUMNS = ", ".join(Head._fields)
# One statement, so that checking the versions costs a transaction no further round trip.
_SELECT = f"""
    SELECT format, (SELECT version FROM {VIEWS.name} WHERE number = live_view), {_COLUMNS} FROM ledger_info, {HEAD.name}
"""
_SELECT_OF_FORMAT_1 = f"""
    SELECT format, 1, {", ".join(list(HEAD_OF_FORMAT_1.columns)[1:])}, 0 FROM ledger_info, {HEAD_OF_FORMAT_1.name}
"""


def read_head(session: Session, stored_format: int) -> tuple[Head, Versions]:
    row = session.row(_SELECT_OF_FORMAT_1 if stored_format == 1 else _SELECT)
    if row is None:
        raise Damaged("The ledger's head is missing.")
    found_format, read_side, *head = row
    return Head._make(head), Versions(found_format, read_side)


def write_head(session: Session, head: Head) -> None:
    session.upsert(HEAD, [(1, *head)])


def read_format(session: Session) -> int:
    row = session.row("SELECT format FROM ledger_info")
    if row is None or not isinstance(row[0], int) or row[0] < 1:
        raise Damaged("The ledger does not say which format it has.")
    return row[0]
