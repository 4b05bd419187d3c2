"""The tables of every stored format (docs/reference/format.md), but for the library's own.

A table that a released format has is never edited: older ledgers and backups are read by these very lines.
"""

from functools import lru_cache

from ledger.model.decisions import CHANGES_ACCOUNT, IS_LINK, IS_SECURITY_EVENT
from ledger.storage.tables import ColumnType, Index, Table

FORMAT = 2

LEDGER_INFO = Table("ledger_info", {"format": "integer", "ledger_id": "text", "digest_key": "bytes"})

_HEAD_COLUMNS: dict[str, ColumnType] = {
    "only_row": "integer",
    "position": "integer",
    "hash": "bytes",
    "received_at": "integer",
    "rules_position": "integer",
    "timeline": "integer",
    "live_view": "integer",
    "mentions": "integer",
    "rebuilding": "integer",
    "last_number": "integer",
}
HEAD_OF_FORMAT_1 = Table("head", _HEAD_COLUMNS)
# Every later format must keep it: a running node finds out that it is outdated by the query that reads it.
HEAD = Table("ledger_head", _HEAD_COLUMNS | {"last_revision": "integer"})
VIEWS = Table("ledger_views", {"number": "integer", "version": "integer", "tables": "bytes"})

BODIES = Table("bodies", {"position": "integer", "body": "bytes"}, has_large_rows=True)
MESSAGES = Table("messages", {"digest": "text", "position": "integer"}, is_by_digest=True)
ERAS = Table("eras", {"position": "integer", "timeline": "integer", "rules": "bytes"})
ERASED_OF_FORMAT_1 = Table(
    "erased", {"position": "integer", "erasure": "integer", "heir": "integer", "remnant": "bytes"}
)
ERASED = Table("erased", ERASED_OF_FORMAT_1.columns, indexes=(Index("by_heir", ("heir",), "heir IS NOT NULL"),))

KEYS = Table(
    "access_keys",
    {"id": "text", "name": "text", "role": "text", "digest": "text", "created_at": "integer", "revoked_at": "integer"},
)
SECRETS = Table(
    "secrets", {"id": "text", "scheme": "text", "value": "text", "created_at": "integer", "revoked_at": "integer"}
)
TOKENS = Table(
    "tokens",
    {"digest": "text", "user_id": "text", "expires_at": "integer", "position": "integer"},
    indexes=(Index("by_expiry", ("expires_at",)),),
)

REPLAYS = Table(
    "replays",
    {
        "number": "integer",
        "id": "text",
        "request": "bytes",
        "plan": "bytes",
        "rules_position": "integer",
        "created_at": "integer",
        "state": "text",
        "through": "integer",
        "compared_with": "integer",
        "summary": "bytes",
        "error": "text",
        "adoption_position": "integer",
        "lease_holder": "text",
        "lease_until": "integer",
    },
)

SCANS = Table(
    "scans",
    {
        "number": "integer",
        "created_at": "integer",
        "state": "text",
        "attempts": "integer",
        "done": "integer",
        "through": "integer",
        "finished_at": "integer",
        "summary": "bytes",
        "error": "text",
        "lease_holder": "text",
        "lease_until": "integer",
    },
)
FINDINGS = Table(
    "findings",
    {"scan": "integer", "ordinal": "integer", "id": "text", "kind": "text", "finding": "bytes"},
    key_length=2,
    indexes=(Index("by_id", ("id", "scan")),),
)
DISMISSALS = Table("dismissals", {"id": "text", "dismissed_at": "integer", "facts": "bytes"})

WEBHOOKS = Table(
    "webhooks",
    {
        "id": "text",
        "created_at": "integer",
        "url": "text",
        "types": "text",
        "include": "text",
        "anonymous": "integer",
        "secret": "text",
        "cursor": "text",
        "old_secret": "text",
        "old_secret_until": "integer",
        "paused": "text",
        "revision": "integer",
        "delivered_at": "integer",
        "failures": "integer",
        "retry_at": "integer",
        "error_code": "text",
        "error": "text",
        "error_at": "integer",
    },
)
WEBHOOK_LEASE = Table("webhook_lease", {"only_row": "integer", "holder": "text", "until": "integer"})

# A query must repeat these words for a database to use the partial index.
LINKS = f"effects & {IS_LINK} <> 0"
SECURITY_EVENTS = f"effects & {IS_SECURITY_EVENT} <> 0"
ACCOUNT_CHANGES = f"effects & {CHANGES_ACCOUNT} <> 0"

DECISION_COLUMNS: dict[str, ColumnType] = {
    "position": "integer",
    "rule": "text",
    "profile": "integer",
    "effects": "integer",
    "origin": "integer",
    "account": "integer",
    "detail": "bytes",
    "digest": "bytes",
}
MERGE_COLUMNS: dict[str, ColumnType] = {"absorbed": "integer", "survivor": "integer", "position": "integer"}
FORMS_COLUMNS: dict[str, ColumnType] = {"position": "integer", "forms": "bytes", "digest": "bytes"}

REPAIRS = Table(
    "repairs",
    {"position": "integer", "timeline": "integer", "message": "text", "expect": "text"},
    indexes=(Index("by_message", ("message", "position"), "message IS NOT NULL"),),
)
REASONS = Table("reasons", {"position": "integer", "reason": "text"})

