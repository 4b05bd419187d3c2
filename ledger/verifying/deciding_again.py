"""Check that each live decision is the one that the rules give."""

import hashlib
from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

from ledger.base.errors import Damaged
from ledger.base.ranges import joined
from ledger.folding.aggregate_cache import AggregateCache
from ledger.folding.deciders import ByPlan
from ledger.journal.codecs.bodies import decode_erasure, decode_repair
from ledger.journal.eras import last_adoption
from ledger.journal.reader import END
from ledger.ledger import Snapshot
from ledger.model.calls import Call
from ledger.model.decisions import Decision
from ledger.model.identifiers import created_by_its_id
from ledger.verifying.failure import VerifyFailure

_UNREADABLE = Damaged, ValueError, KeyError, TypeError


class DecidingAgain:
    """A decider that gives the `recorded` decision, once it has got the same from the version that made it."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot
        self.recorded: Mapping[int, Decision] = {}
        self.count = 0
        self._by_plan: ByPlan | None
        try:
            self._by_plan = ByPlan(snapshot.plan_at(snapshot.head.position))
        except _UNREADABLE:
            # The chain check names the entry at fault.
            self._by_plan = None

    def prepare(self, calls: Sequence[Call], cache: AggregateCache) -> None:
        if self._by_plan is None:
            cache.prefetch_decided([call.sent for call in calls], self.recorded.values())
        else:
            self._by_plan.prepare(calls, cache)

    def decide(self, call: Call, cache: AggregateCache) -> Decision:
        recorded = self.recorded[call.position]
        if self._by_plan is None or call.erased:
            return recorded
        if self._by_plan.decide(call, cache, recorded.version, recorded.forms) == recorded:
            self.count += 1
        elif not self._rested_on_an_erased_call(call):
            raise VerifyFailure("the recorded decision is not the one that the rules give.", position=call.position)
        return recorded

    def _rested_on_an_erased_call(self, call: Call) -> bool:
        before = bisect_right(self._rested, (call.position, END))
        if before and call.position <= self._rested[before - 1][1]:
            return True
        # Where an erased call's id leads can change with any later erasure.
        named = [found for found in (*call.found, created_by_its_id(call)) if isinstance(found, int)]
        return any(self._snapshot.journal.redirected(position) != position for position in named)

    @cached_property
    def _rested(self) -> list[tuple[int, int]]:
        try:
            return joined(self._listed_ranges())
        except _UNREADABLE:
            return [(0, END)]

    def _listed_ranges(self) -> Iterator[tuple[int, int]]:
        # An adoption's decisions were made without the calls that had been erased before it.
        journal, adopted_at = self._snapshot.journal, last_adoption(self._snapshot.session)
        for kind in ("erasure", "repair"):
            for position in journal.positions_of_type(kind, adopted_at, END, END):
                entry = journal.at([position])[position]
                if hashlib.sha256(entry.body or b"").digest() != entry.digest:
                    raise Damaged("altered")
                yield from decode_erasure(entry).rested if kind == "erasure" else decode_repair(entry).rested
