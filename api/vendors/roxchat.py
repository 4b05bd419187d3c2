"""Rox.Chat's identification by token: the site's server chooses a token and says whom it stands for."""

from typing import Annotated, Required

from aiohttp import web
from pydantic import Field, StrictStr, TypeAdapter
from typing_extensions import TypedDict

from api.http.answers import answer
from api.http.route import SERVERS, Dialect, RequestContext, Route
from api.routes.tokens import check_not_junk, grant
from api.vendors.basic import basic_credentials
from api.vendors.refusals import unless_refused
from ledger.access.proofs import WRONG_VISITOR_FIELDS, are_visitor_fields
from ledger.base.errors import Invalid, LedgerError, Unauthenticated
from ledger.base.jsontext import check_storable
from ledger.base.times import LATEST
from ledger.base.validation import validate


class Provision(TypedDict, total=False):
    auth_token: Required[Annotated[StrictStr, Field(min_length=1)]]
    visitor_fields: object


_PROVISION = TypeAdapter(Provision)


class _RoxChat(Dialect):
    def key_in_headers(self, request: web.BaseRequest) -> str | None:
        credentials = basic_credentials(request)
        key = super().key_in_headers(request) if credentials is None else credentials[1]
        if not key:
            raise Unauthenticated("This needs a server key, as the password of Basic authentication.")
        return key

    def error_answer(self, error: LedgerError) -> web.Response:
        response = answer({"error": error.code, "message": error.message}, error.status)
        if error.status == 401:
            # Some HTTP libraries send their password only when challenged for it.
            response.headers["WWW-Authenticate"] = 'Basic realm="idledger"'
        return response


async def provide_visitor_fields(ctx: RequestContext) -> web.Response:
    check_storable(ctx.document)
    request = validate(_PROVISION, ctx.document)
    token, given = request["auth_token"], request.get("visitor_fields")
    if given is None:
        await ctx.service.revoke_tokens(token)
    elif not are_visitor_fields(given):
        raise Invalid("visitor_fields must have an id, and every value must be text.", code=WRONG_VISITOR_FIELDS)
    else:
        # Every page whose template left its token unset would be signed in as this user.
        await check_not_junk(ctx, "auth_token", token)
        call = {"user_id": given.pop("id"), "fields": given or None}
        unless_refused(await grant(ctx, call, token, LATEST, "visitor_fields.id"))
    return answer({"result": "ok"})


ROUTES = (
    Route(
        "POST",
        "/api/v2/rt/provide_visitor_fields",
        provide_visitor_fields,
        SERVERS,
        query=None,
        body=Provision,
        dialect=_RoxChat(),
        shows="nothing",
    ),
)
