"""A page of the feed."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from ledger.base import limits
from ledger.base.times import format_time
from ledger.feed.ids import Ids
from ledger.feed.items import ACCOUNT_UPDATED, MERGED, OF_PROFILES, WORKSPACE_UPDATED, Item, Place
from ledger.feed.reading import ever_known_among, stretches_after
from ledger.ledger import Snapshot
from ledger.model import references
from projections.feed.cursors import cursor_at, cursor_of, find_cursor
from projections.people.pages import render_profiles
from projections.reading.paging import Json, fitting
from projections.reading.scope import live_scope

# So a filter that lets few through makes a page short, and never slow.
_MOST_ITEMS_READ = 5_000
# What even an empty stretch counts as.
_LEAST_ITEMS = 200
_NAMED_BY = {
    **dict.fromkeys(OF_PROFILES, ("profile_id", references.PROFILE)),
    ACCOUNT_UPDATED: ("account_id", references.ACCOUNT),
    WORKSPACE_UPDATED: ("workspace_id", references.WORKSPACE),
}


class ChangesPage(NamedTuple):
    items: list[Json]
    next_cursor: str
    more: bool
    """Whether to ask again at once. A page may be short, or even empty, and still have more after it."""


class Lag(NamedTuple):
    entries: int
    """From that of the first item that is still to be read, up to the head. It is 0 if there is no such item."""
    since: int | None
    """When that entry was received."""


def read_changes(
    snapshot: Snapshot,
    cursor: str | None = None,
    limit: int = limits.PAGE_DEFAULT,
    *,
    include_profile: bool = False,
    anonymous: bool = True,
    types: Collection[str] | None = None,
) -> ChangesPage:
    """The items after a cursor, which may be `now`. Raises as `find_cursor` does."""
    found, end = _find(snapshot, find_cursor(snapshot, cursor).place, limit + 1, anonymous, types)
    shown = found[:limit]
    profiles = _present_profiles(snapshot, shown) if include_profile else None
    items = _rendered(snapshot, shown if profiles is None else shown[: len(profiles)])
    for item, profile in zip(items, profiles or (), strict=False):
        item["profile"] = profile
    if len(items) < len(found):
        return ChangesPage(items, items[-1]["id"], more=True)
    return ChangesPage(items, str(cursor_at(snapshot, end)), more=end < Place(snapshot.head.position))


def lag_of(
    snapshot: Snapshot, cursor: str | None, *, anonymous: bool = True, types: Collection[str] | None = None
) -> Lag:
    """How far a reader with these filters is behind. It costs no more than a page."""
    found, end = _find(snapshot, find_cursor(snapshot, cursor).place, 1, anonymous, types)
    if not found and end >= Place(snapshot.head.position):
        return Lag(0, None)
    position = found[0].position if found else end.position
    return Lag(snapshot.head.position - position + 1, snapshot.journal.without_bodies([position])[0].received_at)


def _find(
    snapshot: Snapshot, place: Place, wanted: int, anonymous: bool, types: Collection[str] | None
) -> tuple[list[Item], Place]:
    """Every item that passes the filters, up to the place that is returned."""
    found, end, read = list[Item](), place, 0
    for stretch in stretches_after(snapshot, place, wanted):
        items, end = stretch
        read += max(len(items), _LEAST_ITEMS)
        if types is not None:
            items = [item for item in items if item.change.type in types]
        if not anonymous and (numbers := {item.change.number for item in items if item.change.type in OF_PROFILES}):
            known = ever_known_among(snapshot, numbers)
            items = [item for item in items if item.change.type not in OF_PROFILES or item.change.number in known]
        found += items
        if len(found) >= wanted or read >= _MOST_ITEMS_READ:
            break
    return found, end


def _rendered(snapshot: Snapshot, items: Sequence[Item]) -> list[Json]:
    nonces = {item.change.number: bytes.fromhex(item.nonce) for item in items if item.nonce}
    unknown = {
        number for item in items for number in (item.change.number, item.change.into) if number and number not in nonces
    }
    positions = unknown.union(item.position for item in items)
    entries = {entry.position: entry for entry in snapshot.journal.without_bodies(positions)}
    nonces |= {number: entries[number].nonce for number in unknown}
    rendered = []
    for item in items:
        entry, (name, number, into) = entries[item.position], item.change
        one: Json = {
            "id": str(cursor_of(item.place, entry.hash)),
            "position": item.position,
            "received_at": format_time(entry.received_at),
            "type": name,
        }
        if name in _NAMED_BY:
            key, prefix = _NAMED_BY[name]
            one[key] = references.make_id(prefix, number, nonces[number])
        if name == MERGED:
            one["into"] = references.make_id(references.PROFILE, into, nonces[into])
        rendered.append(one)
    return rendered


def _present_profiles(snapshot: Snapshot, items: Sequence[Item]) -> list[Json | None]:
    """What each item's id reads. It stops early if the profiles are very large."""
    readings = Ids(snapshot).read({item.change.number for item in items if item.change.type in OF_PROFILES})
    numbers = [readings.get(item.change.number) if item.change.type in OF_PROFILES else None for item in items]
    wanted = [number for number in numbers if number]
    profiles = list(fitting(live_scope(snapshot).view.each_profile(wanted), len(wanted)))
    distinct = list({profile.number: profile for profile in profiles}.values())
    rendered = dict(zip([one.number for one in distinct], render_profiles(snapshot, distinct), strict=True))
    with_one = [index for index, number in enumerate(numbers) if number]
    fit = len(items) if len(profiles) == len(wanted) else with_one[len(profiles)]
    return [rendered[number] if number else None for number in numbers[:fit]]
