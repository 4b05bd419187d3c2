"""What each route takes in its query. An unknown parameter is refused: a mistyped filter would match everyone."""

from typing import Annotated, Any, Literal

from aiohttp import web
from pydantic import ConfigDict, Field, TypeAdapter, with_config
from typing_extensions import TypedDict

from ledger.base import limits
from ledger.base.errors import Invalid
from ledger.base.jsontext import check_storable
from ledger.base.validation import validate
from ledger.journal.entries import ENTRY_TYPES
from ledger.journal.reader import END
from ledger.model.decisions import Rule
from projections.findings.finding import Kind as FindingKind
from projections.reading.scope import Resolve

QUERY = ConfigDict(extra="forbid")
FIELD_PREFIX = "field."

Order = Annotated[Literal["asc", "desc"], Field(description="Oldest first, or newest first.")]
After = Annotated[str, Field(description="Only after this time, or the start of this date in UTC.")]
Before = Annotated[str, Field(description="Only before this time, or the start of this date in UTC.")]
KeyId = Annotated[str, Field(description="Only what this key did.")]
Limit = Annotated[
    int, Field(ge=1, le=limits.PAGE_ITEMS, description="Items in a page: up to 1,000, and 50 by default.")
]
EntryType: Any = Literal[ENTRY_TYPES]
RuleName: Any = Literal[tuple(rule.value for rule in Rule)]


@with_config(QUERY)
class NoQuery(TypedDict):
    pass


@with_config(QUERY)
class Paging(TypedDict, total=False):
    cursor: Annotated[str, Field(description="The next_cursor of the page before.")]
    limit: Limit


@with_config(QUERY)
class AsOf(TypedDict, total=False):
    as_of: Annotated[str, Field(description="Answer as the ledger did at this position, time of receipt or date.")]


@with_config(QUERY)
class ProfileAsOf(AsOf, total=False):
    resolve: Annotated[Resolve, Field(description="With then, the reference names whom it named at as_of.")]


@with_config(QUERY)
class PagingAsOf(Paging, ProfileAsOf):
    pass


@with_config(QUERY)
class ReplayHistoryQuery(Paging, total=False):
    order: Order
    field: Annotated[str, Field(description="Only the calls that sent this field.")]


@with_config(QUERY)
class HistoryQuery(ReplayHistoryQuery, ProfileAsOf):
    pass


@with_config(QUERY)
class LinksQuery(PagingAsOf, total=False):
    order: Order


@with_config(QUERY)
class ProfilesQuery(Paging, total=False):
    """Also `field.NAME`, for a resolved value."""

    email: Annotated[str, Field(description="Those who hold this email.")]
    identifier: Annotated[str, Field(description="Those who hold this KIND:VALUE, in any spelling. Write + as %2B.")]
    account: Annotated[str, Field(description="Those linked to the account with this ref.")]
    workspace: Annotated[str, Field(description="Those linked to the workspace with this ref.")]
    verified: Annotated[bool, Field(description="Those who are verified, or who are not.")]
    anonymous: Annotated[bool, Field(description="Those who are anonymous, or who are not.")]
    seen_after: Annotated[str, Field(description="Those last seen after this time, or this date's start in UTC.")]
    q: Annotated[
        str, Field(description="Words of a name, a phone, a browser's id, or the start of any other identifier.")
    ]


@with_config(QUERY)
class CompanyQuery(TypedDict, total=False):
    include: Annotated[Literal["people"], Field(description="Adds the number of profiles linked to it.")]


@with_config(QUERY)
class CompaniesQuery(Paging, CompanyQuery, total=False):
    q: Annotated[str, Field(description="Words of a name, or the start of a ref or a domain. People are counted.")]


@with_config(QUERY)
class EntriesQuery(Paging, total=False):
    after: Annotated[int, Field(ge=0, le=END, description="Only the entries after this position.")]
    order: Order
    type: Annotated[EntryType, Field(description="Only the entries of this type, such as identify or repair.")]
    rule: Annotated[RuleName, Field(description="Only the calls that got this rule, such as email.switch.")]
    user_id: Annotated[str, Field(description="Only the calls that sent this user id.")]
    email: Annotated[str, Field(description="Only the calls that sent this email.")]
    identifier: Annotated[str, Field(description="Only the calls that sent this KIND:VALUE, in any spelling.")]
    anonymous_id: Annotated[str, Field(description="Only the calls from this browser.")]
    message_id: Annotated[str, Field(description="Only the call with this message id.")]
    key_id: KeyId
    actor: Annotated[str, Field(description="Only the entries with this actor, written in full.")]
    received_after: After
    received_before: Before


@with_config(QUERY)
class AccessLogQuery(Paging, total=False):
    order: Order
    profile: Annotated[str, Field(description="Only the reads of this reference, and of those it absorbed.")]
    key_id: KeyId
    after: After
    before: Before


@with_config(QUERY)
class OrderedPaging(Paging, total=False):
    order: Order


@with_config(QUERY)
class ChangesQuery(Paging, total=False):
    kind: Annotated[
        Literal["joined", "split", "changed", "resized"],
        Field(description="Only this kind. Resized profiles are listed only when asked for."),
    ]


@with_config(QUERY)
class FindingsQuery(Paging, total=False):
    kind: Annotated[FindingKind, Field(description="Only this kind.")]


def parse_query(request: web.BaseRequest, adapter: TypeAdapter[Any], *, takes_fields: bool) -> dict[str, Any]:
    given = dict(request.query)
    check_storable(given)
    if len(given) != len(request.query):
        name = next(name for name in given if len(request.query.getall(name)) > 1)
        raise Invalid(f"{name} is given more than once.", field=name)
    fields = {name: given.pop(name) for name in list(given) if takes_fields and name.startswith(FIELD_PREFIX)}
    return {**validate(adapter, given, noun="parameter"), **fields}
