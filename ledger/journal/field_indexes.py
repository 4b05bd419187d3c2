"""The fields that an operator has asked to have indexed. The indexes themselves are in each view."""

from ledger.storage.database import Session
from ledger.storage.schema import FIELD_INDEXES


def wanted_indexes(session: Session) -> dict[str, int]:
    """When each was asked for, in order of name."""
    return dict(session.scan(FIELD_INDEXES))


def want_index(session: Session, name: str, created_at: int) -> None:
    session.insert(FIELD_INDEXES, [(name, created_at)])


def forget_index(session: Session, name: str) -> None:
    session.delete(FIELD_INDEXES, [(name,)])
