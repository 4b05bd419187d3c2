"""Reading and changing the rules."""

from aiohttp import web

from api.http.answers import answer
from api.http.queries import AsOf
from api.http.route import ADMINS, READERS, Ask, Route
from api.routes.documents import RulesAt
from ledger import limits
from ledger.errors import Invalid
from ledger.rules import RuleSet, parse_rules
from projections.rules import read_rules, set_rules


async def get_rules(ask: Ask) -> web.Response:
    """Every setting, and the position of the entry that set them."""
    return await ask.read(lambda tx: read_rules(tx, ask.query.get("as_of")))


async def put_rules(ask: Ask) -> web.Response:
    """Replace the rules for the calls to come. Earlier decisions stand until a replay is adopted."""
    if not ask.request.body_exists:
        raise Invalid("The body must be a rule set. For the defaults, send {}.")
    rules = parse_rules(ask.document)
    return answer(await ask.service.write(lambda tx: set_rules(tx, rules, ask.sender)))


ROUTES = (
    Route("GET", "/api/v1/rules", get_rules, READERS, {200: RulesAt}, AsOf),
    Route("PUT", "/api/v1/rules", put_rules, ADMINS, {200: RulesAt}, body=RuleSet, max_bytes=limits.BATCH_BYTES),
)
