"""One ledger under test, and each thing that is measured on it."""

import os
import random
import shutil
from collections.abc import Callable, Iterator
from contextlib import closing
from copy import copy
from itertools import accumulate, count, islice
from pathlib import Path
from statistics import mean, median
from time import perf_counter, sleep

import orjson

from api.wiring import open_ledger
from benchmark import baselines, workload
from benchmark.processes import Finished, Load, Server, command
from ledger.writing.outcomes import original_decisions

Figures = dict[str, float]

SECONDS = 5
_WHOLE_REPLAY = b'{"patch": {"merge_anonymous": false}}'
_BATCH_CALLS, _BATCHES = 1_000, 30
_TIMED_REQUESTS, _TIMED_PASTS = 300, 15
_READ_PEOPLE = 20_000
_seeds = count(2)


class Trial:
    def __init__(self, folder: Path, calls: int, location: str | None = None) -> None:
        folder.mkdir()
        self.folder, self.calls, self.people = folder, calls, calls // workload.CALLS_A_PERSON
        self.location = location or str(folder / "ledger.db")
        self.keys: dict[str, str] = self.command("init").output["keys"]

    def copy_in(self, folder: Path) -> "Trial":
        twin = copy(self)
        twin.folder, twin.location = shutil.copytree(self.folder, folder), str(folder / "ledger.db")
        # Or the disk would still be busy with it during the measurement.
        os.sync()
        return twin

    def close(self) -> None:
        shutil.rmtree(self.folder)

    def command(self, *arguments: str) -> Finished:
        return command(self.location, *arguments)

    def server(self, role: str = "admin") -> Server:
        return Server.of_ledger(self.location, self.keys[role])

    def more_calls(self) -> Iterator[workload.Call]:
        return workload.calls(self.people, next(_seeds))

    def requests(self, amount: int) -> Path:
        return workload.as_requests(self.folder / "calls.txt", self.more_calls(), amount)

    def fill(self, *, with_duckdb: bool = False) -> Figures:
        history = workload.write_lines(self.folder / "history.jsonl", workload.calls(self.people, 1), self.calls)
        done = self.command("import", str(history))
        components = baselines.components(history) if with_duckdb else {}
        history.unlink()
        if done.output["appended"] != self.calls:
            raise SystemExit(f"The import did not append every call: {done.output}")
        stored = sum(file.stat().st_size for file in self.folder.glob("ledger.db*"))
        if with_duckdb and components["components"] != done.output["people"]:
            raise SystemExit(f"DuckDB found {components['components']} people, and the import {done.output['people']}.")
        figures = {"import": self.calls / done.seconds, "import_mb": done.megabytes, "disk": stored / self.calls}
        return figures | components

    def whole_pass(self, name: str) -> Figures:
        """A rebuild or verify."""
        done = self.command(name)
        return {f"{name}_s": done.seconds, f"{name}_mb": done.megabytes}

    def baseline(self, name: str, *arguments: str) -> Load:
        with Server.of_baseline(name, *arguments) as server:
            return server.load(self.requests(20_000), SECONDS)

    def profile_reads(self) -> Path:
        people = random.Random(1).sample(range(self.people), min(self.people, _READ_PEOPLE))
        requests = self.folder / "reads.txt"
        requests.write_text("".join(f"/api/v1/profiles/user_id:{workload.user_id(one)}\t\n" for one in people))
        return requests

    def reads(self) -> Figures:
        """In turn with the same requests to a bare handler."""
        requests = self.profile_reads()
        with Server.of_baseline("bare") as bare, self.server("server") as server:
            first, load, last = bare.load(requests, 2), server.load(requests, SECONDS), bare.load(requests, 2)
        figures = {"bare_get": mean([first.rate, last.rate]), "bare_get_p99": mean([first.p99_ms, last.p99_ms])}
        return figures | {"reads": load.rate, "reads_p99": load.p99_ms}

    def single_calls(self, at_most_a_second: float) -> Figures:
        requests = self.requests(int(at_most_a_second * SECONDS))
        with self.server() as server:
            load, megabytes = server.load(requests, SECONDS), server.megabytes
        self.check_stored(load)
        return {"single": load.rate, "single_p99": load.p99_ms, "server_mb": megabytes}

    def calls_with_identifiers(self, at_most_a_second: float) -> Figures:
        """Under the preset `graph`, in a ledger that is empty but for a tenth as many such calls."""
        (rules := self.folder / "graph.toml").write_text('preset = "graph"')
        self.command("rules", "set", str(rules))
        source = workload.with_identifiers(self.more_calls())
        self.command("import", str(workload.write_lines(self.folder / "history.jsonl", source, self.calls // 10)))
        requests = workload.as_requests(self.folder / "calls.txt", source, int(at_most_a_second * SECONDS))
        with self.server() as server:
            load = server.load(requests, SECONDS)
        self.check_stored(load)
        return {"graph": load.rate, "graph_p99": load.p99_ms}

    def batches(self, amount: int = _BATCHES) -> Figures:
        source = self.more_calls()
        bodies = [orjson.dumps({"calls": list(islice(source, _BATCH_CALLS))}) for _ in range(amount)]
        with self.server() as server:
            started = perf_counter()
            answers = [server.ask("POST", "batch", body) for body in bodies]
            seconds, megabytes = perf_counter() - started, server.megabytes
        results = [result for answer in answers for result in orjson.loads(answer)["results"]]
        self.check_stored(Load(len(results), 0, 0, 0, {result["position"]: result["rule"] for result in results}))
        return {"batch": len(results) / seconds, "batch_mb": megabytes}

    def calls_beside_a_replay(self, at_most_a_second: float) -> Figures:
        requests = self.requests(int(at_most_a_second * SECONDS))
        with self.server() as server:
            path = "replays/" + orjson.loads(server.ask("POST", "replays", _WHOLE_REPLAY))["id"]
            while not (before := orjson.loads(server.ask("GET", path))["progress"]["done"]):
                sleep(0.05)
            load, after = server.load(requests, SECONDS), orjson.loads(server.ask("GET", path))
            server.ask("DELETE", path)
        if after["state"] != "running" or after["progress"]["done"] == before:
            raise SystemExit("The replay did not run all through the measurement. Use more calls.")
        self.check_stored(load)
        return {"beside": load.rate, "beside_p99": load.p99_ms}

    def one_at_a_time(self) -> Figures:
        """The median time of each kind of request, in milliseconds, on people whom no cache holds."""
        chance, calls = random.Random(next(_seeds)), self.more_calls()

        def someone() -> str:
            return workload.user_id(chance.randrange(self.people))

        with self.server() as server:
            return {
                "read_ms": _median_ms(lambda: server.ask("GET", f"profiles/user_id:{someone()}")),
                "search_ms": _median_ms(lambda: server.ask("GET", f"profiles?q={someone()}")),
                "explain_ms": _median_ms(lambda: server.ask("GET", f"profiles/user_id:{someone()}/explain")),
                "as_of_ms": _median_ms(lambda: server.ask("GET", f"profiles/user_id:{someone()}?as_of={self.calls}")),
                "write_ms": _median_ms(lambda: send(server, next(calls))),
            }

    def large_profiles(self) -> Figures:
        """Each request's time over an ordinary profile's. They take turns, so noise hits all alike."""
        browsers = {"ordinary": (3, 10), "many_calls": (3, 100_000), "many_browsers": (10_000, 10_000)}

        def call(name: str, number: int) -> workload.Call:
            browser = f"{name}-{number % browsers[name][0]}"
            return {"type": "identify", "anonymous_id": browser, "user_id": name, "fields": {"visit": number}}

        history = (call(name, number) for name, (_, calls) in browsers.items() for number in range(calls))
        self.command("import", str(workload.write_lines(self.folder / "large.jsonl", history, 10**9)))
        times: dict[tuple[str, str], list[float]] = {
            (name, verb): [] for name in browsers for verb in ("write", "read", "as_of")
        }
        chance, ends = (
            random.Random(1),
            dict(zip(browsers, accumulate(one for _, one in browsers.values()), strict=True)),
        )
        with self.server() as server:
            for _ in range(_TIMED_PASTS):
                for name, (_, calls) in browsers.items():
                    # Anywhere in the later half of its history.
                    moment = ends[name] - chance.randrange(calls // 2)
                    times[name, "as_of"].append(ms_of(server.ask, "GET", f"profiles/user_id:{name}?as_of={moment}"))
            for number in range(_TIMED_REQUESTS):
                for name in browsers:
                    times[name, "write"].append(ms_of(send, server, call(name, number)))
                    times[name, "read"].append(ms_of(server.ask, "GET", f"profiles/user_id:{name}"))
        return {
            f"{name}_{verb}": median(taken) / median(times["ordinary", verb]) for (name, verb), taken in times.items()
        }

    def check_stored(self, load: Load) -> None:
        """The server has been killed. Every call that it answered must be there, decided as it was answered."""
        with closing(open_ledger(self.location)) as ledger, ledger.reading() as tx:
            stored = original_decisions(tx, list(load.decisions))
            entries = sum(entry.body is not None for entry in tx.journal.each_at(load.decisions))
        rules = {position: decision.rule.value for position, decision in stored.items()}
        if rules != load.decisions or not entries == len(load.decisions) == load.answered:
            raise SystemExit(f"{load.answered:,} calls were answered, and {entries:,} of them are in the ledger.")


def send(server: Server, call: workload.Call) -> bytes:
    return server.ask("POST", call.pop("type"), orjson.dumps(call))


def ms_of(request: Callable[..., object], *arguments: object) -> float:
    started = perf_counter()
    request(*arguments)
    return (perf_counter() - started) * 1000


def _median_ms(request: Callable[[], object]) -> float:
    return median(ms_of(request) for _ in range(_TIMED_REQUESTS))
