"""Which calls a replay must exclude to undo a wrong merge: the call itself, and each later one that would repeat it.

The resolver is run over the calls of the people concerned, in memory, and any call that would join them is left out.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import starmap

from ledger.aggregates import lookup_keys
from ledger.aggregates.evolve import Evolved, evolve
from ledger.base.errors import Conflict, NotFound
from ledger.deciding.decide import exclude
from ledger.deciding.junk import is_junk
from ledger.folding.aggregate_cache import AggregateCache, NothingStored
from ledger.folding.as_of import profile_as_of
from ledger.folding.deciders import ByPlan
from ledger.folding.fold import Fold
from ledger.journal.codecs.bodies import decode_call
from ledger.journal.reader import END
from ledger.ledger import Snapshot
from ledger.model.calls import Call, email_of
from ledger.model.decisions import Decision, Rule
from ledger.model.identifiers import Identifier, mentioned_by, value_kept
from ledger.model.normal_forms import normal_email

# A public kiosk connects thousands of people, and this must stay a read that someone waits for.
_NEIGHBOURING_CALLS = 20_000
_NAMES_ITS_OWN_PROFILE = frozenset(
    {Rule.USER_ID_ASSIGN, Rule.EMAIL_ASSIGN, Rule.EMAIL_OVERWRITE, Rule.IDENTIFIER_ASSIGN}
)
_SWITCHES = frozenset({Rule.USER_ID_SWITCH, Rule.EMAIL_SWITCH, Rule.IDENTIFIER_SWITCH})


@dataclass(frozen=True)
class _Join:
    """Some profiles, or a browser and some values, that a call brought to a person."""

    profiles: tuple[int, ...]
    browser: str | None
    values: Collection[Identifier] = ()
    to_profile: int | None = None
    to_user_id: str | None = None
    to_values: Collection[Identifier] = ()

    def is_made_by(self, evolved: Evolved, cache: AggregateCache) -> bool:
        result = evolved.profile
        if result is None:
            return False
        parts = {result.number, *(other.number for other in evolved.absorbed)}

        def is_part(number: int | None) -> bool:
            survivor = cache.survivor(number)
            return survivor is not None and survivor.number in parts

        is_the_person = (
            is_part(self.to_profile) or self.to_user_id in result.user_ids or any(starmap(result.holds, self.to_values))
        )
        if is_the_person and any(starmap(result.holds, self.values)):
            return True
        if not is_the_person or self.browser is None:
            return is_the_person and any(map(is_part, self.profiles))
        visitor = dict(evolved.visitors).get(self.browser, cache.visitor(self.browser))
        return visitor is not None and visitor.profile == result.number


def plan_undoing(snapshot: Snapshot, position: int) -> dict[str, list[int]]:
    """The body of the replay that undoes the call at this position."""
    if not 1 <= position <= snapshot.head.position:
        raise NotFound("There is no entry at that position.")
    entry, decision = snapshot.journal.at([position])[position], snapshot.timeline().at([position]).get(position)
    if decision is None or decision.profile is None or entry.body is None:
        raise Conflict("That entry counts for no profile, so there is nothing to undo.", code="nothing-to-undo")
    join = _join_made_by(snapshot, decode_call(entry), decision)
    repeats = [] if join is None else _repeats(snapshot, join, position, _calls_around(snapshot, decision.profile))
    return {"exclude": [position, *repeats]}


def _join_made_by(snapshot: Snapshot, call: Call, decision: Decision) -> _Join | None:
    assert decision.profile is not None
    # A sign-in that merged by email also took in its own browser's history, which is not what went wrong.
    browsers_own = decision.origin if decision.visitor in (None, call.position) else decision.profile
    parts = (decision.profile, *decision.absorbed) if decision.rule in _NAMES_ITS_OWN_PROFILE else decision.absorbed
    profiles = tuple(number for number in parts if number != browsers_own) or parts
    values = [(kept.kind, value_kept(call, decision, kept)) for kept in decision.kept if not kept.device]
    if decision.rule in _NAMES_ITS_OWN_PROFILE or (profiles and decision.profile == call.position):
        if decision.rule.startswith("user_id."):
            return _Join(profiles, None, to_user_id=call.sent["user_id"])
        return _Join(profiles, None, to_values=values or [("email", normal_email(email_of(call.sent) or ""))])
    brought: list[Identifier] = []
    if decision.rule is Rule.IDENTIFIER_SWITCH and profiles in ((), (browsers_own,)):
        # A second person who shares a phone never had a profile of their own. All that they have is their other values.
        before = profile_as_of(snapshot.events, snapshot.timeline(), decision.profile, call.position - 1)
        found = before.profile(decision.profile)
        brought = [value for value in values if found is None or not found.holds(*value)]
    if profiles:
        return _Join(profiles, None, brought, to_profile=decision.profile)
    browser = call.sent["anonymous_id"] if decision.rule in _SWITCHES and decision.visitor == call.position else None
    return _Join((), browser, brought, to_profile=decision.profile) if brought or browser is not None else None


def _calls_around(snapshot: Snapshot, profile: int) -> dict[int, Decision]:
    """All the person's calls, then those that share an identifier or a profile with any so far, nearest first."""
    timeline, mentions, rules = snapshot.timeline(), snapshot.mentions(), snapshot.rules
    profiles, identifiers, room = set[int](), set[Identifier](), _NEIGHBOURING_CALLS

    def calls_of(numbers: set[int]) -> list[int]:
        survivors = set(timeline.survivors(numbers - profiles).values())
        members = [member for survivor in survivors for member in timeline.members(survivor)]
        profiles.update(members)
        return timeline.touching(members) if members else []

    recorded = latest = timeline.at(calls_of({profile}))
    while latest and room > 0:
        calls = map(decode_call, snapshot.journal.each_at(latest))
        named = {one for call in calls for one in mentioned_by(call, rules)} - identifiers
        identifiers |= named
        found = set(calls_of({one.profile for one in latest.values() if one.profile is not None}))
        # A field from before its kind was declared is not among the mentions.
        keys = [
            key for kind, text in named if kind in rules.kinds for key in lookup_keys.of_spellings(kind, text, rules)
        ]
        found.update(calls_of({holder for _, holder, _ in snapshot.view().holders(keys, room)}))
        for kind, value in named:
            if not is_junk(value, rules):
                found.update(mentions.page(kind, value, 0, END, room, descending=False))
        latest = timeline.at(sorted(found - recorded.keys())[:room])
        recorded, room = recorded | latest, room - len(latest)
    return recorded


