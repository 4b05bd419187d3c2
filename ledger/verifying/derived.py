"""Make again all that follows from the entries and their decisions, and hold what is stored against it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import zip_longest
from typing import Any

from ledger.aggregates import lookup_keys
from ledger.aggregates.filing import profile_that_began
from ledger.base.errors import Damaged
from ledger.base.positions import Positions
from ledger.following.scratch_view import ScratchView
from ledger.journal.deduplication import message_digest
from ledger.journal.entries import Entry
from ledger.journal.events import CallReceived
from ledger.journal.mapper import calls_among, event_in
from ledger.journal.runs import in_runs
from ledger.journal.timeline import merges_in
from ledger.ledger import Snapshot
from ledger.model import references
from ledger.model.decisions import Decision
from ledger.storage.database import Session
from ledger.storage.schema import MESSAGES, merges_table
from ledger.storage.tables import Row, RowWrite, Table
from ledger.verifying.deciding_again import DecidingAgain
from ledger.verifying.failure import VerifyFailure


class DerivedCheck:
    def __init__(self, snapshot: Snapshot, scratch: Session, timelines: Iterable[int]) -> None:
        self._snapshot, self._scratch = snapshot, scratch
        self.deciding_again = DecidingAgain(snapshot)
        # Another version's rows cannot be compared with these, and will never be served.
        self.checks_read_side = snapshot.versions.read_side == snapshot.ledger.projector.version
        if self.checks_read_side:
            present = snapshot.session.table_names()
            for table in (
                one for one in (*snapshot.view().tables, snapshot.mentions().table) if one.name not in present
            ):
                raise VerifyFailure(f"The table {table.name} is missing. Run: idledger rebuild")
            snapshot.keep_read_side()
        self._view = ScratchView(snapshot, scratch, self.deciding_again)
        self._indexes = *map(merges_table, timelines), MESSAGES
        for table in self._indexes:
            scratch.create(table)
        self._erased = Positions()
        self.calls = 0

    @property
    def erased(self) -> int:
        return len(self._erased)

    def follow(self, entries: Sequence[Entry], decisions: Mapping[int, Mapping[int, Decision]]) -> None:
        """`decisions` are theirs, by timeline."""
        live = self.deciding_again.recorded = decisions.get(self._snapshot.head.timeline, {})
        for number, some in decisions.items():
            self._scratch.upsert(merges_table(number), merges_in(some))
        calls = [entry for entry in entries if entry.position in live]
        for run in in_runs(calls):
            self._fold(calls_among(map(event_in, calls[run])))

    def _fold(self, events: Sequence[CallReceived]) -> None:
        calls, key = [event.call for event in events], self._snapshot.ledger.digest_key
        messages = [
            (message_digest(key, call.sent["message_id"], public=call.sender.role == "public"), call.position)
            for call in calls
            if "message_id" in call.sent
        ]
        try:
            self._view.follow(events, RowWrite("upsert", MESSAGES, messages))
        except (KeyError, TypeError):
            position = self._view.fold.position
            raise VerifyFailure("the recorded decision does not fit its call.", position=position) from None
        self._erased.update(call.position for call in calls if call.erased)
        self.calls += len(calls)

    def finish(self) -> None:
        self._view.save()
        session = self._snapshot.session
        for table in self._indexes:
            # An erased call's message id is known only by the digest itself.
            stored = (row for row in session.scan(table) if table is not MESSAGES or row[-1] not in self._erased)
            if row := _first_difference(table, stored, self._scratch.scan(table)):
                raise VerifyFailure(f"its row in {table.name} is not what the entry gives.", position=row["position"])
        for table in self._view.tables if self.checks_read_side else ():
            try:
                row = _first_difference(table, session.scan(table), self._scratch.scan(table))
            except Damaged:
                raise VerifyFailure(f"The table {table.name} cannot be read. Run: idledger rebuild") from None
            if row is not None:
                raise self._wrongly_served(table, row)

    def _wrongly_served(self, table: Table, row: dict[str, Any]) -> VerifyFailure:
        advice = f"({table.name}). Run: idledger rebuild"
        number = row["holder"] if lookup_keys.is_personal(str(row.get("handle"))) else row.get("profile")
        number = profile_that_began(number) if isinstance(number, int) else number
        nonce = self._snapshot.journal.nonces([number]).get(number) if isinstance(number, int) else None
        if nonce is None or number is None:
            position = number or row.get("position") or row.get("number") or row.get("holder")
            message = f"what is served for this entry is not what its history gives {advice}"
            return VerifyFailure(message, position=position)
        profile_id = references.make_id(references.PROFILE, number, nonce)
        message = f"Profile {profile_id} is not served as its history gives it {advice}"
        return VerifyFailure(message, profile_id=profile_id)


def _first_difference(table: Table, stored: Iterable[Row], expected: Iterator[Row]) -> dict[str, Any] | None:
    for one, other in zip_longest(stored, expected):
        if one != other:
            rows = [row for row in (one, other) if row is not None]
            # SQLite lets a cell be of any type, and unlike types have no order.
            first = min(rows, key=lambda row: [(type(cell).__name__, cell) for cell in row[: table.key_length]])
            return dict(zip(table.columns, first, strict=True))
    return None
