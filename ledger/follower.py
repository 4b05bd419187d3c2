"""Carry a view along the journal beside the live one. Replays and rebuilds are both this."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

from eventsourcing.persistence import Tracking

from ledger.aggregates.evolve import evolve
from ledger.calls import Call
from ledger.decisions import Decision
from ledger.errors import Damaged, LedgerError
from ledger.faults import log_fault
from ledger.journal.entries import CALL_TYPES, Entry
from ledger.ledger import Ledger, Transaction
from ledger.ports import Delta
from ledger.state import State
from ledger.storage.database import Session
from ledger.storage.tables import RowChange

# Entries in one step. The work is done outside the lock; this bounds how long saving it keeps live calls waiting.
STEP_ENTRIES = 2_000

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
    def decider(self, tx: Transaction, state: State, calls: Sequence[Call]) -> Callable[[Call], Decision]: ...

    @abstractmethod
    def rows_beside_view(
        self, tx: Transaction, entries: Sequence[Entry], calls: Sequence[Call], delta: Delta
    ) -> list[RowChange]: ...

    def come_near(self, progress: Progress = no_progress) -> None:
        """Follow until one step, at most, is left."""
        while True:
            with self.ledger.reading() as tx:
                self.check_wanted(tx)
                done, total = tracked_position(tx.session, self.view), tx.head.position
            progress(done, total)
            if total - done <= STEP_ENTRIES:
                return
            self.step(total)

    def step(self, upto: int) -> int:
        """Returns the position reached."""
        with self.ledger.reading() as tx:
            self.check_wanted(tx)
            step = self._prepare(tx, upto)
        with self.ledger.writing() as tx:
            self.check_wanted(tx)
            if (reached := tracked_position(tx.session, self.view)) != step.start:
                return reached
            self._save(tx, step)
        self._state = step.state
        return step.end

    def finish_in(self, tx: Transaction) -> None:
        """Under the caller's lock, follow to the very head."""
        self.check_wanted(tx)
        while tracked_position(tx.session, self.view) < tx.head.position:
            self._save(tx, self._prepare(tx, tx.head.position))

    def _prepare(self, tx: Transaction, upto: int) -> _Step:
        start = tracked_position(tx.session, self.view)
        end = max(start, min(upto, start + STEP_ENTRIES))
        view, timeline = tx.view(self.view), tx.timeline(self.timeline)
        # The cache is good again only once this step is saved.
        state, self._state = self._state, None
        if state is None or state.position != start:
            state = State(view, timeline, start)
        state.store, state.past = view, timeline

        entries = tx.journal.between(start, end)
        if len(entries) != end - start:
            missing = min(set(range(start + 1, end + 1)).difference(entry.position for entry in entries))
            raise Damaged(f"The entry at position {missing} is missing. Run: idledger verify")
        calls = [_call_in(entry) for entry in entries if entry.type in CALL_TYPES]
        state.prefetch([call.sent for call in calls], tx.rules)
        decision_for = self.decider(tx, state, calls)
        for call in calls:
            try:
                decision = decision_for(call)
                state.apply(call.position, decision, evolve(state, call, decision))
            except LedgerError:
                raise
            except Exception as error:
                reference = log_fault(f"The call at position {call.position} could not be decided", error)
                message = f"The call at position {call.position} could not be decided (reference {reference})."
                raise UndecidableCall(message) from error
        state.position = end
        delta = state.take_delta()
        return _Step(start, end, view.changes_for(delta) + self.rows_beside_view(tx, entries, calls, delta), state)

    def _save(self, tx: Transaction, step: _Step) -> None:
        if step.end > step.start:
            tx.session.tracker.insert_tracking(Tracking(tracking_name(self.view), step.end))
            tx.session.apply(step.changes)


def _call_in(entry: Entry) -> Call:
    try:
        return entry.call()
    except (ValueError, KeyError, TypeError):
        raise Damaged(f"The call at position {entry.position} cannot be read. Run: idledger verify") from None
