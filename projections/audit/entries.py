"""Entries and decisions as they are served."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from ledger.base.times import format_time
from ledger.journal.entries import Entry
from ledger.journal.events import CallReceived, PeopleErased, Repaired, ReplayAdopted, RulesChanged
from ledger.journal.mapper import event_in
from ledger.journal.reasons import reasons_at
from ledger.journal.timeline import Timeline
from ledger.ledger import Snapshot
from ledger.model import decisions
from ledger.model.calls import OPERATOR_CALLS, Call, Sender
from ledger.model.decisions import Decision, Matched, Rule
from ledger.model.identifiers import value_kept
from ledger.model.operations import Adoption, Document, Repair
from ledger.writing.outcomes import Outcome, original_decisions, profile_ids
from projections.audit.amendments import render_amendment
from projections.audit.keys import KeyNames
from projections.audit.sentences import because
from projections.reading.paging import Json


def render_decision(outcome: Outcome) -> Json:
    call, decision, ids = outcome.call, outcome.decision, outcome.ids
    previous = decision.previous
    return {
        "position": call.position,
        "duplicate": outcome.duplicate,
        "rule": decision.rule.value,
        "standing": decision.standing,
        "profile_id": None if decision.profile is None else ids[decision.profile],
        "previous_profile_id": None if previous is None else ids[previous],
        "absorbed_profile_ids": [ids[number] for number in decision.absorbed],
        "matched_by": list(dict.fromkeys([decision.kept[one.value].kind for one in decision.matched])),
        "matches": [_match(outcome, one) for one in decision.matched],
        "not_merged": [
            {"profile_id": ids[one.profile], "kind": one.kind, "reason": one.reason} for one in decision.not_merged
        ],
        "security_event": decision.security_event,
        "ignored": _ignored(call, decision) if decision.ignored and not call.erased else [],
        "because": because(call, decision, ids),
    }


def render_refusal(outcome: Outcome) -> Json:
    """The decision, with what an error has."""
    rendered = render_decision(outcome)
    refusal = rendered | {"code": rendered["rule"], "message": rendered["because"]}
    if outcome.decision.rule is not Rule.REFUSED_KEPT_APART:
        return refusal
    remedy = "rejoin that pair" if outcome.repair is None else f"revert the repair at position {outcome.repair}"
    return refusal | {"message": f"{rendered['because']} If they are one person, {remedy}.", "repair": outcome.repair}


def _match(outcome: Outcome, matched: Matched) -> Json:
    call, kept = outcome.call, outcome.decision.kept[matched.value]
    value = None if call.erased else value_kept(call, outcome.decision, kept)
    return {"profile_id": outcome.ids[matched.profile], "kind": kept.kind, "value": value}


def render_entries(snapshot: Snapshot, timeline: Timeline, positions: Sequence[int]) -> list[Json]:
    """In the order given, with that timeline's decisions."""
    if not positions:
        return []
    entries, governing = snapshot.journal.at(positions), timeline.at(positions)
    is_as_decided = timeline.number == 1 and not snapshot.head.last_revision
    originals = governing if is_as_decided else original_decisions(snapshot, list(governing))
    ids = profile_ids(snapshot, [*governing.values(), *originals.values()])
    names, reasons = KeyNames(snapshot), reasons_of(snapshot, positions)
    rendered = []
    for position in positions:
        match event_in(entry := entries[position]):
            case CallReceived(call=call):
                sender = None if call.erased else call.sender
                parts = _call_parts(call, governing[position], originals[position], ids, reasons.get(position))
            case RulesChanged(change=change):
                sender, parts = change.sender, _new_rules(change.rules, change.previous_rules)
            case ReplayAdopted(adoption=adoption):
                sender, parts = adoption.sender, _adoption_parts(adoption)
            case Repaired(repair=repair):
                sender, parts = repair.sender, _repair_parts(repair)
            case PeopleErased(erasure=erasure):
                sender, parts = erasure.sender, {"profile_ids": erasure.profile_ids, "positions": erasure.positions}
                parts |= {"only_calls": True} if erasure.only_calls else {}
        rendered.append(_envelope(entry, sender, names, reasons.get(position)) | parts)
    return rendered


def reasons_of(snapshot: Snapshot, positions: Collection[int]) -> dict[int, str]:
    return reasons_at(snapshot.session, positions) if snapshot.versions.format > 1 else {}


