"""Where DevRev carries its key, and how it words an error."""

import re
from http import HTTPStatus

from aiohttp import web

from api.http.answers import answer
from api.http.route import Dialect
from ledger.base.errors import Invalid, LedgerError, RateLimited
from projections.reading.paging import Json

_TYPES = {
    401: "unauthenticated",
    403: "forbidden",
    404: "not_found",
    409: "conflict",
    429: "too_many_requests",
    500: "internal_error",
    503: "service_unavailable",
}
_CONTAINERS = re.compile(r"(rev_info\.)?(\w+_traits\.)?")
_REFERENCE = re.compile(r"\(reference (\w+)\)")


class BadRequest(Invalid):
    """A 400 whose code is already one of DevRev's types."""

    code = "bad_request"


def missing(field: str) -> BadRequest:
    return BadRequest(f"{field} is required.", code="missing_required_field", field=field)


class DevRev(Dialect):
    def key_in_headers(self, request: web.BaseRequest) -> str | None:
        scheme, _, key = request.headers.get("Authorization", "").strip().partition(" ")
        return (key.strip() if scheme.lower() == "bearer" else scheme) or None

    def error_answer(self, error: LedgerError) -> web.Response:
        told: Json = {"type": _type(error), "message": HTTPStatus(error.status).phrase, "detail": error.message}
        if error.status == 400:
            told["field_name"] = _CONTAINERS.sub("", error.field or "body", count=1).partition(".")[0]
        elif isinstance(error, RateLimited):
            told["retry_after"] = error.retry_after
        elif error.status == 500:
            logged = _REFERENCE.search(error.message)
            told["reference_id"] = logged[1] if logged else error.code
        return answer(told, error.status)


def _type(error: LedgerError) -> str:
    if isinstance(error, BadRequest):
        return error.code
    if error.code.startswith("malformed-"):
        return "parse_error"
    return _TYPES.get(error.status, "invalid_field" if error.status == 400 and error.field else "bad_request")
