"""The access log: who read whom, and who changed keys, secrets and webhooks. It holds no personal value.

A row's key is its time, made unique by a microsecond or two. `access_log_profiles` finds rows by a profile's number.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from ledger.base import clock, limits
from ledger.base.times import SECOND
from ledger.model.calls import Sender
from ledger.model.references import number_in
from ledger.storage.database import Session
from ledger.storage.schema import ACCESS_LOG, ACCESS_LOG_PROFILES
from ledger.storage.tables import Row

# With a hundred profiles each, so many rows still hold the lock only briefly.
_ROWS_FORGOTTEN_AT_ONCE = 500


class Access(NamedTuple):
    at: int
    key_id: str | None
    actor: str | None
    """Who ran a command."""
    via: str
    action: str
    """`read`, `export`, a change such as `key.create`, or `lost`."""
    target: str | None = None
    """The id of what was changed."""
    total: int | None = None
    """How many profiles were shown, or how many rows were lost."""
    profile_ids: str = ""
    """The first of them, with spaces between."""


def reading(sender: Sender, action: str, profile_ids: Sequence[str] | None) -> Access:
    """`profile_ids` is None for an export of everyone."""
    total, first = (None, ()) if profile_ids is None else (len(profile_ids), profile_ids[: limits.LOGGED_PROFILES])
    return Access(clock.now(), sender.key_id, sender.actor, sender.via, action, None, total, " ".join(first))


def record_change(session: Session, sender: Sender, action: str, target: str) -> None:
    """In the change's own transaction. `action` is such as `key.create`, and `target` is never a URL or personal."""
    save_accesses(session, [Access(clock.now(), sender.key_id, sender.actor, sender.via, action, target)])


def save_accesses(session: Session, accesses: Sequence[Access]) -> None:
    """Under the ledger's lock."""
    if not accesses:
        return
    in_order, rows, at = sorted(accesses, key=lambda access: access.at), list[Row](), 0
    # Another server, or a command, may have written rows of the same moments.
    span = in_order[0].at, in_order[-1].at + SECOND
    taken = {time for (time,) in session.rows("SELECT at FROM access_log WHERE at >= ? AND at <= ?", *span)}
    for access in in_order:
        at = max(at + 1, access.at)
        while at in taken:
            at += 1
        rows.append((at, *access[1:]))
    session.insert(ACCESS_LOG, rows)
    session.insert(ACCESS_LOG_PROFILES, sorted(_by_profile(rows)))


def accesses_between(
    session: Session,
    after: int,
    upto: int,
    limit: int,
    *,
    descending: bool,
    key_id: str | None = None,
    profiles: Collection[int] | None = None,
) -> list[Access]:
    """`profiles` are numbers, any of which a row must have shown."""
    conditions, values = ["at > ? AND at <= ?"], list[object]((after, upto))
    if profiles is not None:
        conditions.append("at IN (SELECT at FROM access_log_profiles WHERE profile IN (?*) AND at > ? AND at <= ?)")
        values += [list(profiles), after, upto]
    if key_id is not None:
        conditions.append("key_id = ?")
        values.append(key_id)
    clause = f"WHERE {' AND '.join(conditions)} ORDER BY at {'DESC' if descending else ''} LIMIT ?"
    return list(map(Access._make, session.select(ACCESS_LOG, clause, *values, limit)))


def count_before(session: Session, moment: int) -> int:
    total: int = session.rows("SELECT COUNT(*) FROM access_log WHERE at < ?", moment)[0][0]
    return total


def forget_before(session: Session, moment: int, limit: int = _ROWS_FORGOTTEN_AT_ONCE) -> int:
    """One short step, under the lock: the oldest rows before that time. Returns how many, so 0 once none is left."""
    rows = session.select(ACCESS_LOG, "WHERE at < ? ORDER BY at LIMIT ?", moment, limit)
    session.delete(ACCESS_LOG_PROFILES, _by_profile(rows))
    session.delete(ACCESS_LOG, [row[:1] for row in rows])
    return len(rows)


def _by_profile(rows: Sequence[Row]) -> list[Row]:
    return list({(number_in(one), row[0]) for row in rows for one in row[-1].split()})
