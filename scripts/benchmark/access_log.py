"""What the access log costs a read. Short loads with it and without take turns, so that drift hits both alike."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from pathlib import Path
from statistics import mean
from time import sleep

from api.wiring import open_ledger
from benchmark.processes import Load, Server
from benchmark.trial import Figures, Trial
from ledger.access.log import count_before
from ledger.journal.reader import END

_DESK_PAUSE_SECONDS = 0.1
_TURNS, _LOAD_SECONDS, _LOGGED_WITHIN_SECONDS = 3, 2, 1
_UNLOGGED, _LOGGED = "server", "reader"


def costs(trial: Trial) -> Figures:
    """Of rates, and of the server's processor time for a read, which other work on the machine disturbs less."""
    profiles, lists = trial.profile_reads(), trial.folder / "lists.txt"
    lists.write_text("".join(f"/api/v1/profiles?cursor=c{at:x}\t\n" for at in range(0, trial.calls // 10, 50)))
    figures = Figures()
    with trial.server(_UNLOGGED) as server:
        server.load(profiles, 1)
        loads = {
            "beside": partial(_beside_a_desk, trial, server, profiles),
            "profile": partial(_by_one_key, trial, server, profiles),
            "list": partial(_by_one_key, trial, server, lists),
        }
        for name, load in loads.items():
            turns = [[_timed(trial, server, load, role) for role in (_UNLOGGED, _LOGGED)] for _ in range(_TURNS)]
            for place, unit in enumerate(("rate", "time")):
                figures[f"{name}_{unit}"] = mean(logged[place] / unlogged[place] for unlogged, logged in turns)
    return figures


def _timed(trial: Trial, server: Server, load: Callable[[str], tuple[Load, int]], role: str) -> tuple[float, float]:
    """The rate, and the processor's seconds for each read, until the log is written."""
    rows, started = _rows(trial), server.processor_seconds
    done, by_the_role = load(role)
    if role == _LOGGED:
        sleep(_LOGGED_WITHIN_SECONDS)
        if (logged := _rows(trial) - rows) < by_the_role:
            raise SystemExit(f"{by_the_role:,} reads were answered, and a second later the log has {logged:,} of them.")
    return done.rate, (server.processor_seconds - started) / done.answered


def _by_one_key(trial: Trial, server: Server, requests: Path, role: str) -> tuple[Load, int]:
    done = server.load(requests, _LOAD_SECONDS, trial.keys[role])
    return done, done.answered


def _beside_a_desk(trial: Trial, server: Server, requests: Path, role: str) -> tuple[Load, int]:
    """A server key's reads, while a key of that role also reads ten times a second."""
    ended, path = threading.Event(), requests.read_text().split()[0].removeprefix("/api/v1/")

    def read() -> int:
        answered = 0
        while not ended.wait(_DESK_PAUSE_SECONDS):
            server.ask("GET", path, key=trial.keys[role])
            answered += 1
        return answered

    with ThreadPoolExecutor(1) as pool:
        reading = pool.submit(read)
        try:
            done = server.load(requests, _LOAD_SECONDS)
        finally:
            ended.set()
    return done, reading.result()


def _rows(trial: Trial) -> int:
    with closing(open_ledger(trial.location)) as ledger:
        return ledger.read(lambda snapshot: count_before(snapshot.session, END))
