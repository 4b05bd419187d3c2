"""A short history with every type of entry and every kind of proof, sent through what every release offers."""

import hmac

import jwt

from tests.format import sample


def add_secrets(site):
    for scheme, value in sample.SECRETS.items():
        site.run("secrets", "add", "--scheme", scheme, "--value", value)


def send_history(server):
    _before_the_adoption(server)
    _from_the_adoption(server)


def _signed(scheme, message):
    return hmac.digest(sample.SECRETS[scheme].encode(), message.encode(), "sha256").hex()


def _before_the_adoption(server):
    def browser(call_type, anonymous_id, **call):
        server.send(call_type, role="public", anonymous_id=anonymous_id, **call)

    acme = {"ref": "acme", "fields": {"display_name": "Acme", "domains": ["acme.example"]}}
    ada_hash = _signed("user-hash", "ada")
    browser("pageHit", "laptop", page={"url": "https://example.com/", "title": "Home"}, message_id="first")
    browser("identify", "laptop", user_id="ada", user_hash=ada_hash, email="Ada@example.com", fields={"name": "Adá 🙂"})
    browser("track", "phone", event="opened", properties={"nested": {"list": [1, 2.5, None]}}, context={"locale": "de"})
    browser("identify", "phone", user_id="ada", user_hash=ada_hash)
    server.send(
        "identify",
        user_id="ada",
        source="crm",
        actor="desk",
        fields={"name": "A. L.", "score": "high", "tags": ["a", 1, True], "big": 2**63},
        account=acme,
        workspace={"ref": "red", "fields": {"display_name": "Red"}},
        timestamp="2025-01-01T00:00:00Z",
        message_id="first",
    )
    browser("identify", "stranger", user_id="ada", fields={"name": "Not Ada"})
    browser("identify", "stranger", user_id="ada", user_hash="0" * 64)
    claims = {"sub": "ben", "plan": "pro", "iat": 1_700_000_000}
    browser("identify", "tablet", jwt=jwt.encode(claims, sample.SECRETS["jwt"], "HS256"))
    visitor = {"fields": {"id": "cy", "display_name": "Cy"}, "hash": _signed("visitor-hmac-sha256", "Cycy")}
    browser("identify", "kiosk", visitor=visitor)
    browser("resetAuth", "kiosk")
    server.send("identify", user_id="ben-old", email="ben@example.com")
    server.post("merge", {"profile": "user_id:ben", "other": "user_id:ben-old", "actor": "desk"})
    server.post("rename", {"profile": "user_id:cy", "user_ids": ["cy-2", "cy"]})
    server.send("updateIdentity", profile_id=server.profile("user_id:ben")["id"], fields={"plan": None, "score": 3})
    server.send("updateIdentity", user_id="nobody", status=404)
    browser("identify", "one", user_id="tbd", fields={"name": "One"})
    browser("identify", "two", user_id="tbd", fields={"name": "Two"})
    server.send("identify", user_id="eve", email="eve@example.com", account={"ref": "globex"}, message_id="eve")
    browser("identify", "one", user_id="eve", user_hash="0" * 64)
    server.put("rules", {"field_types": {"score": "number"}, "priority_order": ["crm", "providedFields"]})
    server.post("/api/v2/rt/provide_visitor_fields", {"auth_token": sample.TOKEN, "visitor_fields": {"id": "dee"}})
    browser("pageHit", "desktop", token=sample.TOKEN)


def _from_the_adoption(server):
    mistake = server.post("merge", {"profile": "user_id:ada", "other": "user_id:dee"})["position"]
    replay = server.replay(patch={"blocked_values": ["tbd"]}, exclude=[mistake])
    server.post(f"replays/{replay['id']}/adopt")
    server.send("pageHit", role="public", anonymous_id="two")
    server.post("erasures", {"profiles": ["user_id:eve"]})
    server.send("track", user_id="ben-old", event="paid")


def paths_to_read(server):
    """Those that together show all that it holds, now and in the past."""
    entries = server.items("entries")
    decisions = [one for entry in entries for one in (entry["decision"], entry.get("original_decision")) if one]
    ids = sorted({decision["profile_id"] for decision in decisions} - {None})
    turns = [entry["position"] for entry in entries if entry["decision"] is None]
    yield from ("checkpoint", "me", "rules", "profiles", "accounts", "workspaces", "entries", "security-events")
    yield from ("profiles?q=ben", "profiles?account=acme", "entries?user_id=ada", "entries?message_id=first")
    for reference in ("user_id:cy", "user_id:eve", "email:ada@example.com", "anonymous_id:kiosk", *ids):
        yield f"profiles/{reference}"
    for view in ("explain", "history"):
        yield from (f"profiles/user_id:ada/{view}", f"profiles/user_id:ben/{view}?as_of={turns[0]}")
    yield from (f"rules?as_of={position}" for position in (0, *turns))
    yield f"profiles/user_id:ada?as_of={entries[2]['received_at']}"
    moments = {(decision["position"], decision["profile_id"]) for decision in decisions if decision["profile_id"]}
    moments |= {(position, one) for position in (turns[1] - 1, turns[1]) for one in ids}
    yield from (f"profiles/{one}?as_of={position}" for position, one in sorted(moments))
    for replay in server.items("replays"):
        yield from (f"replays/{replay['id']}{part}" for part in ("", "/changes", "/profiles/user_id:dee"))
