"""Carry a view along the journal beside the live one. Replays and rebuilds are both this."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from eventsourcing.persistence import Tracking

from ledger.aggregates.evolve import evolve
from ledger.calls import Call
from ledger.decisions import Decision
from ledger.errors import Damaged, LedgerError
from ledger.faults import log_fault
from ledger.journal.entries import CALL_TYPES, Entry
from ledger.ledger import Ledger, Transaction
from ledger.state import State
from ledger.storage.database import Session
from ledger.storage.tables import RowChange

# Entries in one step. The work is done outside the lock; this bounds how long saving it keeps live calls waiting.
STEP_ENTRIES = 2_000
# While no call arrives, a step may be this much longer, and so write each page and each profile less often.
QUIET_STEPS = 4
_STEP_BYTES = 16 * 1024 * 1024
# Entries read and decided at a time: few enough to stay in the processor's cache, and in memory if they are large.
_PAGE_ENTRIES = 500

Progress = Callable[[int, int], None]
"""Takes how much is done, and of how much."""


def no_progress(done: int, total: int) -> None:
    pass


class UndecidableCall(LedgerError):
    status = 409
    code = "undecidable-call"


def tracking_name(number: int) -> str:
    return f"view_{number}"


def tracked_position(session: Session, number: int) -> int:
    return session.tracker.max_tracking_id(tracking_name(number)) or 0


class _Step(NamedTuple):
    start: int
    end: int
    changes: list[RowChange]
    state: State


class Follower(ABC):
    """Its position is saved with its rows, so it can be killed at any moment, and two of them do no harm."""

    def __init__(self, ledger: Ledger, view: int, timeline: int) -> None:
        self.ledger, self.view, self.timeline = ledger, view, timeline
        self._state: State | None = None

    @abstractmethod
    def check_wanted(self, tx: Transaction) -> None:
        """Raise if the work has been called off."""

    @abstractmethod
    def decider(self, tx: Transaction, state: State, calls: Sequence[Call]) -> Callable[[Call], Decision]:
        """Called before each run of calls, so it is also the place to prefetch for them."""

    @abstractmethod
    def rows_beside_view(
        self, tx: Transaction, entries: Sequence[Entry], calls: Sequence[Call], decisions: Mapping[int, Decision]
    ) -> list[RowChange]: ...

    def come_near(self, progress: Progress = no_progress) -> None:
        """Follow until one step, at most, is left."""
        earlier_total = None
        while True:
            with self.ledger.reading() as tx:
                self.check_wanted(tx)
                done, total = tracked_position(tx.session, self.view), tx.head.position
            progress(done, total)
            if total - done <= STEP_ENTRIES:
                return
            self.step(total, is_quiet=total == earlier_total)
            earlier_total = total

    def step(self, upto: int, *, is_quiet: bool = False) -> int:
        """Returns the position reached."""
        with self.ledger.reading() as tx:
            self.check_wanted(tx)
            step = self._prepare(tx, upto, STEP_ENTRIES * (QUIET_STEPS if is_quiet else 1))
        with self.ledger.writing() as tx:
            self.check_wanted(tx)
            if (reached := tracked_position(tx.session, self.view)) != step.start:
                return reached
            self._save(tx, step)
        self._state = step.state
        return step.end

    def forget(self) -> None:
        """Free the cache's memory for other work."""
        self._state = None

    def finish_in(self, tx: Transaction) -> None:
        """Under the caller's lock, follow to the very head."""
        self.check_wanted(tx)
        while tracked_position(tx.session, self.view) < tx.head.position:
            self._save(tx, self._prepare(tx, tx.head.position, STEP_ENTRIES))

    def _prepare(self, tx: Transaction, upto: int, most: int) -> _Step:
        start = tracked_position(tx.session, self.view)
        view, timeline = tx.view(self.view), tx.timeline(self.timeline)
        # The cache is good again only once this step is saved.
        state, self._state = self._state, None
        if state is None or state.position != start:
            state = State(view, timeline, start)
        state.store, state.past = view, timeline

        end, size, beside = min(upto, start + most), 0, list[RowChange]()
        while state.position < end and size < _STEP_BYTES:
            entries = _entries_between(tx, state.position, min(end, state.position + _PAGE_ENTRIES))
            calls = [_call_in(entry) for entry in entries if entry.type in CALL_TYPES]
            beside += self.rows_beside_view(tx, entries, calls, self._fold(tx, state, calls))
            size += sum([len(entry.body or b"") for entry in entries])
            state.position = entries[-1].position
        return _Step(start, state.position, view.changes_for(state.take_delta()) + beside, state)

    def _fold(self, tx: Transaction, state: State, calls: Sequence[Call]) -> dict[int, Decision]:
        decision_for, decisions = self.decider(tx, state, calls), {}
        for call in calls:
            try:
                decision = decisions[call.position] = decision_for(call)
                state.apply(call.position, decision, evolve(state, call, decision))
            except LedgerError:
                raise
            except Exception as error:
                reference = log_fault(f"The call at position {call.position} could not be decided", error)
                message = f"The call at position {call.position} could not be decided (reference {reference})."
                raise UndecidableCall(message) from error
        return decisions

    def _save(self, tx: Transaction, step: _Step) -> None:
        if step.end > step.start:
            tx.session.tracker.insert_tracking(Tracking(tracking_name(self.view), step.end))
            tx.session.apply(step.changes)


def _entries_between(tx: Transaction, after: int, upto: int) -> list[Entry]:
    entries = tx.journal.between(after, upto)
    if len(entries) != upto - after:
        missing = min(set(range(after + 1, upto + 1)).difference(entry.position for entry in entries))
        raise Damaged(f"The entry at position {missing} is missing. Run: idledger verify")
    return entries


def _call_in(entry: Entry) -> Call:
    try:
        return entry.call()
    except (ValueError, KeyError, TypeError):
        raise Damaged(f"The call at position {entry.position} cannot be read. Run: idledger verify") from None
