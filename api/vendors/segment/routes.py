"""The tracking routes, and the settings that Segment's browser library asks for first."""

import re
from collections.abc import Awaitable, Callable
from typing import Any

import orjson
from aiohttp import web

from api.http.answers import answer
from api.http.route import SENDERS, Dialect, RequestContext, Route
from api.vendors.basic import basic_credentials
from api.vendors.segment.libraries import stamps_early
from api.vendors.segment.messages import CALL_TYPES, Json, to_call
from api.vendors.segment.times import has_a_time
from ledger.access.keys import ROLES
from ledger.base import limits
from ledger.base.errors import Forbidden, Invalid, LedgerError, TooLarge, Unauthenticated, Unavailable
from ledger.writing.admission import Submission

# A batch's context is copied into each of its calls, so a small request could otherwise store a great deal.
_SHARED_CONTEXT_BYTES = 4 * limits.BATCH_BYTES
_PATH = re.compile(r"/[\w.~%/-]+", re.ASCII)


class _Segment(Dialect):
    """Errors stay as they are: RudderStack's client needs their `code` and `message`."""

    roles_in_body = frozenset(ROLES)

    def key_in_headers(self, request: web.BaseRequest) -> str | None:
        credentials = basic_credentials(request)
        return super().key_in_headers(request) if credentials is None else credentials[0] or None

    def take_key_from_body(self, document: object) -> str | None:
        key = document.pop("writeKey", None) if isinstance(document, dict) else None
        return key if isinstance(key, str) else None


class _Beacon(_Segment):
    """A beacon can set no header, so its key is in the query."""

    def key_in_headers(self, request: web.BaseRequest) -> str | None:
        return super().key_in_headers(request) or request.query.get("writeKey") or None


async def batch(ctx: RequestContext) -> web.Response:
    messages = ctx.document.get("batch") if isinstance(ctx.document, dict) else None
    if not isinstance(messages, list):
        raise Invalid("batch must be a list of messages.", field="batch")
    if len(messages) > limits.BATCH_CALLS:
        raise TooLarge(f"A batch may have at most {limits.BATCH_CALLS:,} messages.", field="batch")
    if _size(ctx.document.get("context")) * len(messages) > _SHARED_CONTEXT_BYTES:
        message = f"A batch's context, counted once for each message, may be at most {_SHARED_CONTEXT_BYTES:,} bytes."
        raise TooLarge(message, field="context")
    return await _append(ctx, messages, ctx.document)


def _single(kind: str) -> Callable[[RequestContext], Awaitable[web.Response]]:
    async def send(ctx: RequestContext) -> web.Response:
        if not isinstance(ctx.document, dict):
            raise Invalid("A message must be a JSON object.")
        return await _append(ctx, [ctx.document | {"type": kind}], None)

    return send


async def _append(ctx: RequestContext, messages: list[Any], outer: Json | None) -> web.Response:
    ctx.spend(max(1, len(messages)))
    sender = ctx.sender

    def admit_one(message: Any) -> Submission:
        call_type, call = to_call(message, outer)
        admitted = ctx.service.admit(call_type, call, sender, may_be_late=stamps_early(message) or stamps_early(outer))
        if "timestamp" not in call and has_a_time(message):
            ctx.service.metrics.unreadable_time(sender.via)
        return admitted

    invalid, index = list[Json](), 0
    async for part in ctx.service.append_in_order(messages, admit_one, sender.via):
        for result in part:
            # A client resends only a whole batch. What was stored by then is a duplicate next time.
            if isinstance(result, Unavailable):
                raise result
            if isinstance(result, LedgerError):
                invalid.append({"index": index, "code": result.code, "message": result.message})
            index += 1
    return answer({"success": True, "accepted": len(messages) - len(invalid), "invalid": invalid})


def _size(context: object) -> int:
    try:
        return len(orjson.dumps(context))
    except orjson.JSONEncodeError:
        return len(ascii(context))


async def settings(ctx: RequestContext) -> web.Response:
    presented, credentials = ctx.part("key"), ctx.service.credentials
    key = credentials.known(presented) or await credentials.look_up(presented)
    if key is None:
        raise Unauthenticated("That key is unknown or revoked.")
    if key.role not in SENDERS:
        raise Forbidden(f"A key with the role {key.role} is not a write key.")
    # These headers are believed from anyone: they change only where this same client is told to send.
    prefix = ctx.request.headers.get("X-Forwarded-Prefix", "").rstrip("/")
    host = f"{ctx.request.host.encode('ascii', 'replace').decode()}{prefix if _PATH.fullmatch(prefix) else ''}/v1"
    is_secure = ctx.request.secure or ctx.request.headers.get("X-Forwarded-Proto", "").lower().startswith("https")
    destination = {"apiKey": presented, "apiHost": host, "protocol": "https" if is_secure else "http"}
    # With any other sample rate, the library reports on itself to Segment.
    return answer({"integrations": {"Segment.io": destination}, "metrics": {"sampleRate": 0, "host": host}})


_DIALECT = _Segment()
_BATCH_PATHS = {
    **dict.fromkeys(("/v1/batch", "/v1/batch/", "/v1/import", "/v1/import/", "/v1/b"), _DIALECT),
    "/beacon/v1/batch": _Beacon(),
}

ROUTES = (
    *(
        Route(
            "POST",
            path,
            batch,
            SENDERS,
            query=None,
            body=Json,
            max_bytes=limits.BATCH_BYTES,
            dialect=dialect,
            shows="nothing",
        )
        for path, dialect in _BATCH_PATHS.items()
    ),
    *(
        Route("POST", f"/v1/{name}", _single(kind), SENDERS, query=None, body=Json, dialect=_DIALECT, shows="nothing")
        for kind in CALL_TYPES
        for name in (kind, kind[0])
    ),
    Route("GET", "/v1/projects/{key}/settings", settings, None, query=None, dialect=_DIALECT, any_origin=True),
)
