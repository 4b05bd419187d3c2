"""Reading and changing the rules."""

from aiohttp import web

from api.http.answers import answer
from api.http.etags import is_matched
from api.http.queries import AsOf
from api.http.route import ADMINS, READERS, RequestContext, Route
from api.routes.documents import Error, RulesAt
from ledger.base import limits
from ledger.base.errors import Invalid
from ledger.comparing.expectation import Changed
from ledger.ledger import Transaction
from ledger.model.rules import RuleSet, parse_rules
from ledger.writing.rule_changes import change_rules
from projections.audit.rules import read_rules
from projections.reading.paging import Json


class _RulesChanged(Changed):
    status = 412


async def get_rules(ctx: RequestContext) -> web.Response:
    """Every setting, in `rules`, and the `position` of the entry that set them, or 0. That is also the ETag."""
    return _tagged(await ctx.service.read(lambda snapshot: read_rules(snapshot, ctx.query.get("as_of"))))


async def put_rules(ctx: RequestContext) -> web.Response:
    """Replace the rules for the calls to come. Earlier decisions stand until a replay is adopted.

    With `If-Match`, only if the rules are still those with that ETag.
    """
    if not ctx.request.body_exists:
        raise Invalid("The body must be a rule set. For the defaults, send {}.")
    rules, reason = parse_rules(ctx.document), ctx.reason

    def change(tx: Transaction) -> Json:
        if not is_matched(ctx.request, str(position := tx.head.rules_position)):
            raise _RulesChanged(f"The rules were changed at position {position}, since you read them. Read them again.")
        change_rules(tx, rules, ctx.sender, reason)
        return read_rules(tx)

    return _tagged(await ctx.service.write(change))


def _tagged(rules: Json) -> web.Response:
    response = answer(rules)
    response.etag = str(rules["position"])
    return response


ROUTES = (
    Route("GET", "/api/v1/rules", get_rules, READERS, {200: RulesAt}, AsOf, shows="nothing"),
    Route(
        "PUT",
        "/api/v1/rules",
        put_rules,
        ADMINS,
        {200: RulesAt, 412: Error},
        body=RuleSet,
        max_bytes=limits.BATCH_BYTES,
        shows="nothing",
        takes_reason=True,
    ),
)
