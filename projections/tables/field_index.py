"""Profiles by the values of the fields that are indexed.

Every source's value has a row, and so has each that lost in a merge. No change of rules can then outdate the index, and
a search still asks each profile that it finds which value wins.
"""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache

import orjson

from ledger.aggregates.field_values import VALUE
from ledger.aggregates.profile import Profile
from ledger.folding.ports import Delta, IndexedField
from ledger.model.identifiers import as_list
from ledger.storage.database import Session
from ledger.storage.tables import Row, RowWrite, Table

_MOST_AT_ONCE = 1_000


@lru_cache(maxsize=64)
def indexed_fields_table(view: int) -> Table:
    return Table(f"indexed_fields_{view}", {"name": "text", "above": "integer", "upto": "integer"})


@lru_cache(maxsize=64)
def field_values_table(view: int) -> Table:
    return Table(f"field_values_{view}", {"digest": "integer", "profile": "integer"}, key_length=2)


def texts_of(value: object) -> list[str]:
    """A query has only text, so a number or a boolean matches its JSON, and a list any of its items."""
    return [one if isinstance(one, str) else orjson.dumps(one).decode() for one in as_list(value) if one is not None]


def value_rows(fields: Iterable[IndexedField], profile: Profile | None) -> set[Row]:
    if profile is None:
        return set()
    return {
        (_digest(field.name, text), profile.number)
        for field in fields
        if field.name in profile.slots and field.above < profile.number <= field.upto
        for slots in (profile.slots[field.name].values(), *profile.lost.get(field.name, {}).values())
        for slot in slots
        for text in texts_of(slot[VALUE])
    }


def value_writes(table: Table, fields: Sequence[IndexedField], delta: Delta) -> list[RowWrite]:
    gone, come = list[Row](), list[Row]()
    for number, profile in delta.profiles.items() if fields else ():
        before, after = delta.before[number], None if number in delta.absorbed else profile
        changed = fields
        if before and after and before.lost is after.lost:
            changed = [one for one in fields if before.slots.get(one.name) is not after.slots.get(one.name)]
        if changed:
            old, new = value_rows(changed, before), value_rows(changed, after)
            gone += old - new
            come += new - old
    return [RowWrite("delete", table, sorted(gone)), RowWrite("upsert", table, sorted(come))]


def may_have(session: Session, table: Table, name: str, text: str, after: int, first_limit: int) -> Iterator[list[int]]:
    """Profiles in order, a chunk at a time: first just enough for a page, then more."""
    clause, limit = "WHERE digest = ? AND profile > ? ORDER BY profile LIMIT ?", first_limit
    while numbers := [number for _, number in session.select(table, clause, _digest(name, text), after, limit)]:
        yield numbers
        if len(numbers) < limit:
            return
        after, limit = numbers[-1], max(limit, min(2 * limit, _MOST_AT_ONCE))


def _digest(name: str, text: str) -> int:
    """Short whatever the value's length. Two values that share one only cost a search a further look."""
    return int.from_bytes(hashlib.blake2b(orjson.dumps((name, text)), digest_size=8).digest(), signed=True)
