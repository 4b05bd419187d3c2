"""The process that stores a server's calls. Those that arrive while one batch commits form the next.

In a thread it would share one core with the event loop, and wait for the GIL after every statement.
"""

import gc
import os
import sys
import threading
from collections.abc import Iterator
from time import monotonic, perf_counter

from api.serving import process
from api.serving.pipes import Opening
from api.serving.writer.channel import Line, Report, end_with_the_server, give_up
from api.serving.writer.requests import Requests
from api.wiring import open_ledger
from ledger.base.errors import LedgerError, OutOfSpace
from ledger.base.safe_logging import log, log_fault
from ledger.ledger import Ledger
from ledger.writing.admission import Submission
from ledger.writing.outcomes import Result
from ledger.writing.writer import Writer

# With fewer, more and smaller batches would cost as much as deciding during the sync saves.
_CALLS_WORTH_DECIDING_AHEAD = 128


class Committer:
    def __init__(self, line: Line) -> None:
        self._line, self._report = line, line.send
        self._opening: Opening = line.first_message()
        self._opened: tuple[Ledger, Writer] | None = None
        self._requests = Requests()
        self._failure: LedgerError | None = None
        self._next_probe = 0.0
        self._started = 0.0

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
            elif self._requests.waiting:
                self._write()
            else:
                self._receive(None if self._failure is None else self._opening.tuning.probe_seconds)

    @property
    def _trouble(self) -> str | None:
        return None if self._failure is None else self._failure.message

    def _receive(self, patience: float | None = 0) -> Requests:
        for requests in self._line.receive(patience):
            self._requests.waiting.extend(requests)
        return self._requests

    def _open(self) -> tuple[Ledger, Writer]:
        process.follow_file_size_limit()
        if self._opened is None:
            ledger = open_ledger(self._opening.location, self._opening.tuning)
            self._opened = ledger, Writer(ledger)
        return self._opened

    def _write(self) -> None:
        self._started = perf_counter()
        try:
            try:
                self._open()[1].write_run(self._batches(), self._stored)
            except OutOfSpace:
                if not self._open()[0].database.make_room():
                    raise
                self._requests.put_back()
                self._open()[1].write_run(self._batches(), self._stored)
        except Exception as error:
            failure = self._failed(error)
            # If it failed before taking any, those waiting would fail in the same way.
            if not self._requests.taken:
                self._requests.take()
            self._report(Report(self._requests.fail(failure), self._trouble))

    def _batches(self) -> Iterator[list[Submission]]:
        yield self._receive().take()
        # After a failure each batch is a run of its own, so that the probe gets its turn.
        while self._failure is None and self._receive().has_waiting(_CALLS_WORTH_DECIDING_AHEAD):
            process.follow_file_size_limit()
            yield self._requests.take()

    def _stored(self, results: list[Result]) -> None:
        # A small batch may fit where the next will not, so after a lack of space only the probe can tell.
        if not isinstance(self._failure, OutOfSpace):
            self._recovered()
        started, self._started = self._started, perf_counter()
        self._report(Report(self._requests.answer(results), self._trouble, self._started - started))

    def _is_time_to_probe(self) -> bool:
        # Waiting calls are themselves the best probe, but for a lack of space.
        return monotonic() >= self._next_probe and (not self._requests.waiting or isinstance(self._failure, OutOfSpace))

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
        self._next_probe = monotonic() + self._opening.tuning.probe_seconds
        self._report(Report((), self._trouble))

    def _failed(self, error: Exception) -> LedgerError:
        if not isinstance(error, LedgerError):
            error = LedgerError(f"The calls were not stored (reference {log_fault('A batch failed', error)}).")
        if self._failure is None:
            self._next_probe = monotonic() + self._opening.tuning.probe_seconds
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
    # Every call waits for a pass of the collector, so ten short passes are better than one long one.
    young, middle, old = gc.get_threshold()
    gc.set_threshold(young // 10, middle * 10, old)
    committer = Committer(Line())
    threading.Thread(target=_heed_alarms, args=(int(sys.argv[1]), committer), daemon=True).start()
    try:
        committer.run()
    except Exception as error:
        give_up(error)


def _heed_alarms(pipe: int, committer: Committer) -> None:
    """Apart from the calls, so that it is heard while the writer waits for a lock or a frozen database."""
    try:
        while os.read(pipe, 1):
            committer.hang_up()
    finally:
        end_with_the_server()


if __name__ == "__main__":
    main()
