"""The indexes that make `field.NAME` quick."""

from functools import partial
from typing import Annotated, Literal

from aiohttp import web
from pydantic import Field
from typing_extensions import TypedDict

from api.http.answers import answer
from api.http.route import ADMINS, RequestContext, Route
from api.routes.documents import Error, Listing, Ok, Progress
from ledger.model.call_schemas import Time
from projections.indexes.lifecycle import IndexRequest, add_index, describe_index, list_indexes, name_in, remove_index


class FieldIndex(TypedDict):
    name: str
    state: Annotated[Literal["building", "ready"], Field(description="Searches use it once it is ready.")]
    progress: Progress
    created_at: Time


async def post_index(ctx: RequestContext) -> web.Response:
    """Index a field of profiles, in the background. If it is indexed already, the answer is 200."""
    name = name_in(ctx.document)
    is_new, index = await ctx.service.write(lambda tx: (add_index(tx, name, ctx.sender), describe_index(tx, name)))
    ctx.service.background.nudge()
    return answer(index, 202 if is_new else 200)


async def get_indexes(ctx: RequestContext) -> web.Response:
    """Every indexed field, in order of name."""
    return await ctx.read(list_indexes)


async def get_index(ctx: RequestContext) -> web.Response:
    """A field's index, and how much of it is built."""
    return await ctx.read(lambda snapshot: describe_index(snapshot, ctx.part("name")))


async def delete_index(ctx: RequestContext) -> web.Response:
    """Stop indexing a field. Searches by it give the same answers, more slowly."""
    await ctx.service.write(lambda tx: remove_index(tx, ctx.part("name"), ctx.sender))
    ctx.service.background.nudge()
    return answer({"ok": True})


_ALL, _ONE = "/api/v1/indexes", "/api/v1/indexes/{name}"
_route = partial(Route, roles=ADMINS, shows="nothing")

ROUTES = (
    _route("POST", _ALL, post_index, answers={200: FieldIndex, 202: FieldIndex, 409: Error}, body=IndexRequest),
    _route("GET", _ALL, get_indexes, answers={200: Listing[FieldIndex]}),
    _route("GET", _ONE, get_index, answers={200: FieldIndex}),
    _route("DELETE", _ONE, delete_index, answers={200: Ok}),
)
