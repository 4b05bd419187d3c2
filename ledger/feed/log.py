"""The stored feed. Items are packed a few to a row, so that a batch of calls adds only a few rows to one table."""

from collections.abc import Collection, Iterable, Iterator
from itertools import islice

import orjson

from ledger.base.errors import Damaged
from ledger.base.jsontext import compact_json
from ledger.feed.items import CHANGE_TYPES, Change, Item, Place, Stretch, new_change, new_item, numbered
from ledger.ledger import Snapshot
from ledger.storage.database import Session
from ledger.storage.schema import FEED, FEED_START, ONCE_KNOWN
from ledger.storage.tables import Row, RowWrite

# So few that a row fits in its page.
_ROW_ITEMS = 32
_ROWS_READ = 128
_ITEMS_WRITTEN = 500 * _ROW_ITEMS
_CODES = {name: code for code, name in enumerate(CHANGE_TYPES)}


def writes_for(items: Iterable[Item], once_known: Iterable[int]) -> list[RowWrite]:
    return [RowWrite("insert", FEED, list(_rows(items))), RowWrite("upsert", ONCE_KNOWN, list(zip(once_known)))]


def save_changes(session: Session, position: int, changes: Iterable[Change], once_known: Iterable[int] = ()) -> None:
    """Those of one entry, however many. `once_known` are profiles that were known, and may be so no longer."""
    items, known = numbered(position, changes), iter(once_known)
    while True:
        writes = writes_for(islice(items, _ITEMS_WRITTEN), islice(known, _ITEMS_WRITTEN))
        if not any(write.rows for write in writes):
            return
        session.apply(writes)


def stored_after(snapshot: Snapshot, place: Place, wanted: int) -> Stretch:
    """At least so many items, if there are."""
    items, clause = list[Item](), "WHERE (position, ordinal) > (?, ?) ORDER BY position, ordinal LIMIT ?"
    while rows := snapshot.session.select(FEED, clause, *place, min(wanted, _ROWS_READ)):
        for row in rows:
            items += [item for item in _unpacked(row) if item[:2] > place]
            place = Place(row[0], row[1])
            if len(items) >= wanted:
                return Stretch(items, place)
    return Stretch(items, Place(snapshot.head.position))


def last_position(snapshot: Snapshot) -> int:
    """Of the last entry that has a stored item."""
    clause = "ORDER BY position DESC, ordinal DESC LIMIT 1"
    return next((position for position, *_ in snapshot.session.select(FEED, clause)), 0)


def feed_start(snapshot: Snapshot) -> int:
    """The last entry that was written in format 1, which stored no items."""
    if snapshot.versions.format == 1:
        return snapshot.head.position
    return next((position for (position,) in snapshot.session.select(FEED_START, "")), 0)


def once_known_among(snapshot: Snapshot, profiles: Collection[int]) -> set[int]:
    if snapshot.versions.format == 1:
        return set()
    return {profile for (profile,) in snapshot.session.look_up(ONCE_KNOWN, profiles)}


def _rows(items: Iterable[Item]) -> Iterator[Row]:
    """Each is keyed by its last item."""
    remaining = iter(items)
    while part := list(islice(remaining, _ROW_ITEMS)):
        packed = [
            (position, ordinal, _CODES[name], number, into, *([nonce] if nonce else ()))
            for position, ordinal, (name, number, into), nonce in part
        ]
        yield part[-1].position, part[-1].ordinal, compact_json(packed)


def _unpacked(row: Row) -> list[Item]:
    try:
        return [
            new_item(position, ordinal, new_change(CHANGE_TYPES[code], number, into), *nonce)
            for position, ordinal, code, number, into, *nonce in orjson.loads(row[2])
        ]
    except (ValueError, LookupError, TypeError):
        raise Damaged(f"The feed's items at position {row[0]} cannot be read.") from None
