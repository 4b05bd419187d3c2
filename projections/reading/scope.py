"""Where a read looks: the live profiles, a past moment, or inside a replay."""

import re
from collections.abc import Mapping
from typing import Literal, NamedTuple

from ledger.aggregates import lookup_keys
from ledger.aggregates.company import Company, Kind
from ledger.aggregates.profile import Profile
from ledger.aggregates.visitor import Visitor
from ledger.base.errors import Conflict, Invalid, NotFound
from ledger.base.times import parse_day_or_time
from ledger.folding.aggregate_cache import AggregateCache
from ledger.folding.as_of import Shortcut, account_as_of, person_as_of
from ledger.journal.eras import adoptions, era_at
from ledger.journal.reader import END
from ledger.journal.timeline import Timeline
from ledger.ledger import Snapshot
from ledger.model.identifiers import spellings
from ledger.model.references import ID, parse_reference
from ledger.model.rules import Rules
from ledger.replays.records import Replay, timeline_of
from projections.reading.candidates import candidates
from projections.tables.view import SqlView

Resolve = Literal["now", "then"]
"""Whether a reference to the past is to whom it names now, or to whom it named then."""

_POSITION = re.compile(r"\d{1,18}", re.ASCII)
_NOT_THEN = "No profile matched that reference at that moment."


class Person(NamedTuple):
    profile: Profile
    visitors: Mapping[int, Visitor] | None = None
    """For a past moment, by number."""


class Scope:
    """Reads the present, from a view."""

    upto = END

    def __init__(self, snapshot: Snapshot, timeline: int, view: int, rules: Rules) -> None:
        self.snapshot, self.rules, self._timeline, self._view = snapshot, rules, timeline, view
        self._opened: SqlView | None = None

    @property
    def view(self) -> SqlView:
        # Not a `cached_property`, which takes a lock before Python 3.12.
        if self._opened is None:
            is_live = self._view == self.snapshot.head.live_view
            self._opened = SqlView(self.snapshot.read_side() if is_live else self.snapshot.session, self._view)
        return self._opened

    @property
    def timeline(self) -> Timeline:
        return self.snapshot.timeline(self._timeline)

    def find(self, reference: str) -> Person:
        profile = self.look_up(reference)
        if profile is None:
            raise NotFound("No profile matches that reference.")
        return Person(profile)

    def number_of(self, reference: str) -> int:
        """For a read that needs nothing else of the profile. In the past, this saves folding its history."""
        return self.find(reference).profile.number

    def load(self, number: int) -> Person | None:
        return next(map(Person, self.view.profiles([number])), None)

    def visitors(self, person: Person, before: int, limit: int) -> list[tuple[int, str]]:
        """Each one's number and anonymous id, newest first."""
        return self.view.newest_visitors(person.profile.filed_under, before, limit)

    def company(self, kind: Kind, profile: Profile) -> Company | None:
        number = profile.account if kind == "account" else profile.workspace
        return None if number is None else next(iter(self.view.companies(kind, [number])), None)

    def look_up(self, reference: str) -> Profile | None:
        """In the view."""
        kind, value = parse_reference(reference)
        if kind == "user_id":
            return self.view.owner(value)
        if kind == "anonymous_id":
            numbers = [visitor.profile for visitor in self.view.visitors([value])]
        elif kind == ID:
            numbers = [number] if (number := self.timeline.owner_of_id(value)) else []
        else:
            holders = map(self.view.first_holder, lookup_keys.of_spellings(kind, value, self.rules))
            return next(filter(None, holders), None)
        return next(iter(self.view.profiles(numbers)), None)


