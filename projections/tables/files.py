"""Which profile has each file. See `ledger.aggregates.filing`."""

from collections.abc import Collection, Iterable
from functools import lru_cache

from ledger.aggregates.filing import is_a_file
from ledger.aggregates.profile import Profile
from ledger.folding.ports import Delta
from ledger.storage.database import Session
from ledger.storage.tables import Index, RowWrite, Table

FileChanges = dict[int, tuple[Profile | None, Profile | None]]
"""The profile that had each file, and the one that has it."""


@lru_cache(maxsize=64)
def files_table(view: int) -> Table:
    by_profile = Index("by_profile", ("profile",))
    return Table(f"files_{view}", {"file": "integer", "profile": "integer"}, indexes=(by_profile,))


def profiles_with(session: Session, table: Table, filed_under: Iterable[int]) -> dict[int, int]:
    """For those of these numbers that are files."""
    return dict(session.look_up(table, {number for number in filed_under if is_a_file(number)}))


def files_of(session: Session, table: Table, profiles: Collection[int]) -> dict[int, int]:
    """Each with its profile."""
    return dict(session.select(table, "WHERE profile IN (?*)", list(profiles)))


def file_changes(delta: Delta) -> FileChanges:
    changes: FileChanges = {one.file: (one, None) for one in delta.before.values() if one and one.file}
    for one in [one for one in delta.profiles.values() if one.file and one.number not in delta.absorbed]:
        changes[one.file] = changes[one.file][0] if one.file in changes else None, one
    return changes


def file_writes(table: Table, changes: FileChanges) -> list[RowWrite]:
    return [
        RowWrite("delete", table, [(file,) for file, (_, now) in changes.items() if not now]),
        RowWrite("upsert", table, [(file, now.number) for file, (_, now) in changes.items() if now]),
    ]
