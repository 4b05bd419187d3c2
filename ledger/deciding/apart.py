"""Pairs of calls that are known to be different people's. Read it beside the table in docs/reference/rules.md."""

from collections.abc import Iterable

from ledger.aggregates.profile import Profile
from ledger.model.calls import Call
from ledger.model.decisions import Rule

NEW_INSTEAD = {
    Rule.USER_ID_ASSIGN: Rule.USER_ID_CREATE,
    Rule.EMAIL_CONTINUE: Rule.EMAIL_CREATE,
    Rule.EMAIL_SWITCH: Rule.EMAIL_CREATE,
    Rule.EMAIL_ASSIGN: Rule.EMAIL_CREATE,
    Rule.EMAIL_OVERWRITE: Rule.EMAIL_CREATE,
    Rule.VISITOR_CONTINUE: Rule.VISITOR_NEW,
}
"""What each rule becomes if its profile is kept from the call. A pair never overrides the owner of a user id."""


def is_kept_away(profile: Profile, call: Call, taken: Iterable[Profile] = ()) -> bool:
    """From the call, or from a profile that the call has already."""
    if not profile.apart:
        return False
    return profile.is_kept_from_call(call.position) or any(profile.pair_with(other) for other in taken)
