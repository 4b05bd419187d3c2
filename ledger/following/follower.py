"""Carry a view along the journal beside the live one. Replays and rebuilds are both this."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from time import monotonic, sleep

from ledger.base.errors import LedgerError
from ledger.base.progress import Progress, no_progress
from ledger.base.safe_logging import log_fault
from ledger.folding.aggregate_cache import AggregateCache
from ledger.folding.fold import Decider, Fold
from ledger.folding.ports import View
from ledger.following.staging import Staged, sliced
from ledger.following.tracking import track, tracked_position
from ledger.journal.events import CallReceived
from ledger.ledger import Ledger, Snapshot, Transaction
from ledger.model.decisions import Decision
from ledger.storage.tables import RowWrite, in_key_order

# While no call arrives, so many slices of a staged step are saved at once.
_QUIET_SLICES = 20
_STEP_BYTES = 32 * 1024 * 1024
# Entries read and decided at a time: few enough to stay in the processor's cache, and in memory if they are large.
_PAGE_ENTRIES = 500


class UndecidableCall(LedgerError):
    status = 409
    code = "undecidable-call"


@dataclass
class _Step:
    cache: AggregateCache
    other_writes: list[RowWrite] = field(default_factory=list)
    size: int = 0

    @property
    def has_room(self) -> bool:
        return self.size < _STEP_BYTES and not self.cache.is_full

    def take_writes(self, view: View) -> list[RowWrite]:
        return in_key_order(view.writes_for(self.cache.take_delta()) + self.other_writes)


class Follower(ABC):
    """Its position is saved with its rows, so it can be killed at any moment, and two of them do no harm.

    The work is done outside the lock, which is taken only to save a short step or a slice of a long one.
    """

    def __init__(self, ledger: Ledger, view: int, timeline: int, *, is_being_read: bool = False) -> None:
        """A view that is being read is never left part-way through a step, so its steps stay short."""
        self.ledger, self.view, self.timeline, self._is_being_read = ledger, view, timeline, is_being_read
        self._short_step = ledger.tuning.short_step
        self._cache: AggregateCache | None = None

    @abstractmethod
    def check_wanted(self, snapshot: Snapshot) -> None:
        """Raise if the work has been called off."""

    @abstractmethod
    def decider(self, snapshot: Snapshot) -> Decider: ...

    @abstractmethod
    def other_writes(
        self, snapshot: Snapshot, events: Sequence[CallReceived], decisions: Mapping[int, Decision]
    ) -> list[RowWrite]:
        """What to store for these calls beside the view's own rows."""

    def catch_up(self, progress: Progress = no_progress) -> None:
        """Follow until one short step, at most, is left."""
        tuning, earlier_total = self.ledger.tuning, None
        while True:
            done, total = self._save_staged(quiet_at=earlier_total)
            progress(done, total)
            if total - done <= self._short_step:
                return
            at_once = self._short_step * (tuning.quiet_factor if total == earlier_total else 1)
            length = at_once if self._is_being_read else max(at_once, tuning.step_for(total))
            self._step(done, min(total, done + length), at_once)
            earlier_total = total

    def reach(self, position: int) -> None:
        """The view is then whole at that position, for as long as that is the one tracked."""
        while (done := self._save_staged()[0]) < position:
            self._step(done, min(position, done + self._short_step), self._short_step)

    def drop_cache(self) -> None:
        """Free its memory for other work."""
        self._cache = None

    def finish_in(self, tx: Transaction) -> None:
        """Under the caller's lock, follow to the very head."""
        self.check_wanted(tx)
        while self._staged(tx).save_some(1):
            pass
        while (done := tracked_position(tx.session, self.view)) < tx.head.position:
            step = self._begin(tx, done)
            self._fold_more(tx, step, tx.head.position)
            track(tx.session, self.view, step.cache.position)
            tx.session.apply(step.take_writes(tx.view(self.view)))
            self._cache = step.cache

    def _save_staged(self, quiet_at: int | None = None) -> tuple[int, int]:
        """Whoever left it. Returns the position at which the view is whole, and the head's.

        While the head stays at `quiet_at`, nobody is likely to wait, so more is saved at once.
        """
        earlier_total = None
        while True:
            with self.ledger.reading() as snapshot:
                self.check_wanted(snapshot)
                if self._staged(snapshot).is_empty:
                    return tracked_position(snapshot.session, self.view), snapshot.head.position
            with self.ledger.writing() as tx:
                self.check_wanted(tx)
                locked_at = monotonic()
                self._staged(tx).save_some(_QUIET_SLICES if tx.head.position == quiet_at else 1)
            # Live calls get the lock for at least half of the time.
            if earlier_total not in (None, tx.head.position):
                sleep(monotonic() - locked_at)
            earlier_total = tx.head.position

    def _step(self, start: int, end: int, at_once: int) -> None:
        """From where `_save_staged` found the view. It gives up if another follower moves it meanwhile."""
        step = None
        while step is None or (step.cache.position < end and step.has_room):
            # A snapshot that lasted the whole step would keep the database from reusing its log.
            with self.ledger.reading() as snapshot:
                if not self._stands_at(snapshot, start):
                    return
                step = step or self._begin(snapshot, start)
                self._fold_more(snapshot, step, end)
        writes = step.take_writes(snapshot.view(self.view))
        slices = sliced(writes, self._short_step) if step.cache.position - start > at_once else []
        with self.ledger.writing() as tx:
            if not self._stands_at(tx, start):
                return
            track(tx.session, self.view, step.cache.position)
            if slices:
                self._staged(tx).put(slices)
            else:
                tx.session.apply(writes)
        self._cache = step.cache

    def _begin(self, snapshot: Snapshot, start: int) -> _Step:
        # The cache is good again only once this step is saved.
        cache, self._cache = self._cache, None
        if cache is None or cache.position != start:
            cache = snapshot.cache_over(snapshot.view(self.view), snapshot.timeline(self.timeline), start)
        return _Step(cache)

    def _fold_more(self, snapshot: Snapshot, step: _Step, upto: int) -> None:
        cache = step.cache
        cache.attach(snapshot.view(self.view), snapshot.timeline(self.timeline))
        fold, end = Fold(cache, self.decider(snapshot)), min(upto, cache.position + self._short_step)
        while cache.position < end:
            page_end = min(end, cache.position + _PAGE_ENTRIES)
            for run in snapshot.events.calls_between(cache.position, page_end):
                decisions = fold_naming_faults(fold, run)
                folded = run[: len(decisions)]
                step.other_writes += self.other_writes(snapshot, folded, decisions)
                step.size += sum([len(event.entry.body or b"") for event in folded])
                if not step.has_room:
                    return
            cache.position = page_end

    def _stands_at(self, snapshot: Snapshot, position: int) -> bool:
        self.check_wanted(snapshot)
        return tracked_position(snapshot.session, self.view) == position

    def _staged(self, snapshot: Snapshot) -> Staged:
        view, timeline = snapshot.view(self.view), snapshot.timeline(self.timeline)
        return Staged(snapshot.session, self.view, (*view.tables, snapshot.mentions(self.view).table, *timeline.tables))


def fold_naming_faults(fold: Fold, events: Sequence[CallReceived]) -> dict[int, Decision]:
    try:
        return fold.run(events)
    except LedgerError:
        raise
    except Exception as error:
        what = f"The call at position {fold.position} could not be decided"
        raise UndecidableCall(f"{what} (reference {log_fault(what, error)}).") from error
