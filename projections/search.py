"""Lists of profiles."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice

import orjson

from ledger.aggregates import handles
from ledger.aggregates.account import KINDS
from ledger.aggregates.profile import Profile
from ledger.aggregates.slots import resolved
from projections.paging import Json, Page, paged
from projections.profiles import render_profile
from projections.scope import Person, Scope
from projections.terms import as_term
from projections.view import decode_profile

_LAST_CHARACTER = "\U0010ffff"


@dataclass(frozen=True)
class ProfileFilter:
    email: str | None = None
    account: str | None = None
    workspace: str | None = None
    verified: bool | None = None
    anonymous: bool | None = None
    seen_after: int | None = None
    q: str | None = None
    fields: Mapping[str, str] = field(default_factory=dict)


def list_profiles(scope: Scope, wanted: ProfileFilter, page: Page) -> Json:
    found = list(islice(find_profiles(scope, wanted, page.last or 0, page.limit + 1), page.limit + 1))
    return paged(
        found, page, lambda one: one.number, lambda shown: [render_profile(scope, Person(one)) for one in shown]
    )


def find_profiles(scope: Scope, wanted: ProfileFilter, after: int = 0, chunk: int = 1_000) -> Iterator[Profile]:
    """Oldest first, from the profile numbered after `after`, reading `chunk` at a time."""
    conditions = _conditions(scope, wanted)
    where = "".join(f" AND {condition}" for condition, _ in conditions)
    sql = f"SELECT state FROM {scope.view.tables.profiles.name} WHERE profile > ?{where} ORDER BY profile LIMIT ?"
    while True:
        rows = scope.tx.session.rows(sql, after, *(value for _, value in conditions), chunk)
        for (state,) in rows:
            profile = decode_profile(state)
            after = profile.number
            values = resolved(profile.slots, scope.rules.priority_order) if wanted.fields else {}
            if all(_reads_as(values.get(name), text) for name, text in wanted.fields.items()):
                yield profile
        if len(rows) < chunk:
            return


def _conditions(scope: Scope, wanted: ProfileFilter) -> list[tuple[str, object]]:
    view, conditions = scope.view, list[tuple[str, object]]()
    if wanted.email is not None:
        conditions.append(
            ("profile IN (?*)", [holder for _, holder, _ in view.holders([handles.of_email(wanted.email)])])
        )
    if wanted.q is not None and (term := as_term(wanted.q)):
        sql = f"SELECT DISTINCT profile FROM {view.tables.terms.name} WHERE term >= ? AND term < ?"
        numbers = [number for (number,) in scope.tx.session.rows(sql, term, term + _LAST_CHARACTER)]
        conditions.append(("profile IN (?*)", list(set(scope.timeline.survivors(numbers).values()))))
    for kind, ref in zip(KINDS, (wanted.account, wanted.workspace), strict=True):
        if ref is not None:
            number = next((holder for _, holder, _ in view.holders([handles.of_ref(kind, ref)])), 0)
            conditions.append((f"{kind} = ?", number))
    for column, flag in ("verified", wanted.verified), ("anonymous", wanted.anonymous):
        if flag is not None:
            conditions.append((f"{column} = ?", int(flag)))
    if wanted.seen_after is not None:
        conditions.append(("last_seen > ?", wanted.seen_after))
    # Field values have no index, which every write would pay for. The database at least skips rows without the text.
    conditions += [(scope.tx.session.contains("state"), orjson.dumps(text)[1:-1]) for text in wanted.fields.values()]
    return conditions


def _reads_as(value: object, text: str) -> bool:
    """A query has only text, so a number or a boolean matches its JSON, and a list any of its items."""
    if isinstance(value, list):
        return any(_reads_as(item, text) for item in value)
    return value is not None and (value if isinstance(value, str) else orjson.dumps(value).decode()) == text
