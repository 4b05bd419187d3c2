"""The committed ledger of format 1: where its files are, its test credentials, and how its answers are compared."""

import json
from pathlib import Path

FOLDER = Path(__file__).parent / "format_1"
# Not *.db, which git ignores.
DATABASE, BACKUP, ANSWERS = FOLDER / "ledger.sqlite", FOLDER / "ledger.backup", FOLDER / "answers.jsonl"

KEYS = {role: f"idl_{role}_test_only" for role in ("public", "reader", "server", "admin")}
REVOKED_KEY = "idl_admin_revoked_test_only"
SECRETS = {
    scheme: f"test-only-{scheme}-secret-not-for-real-use" for scheme in ("user-hash", "jwt", "visitor-hmac-sha256")
}
TOKEN = "idl_token_test_only"
DIGEST_KEY = b"test-only-digest-key-of-format-1"

_PROSE = "because", "message"
_SENDERS_NAMES = "fields", "properties"


def ask(server, path):
    """The answer less its prose, which a release may reword."""
    answer = server.request("GET", path, role="reader")
    body = json.loads(answer.body, object_hook=lambda found: {k: v for k, v in found.items() if k not in _PROSE})
    return {"path": path, "status": answer.status, "body": body}


def expected_answers():
    return [json.loads(line) for line in ANSWERS.read_text("utf-8").split("\n") if line]


def without_additions(actual, expected, under=None):
    """A later release may add keys to an answer, but not among the names that a sender chose."""
    if isinstance(actual, dict) and isinstance(expected, dict):
        kept = [name for name in actual if name in expected or under in _SENDERS_NAMES]
        return {name: without_additions(actual[name], expected.get(name), name) for name in kept}
    if isinstance(actual, list) and isinstance(expected, list) and len(actual) == len(expected):
        return list(map(without_additions, actual, expected))
    return actual
