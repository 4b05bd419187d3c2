"""Group commit. Calls that arrive while one batch commits form the next, and no batch waits to fill up."""

import asyncio
import threading
from collections import deque
from collections.abc import Sequence
from concurrent.futures import Future
from math import inf
from time import monotonic, perf_counter
from typing import NamedTuple

from api.serving.metrics import Metrics
from ledger import limits
from ledger.admission import Submission
from ledger.errors import LedgerError, OutOfSpace, Unavailable
from ledger.faults import log, log_fault
from ledger.ledger import Ledger
from ledger.writer import Result, Work, Writer

QUEUED_CALLS = 10_000
PATIENCE_SECONDS = 10
_PROBE_SECONDS = 0.5
_CALLS_ON_THE_LOOP = 128
_CALLS_NEVER_SPLIT = 16
_HOLD_SECONDS = 0.005
_FULL = "The queue of calls is full."
_STALLED = "Calls are waiting too long for the ledger."


class _Waiting(NamedTuple):
    submissions: Sequence[Submission]
    future: asyncio.Future[list[Result]]
    since: float


class Intake:
    """The queue is filled on the event loop, and emptied by the one thread that writes."""

    def __init__(self, ledger: Ledger, metrics: Metrics) -> None:
        self._ledger, self._writer, self._metrics = ledger, Writer(ledger), metrics
        self._loop = asyncio.get_running_loop()
        self._queue: deque[_Waiting] = deque()
        self._writing: list[_Waiting] = []
        self._committed: deque[tuple[list[_Waiting], list[Result]]] = deque()
        self._wake = threading.Event()
        self._is_closing = False
        self._failure: LedgerError | None = None
        self._overdue_at = inf
        """When the writer's present transaction will have taken too long."""
        self._next_probe = 0.0
        self.depth = 0
        """Calls accepted and not yet answered."""
        self._thread = threading.Thread(target=self._run, name="writer", daemon=True)
        self._thread.start()

    @property
    def trouble(self) -> str | None:
        """Why a call would be turned away now."""
        if (failure := self._failure) is not None:
            return failure.message
        if monotonic() > self._overdue_at:
            return _STALLED
        return _FULL if self.depth + limits.COMMIT_CALLS > QUEUED_CALLS else None

    def submit(self, submissions: Sequence[Submission]) -> asyncio.Future[list[Result]]:
        """At most `COMMIT_CALLS`, which are stored together. The future is done once they are durable."""
        now = monotonic()
        if self._is_closing or now > self._overdue_at or self.depth + len(submissions) > QUEUED_CALLS:
            raise Unavailable("The server is stopping." if self._is_closing else self.trouble or _FULL)
        future: asyncio.Future[list[Result]] = self._loop.create_future()
        self.depth += len(submissions)
        self._queue.append(_Waiting(submissions, future, now))
        if not self._wake.is_set():
            self._wake.set()
        return future

    def expire(self) -> None:
        """Answer those who have waited too long, as when the database hangs. Resending is safe, with a message_id."""
        deadline = monotonic() - PATIENCE_SECONDS
        for waiting in (*self._writing, *self._queue.copy()):
            if waiting.since < deadline and not waiting.future.done():
                waiting.future.set_exception(Unavailable("The ledger did not confirm this in time. Send it again."))

    async def close(self) -> None:
        """Finish what was accepted."""
        self._is_closing = True
        self._wake.set()
        await asyncio.to_thread(self._thread.join)

    def _run(self) -> None:
        while True:
            self._wake.clear()
            self._overdue_at = monotonic() + PATIENCE_SECONDS
            if self._is_closing and not self._queue:
                return
            if self._failure is not None and not self._is_closing and self._is_time_to_probe():
                self._probe()
            elif self._queue:
                self._write()
            else:
                self._overdue_at = inf
                self._wake.wait(None if self._failure is None else _PROBE_SECONDS)

    def _write(self) -> None:
        self._writing = taken = list[_Waiting]()
        started = perf_counter()
        try:
            stored = self._store(taken)
        except Exception as error:
            failure = self._failed(error)
            # If it failed before taking any, those waiting would fail in the same way.
            while not taken and self._queue:
                self._take(taken)
            self._loop.call_soon_threadsafe(self._answer, taken, failure)
        else:
            # A small batch may fit where the next will not, so after a lack of space only the probe can tell.
            if not isinstance(self._failure, OutOfSpace):
                self._recovered()
            self._metrics.committed(stored, perf_counter() - started)
            self._committed.append((taken, stored))
            if self._queue and self._is_for_the_loop():
                # The next batch goes first, so that it syncs while these are answered. The timer is for a held lock.
                self._loop.call_soon_threadsafe(self._loop.call_later, _HOLD_SECONDS, self._answer_committed)
            else:
                self._loop.call_soon_threadsafe(self._answer_committed)

    def _store(self, taken: list[_Waiting]) -> list[Result]:
        try:
            return self._writer.write_waiting(lambda: self._take(taken), self._run_work)
        except OutOfSpace:
            if not self._ledger.database.make_room():
                raise
        return self._writer.write([submission for waiting in taken for submission in waiting.submissions])

    def _is_for_the_loop(self) -> bool:
        """A small batch on a local file is decided on the event loop, and only the waiting is left to this thread.

        Two busy threads would hand the GIL back and forth at every statement, which costs as much as the work itself.
        """
        return self._ledger.database.is_local and self.depth <= _CALLS_ON_THE_LOOP

    def _run_work(self, work: Work) -> list[Result]:
        if not self._is_for_the_loop():
            return work()
        done: Future[list[Result]] = Future()
        self._loop.call_soon_threadsafe(self._work_then_answer, work, done)
        return done.result()

    def _work_then_answer(self, work: Work, done: Future[list[Result]]) -> None:
        try:
            done.set_result(work())
        except Exception as error:
            done.set_exception(error)
        self._answer_committed()

    def _take(self, taken: list[_Waiting]) -> list[Submission]:
        queue, submissions = self._queue, list[Submission]()
        # If every sender were in one batch, the loop would have nothing to do while it syncs.
        most = max(_CALLS_NEVER_SPLIT, (self.depth + 1) // 2) if self._is_for_the_loop() else limits.COMMIT_CALLS
        while queue and (not submissions or len(submissions) + len(queue[0].submissions) <= most):
            waiting = queue.popleft()
            if waiting.future.done():
                self._loop.call_soon_threadsafe(self._answer, [waiting], [])
            else:
                taken.append(waiting)
                submissions += waiting.submissions
        return submissions

    def _answer_committed(self) -> None:
        while self._committed:
            self._answer(*self._committed.popleft())

    def _answer(self, taken: list[_Waiting], results: list[Result] | LedgerError) -> None:
        start = 0
        for submissions, future, _ in taken:
            end = start + len(submissions)
            if future.done():
                pass
            elif isinstance(results, LedgerError):
                future.set_exception(type(results)(results.message))
            else:
                future.set_result(results[start:end])
            start = end
        self.depth -= start

    def _is_time_to_probe(self) -> bool:
        # Waiting calls are themselves the best probe, but for a lack of space.
        return monotonic() >= self._next_probe and (not self._queue or isinstance(self._failure, OutOfSpace))

    def _probe(self) -> None:
        """A node that is not ready gets no calls, so it must find out by itself that it can write again."""
        try:
            if isinstance(self._failure, OutOfSpace):
                self._ledger.database.check_room()
            with self._ledger.writing() as tx:
                tx.move_head()
        except Exception as error:
            self._failed(error)
        else:
            self._recovered()
        self._next_probe = monotonic() + _PROBE_SECONDS

    def _failed(self, error: Exception) -> LedgerError:
        if not isinstance(error, LedgerError):
            error = LedgerError(f"The calls were not stored (reference {log_fault('A batch failed', error)}).")
        if self._failure is None:
            self._next_probe = monotonic() + _PROBE_SECONDS
            # A storage error names the kind of fault, never a row.
            log.error("Calls cannot be stored. %s", error.message)
        self._failure = error
        return error

    def _recovered(self) -> None:
        if self._failure is not None:
            log.info("Calls are being stored again.")
            self._failure = None
