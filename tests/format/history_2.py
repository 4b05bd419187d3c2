"""What format 2 added, sent to a ledger that has the history of format 1."""

import hmac
import json
from datetime import UTC, datetime

import jwt

from ledger.model.rules import PRESETS
from tests.format import sample
from tests.support.programs import eventually

# The server applies the policy whenever the sample is opened, so the one that stays must take nothing for a century.
LASTING_POLICY = {
    **dict.fromkeys(("anonymous_days", "inactive_days", "activity_days", "access_log_days"), 36_500),
    "by": "timestamp",
}
LONG_AGO = "2001-01-01T09:00:00Z"

KINDS = [
    {"kind": "crm_id", "format": "lower", "limit": 1},
    {"kind": "email", "fields": ["email", "work_email"]},
    {"kind": "phone", "region": "US", "limit": 3, "fields": ["phone", "mobile"]},
    *PRESETS["graph"]["identifiers"][2:],
]
POLICIES = {"marketing": {"prefer": [False]}, "title": {"sources": ["opFields"]}, "tier": "newest"}
STRICT_RULES = {
    "unified_identification": False,
    "authorize_by_email": False,
    "merge_by_email": True,
    "merge_anonymous": False,
    "trust": "signed_only",
    "unverified_holder": "refuse",
    "bad_proof": "refuse",
    "unique": ["email"],
    "allowed_values": ["0"],
}
CONTACTS = """user_id,email,phone,name,tier
fay,fay@example.com,(202) 555-0101,Fay Ito,gold
,gus@example.com,202.555.0102,Gus Orr,silver
,hal@example.com,202 555 0103,Hal Poe,
"""


def send_history(server, receiver):
    """Anything that erases comes before the replays that wait, which it would discard."""
    _calls_of_the_older_types(server)
    _identifiers(server)
    _repairs(server)
    _local_replay(server)
    _webhook(server, receiver)
    _erasures(server)
    _retention(server)
    _findings(server)
    _run(server, "index", "add", "tier")
    _run(server, "replay", "run", "--block", "front-desk@example.com")
    _replay_with(server, identifiers=[*KINDS, {"kind": "badge"}])
    server.send("track", user_id="fay", event="came after the replays")


def _run(server, *command):
    return server.site.json(*command, "--actor", "Robin")


def _identify(server, **call):
    return server.send("identify", **call)["position"]


def _set_rules(server, rules, reason):
    (server.site.folder / "rules.json").write_text(json.dumps(rules))
    _run(server, "rules", "set", "rules.json", "--reason", reason)


def _replay_with(server, **settings):
    """Returns its id. Those here make fields identifiers, so they are whole."""
    options = [f"--set={name}={json.dumps(value)}" for name, value in settings.items()]
    return _run(server, "replay", "run", *options)["id"]


def _calls_of_the_older_types(server):
    """Format 2 has its own version of the resolver, so each type and proof is decided once more."""

    def signed(scheme, message):
        return hmac.digest(sample.SECRETS[scheme].encode(), message.encode(), "sha256").hex()

    def browser(call_type, anonymous_id, **call):
        server.send(call_type, role="public", anonymous_id=anonymous_id, **call)

    usual = server.get("rules")["rules"]
    _set_rules(server, usual | STRICT_RULES, "A trial")
    _identify(server, user_id="0", account={"ref": "initech"}, workspace={"ref": "blue"})
    browser("identify", "forger", user_id="ada", user_hash="0" * 64, status=401)
    _set_rules(server, usual, "The trial is over")

    browser("identify", "e-reader", user_id="ada", user_hash=signed("user-hash", "ada"))
    claims = {"sub": "ben", "tier": "gold", "iat": 1_700_000_001}
    browser("identify", "tablet", jwt=jwt.encode(claims, sample.SECRETS["jwt"], "HS256"))
    visitor = {"fields": {"id": "cy", "display_name": "Cy"}, "hash": signed("visitor-hmac-sha256", "Cycy")}
    browser("identify", "kiosk", visitor=visitor)
    browser("resetAuth", "kiosk")
    browser("pageHit", "desktop", token=sample.TOKEN)
    server.post("rename", {"profile": "user_id:0", "user_ids": ["zero"], "reason": "A better id"})


