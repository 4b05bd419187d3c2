"""Reading accounts and workspaces."""

from typing import Any

from aiohttp import web

from api.http.queries import Paging
from api.http.route import READERS, Ask, Route
from api.routes.documents import Account, Listing, Workspace
from ledger.aggregates.account import Kind
from ledger.ledger import Transaction
from projections.companies import find_company, list_companies, render_companies
from projections.paging import Json
from projections.scope import live_scope


def _routes(kind: Kind, shape: Any, listing: Any) -> tuple[Route, Route]:
    async def get_all(ask: Ask) -> web.Response:
        page = ask.page
        return await ask.read(lambda tx: list_companies(live_scope(tx), kind, page))

    async def get_one(ask: Ask) -> web.Response:
        def find(tx: Transaction) -> Json:
            scope = live_scope(tx)
            return render_companies(scope, [find_company(scope, kind, ask.part("ref"))])[0]

        return await ask.read(find)

    get_all.__doc__, get_one.__doc__ = f"Every {kind}, oldest first.", f"One {kind}, by its id or by ref:VALUE."
    return (
        Route("GET", f"/api/v1/{kind}s", get_all, READERS, {200: listing}, Paging),
        Route("GET", f"/api/v1/{kind}s/{{ref}}", get_one, READERS, {200: shape}),
    )


ROUTES = (*_routes("account", Account, Listing[Account]), *_routes("workspace", Workspace, Listing[Workspace]))
