"""Carry out a decision. Nothing is judged here, so a fold of recorded decisions gives the same under any rules."""

from collections.abc import Sequence
from typing import NamedTuple

from ledger.aggregates import kept_values, lost_values, version_1
from ledger.aggregates.company import KINDS, Company
from ledger.aggregates.field_values import Slots, Write, company_writes, profile_writes, written
from ledger.aggregates.known import Known
from ledger.aggregates.profile import Profile, new_profile
from ledger.aggregates.visitor import Visitor
from ledger.base.tuples import constructor
from ledger.model import references
from ledger.model.calls import OPERATOR_CALLS, Call
from ledger.model.decisions import (
    DETACHES_ABSORBED_VISITORS,
    DETACHES_VISITORS,
    JOINS_ACCOUNT,
    KEEPS_EMAILS,
    SHARES_BROWSER,
    TAKES_USER_ID,
    VERIFIES,
    Decision,
)
from ledger.model.identifiers import value_kept

_NOT_ACTIVITY = frozenset({"updateIdentity", *OPERATOR_CALLS})

VisitorMove = tuple[str, Visitor | None]
"""An anonymous id, and where it points now."""


class Evolved(NamedTuple):
    """The aggregates that one call changed, as it left them."""

    profile: Profile | None
    absorbed: Sequence[Profile]
    visitors: Sequence[VisitorMove]
    companies: Sequence[Company]


_new_evolved, _new_visitor = constructor(Evolved), constructor(Visitor)


def evolve(known: Known, call: Call, decision: Decision) -> Evolved:
    if decision.version == 1:
        decision = version_1.completed(decision, call.position, known)
    absorbed = [found for number in decision.absorbed if (found := known.profile(number))] if decision.absorbed else ()
    profile = None if decision.profile is None else _profile(known, call, decision, decision.profile, absorbed)
    companies = () if decision.account is None else _companies(known, call, decision)
    return _new_evolved(profile, absorbed, _visitors(known, call, decision, profile), companies)


def _profile(known: Known, call: Call, decision: Decision, number: int, absorbed: Sequence[Profile]) -> Profile | None:
    profile = None if number == call.position else known.profile(number)
    if profile is None:
        if call.erased and not absorbed:
            return None
        profile = new_profile(number=number, id=_id(references.PROFILE, number, known, call), version=number, slots={})
    own = profile
    for other in absorbed:
        profile = profile.absorb(other, dict(decision.rooms).get(other.number))
    if decision.effects & KEEPS_EMAILS:
        emails = own.emails_in_slots.union(*(other.emails_in_slots for other in absorbed))
        profile = profile._replace(kept=kept_values.with_emails(profile.kept, emails, call.timestamp, call.position))
    if decision.effects & VERIFIES:
        profile = profile._replace(verified=True)
    # An erased call keeps its effect on who is who, which other people's past may rest on, and leaves nothing else.
    if not call.erased:
        profile = _with_call(profile, own.slots, call, decision)
    if absorbed or own.slots or own.user_ids or own.kept:
        for earlier in (*absorbed, own):
            profile = profile.remembering(earlier, is_renamed=decision.effects & TAKES_USER_ID != 0)
    return profile


def _with_call(profile: Profile, own: Slots, call: Call, decision: Decision) -> Profile:
    """`own` are its slots from before it absorbed anything."""
    timestamp, first_seen, last_seen = call.timestamp, profile.first_seen, profile.last_seen
    if decision.effects & TAKES_USER_ID:
        user_ids = tuple(dict.fromkeys(call.sent["user_ids"])) if call.type == "rename" else (call.sent["user_id"],)
        profile = profile._replace(user_ids=user_ids, claimed=decision.standing == "claimed")
    if decision.effects & JOINS_ACCOUNT:
        profile = profile._replace(account=decision.account, workspace=decision.workspace, joined_at=timestamp)
    if call.type not in _NOT_ACTIVITY:
        first_seen = timestamp if first_seen is None or timestamp < first_seen else first_seen
        last_seen = timestamp if last_seen is None or timestamp > last_seen else last_seen
    if decision.kept:
        profile = _with_identifiers(profile, call, decision)
    if decision.apart:
        profile = profile._replace(apart=(*profile.apart, *decision.apart))
    slots, lost = profile.slots, profile.lost
    if writes := profile_writes(call):
        writes = _accepted(writes, decision)
        slots = written(slots, writes, call.position)
        if decision.absorbed:
            lost = lost_values.after_absorbers_writes(lost, own, profile.slots, slots, writes)
        elif lost:
            lost = lost_values.after_writes(lost, writes)
    return profile._replace(
        version=call.position,
        slots=slots,
        lost=lost,
        calls=profile.calls + 1,
        page_hits=profile.page_hits + (call.type == "pageHit"),
        first_seen=first_seen,
        last_seen=last_seen,
    )


