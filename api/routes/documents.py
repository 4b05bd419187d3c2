"""The shape of each answer, for the OpenAPI document."""

from typing import Annotated, Any, Generic, Literal, NotRequired, TypeVar

from pydantic import Field
from typing_extensions import TypedDict

from api.http.queries import EntryType, RuleName
from ledger.aggregates.winners import ChosenBy
from ledger.folding.ports import Why
from ledger.model.call_schemas import Scalar, Time
from ledger.model.calls import Role
from ledger.model.decisions import NotMergedReason, Standing
from ledger.model.rules import Rules

T = TypeVar("T")
Value = Scalar | list[Scalar]


class Error(TypedDict):
    code: str
    message: str
    field: NotRequired[str]


class Ok(TypedDict):
    ok: bool


class Listing(TypedDict, Generic[T]):
    items: list[T]
    next_cursor: str | None


class IgnoredValue(TypedDict):
    name: str
    reason: Literal["blocked", "invalid", "untrusted", "type", "stale", "limit", "undeclared", "not_held"]


class Match(TypedDict):
    """A value of the call, and the profile that it led to."""

    profile_id: str
    kind: str
    value: Annotated[str | None, Field(description="Null once the call is erased.")]


class NotMerged(TypedDict):
    profile_id: str
    kind: str
    reason: NotMergedReason


class _Decided(TypedDict):
    duplicate: bool
    rule: RuleName
    standing: Standing | None
    profile_id: str | None
    previous_profile_id: str | None
    absorbed_profile_ids: list[str]
    matched_by: list[str]
    matches: list[Match]
    not_merged: list[NotMerged]
    security_event: str | None
    ignored: list[IgnoredValue]
    because: str


class Decision(_Decided):
    position: int


class DryRun(_Decided):
    position: None
    expect: str | None


class _Refused(Error):
    repair: NotRequired[Annotated[int | None, Field(description="For refused.kept_apart: the repair to revert.")]]


class Refusal(Decision, _Refused):
    pass


class RefusedDryRun(DryRun, _Refused):
    pass


class PublicAnswer(Ok):
    """All that a public key learns, whatever was decided."""

    verified: bool
    proof_error: str | None


class BatchedDecision(Decision):
    status: Literal[200]


class BatchedPublicAnswer(PublicAnswer):
    status: Literal[200]
    user_id: NotRequired[Annotated[str, Field(description="In a batch with hints: whose the call's valid token is.")]]


class BatchedRefusal(Refusal):
    status: Literal[401, 404, 409]


class BatchedError(Error):
    """The call was not stored, unless this is a public key's 401, or a 503 for a commit that was not confirmed."""

    status: Annotated[int, Field(ge=400, le=599)]


class BatchAnswer(TypedDict):
    """For each call in order, what it alone would have been answered."""

    results: list[BatchedDecision | BatchedPublicAnswer | BatchedRefusal | BatchedError]


class IssuedToken(Decision):
    token: str
    expires_at: Time


class Account(TypedDict):
    id: str
    ref: str | None
    fields: dict[str, Value]


class Workspace(Account):
    account_id: str | None


class Profile(TypedDict):
    id: str
    user_id: str | None
    aliases: list[str]
    email: str | None
    identifiers: dict[str, list[str]]
    display_name: str
    anonymous: bool
    verified: bool
    high_priority: bool
    fields: dict[str, Value]
    anonymous_ids: list[str]
    account: Account | None
    workspace: Workspace | None
    calls: int
    page_hits: int
    first_seen: Time | None
    last_seen: Time | None


class Visitor(TypedDict):
    anonymous_id: str


class KeyOf(TypedDict):
    id: str | None
    name: str
    role: Role


class Proof(TypedDict):
    scheme: str
    error: str | None
    secret_id: str | None
    covers: list[str]
    claimed_user_id: NotRequired[str]


class Summary(TypedDict):
    profiles_before: int
    profiles_after: int
    calls_moved: int
    joined: int
    split: int
    changed: int
    resized: int


class SettingChange(TypedDict):
    before: Any
    after: Any


Pairs = list[Annotated[list[int], Field(min_length=2, max_length=2)]]
Range = TypedDict("Range", {"from": int, "to": int})


class Amendment(TypedDict):
    apart: Pairs
    rejoin: Pairs
    exclude: list[int | Range]
    restore: list[int | Range]


