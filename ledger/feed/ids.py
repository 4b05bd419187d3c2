"""The profile ids that were given out, and what each reads, for many at once. An id is named by its number."""

from collections.abc import Collection, Container, Iterator
from typing import NamedTuple

from ledger.feed.items import CREATED, DELETED, MERGED, UPDATED, Change
from ledger.journal.codecs.decisions import decode_decision
from ledger.journal.eras import timeline_starts
from ledger.journal.reader import END, in_pages
from ledger.journal.superseded import former_creators, replaced_at
from ledger.ledger import Snapshot


class Ids:
    def __init__(self, snapshot: Snapshot, as_of: int = END, adopting: int | None = None) -> None:
        """As they were at a position or, with `adopting`, as they will be once that timeline is live."""
        numbers = [number for start, number in timeline_starts(snapshot.session) if start <= as_of]
        self._snapshot, self._as_of = snapshot, as_of
        self._timelines = [snapshot.timeline(number, as_of) for number in (*numbers, adopting) if number]
        self.timeline = self._timelines[-1]

    def given_between(self, after: int, upto: int) -> list[int]:
        return sorted(self._creators(range(after + 1, min(upto, self._as_of) + 1)))

    def given_among(self, positions: Collection[int]) -> set[int]:
        pages = in_pages(sorted(position for position in positions if position <= self._as_of))
        return {number for page in pages for number in self._creators(page)}

    def following(self, positions: Collection[int]) -> set[int]:
        """Those that go wherever one of these calls goes: its own, and any that an erasure has led to it."""
        found = level = set(positions)
        while level := self._snapshot.journal.redirected_to(level, self._as_of) - found:
            found |= level
        return self.given_among(found)

    def reading(self, profiles: Collection[int]) -> set[int]:
        """All that read one of these profiles, and maybe some that their erased calls gave."""
        members = self.timeline.members_of_each(profiles)
        return self.following([position for position, _ in self.timeline.calls_by("profile", members)])

    def ever_given_to(self, positions: Collection[int]) -> set[int]:
        """Those under which any of these calls ever stood."""
        found = {number for timeline in self._timelines for number in timeline.profiles_at(positions).values()}
        if positions and self._snapshot.head.last_revision:
            replaced = (one.row for one in replaced_at(self._snapshot.session, positions) if one.until <= self._as_of)
            found.update(filter(None, (decode_decision(row).profile for row in replaced)))
        return found

    def read(self, numbers: Collection[int]) -> dict[int, int]:
        """The profile of each that has one. It is `Timeline.owner_of_id`, for many."""
        calls = self._snapshot.journal.each_redirected(numbers, self._as_of)
        profiles = self.timeline.profiles_at([call for call in calls.values() if call <= self._as_of])
        survivors = self.timeline.survivors(set(profiles.values()), self._as_of)
        return {number: survivors[profiles[call]] for number, call in calls.items() if call in profiles}

    def _creators(self, positions: Collection[int]) -> set[int]:
        found = {number for timeline in self._timelines for number in timeline.creators(positions)}
        if self._snapshot.head.last_revision:
            found.update(former_creators(self._snapshot.session, positions, self._as_of))
        return found


class Fate(NamedTuple):
    """What an id read before some entry and reads after it."""

    number: int
    old: int | None
    new: int | None
    was_given: bool

    @property
    def survivor(self) -> int | None:
        """The other profile that it has come to read."""
        return None if self.new in (self.old, self.number) else self.new

    @property
    def change(self) -> Change | None:
        if self.new == self.old:
            return None
        if self.new is None:
            return Change(DELETED, self.number)
        if self.new == self.number:
            return Change(CREATED, self.number)
        # Nobody can hold an id that was absorbed before it was ever given. Its survivor still has one more.
        return Change(MERGED, self.number, self.new) if self.was_given else None


def fates_of(numbers: Collection[int], before: Ids, after: Ids) -> Iterator[Fate]:
    for page in in_pages(sorted(numbers)):
        given = before.given_among(page)
        olds, news = before.read(given), after.read(page)
        yield from (Fate(number, olds.get(number), news.get(number), number in given) for number in page)


def changes_of_ids(numbers: Collection[int], before: Ids, after: Ids, differing: Container[int]) -> Iterator[Change]:
    """Of the profiles that are there on both sides, only the `differing` are updated. A change may be repeated."""
    for fate in fates_of(numbers, before, after):
        if change := fate.change:
            yield change
        if fate.survivor:
            yield Change(UPDATED, fate.survivor)
        elif fate.old == fate.new == fate.number and fate.number in differing:
            yield Change(UPDATED, fate.number)
