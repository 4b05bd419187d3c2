"""How the server is, and whose key this is."""

from aiohttp import web

from api.http.answers import answer
from api.http.route import READERS, Ask, Route
from api.routes.documents import KeyOf, Ok
from ledger.errors import Unavailable


async def get_health(ask: Ask) -> web.Response:
    """200 while the process is alive."""
    return answer({"ok": True})


async def get_readiness(ask: Ask) -> web.Response:
    """200 while calls can be stored, else 503 with the cause."""
    if trouble := ask.service.trouble:
        raise Unavailable(trouble)
    return answer({"ok": True})


async def get_me(ask: Ask) -> web.Response:
    """The key that this request carries."""
    return answer({"id": ask.key.id, "name": ask.key.name, "role": ask.key.role})


ROUTES = (
    Route("GET", "/healthz", get_health, None, {200: Ok}, query=None),
    Route("GET", "/readyz", get_readiness, None, {200: Ok}, query=None),
    Route("GET", "/api/v1/me", get_me, READERS, {200: KeyOf}),
)
