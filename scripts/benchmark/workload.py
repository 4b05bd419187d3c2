"""A seeded history: four calls in five are anonymous page hits, and the rest identify a person with fields."""

import random
import uuid
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import orjson

CALLS_A_PERSON = 10
DEVICES_A_PERSON = 3
_PLANS = ("free", "team", "business")

Call = dict[str, Any]


def user_id(person: int) -> str:
    return f"user-{person:07d}"


def calls(people: int, seed: int) -> Iterator[Call]:
    """Without end. People come in no order, so no cache is warmer than it would be on a real site."""
    chance = random.Random(seed)
    unnamed = list(range(people))
    chance.shuffle(unnamed)
    while True:
        is_named = chance.random() < 0.2
        # Everyone is identified once before anyone is twice, so that a read by user id always finds someone.
        person = unnamed.pop() if is_named and unnamed else chance.randrange(people)
        device = uuid.UUID(int=(person * DEVICES_A_PERSON + chance.randrange(DEVICES_A_PERSON) + 1) * _SCATTER % 2**128)
        call: Call = {"anonymous_id": str(device), "message_id": str(uuid.UUID(int=chance.getrandbits(128)))}
        if is_named:
            fields = {"name": f"Person {person}", "email": f"person{person}@example.com", "plan": chance.choice(_PLANS)}
            yield {"type": "identify", **call, "user_id": user_id(person), "fields": fields}
        else:
            page = chance.randrange(500)
            yield {
                "type": "pageHit",
                **call,
                "page": {"url": f"https://example.com/docs/{page}", "title": f"Page {page}"},
            }


def with_identifiers(source: Iterable[Call]) -> Iterator[Call]:
    """Each call has its device's id, and each that identifies someone has their phone, as they would type it."""
    for call in source:
        identifiers = {"device_id": f"device-{call['anonymous_id']}"}
        if "user_id" in call:
            digits = f"{2_000_000 + int(call['user_id'].rpartition('-')[2])}"
            identifiers["phone"] = f"+1 202-{digits[:3]}-{digits[3:]}"
        yield call | {"identifiers": identifiers}


def write_lines(path: Path, source: Iterable[Call], count: int) -> Path:
    with path.open("wb") as file:
        file.writelines(orjson.dumps(call, option=orjson.OPT_APPEND_NEWLINE) for call in islice(source, count))
    return path


def as_requests(path: Path, source: Iterable[Call], count: int) -> Path:
    """For wrk: a path, a tab and a body on each line."""
    with path.open("wb") as file:
        for call in islice(source, count):
            file.write(b"/api/v1/%b\t%b\n" % (call.pop("type").encode(), orjson.dumps(call)))
    return path


# Odd, so that multiplying by it gives each device an id of its own, in no order.
_SCATTER = 0x9E3779B97F4A7C15F39CC0605CEDC835
