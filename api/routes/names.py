"""Names for the profile ids in decisions and in the access log."""

from typing import Annotated, Required

from aiohttp import web
from pydantic import Field, with_config
from typing_extensions import TypedDict

from api.http.queries import QUERY, AsOf
from api.http.route import READERS, RequestContext, Route
from ledger.base import limits
from ledger.base.errors import Invalid
from ledger.ledger import Snapshot
from ledger.replays.records import find_replay
from projections.people.names import name_profiles
from projections.reading.scope import Scope, replay_scope, scope_as_of


@with_config(QUERY)
class NamesQuery(AsOf, total=False):
    ids: Required[Annotated[str, Field(description="Up to 100 profile ids, with commas between them.")]]
    replay: Annotated[str, Field(description="The id of a replay to read them in. Not with as_of.")]


class ProfileName(TypedDict):
    id: str
    display_name: str
    user_id: str | None
    anonymous: bool
    as_of: Annotated[int | None, Field(description="For an absorbed profile, the last position that shows it apart.")]


class ProfileNames(TypedDict):
    items: list[ProfileName]


async def get_names(ctx: RequestContext) -> web.Response:
    """What each profile is called. One that was absorbed is named as it was just before."""
    query, ids = ctx.query, ctx.query.get("ids", "").split(",")
    if not any(ids) or len(ids) > limits.NAMED_PROFILES:
        raise Invalid(f"ids must have from 1 to {limits.NAMED_PROFILES} profile ids.", field="ids")
    if "replay" in query and "as_of" in query:
        raise Invalid("replay cannot be combined with as_of.", field="replay")

    def scope(snapshot: Snapshot) -> Scope:
        if "replay" in query:
            return replay_scope(snapshot, find_replay(snapshot.session, query["replay"]))
        return scope_as_of(snapshot, query.get("as_of"))

    return await ctx.read(lambda snapshot: name_profiles(scope(snapshot), ids))


ROUTES = (Route("GET", "/api/v1/names", get_names, READERS, {200: ProfileNames}, NamesQuery),)
