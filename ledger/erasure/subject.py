"""Which calls an erasure takes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ledger.aggregates import handles
from ledger.calls import Call, email_of
from ledger.decisions import TAKES_USER_ID, Decision, Rule
from ledger.errors import NotFound
from ledger.identifiers import fold
from ledger.journal.reader import PAGE_ENTRIES
from ledger.ledger import Transaction
from ledger.references import parse_reference


class Subject(NamedTuple):
    profiles: list[int]
    positions: list[int]
    user_ids: list[str]
    """Present and former."""


@dataclass
class _Traces:
    profiles: set[int] = field(default_factory=set)
    user_ids: set[str] = field(default_factory=set)
    emails: set[str] = field(default_factory=set)
    lone_browsers: set[str] = field(default_factory=set)
    """Named by reference, and pointing at no profile."""


def find_subject(tx: Transaction, references: Sequence[str]) -> Subject:
    traces, timeline = _named(tx, references), tx.timeline()
    members = [member for profile in traces.profiles for member in timeline.members(profile)]
    history = timeline.history(members) if members else []
    for call, decision in decided_calls(tx, history):
        _note_identifiers(traces, call, decision)

    shared = {
        handle
        for handle, holder, _ in tx.view().holders(list(map(handles.of_email, traces.emails)))
        if holder not in traces.profiles
    }
    sought = [("user_id", user_id) for user_id in traces.user_ids]
    sought += [("email", email) for email in traces.emails if handles.of_email(email) not in shared]
    strays = {position for kind, value in sought for position in tx.mentions().positions(kind, value)}
    strays.update(timeline.touching(members) if members else ())
    from_lone = {p for browser in traces.lone_browsers for p in tx.mentions().positions("anonymous_id", browser)}

    positions = set(history)
    for call, decision in decided_calls(tx, sorted((strays | from_lone) - positions)):
        if call.position in strays:
            if decision.profile is None or decision.rule is Rule.UNTRUSTED_ANONYMOUS:
                positions.add(call.position)
        elif decision.profile is None and decision.origin is None:
            positions.add(call.position)
    if not positions:
        raise NotFound("Nobody matches, and no refused, demoted or excluded call names them.")
    return Subject(sorted(traces.profiles), sorted(positions), sorted(traces.user_ids))


def decided_calls(tx: Transaction, positions: Sequence[int]) -> Iterator[tuple[Call, Decision]]:
    """Those of these that are calls and are not erased yet, each with its live decision."""
    for start in range(0, len(positions), PAGE_ENTRIES):
        decisions = tx.timeline().at(positions[start : start + PAGE_ENTRIES])
        for entry in tx.journal.each_at(decisions):
            if entry.body is not None:
                yield entry.call(), decisions[entry.position]


def user_ids_taken(call: Call, decision: Decision) -> list[str]:
    if not decision.effects & TAKES_USER_ID:
        return []
    return list(call.sent["user_ids"]) if call.type == "rename" else [call.sent["user_id"]]


def _named(tx: Transaction, references: Sequence[str]) -> _Traces:
    traces, view = _Traces(), tx.view()
    for kind, value in map(parse_reference, references):
        if kind == "user_id":
            traces.user_ids.add(value)
            numbers = [holder for _, holder, _ in view.holders([handles.of_user_id(value)])]
        elif kind == "email":
            traces.emails.add(fold(value))
            numbers = [holder for _, holder, _ in view.holders([handles.of_email(value)])]
        elif kind == "anonymous_id":
            numbers = [visitor.profile for visitor in view.visitors([value])]
            traces.lone_browsers.update(() if numbers else [value])
        else:
            numbers = [number] if (number := tx.timeline().owner_of_id(value)) else []
        traces.profiles.update(profile.number for profile in view.profiles(numbers))
    return traces


def _note_identifiers(traces: _Traces, call: Call, decision: Decision) -> None:
    """An id or email that a call only claimed, and the profile never had, may well be someone else's."""
    traces.user_ids.update(user_ids_taken(call, decision))
    email = email_of(call.sent)
    if email is not None and all(place != "email" or reason == "stale" for place, reason in decision.ignored):
        traces.emails.add(fold(email))
