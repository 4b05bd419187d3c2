"""Decide a region again, and widen it for as long as a decision differs for someone outside it."""

from collections.abc import Collection, Sequence
from functools import cached_property
from typing import NamedTuple

from ledger.deciding import accounts
from ledger.folding.aggregate_cache import AggregateCache, NothingStored
from ledger.folding.as_of import only_the_leaving
from ledger.folding.deciders import ByPlan
from ledger.folding.fold import Fold
from ledger.model.calls import Call
from ledger.model.decisions import CHANGES_ACCOUNT, IS_SECURITY_EVENT, Decision, Rule
from ledger.model.plan import Plan
from ledger.repairs.region import Region
from ledger.repairs.stored_calls import StoredCalls, TooManyCalls

# A change can run down a long chain of people, one for each round.
_FOLDED_FOR_EACH_DECIDED = 6
_MAY_BE_FOR_A_COMPANY = Rule.REFUSED_NOT_UNIQUE, Rule.REFUSED_WORKSPACE_CONFLICT


class Settled(NamedTuple):
    region: Region
    revised: dict[int, Decision]
    """The decisions that differ from those recorded."""


class AsGiven:
    """A region's decisions as they are recorded, or as they were revised."""

    def __init__(self, calls: StoredCalls, region: Region, revised: dict[int, Decision]) -> None:
        self._calls, self._region, self.revised = calls, region, revised

    def prepare(self, calls: Sequence[Call], cache: AggregateCache) -> None:
        """All is in memory."""

    def decide(self, call: Call, cache: AggregateCache) -> Decision:
        decision = self.revised.get(call.position) or self._calls.recorded[call.position]
        return only_the_leaving(decision) if call.position in self._region.leaving_context else decision

    def folded(self) -> AggregateCache:
        cache = AggregateCache(NothingStored(), self._calls.snapshot.timeline())
        Fold(cache, self).run([self._calls.events[position] for position in self._region.positions])
        return cache


def settle(calls: StoredCalls, plan: Plan, changed: Collection[int], of_companies: Collection[int] = ()) -> Settled:
    """`changed` are the calls that the plan treats differently, and `of_companies` those whose companies it does."""
    calls.load(of_companies)
    seeds, keys = set(changed), {key for position in of_companies for key in calls.company_keys(position)}
    room = _FOLDED_FOR_EACH_DECIDED * calls.most_decided
    while True:
        region = Region(calls, seeds, keys)
        if (room := room - len(region.positions)) < 0:
            raise TooManyCalls
        again = _DecidingAgain(calls, region, plan)
        again.folded()
        # Until the companies are known, what was decided of those who carry them is no guide.
        if again.company_keys:
            keys |= again.company_keys
        elif again.seeds <= region.concerned:
            return Settled(region, again.revised)
        else:
            seeds |= again.seeds


