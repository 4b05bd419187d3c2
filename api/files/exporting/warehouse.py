"""The exports by which a warehouse joins its rows to people, whole or since a cursor."""

from collections.abc import Iterable, Iterator
from itertools import compress, count, islice

from api.files.exporting.items import Pages, live_profiles
from ledger.aggregates.profile import Profile
from ledger.base.progress import Progress
from ledger.feed.ids import Ids
from ledger.feed.items import OF_PROFILES, RESYNC
from ledger.feed.reading import changes_after
from ledger.journal.reader import END, PAGE_ENTRIES
from ledger.ledger import Snapshot
from projections.feed.cursors import find_cursor
from projections.people.pages import PageScope
from projections.people.profiles import render_identifiers
from projections.reading.paging import fitting
from projections.reading.scope import Person, live_scope


class Selection:
    """Everyone or, with `since`, those of whom the feed has told since that cursor."""

    def __init__(self, snapshot: Snapshot, since: str | None) -> None:
        self._snapshot = snapshot
        self._changed = _changed_since(snapshot, since) if since else None

    def profiles(self) -> Iterator[Profile]:
        if self._changed is None:
            return live_profiles(self._snapshot)
        view = live_scope(self._snapshot).view
        return (one for page in _marked(self._changed) for one in view.each_profile(view.numbers_among(page)))

    def ids(self) -> Iterator[list[int]]:
        """Pages of their numbers. A changed profile comes with every id that reads it."""
        ids = Ids(self._snapshot)
        if self._changed is None:
            starts = range(0, self._snapshot.head.position, PAGE_ENTRIES)
            return filter(None, (ids.given_between(start, start + PAGE_ENTRIES) for start in starts))
        wanted = self._changed.copy()
        for page in _marked(self._changed):
            for number, profile in ids.read(ids.reading(page)).items():
                wanted[number] |= self._changed[profile]
        return _marked(wanted)


def id_pages(snapshot: Snapshot, pages: Iterable[list[int]], progress: Progress) -> Pages:
    ids = Ids(snapshot)
    for numbers in pages:
        readings = ids.read(numbers)
        named = snapshot.journal.profile_ids({*numbers, *readings.values()})
        yield [{"id": named[number], "current_id": named.get(readings.get(number, 0))} for number in numbers]
        progress(numbers[-1], snapshot.head.position)


def identifier_pages(snapshot: Snapshot, profiles: Iterator[Profile], progress: Progress) -> Pages:
    while page := list(fitting(profiles, PAGE_ENTRIES)):
        scope = PageScope(snapshot, page)
        rows = (
            {"kind": kind, "value": value, "profile_id": profile.id}
            for profile in page
            for kind, value in _identifiers(scope, profile)
        )
        while part := list(islice(rows, PAGE_ENTRIES)):
            yield part
        progress(page[-1].number, snapshot.head.position)


def with_current_profiles(snapshot: Snapshot, pages: Pages) -> Pages:
    """Each entry with the profile in whose history it is."""
    timeline = snapshot.timeline()
    for page in pages:
        decided = timeline.profiles_at([entry["position"] for entry in page if not entry["erased"]])
        survivors = timeline.survivors(set(decided.values()))
        named = snapshot.journal.profile_ids(set(survivors.values()))
        current = {position: named[survivors[profile]] for position, profile in decided.items()}
        yield [entry | {"current_profile_id": current.get(entry["position"])} for entry in page]


def _identifiers(scope: PageScope, profile: Profile) -> Iterator[tuple[str, str]]:
    yield from (("user_id", user_id) for user_id in profile.user_ids)
    yield from ((kind, value) for kind, values in render_identifiers(profile).items() for value in values)
    before = END
    while visitors := scope.visitors(Person(profile), before, PAGE_ENTRIES):
        yield from (("anonymous_id", anonymous_id) for _, anonymous_id in visitors)
        before, _ = visitors[-1]


def _changed_since(snapshot: Snapshot, cursor: str) -> bytearray | None:
    """A mark for each number, so that millions take little memory. None if anyone may have changed."""
    changed = bytearray(snapshot.head.position + 1)
    for change in changes_after(snapshot, find_cursor(snapshot, cursor, "--since").place):
        if change.type == RESYNC:
            return None
        if change.type in OF_PROFILES:
            changed[change.number] = True
    return changed


def _marked(marks: bytearray) -> Iterator[list[int]]:
    numbers = compress(count(), marks)
    return iter(lambda: list(islice(numbers, PAGE_ENTRIES)), [])
