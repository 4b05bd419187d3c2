"""What a repair would do."""

from ledger.base.ranges import as_ranges
from ledger.comparing.expectation import expectation
from ledger.folding.ports import Comparison
from ledger.journal.codecs.rules import encode_amendment
from ledger.journal.reader import END
from ledger.ledger import Snapshot
from ledger.model.plan import Amendment
from ledger.repairs.resting import resting_on_erased
from ledger.repairs.revision import Revision
from ledger.repairs.stored_calls import StoredCalls


class Preview(Revision):
    def __init__(self, snapshot: Snapshot, amendment: Amendment) -> None:
        super().__init__(StoredCalls(snapshot), snapshot.plan.amended([amendment]), amendment.positions)
        self.amendment = amendment
        self.comparison = self._with_its_expect(snapshot)

    def rested(self) -> list[tuple[int, int]]:
        """It takes its people's erased calls as never made, and others' as made, so `verify` may see it otherwise."""
        calls, (region, revised) = self.calls, self._settled
        if calls.first_erased == END:
            return []
        return as_ranges(resting_on_erased(calls, region, self.plan, calls.snapshot.timeline(), revised=revised))

    def recount(self, now: Snapshot) -> None:
        """Others may have come since."""
        summary = self.comparison.summary
        more = now.view().count_profiles() - summary["profiles_before"]
        summary.update({name: summary[name] + more for name in ("profiles_before", "profiles_after")})

    def _with_its_expect(self, snapshot: Snapshot) -> Comparison:
        before, after, (summary, differences, operator_calls) = self.before, self.after, self.compare()
        named = self.amendment.positions & before.belongs.keys()
        shown = [
            encode_amendment(self.amendment),
            *map(tuple, (*differences, *operator_calls)),
            *before.likenesses(
                [*map(before.belongs.__getitem__, named), *(n for one in differences for n in one.before)]
            ),
            *after.likenesses([*map(after.belongs.__getitem__, named), *(n for one in differences for n in one.after)]),
        ]
        return Comparison(summary, differences, operator_calls, expectation(snapshot.ledger.digest_key, shown))
