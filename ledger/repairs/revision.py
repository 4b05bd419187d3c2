"""The people concerned before and after some calls are decided again, and the rows that make the second live."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager

from ledger.aggregates import lookup_keys
from ledger.aggregates.company import Company, Kind
from ledger.aggregates.field_values import same_value
from ledger.aggregates.filing import profile_that_began
from ledger.comparing.expectation import likeness
from ledger.comparing.operator_calls import Placed, affected_calls, is_an_operators
from ledger.comparing.regrouping import Regrouping, reading
from ledger.feed.of_revisions import noting_revision
from ledger.folding.ports import Delta, Difference, OperatorCall, Store
from ledger.journal.events import CallReceived
from ledger.journal.timeline import NOBODY
from ledger.ledger import Transaction
from ledger.model.plan import Plan
from ledger.model.rules import Rules
from ledger.repairs.stored_calls import StoredCalls
from ledger.repairs.widening import AsGiven, Settled, settle
from ledger.storage.tables import in_key_order


class Folded:
    """One side. Its cache is whole for the people concerned, and for the companies that were decided again."""

    def __init__(self, calls: StoredCalls, settled: Settled) -> None:
        self._region = region = settled.region
        self.cache = AsGiven(calls, region, settled.revised).folded()
        decisions = self.cache.delta.decisions
        self.decisions = {position: decisions[position] for position in sorted(region.concerned | region.checked)}
        self.belongs = {
            position: self.person(decisions[position].profile)
            for position in sorted(region.concerned)
            if not calls.events[position].call.erased
        }
        """The person of each call concerned."""
        of_companies = [decisions[position] for position in region.of_companies]
        self._companies = {number for one in of_companies for number in (one.account, one.workspace)}

    def person(self, profile: int | None) -> int:
        survivor = self.cache.survivor(profile)
        return NOBODY if survivor is None else survivor.number

    def company(self, kind: Kind, number: int | None, others: Store) -> Company | None:
        if number is None:
            return None
        if number in self._companies:
            return self.cache.company(kind, number)
        return next(iter(others.companies(kind, [number])), None)

    def likenesses(self, people: Collection[int]) -> Iterator[object]:
        for profile in filter(None, map(self.cache.survivor, sorted(set(people) - {NOBODY}))):
            yield likeness(profile, self.cache.visitors_of(profile.number).values())

    def whole_part(self) -> Delta:
        """Without the neighbours, of whom the fold saw only some calls."""
        delta = self.cache.delta
        profiles = {delta.decisions[position].profile for position in self._region.concerned}

        def is_whole(key: str, holder: int) -> bool:
            return profile_that_began(holder) in (profiles if lookup_keys.is_personal(key) else self._companies)

        return Delta(
            decisions=delta.decisions,
            days=delta.days,
            profiles={number: profile for number, profile in delta.profiles.items() if number in profiles},
            before=delta.before,
            waypoints=[profile for profile in delta.waypoints if profile.number in profiles],
            absorbed={number: survivor for number, survivor in delta.absorbed.items() if number in profiles},
            visitors={browser: self.cache.filed_visitor(browser) for browser in self._region.last_at_browser},
            companies={key: company for key, company in delta.companies.items() if company.number in self._companies},
            lookup_keys={
                key: {holder: ranks for holder, ranks in holders.items() if is_whole(key, holder)}
                for key, holders in delta.lookup_keys.items()
            },
        )


class Revision:
    """What a repair or a local replay comes to. Making one only reads. It raises `TooManyCalls` if it is too large."""

    def __init__(
        self, calls: StoredCalls, plan: Plan, changed: Collection[int], of_companies: Collection[int] = ()
    ) -> None:
        self.calls, self.plan = calls, plan
        settled = self._settled = settle(calls, plan, changed, of_companies)
        self.revised, self.concerned = settled.revised, settled.region.concerned
        self.before, self.after = Folded(calls, settled._replace(revised={})), Folded(calls, settled)

    @property
    def revised_events(self) -> list[CallReceived]:
        return [self.calls.events[position] for position in sorted(self.revised)]

    def compare(
        self, others_changed: Collection[int] = ()
    ) -> tuple[dict[str, int], list[Difference], list[OperatorCall]]:
        """The summary, the differences and the operators' calls. `others_changed` only read differently."""
        before, after, snapshot = self.before, self.after, self.calls.snapshot
        pairs = [(person, after.belongs[position]) for position, person in before.belongs.items()]
        people = Regrouping(sorted(set(pairs)))
        changed = [
            (old, new)
            for old, new in people.same_calls
            if not same_value(
                self._reading(before, old, snapshot.rules), self._reading(after, new, self.plan.last_rules)
            )
        ]
        changed = sorted([*changed, *((number, number) for number in others_changed)])
        summary = people.summary(
            other_profiles=snapshot.view().count_profiles() - people.profiles_before,
            calls_moved=sum([old != new for old, new in pairs]),
            changed=len(changed),
        )
        differences = people.differences([Difference("changed", [old], [new]) for old, new in changed])
        placed = [Placed({at: side.decisions[at] for at in side.belongs}, side.person) for side in (before, after)]
        operators = {position for position in before.belongs if is_an_operators(self.calls.events[position].call)}
        return summary, differences, affected_calls(operators, placed[0], placed[1], people)

    def _reading(self, side: Folded, person: int, rules: Rules) -> list[object]:
        def ref_of(kind: Kind, number: int | None) -> str | None:
            company = side.company(kind, number, self.calls.snapshot.view())
            return None if company is None else company.ref

        profile = side.cache.profile(person)
        assert profile is not None
        return reading(profile, rules, ref_of)


class RevisionRows:
    """Made in the revision's own snapshot, so that the lock is needed only to store them."""

    def __init__(self, revision: Revision) -> None:
        self._revision, snapshot = revision, revision.calls.snapshot
        self._deltas = revision.before.whole_part(), revision.after.whole_part()
        self._view, self._writes = (
            snapshot.head.live_view,
            in_key_order(snapshot.view().writes_to_replace(*self._deltas)),
        )

    def are_current(self, tx: Transaction) -> bool:
        return self._view == tx.head.live_view and self._revision.calls.is_current(tx)

    @contextmanager
    def storing(self, tx: Transaction) -> Iterator[str]:
        """Yields the seal, for the block to record the next entry with."""
        revision = self._revision
        with noting_revision(tx, revision.concerned, *self._deltas):
            seal = tx.timeline().revise(revision.revised_events, revision.revised, tx.head.position + 1)
            tx.session.apply(self._writes)
            yield seal
        # A rebuild under way has already folded the old decisions.
        tx.move_head(rebuilding=None)
