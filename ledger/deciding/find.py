"""Step 3: find the profile that a call is about. Read it beside the table in docs/reference/rules.md."""

from ledger.aggregates import lookup_keys
from ledger.aggregates.known import Known
from ledger.aggregates.profile import Profile
from ledger.deciding.apart import NEW_INSTEAD, is_kept_away
from ledger.deciding.emails import holders_of_its_email, holds_its_email
from ledger.deciding.junk import Counted
from ledger.model.calls import Call, Found
from ledger.model.decisions import Rule
from ledger.model.identifiers import created_by_its_id
from ledger.model.rules import Rules

Match = tuple[Rule, Profile | None]
"""The rule, and the profile: None for a new one, or with a refusal."""

REFUSALS = frozenset(rule for rule in Rule if rule.startswith("refused."))


def refusal_of(call: Call, counted: Counted, known: Known) -> Rule | None:
    """For any call but an update, whether kinds are declared or not."""
    if counted.user_id is not None:
        return Rule.REFUSED_NOT_UNIQUE if call.sent.get("create_only") and owner_of(counted.user_id, known) else None
    if counted.anonymous_id is None and counted.email is None and not counted.values:
        return Rule.REFUSED_NO_IDENTIFIER
    return None


def find(call: Call, counted: Counted, current: Profile | None, rules: Rules, known: Known) -> Match:
    """When no kinds are declared, or the call has only a browser, for which the walk would give the same."""
    match = rule, found = _first_that_fits(call, counted, current, rules, known)
    if found is not None and found.apart and rule in NEW_INSTEAD and is_kept_away(found, call):
        return NEW_INSTEAD[rule], None
    return match


def _first_that_fits(call: Call, counted: Counted, current: Profile | None, rules: Rules, known: Known) -> Match:
    if counted.user_id is not None:
        return _by_user_id(counted.user_id, counted, current, rules, known)
    if counted.email is not None:
        from_backend = call.sender.role != "public" and counted.anonymous_id is None
        return _by_email(counted, from_backend, current, rules, known)
    if call.type == "resetAuth":
        return Rule.VISITOR_RESET, None
    return (Rule.VISITOR_NEW, None) if current is None else (Rule.VISITOR_CONTINUE, current)


def _by_user_id(user_id: str, counted: Counted, current: Profile | None, rules: Rules, known: Known) -> Match:
    if current is not None and user_id in current.user_ids:
        return Rule.USER_ID_CONTINUE, current
    if owner := owner_of(user_id, known):
        return Rule.USER_ID_SWITCH, owner
    if current is not None and not current.user_ids and not _is_someone_elses(current, counted, rules):
        return Rule.USER_ID_ASSIGN, current
    # A second person at this browser must not inherit the first one's history.
    return Rule.USER_ID_CREATE, None


def _is_someone_elses(profile: Profile, counted: Counted, rules: Rules) -> bool:
    if rules.trust == "all" or counted.email is None:
        return False
    return bool(profile.emails) and not holds_its_email(profile, counted)


def _by_email(counted: Counted, from_backend: bool, current: Profile | None, rules: Rules, known: Known) -> Match:
    authorized = rules.unified_identification and rules.authorize_by_email
    if current is not None and holds_its_email(current, counted):
        return Rule.EMAIL_CONTINUE, current
    if (authorized or from_backend) and (holder := _first_holder(counted, known)):
        return Rule.EMAIL_SWITCH, holder
    if authorized or current is None:
        return Rule.EMAIL_CREATE, None
    if not current.emails:
        return Rule.EMAIL_ASSIGN, current
    if not rules.unified_identification:
        return Rule.EMAIL_OVERWRITE, current
    return Rule.EMAIL_CREATE, None


def to_update(call: Call, counted: Counted, current: Profile | None, known: Known) -> Match:
    if "profile_id" in call.sent:
        profile = _by_its_id(call, known) if counted.version > 1 else as_found(call.found[0], known)
    elif counted.user_id is None:
        profile = current
    elif current is not None and counted.user_id not in current.user_ids:
        return Rule.REFUSED_USER_ID_CHANGE, None
    else:
        profile = owner_of(counted.user_id, known)
    return (Rule.REFUSED_NO_PROFILE, None) if profile is None else (Rule.UPDATE_APPLY, profile)


def _by_its_id(call: Call, known: Known) -> Profile | None:
    """A correction follows the person whose page it was typed on."""
    return known.profile_of_call(created) if (created := created_by_its_id(call)) else None


def owner_of(user_id: str, known: Known) -> Profile | None:
    number = known.holder(lookup_keys.of_user_id(user_id))
    return None if number is None else known.profile(number)


def _first_holder(counted: Counted, known: Known) -> Profile | None:
    for ranks in lookup_keys.VERIFIED, lookup_keys.NOT_VERIFIED:
        for number in holders_of_its_email(counted, ranks, 1, known):
            return known.profile(number)
    return None


def as_found(found: Found, known: Known) -> Profile | None:
    """The person whom an operator meant, or nobody: a replay must not turn their call on a stranger."""
    if found is None:
        return None
    if isinstance(found, str):
        return owner_of(found, known)
    profile = known.profile_of_call(found)
    return None if profile is None or profile.user_ids else profile
