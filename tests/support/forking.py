"""The real `main` in a process of its own, forked from one that has it imported: imports are most of a start."""

import multiprocessing
import os
import signal
import subprocess
import sys
import tempfile
from multiprocessing.reduction import DupFd

from api.cli.main import main

PROCESSES = multiprocessing.get_context("forkserver")
PRELOADED = ["api.cli.main", "api.server", "ledger.storage.postgres.database", "pytest"]
PROCESSES.set_forkserver_preload(PRELOADED)


class Forked:
    """As much of `Popen` as tests ask of a server. It leads a session of its own."""

    def __init__(self, arguments, pace, environment, folder, streams):
        """`pace` is the arguments of `main`, and `streams` are open files for its input, output and errors."""
        self._process = PROCESSES.Process(
            target=_run, args=(arguments, pace, environment, folder, list(map(_Inherited, streams)))
        )
        self._process.start()
        self.pid = self._process.pid

    def poll(self):
        return self._process.exitcode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.poll() is None:
            raise subprocess.TimeoutExpired("idledger", timeout)
        return self.poll()

    def send_signal(self, number):
        if self.poll() is None:
            os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)


def run_forked(arguments, pace, environment, folder):
    """As `subprocess.run`, with no input and its output as text."""
    with tempfile.TemporaryFile() as nothing, tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
        process = Forked(arguments, pace, environment, folder, (nothing, out, err))
        try:
            status = process.wait()
        finally:
            process.kill()
        out.seek(0)
        err.seek(0)
        return subprocess.CompletedProcess(arguments, status, out.read(), err.read())


def start_forked(arguments, pace, environment, folder, log):
    """As `Popen`, with its output in a pipe."""
    ours, theirs = os.pipe()
    with tempfile.TemporaryFile() as nothing, os.fdopen(theirs, "wb") as out:
        process = Forked(arguments, pace, environment, folder, (nothing, out, log))
    process.stdout = os.fdopen(ours)
    return process


class _Inherited:
    """An open file, which arrives in the new process as a descriptor."""

    def __init__(self, file):
        self._file = file

    def __reduce__(self):
        return _detached, (DupFd(self._file.fileno()),)


def _detached(duplicate):
    return duplicate.detach()


def _run(arguments, pace, environment, folder, streams):
    os.setsid()
    for number, descriptor in enumerate(streams):
        os.dup2(descriptor, number)
        os.close(descriptor)
    # The old objects remember what kind of file they had.
    sys.stdout, sys.stderr = os.fdopen(1, "w", closefd=False), os.fdopen(2, "w", buffering=1, closefd=False)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    sys.argv[:] = "idledger", *arguments
    main(*pace)
