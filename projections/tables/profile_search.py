"""Find profiles in a view's tables."""

import heapq
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import chain, groupby, islice
from typing import NamedTuple

import orjson

from ledger.aggregates import lookup_keys
from ledger.aggregates.company import KINDS
from ledger.aggregates.profile import Profile
from ledger.aggregates.winners import fields_of
from ledger.model.identifiers import Identifier
from ledger.model.rules import Rules
from projections.tables.field_index import may_have, texts_of
from projections.tables.view import SqlView, decode_profile


class Lead(NamedTuple):
    """Profiles that a search may mean."""

    numbers: Iterator[int]
    """In order."""
    is_match: Callable[[Profile], bool] | None
    """None if they all are."""


@dataclass(frozen=True)
class ProfileFilter:
    email: str | None = None
    identifier: Identifier | None = None
    account: str | None = None
    workspace: str | None = None
    verified: bool | None = None
    anonymous: bool | None = None
    seen_after: int | None = None
    q: str | None = None
    fields: Mapping[str, str] = field(default_factory=dict)


def profiles_matching(
    view: SqlView, rules: Rules, wanted: ProfileFilter, leads: Iterable[Lead] | None, after: int, chunk: int
) -> Iterator[Profile]:
    """Oldest first, from the profile numbered after `after`, reading `chunk` at a time. `leads` stand for `q`."""
    conditions = _conditions(view, wanted)
    identifiers = filter(None, (wanted.identifier, None if wanted.email is None else ("email", wanted.email)))
    held = [lookup_keys.of_spellings(*one, rules) for one in identifiers]

    def among(chunks: Iterator[list[int]]) -> Iterator[Profile]:
        for numbers in chunks:
            yield from _meeting(view, [("profile IN (?*)", numbers), *conditions], after, len(numbers) + 1)

    if leads is not None:
        found = in_any(filter(lead.is_match, among(_in_chunks(lead.numbers, chunk))) for lead in leads)
    elif held:
        found = among(_holding(view, held[0], after, chunk))
    elif (indexed := _by_an_index(view, wanted, after, chunk)) is not None:
        found = among(indexed)
    else:
        found = _meeting(view, conditions, after, chunk)
    for profile in found:
        values = fields_of(profile, rules) if wanted.fields else {}
        has_fields = all(text in texts_of(values.get(name)) for name, text in wanted.fields.items())
        if has_fields and all(profile.lookup_keys().keys() & keys for keys in held):
            yield profile


def in_any(lists: Iterable[Iterator[Profile]]) -> Iterator[Profile]:
    """Each once, and oldest first, as each list must be."""
    return (next(same) for _, same in groupby(heapq.merge(*lists, key=_number), _number))


def _number(profile: Profile) -> int:
    return profile.number


def _in_chunks(numbers: Iterator[int], size: int) -> Iterator[list[int]]:
    while chunk := list(islice(numbers, size)):
        yield chunk


def _holding(view: SqlView, keys: Collection[str], after: int, chunk: int) -> Iterator[list[int]]:
    while numbers := [holder for holder, _ in view.holders_after(keys, after, chunk)][:chunk]:
        yield numbers
        after = numbers[-1]


def _by_an_index(view: SqlView, wanted: ProfileFilter, after: int, chunk: int) -> Iterator[list[int]] | None:
    """Those who may have the rarest of the wanted values that are indexed, unless a company would find them sooner."""
    names = [one.name for one in view.indexed_fields() if one.is_whole] if wanted.fields else []
    searches = [
        may_have(view.session, view.tables.field_values, name, wanted.fields[name], after, chunk)
        for name in names
        if name in wanted.fields
    ]
    if not searches:
        return None
    begun = [(next(search, [0]), search) for search in searches]
    # The rarest has the fewest or, of those that fill a chunk, reaches furthest with it.
    first, rest = min(begun, key=lambda one: (len(one[0]), -one[0][-1]))
    has_a_company = wanted.account is not None or wanted.workspace is not None
    return None if has_a_company and len(first) == chunk else chain([first], rest)


def _meeting(view: SqlView, conditions: list[tuple[str, object]], after: int, chunk: int) -> Iterator[Profile]:
    where = "".join(f" AND {condition}" for condition, _ in conditions)
    clause, values = f"WHERE profile > ?{where} ORDER BY profile LIMIT ?", [value for _, value in conditions]
    while True:
        found = 0
        for *_, state in view.session.each(view.tables.profiles, clause, after, *values, chunk):
            profile = decode_profile(state)
            after, found = profile.number, found + 1
            yield profile
        if found < chunk:
            return


def _conditions(view: SqlView, wanted: ProfileFilter) -> list[tuple[str, object]]:
    conditions = list[tuple[str, object]]()
    for kind, ref in zip(KINDS, (wanted.account, wanted.workspace), strict=True):
        if ref is not None:
            # A space around it is taken for a slip, unless a ref really has it.
            keys = (lookup_keys.of_ref(kind, one) for one in dict.fromkeys((ref, ref.strip())))
            number = next((holder for key in keys for _, holder, _ in view.holders([key])), 0)
            conditions.append((f"{kind} = ?", number))
    for column, flag in ("verified", wanted.verified), ("anonymous", wanted.anonymous):
        if flag is not None:
            conditions.append((f"{column} = ?", int(flag)))
    if wanted.seen_after is not None:
        conditions.append(("last_seen > ?", wanted.seen_after))
    # Where a field has no index, the database at least skips rows without the text.
    conditions += [(view.session.contains("state"), orjson.dumps(text)[1:-1]) for text in wanted.fields.values()]
    return conditions
