"""What a repair may ask for, and the amendment that follows from it."""

from collections.abc import Collection, Sequence
from typing import Annotated, Any

from pydantic import Field, TypeAdapter, with_config
from typing_extensions import TypedDict

from ledger.base.errors import Conflict, Forbidden, Invalid
from ledger.base.jsontext import check_storable
from ledger.base.validation import validate
from ledger.journal.repairs import repairs_between
from ledger.ledger import Snapshot
from ledger.model import references
from ledger.model.call_schemas import CLOSED, Name, Reason, ShortText
from ledger.model.calls import Role
from ledger.model.decisions import JOINING_RULES, Decision
from ledger.model.plan import Amendment
from ledger.repairs.amendments import AMENDING_KEYS, Pairs, Position, Positions, amendment_in, named_singly
from ledger.repairs.in_force import idle_pairs, still_in_force


@with_config(CLOSED)
class RepairRequest(TypedDict, total=False):
    undo: Position | None
    profile_ids: Annotated[list[str], Field(min_length=1)] | None
    apart: Pairs | None
    rejoin: Pairs | None
    exclude: Positions | None
    restore: Positions | None
    revert: Position | None
    dry_run: bool | None
    expect: str | None
    reason: Reason | None
    actor: ShortText | None
    message_id: Name | None


_REQUEST: TypeAdapter[Any] = TypeAdapter(RepairRequest)


def parse_request(document: object) -> dict[str, Any]:
    check_storable(document)
    request = {name: value for name, value in validate(_REQUEST, document).items() if value not in (None, [])}
    changes = [name for name in ("undo", *AMENDING_KEYS, "revert") if name in request]
    if not changes:
        raise Invalid("A repair needs undo, apart, rejoin, exclude, restore or revert.")
    if "revert" in request and len(changes) > 1:
        raise Invalid(f"revert cannot be combined with {changes[0]}.", field="revert")
    if "profile_ids" in request and "undo" not in request:
        raise Invalid("profile_ids goes with undo.", field="profile_ids")
    return request


def amendment_for(snapshot: Snapshot, request: dict[str, Any], role: Role) -> Amendment:
    """Less whatever holds already."""
    amendment = _reverting(snapshot, request["revert"]) if "revert" in request else Amendment()
    if role != "admin" and ("exclude" in request or "restore" in request or amendment.exclude or amendment.restore):
        raise Forbidden("Only an admin key may exclude or restore calls, or revert a repair that did.")
    if "revert" in request:
        return amendment
    amendment = amendment_in(snapshot, request)
    _check_not_erased(snapshot, [position for name in AMENDING_KEYS for position in named_singly(request, name)])
    if "undo" in request:
        pairs = _undoing(snapshot, request["undo"], request.get("profile_ids", ()))
        amendment = amendment._replace(apart=amendment.apart.union((min(pair), max(pair)) for pair in pairs))
    if idle := idle_pairs(snapshot.timeline(), amendment.apart & snapshot.plan.apart):
        message = "The calls at positions {} and {} are a pair already, but it parts nobody.".format(*min(idle))
        raise Conflict(f"{message} Rejoin it and set it apart again, to be told why.", code="cannot-split")
    return amendment.new_to(snapshot.plan)


def _reverting(snapshot: Snapshot, position: int) -> Amendment:
    repairs = repairs_between(snapshot.session, position - 1) if position <= snapshot.head.last_revision else {}
    if position not in repairs:
        raise Invalid(f"revert must name a repair, and position {position} is not one.", field="revert")
    if not any(left := still_in_force(repairs, snapshot.plan)[position]):
        message = f"The repair at position {position} is no longer in force, so there is nothing to revert."
        raise Conflict(message, code="not-in-force", field="revert")
    return left.inverse


def _undoing(snapshot: Snapshot, position: int, profile_ids: Sequence[str]) -> list[tuple[int, int]]:
    decision = snapshot.timeline().at([position]).get(position)
    if decision is None:
        raise Invalid(f"undo names position {position}, which is not a call.", field="undo")
    _check_not_erased(snapshot, [position])
    if decision.profile is None or not (decision.absorbed or decision.rule in JOINING_RULES):
        message = (
            f"The call at position {position} is no link that can be undone: it is decided as {decision.rule}, and "
            "merges nobody, or no longer does. A profile's links are in its explanation. To part two calls, use apart."
        )
        raise Conflict(message, code="nothing-to-undo", field="undo")
    parts = _picked(snapshot, decision, profile_ids) if profile_ids else decision.absorbed or (position,)
    pairs = [(_first_call(snapshot, part), _first_call(snapshot, decision.profile)) for part in parts]
    if any(first == second for first, second in pairs):
        message = f"The calls that the one at position {position} was joined to have been erased."
        raise Conflict(f"{message} There is nothing to undo.", code="erased", field="undo")
    return pairs


def _picked(snapshot: Snapshot, decision: Decision, profile_ids: Sequence[str]) -> list[int]:
    picked = [snapshot.timeline().creating_call(references.PROFILE, one) or 0 for one in profile_ids]
    for profile_id, number in zip(profile_ids, picked, strict=True):
        if number not in decision.absorbed:
            raise Invalid(
                f"profile_ids names {profile_id[:80]!r}, which that call did not absorb.", field="profile_ids"
            )
    return picked


def _first_call(snapshot: Snapshot, profile: int) -> int:
    """Its creating call or, if that was erased, the one that its id stands for now."""
    position = snapshot.journal.redirected(profile)
    if position is None:
        raise _erased(profile)
    return position


def _check_not_erased(snapshot: Snapshot, positions: Collection[int]) -> None:
    for entry in snapshot.journal.each_at(set(positions)):
        if entry.body is None:
            raise _erased(entry.position)


def _erased(position: int) -> Conflict:
    return Conflict(f"The call at position {position} was erased, so no repair can name it.", code="erased")