def _identifiers(server):
    (server.site.folder / "contacts.csv").write_text(CONTACTS)
    _run(server, "import", "contacts.csv", "--source", "crm")
    opt_out = {"mobile": "+1 202 555 0101", "marketing": False}
    _identify(server, email="fay.old@example.com", source="newsletter", fields=opt_out)

    replay = _replay_with(server, preset="graph", identifiers=KINDS, browser_timeout=86_400, field_policies=POLICIES)
    _run(server, "replay", "adopt", replay, "--reason", "Link by phones")

    fields = {"work_email": "Fay@Work.example.com", "marketing": True, "title": "Dr", "tier": "platinum"}
    _identify(server, user_id="fay", identifiers={"crm_id": "C-7", "device_id": "d-1", "shoe": 38}, fields=fields)
    server.send("track", role="public", anonymous_id="app", event="opened", identifiers={"device_id": "d-1"})
    correction = {"user_id": "fay", "source": "opFields", "fields": {"title": "Prof"}, "reason": "She wrote in"}
    server.send("updateIdentity", role=sample.AGENT_KEY, **correction)
    _run(server, "release", "user_id:fay", "email:fay.old@example.com", "--reason", "No longer hers")

    _identify(server, anonymous_id="family", user_id="ivy", timestamp="2025-03-01T09:00:00Z")
    _identify(server, anonymous_id="family", user_id="jon", timestamp="2025-03-01T09:10:00Z")
    server.send("pageHit", anonymous_id="family", timestamp="2025-03-01T12:00:00Z")


def _repairs(server):
    def repair(*change, reason):
        return _run(server, "repair", *change, "--yes", "--reason", reason)["position"]

    joining = _identify(server, email="gus@example.com", identifiers={"phone": "(202) 555-0103"})
    undo = {"undo": joining, "reason": "Two people", "message_id": "undo"}
    server.post("repairs", undo, role=sample.AGENT_KEY)

    first = _identify(server, email="kit@example.com", identifiers={"phone": "(202) 555-0104"})
    second = _identify(server, email="lou@example.com", identifiers={"phone": "(202) 555-0104"})
    repair("apart", first, second, reason="One household")
    repair("rejoin", first, second, reason="One person after all")
    repair("apart", first, second, reason="No, two")

    stray = _identify(server, user_id="ivy", fields={"name": "Typed on the wrong page"})
    repair("revert", repair("exclude", stray, reason="A slip"), reason="Was it?")
    _run(server, "reasons", "delete", repair("exclude", stray, reason="Names someone"))

    _identify(server, user_id="jon-2", email="jon@example.com")
    merge = {"profile": "user_id:jon", "other": "user_id:jon-2", "reason": "Signed up twice"}
    server.post("merge", merge, role=sample.AGENT_KEY)


def _local_replay(server):
    for browser, phone in ("till-1", "(202) 555-0105"), ("till-2", "(202) 555-0106"):
        _identify(server, anonymous_id=browser, email="none@example.com", identifiers={"phone": phone})
    _run(server, "replay", "adopt", _run(server, "replay", "run", "--block", "none@example.com")["id"])


def _webhook(server, receiver):
    """It is paused when it has caught up, so all that follows is undelivered."""
    types = ["profile.created", "profile.merged", "profile.deleted", "resync"]
    request = {"url": receiver.url, "types": types, "include": "profile", "anonymous": False, "cursor": "start"}
    path = "webhooks/" + server.post("webhooks", request, status=201)["id"]
    eventually(lambda: (now := server.get(path, role="admin"))["last_delivered_at"] and not now["behind"])
    server.post(f"{path}/rotate")
    server.post(f"{path}/pause")


def _erasures(server):
    _identify(server, user_id="max", email="max@example.com", identifiers={"phone": "(202) 555-0107"})
    _run(server, "erase", "user_id:max", "--suppress", "--yes", "--reason", "He asked")
    _identify(server, user_id="ned")
    server.post("erasures", {"profiles": ["user_id:ned"], "suppress": True})
    _run(server, "suppressions", "lift", "user_id:ned")
    leak = server.send("pageHit", user_id="fay", page={"url": "https://example.com/?password=test-only"})
    server.post("erasures", {"calls": [leak["position"]]})


