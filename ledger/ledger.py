"""An open ledger, a snapshot of it, and a transaction on it."""

import os
import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any, TypeVar

from ledger.base import clock
from ledger.base.errors import Conflict, NotFound, Superseded, Unavailable
from ledger.base.tuning import DEFAULT_TUNING, Tuning
from ledger.folding.aggregate_cache import AggregateCache
from ledger.folding.ports import IndexedField, Mentions, Projector, View
from ledger.journal.application import JournalApplication
from ledger.journal.codecs.rules import encode_rules
from ledger.journal.entries import Chain
from ledger.journal.eras import all_eras, era_at, era_of, plan_at, save_era
from ledger.journal.field_indexes import wanted_indexes
from ledger.journal.head import Head, Versions, read_format, read_head, write_head
from ledger.journal.listed_fields import ListedFields
from ledger.journal.reader import END, Journal
from ledger.journal.repairs import repairs_between
from ledger.journal.stream import Stream
from ledger.journal.timeline import Timeline
from ledger.journal.views import ViewRecord, record_view, version_of_view
from ledger.model.decisions import Decision
from ledger.model.operations import Adoption, Operation, Repair, RuleChange
from ledger.model.plan import Plan
from ledger.model.rules import Rules
from ledger.storage import schema
from ledger.storage.database import Database, Session

T = TypeVar("T")


class Ledger:
    """Safe to share between threads. Every transaction checks that what is stored is still of this release."""

    def __init__(self, database: Database, projector: Projector, tuning: Tuning = DEFAULT_TUNING) -> None:
        if not database.holds_ledger():
            raise NotFound(f"There is no ledger at {database.name}. Make one with: idledger init", code="no-ledger")
        self.database, self.projector, self.tuning = database, projector, tuning
        with database.transaction(locked=False) as session:
            self._accept_format(read_format(session))
            _, ledger_id, digest_key = next(session.scan(schema.LEDGER_INFO))
        self.id: str = ledger_id
        self.digest_key: bytes = digest_key
        self.chain = Chain(ledger_id)
        self.known_rules: dict[int, Rules] = {}
        self.known_plan: tuple[int, bytes | None, Plan | None] = 0, None, None

    @classmethod
    def create(cls, database: Database, projector: Projector, rules: Rules) -> "Ledger":
        """`database` comes from `Database.creating`."""
        ledger_id, first_era = "l_" + secrets.token_hex(12), era_of(0, 1, encode_rules(rules))
        head = Head(
            position=0,
            hash=Chain(ledger_id).origin(first_era.stored_rules),
            received_at=0,
            rules_position=0,
            timeline=1,
            live_view=1,
            mentions=1,
            rebuilding=None,
            last_number=1,
        )
        with database.transaction(locked=True) as session:
            session.create_journal()
            for table in (*schema.TABLES, *Timeline(session, 1).tables):
                session.create(table)
            _create_view(session, projector, 1, with_mentions=True)
            session.insert(schema.LEDGER_INFO, [(schema.FORMAT, ledger_id, os.urandom(32))])
            save_era(session, first_era)
            write_head(session, head)
        return cls(database, projector)

    @contextmanager
    def reading(self) -> Iterator["Snapshot"]:
        with self.database.transaction(locked=False) as session:
            yield self._snapshot(session)

    @contextmanager
    def writing(self) -> Iterator["Transaction"]:
        """Holds the ledger's one lock, and is durable when the block ends."""
        try:
            with self.database.transaction(locked=True) as session:
                yield self._transaction(session)
        except BaseException:
            self.known_rules.clear()
            raise

    def read(self, query: Callable[["Snapshot"], T]) -> T:
        """Run a query in a snapshot, and once more if an adoption or a failover took its tables away."""
        try:
            return self._read(query)
        except Unavailable:
            self.known_rules.clear()
            return self._read(query)

    def close(self) -> None:
        self.database.close()

    def _read(self, query: Callable[["Snapshot"], T]) -> T:
        # As `reading`, without two generators: they would be a tenth of a profile read.
        session = self.database.begin(locked=False)
        try:
            return query(self._snapshot(session))
        finally:
            self.database.end(session, locked=False, commit=False)

    def _accept_format(self, stored: int) -> None:
        if stored > schema.FORMAT:
            message = f"{self.database.name} has format {stored}, newer than this release's {schema.FORMAT}."
            raise Conflict(f"{message} Upgrade idledger.", code="newer-format")
        if stored < schema.FORMAT:
            raise Conflict(f"{self.database.name} has format {stored}. Run: idledger upgrade", code="older-format")

    def _snapshot(self, session: Session) -> "Snapshot":
        return Snapshot(self, session, *self._current_head(session))

    def _transaction(self, session: Session) -> "Transaction":
        return Transaction(self, session, *self._current_head(session))

    def _current_head(self, session: Session) -> tuple[Head, Versions]:
        head, versions = read_head(session, schema.FORMAT)
        if versions.format != schema.FORMAT:
            raise Superseded(f"The ledger now has format {versions.format}, which this release cannot use.")
        if versions.read_side != self.projector.version:
            raise Superseded("The ledger's profiles were built by another release, so this one cannot use them.")
        return head, versions


