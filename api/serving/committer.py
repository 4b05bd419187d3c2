"""The process that stores a server's calls. Those that arrive while one batch commits form the next.

In a thread it would share one core with the event loop, and wait for the GIL after every statement.
"""

import os
import sys
import threading
from collections import deque
from itertools import islice
from time import monotonic, perf_counter

from api.serving import process
from api.serving.channel import TOO_LATE, Line, Report, Request, end_with_the_server
from api.wiring import open_ledger
from ledger import limits
from ledger.admission import Submission
from ledger.errors import LedgerError, OutOfSpace, Unavailable
from ledger.faults import log, log_fault
from ledger.ledger import Ledger
from ledger.writer import Result, Writer

_PROBE_SECONDS = 0.5
_REQUESTS_NEVER_SPLIT = 16


class Committer:
    def __init__(self, line: Line) -> None:
        self._line, self._report = line, line.send
        self._location: str = line.first_message()
        self._opened: tuple[Ledger, Writer] | None = None
        self._queue: deque[Request] = deque()
        self._failure: LedgerError | None = None
        self._next_probe = 0.0
        self._just_answered = 0

    def hang_up(self) -> None:
        if self._opened is not None:
            self._opened[0].database.hang_up()

    def run(self) -> None:
        try:
            self._open()
        except Exception as error:
            self._failed(error)
        self._report(Report((), self._trouble))
        while True:
            if self._failure is not None and self._is_time_to_probe():
                self._probe()
            elif self._queue:
                self._write()
            else:
                self._receive(None if self._failure is None else _PROBE_SECONDS)

    @property
    def _trouble(self) -> str | None:
        return None if self._failure is None else self._failure.message

    def _receive(self, patience: float | None) -> None:
        for requests in self._line.receive(patience):
            self._queue.extend(requests)

    def _open(self) -> tuple[Ledger, Writer]:
        process.follow_file_size_limit()
        if self._opened is None:
            ledger = open_ledger(self._location)
            self._opened = ledger, Writer(ledger)
        return self._opened

    def _write(self) -> None:
        taken, started = list[int | None](), perf_counter()
        try:
            results = iter(self._store(taken))
        except Exception as error:
            failure = self._failed(error)
            # If it failed before taking any, those waiting would fail in the same way.
            if not taken:
                self._take(taken)
            self._report(Report([failure] * len(taken), self._trouble))
            return
        # A small batch may fit where the next will not, so after a lack of space only the probe can tell.
        if not isinstance(self._failure, OutOfSpace):
            self._recovered()
        answers = [Unavailable(TOO_LATE) if calls is None else list(islice(results, calls)) for calls in taken]
        self._report(Report(answers, self._trouble, perf_counter() - started))

    def _store(self, taken: list[int | None]) -> list[Result]:
        (ledger, writer), submissions = self._open(), list[Submission]()

        def take() -> list[Submission]:
            submissions.extend(self._take(taken))
            return submissions

        try:
            return writer.write_waiting(take)
        except OutOfSpace:
            if not ledger.database.make_room():
                raise
        return writer.write(submissions) if taken else writer.write_waiting(take)

    def _take(self, taken: list[int | None]) -> list[Submission]:
        """Notes how many calls each request has, or None if its sender has been told that it is too late."""
        self._receive(0)
        queue, submissions, now = self._queue, list[Submission](), monotonic()
        # If every sender were in one batch, the server would have nothing to do until it was stored.
        most = max(_REQUESTS_NEVER_SPLIT, (len(queue) + self._just_answered + 1) // 2)
        while queue and len(taken) < most:
            deadline, calls = queue[0]
            if submissions and len(submissions) + len(calls) > limits.COMMIT_CALLS:
                break
            queue.popleft()
            taken.append(len(calls) if now < deadline else None)
            submissions += calls if now < deadline else ()
        self._just_answered = len(taken)
        return submissions

    def _is_time_to_probe(self) -> bool:
        # Waiting calls are themselves the best probe, but for a lack of space.
        return monotonic() >= self._next_probe and (not self._queue or isinstance(self._failure, OutOfSpace))

    def _probe(self) -> None:
        """A node that is not ready gets no calls, so it must find out by itself that it can write again."""
        try:
            ledger, _ = self._open()
            if isinstance(self._failure, OutOfSpace):
                ledger.database.check_room()
            with ledger.writing() as tx:
                tx.move_head()
        except Exception as error:
            self._failed(error)
        else:
            self._recovered()
        self._next_probe = monotonic() + _PROBE_SECONDS
        self._report(Report((), self._trouble))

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


def main() -> None:
    process.prepare_helper()
    committer = Committer(Line())
    threading.Thread(target=_heed_alarms, args=(int(sys.argv[1]), committer), daemon=True).start()
    committer.run()


def _heed_alarms(pipe: int, committer: Committer) -> None:
    """Apart from the calls, so that it is heard while the writer waits for a lock or a frozen database."""
    try:
        while os.read(pipe, 1):
            committer.hang_up()
    finally:
        end_with_the_server()


if __name__ == "__main__":
    main()