KEY_EXPIRIES = Table("key_expiries", {"id": "text", "expires_at": "integer"})
KEY_USES = Table("key_uses", {"id": "text", "day": "integer"})
ACCESS_LOG = Table(
    "access_log",
    {
        "at": "integer",
        "key_id": "text",
        "actor": "text",
        "via": "text",
        "action": "text",
        "target": "text",
        "count": "integer",
        "profile_ids": "text",
    },
    indexes=(Index("by_key", ("key_id", "at")),),
)
ACCESS_LOG_PROFILES = Table("access_log_profiles", {"profile": "integer", "at": "integer"}, key_length=2)
SUPPRESSIONS = Table(
    "suppressions",
    {"digest": "text", "erasure": "integer", "suppressed_at": "integer", "lifted_at": "integer"},
    indexes=(Index("by_erasure", ("erasure",)),),
)
RETENTION_POLICY = Table("retention_policy", {"only_row": "integer", "policy": "bytes"})
RETENTION_RUNS = Table(
    "retention_runs",
    {
        "dry_run": "integer",
        "policy": "bytes",
        "state": "text",
        "attempts": "integer",
        "started_at": "integer",
        "finished_at": "integer",
        "waiting_since": "integer",
        "counts": "bytes",
        "message": "text",
        "lease_holder": "text",
        "lease_until": "integer",
    },
)


def _superseded(name: str, columns: dict[str, ColumnType], *indexes: Index) -> Table:
    """Rows of a timeline's table that the revision at `until` replaced. Each had stood `since` another, or 0."""
    return Table(
        f"superseded_{name}", {"until": "integer", **columns, "timeline": "integer", "since": "integer"}, 2, indexes
    )


SUPERSEDED_DECISIONS = _superseded(
    "decisions",
    DECISION_COLUMNS,
    Index("by_position", ("position", "until")),
    Index("by_profile", ("profile", "position")),
    Index("by_origin", ("origin", "position"), "origin IS NOT NULL"),
    Index("by_account", ("account", "position"), ACCOUNT_CHANGES),
)
SUPERSEDED_MERGES = _superseded(
    "merges", MERGE_COLUMNS, Index("by_absorbed", ("absorbed",)), Index("by_survivor", ("survivor",))
)
SUPERSEDED_FORMS = _superseded("forms", FORMS_COLUMNS, Index("by_position", ("position", "until")))

FEED = Table("feed", {"position": "integer", "ordinal": "integer", "items": "bytes"}, key_length=2)
FEED_START = Table("feed_start", {"position": "integer"})
ONCE_KNOWN = Table("once_known", {"profile": "integer"})

FIELD_INDEXES = Table("field_indexes", {"name": "text", "created_at": "integer"})

NEW_IN_FORMAT_2 = (
    *(HEAD, VIEWS, REPAIRS, REASONS, SUPERSEDED_DECISIONS, SUPERSEDED_MERGES, SUPERSEDED_FORMS),
    *(SCANS, FINDINGS, DISMISSALS),
    *(FEED, FEED_START, ONCE_KNOWN),
    *(KEY_EXPIRIES, KEY_USES, ACCESS_LOG, ACCESS_LOG_PROFILES),
    *(WEBHOOKS, WEBHOOK_LEASE),
    FIELD_INDEXES,
    *(SUPPRESSIONS, RETENTION_POLICY, RETENTION_RUNS),
)
_OF_EVERY_FORMAT = (BODIES, MESSAGES, ERAS, KEYS, SECRETS, TOKENS, REPLAYS)
TABLES_BY_FORMAT = {
    1: (LEDGER_INFO, HEAD_OF_FORMAT_1, *_OF_EVERY_FORMAT, ERASED_OF_FORMAT_1),
    2: (LEDGER_INFO, *NEW_IN_FORMAT_2, *_OF_EVERY_FORMAT, ERASED),
}
TABLES = TABLES_BY_FORMAT[FORMAT]


@lru_cache(maxsize=64)
def decisions_table(timeline: int) -> Table:
    return Table(
        f"decisions_{timeline}",
        DECISION_COLUMNS,
        indexes=(
            Index("by_profile", ("profile", "position")),
            Index("links", ("profile", "position"), LINKS),
            Index("by_origin", ("origin", "position"), "origin IS NOT NULL"),
            Index("by_account", ("account", "position"), ACCOUNT_CHANGES),
            Index("security", (f"(effects & {IS_SECURITY_EVENT})", "position"), SECURITY_EVENTS),
        ),
    )


@lru_cache(maxsize=64)
def merges_table(timeline: int) -> Table:
    return Table(
        f"merges_{timeline}",
        MERGE_COLUMNS,
        indexes=(Index("by_survivor", ("survivor", "position")),),
    )


@lru_cache(maxsize=64)
def forms_table(timeline: int) -> Table:
    return Table(f"forms_{timeline}", FORMS_COLUMNS)


def timeline_tables(timeline: int, stored_format: int = FORMAT) -> tuple[Table, ...]:
    tables = decisions_table(timeline), merges_table(timeline)
    return tables if stored_format == 1 else (*tables, forms_table(timeline))


def differences_table(replay: int) -> Table:
    return Table(
        f"changes_{replay}",
        {"ordinal": "integer", "kind": "text", "live_profiles": "bytes", "replay_profiles": "bytes"},
    )