class Snapshot:
    """The ledger at one moment: no write is seen in part."""

    def __init__(self, ledger: Ledger, session: Session, head: Head, versions: Versions) -> None:
        self.ledger, self.session, self.head, self.versions = ledger, session, head, versions

    @cached_property
    def journal(self) -> Journal:
        return Journal(self.session)

    @cached_property
    def events(self) -> JournalApplication:
        return JournalApplication(self.session)

    @property
    def rules(self) -> Rules:
        """Those that govern the next call."""
        position = self.head.rules_position
        rules = self.ledger.known_rules.get(position)
        if rules is None:
            rules = era_at(self.session, position).rules
            self.ledger.known_rules = {position: rules}
        return rules

    @cached_property
    def plan(self) -> Plan:
        """All that governs the live timeline. It is carried on from the last one, since repairs can be many."""
        position, (known_at, sealed_by, plan) = self.head.plan_position, self.ledger.known_plan
        # After a failover, a position may have gone to another entry.
        if plan and self.head.rules_position <= known_at <= position and self._hash_at(known_at) == sealed_by:
            if known_at == position:
                return plan
            plan = plan.amended(one.amendment for one in repairs_between(self.session, known_at, position).values())
        else:
            plan = self.plan_at(position)
        self.ledger.known_plan = position, self._hash_at(position), plan
        return plan

    def _hash_at(self, position: int) -> bytes | None:
        return next((entry.hash for entry in self.journal.at([position]).values()), None)

    def decisions_since(self, then: Head) -> dict[int, Decision] | None:
        """None unless only calls have come since. Any other entry may have changed anything, and so may a failover."""
        if self.head.hash == then.hash:
            return {}
        since = self.timeline().between(then.position, self.head.position)
        is_only_calls = len(since) == self.head.position - then.position and self._hash_at(then.position) == then.hash
        return since if is_only_calls else None

    def plan_at(self, position: int) -> Plan:
        return plan_at(self.session, position, self.head.last_revision)

    @cached_property
    def listed_fields(self) -> ListedFields:
        return ListedFields(self.session)

    @cached_property
    def declarations(self) -> list[Rules]:
        """A rule set for each list of kinds that was ever live. A profile may hold values in the forms of any."""
        return list({repr(one.identifiers): one for one in (era.rules for era in all_eras(self.session))}.values())

    def timeline(self, number: int | None = None, as_of: int = END) -> Timeline:
        is_revised_since = as_of < self.head.last_revision
        return Timeline(self.session, number or self.head.timeline, as_of if is_revised_since else None)

    def view(self, number: int | None = None) -> View:
        return self.ledger.projector.view(self.session if number else self.read_side(), number or self.head.live_view)

    def mentions(self, number: int | None = None) -> Mentions:
        session = self.session if number else self.read_side()
        return self.ledger.projector.mentions(session, number or self.head.mentions, self.ledger.digest_key)

    def read_side(self) -> Session:
        """Where the live view and its mentions are read."""
        return self.session

    def can_read_view(self, number: int) -> bool:
        """Whether this release's version of the read side made it."""
        version = 1 if self.versions.format == 1 else version_of_view(self.session, number)
        return version == self.ledger.projector.version

    def cache_over(self, view: View, timeline: Timeline, position: int) -> AggregateCache:
        """An empty one, for a view that stands at that position."""
        return AggregateCache(view, timeline, position, self.ledger.tuning.cache_bytes)

    def keep_read_side(self) -> None:
        """For a long read, beside which an adoption or a rebuild may retire the live view."""
        for table in (*self.view().tables, self.mentions().table):
            self.read_side().keep(table)

    def stream(self) -> Stream:
        """To add the next events to."""
        return Stream(self.ledger.chain, self.head, clock.now())

    def checkpoint(self) -> dict[str, Any]:
        return {"ledger_id": self.ledger.id, "position": self.head.position, "hash": self.head.hash.hex()}


class Transaction(Snapshot):
    """Under the ledger's lock."""

    def move_head(self, **moved: Any) -> None:
        self.head = self.head._replace(**moved)
        write_head(self.session, self.head)

    def create_view(self, *, with_mentions: bool) -> int:
        """Empty tables, under a new number."""
        # A counter that has fallen behind must not stop every replay and rebuild for good.
        present, number = self.session.table_names(), self.head.last_number + 1
        while version_of_view(self.session, number) is not None or any(
            table.name in present for table in (*self.view(number).tables, *self.timeline(number).tables)
        ):
            number += 1
        self.move_head(last_number=number)
        _create_view(self.session, self.ledger.projector, number, with_mentions=with_mentions)
        self.view(number).index_fields([IndexedField(name) for name in wanted_indexes(self.session)])
        return number

    def save(self, stream: Stream) -> None:
        self.events.save(stream)
        self.move_head(position=stream.version, hash=stream.hash, received_at=stream.received_at)

    def record(self, operation: Operation) -> int:
        """Append its event, and begin the era of any rules that it makes live. Returns its position."""
        stream = self.stream()
        stream.record(operation)
        self.save(stream)
        if isinstance(operation, RuleChange | Adoption):
            timeline = operation.timeline if isinstance(operation, Adoption) else self.head.timeline
            save_era(self.session, era_of(stream.version, timeline, operation.rules))
            self.move_head(rules_position=stream.version, timeline=timeline)
        if isinstance(operation, Repair | Adoption) and operation.seal is not None:
            self.move_head(last_revision=stream.version)
        return stream.version


def _create_view(session: Session, projector: Projector, number: int, *, with_mentions: bool) -> None:
    tables = list(projector.view(session, number).tables)
    if with_mentions:
        tables.append(projector.mentions(session, number, b"").table)
    for table in tables:
        session.create(table)
    record_view(session, ViewRecord(number, projector.version, [table.name for table in tables]))
