"""Splitting people and leaving calls out, at once."""

from aiohttp import web

from api.http.answers import answer
from api.http.queries import OrderedPaging
from api.http.route import AGENTS, READERS, RequestContext, Route
from api.repairing import repair, replay_instead
from api.routes.documents import Error, ListedRepair, Listing, Repair, Replay
from api.routes.entries import position_in_path
from ledger.base import limits
from ledger.repairs.requests import RepairRequest, parse_request
from ledger.repairs.stored_calls import TooManyCalls
from projections.repairs.answers import describe_repair
from projections.repairs.listing import list_repairs
from projections.replays.status import describe_replay


async def post_repair(ctx: RequestContext) -> web.Response:
    """Split or rejoin people, or leave calls out, at once. A very large change gets a replay instead."""
    request, sender = {"reason": ctx.reason} | parse_request(ctx.document), ctx.sender
    try:
        return answer(await ctx.service.administer(lambda ledger: repair(ledger, request, sender)))
    except TooManyCalls:
        replay = await ctx.service.administer(lambda ledger: replay_instead(ledger, request, sender))
    ctx.service.background.nudge()
    return answer(await ctx.service.read(lambda snapshot: describe_replay(snapshot, replay)), 202)


async def get_repairs(ctx: RequestContext) -> web.Response:
    """Repairs, oldest first, each with whether it is still in force."""
    page, descending = ctx.page, ctx.query.get("order") == "desc"
    return await ctx.read(lambda snapshot: list_repairs(snapshot, page, descending=descending))


async def get_repair(ctx: RequestContext) -> web.Response:
    """What the repair at a position changed, as it was answered."""
    position = position_in_path(ctx)
    return await ctx.read(lambda snapshot: describe_repair(snapshot, position))


_ALL, _ANSWERS = "/api/v1/repairs", {200: Repair, 202: Replay, 409: Error}

ROUTES = (
    Route(
        "POST", _ALL, post_repair, AGENTS, _ANSWERS, body=RepairRequest, max_bytes=limits.BATCH_BYTES, takes_reason=True
    ),
    Route("GET", _ALL, get_repairs, READERS, {200: Listing[ListedRepair]}, OrderedPaging),
    Route("GET", f"{_ALL}/{{position}}", get_repair, READERS, {200: Repair}),
)
