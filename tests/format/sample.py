"""The committed ledger of each format: where its files are, its test credentials, and how its answers are compared."""

import base64
import json
from pathlib import Path
from typing import NamedTuple


class Sample(NamedTuple):
    folder: Path

    @property
    def database(self):
        # Not *.db, which git ignores.
        return self.folder / "ledger.sqlite"

    @property
    def backup(self):
        return self.folder / "ledger.backup"

    @property
    def answers(self):
        return self.folder / "answers.jsonl"

    def expected(self, key="path"):
        """The answers of routes, or with "command", of commands."""
        answers = [json.loads(line) for line in self.answers.read_text("utf-8").split("\n") if line]
        return [answer for answer in answers if key in answer]

    def body(self, path):
        (found,) = [answer["body"] for answer in self.expected() if answer["path"] == path]
        return found


def of_format(number):
    return Sample(Path(__file__).parent / f"format_{number}")


FORMAT_1, FORMAT_2 = RELEASED = of_format(1), of_format(2)

KEYS = {role: f"idl_{role}_test_only" for role in ("public", "reader", "server", "admin")}
REVOKED_KEY = "idl_admin_revoked_test_only"
SECRETS = {
    scheme: f"test-only-{scheme}-secret-not-for-real-use" for scheme in ("user-hash", "jwt", "visitor-hmac-sha256")
}
TOKEN = "idl_token_test_only"

# From format 2.
AGENT_KEY, EXPIRED_KEY = "idl_agent_test_only", "idl_agent_expired_test_only"
WEBHOOK_SECRETS = [
    "whsec_" + base64.b64encode(f"test-only-{age}-secret-of-a-webhook".encode()).decode() for age in ("new", "old")
]

_PROSE = "because", "message"
_BY_THE_CLOCK = ("behind_seconds",)
_SENDERS_NAMES = "fields", "properties"


def _lasting(text):
    """Less its prose, which a release may reword, and what is different at each reading."""
    left_out = {*_PROSE, *_BY_THE_CLOCK}
    return json.loads(text, object_hook=lambda found: {k: v for k, v in found.items() if k not in left_out})


def ask(server, path):
    answer = server.request("GET", path, role="reader")
    return {"path": path, "status": answer.status, "body": _lasting(answer.body)}


def ask_command(site, command):
    return {"command": command, "body": _lasting(site.run(*command, "--json").stdout)}


def without_additions(actual, expected, under=None):
    """A later release may add keys to an answer, but not among the names that a sender chose."""
    if isinstance(actual, dict) and isinstance(expected, dict):
        kept = [name for name in actual if name in expected or under in _SENDERS_NAMES]
        return {name: without_additions(actual[name], expected.get(name), name) for name in kept}
    if isinstance(actual, list) and isinstance(expected, list) and len(actual) == len(expected):
        return list(map(without_additions, actual, expected))
    return actual
