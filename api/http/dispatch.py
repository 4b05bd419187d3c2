"""From the table of routes to each request's answer. Every request passes the same checks, in the same order."""

import asyncio
import re
from collections import defaultdict
from collections.abc import Awaitable, Callable, Mapping, Sequence
from functools import partial
from time import perf_counter
from typing import Any

import orjson
from aiohttp import web
from pydantic import TypeAdapter

from api.http.answers import MethodNotAllowed, error_answer
from api.http.bodies import SMALL_BYTES, Bodies
from api.http.compression import is_compressed
from api.http.queries import ProfilesQuery, parse_query
from api.http.ratelimit import RateLimit
from api.http.route import RequestContext, Route
from api.serving.service import Service
from ledger.access.keys import Key
from ledger.access.log import reading
from ledger.base import limits
from ledger.base.errors import Forbidden, LedgerError, NotFound, Unauthenticated, Unavailable
from ledger.base.jsontext import check_storable, parse_json
from ledger.base.safe_logging import log_fault
from projections.audit.shown import profiles_in

_ANY_ORIGIN = {"Access-Control-Allow-Origin": "*", "Access-Control-Expose-Headers": "Retry-After"}


Handler = Callable[[web.BaseRequest, Mapping[str, str]], Awaitable[web.StreamResponse]]
"""It takes the parts of the path too."""


class Dispatcher:
    """For aiohttp's low-level server. An `Application` around the same router would slow every request."""

    def __init__(self, service: Service, routes: Sequence[Route], bodies: Bodies, rate_limit: RateLimit) -> None:
        self._router, self._allowed = web.UrlDispatcher(), _allowed(routes)
        self._handlers: dict[object, tuple[dict[str, Handler], Handler]] = {}
        by_path: dict[str, list[Route]] = defaultdict(list)
        for route in routes:
            by_path[route.path].append(route)
        for path, siblings in by_path.items():
            by_method: dict[str, Handler] = {
                one.method: _Gate(service, one, bodies, rate_limit).handle for one in siblings
            }
            if "GET" in by_method:
                by_method["HEAD"] = by_method["GET"]
            # aiohttp's own pattern for a part leaves out braces, which an identifier may hold.
            matched = self._router.add_route("*", re.sub(r"\{(\w+)\}", r"{\1:[^/]+}", path), self._handle)
            self._handlers[matched] = by_method, _other_methods(siblings)

    def server(self) -> web.Server:
        # By default it makes a lesser kind of request, which the router does not take.
        return web.Server(self._handle, request_factory=partial(web.Request, loop=asyncio.get_running_loop()))

    async def _handle(self, request: web.BaseRequest) -> web.StreamResponse:
        assert isinstance(request, web.Request)
        parts = await self._router.resolve(request)
        if "Expect" in request.headers:
            await _go_ahead(request)
        if (handlers := self._handlers.get(parts.route)) is not None:
            by_method, for_others = handlers
            return await by_method.get(request.method, for_others)(request, parts)
        if (request.method, request.raw_path) == ("OPTIONS", "*"):
            return web.Response(status=204, headers={"Allow": self._allowed})
        return error_answer(NotFound("There is no such route. They are listed in /openapi.json.", code="no-route"))


