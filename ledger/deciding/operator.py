"""The operator's calls: `merge`, `rename` and `release`."""

from ledger.aggregates.field_values import VALUE
from ledger.aggregates.known import Known
from ledger.aggregates.profile import Profile, room_within
from ledger.deciding.counting import Normaliser
from ledger.deciding.find import as_found, owner_of
from ledger.deciding.junk import is_junk
from ledger.deciding.trust import may_not_be_verified
from ledger.deciding.values import field_limits
from ledger.model.calls import Call
from ledger.model.decisions import (
    HAS_FORMS,
    IS_LINK,
    KEEPS_EMAILS,
    TAKES_USER_ID,
    Decision,
    Forms,
    Ignored,
    KeptValue,
    Rule,
)
from ledger.model.identifiers import in_identifiers
from ledger.model.kinds import EMAIL_KIND
from ledger.model.normal_forms import normal_email
from ledger.model.rules import Rules


def decide_merge(call: Call, rules: Rules, known: Known, version: int) -> Decision:
    profile, other = (as_found(found, known) for found in call.found)
    if profile is None or other is None:
        return Decision(Rule.REFUSED_NO_PROFILE, "server")
    if profile.number == other.number:
        return Decision(Rule.MERGE_ALREADY, "server", profile=profile.number)
    if pair := profile.pair_with(other):
        return Decision(Rule.REFUSED_KEPT_APART, "server", apart=(pair,))
    if (profile.verified or other.verified) and any(may_not_be_verified(one, rules) for one in (profile, other)):
        return Decision(Rule.REFUSED_UNVERIFIED_HOLDER, "server")
    # An operator who joins two people means to keep all that is known of both, however large.
    rooms = room_within(field_limits(version)._replace(bytes=None), profile, other)
    # Or the next visit by the address that the merge left no room for would make the duplicate again.
    effects = IS_LINK if other.emails <= profile.emails else IS_LINK | KEEPS_EMAILS
    return Decision(
        Rule.MERGE_APPLY, "server", profile=profile.number, effects=effects, absorbed=(other.number,), rooms=rooms
    )


def decide_rename(call: Call, rules: Rules, known: Known) -> Decision:
    profile = as_found(call.found[0], known)
    if profile is None:
        return Decision(Rule.REFUSED_NO_PROFILE, "server")
    for user_id in call.sent["user_ids"]:
        if is_junk(user_id, rules) or (user_id not in profile.user_ids and owner_of(user_id, known)):
            return Decision(Rule.REFUSED_NOT_UNIQUE, "server")
    return Decision(Rule.RENAME_APPLY, "server", profile=profile.number, effects=IS_LINK | TAKES_USER_ID)


def decide_release(call: Call, rules: Rules, known: Known, recorded: Forms | None) -> Decision:
    profile = as_found(call.found[0], known)
    if profile is None:
        return Decision(Rule.REFUSED_NO_PROFILE, "server")
    normaliser, released, ignored = Normaliser(recorded), list[KeptValue](), list[Ignored]()
    for name, place, text in in_identifiers(call.sent):
        kind = EMAIL_KIND if name == "email" else rules.kinds.get(name)
        value = kind and normaliser.normal(kind, place, text)
        before = len(released)
        if kind and value and (profile.holds(name, value) or (name == "email" and value in _lost_emails(profile))):
            released.append(KeptValue(place, name, kind.format))
        if text.strip() != value and profile.holds(name, text.strip()):
            # Earlier rules kept it as it was sent.
            released.append(KeptValue(place, name, "exact"))
        if len(released) == before:
            ignored.append((place, "undeclared" if kind is None else "not_held" if value else "invalid"))
    return Decision(
        Rule.RELEASE_APPLY,
        "server",
        profile=profile.number,
        effects=(IS_LINK if released else 0) | (HAS_FORMS if normaliser.forms else 0),
        ignored=tuple(ignored),
        kept=tuple(released),
        forms=normaliser.forms,
    )


def _lost_emails(profile: Profile) -> set[str]:
    return {normal_email(one[VALUE]) for values in profile.lost.get("email", {}).values() for one in values}