def _repeats(snapshot: Snapshot, join: _Join, undone: int, recorded: dict[int, Decision]) -> list[int]:
    plan = snapshot.plan
    without_it = ByPlan(replace(plan, excluded=plan.excluded | {undone}))
    decider = _WithoutTheJoin(join, undone, recorded, without_it)
    fold = Fold(AggregateCache(NothingStored(), snapshot.timeline()), decider)
    for run in snapshot.events.calls_at(sorted(recorded)):
        fold.run(run)
    return decider.repeats


class _WithoutTheJoin:
    """As recorded before the undone call. From there on as a replay would, less each call that makes the join."""

    def __init__(self, join: _Join, undone: int, recorded: dict[int, Decision], by_plan: ByPlan) -> None:
        self._join, self._undone, self._recorded, self._by_plan = join, undone, recorded, by_plan
        self.repeats: list[int] = []

    def prepare(self, calls: Sequence[Call], cache: AggregateCache) -> None:
        self._by_plan.prepare(calls, cache)

    def decide(self, call: Call, cache: AggregateCache) -> Decision:
        if call.position < self._undone:
            return self._recorded[call.position]
        decision = self._by_plan.decide(call, cache)
        if not self._join.is_made_by(evolve(cache, call, decision), cache):
            return decision
        self.repeats.append(call.position)
        return exclude(call, cache)