class AsOfScope(Scope):
    """Reads a timeline as it stood at a position, by folding the one person's entries."""

    def __init__(self, snapshot: Snapshot, timeline: Timeline, upto: int, rules: Rules) -> None:
        super().__init__(snapshot, timeline.number, snapshot.head.live_view, rules)
        self.upto, self._as_it_stood = upto, timeline
        self._accounts: dict[int, AggregateCache] = {}

    @property
    def timeline(self) -> Timeline:
        return self._as_it_stood

    def find(self, reference: str) -> Person:
        person = self.load(self.number_of(reference))
        if person is None:
            raise NotFound(_NOT_THEN)
        return person

    def number_of(self, reference: str) -> int:
        if parse_reference(reference).kind != ID:
            reference = live_scope(self.snapshot).find(reference).profile.id
        number = self.timeline.owner_of_id(reference, self.upto)
        if number is None:
            raise NotFound(_NOT_THEN)
        return number

    def load(self, number: int) -> Person | None:
        snapshot, shortcut = self.snapshot, None
        # An older ledger's view would first have to be made.
        if snapshot.versions.read_side == snapshot.ledger.projector.version:
            shortcut = Shortcut(self.view, snapshot.head.timeline)
        profile, visitors = person_as_of(snapshot.events, self.timeline, number, self.upto, shortcut)
        return None if profile is None else Person(profile, visitors)

    def visitors(self, person: Person, before: int, limit: int) -> list[tuple[int, str]]:
        assert person.visitors is not None
        visitors = sorted(person.visitors.items(), reverse=True)
        return [(number, visitor.anonymous_id) for number, visitor in visitors if number < before][:limit]

    def company(self, kind: Kind, profile: Profile) -> Company | None:
        number = profile.account if kind == "account" else profile.workspace
        if number is None or profile.account is None:
            return None
        if profile.account not in self._accounts:
            self._accounts[profile.account] = account_as_of(
                self.snapshot.events, self.timeline, profile.account, self.upto
            )
        return self._accounts[profile.account].company(kind, number)


class AsNamedThenScope(AsOfScope):
    """References too mean what they meant at that position."""

    def find(self, reference: str) -> Person:
        kind, text = parse_reference(reference)
        if kind == ID:
            return super().find(reference)
        for _, value in spellings(kind, text, self.rules):
            seen = set[int]()
            for number in candidates(self.snapshot, self.timeline, kind, value, self.upto):
                if number not in seen and (person := self.load(number)) and _has(person, kind, value):
                    return person
                seen.add(number)
        raise NotFound(_NOT_THEN)

    def number_of(self, reference: str) -> int:
        is_an_id = parse_reference(reference).kind == ID
        return super().number_of(reference) if is_an_id else self.find(reference).profile.number


def _has(person: Person, kind: str, value: str) -> bool:
    profile, visitors = person
    if kind == "anonymous_id":
        return visitors is not None and value in [one.anonymous_id for one in visitors.values()]
    return value in profile.user_ids if kind == "user_id" else profile.holds(kind, value)


def live_scope(snapshot: Snapshot) -> Scope:
    return Scope(snapshot, snapshot.head.timeline, snapshot.head.live_view, snapshot.rules)


def scope_as_of(snapshot: Snapshot, as_of: str | None, resolve: Resolve = "now") -> Scope:
    return live_scope(snapshot) if as_of is None else scope_at(snapshot, position_as_of(snapshot, as_of), resolve)


def scope_at(snapshot: Snapshot, position: int, resolve: Resolve = "now") -> AsOfScope:
    era = era_at(snapshot.session, position)
    timeline = snapshot.timeline(era.timeline, as_of=position)
    return (AsNamedThenScope if resolve == "then" else AsOfScope)(snapshot, timeline, position, era.rules)


def replay_scope(snapshot: Snapshot, replay: Replay) -> Scope:
    if replay.state == "done" and replay.through is not None:
        rules = replay.read_plan().last_rules
        if replay.is_local or not snapshot.can_read_view(replay.number):
            return AsNamedThenScope(snapshot, timeline_of(snapshot, replay), replay.through, rules)
        return Scope(snapshot, replay.number, replay.number, rules)
    if replay.state != "adopted":
        raise Conflict(f"This replay is {replay.state}, so it has no profiles to read.", code="replay-not-done")
    later = [position for position in adoptions(snapshot.session) if position > (replay.adoption_position or 0)]
    return scope_at(snapshot, later[0] - 1) if later else live_scope(snapshot)


def position_as_of(snapshot: Snapshot, as_of: str) -> int:
    """A position, a time of receipt, or a date, which means the end of that day in UTC."""
    if _POSITION.fullmatch(as_of):
        if int(as_of) > snapshot.head.position:
            raise Invalid(f"as_of is {as_of}, but the ledger ends at position {snapshot.head.position}.", field="as_of")
        return int(as_of)
    try:
        moment = parse_day_or_time(as_of, end_of_day=True)
    except ValueError:
        message = "as_of must be a position, a date such as 2026-01-05, or a time such as 2026-01-05T09:00:00Z."
        raise Invalid(message, field="as_of") from None
    return snapshot.journal.position_at(moment, snapshot.head.position)
