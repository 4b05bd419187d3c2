"""The steps of docs/reference/rules.md, in order. The only resolver: writes, imports, replays and `verify` run it."""

from collections.abc import Sequence
from typing import NamedTuple

from ledger.aggregates import version_1
from ledger.aggregates.field_values import Write, profile_writes
from ledger.aggregates.known import Known
from ledger.aggregates.profile import BLANK, Profile, absorb_within
from ledger.aggregates.visitor import Visitor
from ledger.base.tuples import constructor
from ledger.deciding import accounts, browsers, merge, operator, trust
from ledger.deciding.accounts import Membership
from ledger.deciding.apart import is_kept_away
from ledger.deciding.find import REFUSALS, find, refusal_of, to_update
from ledger.deciding.junk import Counted, drop_junk
from ledger.deciding.values import field_limits, unwritable
from ledger.deciding.walk import Taken, walk
from ledger.model import decisions
from ledger.model.calls import Call
from ledger.model.decisions import RESOLVER_VERSION, Decision, Forms, Ignored, Room, Rule, new_decision
from ledger.model.rules import Rules

_NAMING_RULES = frozenset({Rule.USER_ID_ASSIGN, Rule.USER_ID_CREATE})
_VALUE_NAMING_RULES = frozenset({Rule.EMAIL_ASSIGN, Rule.EMAIL_OVERWRITE, Rule.IDENTIFIER_ASSIGN})


class _Case(NamedTuple):
    call: Call
    counted: Counted
    visitor: Visitor | None
    current: Profile | None
    rules: Rules
    membership: Membership | None


_new_case = constructor(_Case)


def decide(
    call: Call,
    rules: Rules,
    known: Known,
    version: int = RESOLVER_VERSION,
    forms: Forms | None = None,
    partners: Sequence[int] = (),
    membership: Membership | None = None,
) -> Decision:
    """`partners` are the calls that this one is kept apart from.

    To make a recorded decision again, give its `version` and its `forms`. If no company has changed since, give its
    `membership` too, and `known` need not know them.
    """
    decision = _decide(call, rules, known, version, forms, membership)
    if partners and decision.profile is not None:
        decision = decision._replace(apart=tuple([(call.position, partner) for partner in partners]))
    return version_1.as_recorded(decision) if version == 1 else decision


def exclude(call: Call, known: Known, version: int = RESOLVER_VERSION) -> Decision:
    """The decision for a call that a replay leaves out. Erasure still needs to know whose browser sent it."""
    visitor = known.visitor(call.sent["anonymous_id"]) if "anonymous_id" in call.sent else None
    return new_decision(Rule.EXCLUDED, None, origin=visitor.profile if visitor else None, version=version)


def _decide(
    call: Call, rules: Rules, known: Known, version: int, forms: Forms | None, membership: Membership | None
) -> Decision:
    if call.erased:
        return _erased(call, rules, known, version, membership)
    if call.type == "merge":
        return operator.decide_merge(call, rules, known, version)
    if call.type == "rename":
        return operator.decide_rename(call, rules, known)
    if call.type == "release":
        return operator.decide_release(call, rules, known, forms)

    counted = drop_junk(call, rules, version, forms)
    visitor = None if counted.anonymous_id is None else known.visitor(counted.anonymous_id)
    current = None if visitor is None or call.type == "resetAuth" else known.profile(visitor.profile)
    effects = decisions.HAS_FORMS if counted.forms else 0
    if rules.has_timeouts and visitor and current and browsers.has_been_left(call, counted, visitor, current, rules):
        current, effects = None, effects | decisions.FORGETS_BROWSER
    decision = _judged(_new_case(call, counted, visitor, current, rules, membership), known)
    return decision._replace(effects=decision.effects | effects, forms=counted.forms) if effects else decision


