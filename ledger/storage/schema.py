"""The tables of the stored format (docs/format.md), but for the library's journal and each timeline's decisions."""

from ledger.storage.tables import Index, Table

FORMAT = 1

LEDGER_INFO = Table("ledger_info", {"format": "integer", "ledger_id": "text", "digest_key": "bytes"})

HEAD = Table(
    "head",
    {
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
    },
)

BODIES = Table("bodies", {"position": "integer", "body": "bytes"})
# Every fourth character of base64, in the order of text.
MESSAGES = Table("messages", {"digest": "text", "position": "integer"}, slices=tuple("+26AEIMQUYcgkosw{"))
ERAS = Table("eras", {"position": "integer", "timeline": "integer", "rules": "bytes"})
ERASED = Table("erased", {"position": "integer", "erasure": "integer", "heir": "integer", "remnant": "bytes"})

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

TABLES = (LEDGER_INFO, HEAD, BODIES, MESSAGES, ERAS, ERASED, KEYS, SECRETS, TOKENS, REPLAYS)
