"""What a page of the feed costs, and how soon a reader who waits hears of a change."""

import random
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from statistics import median
from time import perf_counter, sleep

import orjson

from api.wiring import open_ledger
from benchmark import workload
from benchmark.processes import Server
from benchmark.trial import Figures, Trial, ms_of, send
from ledger.feed.items import Place
from projections.feed.cursors import cursor_at

_PAGES, _CHANGES = 100, 30
_QUERIES = {"page": "", "with_profiles": "&include=profile", "known_only": "&anonymous=false"}


def measure(small: Trial, large: Trial) -> list[Figures]:
    """Pages of 100 items from anywhere in each ledger, each request to one in turn with its like to the other."""
    paths, figures = [_paths(trial) for trial in (small, large)], [Figures(), Figures()]
    with small.server() as first, large.server() as second:
        for name in paths[0]:
            pairs = zip(paths[0][name], paths[1][name], strict=True)
            times = [(ms_of(first.ask, "GET", one), ms_of(second.ask, "GET", other)) for one, other in pairs]
            figures[0][name], figures[1][name] = map(median, zip(*times, strict=True))
        for trial, server, found in zip((small, large), (first, second), figures, strict=True):
            with trial.server() as other:
                # The first call waits for its server's writer to start.
                waits = [_time_to_hear(server, other) for _ in range(_CHANGES + 1)][1:]
            found |= {"heard_ms": median(waits), "longest_heard_ms": max(waits)}
    return figures


def _paths(trial: Trial) -> dict[str, list[str]]:
    chance = random.Random(1)
    _add_visits(trial)
    with closing(open_ledger(trial.location)) as ledger, ledger.reading() as snapshot:

        def page_after(position: int, query: str) -> str:
            return f"changes?limit=100&cursor={cursor_at(snapshot, Place(position))}{query}"

        return {"past_visits_ms": [page_after(trial.calls, "&anonymous=false")] * _PAGES} | {
            f"{name}_ms": [page_after(chance.randrange(trial.calls * 9 // 10), query) for _ in range(_PAGES)]
            for name, query in _QUERIES.items()
        }


def _add_visits(trial: Trial) -> None:
    """A tenth more calls, by strangers who view two pages each. At least enough to fill what one page reads."""
    amount = max(trial.calls // 10, 12_000)
    visits = ({"type": "pageHit", "anonymous_id": f"stranger-{number // 2}"} for number in range(amount))
    trial.command("import", str(workload.write_lines(trial.folder / "visits.jsonl", visits, amount)))


def _time_to_hear(server: Server, other: Server) -> float:
    """In milliseconds, from sending the call to the other server."""
    cursor = orjson.loads(server.ask("GET", "changes?cursor=now"))["next_cursor"]
    with ThreadPoolExecutor(1) as pool:
        waiting = pool.submit(server.ask, "GET", f"changes?cursor={cursor}&wait=30")
        # Out of step with the server's polling.
        sleep(random.uniform(0.05, 0.15))
        started = perf_counter()
        send(other, {"type": "identify", "user_id": f"new-{started}"})
        if not orjson.loads(waiting.result())["items"]:
            raise SystemExit("A reader who waited did not hear of a change.")
        return (perf_counter() - started) * 1000