def _with_identifiers(profile: Profile, call: Call, decision: Decision) -> Profile:
    values = [(kept, value_kept(call, decision, kept)) for kept in decision.kept]
    if call.type == "release":
        return profile.release({(kept.kind, value) for kept, value in values}, call.timestamp, call.position)
    return profile._replace(kept=kept_values.with_sent(profile.kept, values, call.timestamp, call.position))


def _visitors(known: Known, call: Call, decision: Decision, profile: Profile | None) -> list[VisitorMove]:
    """In order: a later move of one visitor replaces an earlier one."""
    moves: list[VisitorMove] = []
    if profile is not None and decision.effects & DETACHES_VISITORS:
        moves += [(visitor.anonymous_id, None) for visitor in known.visitors_of(profile.number).values()]
    for number in decision.absorbed:
        if profile is None or decision.effects & DETACHES_ABSORBED_VISITORS:
            moves += [(visitor.anonymous_id, None) for visitor in known.visitors_of(number).values()]
        # Those in a file go with it, all at once.
        elif not (profile.file and (other := known.profile(number)) and other.file == profile.file):
            visitors = known.visitors_of(number).values()
            moves += [(visitor.anonymous_id, visitor._replace(profile=profile.number)) for visitor in visitors]
    if decision.visitor is not None and profile is not None and not call.erased:
        anonymous_id, is_shared = call.sent["anonymous_id"], 1 if decision.effects & SHARES_BROWSER else 0
        moves.append((anonymous_id, _new_visitor(anonymous_id, decision.visitor, profile.number, is_shared)))
    elif decision.left is not None and decision.origin is not None:
        if not call.erased:
            moves.append((call.sent["anonymous_id"], None))
        elif leaving := known.visitors_of(decision.origin).get(decision.left):
            # Found by number, so that an erased call which took a shared browser away does not hand it back.
            moves.append((leaving.anonymous_id, None))
    return moves


def _companies(known: Known, call: Call, decision: Decision) -> list[Company]:
    dropped = {place for place, reason in decision.ignored if reason != "stale"}
    companies = []
    for kind, number in zip(KINDS, (decision.account, decision.workspace), strict=True):
        if number is None:
            continue
        is_sent = kind in call.sent and kind not in dropped
        company = known.company(kind, number)
        if company is None:
            company = Company(
                kind=kind,
                number=number,
                id=_id(references.ACCOUNT if kind == "account" else references.WORKSPACE, number, known, call),
                version=number,
                ref=call.sent[kind]["ref"] if is_sent else None,
                slots={},
                account=None if kind == "account" else decision.account,
            )
            companies.append(company)
        if is_sent and (writes := _accepted(company_writes(call, kind), decision)):
            slots = written(company.slots, writes, call.position)
            companies.append(company._replace(version=call.position, slots=slots))
    return companies


def _accepted(writes: list[Write], decision: Decision) -> list[Write]:
    if not decision.ignored:
        return writes
    ignored = {place for place, _ in decision.ignored}
    return [write for write in writes if write.place not in ignored]


def _id(prefix: str, number: int, known: Known, call: Call) -> str:
    # The creating call may have been erased, and then a later one is the first that a fold sees.
    return references.make_id(prefix, number, call.nonce if number == call.position else known.nonce_at(number))
