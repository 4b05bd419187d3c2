"""A finding as it is stored: positions, places and counts. Its values are read from the calls when it is shown."""

import hashlib
from collections.abc import Collection, Iterable
from typing import Any, Literal, NamedTuple, get_args

from ledger.ledger import Snapshot
from projections.reading.paging import Json

Kind = Literal["placeholder", "shared_browser", "mixed_profile", "duplicate"]
KINDS: tuple[Kind, ...] = get_args(Kind)

_HALF_AS_GRAVE = 20


class Finding(NamedTuple):
    kind: Kind
    anchor: tuple[int, ...]
    """The calls that its id is made from: the earliest that show it, so that later calls change nothing."""
    label: str
    """Tells apart the findings of one kind that have the same anchor."""
    gravity: float
    facts: dict[str, Any]
    id: str = ""


def named(snapshot: Snapshot, findings: Collection[Finding]) -> list[Finding]:
    """With their ids. The nonces keep an id from standing for something else after an older backup is restored."""
    nonces = snapshot.journal.nonces({position for one in findings for position in one.anchor})

    def id_of(one: Finding) -> str:
        parts = one.kind, one.label, *(f"{position}:{nonces[position].hex()}" for position in one.anchor)
        return "f_" + hashlib.blake2b(" ".join(parts).encode(), digest_size=10).hexdigest()

    return [one if one.id else one._replace(id=id_of(one)) for one in findings]


def gravity(least: int, most: int, people: int) -> float:
    """Rises with the number of people, and never reaches `most`."""
    return least + (most - least) * people / (people + _HALF_AS_GRAVE)


def profile_ids(snapshot: Snapshot, numbers: Iterable[int]) -> list[str]:
    unique = list(dict.fromkeys(numbers))
    ids = snapshot.journal.profile_ids(unique)
    return [ids[number] for number in unique]


def fix(route: str, body: Json) -> Json:
    return {"path": f"/api/v1/{route}", "body": body}


def in_words(kind: str) -> str:
    return {"user_id": "user id", "anonymous_id": "browser"}.get(kind, kind)


def listed(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))
