"""The shapes of scans and findings, for the OpenAPI document."""

from typing import Annotated, Any, Literal, NotRequired

from pydantic import Field
from typing_extensions import TypedDict

from api.routes.documents import Progress
from ledger.model.call_schemas import Time
from projections.findings.finding import Kind as FindingKind
from projections.findings.sides import Detail


class Scan(TypedDict):
    id: str
    state: Literal["queued", "running", "done", "failed"]
    created_at: Time
    finished_at: Time | None
    through: int | None
    progress: Progress
    error: str | None
    found: Annotated[dict[str, int] | None, Field(description="How many of each kind, when it ended.")]
    capped: Annotated[list[FindingKind], Field(description="The kinds of which only the gravest were kept.")]


class FoundValue(TypedDict):
    kind: str
    value: str


class Fix(TypedDict):
    """Post the body to the path."""

    path: str
    body: dict[str, Any]


class SharedValue(TypedDict):
    """As each of the two profiles has it, and the call that brought it there."""

    kind: str
    values: list[str]
    positions: list[int]


class LinkSide(TypedDict):
    positions: list[int]
    fields: dict[str, str]


class Evidence(TypedDict):
    positions: list[int]
    counts: NotRequired[dict[str, int | None]]
    link: NotRequired[int]
    sides: NotRequired[list[LinkSide]]
    disagree: NotRequired[list[Detail]]
    shared: NotRequired[list[SharedValue]]


class Finding(TypedDict):
    id: str
    kind: FindingKind
    gravity: Annotated[float, Field(description="From 0 to 100, and comparable between kinds.")]
    because: str
    identifier: FoundValue | None
    profile_ids: list[str]
    fix: Fix
    other_fixes: list[Fix]
    evidence: Evidence


class Findings(TypedDict):
    items: list[Finding]
    next_cursor: str | None
    scan: Annotated[Scan | None, Field(description="The last one that was done.")]
    next_scan: Annotated[Scan | None, Field(description="A later one that is queued, is running or has failed.")]
