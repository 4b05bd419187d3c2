"""A profile as it is served. Values are resolved here, on reading, so a new priority order costs nothing."""

from collections.abc import Mapping
from operator import itemgetter
from typing import Any

from ledger.aggregates.company import Company
from ledger.aggregates.profile import Profile
from ledger.aggregates.winners import fields_of
from ledger.base import limits
from ledger.base.times import format_time
from ledger.journal.reader import END
from projections.reading.paging import Json, Page, paged
from projections.reading.scope import Person, Scope
from projections.tables.made_up_names import made_up_name

_SHOWN_AS_NAMES = str, int, float


def render_profile(scope: Scope, person: Person) -> Json:
    profile = person.profile
    fields = fields_of(profile, scope.rules)
    has_company = profile.account is not None
    return {
        "id": profile.id,
        "user_id": profile.user_ids[0] if profile.user_ids else None,
        "aliases": list(profile.user_ids[1:]),
        "email": fields.get("email"),
        "identifiers": render_identifiers(profile),
        "display_name": given_name(fields) or made_up_name(profile.id),
        "anonymous": profile.is_anonymous,
        "verified": profile.verified,
        "high_priority": fields.get("high_priority") == "1",
        "fields": fields,
        "anonymous_ids": [one for _, one in reversed(scope.visitors(person, END, limits.LISTED_VISITORS))],
        "account": render_company(scope.company("account", profile)) if has_company else None,
        "workspace": _workspace(scope, person) if profile.workspace is not None else None,
        "calls": profile.calls,
        "page_hits": profile.page_hits,
        "first_seen": None if profile.first_seen is None else format_time(profile.first_seen),
        "last_seen": None if profile.last_seen is None else format_time(profile.last_seen),
    }


def render_identifiers(profile: Profile) -> dict[str, list[str]]:
    if not profile.kept:
        return {"email": sorted(emails)} if (emails := profile.emails_in_slots) else {}
    return {kind: sorted(values) for kind, values in sorted(profile.identifiers.items())}


def render_company(company: Company | None, account: Company | None = None) -> Json | None:
    """`account` is the one that a workspace is under."""
    if company is None:
        return None
    rendered = {"id": company.id, "ref": company.ref, "fields": company.fields}
    return rendered if company.kind == "account" else {**rendered, "account_id": account and account.id}


def list_visitors(scope: Scope, person: Person, page: Page) -> Json:
    found = scope.visitors(person, page.last or END, page.limit + 1)
    return paged(found, page, itemgetter(0), lambda shown: [{"anonymous_id": one} for _, one in shown])


def _workspace(scope: Scope, person: Person) -> Json | None:
    return render_company(scope.company("workspace", person.profile), scope.company("account", person.profile))


def given_name(fields: Mapping[str, Any]) -> str | None:
    for name in "display_name", "name":
        if type(value := fields.get(name)) in _SHOWN_AS_NAMES and (shown := str(value).strip()):
            return shown
    parts = [str(fields[name]) for name in ("first_name", "last_name") if type(fields.get(name)) in _SHOWN_AS_NAMES]
    return " ".join(parts).strip() or None
