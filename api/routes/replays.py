"""Previewing a change on the whole history, and making it live."""

from collections.abc import Callable
from functools import partial

from aiohttp import web
from pydantic import TypeAdapter, with_config
from typing_extensions import TypedDict

from api.http.answers import answer
from api.http.queries import ChangesQuery, Paging
from api.http.route import ADMINS, READERS, RequestContext, Route
from api.routes.documents import Change, Error, Listing, Ok, Replay
from ledger.base import limits
from ledger.base.jsontext import check_storable
from ledger.base.validation import validate
from ledger.ledger import Ledger
from ledger.model.call_schemas import CLOSED
from ledger.replays.lifecycle import adopt_replay, discard_replay, refresh_replay, start_replay
from ledger.replays.records import find_adoptable, find_replay
from ledger.replays.requests import ReplayRequest
from projections.reading.paging import Json
from projections.replays.differences import list_differences
from projections.replays.status import describe_replay, page_of_replays, read_replay


@with_config(CLOSED)
class AdoptionRequest(TypedDict, total=False):
    expect: str | None


_ADOPTION = TypeAdapter(AdoptionRequest)


async def post_replay(ctx: RequestContext) -> web.Response:
    """Start deciding the whole history again, beside the live profiles."""
    replay = await ctx.service.administer(lambda ledger: start_replay(ledger, ctx.document))
    described = await ctx.service.read(lambda snapshot: describe_replay(snapshot, replay))
    ctx.service.background.nudge()
    return answer(described, 202)


async def get_replays(ctx: RequestContext) -> web.Response:
    """Replays, oldest first."""
    page = ctx.page
    listed = await ctx.service.read(lambda snapshot: page_of_replays(snapshot, page))
    return answer(listed | {"items": [_with_setback(ctx, replay) for replay in listed["items"]]})


async def get_replay(ctx: RequestContext) -> web.Response:
    """A replay's state, progress and summary."""
    replay = await ctx.service.look_up(lambda snapshot: find_replay(snapshot.session, ctx.part("id")))
    # Polling must not wait behind slow reads, but a comparison can be one itself.
    read = ctx.service.look_up if replay.through is None else ctx.service.read
    return answer(_with_setback(ctx, await read(lambda snapshot: read_replay(snapshot, replay.id))))


def _with_setback(ctx: RequestContext, replay: Json) -> Json:
    if replay["state"] != "running":
        return replay
    return replay | {"error": ctx.service.background.setbacks.get(replay["id"])}


async def get_changes(ctx: RequestContext) -> web.Response:
    """Each difference between live and the replay, with the first call that was decided differently."""
    page, kind = ctx.page, ctx.query.get("kind")
    return await ctx.read(
        lambda snapshot: list_differences(snapshot, find_replay(snapshot.session, ctx.part("id")), page, kind)
    )


async def adopt(ctx: RequestContext) -> web.Response:
    """Make the replay live in one step, with the calls that arrived meanwhile.

    With `expect`, it is first refreshed, and adopted only if its result is still the one that gave that value.
    """
    check_storable(ctx.document)
    expect = validate(_ADOPTION, ctx.document).get("expect")
    return await _work_on(ctx, partial(adopt_replay, sender=ctx.sender, expect=expect, reason=ctx.reason))


async def refresh(ctx: RequestContext) -> web.Response:
    """Bring a replay's summary and changes up to date."""
    return await _work_on(ctx, refresh_replay)


async def _work_on(ctx: RequestContext, work: Callable[[Ledger, str], None]) -> web.Response:
    await ctx.service.look_up(lambda snapshot: find_adoptable(snapshot, ctx.part("id")))
    await ctx.service.background.work_on_replay(ctx.part("id"), work)
    return await get_replay(ctx)


async def discard(ctx: RequestContext) -> web.Response:
    """Cancel or discard a replay, and free its rows."""
    await ctx.service.administer(lambda ledger: discard_replay(ledger, ctx.part("id")))
    return answer({"ok": True})


_ALL, _ONE = "/api/v1/replays", "/api/v1/replays/{id}"

ROUTES = (
    Route(
        "POST",
        _ALL,
        post_replay,
        ADMINS,
        {202: Replay},
        body=ReplayRequest,
        max_bytes=limits.BATCH_BYTES,
        shows="nothing",
    ),
    Route("GET", _ALL, get_replays, READERS, {200: Listing[Replay]}, Paging, shows="people if any"),
    Route("GET", _ONE, get_replay, READERS, {200: Replay}, shows="people if any"),
    Route("DELETE", _ONE, discard, ADMINS, {200: Ok, 409: Error}, shows="nothing"),
    Route("GET", f"{_ONE}/changes", get_changes, READERS, {200: Listing[Change], 409: Error}, ChangesQuery),
    Route(
        "POST",
        f"{_ONE}/adopt",
        adopt,
        ADMINS,
        {200: Replay, 409: Error},
        body=AdoptionRequest,
        once_had_no_body=True,
        shows="people if any",
        takes_reason=True,
    ),
    Route("POST", f"{_ONE}/refresh", refresh, ADMINS, {200: Replay, 409: Error}, shows="people if any"),
)
