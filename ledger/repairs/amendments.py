"""The pairs and exclusions that a replay or a repair asks for."""

from collections.abc import Iterable, Sequence
from typing import Annotated, Any

from pydantic import Field, with_config
from typing_extensions import TypedDict

from ledger.base.errors import Invalid
from ledger.base.validation import one_error
from ledger.journal.reader import END, in_pages
from ledger.ledger import Snapshot
from ledger.model.call_schemas import CLOSED
from ledger.model.decisions import Pair
from ledger.model.plan import Amendment

Position = Annotated[int, Field(ge=1, le=END)]
Range = with_config(CLOSED)(TypedDict("Range", {"from": Position, "to": Position}))  # type: ignore[operator]
Positions = list[
    Annotated[Position | Range, one_error('must be a position, or a range such as {"from": 100, "to": 900}')]  # type: ignore[valid-type]
]
Pairs = list[
    Annotated[list[Position], Field(min_length=2, max_length=2), one_error("must be two positions, such as [12, 40]")]
]

AMENDING_KEYS = Amendment._fields


def amendment_in(snapshot: Snapshot, request: dict[str, Any]) -> Amendment:
    for name in AMENDING_KEYS:
        _check_calls(snapshot, name, named_singly(request, name))
    excluded = snapshot.plan.excluded
    if stray := set(named_singly(request, "restore")).difference(excluded, named_singly(request, "exclude")):
        raise Invalid(f"restore names position {min(stray)}, which is not excluded.", field="restore")
    exclude = frozenset(calls_named(snapshot, request, "exclude"))
    restore = excluded.intersection(_in_ranges(snapshot, request, "restore")).union(named_singly(request, "restore"))
    if exclude & restore:
        raise Invalid(f"Position {min(exclude & restore)} is in both exclude and restore.", field="restore")
    apart, rejoin = (_pairs(name, request.get(name, ())) for name in ("apart", "rejoin"))
    if apart & rejoin:
        raise Invalid(f"The pair {list(min(apart & rejoin))} is in both apart and rejoin.", field="rejoin")
    if rejoin - snapshot.plan.apart:
        pair = list(min(rejoin - snapshot.plan.apart))
        raise Invalid(f"rejoin names the pair {pair}, which is not kept apart.", field="rejoin")
    return Amendment(apart=apart, rejoin=rejoin, exclude=exclude, restore=restore)


def calls_named(snapshot: Snapshot, request: dict[str, Any], name: str) -> set[int]:
    """The positions under that key, with the calls in its ranges."""
    _check_calls(snapshot, name, singly := named_singly(request, name))
    return {*singly, *_in_ranges(snapshot, request, name)}


def named_singly(request: dict[str, Any], name: str) -> list[int]:
    """The positions under that key, less the ranges."""
    items = [item for item in request.get(name, ()) if not isinstance(item, dict)]
    return [position for item in items for position in (item if isinstance(item, list) else [item])]


def _check_calls(snapshot: Snapshot, name: str, positions: Iterable[int]) -> None:
    for page in in_pages(sorted(positions)):
        if others := set(page).difference(snapshot.timeline().rows_at(page)):
            raise Invalid(f"{name} names position {min(others)}, which is not a call.", field=name)


def _in_ranges(snapshot: Snapshot, request: dict[str, Any], name: str) -> list[int]:
    positions, done = [], 0
    for first, last in sorted((one["from"], one["to"]) for one in request.get(name, ()) if isinstance(one, dict)):
        if first > last:
            raise Invalid(f"{name} has a range from {first} to {last}, which ends before it begins.", field=name)
        if last > snapshot.head.position:
            message = f"{name} has a range to {last}, but the ledger ends at position {snapshot.head.position}."
            raise Invalid(message, field=name)
        positions += snapshot.timeline().positions_between(max(first - 1, done), last)
        done = max(done, last)
    return positions


def _pairs(name: str, given: Iterable[Sequence[int]]) -> frozenset[Pair]:
    for first, second in given:
        if first == second:
            raise Invalid(f"{name} names position {first} twice in one pair, which needs two calls.", field=name)
    return frozenset([(min(pair), max(pair)) for pair in given])
