"""Preview a repair, or make it live in one transaction."""

from typing import Any, NamedTuple

from ledger.base import limits
from ledger.comparing.expectation import check_expected
from ledger.folding.ports import Comparison
from ledger.journal.deduplication import repair_digest
from ledger.journal.reasons import checked_reason, save_reason
from ledger.journal.repairs import RepairRecord, repair_with_message, save_repair
from ledger.ledger import Ledger, Snapshot, Transaction
from ledger.model.calls import Sender
from ledger.model.operations import Document, Ranges, Repair
from ledger.repairs.preview import Preview
from ledger.repairs.requests import amendment_for
from ledger.repairs.revision import RevisionRows
from ledger.repairs.splitting import check_splits


class Made(NamedTuple):
    preview: Preview | None
    """None if an earlier request with its message id made it."""
    position: int | None
    """None if it changed nothing, since all that it asked for holds already."""


def preview_repair(snapshot: Snapshot, request: dict[str, Any], sender: Sender) -> Preview:
    preview = Preview(snapshot, amendment_for(snapshot, request, sender.role))
    check_expected(request.get("expect"), preview.comparison.expect)
    check_splits(preview)
    return preview


def make_repair(ledger: Ledger, request: dict[str, Any], sender: Sender) -> Made:
    """It is worked out before the lock is taken, and again under it only if a call to its people came in between."""

    def prepare(snapshot: Snapshot) -> _Prepared | None:
        return None if _earlier_attempt(snapshot, request) else _prepared(snapshot, request, sender)

    prepared = ledger.read(prepare)
    with ledger.writing() as tx:
        if earlier := _earlier_attempt(tx, request):
            # It may be of a commit that was never confirmed, and only a write waits for the disk and the standby.
            tx.move_head()
            return Made(None, earlier.position)
        if prepared is None or not prepared.rows.are_current(tx):
            # Dropped first, since a large one takes hundreds of megabytes.
            del prepared
            prepared = _prepared(tx, request, sender)
        prepared.preview.recount(tx)
        return Made(prepared.preview, _save(tx, prepared, request, sender) if any(prepared.preview.amendment) else None)


def save_previewed(tx: Transaction, preview: Preview, sender: Sender) -> int:
    """For a preview that was made in this transaction. Returns the repair's position."""
    return _save(tx, _with_its_rows(preview), {}, sender)


class _Prepared(NamedTuple):
    preview: Preview
    rows: RevisionRows
    rested: Ranges


def _prepared(snapshot: Snapshot, request: dict[str, Any], sender: Sender) -> _Prepared:
    return _with_its_rows(preview_repair(snapshot, request, sender))


def _with_its_rows(preview: Preview) -> _Prepared:
    return _Prepared(preview, RevisionRows(preview), preview.rested())


def _earlier_attempt(snapshot: Snapshot, request: dict[str, Any]) -> RepairRecord | None:
    digest = _message(snapshot, request)
    return repair_with_message(snapshot.session, digest) if digest and snapshot.head.last_revision else None


def _save(tx: Transaction, prepared: _Prepared, request: dict[str, Any], sender: Sender) -> int:
    preview, position = prepared.preview, tx.head.position + 1
    asked: Document = {name: request[name] for name in ("undo", "revert") if name in request}
    outcome = outcome_of(preview.comparison)
    with prepared.rows.storing(tx) as seal:
        actor = sender.actor or request.get("actor")
        tx.record(Repair(sender, actor, asked, preview.amendment, outcome, seal, prepared.rested))
    record = RepairRecord(position, tx.head.timeline, _message(tx, request), preview.comparison.expect)
    save_repair(tx.session, record)
    save_reason(tx.session, position, checked_reason(request.get("reason")))
    return position


def outcome_of(comparison: Comparison) -> Document:
    """As much of it as an answer lists. Taking back an import can resize every profile."""
    changes = [tuple(one) for one in comparison.differences if one.kind != "resized"][: limits.PAGE_ITEMS]
    resized = [tuple(one) for one in comparison.differences if one.kind == "resized"][: limits.PAGE_DEFAULT]
    operator_calls = [tuple(one) for one in comparison.operator_calls]
    return {"summary": comparison.summary, "changes": changes, "resized": resized, "operator_calls": operator_calls}


def _message(snapshot: Snapshot, request: dict[str, Any]) -> str | None:
    return repair_digest(snapshot.ledger.digest_key, request["message_id"]) if "message_id" in request else None
