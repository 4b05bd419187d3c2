"""The live read side, made again in a temporary database. The ledger is only read."""

from collections.abc import Sequence

from ledger.folding.fold import Decider, Fold
from ledger.journal.events import CallReceived
from ledger.ledger import Snapshot
from ledger.storage.database import Session
from ledger.storage.tables import RowWrite, in_key_order


class ScratchView:
    def __init__(self, snapshot: Snapshot, scratch: Session, decider: Decider) -> None:
        ledger, head, self._scratch = snapshot.ledger, snapshot.head, scratch
        self._view = ledger.projector.view(scratch, head.live_view)
        self._mentions = ledger.projector.mentions(scratch, head.mentions, ledger.digest_key)
        self.tables = *self._view.tables, self._mentions.table
        for table in self.tables:
            scratch.create(table)
        if snapshot.versions.read_side == ledger.projector.version:
            self._view.index_fields(snapshot.view().indexed_fields())
        self._cache = snapshot.cache_over(self._view, snapshot.timeline(), 0)
        self._listed = snapshot.listed_fields
        self.fold = Fold(self._cache, decider)
        self._unsaved, self._step = list[RowWrite](), ledger.tuning.step_for(head.position)

    def follow(self, events: Sequence[CallReceived], *other_writes: RowWrite) -> None:
        """The next calls, in order."""
        mentioned = self._mentions.rows_for([event.call for event in events], self._listed.rule_sets_at)
        self._unsaved += (RowWrite("upsert", self._mentions.table, mentioned), *other_writes)
        while events:
            events = events[len(self.fold.run(events)) :]
            if self._cache.is_full or len(self._cache.delta.decisions) >= self._step:
                self.save()

    def save(self) -> None:
        self._scratch.apply(in_key_order(self._view.writes_for(self._cache.take_delta()) + self._unsaved))
        self._unsaved = []