class Entry(TypedDict):
    position: int
    type: EntryType
    received_at: Time
    hash: str
    key: KeyOf | None
    via: str | None
    erased: bool
    call: dict[str, Any] | None
    decision: Decision | None
    actor: str | None
    reason: str | None
    original_decision: NotRequired[Decision]
    effects: NotRequired[list[Literal["created", "named", "verified", "merged", "brought_visitor", "released"]]]
    sent_timestamp: NotRequired[str]
    proof: NotRequired[Proof]
    rules: NotRequired[Rules]
    changed: NotRequired[dict[str, SettingChange]]
    replay_id: NotRequired[str]
    request: NotRequired[dict[str, Any]]
    summary: NotRequired[Summary]
    excluded: NotRequired[list[int]]
    apart: NotRequired[Pairs]
    rejoin: NotRequired[Pairs]
    exclude: NotRequired[list[int | Range]]
    restore: NotRequired[list[int | Range]]
    undo: NotRequired[int | None]
    revert: NotRequired[int | None]
    profile_ids: NotRequired[list[str]]
    positions: NotRequired[list[int]]
    only_calls: NotRequired[bool]


class ListedRepair(Entry):
    in_force: bool
    idle_pairs: Annotated[Pairs, Field(description="Those of its pairs that part nobody now.")]
    reverted_by: int | None


class Provenance(TypedDict):
    value: Value
    source: str
    position: int
    timestamp: Time
    standing: Standing
    signed: bool
    actor: str | None
    key: KeyOf
    reason: str | None


class Contest(Provenance):
    chosen_by: ChosenBy
    outranked: list[Provenance]
    lost: list[Provenance]


class HeldValue(TypedDict):
    value: str
    position: Annotated[int, Field(description="Of the call that first brought it.")]
    standing: Standing
    timestamp: Annotated[Time, Field(description="Of the latest call that sent it.")]
    vouched: bool
    device: bool


class Explanation(TypedDict):
    profile: Profile
    identifiers: dict[str, list[HeldValue]]
    fields: dict[str, Contest]
    links: list[Entry]


class Checkpoint(TypedDict):
    ledger_id: str
    position: int
    hash: str


class RulesAt(TypedDict):
    rules: Rules
    position: int


class Progress(TypedDict):
    done: int
    total: int


class OperatorCall(TypedDict):
    position: int
    type: EntryType
    why: Why
    call: dict[str, Any] | None
    before: Decision
    after: Decision


class Undone(TypedDict):
    position: int
    type: EntryType


Stretch = TypedDict("Stretch", {"from": int, "to": int | None, "changed": dict[str, SettingChange]})


class Settings(Amendment):
    """All that adopting a replay changes."""

    rules: Annotated[dict[str, SettingChange], Field(description="For the calls to come.")]
    history: list[Stretch]
    undoes: list[Undone]


class Replay(TypedDict):
    id: str
    # Untitled, a generated client would give it the name of `ReplayRequest`.
    request: Annotated[dict[str, Any], Field(title="AsRequested")]
    state: Literal["running", "done", "failed", "adopted"]
    through: int | None
    progress: Progress
    summary: Summary | None
    error: str | None
    adoption_position: int | None
    created_at: Time
    stale: bool
    behind: int
    settings: Settings
    warnings: list[str]
    operator_calls: list[OperatorCall] | None
    expect: str | None
    reverted_by: int | None


class FirstDifference(TypedDict):
    position: int
    before: Decision
    after: Decision


class DifferingField(TypedDict):
    """Its value in each of the change's profiles."""

    before: list[Value | None]
    after: list[Value | None]


class Change(TypedDict):
    kind: Literal["joined", "split", "changed", "resized"]
    before: list[Profile]
    after: list[Profile]
    before_count: int
    after_count: int
    fields: dict[str, DifferingField]
    first_difference: FirstDifference | None


class Repair(Amendment):
    position: int | None
    summary: Summary
    changes: list[Change]
    resized: list[Change]
    operator_calls: list[OperatorCall]
    expect: str | None


class ProfileCounts(TypedDict):
    all: int
    anonymous: int
    verified: int


class Day(TypedDict):
    date: str
    calls: int
    new_profiles: int
    merges: int
    refusals: int
    security_events: int


class Stats(TypedDict):
    profiles: ProfileCounts
    days: list[Day]
