"""Steps 2, 4 and 5: failed proofs, unsigned claims, and verifying."""

from ledger.aggregates.profile import Profile
from ledger.calls import Call
from ledger.deciding.junk import Said
from ledger.decisions import Rule
from ledger.rules import Rules

CONTINUE_RULES = frozenset({Rule.USER_ID_CONTINUE, Rule.EMAIL_CONTINUE, Rule.VISITOR_CONTINUE})


def can_be_demoted(call: Call, said: Said) -> bool:
    return call.type != "updateIdentity" and said.anonymous_id is not None


def is_stopped(said: Said, found: Profile | None, rules: Rules) -> bool:
    if said.standing != "claimed" or rules.trust == "all":
        return False
    if rules.trust == "protect_verified":
        return found is not None and found.verified
    return said.user_id is not None or said.email is not None or (found is not None and not found.is_anonymous)


def claims_something(call: Call, said: Said) -> bool:
    if said.user_id is not None or said.email is not None:
        return True
    # An email among the fields that got this far was dropped as junk.
    return any(name != "email" or value is None for name, value in call.sent.get("fields", {}).items())


def may_not_be_verified(profile: Profile, rules: Rules) -> bool:
    return rules.unverified_holder == "refuse" and profile.claimed and not profile.verified
