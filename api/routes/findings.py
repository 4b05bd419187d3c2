"""Scanning for mistakes, and working through what was found."""

from aiohttp import web

from api.http.answers import answer
from api.http.queries import FindingsQuery
from api.http.route import AGENTS, READERS, RequestContext, Route
from api.routes.documents import Error, Ok
from api.routes.finding_documents import Finding, Findings, Scan
from projections.findings.listing import describe_scan, dismiss_finding, list_findings, read_finding
from projections.findings.scans import queue_scan


async def post_scan(ctx: RequestContext) -> web.Response:
    """Start looking for placeholders, shared browsers, mixed profiles and duplicates, in the background."""
    described = await ctx.service.write(lambda tx: describe_scan(tx, queue_scan(tx)))
    ctx.service.background.nudge()
    return answer(described, 202)


async def get_findings(ctx: RequestContext) -> web.Response:
    """What the last scan found, the gravest first, and whether another is under way."""
    page, kind = ctx.page, ctx.query.get("kind")
    return await ctx.read(lambda snapshot: list_findings(snapshot, page, kind))


async def get_finding(ctx: RequestContext) -> web.Response:
    """One finding of the last scan, if it still stands."""
    return await ctx.read(lambda snapshot: read_finding(snapshot, ctx.part("id")))


async def dismiss(ctx: RequestContext) -> web.Response:
    """Hide a finding, from later scans too."""
    await ctx.service.write(lambda tx: dismiss_finding(tx, ctx.part("id")))
    return answer({"ok": True})


ROUTES = (
    Route("POST", "/api/v1/scans", post_scan, AGENTS, {202: Scan}, shows="nothing"),
    Route(
        "GET",
        "/api/v1/findings",
        get_findings,
        READERS,
        {200: Findings, 409: Error},
        FindingsQuery,
        shows="people if any",
    ),
    Route("GET", "/api/v1/findings/{id}", get_finding, READERS, {200: Finding}),
    Route("POST", "/api/v1/findings/{id}/dismiss", dismiss, AGENTS, {200: Ok}, shows="nothing"),
)
