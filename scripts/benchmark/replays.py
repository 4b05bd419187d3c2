"""What replays cost: one that changes a few people, one that changes most, and those that only name values or calls."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing
from statistics import mean, median
from time import sleep

from benchmark import baselines, workload
from benchmark.processes import Finished, Wrk
from benchmark.trial import Figures, Trial

REQUESTS = {"local": "merge_by_email=true", "whole": "merge_anonymous=false"}
"""The first joins the leads. The second parts most people from their first visits."""

_CALLS_SENT_FOR_EACH_STORED = 4
_CHANGED_SHARE = 200
_WITH_THE_PLACEHOLDER, _EXCLUDED = 200, 200
_PLACEHOLDER = "Not-Set"


def add_leads(trial: Trial) -> None:
    """One person in 200 also gives their email at a new browser, and later signs in with it."""

    def visits(person: int) -> Iterator[workload.Call]:
        email = f"second{person}@example.com"
        yield {"type": "identify", "anonymous_id": f"lead-{person}", "email": email}
        yield {"type": "identify", "user_id": workload.user_id(person), "email": email}

    calls = (call for person in range(0, trial.people, _CHANGED_SHARE) for call in visits(person))
    trial.command("import", str(workload.write_lines(trial.folder / "leads.jsonl", calls, trial.calls)))


def of_a_few(trial: Trial, *, adopting: bool = True) -> Figures:
    """After `add_leads`."""
    before = _bytes_in_use(trial)
    done, figures = _against_a_scan(trial, "local")
    if done.output["summary"]["joined"] != len(range(0, trial.people, _CHANGED_SHARE)):
        raise SystemExit(f"The replay did not join each lead: {done.output['summary']}")
    ended = trial.command("replay", "adopt" if adopting else "discard", done.output["id"])
    return figures | (
        {"adopt_s": ended.seconds, "adoption_adds": _bytes_in_use(trial) / before - 1} if adopting else {}
    )


def of_most(trial: Trial) -> Figures:
    done, figures = _against_a_scan(trial, "whole")
    trial.command("replay", "discard", done.output["id"])
    return figures


def under_load(trial: Trial, name: str) -> Figures:
    """After `add_leads`."""
    requests = trial.requests(trial.calls * _CALLS_SENT_FOR_EACH_STORED)
    with trial.server() as server:
        idle, wrk = server.ask("GET", "checkpoint"), Wrk(server, requests, 3600)
        while server.ask("GET", "checkpoint") == idle:
            sleep(0.05)
        replay = trial.command("replay", "run", "--set", REQUESTS[name])
        adoption = trial.command("replay", "adopt", replay.output["id"])
        load = wrk.stop()
    trial.check_stored(load)
    figures = {"replay_s": replay.seconds, "adopt_s": adoption.seconds, "rate": load.rate, "wait_ms": load.longest_ms}
    return figures | {"megabytes": max(replay.megabytes, adoption.megabytes)}


def by_name(trial: Trial) -> Figures:
    """The same numbers of people are concerned in a ledger of any size."""
    strangers = (
        {"type": "identify", "anonymous_id": f"stranger-{number}", "user_id": _PLACEHOLDER}
        for number in range(_WITH_THE_PLACEHOLDER)
    )
    trial.command("import", str(workload.write_lines(trial.folder / "strangers.jsonl", strangers, trial.calls)))
    positions = ",".join(map(str, range(1, trial.calls, trial.calls // _EXCLUDED)))
    requests = {"block_s": ("--block", _PLACEHOLDER.lower()), "exclude_s": ("--exclude", positions)}
    return {name: median(_seconds(trial, *options) for _ in range(3)) for name, options in requests.items()}


def _against_a_scan(trial: Trial, name: str) -> tuple[Finished, Figures]:
    before = baselines.scan(trial.location)
    done = trial.command("replay", "run", "--set", REQUESTS[name])
    scan = mean([before, baselines.scan(trial.location)])
    figures = {"s": done.seconds, "mb": done.megabytes, "scans": done.seconds * scan / done.output["through"]}
    return done, {f"{name}_{unit}": value for unit, value in figures.items()} | {"scan": scan}


def _seconds(trial: Trial, *options: str) -> float:
    done = trial.command("replay", "run", *options)
    if not done.output["summary"]["calls_moved"]:
        raise SystemExit(f"This replay changed nobody: {options[0]}")
    trial.command("replay", "discard", done.output["id"])
    return done.seconds


def _bytes_in_use(trial: Trial) -> int:
    """Less the file's free pages, which later calls fill."""
    with closing(sqlite3.connect(trial.location)) as connection:
        size, pages, free = (
            connection.execute(f"PRAGMA {name}").fetchone()[0] for name in ("page_size", "page_count", "freelist_count")
        )
    return int(size * (pages - free))