def _retention(server):
    server.send("pageHit", anonymous_id="long-gone", timestamp=LONG_AGO)
    server.send("track", user_id="fay", event="long ago", timestamp=LONG_AGO)
    server.send("track", user_id="fay", event="lately")
    # Its age is fixed, so that only these two calls expire, whenever the sample is made.
    days = (datetime.now(UTC) - datetime.fromisoformat(LONG_AGO)).days - 30
    policy = LASTING_POLICY | {"anonymous_days": days, "activity_days": days}
    server.put("retention", policy)
    for which in "dry_run", "run":
        assert _run_retention(server, which)["calls"] == 2
    server.put("retention", LASTING_POLICY)


def _run_retention(server, which):
    server.post("retention/runs", {"dry_run": which == "dry_run"}, status=202)
    return eventually(lambda: (run := server.get("retention/runs")[which])["state"] == "done" and run)


def _findings(server):
    people = {"oli": "Oli Roy", "pam": "Pam Sun", "quy": "Quy Tan"}
    for user_id, name in people.items():
        fields = {"name": name, "badge": "b-1" if user_id == "oli" else None}
        _identify(server, user_id=user_id, email="front-desk@example.com", fields=fields)
        _identify(server, user_id=user_id, anonymous_id="library")
    _identify(server, email="front-desk@example.com", fields={"name": "Rex Umi"})
    _identify(server, email="o.roy@example.com", fields={"badge": "b-1"})
    for user_id in "sal", "sal-2":
        _identify(server, user_id=user_id, email="sal@example.com", fields={"name": "Sal Vo"})
    (shared,) = [one for one in _run(server, "findings")["items"] if one["kind"] == "shared_browser"]
    server.post(f"findings/{shared['id']}/dismiss", role=sample.AGENT_KEY)
    server.profile("user_id:fay", role=sample.AGENT_KEY)


def paths_to_read(server):
    """Those that together show all that it holds, now and in the past. None depends on the day that it is asked."""
    entries = server.items("entries")
    yield from ("checkpoint", "me", "rules", "accounts", "workspaces", "repairs", "findings", "retention")
    yield from (f"{path}?limit=1000" for path in ("profiles", "entries", "changes"))
    yield f"changes?anonymous=false&cursor={server.get('changes', limit=80)['next_cursor']}"
    yield from (f"profiles?{query}" for query in ("q=fay", "field.tier=platinum", "identifier=phone:2025550104"))
    yield from ("entries?actor=Kim", "entries?identifier=phone:%2B12025550101", "security-events?limit=1")
    for reference in "phone:202-555-0101", "crm_id:c-7", "email:fay@work.example.com", "user_id:max":
        yield f"profiles/{reference}"
    yield from ("profiles/user_id:fay/explain", "profiles/user_id:jon/visitors", "profiles/email:gus@example.com/links")

    positions = {kind: [one["position"] for one in entries if one["type"] == kind] for kind in ("repair", "adoption")}
    yield f"repairs/{positions['repair'][0]}"
    yield from (f"rules?as_of={position}" for position in positions["adoption"])
    # Each id on both sides of the entries that decided its calls anew.
    for entry in entries:
        if original := entry.get("original_decision"):
            ids = {original["profile_id"], entry["decision"]["profile_id"]} - {None}
            turn = min(one for some in positions.values() for one in some if one > entry["position"])
            if len(ids) > 1 or original["rule"] == "excluded":
                yield from (f"profiles/{one}?as_of={at}" for one in sorted(ids) for at in (turn - 1, turn))
    for replay in server.items("replays"):
        yield from (f"replays/{replay['id']}{part}" for part in ("", "/changes"))


def commands_to_read(began, ended):
    """What a server changes merely by running on a later day, and what a reader's key cannot see."""
    yield ["access-log", "--after", began, "--before", ended]
    yield from (["keys", "list"], ["retention", "show"], ["webhooks", "list"], ["index", "list"])
    yield ["suppressions", "check", "user_id:max", "phone:+12025550107", "user_id:ned"]
