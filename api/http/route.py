"""A route is declared once. Dispatch, the OpenAPI document and the tests of roles all read the same table."""

from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

from aiohttp import web

from api.http.answers import answer, error_answer
from api.http.queries import NoQuery
from api.http.ratelimit import RateLimit
from api.serving.service import Service
from ledger.access.keys import Key
from ledger.base import limits
from ledger.base.errors import LedgerError, Unauthenticated
from ledger.journal.reasons import checked_reason
from ledger.ledger import Snapshot
from ledger.model.calls import Role, Sender
from projections.audit.shown import Shows
from projections.reading.paging import Page, parse_page

T = TypeVar("T")

REASON_HEADER = "X-Reason"

ADMINS: frozenset[Role] = frozenset({"admin"})
SERVERS: frozenset[Role] = ADMINS | {"server"}
AGENTS: frozenset[Role] = SERVERS | {"agent"}
READERS: frozenset[Role] = AGENTS | {"reader"}
SENDERS: frozenset[Role] = SERVERS | {"public"}


class Dialect:
    """Where a family of routes carries its key, and how it words an error. Each vendor has its own."""

    def key_in_headers(self, request: web.BaseRequest) -> str | None:
        header = request.headers.get("Authorization")
        if header is None:
            return None
        scheme, _, key = header.partition(" ")
        if scheme.lower() != "bearer":
            raise Unauthenticated("The Authorization header must be: Bearer KEY")
        return key.strip()

    def take_key_from_body(self, document: object) -> str | None:
        """Only asked on routes that a browser may call."""
        key = document.pop("key", None) if isinstance(document, dict) else None
        return key if isinstance(key, str) else None

    roles_in_body: frozenset[Role] = frozenset({"public"})

    def error_answer(self, error: LedgerError) -> web.Response:
        return error_answer(error)


@dataclass(frozen=True)
class Route:
    method: str
    path: str
    handler: Callable[["RequestContext"], Awaitable[web.StreamResponse]]
    """Its docstring describes the route in the OpenAPI document."""
    roles: frozenset[Role] | None
    """None if it needs no key."""
    answers: Mapping[int, Any] = field(default_factory=dict)
    """The shape of each answer that is not a plain error."""
    query: Any = NoQuery
    """None leaves the query string to the handler."""
    body: Any = None
    """The shape that the handler validates. With none, no body is read."""
    once_had_no_body: bool = False
    """Programs may send it anything, so a body counts only if it names one of the shape's keys."""
    max_bytes: int = limits.CALL_BYTES
    dialect: Dialect = field(default_factory=Dialect)
    any_origin: bool = False
    shows: Shows = "people"
    """What the access log records of each answer that is no error."""
    takes_reason: bool = False
    """Whether its handler stores `RequestContext.reason`."""

    @property
    def is_for_browsers(self) -> bool:
        return self.any_origin or (self.roles is not None and "public" in self.roles)


class RequestContext:
    """One request that has passed its route's checks."""

    def __init__(
        self,
        service: Service,
        rate_limit: RateLimit,
        route: Route,
        request: web.BaseRequest,
        parts: Mapping[str, str],
        query: dict[str, Any],
    ) -> None:
        self.service, self.route, self.request = service, route, request
        self._rate_limit, self.parts, self.query = rate_limit, parts, query
        self.presented: Key | None = None
        self.document: Any = None
        self.answered: object = None
        """What `read` answered with, so that the access log need not parse it again."""
        self.shown: list[str] | None = None
        """For the access log: the ids of the profiles shown, if they are not those that the answer names."""

    @property
    def key(self) -> Key:
        if self.presented is None:
            raise Unauthenticated("This needs a key.")
        return self.presented

    @property
    def sender(self) -> Sender:
        key = self.key
        return Sender(key.id, key.role, self.route.path, key.name if key.role == "agent" else None)

    @property
    def reason(self) -> str | None:
        """That of the header. Its bytes are UTF-8 or else Latin-1, which some clients make of any text."""
        sent = self.request.headers.get(REASON_HEADER)
        if sent is None:
            return None
        raw = sent.encode(errors="surrogateescape")
        try:
            return checked_reason(raw.decode(), REASON_HEADER)
        except UnicodeDecodeError:
            return checked_reason(raw.decode("latin-1"), REASON_HEADER)

    @property
    def page(self) -> Page:
        return parse_page(self.query.get("cursor"), self.query.get("limit", limits.PAGE_DEFAULT))

    def part(self, name: str) -> str:
        """Of the path, decoded."""
        return self.parts[name]

    def spend(self, calls: int) -> None:
        """Count calls against the address's rate, if the key is a public one."""
        if self.key.role == "public":
            self._rate_limit.spend(self.request, calls)

    async def read(self, query: Callable[[Snapshot], object]) -> web.Response:
        """Answer with what a query gives, in one snapshot, off the event loop."""
        self.answered = await self.service.read(query)
        return answer(self.answered)
