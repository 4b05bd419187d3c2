"""The feed's items. They name profiles and companies by number, so they hold no personal value."""

from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple, get_args

from ledger.aggregates.company import Kind
from ledger.base.tuples import constructor
from ledger.journal.reader import END

ChangeType = Literal[
    "profile.created",
    "profile.updated",
    "profile.merged",
    "profile.deleted",
    "account.updated",
    "workspace.updated",
    "resync",
]
# A type is stored as its index here, so the order never changes.
CHANGE_TYPES: tuple[ChangeType, ...] = get_args(ChangeType)
CREATED, UPDATED, MERGED, DELETED, ACCOUNT_UPDATED, WORKSPACE_UPDATED, RESYNC = CHANGE_TYPES
OF_PROFILES = frozenset({CREATED, UPDATED, MERGED, DELETED})
COMPANY_UPDATED: dict[Kind, ChangeType] = {"account": ACCOUNT_UPDATED, "workspace": WORKSPACE_UPDATED}
_TOLD_IN_ORDER = CREATED, MERGED, DELETED, UPDATED, ACCOUNT_UPDATED, WORKSPACE_UPDATED


class Change(NamedTuple):
    type: ChangeType
    number: int = 0
    into: int = 0
    """For a merge, the profile that the id reads from then on."""


class Place(NamedTuple):
    """In the feed: just after an item or, with no ordinal, after all of an entry's."""

    position: int
    ordinal: int = END


class Item(NamedTuple):
    position: int
    ordinal: int
    """It grows within an entry, and may have gaps."""
    change: Change
    nonce: str | None = None
    """The end of the id of its `number`, if that was at hand. It saves a page a look-up far back in the journal."""

    @property
    def place(self) -> Place:
        return Place(self.position, self.ordinal)


class Stretch(NamedTuple):
    """Every item from one place up to `end`."""

    items: list[Item]
    end: Place


new_change, new_item = constructor(Change), constructor(Item)


def numbered(position: int, changes: Iterable[Change]) -> Iterator[Item]:
    return (new_item(position, ordinal, change) for ordinal, change in enumerate(changes))


def in_order(changes: Iterable[Change]) -> list[Change]:
    """Each once, as a call gives them: a survivor is updated after its merges."""
    return sorted(set(changes), key=lambda change: (_TOLD_IN_ORDER.index(change.type), change.number))