def _judged(case: _Case, known: Known) -> Decision:
    """Steps 2 to 4."""
    call, counted, rules = case.call, case.counted, case.rules
    if call.proof is not None and call.proof.error is not None:
        if rules.bad_proof == "refuse" or not trust.can_be_demoted(call, counted):
            return _refused(case, Rule.REFUSED_BAD_PROOF, call.proof.error)
        return _demoted(case, call.proof.error, known)

    taken = None
    if call.type == "updateIdentity":
        rule, found = to_update(call, counted, case.current, known)
    elif refusal := refusal_of(call, counted, known):
        rule, found = refusal, None
    elif rules.identifiers and (counted.user_id is not None or counted.values):
        taken = walk(call, counted, case.visitor, case.current, rules, known)
        rule, found = taken.rule, taken.profile
    else:
        rule, found = find(call, counted, case.current, rules, known)
    if rule in REFUSALS:
        return _refused(case, rule)
    if trust.is_stopped(counted, found, rules):
        return _stopped(case, rule, found, known)
    return _believed(case, rule, found, taken, known)


def _believed(case: _Case, rule: Rule, found: Profile | None, taken: Taken | None, known: Known) -> Decision:
    """Steps 5 to 8. `taken` is the walk, if there was one."""
    call, counted, rules = case.call, case.counted, case.rules
    effects = decisions.TAKES_USER_ID if rule in _NAMING_RULES else 0
    absorbed = () if taken is None else taken.absorbed
    if rule is not Rule.UPDATE_APPLY and (counted.user_id is not None or counted.email is not None):
        if counted.standing == "proven" and (found is None or not found.verified):
            if found is not None and trust.may_not_be_verified(found, rules):
                return _refused(case, Rule.REFUSED_UNVERIFIED_HOLDER)
            effects |= decisions.VERIFIES | decisions.DETACHES_VISITORS
        if taken is None:
            absorbed = merge.to_absorb(call, counted, case.current, found, rules, known)
    if effects or absorbed or rule in _VALUE_NAMING_RULES:
        effects |= decisions.IS_LINK

    membership = case.membership or accounts.place(call, counted, rules, known)
    if isinstance(membership, Rule):
        return _refused(case, membership)
    if counted.email and "email" in rules.unique and accounts.takes_anothers_email(counted, found, absorbed, known):
        return _refused(case, Rule.REFUSED_NOT_UNIQUE)

    merged, ignored = found or BLANK, counted.ignored
    rooms: tuple[Room, ...] = ()
    if absorbed:
        merged, rooms = absorb_within(field_limits(counted.version), merged, absorbed)
        if merged.verified or effects & decisions.VERIFIES:
            # Their browsers proved nothing.
            effects |= decisions.DETACHES_ABSORBED_VISITORS
    if membership.account is not None:
        effects |= membership.effects
        ignored += membership.ignored
        if merged.joined_at is not None and call.timestamp < merged.joined_at:
            ignored += tuple((kind, "stale") for kind in counted.companies)
        else:
            effects |= decisions.JOINS_ACCOUNT
    if writes := _writes(case):
        ignored += unwritable(writes, merged.slots, rules.field_types, rules, known, counted.version)
    numbers = tuple([other.number for other in absorbed]) if absorbed else ()
    if (visitor := case.visitor) and visitor.profile != merged.number and rule is not Rule.UPDATE_APPLY:
        is_known = _is_known_after(counted, merged, ignored)
        if is_known and browsers.leaves_a_known_person(visitor.profile, numbers, known):
            effects |= decisions.SHARES_BROWSER
    decision = _placed(case, rule, found, effects=effects, ignored=ignored)
    if not absorbed and membership.account is None and not counted.values:
        return decision
    may_vouch = taken is None or not taken.is_by_fallback
    return decision._replace(
        absorbed=numbers,
        rooms=rooms,
        account=membership.account,
        workspace=membership.workspace,
        kept=tuple([value.as_kept(may_vouch=may_vouch) for value in counted.values]),
        matched=taken.matched if taken else (),
        not_merged=taken.not_merged if taken else (),
    )


def _is_known_after(counted: Counted, merged: Profile, ignored: tuple[Ignored, ...]) -> bool:
    if counted.user_id is not None or counted.person_values or not merged.is_anonymous:
        return True
    return counted.email is not None and all(place != "email" for place, _ in ignored)


