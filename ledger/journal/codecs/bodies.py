"""An entry's body: a call, or an operation."""

from functools import lru_cache
from typing import Any

import orjson

from ledger.base.ranges import as_ranges, in_ranges
from ledger.journal.codecs.rules import decode_amendment, encode_amendment
from ledger.journal.entries import SALT_BYTES, Entry
from ledger.model.calls import Call, Sender, Verdict, new_call
from ledger.model.operations import Adoption, Document, Erasure, Operation, Repair, RuleChange

_NO_SENDER = Sender(key_id=None, role="server", via="")
_sender = lru_cache(maxsize=256)(Sender)


def encode_call(call: Call, received_at: int) -> bytes:
    content = _sender_content(call.sender)
    content["call"] = call.sent
    if call.timestamp != received_at:
        content["timestamp"] = call.timestamp
    if (proof := call.proof) is not None:
        content["proof"] = {
            "scheme": proof.scheme,
            "error": proof.error,
            "secret_id": proof.secret_id,
            "covers": proof.covers,
            "dated": proof.dated,
        }
        if proof.claimed_user_id is not None:
            content["proof"]["claimed_user_id"] = proof.claimed_user_id
    if call.found:
        content["found"] = call.found
    return orjson.dumps(content)


def decode_call(entry: Entry) -> Call:
    if entry.body is None:
        return _erased_call(entry)
    content = orjson.loads(entry.body[SALT_BYTES:])
    return new_call(
        position=entry.position,
        type=entry.type,
        nonce=entry.nonce,
        timestamp=content.get("timestamp", entry.received_at),
        sender=_sender_in(content),
        sent=content["call"],
        proof=_verdict(content["proof"]) if "proof" in content else None,
        found=tuple(content["found"]) if "found" in content else (),
    )


def kept_companies(call: Call, current: set[str], retired: set[str]) -> Document:
    """What an erasure stores in place of a call's body. `decode_call` reads it back."""
    companies = {kind: call.sent[kind] for kind in sorted(current | retired)}
    return {"timestamp": call.timestamp, "call": companies} | ({"retired": sorted(retired)} if retired else {})


def encode_operation(operation: Operation) -> bytes:
    content = _sender_content(operation.sender)
    match operation:
        case RuleChange():
            content |= {"rules": operation.rules, "previous_rules": operation.previous_rules}
        case Adoption():
            content |= {
                "replay_id": operation.replay_id,
                "request": operation.request,
                "summary": operation.summary,
                "timeline": operation.timeline,
                "plan": operation.plan,
                "previous_rules": operation.previous_rules,
            }
            content |= {} if operation.seal is None else {"seal": operation.seal}
        case Repair():
            content |= {
                "actor": operation.actor,
                "asked": operation.asked,
                "amendment": encode_amendment(operation.amendment),
                "outcome": operation.outcome,
                "seal": operation.seal,
                "rested": operation.rested,
            }
        case Erasure():
            content |= {
                "profile_ids": operation.profile_ids,
                "ranges": as_ranges(operation.positions),
                "remnants": list(operation.kept_companies.items()),
                "heirs": list(operation.redirects.items()),
                "rested": operation.rested,
                "only_calls": operation.only_calls,
            }
    return orjson.dumps(content)


def decode_rule_change(entry: Entry) -> RuleChange:
    content = _content(entry)
    return RuleChange(sender=_sender_in(content), rules=content["rules"], previous_rules=content["previous_rules"])


def decode_adoption(entry: Entry) -> Adoption:
    content = _content(entry)
    return Adoption(
        sender=_sender_in(content),
        replay_id=content["replay_id"],
        request=content["request"],
        summary=content["summary"],
        timeline=content["timeline"],
        plan=content["plan"],
        previous_rules=content["previous_rules"],
        seal=content.get("seal"),
    )


def decode_repair(entry: Entry) -> Repair:
    content = _content(entry)
    return Repair(
        sender=_sender_in(content),
        actor=content["actor"],
        asked=content["asked"],
        amendment=decode_amendment(content["amendment"]),
        outcome=content["outcome"],
        seal=content["seal"],
        rested=_ranges(content["rested"]),
    )


def decode_erasure(entry: Entry) -> Erasure:
    content = _content(entry)
    if "positions" in content:
        # Format 1 listed each one, and did not say what had rested on them.
        positions, rested = content["positions"], [(min(content["positions"]), entry.position)]
    else:
        positions, rested = list(in_ranges(content["ranges"])), _ranges(content["rested"])
    return Erasure(
        sender=_sender_in(content),
        profile_ids=content["profile_ids"],
        positions=positions,
        kept_companies=dict(content["remnants"]),
        redirects=dict(content["heirs"]),
        rested=rested,
        only_calls=content.get("only_calls", False),
    )


def key_and_actor(entry: Entry) -> tuple[str | None, str | None]:
    """Of an entry of any type. An erased call has neither."""
    if entry.body is None:
        return None, None
    content = _content(entry)
    return content["key"], content.get("call", content).get("actor") or content.get("by")


def _ranges(stored: list[list[int]]) -> list[tuple[int, int]]:
    return [(first, last) for first, last in stored]


def _sender_in(content: Document) -> Sender:
    return _sender(content["key"], content["role"], content["via"], content.get("by"))


def _content(entry: Entry) -> Any:
    return orjson.loads((entry.body or b"")[SALT_BYTES:])


def _sender_content(sender: Sender) -> Document:
    content = {"key": sender.key_id, "role": sender.role, "via": sender.via}
    return content if sender.actor is None else content | {"by": sender.actor}


def _verdict(proof: Document) -> Verdict:
    return Verdict(
        scheme=proof["scheme"],
        error=proof["error"],
        secret_id=proof["secret_id"],
        covers=tuple(proof["covers"]),
        dated=proof["dated"],
        claimed_user_id=proof.get("claimed_user_id"),
    )


def _erased_call(entry: Entry) -> Call:
    kept = orjson.loads(entry.kept_companies or b"{}")
    return new_call(
        position=entry.position,
        type=entry.type,
        nonce=entry.nonce,
        timestamp=kept.get("timestamp", entry.received_at),
        sender=_NO_SENDER,
        sent=kept.get("call", {}),
        erased=True,
        retired=tuple(kept.get("retired", ())),
    )
