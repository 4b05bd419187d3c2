"""Erasure, suppression and retention through the real server and command."""

import json

import pytest

from ledger.base import clock
from ledger.base.times import DAY
from tests.support.clocks import StoppedClock
from tests.support.markers import assert_forgotten, places_holding
from tests.support.programs import eventually

OLD = {"timestamp": "2020-01-01T00:00:00Z"}


def finished(server, which):
    return eventually(lambda: (run := server.get("retention/runs")[which]) and run["finished_at"] and run)


def test_marker_text_is_gone_after_each_kind_of_erasure(server):
    def hit(browser, marker, **more):
        return server.send("pageHit", anonymous_id=browser, page={"url": f"https://shop.example/{marker}"}, **more)

    server.send("identify", user_id="ada", email="MARK-former@example.com")
    server.send("identify", user_id="ada", email="MARK-suppressed@example.com")
    server.send("identify", anonymous_id="laptop", user_id="ben", **OLD)
    single = server.send("identify", user_id="ben", email="MARK-call@example.com", fields={"name": "MARK-name"})
    hit("laptop", "MARK-activity", context={"locale": "MARK-context"}, **OLD)
    hit("laptop", "kept", context={"locale": "en"})
    hit("MARK-anonymous", "MARK-visit", **OLD)
    server.send("identify", user_id="MARK-inactive", **OLD)
    server.send("updateIdentity", user_id="MARK-refused", status=404, **OLD)
    assert places_holding(server, "MARK-")

    reference = {"profiles": ["email:MARK-former@example.com"]}
    (ada,) = server.post("erasures", reference, status=404)["former_holders"]
    exported = server.post("subject-exports", reference | {"former": True})
    assert exported == server.site.json("export", "subject", *reference["profiles"], "--former")
    assert server.post("erasures", reference | {"former": True, "suppress": True})["profile_ids"] == [ada]
    assert server.send("identify", email="MARK-suppressed@example.com", status=409)["code"] == "suppressed"
    erasure = server.post("erasures", {"calls": [single["position"]]}, headers={"X-Reason": "Ticket 7"})
    assert server.get(f"entries/{erasure['position']}").items() >= {"reason": "Ticket 7", "only_calls": True}.items()
    policy = server.put(
        "retention", {"anonymous_days": 30, "inactive_days": 90, "activity_days": 30, "by": "timestamp"}
    )
    server.post("retention/runs", {"dry_run": False, "policy": policy | {"inactive_days": 1}}, status=409)
    server.post("retention/runs", {"dry_run": True}, status=202)
    counted = finished(server, "dry_run")
    server.post("retention/runs", {"dry_run": False, "policy": policy}, status=202)
    done = finished(server, "run")

    assert (done["state"], done["profiles"], done["calls"], done["by_key"]) == ("done", 2, 4, counted["by_key"])
    assert server.profile("user_id:ben")["calls"] == 2
    assert server.items("entries", type="erasure")[-1]["key"]["name"] == "retention"
    assert_forgotten(server, "MARK-")
    assert server.site.json("verify")["erased"] == 7


