"""Where a view keeps its waypoints. See `ledger.folding.waypoints`."""

from collections.abc import Collection
from functools import lru_cache

from ledger.storage.database import Session
from ledger.storage.tables import Table


@lru_cache(maxsize=64)
def waypoints_table(view: int) -> Table:
    return Table(
        f"waypoints_{view}",
        {"profile": "integer", "position": "integer", "state": "bytes"},
        key_length=2,
        has_large_rows=True,
    )


def last_waypoints(session: Session, table: Table, profiles: Collection[int], upto: int) -> dict[int, int]:
    """The position of each one's last, if it had one by then."""
    sql = f"SELECT profile, MAX(position) FROM {table.name} WHERE profile IN (?*) AND position <= ? GROUP BY profile"
    return dict(session.rows(sql, list(profiles), upto))


def state_at(session: Session, table: Table, profile: int, position: int) -> bytes:
    ((*_, state),) = session.select(table, "WHERE profile = ? AND position = ?", profile, position)
    return bytes(state)