def _stopped(case: _Case, rule: Rule, found: Profile | None, known: Known) -> Decision:
    event = decisions.UNTRUSTED_CLAIM if trust.claims_something(case.call, case.counted) else None
    if rule in trust.CONTINUE_RULES:
        lost = [write.place for write in _writes(case)] + _counted_identifiers(case)
        ignored = case.counted.ignored + tuple((place, "untrusted") for place in lost)
        return _placed(case, rule, found, ignored=ignored, event=event)
    if trust.can_be_demoted(case.call, case.counted):
        return _demoted(case, event, known)
    return _refused(case, Rule.REFUSED_UNTRUSTED, event)


def _demoted(case: _Case, event: str | None, known: Known) -> Decision:
    counted, writes, found = case.counted, _writes(case), case.current
    if found is not None and (not found.is_anonymous or is_kept_away(found, case.call)):
        found = None
    context = [write for write in writes if write.place.startswith("context.")]
    lost = ["user_id"] if counted.user_id is not None else []
    lost += [write.place for write in writes if not write.place.startswith("context.")] + list(counted.companies)
    ignored = counted.ignored + tuple((place, "untrusted") for place in lost + _counted_identifiers(case))
    ignored += unwritable(context, (found or BLANK).slots, case.rules.field_types, case.rules, known, counted.version)
    return _placed(case, Rule.UNTRUSTED_ANONYMOUS, found, ignored=ignored, event=event)


def _refused(case: _Case, rule: Rule, event: str | None = None) -> Decision:
    visitor = case.visitor
    return new_decision(
        rule,
        case.counted.standing,
        effects=decisions.IS_SECURITY_EVENT if event else 0,
        origin=visitor.profile if visitor else None,
        left=visitor.number if visitor and case.call.type == "resetAuth" else None,
        security_event=event,
        ignored=case.counted.ignored,
    )


def _placed(
    case: _Case,
    rule: Rule,
    found: Profile | None,
    *,
    ignored: tuple[Ignored, ...],
    effects: int = 0,
    event: str | None = None,
) -> Decision:
    """The call belongs to `found`, or to a new profile, and its visitor points there."""
    position, visitor = case.call.position, case.visitor
    profile = position if found is None else found.number
    arrives = origin = left = None
    if case.counted.anonymous_id is not None and rule is not Rule.UPDATE_APPLY:
        if visitor is not None and visitor.profile == profile:
            arrives = visitor.number
        else:
            arrives = position
            if visitor is not None:
                origin, left = visitor.profile, visitor.number
        if visitor is not None and visitor.is_shared:
            effects |= decisions.SHARES_BROWSER
    if found is None or arrives == position:
        effects |= decisions.IS_LINK
    if event is not None:
        effects |= decisions.IS_SECURITY_EVENT
    return new_decision(
        rule,
        case.counted.standing,
        profile=profile,
        effects=effects,
        visitor=arrives,
        origin=origin,
        left=left,
        security_event=event,
        ignored=ignored,
    )


def _erased(call: Call, rules: Rules, known: Known, version: int, recorded: Membership | None) -> Decision:
    """As if it had never been made, but for its account and workspace, which are not people."""
    call = call._replace(sent={kind: company for kind, company in call.sent.items() if kind not in call.retired})
    counted, retired = drop_junk(call, rules, version), tuple((kind, "erased") for kind in call.retired)
    membership = recorded or accounts.place(call, counted, rules, known)
    if isinstance(membership, Rule):
        return new_decision(Rule.ERASED, None, ignored=retired)
    return new_decision(
        Rule.ERASED,
        None,
        effects=membership.effects,
        account=membership.account,
        workspace=membership.workspace,
        ignored=counted.ignored + membership.ignored + retired,
    )


def _counted_identifiers(case: _Case) -> list[str]:
    return [value.place for value in case.counted.values if value.place.startswith("identifiers.")]


def _writes(case: _Case) -> list[Write]:
    """The call's values, less an email that step 1 dropped."""
    writes = profile_writes(case.call)
    if case.counted.email is not None or not case.counted.ignored:
        return writes
    return [write for write in writes if write.place != "email"]
