"""Try a plan on the history as it was recorded, to find the calls that it decides differently. Nothing is stored."""

import re
from collections.abc import Iterable, Sequence

from ledger.base.errors import Damaged
from ledger.folding.aggregate_cache import AggregateCache
from ledger.folding.deciders import ByPlan
from ledger.folding.fold import Fold
from ledger.following.follower import fold_naming_faults
from ledger.journal.reader import PAGE_ENTRIES
from ledger.ledger import Snapshot
from ledger.model.calls import OPERATOR_CALLS, Call
from ledger.model.decisions import Decision
from ledger.model.plan import Plan
from ledger.repairs.stored_calls import StoredCalls, TooManyCalls
from ledger.replays.suspects import Suspects
from ledger.storage.database import Session
from ledger.storage.tables import in_key_order

SAYS_OF_A_PERSON = frozenset({"user_id", "email", "identifiers", "fields", "account", "workspace", "profile_id"})
"""A call with none of these keys and no proof is plain: it only has a browser."""

NOT_FOR_PLAIN_CALLS = frozenset({
    "unified_identification", "authorize_by_email", "merge_by_email", "merge_anonymous", "unverified_holder",
    "bad_proof", "priority_order", "unique", "identifiers", "merge_values", "field_policies",
})  # fmt: skip
"""Settings that the resolver never reads for one. A test holds this, and a setting that is left out only costs time."""

_WRITES_OR_PROVES = re.compile(f'"(?:{"|".join(sorted({*SAYS_OF_A_PERSON, "context", "proof"}))})":'.encode())


class Trial(Suspects):
    """It is its own fold's decider, and always gives the recorded decision."""

    def __init__(self, snapshot: Snapshot, plan: Plan, scratch: Session) -> None:
        """`scratch` takes the aggregates that do not fit in memory."""
        super().__init__(snapshot, plan)
        self._scratch, self._view = scratch, snapshot.ledger.projector.view(scratch, snapshot.head.live_view)
        for table in self._view.tables:
            scratch.create(table)
        self._cache = snapshot.cache_over(self._view, snapshot.timeline(), 0)
        self._by_plan, self._recorded = ByPlan(plan), dict[int, Decision]()
        self._differing: list[tuple[int, Decision, Decision]] = []
        self._profiles_concerned, self._calls_concerned = set[int](), set[int]()
        self._spares_plain = snapshot.plan.settings_unlike(plan) <= NOT_FOR_PLAIN_CALLS
        # Only a timeout reads what such a call changes: the time at which its profile was last seen.
        self._skips_idle = self._spares_plain and not any(period.rules.has_timeouts for period in plan.periods)

    def prepare(self, calls: Sequence[Call], cache: AggregateCache) -> None:
        self._by_plan.prepare(calls, cache)

    def decide(self, call: Call, cache: AggregateCache) -> Decision:
        if (recorded := self._recorded.get(call.position)) is None:
            raise Damaged(f"The decision at position {call.position} is missing. Run: idledger verify")
        if not (self._spares_plain and is_plain(call)) and (tried := self._by_plan.decide(call, cache)) != recorded:
            self._differing.append((call.position, recorded, tried))
        return recorded

    def _look_through(self, snapshot: Snapshot, upto: int) -> None:
        timeline, cache = snapshot.timeline(), self._cache
        cache.attach(self._view, timeline)
        for after in range(self.position, upto, PAGE_ENTRIES):
            end = min(upto, after + PAGE_ENTRIES)
            continuing = timeline.continuing_between(after, end) if self._skips_idle else ()
            idle = {position for position, body in continuing if not _WRITES_OR_PROVES.search(body)} - self.calls
            positions = [position for position in range(after + 1, end + 1) if position not in idle]
            self._recorded = timeline.at(positions)
            for run in snapshot.events.calls_at(positions):
                while run:
                    run = run[len(fold_naming_faults(Fold(cache, self), run)) :]
                    self._make_room()
            self._count_calls_of(snapshot, (recorded.profile for _, recorded, _ in self._differing))
            while self._differing:
                self._add_differing(*self._differing.pop())

    def _count_calls_of(self, snapshot: Snapshot, profiles: Iterable[int | None]) -> None:
        """A revision takes in all of these people's calls, so a replay that must be whole is known early."""
        if unseen := set(filter(None, profiles)) - self._profiles_concerned:
            stored = StoredCalls(snapshot, self.plan)
            stored.load_people(unseen)
            self._profiles_concerned.update(stored.person_of)
            self._calls_concerned.update(*(person.own for person in stored.people.values()))
            if len(self._calls_concerned) > self._most:
                raise TooManyCalls

    def _make_room(self) -> None:
        delta = self._cache.delta
        # The live timeline has them.
        delta.decisions.clear()
        delta.days.clear()
        if self._cache.is_full:
            self._scratch.apply(in_key_order(self._view.aggregate_writes(self._cache.take_delta())))


def is_plain(call: Call) -> bool:
    return SAYS_OF_A_PERSON.isdisjoint(call.sent) and call.proof is None and call.type not in OPERATOR_CALLS
