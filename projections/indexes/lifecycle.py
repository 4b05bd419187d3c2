"""Add, list and remove indexes. `building` does the work that follows."""

from pydantic import TypeAdapter, with_config
from typing_extensions import TypedDict

from ledger.access.log import record_change
from ledger.base import clock, limits
from ledger.base.errors import Conflict, NotFound
from ledger.base.times import format_time
from ledger.base.validation import validate
from ledger.folding.ports import IndexedField
from ledger.journal.field_indexes import forget_index, want_index, wanted_indexes
from ledger.ledger import Snapshot, Transaction
from ledger.model.call_schemas import CLOSED, Name
from ledger.model.calls import Sender
from projections.reading.paging import Json


@with_config(CLOSED)
class IndexRequest(TypedDict):
    name: Name


_REQUEST = TypeAdapter(IndexRequest)


def name_in(document: object) -> str:
    """Exactly as it is given, as a call's field names are."""
    return validate(_REQUEST, document)["name"]


def add_index(tx: Transaction, name: str, by: Sender) -> bool:
    """Returns whether it is new."""
    if name in (wanted := wanted_indexes(tx.session)):
        return False
    if len(wanted) >= limits.FIELD_INDEXES:
        message = f"At most {limits.FIELD_INDEXES} fields can be indexed, since writes pay for each. Remove one first."
        raise Conflict(message, code="too-many-indexes")
    want_index(tx.session, name, clock.now())
    record_change(tx.session, by, "index.add", name)
    return True


def remove_index(tx: Transaction, name: str, by: Sender) -> None:
    describe_index(tx, name)
    forget_index(tx.session, name)
    record_change(tx.session, by, "index.remove", name)


def describe_index(snapshot: Snapshot, name: str) -> Json:
    found: list[Json] = [one for one in list_indexes(snapshot)["items"] if one["name"] == name]
    if not found:
        raise NotFound("No field of that name is indexed.")
    return found[0]


def list_indexes(snapshot: Snapshot) -> Json:
    wanted = wanted_indexes(snapshot.session) if snapshot.versions.format > 1 else {}
    is_readable = snapshot.can_read_view(snapshot.head.live_view)
    present = {one.name: one for one in snapshot.view().indexed_fields()} if is_readable else {}

    def described(field: IndexedField) -> Json:
        total = snapshot.head.position
        return {
            "name": field.name,
            "state": "ready" if field.is_whole else "building",
            "progress": {"done": 0 if field.above else min(field.upto, total), "total": total},
            "created_at": format_time(wanted[field.name]),
        }

    return {"items": [described(present.get(name, IndexedField(name, upto=0))) for name in wanted], "next_cursor": None}