class _Gate:
    def __init__(self, service: Service, route: Route, bodies: Bodies, rate_limit: RateLimit) -> None:
        self._service, self._route, self._bodies, self._rate_limit = service, route, bodies, rate_limit
        self._query = None if route.query is None else TypeAdapter(route.query)
        self._is_for_browsers = route.is_for_browsers
        self._logged_roles = () if route.shows == "nothing" else service.access_log.roles
        self._observe = service.metrics.request_observer(route.method, route.path)

    async def handle(self, request: web.BaseRequest, parts: Mapping[str, str]) -> web.StreamResponse:
        started = perf_counter()
        try:
            response = await self._admit(request, parts)
        except LedgerError as error:
            response = self._route.dialect.error_answer(error)
            if isinstance(error, Unavailable):
                response.headers["Retry-After"] = str(error.retry_after)
            elif error.status == 401:
                response.headers.setdefault("WWW-Authenticate", "Bearer")
            elif error.status >= 500:
                log_fault(f"{self._route.method} {self._route.path} failed", error)
        except Exception as error:
            reference = log_fault(f"{self._route.method} {self._route.path} failed", error)
            response = self._route.dialect.error_answer(LedgerError(f"Something went wrong (reference {reference})."))
        if self._is_for_browsers and ("Origin" in request.headers or self._route.any_origin):
            response.headers.update(_ANY_ORIGIN)
        if self._observe is not None:
            self._observe(response.status, perf_counter() - started)
        return response

    async def _admit(self, request: web.BaseRequest, parts: Mapping[str, str]) -> web.StreamResponse:
        route, key = self._route, None
        if route.roles is not None:
            presented = route.dialect.key_in_headers(request)
            if presented is not None or not self._is_for_browsers:
                key = self._permitted(self._service.credentials.known(presented) or await self._newly_known(presented))
        query = {}
        if self._query is not None and request.rel_url.raw_query_string:
            query = parse_query(request, self._query, takes_fields=route.query is ProfilesQuery)
        if parts:
            check_storable(dict(parts))
        ctx = RequestContext(self._service, self._rate_limit, route, request, parts, query)
        if route.body is None:
            return await self._answer(ctx, key, None)

        trusted = key is not None and key.role != "public"
        raw = await self._bodies.read(request, route.max_bytes, trusted=trusted)
        packed = is_compressed(request, raw)
        if len(raw) <= SMALL_BYTES and not packed:
            return await self._with_body(ctx, key, raw)
        async with self._bodies.turn(raw, route.max_bytes, packed=packed, trusted=trusted) as text:
            return await self._with_body(ctx, key, text)

    async def _with_body(self, ctx: RequestContext, key: Key | None, raw: bytes) -> web.StreamResponse:
        route = self._route
        if route.once_had_no_body and not any(name.encode() in raw for name in route.body.__annotations__):
            raw = b""
        try:
            if len(raw) <= limits.CALL_BYTES:
                document = parse_json(raw) if raw else {}
            else:
                document = await asyncio.to_thread(parse_json, raw)
        except LedgerError:
            if key is None and route.roles is not None and b"key" not in raw.lower():
                await self._newly_known(None)
            raise
        if self._is_for_browsers and route.roles is not None:
            presented = route.dialect.take_key_from_body(document)
            if key is None:
                key = self._service.credentials.known(presented) or await self._newly_known(presented)
                if key.role not in route.dialect.roles_in_body:
                    raise Unauthenticated(
                        f"A key with the role {key.role} must be sent in the Authorization header.", field="key"
                    )
                self._permitted(key)
        return await self._answer(ctx, key, document)

    def _answer(self, ctx: RequestContext, key: Key | None, document: Any) -> Awaitable[web.StreamResponse]:
        ctx.presented, ctx.document = key, document
        return self._logged(ctx) if key is not None and key.role in self._logged_roles else self._route.handler(ctx)

    async def _logged(self, ctx: RequestContext) -> web.StreamResponse:
        shows, response = self._route.shows, await self._route.handler(ctx)
        if response.status >= 400:
            return response
        shown = _profiles_shown(ctx, response)
        if shown or shows != "people if any":
            self._service.access_log.add(reading(ctx.sender, "export" if shows == "export" else "read", shown))
        return response

    async def _newly_known(self, presented: str | None) -> Key:
        if not presented:
            raise Unauthenticated("This needs a key, in the header Authorization: Bearer KEY")
        key = await self._service.credentials.look_up(presented)
        if key is None:
            raise Unauthenticated("That key is unknown or revoked.")
        return key

    def _permitted(self, key: Key) -> Key:
        roles = self._route.roles or frozenset()
        if key.role not in roles:
            raise Forbidden(f"This needs a key with the role {' or '.join(sorted(roles))}, not {key.role}.")
        return key


def _profiles_shown(ctx: RequestContext, response: web.StreamResponse) -> list[str] | None:
    """None if that cannot be told."""
    if ctx.shown is not None:
        return ctx.shown
    if ctx.answered is not None:
        return profiles_in(ctx.answered)
    body = response.body if isinstance(response, web.Response) and response.content_type == "application/json" else None
    return profiles_in(orjson.loads(body)) if isinstance(body, bytes) else None


def _allowed(routes: Sequence[Route]) -> str:
    methods = dict.fromkeys(route.method for route in routes)
    return ", ".join([*methods, *(["HEAD"] if "GET" in methods else []), "OPTIONS"])


def _other_methods(routes: Sequence[Route]) -> Handler:
    allowed = _allowed(routes)
    for_browsers = ", ".join(route.method for route in routes if route.is_for_browsers)

    async def handle(request: web.BaseRequest, _: Mapping[str, str]) -> web.Response:
        if request.method == "OPTIONS":
            response = web.Response(status=204, headers=_preflight(request, for_browsers) if for_browsers else None)
        else:
            response = routes[0].dialect.error_answer(MethodNotAllowed(f"This route takes {allowed}."))
        response.headers["Allow"] = allowed
        return response

    return handle


def _preflight(request: web.BaseRequest, methods: str) -> dict[str, str]:
    asked = request.headers.get("Access-Control-Request-Headers", "")
    return {
        **_ANY_ORIGIN,
        "Access-Control-Allow-Methods": methods,
        # No cookie is ever read here, so any header is as harmless as another.
        "Access-Control-Allow-Headers": asked if asked.isascii() and asked else "authorization, content-type",
        "Access-Control-Max-Age": "86400",
    }


async def _go_ahead(request: web.BaseRequest) -> None:
    """A server may ignore any other expectation."""
    if request.version >= (1, 1) and request.headers["Expect"].lower() == "100-continue":
        await request.writer.write(b"HTTP/1.1 100 Continue\r\n\r\n")
        request.writer.output_size = 0
        await request.writer.drain()
