"""Every route of this product's own."""

from api.http.route import Route
from api.routes import (
    access,
    calls,
    companies,
    console,
    entries,
    erasures,
    findings,
    indexes,
    names,
    openapi,
    profiles,
    repairs,
    replays,
    retention,
    rules,
    script,
    status,
    syncing,
    tokens,
    webhooks,
)

DOCUMENTED: tuple[Route, ...] = (
    *calls.ROUTES,
    *tokens.ROUTES,
    *profiles.ROUTES,
    *indexes.ROUTES,
    *companies.ROUTES,
    *entries.ROUTES,
    *syncing.ROUTES,
    *rules.ROUTES,
    *replays.ROUTES,
    *repairs.ROUTES,
    *erasures.ROUTES,
    *retention.ROUTES,
    *findings.ROUTES,
    *access.ROUTES,
    *webhooks.ROUTES,
    *status.ROUTES,
    *names.ROUTES,
    *console.API_ROUTES,
)

OWN_ROUTES: tuple[Route, ...] = (*DOCUMENTED, openapi.route(DOCUMENTED), *script.ROUTES, *console.ROUTES)