class _DecidingAgain(AsGiven):
    """As a whole replay would. It notes the `seeds` and the `company_keys` that the region must take in."""

    def __init__(self, calls: StoredCalls, region: Region, plan: Plan) -> None:
        super().__init__(calls, region, {})
        self._plan, self._by_plan = plan, ByPlan(plan)
        self._profiles = {calls.recorded[position].profile for position in region.concerned} - {None}
        self.seeds, self.company_keys = set[int](), set[str]()
        self.passed_over: dict[int, Decision] = {}

    def decide(self, call: Call, cache: AggregateCache) -> Decision:
        position, region = call.position, self._region
        if call.erased and position not in region.concerned:
            return self._erased_of_someone_else(call, cache)
        if position not in region.concerned and position not in region.checked:
            return super().decide(call, cache)

        recorded, knows_companies = self._calls.recorded[position], position in region.of_companies
        membership = None if knows_companies or recorded.account is None else accounts.as_recorded(recorded)
        if position in region.concerned:
            decision = self._by_plan.decide(call, cache, membership=membership)
        else:
            # By the version that decided it, or an upgrade alone would draw the neighbours in.
            decision = self._by_plan.decide(call, cache, recorded.version, recorded.forms or None, membership)
            if _effect(decision) != _effect(recorded) and self._is_only_for_an_erasure(position, decision):
                return self._left_alone(position, decision)
        if not knows_companies and _may_change_a_company(call, recorded, decision):
            self.company_keys.update(self._calls.company_keys(position))
        stored = decision
        if call.erased and recorded.left is not None and recorded.origin not in self._profiles:
            # A replay gives a neighbour back the browser that it took from them. A repair leaves them as they are.
            if self._calls.replayed:
                self.seeds.add(recorded.origin or position)
            else:
                stored = decision._replace(origin=recorded.origin, left=recorded.left)
        if stored != recorded:
            self.revised[position] = stored
        if _effect(decision) != _effect(recorded):
            self.seeds.update([position, decision.profile or position, *decision.absorbed])
        return decision

    def _is_only_for_an_erasure(self, position: int, decision: Decision) -> bool:
        """Whether a replay with no change would decide a neighbour's call so too, and away from those concerned."""
        if self._calls.replayed or position < self._calls.first_erased or position in self._region.of_companies:
            return False
        if not self._region.concerned.isdisjoint((decision.profile, *decision.absorbed)):
            return False
        return self._plan is self._calls.snapshot.plan or self._with_no_change.get(position) == _effect(decision)

    @cached_property
    def _with_no_change(self) -> dict[int, Decision | None]:
        unchanged = _DecidingAgain(self._calls, self._region, self._calls.snapshot.plan)
        return {at: _effect(one) for at, one in (unchanged.folded().delta.decisions | unchanged.passed_over).items()}

    def _left_alone(self, position: int, again: Decision) -> Decision:
        """As recorded, but for whom its browser left, if that is one of the people concerned."""
        self.passed_over[position], decision = again, self._calls.recorded[position]
        if decision.origin in self._profiles or again.origin in self._region.concerned:
            takes_the_browser = decision.visitor is not None or decision.left is not None
            origin = again.origin if again.origin != decision.profile else None
            decision = decision._replace(origin=origin, left=again.left if origin and takes_the_browser else None)
            self.revised[position] = decision
        return decision

    def _erased_of_someone_else(self, call: Call, cache: AggregateCache) -> Decision:
        """It stays theirs. But to a replay it was never made, so it takes no browser from the people concerned."""
        position = call.position
        decision = recorded = self._calls.recorded[position]
        if position in self._region.of_companies:
            again = self._by_plan.decide(call, cache)
            if accounts.as_recorded(again) != accounts.as_recorded(recorded):
                effects = recorded.effects & ~CHANGES_ACCOUNT | again.effects
                decision = recorded._replace(
                    account=again.account, workspace=again.workspace, effects=effects, ignored=again.ignored
                )
        if recorded.origin in self._profiles:
            decision = decision._replace(origin=None, left=None)
        if decision != recorded:
            self.revised[position] = decision
        return super().decide(call, cache)._replace(origin=None, left=None)


def _effect(decision: Decision) -> Decision | None:
    """What it does to its profile, without the account of why, or of where the browser was before."""
    if decision.profile is None:
        return None
    return decision._replace(
        rule=Rule.VISITOR_CONTINUE,
        effects=decision.effects & ~IS_SECURITY_EVENT,
        origin=None,
        left=None,
        security_event=None,
        matched=(),
        not_merged=(),
    )


def _may_change_a_company(call: Call, recorded: Decision, decision: Decision) -> bool:
    if recorded.account is None:
        return decision.account is not None or decision.rule in _MAY_BE_FOR_A_COMPANY
    has_values = any(call.sent.get(kind, {}).get("fields") for kind in ("account", "workspace"))
    return decision.account is None and (has_values or call.position in (recorded.account, recorded.workspace))
