"""What each kind of search costs, in a ledger and in one of ten times its size."""

import random
from collections.abc import Callable, Iterator
from statistics import median
from urllib.parse import urlencode

import orjson

from benchmark import workload
from benchmark.processes import Server
from benchmark.trial import Figures, Trial, ms_of

_ROUNDS, _PAGE = 60, 25
_FIRST_NAMES = "José", "Anna", "Wei", "Omar", "Zoë", "Liam", "Priya", "Søren", "Maria", "John"
_PEOPLE_A_COMPANY = 10


def _surname(person: int) -> str:
    """Its own, spelled from its number."""
    return "".join("bacedifogu"[int(digit)] for digit in reversed(f"{person:07d}")).capitalize()


def _name(person: int) -> str:
    return f"{_FIRST_NAMES[person % 10]} {_surname(person)}{'' if person % 7 else '-Smith'}"


_SEARCHES: dict[str, tuple[str, Callable[[int], str]]] = {
    "A user id": ("profiles", workload.user_id),
    "A rare surname": ("profiles", _surname),
    "A first name that one in ten has": ("profiles", lambda person: _FIRST_NAMES[person % 10]),
    "Both, the surname first": ("profiles", lambda person: f"{_surname(person)} {_FIRST_NAMES[person % 10]}"),
    "Two common words": ("profiles", lambda person: f"{_FIRST_NAMES[person % 10]} smith"),
    "The start of every user id": ("profiles", lambda _: "user-"),
    "A phone, in another spelling": ("profiles", lambda person: f"+1 202 {person:07d}"),
    "A made-up name": ("profiles", lambda _: "Amber Fox"),
    "Nobody": ("profiles", lambda person: f"zz{person}"),
    "A company's domain": ("accounts", lambda person: f"co{person // _PEOPLE_A_COMPANY}.example"),
    "A word of every company's name": ("accounts", lambda _: "ltd"),
}


def fill(trial: Trial) -> None:
    history = workload.write_lines(trial.folder / "history.jsonl", _with_details(trial.people), trial.calls)
    trial.command("import", str(history))
    history.unlink()


def _with_details(people: int) -> Iterator[workload.Call]:
    for call in workload.calls(people, 1):
        if "user_id" in call:
            person = int(call["user_id"].rpartition("-")[2])
            company = person // _PEOPLE_A_COMPANY
            call["fields"] |= {"name": _name(person), "phone": f"(202) {person:07d}"}
            fields = {"display_name": f"{_surname(company)} Ltd", "domains": [f"co{company}.example"]}
            call["account"] = {"ref": f"co-{company}", "fields": fields}
        yield call


def measure(small: Trial, large: Trial) -> tuple[Figures, Figures]:
    """Median milliseconds, each request to one ledger in turn with the same to the other."""
    at_small, at_large = Figures(), Figures()
    with small.server() as first, large.server() as second:
        for name, (route, text) in _SEARCHES.items():
            at_small[name], at_large[name] = _in_turn({small: first, large: second}, route, "q", text)
    return at_small, at_large


def by_a_rare_value(small: Trial, large: Trial) -> dict[str, tuple[float, float]]:
    """One person's name, before the field is indexed and after."""
    with small.server() as first, large.server() as second:
        without = _in_turn({small: first, large: second}, "profiles", "field.name", _name)
        for trial in small, large:
            trial.command("index", "add", "name")
        if not orjson.loads(second.ask("GET", f"profiles?{urlencode({'field.name': _name(1)})}"))["items"]:
            raise SystemExit("A search by an indexed field found nobody.")
        return {
            "Not indexed": without,
            "Indexed": _in_turn({small: first, large: second}, "profiles", "field.name", _name),
        }


def _in_turn(servers: dict[Trial, Server], route: str, key: str, text: Callable[[int], str]) -> tuple[float, float]:
    chance = random.Random(1)

    def path(trial: Trial) -> str:
        return f"{route}?{urlencode({key: text(chance.randrange(trial.people)), 'limit': _PAGE})}"

    times = [[ms_of(server.ask, "GET", path(trial)) for trial, server in servers.items()] for _ in range(_ROUNDS)]
    at_small, at_large = map(median, zip(*times, strict=True))
    return at_small, at_large
