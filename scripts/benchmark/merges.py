"""What many merges into one person cost, and many holders of one email, at one number and at ten times it."""

from collections.abc import Callable, Iterator
from itertools import islice
from statistics import median

import orjson

from benchmark import workload
from benchmark.processes import Server
from benchmark.trial import Figures, Trial, ms_of

FEW_MERGES, FEW_HOLDERS = 1_000, 5_000
_BATCH_CALLS, _SEARCHES = 1_000, 20

History = Callable[[int], Iterator[workload.Call]]


def chain(people: int) -> Iterator[workload.Call]:
    """Each absorbs the one before."""
    return _merged(people, lambda person: (person, person - 1))


def chain_with_emails(people: int) -> Iterator[workload.Call]:
    """Each merge then dates anew all the emails that the survivor keeps, which are up to a thousand."""
    return (call | {"email": f"{call['user_id']}@example.com"} if "user_id" in call else call for call in chain(people))


def star(people: int) -> Iterator[workload.Call]:
    """The first absorbs all the others."""
    return _merged(people, lambda person: (0, person))


def _merged(people: int, pair_for: Callable[[int], tuple[int, int]]) -> Iterator[workload.Call]:
    for person in range(people):
        fields = {"name": f"Person {person}", "plan": "free"}
        yield {"type": "identify", "anonymous_id": f"b{person}", "user_id": workload.user_id(person), "fields": fields}
        if person:
            profile, other = (f"user_id:{workload.user_id(one)}" for one in pair_for(person))
            yield {"type": "merge", "profile": profile, "other": other}


def merging(trial: Trial, history: History, people: int) -> Figures:
    """The ledger must be empty. All is over HTTP, so that no start-up flatters the smaller number."""
    calls, first = history(people), workload.user_id(0)
    bodies = [orjson.dumps({"calls": some}) for some in iter(lambda: list(islice(calls, _BATCH_CALLS)), [])]
    with trial.server() as server:
        # It waits for the writer to start.
        server.ask("POST", "identify", b'{"user_id": "someone-else"}')
        figures = {"merge_ms": sum(ms_of(server.ask, "POST", "batch", body) for body in bodies)}
        _check_all_are_one(server, people)
        figures["search_ms"] = median(ms_of(server.ask, "GET", f"profiles?q={first}") for _ in range(_SEARCHES))
        erasure = orjson.dumps({"profiles": [f"user_id:{first}"]})
        return figures | {"erase_ms": ms_of(server.ask, "POST", "erasures", erasure)}


def _check_all_are_one(server: Server, people: int) -> None:
    found = orjson.loads(server.ask("GET", f"profiles?q={workload.user_id(0)}"))["items"]
    if [1 + len(profile["aliases"]) for profile in found] != [people]:
        raise SystemExit(f"The merges did not make one person of {people:,}.")


def sharing_an_email(trial: Trial, people: int) -> Figures:
    """The ledger must be empty. The time of an import of one call, which is nearly all start-up, is taken off."""

    def seconds_to_import(holders: range) -> float:
        calls = ({"type": "identify", "user_id": workload.user_id(one), "email": "shop@example.com"} for one in holders)
        return trial.command("import", str(workload.write_lines(trial.folder / "holders.jsonl", calls, people))).seconds

    start_up = seconds_to_import(range(1))
    return {"import_ms": 1000 * (seconds_to_import(range(1, people)) - start_up)}
