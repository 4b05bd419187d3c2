"""Which calls an erasure takes."""

from collections.abc import Collection, Iterator, Sequence
from itertools import starmap
from typing import Any, NamedTuple

from ledger.aggregates import lookup_keys
from ledger.base.errors import NotFound
from ledger.deciding.junk import is_junk
from ledger.journal.codecs.decisions import decode_decision
from ledger.journal.eras import timeline_starts
from ledger.journal.reader import END, in_pages
from ledger.journal.superseded import replaced_at
from ledger.ledger import Snapshot
from ledger.model.calls import OPERATOR_CALLS, Call, email_of
from ledger.model.decisions import TAKES_USER_ID, Decision, Rule
from ledger.model.identifiers import PROFILE_NUMBER, Identifier, in_identifiers, spellings, spellings_in, value_kept
from ledger.model.normal_forms import normal_email
from ledger.model.references import ID, NOT_KINDS, Reference, parse_reference
from ledger.writing.outcomes import ids_of

_IDS_IN_A_MESSAGE = 10


class Subject(NamedTuple):
    profiles: list[int]
    positions: list[int]
    user_ids: list[str]
    """Present and former."""
    values: Collection[Identifier] = ()
    """Of every kind, present and former, less those that someone else holds."""
    unmatched: Sequence[int] = ()
    """The index of each reference that led to nothing."""
    losing_ids: Collection[int] = ()
    """Profiles that keep other calls, but not the ids that these calls gave them."""
    former_holders: Sequence[int] = ()
    """Profiles that once had a named value, and are not among `profiles`."""
    only_calls: bool = False
    """The calls were named singly and are excluded, so nothing is kept of their companies' fields."""


