"""A profile or an account as it was at any position, folded from its own events."""

from collections.abc import Collection, Container, Iterable, Mapping, Sequence
from typing import NamedTuple

from ledger.aggregates.profile import Profile
from ledger.aggregates.visitor import Visitor
from ledger.folding.aggregate_cache import AggregateCache, NothingStored
from ledger.folding.deciders import AsRecorded
from ledger.folding.fold import Fold
from ledger.folding.foreseen import as_erased
from ledger.folding.ports import Waypoints
from ledger.journal.application import JournalApplication
from ledger.journal.reader import END
from ledger.journal.timeline import Timeline
from ledger.model.calls import Call
from ledger.model.decisions import Decision


class Shortcut(NamedTuple):
    """The live view's waypoints, and the timeline that they are of."""

    waypoints: Waypoints
    timeline: int


def person_as_of(
    events: JournalApplication, timeline: Timeline, number: int, upto: int, shortcut: Shortcut | None
) -> tuple[Profile | None, Mapping[int, Visitor]]:
    """The profile and the visitors that `profile_as_of` knows, from as few calls as its waypoints allow."""
    merges = timeline.merges_into(number, upto)
    members = [number, *(absorbed for absorbed, _, _ in merges)]
    starts = _last_waypoints(shortcut, timeline, members, upto) if shortcut else {}
    if not shortcut or not starts or (moves := timeline.moving_visitors(members, upto)) is None:
        whole = _folded(events, timeline, timeline.touching(members, upto), set(members))
        return whole.profile(number), whole.visitors_of(number)
    # A waypoint already holds whoever was absorbed before it.
    needed = {number}
    for absorbed, survivor, position in merges:
        if survivor in needed and position > starts.get(survivor, 0):
            needed.add(absorbed)
    starts = {member: position for member, position in starts.items() if member in needed}
    positions = [position for position, _ in timeline.calls_by("profile", needed - starts.keys()) if position <= upto]
    positions += [position for start in starts.items() for position in timeline.calls_between(*start, upto)]
    begun = AggregateCache(_Begun([shortcut.waypoints.waypoint(*start) for start in starts.items()]), timeline, upto)
    _fold_into(begun, events, timeline, sorted(positions), set(members))
    # Waypoints have no visitors, since other people's calls can take those away.
    return begun.profile(number), _folded(events, timeline, moves, set(members)).visitors_of(number)


def profile_as_of(
    events: JournalApplication, timeline: Timeline, number: int, upto: int = END, without: Container[int] = ()
) -> AggregateCache:
    """Knows that profile, which must not have been absorbed by then, and its visitors. `without` count as erased."""
    members = timeline.members(number, upto)
    return _folded(events, timeline, timeline.touching(members, upto), set(members), without)


def catch_up(cache: AggregateCache, events: JournalApplication, timeline: Timeline, number: int, after: int) -> None:
    """Fold its later calls into what `profile_as_of` gave. It must have been in no merge since."""
    members = timeline.members(number)
    cache.attach(NothingStored(), timeline)
    later = [position for position in timeline.touching(members) if position > after]
    _fold_into(cache, events, timeline, later, set(members))


def account_as_of(events: JournalApplication, timeline: Timeline, number: int, upto: int) -> AggregateCache:
    """Knows that account and its workspaces."""
    return _folded(events, timeline, timeline.account_changes(number, upto), set())


def only_the_leaving(decision: Decision) -> Decision:
    """Of someone else's call, all that matters to the person whose browser it was made at."""
    return Decision(decision.rule, decision.standing, origin=decision.origin, left=decision.left)


def _folded(
    events: JournalApplication,
    timeline: Timeline,
    positions: Sequence[int],
    members: set[int],
    without: Container[int] = (),
) -> AggregateCache:
    return _fold_into(AggregateCache(NothingStored(), timeline), events, timeline, positions, members, without)


def _fold_into(
    cache: AggregateCache,
    events: JournalApplication,
    timeline: Timeline,
    positions: Sequence[int],
    members: set[int],
    without: Container[int] = (),
) -> AggregateCache:
    fold = Fold(cache, _OnlyFor(timeline, members))
    for run in events.calls_at(positions):
        fold.run(as_erased(run, without) if without else run)
    return cache


def _last_waypoints(shortcut: Shortcut, timeline: Timeline, members: list[int], upto: int) -> dict[int, int]:
    found = shortcut.waypoints.last_waypoints(members, upto)
    if found and (until := timeline.agrees_until(shortcut.timeline, members)) <= max(found.values()):
        return shortcut.waypoints.last_waypoints(members, until - 1)
    return found


class _Begun(NothingStored):
    def __init__(self, profiles: Iterable[Profile]) -> None:
        self._profiles = {profile.number: profile for profile in profiles}

    def profiles(self, numbers: Collection[int]) -> Iterable[Profile]:
        return [self._profiles[number] for number in numbers if number in self._profiles]


class _OnlyFor(AsRecorded):
    """Only the effects on these profiles or, with none, on the account."""

    def __init__(self, timeline: Timeline, members: set[int]) -> None:
        super().__init__(timeline)
        self._members = members

    def decide(self, call: Call, cache: AggregateCache) -> Decision:
        decision = super().decide(call, cache)
        if decision.profile in self._members:
            return decision
        if self._members:
            return only_the_leaving(decision)
        return decision._replace(profile=None, visitor=None, left=None, absorbed=())
