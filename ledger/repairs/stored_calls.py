"""What a repair has read of the live timeline. It asks for the same things in each round, and reads them once."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from functools import cached_property

from ledger.aggregates import lookup_keys
from ledger.journal.events import CallReceived
from ledger.journal.reader import in_pages
from ledger.ledger import Snapshot
from ledger.model.decisions import Decision
from ledger.model.identifiers import Identifier
from ledger.model.plan import Plan
from ledger.repairs.reach import Reach, reach_of

# Beside those that it decides again, a repair reads the calls of the people whom they met.
_READ_FOR_EACH_DECIDED = 4
# Parsed, they take several times this.
_MOST_BYTES = 64 * 1024 * 1024


class TooManyCalls(Exception):
    """The change is one for a whole replay."""


@dataclass
class Person:
    """A live profile, with all that it has absorbed."""

    own: list[int] = field(default_factory=list)
    """The positions of its calls, erased ones too."""
    leaving: list[int] = field(default_factory=list)
    """Of those made at a browser that pointed at it."""


class StoredCalls:
    def __init__(self, snapshot: Snapshot, replayed: Plan | None = None) -> None:
        """For a replay, give its plan: a call may reach further by that than by the live one."""
        self.snapshot, self._timeline, self._mentions = snapshot, snapshot.timeline(), snapshot.mentions()
        self.replayed, tuning = replayed, snapshot.ledger.tuning
        self.most_decided = tuning.most_local_calls(snapshot.head.position) if replayed else tuning.repaired_calls
        self._indexed_fields = snapshot.view().indexed_fields()
        self.first_erased = snapshot.journal.first_erased()
        self.events: dict[int, CallReceived] = {}
        self.recorded: dict[int, Decision] = {}
        self.people: dict[int, Person] = {}
        self.person_of: dict[int, int] = {}
        """For each profile of those people."""
        self._mentioning: dict[Identifier, list[int]] = {}
        self._reaches: dict[int, Reach] = {}
        self._bytes = 0

    def load(self, positions: Iterable[int]) -> None:
        """Their events and their decisions."""
        wanted = set(positions).difference(self.events)
        self.load_decisions(wanted)
        for run in self.snapshot.events.calls_at(sorted(wanted)):
            self.events.update({event.call.position: event for event in run})
            self._bytes += sum([len(event.entry.body or b"") for event in run])
            if self._bytes > _MOST_BYTES:
                raise TooManyCalls

    def load_decisions(self, positions: Iterable[int]) -> None:
        wanted = set(positions).difference(self.recorded)
        if len(wanted) + len(self.recorded) > _READ_FOR_EACH_DECIDED * self.most_decided:
            raise TooManyCalls
        for page in in_pages(sorted(wanted)):
            self.recorded |= self._timeline.at(page)

    def load_people(self, profiles: Iterable[int]) -> None:
        if not (wanted := set(profiles).difference(self.person_of)):
            return
        members = self._timeline.members_of_each(set(self._timeline.survivors(wanted).values()))
        self.person_of |= members
        self.people |= {person: Person() for person in members.values()}
        for position, profile in self._timeline.calls_by("profile", members):
            self.people[members[profile]].own.append(position)
        for position, origin in self._timeline.calls_by("origin", members):
            self.people[members[origin]].leaving.append(position)

    def mentioning(self, identifiers: Collection[Identifier]) -> dict[Identifier, list[int]]:
        """In order. Erased calls are among them only for companies."""
        self._mentioning |= self._mentions.positions_of_each(
            [one for one in identifiers if one not in self._mentioning]
        )
        return {one: self._mentioning[one] for one in identifiers}

    def is_current(self, now: Snapshot) -> bool:
        """Whether all that was asked would get the same answer in this later snapshot."""
        # Rows that were made ready meanwhile are for the indexes as they were.
        if now.view().indexed_fields() != self._indexed_fields:
            return False
        if not (since := now.decisions_since(self.snapshot.head)):
            return since is not None
        touched = {number for one in since.values() for number in (one.profile, one.origin, *one.absorbed)}
        return (
            touched.isdisjoint(self.person_of)
            and now.mentions().positions_of_each(self._mentioning) == self._mentioning
        )

    def reach(self, position: int) -> Reach:
        """The call must be loaded."""
        if position not in self._reaches:
            call, recorded = self.events[position].call, self.recorded[position]
            reach = reach_of(call, recorded, self.snapshot.plan)
            self._reaches[position] = reach.union(reach_of(call, recorded, self.replayed)) if self.replayed else reach
        return self._reaches[position]

    def company_keys(self, position: int) -> list[str]:
        """The call must be loaded."""
        return lookup_keys.of_companies_in(self.events[position].call.sent, self._unique)

    @cached_property
    def _unique(self) -> set[str]:
        plans = filter(None, (self.snapshot.plan, self.replayed))
        return {name for plan in plans for period in plan.periods for name in period.rules.unique}
