"""The differences that a replay or a repair makes, with the profiles on both sides as they stood then."""

import heapq
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import cache
from itertools import islice
from typing import Any

from ledger.aggregates.field_values import same_value
from ledger.base import limits
from ledger.base.errors import Conflict
from ledger.folding.ports import Difference
from ledger.ledger import Snapshot
from ledger.model.decisions import Decision, Rule
from ledger.replays.differences import read_differences
from ledger.replays.records import Replay, timeline_of
from ledger.writing.outcomes import Outcome, profile_ids
from projections.audit.entries import render_decision
from projections.people.profiles import render_profile
from projections.reading.paging import Json, Page, paged
from projections.reading.scope import AsOfScope, scope_at

_CALLS_AT_ONCE = 200
_AS_FOR_EMAILS = {
    Rule.IDENTIFIER_CONTINUE: Rule.EMAIL_CONTINUE,
    Rule.IDENTIFIER_SWITCH: Rule.EMAIL_SWITCH,
    Rule.IDENTIFIER_ASSIGN: Rule.EMAIL_ASSIGN,
    Rule.IDENTIFIER_CREATE: Rule.EMAIL_CREATE,
}


class ShownSide:
    """Folds each profile once for a page: one that a placeholder id made huge is in a great many changes."""

    def __init__(self, scope: AsOfScope) -> None:
        self.scope = scope
        self.profile, self.calls = cache(self._profile), cache(self.history)

    def history(self, number: int) -> list[int]:
        timeline, upto = self.scope.timeline, self.scope.upto
        return timeline.history(timeline.members(number, upto), upto=upto)

    def decisions(self, positions: Collection[int]) -> Mapping[int, Decision]:
        return self.scope.timeline.at(positions)

    def _profile(self, number: int) -> Json | None:
        person = self.scope.load(number)
        return None if person is None else render_profile(self.scope, person)


def sides_of(snapshot: Snapshot, replay: Replay) -> tuple[ShownSide, ShownSide]:
    if replay.through is None or replay.compared_with is None or replay.state == "failed":
        raise Conflict(f"This replay is {replay.state}, so it has no changes to list.", code="replay-not-done")
    replayed = AsOfScope(snapshot, timeline_of(snapshot, replay), replay.through, replay.read_plan().last_rules)
    return ShownSide(scope_at(snapshot, replay.through)), ShownSide(replayed)


def list_differences(snapshot: Snapshot, replay: Replay, page: Page, kind: str | None = None) -> Json:
    """Those of kind `resized`, which only gained or lost calls, are listed when asked for."""
    live, replayed = sides_of(snapshot, replay)
    kinds = [kind] if kind else ["joined", "split", "changed"]
    found = read_differences(snapshot.session, replay.number, kinds, page.last or 0, page.limit + 1)
    return paged(list(found), page, int, lambda shown: [render_change(live, replayed, found[one]) for one in shown])


def render_change(old: ShownSide, new: ShownSide, difference: Difference) -> Json:
    shown_before, shown_after = difference.before[: limits.PAGE_ITEMS], difference.after[: limits.PAGE_ITEMS]
    before, after = (
        list(filter(None, map(old.profile, shown_before))),
        list(filter(None, map(new.profile, shown_after))),
    )
    calls = heapq.merge(*map(old.calls, shown_before), *map(new.calls, shown_after))
    return {
        "kind": difference.kind,
        "before": before,
        "after": after,
        "before_count": len(difference.before),
        "after_count": len(difference.after),
        "fields": _differing_fields(before, after),
        "first_difference": _first_difference(old, new, calls, difference.kind),
    }


def render_operator_calls(old: ShownSide, new: ShownSide, affected: Iterable[Sequence[Any]]) -> list[Json]:
    """`affected` holds each one's position, and why it is listed."""
    whys, snapshot = {one[0]: one[1] for one in affected}, old.scope.snapshot
    olds, news = old.decisions(whys), new.decisions(whys)
    ids = profile_ids(snapshot, [decisions[position] for decisions in (olds, news) for position in whys])
    return [
        {
            "position": position,
            "type": call.type,
            "why": whys[position],
            "call": None if call.erased else call.sent,
            "before": render_decision(Outcome(call, olds[position], ids)),
            "after": render_decision(Outcome(call, news[position], ids)),
        }
        for position, call in snapshot.journal.calls_at(whys).items()
    ]


def _differing_fields(before: Sequence[Json], after: Sequence[Json]) -> Json:
    """Each that is not the same in all of these profiles, with its value in each."""
    differing = {}
    for name in sorted({name for profile in (*before, *after) for name in profile["fields"]}):
        olds, news = ([profile["fields"].get(name) for profile in side] for side in (before, after))
        first, *others = *olds, *news
        if not (olds and news and all(same_value(first, other) for other in others)):
            differing[name] = {"before": olds, "after": news}
    return differing


def _first_difference(old: ShownSide, new: ShownSide, calls: Iterator[int], kind: str) -> Json | None:
    snapshot = old.scope.snapshot
    while part := list(islice(calls, _CALLS_AT_ONCE)):
        olds, news = old.decisions(part), new.decisions(part)
        for position in part:
            pair = olds[position], news[position]
            if not _as_compared(pair[0], kind).agrees_with(_as_compared(pair[1], kind)):
                call, ids = snapshot.journal.calls_at([position])[position], profile_ids(snapshot, pair)
                before, after = (render_decision(Outcome(call, decision, ids)) for decision in pair)
                return {"position": position, "before": before, "after": after}
    return None


def _as_compared(decision: Decision, kind: str) -> Decision:
    """Declaring kinds renames the rules for emails and makes stored values count, in calls that move nobody."""
    ignored = tuple(one for one in decision.ignored if kind == "changed" or not one[0].startswith("identifiers."))
    return decision._replace(rule=_AS_FOR_EMAILS.get(decision.rule, decision.rule), ignored=ignored)
