"""Run the real command, and `kill -9` it at a chosen moment."""

import os
import signal
import sys
import threading
from itertools import count

from api.cli.main import main
from ledger.base.tuning import Tuning
from ledger.storage.database import Database
from tests.support.forking import PROCESSES


def killed_at(moment, location, *arguments, **tuning):
    """Moment 1 is just before its first commit, 2 just after, and so on. Returns False if it finished before that."""
    process = PROCESSES.Process(target=_run, args=(moment, tuning, [*arguments, "--db", location, "--json"]))
    process.start()
    try:
        process.join()
    finally:
        process.kill()
    assert process.exitcode in (0, -signal.SIGKILL)
    return process.exitcode != 0


def _run(moment, tuning, arguments):
    moments, end = count(1), Database.end

    def perhaps_die(commit):
        if commit and threading.current_thread() is threading.main_thread() and next(moments) == moment:
            os.kill(os.getpid(), signal.SIGKILL)

    def ending(database, session, *, locked, commit):
        perhaps_die(commit)
        end(database, session, locked=locked, commit=commit)
        perhaps_die(commit)

    Database.end = ending
    sys.argv[1:] = arguments
    sys.stdout = open(os.devnull, "w")  # noqa: PTH123, SIM115
    # Small steps, so that a short history is followed in several.
    main(Tuning(short_step=4, quiet_factor=1, indexed_profiles=4, **tuning))
