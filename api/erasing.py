"""An erasure from its request to its answer, for the route and the command alike."""

from typing import Any

from ledger.comparing.expectation import check_expected
from ledger.erasure.erase import erase_people
from ledger.erasure.single_calls import SingleCalls
from ledger.following.drop_unused import drop_unused
from ledger.ledger import Ledger, Snapshot
from ledger.model.calls import Sender
from ledger.repairs.amendments import calls_named
from ledger.writing.outcomes import ids_of
from projections.reading.paging import Json
from projections.repairs.answers import describe_preview, describe_repair


def erase(ledger: Ledger, request: dict[str, Any], sender: Sender, reason: str | None) -> Json:
    if "profiles" in request:
        options = {name: request[name] for name in ("dry_run", "expect", "former", "suppress") if name in request}
        return erase_people(ledger, request["profiles"], sender, reason=reason, **options)

    def look(snapshot: Snapshot) -> tuple[SingleCalls, Json]:
        calls = SingleCalls(snapshot, calls_named(snapshot, request, "calls"))
        check_expected(request.get("expect"), calls.expect)
        return calls, _described(snapshot, calls)

    def preview(snapshot: Snapshot) -> Json:
        calls, answer = look(snapshot)
        return answer | {"repair": calls.repair and describe_preview(snapshot, calls.repair)}

    if request.get("dry_run"):
        return ledger.read(preview)
    with ledger.writing() as tx:
        calls, answer = look(tx)
        repair, position = calls.erase(tx, sender, reason)
    drop_unused(ledger)
    # Read anew, so that the answer holds nothing of what was erased.
    return answer | {"position": position, "repair": repair and ledger.read(lambda now: describe_repair(now, repair))}


def _described(snapshot: Snapshot, calls: SingleCalls) -> Json:
    return {
        "position": None,
        "profile_ids": ids_of(snapshot, calls.emptied),
        "erased": calls.positions,
        "expect": calls.expect,
        "former_holders": [],
        "also_held_by": [],
    }
