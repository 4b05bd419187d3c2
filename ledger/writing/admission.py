"""From what a sender posted to what the writer takes: shape, permission, proof and time."""

from collections.abc import Sequence, Set
from typing import NamedTuple

from ledger.access import agents, proofs
from ledger.access.keys import Secret, digest_of
from ledger.access.tokens import Grant
from ledger.base import clock
from ledger.base.errors import Forbidden, Invalid
from ledger.base.times import EARLIEST, SECOND, parse_time
from ledger.journal.reasons import checked_reason
from ledger.model.call_schemas import PROOF_KEYS, NoIdentifier, parse_call
from ledger.model.calls import OPERATOR_CALLS, Sender, Sent, Verdict

_NOT_FOR_PUBLIC_KEYS = frozenset({"source", "actor", "reason", "verified", "profile_id", "create_only"})
_TOLERATED_SKEW = 60 * SECOND


class Submission(NamedTuple):
    type: str
    sent: Sent
    sender: Sender
    timestamp: int | None = None
    """Corrected for the sender's clock. The writer caps it at the time received."""
    proof: Verdict | None = None
    token: str | None = None
    """The digest of a token sent as proof. The writer checks it, so that no revocation can be missed."""
    grant: Grant | None = None
    expect: str | None = None
    """For a merge: what its dry run gave."""
    reason: str | None = None
    """It is stored beside the call, not in its sealed body, so that it can be deleted alone."""


def admit(
    call_type: object,
    document: object,
    sender: Sender,
    secrets: Sequence[Secret] = (),
    *,
    shift: bool = True,
    may_be_late: bool = False,
    dropped_kinds: Set[str] = frozenset(),
) -> Submission:
    """`shift` is off for files, whose times were not sent just now. `may_be_late` says so of `sent_at`."""
    if sender.role == "public":
        _check_public(call_type, document)
    elif sender.role == "agent":
        agents.check_call(call_type, document)
    sent = _parse(call_type, document, dropped_kinds)
    if sender.role == "agent":
        sent["actor"] = sender.actor
    timestamp = _timestamp(sent, shift, may_be_late) if "timestamp" in sent or "sent_at" in sent else None
    submission = Submission(str(call_type), sent, sender, timestamp)
    if "reason" in sent:
        submission = submission._replace(reason=checked_reason(sent.pop("reason")))
    if call_type == "merge":
        if sent.pop("dry_run", False):
            raise Invalid("dry_run is only for a merge that is sent alone, to its own route.", field="dry_run")
        return submission._replace(expect=sent.pop("expect", None))
    if PROOF_KEYS.isdisjoint(sent):
        return submission
    if "token" in sent:
        return submission._replace(token=digest_of(sent.pop("token")))
    if "user_hash" in sent:
        return submission._replace(proof=proofs.check_user_hash(sent, sent.pop("user_hash"), secrets))
    if "jwt" in sent:
        verdict = proofs.check_jwt(sent, sent.pop("jwt"), secrets, clock.now())
    else:
        verdict = proofs.check_visitor(sent, sent.pop("visitor"), secrets, clock.now())
    # What the proof supplied is held to the same limits as the rest. The stand-in id lets a bare failed proof pass.
    parse_call(call_type, {"anonymous_id": "", **sent})
    return submission._replace(proof=verdict)


def _parse(call_type: object, document: object, dropped_kinds: Set[str]) -> Sent:
    given = document.get("identifiers") if dropped_kinds and isinstance(document, dict) else None
    # A release must still be able to name the values that were stored before.
    if not isinstance(document, dict) or not isinstance(given, dict) or call_type == "release":
        return parse_call(call_type, document)
    left = {kind: values for kind, values in given.items() if kind not in dropped_kinds}
    try:
        return parse_call(call_type, document | {"identifiers": left})
    except NoIdentifier:
        if not (dropped := " and ".join(kind for kind in given if kind not in left)):
            raise
        message = f"The call has no identifier but {dropped}, which --drop-identifier keeps out."
        raise NoIdentifier(message, field="identifiers") from None


def _check_public(call_type: object, document: object) -> None:
    if call_type in OPERATOR_CALLS:
        raise Forbidden(f"A public key may not send {call_type}.", field="type")
    if isinstance(document, dict) and not _NOT_FOR_PUBLIC_KEYS.isdisjoint(document):
        for name in sorted(_NOT_FOR_PUBLIC_KEYS):
            if document.get(name) is not None:
                raise Forbidden(f"A public key may not send {name}.", field=name)


def _timestamp(sent: Sent, shift: bool, may_be_late: bool) -> int | None:
    timestamp, sent_at = _time(sent, "timestamp"), _time(sent, "sent_at")
    if timestamp is None or sent_at is None or not shift:
        return timestamp
    skew = clock.now() - sent_at
    # A delay looks like a slow clock, and taking it for one would let old values replace newer ones.
    if may_be_late and skew > 0:
        return timestamp
    return max(EARLIEST, timestamp + skew) if abs(skew) > _TOLERATED_SKEW else timestamp


def _time(sent: Sent, name: str) -> int | None:
    try:
        return parse_time(sent[name]) if name in sent else None
    except ValueError as error:
        raise Invalid(f"{name} {error}.", field=name) from None
