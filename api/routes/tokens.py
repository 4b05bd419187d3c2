"""Issuing and revoking tokens that stand for a user id."""

from typing import Annotated, Any, Required

from aiohttp import web
from pydantic import Field, TypeAdapter, with_config
from typing_extensions import TypedDict

from api.http.answers import answer
from api.http.route import SENDERS, SERVERS, RequestContext, Route
from api.routes import documents
from api.routes.calls import answer_to
from ledger.access import tokens
from ledger.access.keys import digest_of
from ledger.base import clock
from ledger.base.errors import Conflict, Invalid
from ledger.base.jsontext import check_storable
from ledger.base.times import LATEST, SECOND, format_time
from ledger.base.validation import validate
from ledger.deciding.junk import is_junk
from ledger.model.call_schemas import CLOSED, PROOF_KEYS, Identify
from ledger.writing.outcomes import Outcome

DEFAULT_SECONDS = 86_400
Seconds = Annotated[int, Field(ge=1, le=LATEST // SECOND)]


@with_config(CLOSED)
class TokenRequest(Identify, total=False):
    """An identify with a user_id."""

    expires_in: Seconds | None


@with_config(CLOSED)
class Revocation(TypedDict):
    token: Required[str]


_REQUEST, _REVOCATION = TypeAdapter(TokenRequest), TypeAdapter(Revocation)


async def check_not_junk(ctx: RequestContext, field: str, *values: str) -> None:
    """The resolver would take such a user id for none, and decide the call by whatever else it holds."""
    rules = await ctx.service.look_up(lambda snapshot: snapshot.rules)
    if any(is_junk(value, rules) for value in values):
        raise Invalid(f"{field} is blank or a placeholder, so it cannot stand for a user.", field=field)


async def grant(
    ctx: RequestContext, call: dict[str, Any], token: str, expires_at: int, field: str = "user_id"
) -> Outcome:
    """Record a proven identify, and make the token valid unless that is refused. `field` named the user."""
    for name in sorted(PROOF_KEYS):
        if call.get(name) is not None:
            raise Invalid(f"{name} cannot be sent here: the server key is what vouches for the user.", field=name)
    if call.get("user_id") is None:
        raise Invalid(f"{field} is required.", field=field)
    submission = ctx.service.admit("identify", {**call, "verified": True}, ctx.sender)
    user_id = submission.sent["user_id"]
    await check_not_junk(ctx, field, user_id)
    outcome = await ctx.service.append(submission._replace(grant=tokens.Grant(digest_of(token), expires_at)))
    if not outcome.decision.is_refusal and not tokens.vouches_for(user_id, outcome.call, outcome.decision):
        message = "message_id belongs to an earlier call that did not prove this user, or was erased. Send a new one."
        raise Conflict(message, code="message-id-taken", field="message_id")
    return outcome


async def issue_token(ctx: RequestContext) -> web.Response:
    """Record a proven identify, and issue a token that stands for its user id."""
    check_storable(ctx.document)
    seconds = validate(_REQUEST, ctx.document).get("expires_in") or DEFAULT_SECONDS
    call = {name: value for name, value in ctx.document.items() if name != "expires_in"}
    token, expires_at = tokens.new_token(), min(LATEST, clock.now() + seconds * SECOND)
    status, told = answer_to(await grant(ctx, call, token, expires_at), public=False)
    if status != 200:
        return answer(told, status)
    return answer({"token": token, "expires_at": format_time(expires_at), **told}, 201)


async def revoke_token(ctx: RequestContext) -> web.Response:
    """Revoke a token. The answer is the same whether or not it was valid."""
    ctx.spend(1)
    check_storable(ctx.document)
    await ctx.service.revoke_tokens(validate(_REVOCATION, ctx.document)["token"])
    return answer({"ok": True})


ROUTES = (
    Route(
        "POST",
        "/api/v1/tokens",
        issue_token,
        SERVERS,
        {201: documents.IssuedToken, 409: documents.Refusal | documents.Error},
        body=TokenRequest,
        shows="nothing",
    ),
    Route(
        "POST", "/api/v1/tokens/revoke", revoke_token, SENDERS, {200: documents.Ok}, body=Revocation, shows="nothing"
    ),
)