def test_a_suppressed_person_stays_out_through_every_route_and_import(sqlite_site):
    server = sqlite_site.init().serve()
    usual = server.send("identify", role="public", anonymous_id="laptop", user_id="ada", email="ada@example.com")
    sqlite_site.run("erase", "user_id:ada", "--suppress", "--yes")
    head = server.get("checkpoint")

    assert server.send("identify", role="public", anonymous_id="laptop", user_id="ada") == usual
    for role, status in ("public", 200), ("server", 409):
        calls = [{"type": "track", "event": "paid", "anonymous_id": "laptop", "email": "ADA@example.com"}]
        assert server.post("batch", {"calls": calls}, role=role)["results"][0]["status"] == status
        told = server.post("/v1/identify", {"anonymousId": "laptop", "traits": {"email": "ada@example.com"}}, role=role)
        assert [one["code"] for one in told["invalid"]] == ["suppressed"] * (role == "server")
    for path, body in [
        ("tokens", {"user_id": "ada"}),
        ("/api/v2/rt/provide_visitor_fields", {"auth_token": "a" * 32, "visitor_fields": {"id": "ada"}}),
        ("/rev-users.create", {"external_refs": ["new", "ada"]}),
        ("/rev-users.create", {"external_refs": ["new", "newer"], "email": "ada@example.com"}),
        ("/auth-tokens.create", {"rev_info": {"user_ref": "ada"}}),
    ]:
        assert "suppressed" in server.request("POST", path, body, role="server").body.decode(), path
    (sqlite_site.folder / "crm.csv").write_text("Email,Name\nada@example.com,Ada\n")
    (sqlite_site.folder / "events.jsonl").write_text(json.dumps({"type": "track", "event": "paid", "userId": "ada"}))
    for options in (["--dry-run"], ["--rejects", "rejects.csv"]):
        counts = sqlite_site.json("import", "crm.csv", "events.jsonl", *options)
        assert (counts["suppressed"], counts["appended"], counts["invalid"]) == (2, 0, 0)

    assert server.get("checkpoint") == head
    lifted = server.post("suppressions/lift", {"refs": ["email:ada@example.com"]})["items"]
    assert (lifted[0]["lifted"], lifted[0]["others"]) == (True, 1)
    assert sqlite_site.json("import", "crm.csv")["appended"] == 1


@pytest.mark.parametrize(("location", "form"), [("sqlite", "jsonl"), ("postgres", "csv")], indirect=["location"])
def test_a_restore_repeats_suppressions_their_lifting_and_single_calls(sqlite_site, location, form):
    def load(*calls):
        (sqlite_site.folder / "calls.jsonl").write_text(
            "\n".join(json.dumps({"type": "identify", **one}) for one in calls)
        )
        sqlite_site.run("import", "calls.jsonl")

    def restore(source, name):
        (sqlite_site.folder / "erasures").write_text(
            sqlite_site.run("export", "erasures", "--format", form, "--db", source).stdout
        )
        sqlite_site.run("restore", "backup", "--erasures", "erasures", "--db", name)
        found = sqlite_site.json("suppressions", "check", *(f"user_id:{one}" for one in people), "--db", name)["items"]
        assert [one["suppressed"] for one in found] == [True, False, True, True]
        assert sqlite_site.json("show", "anonymous_id:laptop", "--db", name)["user_id"] is None
        assert sqlite_site.json("verify", "--db", name)["erased"] == 4

    people = "before", "lifted", "after", "newcomer"
    sqlite_site.init()
    load(
        *({"user_id": one} for one in people[:3]),
        {"anonymous_id": "laptop"},
        {"anonymous_id": "laptop", "user_id": "ada"},
    )
    sqlite_site.run("erase", "user_id:before", "user_id:lifted", "--suppress", "--yes")
    sqlite_site.run("backup", "backup")
    load({"user_id": "newcomer"})
    sqlite_site.run("erase", "--calls", 5, "--yes")
    for name in people[2:]:
        sqlite_site.run("erase", f"user_id:{name}", "--suppress", "--yes")
    sqlite_site.run("suppressions", "lift", "user_id:lifted")

    first = location if "://" in location else "first.db"
    restore(sqlite_site.location, first)
    restore(first, "second.db")


@pytest.mark.slow
def test_a_server_applies_the_policy_daily(sqlite_site):
    now = clock.now()
    stopped = StoppedClock(sqlite_site, now)
    sqlite_site.init().run("retention", "set", "--anonymous-days", 2, "--access-log-days", 2)
    server = sqlite_site.serve(env=stopped.environment)
    server.send("pageHit", anonymous_id="attic")
    server.profile("anonymous_id:attic")
    assert finished(server, "run")["calls"] == 0

    stopped.set(now + 3 * DAY)

    done = eventually(lambda: (run := finished(server, "run"))["calls"] and run)
    assert (done["profiles"], done["access_log_rows"] > 0) == (1, True)
    assert server.items("profiles") == []
