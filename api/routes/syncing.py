"""For other systems: the feed of changes, and many profiles at once."""

from functools import partial
from time import monotonic
from typing import Annotated, Any, Literal, NotRequired

from aiohttp import web
from pydantic import Field, StrictStr, TypeAdapter, with_config
from typing_extensions import TypedDict

from api.http.answers import answer
from api.http.queries import QUERY, Limit
from api.http.route import READERS, RequestContext, Route
from api.routes.documents import Error, Profile
from ledger.base import limits
from ledger.base.jsontext import check_storable
from ledger.base.validation import validate
from ledger.feed.items import ChangeType
from ledger.model.call_schemas import CLOSED, Time
from projections.audit.shown import profiles_in
from projections.feed.changes import read_changes
from projections.feed.cursors import parse_cursor
from projections.people.lookup import look_up_profiles


@with_config(QUERY)
class FeedQuery(TypedDict, total=False):
    cursor: Annotated[str, Field(description="A next_cursor, an item's id, or now. Without it, from the beginning.")]
    limit: Limit
    wait: Annotated[
        float, Field(ge=0, le=limits.FEED_WAIT_SECONDS, description="If there is no item yet, wait up to 30 seconds.")
    ]
    include: Annotated[Literal["profile"], Field(description="Add what each item's profile_id reads now.")]
    anonymous: Annotated[bool, Field(description="False leaves out profiles that have never been anything else.")]


class FeedItem(TypedDict):
    id: Annotated[str, Field(description="Unique, the same on every reading, and also the cursor just after it.")]
    position: int
    received_at: Time
    type: ChangeType
    profile_id: NotRequired[str]
    into: NotRequired[str]
    account_id: NotRequired[str]
    workspace_id: NotRequired[str]
    profile: NotRequired[Profile | None]


class Feed(TypedDict):
    items: list[FeedItem]
    next_cursor: str
    more: Annotated[bool, Field(description="Whether to ask again at once, even if this page is short or empty.")]


@with_config(CLOSED)
class Lookup(TypedDict):
    refs: Annotated[
        list[StrictStr],
        Field(max_length=limits.LOOKUP_REFERENCES, description="Each is a profile's id, or KIND:VALUE."),
    ]


class LookedUp(TypedDict):
    profiles: list[Profile | None]


_LOOKUP: TypeAdapter[Any] = TypeAdapter(Lookup)


async def get_changes(ctx: RequestContext) -> web.Response:
    """What has changed, oldest first: profiles that were created, updated, merged or deleted, and companies."""
    query, service = ctx.query, ctx.service
    cursor, deadline = query.get("cursor"), monotonic() + query.get("wait", 0)
    read = partial(
        read_changes,
        limit=query.get("limit", limits.PAGE_DEFAULT),
        include_profile="include" in query,
        anonymous=query.get("anonymous", True),
    )
    while True:
        page = await service.read(partial(read, cursor=cursor))
        cursor, left = page.next_cursor, deadline - monotonic()
        if page.items or left <= 0 or service.is_stopping:
            break
        if not (page.more or await service.feed.wait_for_items(parse_cursor(cursor).place.position, left)):
            break
    ctx.shown = profiles_in([item.get("profile") for item in page.items])
    return answer(page._asdict())


async def post_lookup(ctx: RequestContext) -> web.Response:
    """The profile that each reference names, in order, or null. It keeps identifiers out of URLs."""
    check_storable(ctx.document)
    references = validate(_LOOKUP, ctx.document)["refs"]
    return await ctx.read(lambda snapshot: {"profiles": look_up_profiles(snapshot, references)})


ROUTES = (
    Route("GET", "/api/v1/changes", get_changes, READERS, {200: Feed, 409: Error}, FeedQuery, shows="people if any"),
    Route("POST", "/api/v1/lookup", post_lookup, READERS, {200: LookedUp}, body=Lookup, max_bytes=limits.LOOKUP_BYTES),
)