class NobodyMatches(NotFound):
    def __init__(self, message: str, former_holders: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.former_holders = former_holders

    def describe(self) -> dict[str, Any]:
        return super().describe() | {"former_holders": list(self.former_holders)}


def find_subject(snapshot: Snapshot, references: Sequence[str], *, former: bool = False) -> Subject:
    """With `former`, a value also names those who once had it."""
    named = [parse_reference(text) for text in references]
    people = [_profiles_named(snapshot, reference) for reference in named]
    once = [_former_holders(snapshot, reference) for reference in named]
    if former:
        people = [[*now, *before] for now, before in zip(people, once, strict=True)]
    subject = subject_of(snapshot, {number for numbers in people for number in numbers}, named)
    left = sorted(set[int]().union(*once).difference(subject.profiles))

    positions, unmatched = set(subject.positions), []
    for index, (reference, numbers) in enumerate(zip(named, people, strict=True)):
        if not numbers:
            strays = _strays_named(snapshot, reference)
            positions.update(strays)
            unmatched += [] if strays else [index]
    if not positions:
        raise _nobody(ids_of(snapshot, left))
    return subject._replace(positions=sorted(positions), unmatched=unmatched, former_holders=left)


def _nobody(former_holders: Sequence[str]) -> NobodyMatches:
    if not former_holders:
        return NobodyMatches("Nobody matches, and no refused, demoted or excluded call names them.")
    shown = ", ".join(former_holders[:_IDS_IN_A_MESSAGE]) + (
        " and others" if former_holders[_IDS_IN_A_MESSAGE:] else ""
    )
    message = f"Nobody has that now, but {shown} once had it. To take them, give former: true, or --former."
    return NobodyMatches(message, former_holders)


def subject_of(snapshot: Snapshot, profiles: set[int], named: Sequence[Reference] = ()) -> Subject:
    """Their calls, and those of nobody's that go with them."""
    timeline = snapshot.timeline()
    members = list(timeline.members_of_each(profiles))
    history = timeline.history(members) if members else []

    user_ids, values = _identifiers(snapshot, named, history)
    values = _held_by_no_others(snapshot, values, profiles, set(history))
    sought = values.union([("user_id", user_id) for user_id in user_ids])
    sought.update((PROFILE_NUMBER, str(number)) for number in _numbers_ever_had(snapshot, members, history))
    at_their_browsers = set(timeline.touching(members) if members else ()).difference(history)
    positions = {
        *history,
        *(
            call.position
            for call, decision in decided_calls(snapshot, sorted(at_their_browsers))
            if _is_stray(decision)
        ),
        *(call.position for call, decision in _sending(snapshot, sought, but_for=history) if _is_stray(decision)),
        *_once_theirs(snapshot, members, history),
    }
    return Subject(profiles=sorted(profiles), positions=sorted(positions), user_ids=sorted(user_ids), values=values)


def decided_calls(snapshot: Snapshot, positions: Sequence[int]) -> Iterator[tuple[Call, Decision]]:
    """Those of these that are calls and are not erased yet, each with its live decision."""
    for page in in_pages(positions):
        decisions = snapshot.timeline().at(page)
        for position, call in snapshot.journal.calls_at(decisions).items():
            if not call.erased:
                yield call, decisions[position]


def retired_decisions(snapshot: Snapshot, positions: Sequence[int]) -> Iterator[tuple[int, Decision]]:
    """What these calls had been decided as, until an adoption or a repair. `as_of` still reads them."""
    retired = timeline_starts(snapshot.session)[:-1]
    for page in in_pages(positions):
        for _, number in retired:
            yield from snapshot.timeline(number).at(page).items()
        if snapshot.head.last_revision:
            yield from ((one.row[0], decode_decision(one.row)) for one in replaced_at(snapshot.session, page))


def user_ids_taken(call: Call, decision: Decision) -> list[str]:
    if not decision.effects & TAKES_USER_ID:
        return []
    return list(call.sent["user_ids"]) if call.type == "rename" else [call.sent["user_id"]]


def values_taken(call: Call, decision: Decision) -> set[Identifier]:
    """Those that the call gave its profile or, for a release, took from it."""
    values = {(kept.kind, value_kept(call, decision, kept)) for kept in decision.kept}
    email = email_of(call.sent)
    if email is not None and all(place != "email" or reason == "stale" for place, reason in decision.ignored):
        values.add(("email", normal_email(email)))
    return values


def _former_holders(snapshot: Snapshot, reference: Reference) -> set[int]:
    """With those who still have it."""
    if reference.kind in (ID, "anonymous_id"):
        return set()
    sought = set(spellings(*reference, snapshot.rules))
    profiles = {
        decision.profile
        for call, decision in _sending(snapshot, sought)
        if decision.profile is not None
        and sought & values_taken(call, decision).union(("user_id", one) for one in user_ids_taken(call, decision))
    }
    return set(snapshot.timeline().survivors(profiles).values())


def _profiles_named(snapshot: Snapshot, reference: Reference) -> list[int]:
    view, (kind, value) = snapshot.view(), reference
    if kind == "user_id":
        return [holder for _, holder, _ in view.holders([lookup_keys.of_user_id(value)])]
    if kind == "anonymous_id":
        return [visitor.profile for visitor in view.visitors([value])]
    if kind == ID:
        number = snapshot.timeline().owner_of_id(value)
        return [profile.number for profile in view.profiles([number] if number else [])]
    values = spellings(kind, value, snapshot.rules)
    return sorted({*_holders(snapshot, values), *_undeclared_senders(snapshot, set(values))})


def _holders(snapshot: Snapshot, values: Sequence[Identifier], limit: int = END) -> set[int]:
    return {holder for _, holder, _ in snapshot.view().holders(list(starmap(lookup_keys.of_value, values)), limit)}


def _undeclared_senders(snapshot: Snapshot, values: set[Identifier], but_for: Collection[int] = ()) -> Iterator[int]:
    """Nobody keeps a value whose kind was not declared, so those whose calls sent it stand in for its holders."""
    timeline, seen = snapshot.timeline(), set[int]()
    for call, decision in _sending(snapshot, values, but_for):
        if decision.profile and decision.profile not in seen and values & _undeclared_in(snapshot, call, decision):
            seen.add(decision.profile)
            yield timeline.survivors([decision.profile])[decision.profile]


def _undeclared_in(snapshot: Snapshot, call: Call, decision: Decision) -> set[Identifier]:
    """Those that the call gave as its own person's."""
    if _is_stray(decision) or call.type in OPERATOR_CALLS:
        return set()
    return {
        one
        for kind, place, text in in_identifiers(call.sent)
        if (place, "undeclared") in decision.ignored and not is_junk(text, snapshot.rules)
        for one in spellings(kind, text, snapshot.rules)
    }


def _identifiers(
    snapshot: Snapshot, named: Sequence[Reference], history: Sequence[int]
) -> tuple[set[str], set[Identifier]]:
    """User ids, and the rest. One that a call only claimed, and the profile never had, may well be someone else's."""
    rules = snapshot.rules
    user_ids = {value for kind, value in named if kind == "user_id"}
    values = {
        one for kind, text in named if kind != ID and kind not in NOT_KINDS for one in spellings(kind, text, rules)
    }
    for call, decision in decided_calls(snapshot, history):
        user_ids.update(user_ids_taken(call, decision))
        values.update(values_taken(call, decision), _undeclared_in(snapshot, call, decision))
    return user_ids, values


def _held_by_no_others(
    snapshot: Snapshot, values: set[Identifier], profiles: set[int], history: set[int]
) -> set[Identifier]:
    own = [value for value in values if _holders(snapshot, [value], len(profiles) + 1) <= profiles]
    return {
        value
        for value, positions in snapshot.mentions().positions_of_each(own).items()
        if history.issuperset(positions) or profiles.issuperset(_undeclared_senders(snapshot, {value}, but_for=history))
    }


def _numbers_ever_had(snapshot: Snapshot, members: Sequence[int], history: Sequence[int]) -> set[int]:
    """An operator's call records a profile without a user id by its number, in the timeline that was live then."""
    return {*members, *(at for at, decision in retired_decisions(snapshot, history) if decision.profile == at)}


def _once_theirs(snapshot: Snapshot, members: Sequence[int], history: Sequence[int]) -> set[int]:
    """Excluded calls from their browsers that were in their history. A browser's first one points at nobody now."""
    if not snapshot.plan.excluded:
        return set()
    browsers = {call.sent.get("anonymous_id") for call, _ in decided_calls(snapshot, history)}
    there = snapshot.mentions().positions(("anonymous_id", browser) for browser in browsers if browser)
    excluded = sorted(there & snapshot.plan.excluded)
    former = {*members, *(decision.profile for _, decision in retired_decisions(snapshot, history))} - {None}
    return {position for position, decision in retired_decisions(snapshot, excluded) if decision.profile in former}


def _sending(
    snapshot: Snapshot, sought: set[Identifier], but_for: Collection[int] = ()
) -> Iterator[tuple[Call, Decision]]:
    for call, decision in decided_calls(snapshot, sorted(snapshot.mentions().positions(sought).difference(but_for))):
        if not sought.isdisjoint(spellings_in(call, snapshot.declarations)):
            yield call, decision


def _is_stray(decision: Decision) -> bool:
    """Refused, demoted or excluded."""
    return decision.profile is None or decision.rule is Rule.UNTRUSTED_ANONYMOUS


def _strays_named(snapshot: Snapshot, reference: Reference) -> list[int]:
    """The calls of someone who has no profile."""
    if reference.kind == ID:
        return []
    calls = _sending(snapshot, set(spellings(*reference, snapshot.rules)))
    if reference.kind != "anonymous_id":
        return [call.position for call, decision in calls if _is_stray(decision)]
    # What a browser sent while it pointed at a profile is that profile's.
    return [call.position for call, decision in calls if decision.profile is None and decision.origin is None]