def _envelope(entry: Entry, sender: Sender | None, names: KeyNames, reason: str | None) -> Json:
    return {
        "position": entry.position,
        "type": entry.type,
        "received_at": format_time(entry.received_at),
        "hash": entry.hash.hex(),
        "key": sender and names.of_sender(sender),
        "via": sender and sender.via,
        "erased": entry.body is None,
        "call": None,
        "decision": None,
        "actor": sender and sender.actor,
        "reason": reason,
    }


def _call_parts(call: Call, decision: Decision, original: Decision, ids: Mapping[int, str], reason: str | None) -> Json:
    parts: Json = {"decision": render_decision(Outcome(call, decision, ids)), "effects": _effects(call, decision)}
    if not original.agrees_with(decision):
        parts["original_decision"] = render_decision(Outcome(call, original, ids))
    if call.erased:
        return parts
    sent = call.sent if call.type in OPERATOR_CALLS else {**call.sent, "timestamp": format_time(call.timestamp)}
    parts |= {"call": sent if reason is None else sent | {"reason": reason}, "actor": call.actor}
    if "timestamp" in call.sent:
        parts["sent_timestamp"] = call.sent["timestamp"]
    if (proof := call.proof) is not None:
        parts["proof"] = {
            "scheme": proof.scheme,
            "error": proof.error,
            "secret_id": proof.secret_id,
            "covers": list(proof.covers),
        }
        if proof.claimed_user_id is not None:
            parts["proof"]["claimed_user_id"] = proof.claimed_user_id
    return parts


def _effects(call: Call, decision: Decision) -> list[str]:
    """Why the entry is one of its profile's links, if it is."""
    happened = {
        "created": decision.profile == call.position,
        "named": decision.effects & decisions.TAKES_USER_ID
        or decision.rule in (Rule.EMAIL_CREATE, Rule.EMAIL_ASSIGN, Rule.EMAIL_OVERWRITE, Rule.IDENTIFIER_ASSIGN)
        or (decision.rule is Rule.IDENTIFIER_CREATE and not all(kept.device for kept in decision.kept)),
        "verified": decision.effects & decisions.VERIFIES,
        "merged": decision.absorbed,
        "brought_visitor": decision.visitor == call.position,
        "released": decision.rule is Rule.RELEASE_APPLY and decision.kept,
    }
    return [effect for effect, did in happened.items() if did]


def changed_settings(before: Document, after: Document) -> Json:
    return {name: {"before": before.get(name), "after": now} for name, now in after.items() if now != before.get(name)}


def _new_rules(rules: Document, before: Document) -> Json:
    return {"rules": rules, "changed": changed_settings(before, rules)}


def _adoption_parts(adoption: Adoption) -> Json:
    return _new_rules(adoption.rules, adoption.previous_rules) | {
        "replay_id": adoption.replay_id,
        "request": adoption.request,
        "summary": adoption.summary,
        "excluded": adoption.plan["excluded"],
        "apart": adoption.plan.get("apart", []),
    }


def _repair_parts(repair: Repair) -> Json:
    return render_amendment(repair.amendment) | {
        "undo": repair.asked.get("undo"),
        "revert": repair.asked.get("revert"),
        "actor": repair.actor,
        "summary": repair.outcome["summary"],
    }


def _ignored(call: Call, decision: Decision) -> list[dict[str, str]]:
    field_names: dict[str, list[str]] = {}

    def name_at(place: str) -> str:
        owner, _, last = place.rpartition(".")
        if owner.startswith("identifiers."):
            return "identifiers." + str(list(call.sent["identifiers"])[int(owner.partition(".")[2])])
        if not owner.endswith("fields"):
            return last
        company = owner.removesuffix("fields").rstrip(".")
        if owner not in field_names:
            field_names[owner] = list((call.sent[company] if company else call.sent)["fields"])
        name = field_names[owner][int(last)]
        return f"{company}.{name}" if company else name

    # Several values of one kind may be ignored for one reason.
    named = dict.fromkeys((name_at(place), reason) for place, reason in decision.ignored)
    return [{"name": name, "reason": reason} for name, reason in named]


def sends_field(sent: Mapping[str, Any], name: str) -> bool:
    places: Collection[Mapping[str, Any]] = (sent.get("fields", {}), sent.get("context", {}))
    return any(name in place for place in places) or (name == "email" and "email" in sent)
