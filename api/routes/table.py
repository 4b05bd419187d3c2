"""Every route that the server has."""

from api.http.route import Route
from api.routes import (
    calls,
    companies,
    console,
    entries,
    erasures,
    openapi,
    profiles,
    replays,
    rules,
    script,
    status,
    tokens,
)
from api.vendors import table as vendors

DOCUMENTED: tuple[Route, ...] = (
    *calls.ROUTES,
    *tokens.ROUTES,
    *profiles.ROUTES,
    *companies.ROUTES,
    *entries.ROUTES,
    *rules.ROUTES,
    *replays.ROUTES,
    *erasures.ROUTES,
    *status.ROUTES,
    *console.API_ROUTES,
)

ROUTES: tuple[Route, ...] = (*DOCUMENTED, openapi.route(DOCUMENTED), *script.ROUTES, *console.ROUTES, *vendors.ROUTES)
