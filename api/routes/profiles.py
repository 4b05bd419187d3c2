"""Reading profiles: live, at a past moment, or inside a replay."""

from collections.abc import Callable
from functools import partial

import orjson
from aiohttp import web
from typing_extensions import TypedDict

from api.http import queries
from api.http.answers import JSON_HEADERS
from api.http.etags import tagged_answer
from api.http.route import READERS, RequestContext, Route
from api.routes import documents
from api.routes.documents import Listing
from ledger.base.errors import Invalid
from ledger.base.times import parse_day_or_time
from ledger.ledger import Snapshot
from ledger.model.references import ID, parse_identifier, parse_reference
from ledger.replays.records import find_replay
from ledger.writing.outcomes import ids_of
from projections.people.explain import explain
from projections.people.history import list_history
from projections.people.profiles import list_visitors, render_profile
from projections.people.search import list_profiles
from projections.people.steps import steps_around
from projections.reading.paging import Json
from projections.reading.scope import Person, Scope, live_scope, replay_scope, scope_as_of
from projections.tables.profile_search import ProfileFilter

Reading = Callable[[Scope, Person], Json]


class Steps(TypedDict):
    profile_id: str
    earlier: int | None
    latest: int | None
    later: int | None


def _scope(ctx: RequestContext, snapshot: Snapshot) -> Scope:
    if "id" in ctx.parts:
        return replay_scope(snapshot, find_replay(snapshot.session, ctx.part("id")))
    return scope_as_of(snapshot, ctx.query.get("as_of"), ctx.query.get("resolve", "now"))


def _of_the_person(ctx: RequestContext, reading: Reading, snapshot: Snapshot) -> Json:
    scope = _scope(ctx, snapshot)
    person = scope.find(ctx.part("ref"))
    ctx.shown = [person.profile.id]
    return reading(scope, person)


def _profile_answer(ctx: RequestContext, snapshot: Snapshot) -> web.Response:
    """All of it here, since the same work for many requests in a row is quicker than each one's in turn."""
    return tagged_answer(ctx.request, orjson.dumps(_of_the_person(ctx, render_profile, snapshot)), JSON_HEADERS)


def _history(ctx: RequestContext, snapshot: Snapshot, *, links_only: bool = False) -> Json:
    page, scope, descending = ctx.page, _scope(ctx, snapshot), ctx.query.get("order") == "desc"
    profile = scope.number_of(ctx.part("ref"))
    ctx.shown = ids_of(snapshot, [profile])
    return list_history(
        scope, profile, page, descending=descending, field=ctx.query.get("field"), links_only=links_only
    )


def _steps(ctx: RequestContext, snapshot: Snapshot) -> Json:
    scope, reference = _scope(ctx, snapshot), ctx.part("ref")
    ctx.shown = (found,) = ids_of(snapshot, [scope.number_of(reference)])
    return steps_around(snapshot, reference if parse_reference(reference).kind == ID else found, scope.upto)


async def get_profile(ctx: RequestContext) -> web.Response:
    """The profile that is named by an id, user_id:VALUE, anonymous_id:VALUE, email:VALUE or another KIND:VALUE."""
    read = ctx.service.read if ctx.query or "id" in ctx.parts else ctx.service.look_up
    return await read(partial(_profile_answer, ctx))


async def explain_profile(ctx: RequestContext) -> web.Response:
    """Which source won each field, what it outranked, and the entries that brought the profile together."""
    return await ctx.read(partial(_of_the_person, ctx, explain))


async def get_history(ctx: RequestContext) -> web.Response:
    """The profile's entries, those of absorbed profiles included."""
    return await ctx.read(partial(_history, ctx))


async def get_links(ctx: RequestContext) -> web.Response:
    """The entries that created, named, verified or merged the profile, or brought a visitor to it."""
    return await ctx.read(partial(_history, ctx, links_only=True))


async def get_steps(ctx: RequestContext) -> web.Response:
    """The positions of the profile's latest call at that moment, of the one before it, and of the next."""
    return await ctx.read(partial(_steps, ctx))


async def get_visitors(ctx: RequestContext) -> web.Response:
    """The visitors that point at the profile, newest first."""
    return await ctx.read(partial(_of_the_person, ctx, partial(list_visitors, page=ctx.page)))


async def get_profiles(ctx: RequestContext) -> web.Response:
    """Profiles, oldest first. `field.NAME=VALUE` also filters, by a resolved value."""
    query, page = ctx.query, ctx.page
    try:
        seen_after = parse_day_or_time(query["seen_after"], end_of_day=False) if "seen_after" in query else None
    except ValueError as error:
        raise Invalid(f"seen_after {error}.", field="seen_after") from None
    prefix = queries.FIELD_PREFIX
    wanted = ProfileFilter(
        **{name: query.get(name) for name in ("email", "account", "workspace", "verified", "anonymous", "q")},
        identifier=parse_identifier(query["identifier"]) if "identifier" in query else None,
        seen_after=seen_after,
        fields={name.removeprefix(prefix): value for name, value in query.items() if name.startswith(prefix)},
    )
    return await ctx.read(lambda snapshot: list_profiles(live_scope(snapshot), wanted, page))


_LIVE, _REPLAYED = "/api/v1/profiles/{ref}", "/api/v1/replays/{id}/profiles/{ref}"
_PROFILE, _EXPLANATION = {200: documents.Profile, 304: None}, {200: documents.Explanation}
_ENTRIES, _VISITORS = {200: Listing[documents.Entry]}, {200: Listing[documents.Visitor]}

ROUTES = (
    Route("GET", "/api/v1/profiles", get_profiles, READERS, {200: Listing[documents.Profile]}, queries.ProfilesQuery),
    Route("GET", _LIVE, get_profile, READERS, _PROFILE, queries.ProfileAsOf),
    Route("GET", f"{_LIVE}/explain", explain_profile, READERS, _EXPLANATION, queries.ProfileAsOf),
    Route("GET", f"{_LIVE}/history", get_history, READERS, _ENTRIES, queries.HistoryQuery),
    Route("GET", f"{_LIVE}/links", get_links, READERS, _ENTRIES, queries.LinksQuery),
    Route("GET", f"{_LIVE}/visitors", get_visitors, READERS, _VISITORS, queries.PagingAsOf),
    Route("GET", f"{_LIVE}/steps", get_steps, READERS, {200: Steps}, queries.ProfileAsOf),
    Route("GET", _REPLAYED, get_profile, READERS, _PROFILE),
    Route("GET", f"{_REPLAYED}/explain", explain_profile, READERS, _EXPLANATION),
    Route("GET", f"{_REPLAYED}/history", get_history, READERS, _ENTRIES, queries.ReplayHistoryQuery),
)
