"""The console's page and files, and the reads that it needs beyond the other routes."""

from functools import cache
from pathlib import Path
from typing import Annotated, Required

import orjson
from aiohttp import web
from pydantic import Field, with_config
from typing_extensions import TypedDict

from api.http.etags import tagged_answer
from api.http.queries import QUERY, Paging
from api.http.route import READERS, RequestContext, Route
from api.routes.documents import Entry, Error, Listing, Profile
from api.routes.entries import position_in_path
from ledger.base.errors import Invalid, NotFound
from ledger.model.rules import PRESETS, parse_rules
from ledger.repairs.undoing import plan_undoing
from projections.people.companies import list_members
from projections.people.refusals import list_refusals
from projections.reading.scope import live_scope

STATIC = Path(__file__).parents[1] / "static"
_TYPES = {
    ".html": "text/html",
    ".js": "text/javascript",
    ".css": "text/css",
    ".svg": "image/svg+xml",
    ".json": "application/json",
}
_HEADERS = {
    # With no Trusted Types policy allowed, the browser itself refuses to turn any text into markup.
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'; trusted-types 'none'"
    ),
    "Cache-Control": "no-cache",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


@with_config(QUERY)
class RefusalsQuery(Paging, total=False):
    q: Required[Annotated[str, Field(description="A reference, or anything that a search of profiles takes.")]]


class Undoing(TypedDict):
    exclude: list[int]


def static_answer(request: web.BaseRequest, name: str, content: bytes) -> web.Response:
    return tagged_answer(request, content, {**_HEADERS, "Content-Type": f"{_TYPES[Path(name).suffix]}; charset=utf-8"})


@cache
def _files() -> dict[str, bytes]:
    """A request only ever chooses among these, so no path can lead elsewhere."""
    folder = STATIC / "console"
    files = {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.suffix in _TYPES}
    return files | {"presets.json": _presets()}


def _presets() -> bytes:
    """The settings that each preset gives, spelled out as the rules form needs them."""
    return orjson.dumps(
        {name: parse_rules({"preset": name}).model_dump(include=set(given)) for name, given in PRESETS.items()}
    )


async def get_file(ctx: RequestContext) -> web.Response:
    name = "/".join(ctx.parts.values()) or "index.html"
    if name not in _files():
        raise NotFound("The console has no such file.")
    return static_answer(ctx.request, name, _files()[name])


async def get_refusals(ctx: RequestContext) -> web.Response:
    """The refused, demoted and excluded calls, newest first, that carry `q` or name the first 25 it finds."""
    text, page = ctx.query.get("q", ""), ctx.page
    if not text.strip():
        raise Invalid("q must name someone.", field="q")
    return await ctx.read(lambda snapshot: list_refusals(live_scope(snapshot), text, page))


async def get_undoing(ctx: RequestContext) -> web.Response:
    """The body of a replay that undoes this call, and any later ones that would repeat its merge."""
    position = position_in_path(ctx)
    return await ctx.read(lambda snapshot: plan_undoing(snapshot, position))


async def get_members(ctx: RequestContext) -> web.Response:
    """The profiles linked to an account, oldest first."""
    page = ctx.page
    return await ctx.read(lambda snapshot: list_members(live_scope(snapshot), ctx.part("ref"), page))


ROUTES = tuple(
    Route("GET", path, get_file, None, query=None) for path in ("/", "/console/{name}", "/console/{folder}/{name}")
)
API_ROUTES = (
    Route("GET", "/api/v1/refusals", get_refusals, READERS, {200: Listing[Entry]}, RefusalsQuery),
    Route("GET", "/api/v1/entries/{position}/undo", get_undoing, READERS, {200: Undoing, 409: Error}),
    Route("GET", "/api/v1/accounts/{ref}/profiles", get_members, READERS, {200: Listing[Profile]}, Paging),
)
