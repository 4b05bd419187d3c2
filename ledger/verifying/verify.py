"""`verify`: one pass over one snapshot, which writes nothing to the ledger."""

from contextlib import closing
from typing import Any

from ledger.base.progress import Progress, no_progress
from ledger.ledger import Ledger, Snapshot
from ledger.storage.opening import open_scratch
from ledger.verifying.chain import ChainCheck
from ledger.verifying.decisions import DecisionCheck
from ledger.verifying.derived import DerivedCheck
from ledger.verifying.failure import VerifyFailure
from ledger.verifying.revisions import check_revisions


def verify(
    ledger: Ledger, checkpoint: dict[str, Any] | None = None, progress: Progress = no_progress
) -> dict[str, Any]:
    """Raises the first `VerifyFailure`, or returns what was checked."""
    with ledger.reading() as snapshot, closing(open_scratch()) as scratch:
        chain, decisions = ChainCheck(snapshot, scratch), DecisionCheck(snapshot)
        derived = DerivedCheck(snapshot, scratch, [timeline.number for timeline in decisions.timelines])
        origin = chain.hash
        for entries, broken_link in chain.pages():
            sound, bad_decision = decisions.sound(entries)
            # Up to the fault, in case an earlier decision does not follow from the rules.
            end = None if bad_decision is None else bad_decision.position
            derived.follow([entry for entry in entries if end is None or entry.position < end], sound)
            if failure := bad_decision or broken_link:
                raise failure
            progress(entries[-1].position, snapshot.head.position)
        chain.finish()
        if checkpoint is not None:
            _check_against(snapshot, checkpoint, origin)
        decisions.finish()
        check_revisions(snapshot)
        derived.finish()
        again, erased = derived.deciding_again.count, derived.erased
        counts = {"calls": derived.calls, "decided_again": again, "erased": erased}
        counts["unchecked"] = derived.calls - erased - again
        unchecked = {} if derived.checks_read_side else {"profiles_checked": False}
        return {"ok": True, **snapshot.checkpoint(), **counts, **unchecked}


def check_record(snapshot: Snapshot, progress: Progress) -> None:
    """Only the hashes and digests, of a ledger that has no read side yet."""
    with closing(open_scratch()) as scratch:
        chain, decisions = ChainCheck(snapshot, scratch), DecisionCheck(snapshot)
        for entries, broken_link in chain.pages():
            if failure := decisions.sound(entries)[1] or broken_link:
                raise failure
            progress(entries[-1].position, snapshot.head.position)
        chain.finish()
    check_revisions(snapshot)


def _check_against(snapshot: Snapshot, checkpoint: dict[str, Any], origin: bytes) -> None:
    position = checkpoint["position"]
    if checkpoint["ledger_id"] != snapshot.ledger.id:
        raise VerifyFailure("The checkpoint is of another ledger.")
    if position > snapshot.head.position:
        message = f"the ledger was cut short here; the checkpoint shows that it reached position {position}."
        raise VerifyFailure(message, position=snapshot.head.position + 1)
    if (snapshot.journal.at([position])[position].hash if position else origin).hex() != checkpoint["hash"].lower():
        message = "the hash is not the checkpoint's: the ledger was rewritten at or before here."
        raise VerifyFailure(message, position=position)
