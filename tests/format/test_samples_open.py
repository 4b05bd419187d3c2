"""The promise that stored data opens in every later release. If this fails, mend the code, never the sample."""

import hmac
import json
import shutil
import sqlite3
from contextlib import closing
from typing import NamedTuple

import pytest

from ledger.base.times import DAY, format_time, parse_time
from tests.format import sample
from tests.format.sample import FORMAT_1, FORMAT_2, Sample
from tests.support.clocks import StoppedClock
from tests.support.programs import eventually
from tests.support.receiver import LOOPBACK, Receiver
from tests.support.site import Site
from tests.support.stored import run_sql

WAYS = "file", "backup on sqlite", "backup on postgres"


def opening(*ways, samples=sample.RELEASED):
    return [f"{one.folder.name} {way}" for one in samples for way in ways]


def only(*ways, samples):
    return pytest.mark.parametrize("opened", opening(*ways, samples=samples), indirect=True)


class Opened(NamedTuple):
    sample: Sample
    site: Site
    is_restored: bool


# Format 2's file has backlogs as it is.
@pytest.fixture(params=[*opening(*WAYS), *opening("file with backlogs", samples=[FORMAT_1])])
def opened(request, tmp_path):
    """A copy of a sample ledger, which no server has seen."""
    name, way = request.param.split(" ", 1)
    (committed,) = [one for one in sample.RELEASED if one.folder.name == name]
    on_postgres = way.endswith("postgres")
    location = request.getfixturevalue("postgres").new_database() if on_postgres else str(tmp_path / "ledger.db")
    with closing(Site(location, tmp_path)) as site:
        site.keys = sample.KEYS
        if is_restored := way.startswith("backup"):
            site.run("restore", committed.backup)
        else:
            shutil.copyfile(committed.database, location)
        if way.endswith("backlogs"):
            move_to_backlogs(location)
        yield Opened(committed, site, is_restored)


def move_to_backlogs(file):
    """Spelled out as format 1 has them, not through the product's code."""
    with closing(sqlite3.connect(file)) as connection:
        ((mentions,),) = connection.execute("SELECT mentions FROM head")
        for table, kind in ("messages", "text"), (f"mentions_{mentions}", "integer"):
            connection.executescript(f"""
                CREATE TABLE IF NOT EXISTS recent_{table}
                    (digest {kind}, position integer, PRIMARY KEY (position, digest)) WITHOUT ROWID;
                INSERT INTO recent_{table} SELECT digest, position FROM {table} WHERE position > 3;
                DELETE FROM {table} WHERE position > 3;
            """)


def waiting_replays(committed):
    bodies = [answer["body"] for answer in committed.expected() if answer["path"].startswith("replays/")]
    return [body for body in bodies if body.get("state") == "done"]


def assert_same(actual, expected):
    actual = sample.without_additions(actual, expected)
    # As text, since Python takes 1, 1.0 and true for equal.
    assert json.dumps(actual, sort_keys=True, indent=1) == json.dumps(expected, sort_keys=True, indent=1)


def assert_answers_as_it_did(opened, server):
    # A backup leaves out the replays that were not adopted.
    left_out = tuple(f"replays/{one['id']}" for one in waiting_replays(opened.sample) if opened.is_restored)
    for expected in opened.sample.expected():
        actual = sample.ask(server, expected["path"])
        if expected["path"].startswith(left_out):
            assert actual["status"] == 404
        else:
            assert_same(actual, expected)


def test_it_answers_the_same_and_verifies_before_and_after_a_rebuild(opened):
    site = opened.site
    for expected in opened.sample.expected("command"):
        if opened.is_restored and expected["command"] == ["webhooks", "list"]:
            expected["body"]["items"][0]["paused_reason"] = "restored"
        assert_same(sample.ask_command(site, expected["command"]), expected)
    server = site.serve()
    assert_answers_as_it_did(opened, server)
    (site.folder / "checkpoint.json").write_text(json.dumps(opened.sample.body("checkpoint")))
    assert site.json("verify", "--checkpoint", "checkpoint.json")["ok"]
    site.run("rebuild")
    assert_answers_as_it_did(opened, server)


@only("backup on sqlite", samples=[FORMAT_2])
def test_it_answers_the_same_fifty_years_on_when_its_retention_has_run(opened):
    later = parse_time(opened.sample.body("entries?limit=1000")["items"][-1]["received_at"]) + 50 * 365 * DAY
    server = opened.site.serve(env=StoppedClock(opened.site, later).environment)
    eventually(lambda: server.get("retention/runs")["run"]["finished_at"] == format_time(later))
    assert server.get("retention/runs")["run"]["state"] == "done"
    assert_answers_as_it_did(opened, server)
    assert server.get("me", role=sample.AGENT_KEY)["name"] == "Kim"


def test_it_goes_on_with_its_keys_secrets_tokens_message_ids_and_replays(opened):
    old = opened.site.serve()
    end = old.get("checkpoint")["position"]
    old.get("me", role=sample.REVOKED_KEY, status=401)

    again = old.send("identify", user_id="ada", message_id="first")
    assert (again["duplicate"], again["position"]) == (True, 5)
    assert old.send("identify", user_id="eve", message_id="eve")["duplicate"]
    old.send("pageHit", role="public", anonymous_id="laptop", message_id="first")
    assert old.get("checkpoint")["position"] == end

    user_hash = hmac.digest(sample.SECRETS["user-hash"].encode(), b"ada", "sha256").hex()
    signed = old.send("identify", anonymous_id="watch", user_id="ada", user_hash=user_hash)
    assert (signed["position"], signed["rule"], signed["standing"]) == (end + 1, "user_id.switch", "proven")
    assert old.send("pageHit", anonymous_id="tv", token=sample.TOKEN)["profile_id"] == old.profile("user_id:dee")["id"]
    assert old.send("identify", anonymous_id="three", user_id="tbd")["rule"] == "visitor.new"

    adoption = old.items("entries", type="adoption")[0]
    old.post(f"replays/{old.replay(revert=adoption['position'])['id']}/adopt")
    assert old.profile("user_id:dee")["user_id"] == "ada"
    assert set(old.profile("user_id:tbd")["anonymous_ids"]) == {"one", "two", "three"}
    assert old.site.json("verify")["ok"]


@only("file", "backup on postgres", samples=[FORMAT_2])
def test_it_goes_on_with_all_that_format_2_added(opened):
    site = opened.site
    with Receiver() as receiver:
        # The port that it was made with may be anyone's now.
        run_sql(site.location, ("UPDATE webhooks SET url = ?", receiver.url))
        old = site.serve(*LOOPBACK)
        (webhook,) = old.items("webhooks", role="admin")
        changes = old.get("changes", cursor=webhook["cursor"], anonymous="false", limit=1000)["items"]
        old.post(f"webhooks/{webhook['id']}/resume")
        for secret in sample.WEBHOOK_SECRETS:
            delivered = receiver.wait_for(1).verified(secret)["data"]["items"]
            assert [one["id"] for one in delivered] == [one["id"] for one in changes if one["type"] in webhook["types"]]
        old.post(f"webhooks/{webhook['id']}/pause")

    end = old.get("checkpoint")["position"]
    for named in {"user_id": "max"}, {"email": "MAX@example.com"}, {"identifiers": {"phone": "202.555.0107"}}:
        assert old.send("identify", **named, status=409)["code"] == "suppressed"
    first = old.items("repairs")[0]
    retry = {"undo": first["undo"], "message_id": "undo"}
    assert old.post("repairs", retry, role=sample.AGENT_KEY)["position"] == first["position"]
    old.get("me", role=sample.EXPIRED_KEY, status=401)
    assert old.get("checkpoint")["position"] == end
    assert old.send("identify", user_id="ned")["rule"] == "user_id.create"

    # The shared browser was dismissed.
    assert {one["kind"] for one in site.json("findings")["items"]} == {"placeholder", "duplicate"}

    fay = old.profile("user_id:fay")["id"]
    assert old.send("identify", identifiers={"phone": "202-555-0101"})["profile_id"] == fay
    correction = {"user_id": "fay", "source": "opFields", "fields": {"tier": "bronze"}}
    corrected = old.send("updateIdentity", role=sample.AGENT_KEY, **correction)
    assert old.get(f"entries/{corrected['position']}")["actor"] == "Kim"
    (found,) = old.items("profiles", **{"field.tier": "bronze"})
    assert (found["id"], found["fields"]["marketing"]) == (fay, False)

    joining = old.send("identify", email="hal@example.com", identifiers={"phone": "(202) 555-0102"})
    assert [one["reason"] for one in joining["not_merged"]] == ["kept_apart"]
    old.post("repairs", {"revert": first["position"]})
    assert old.profile("email:gus@example.com")["id"] == old.profile("email:hal@example.com")["id"]

    assert old.get("retention/runs")["dry_run"]["calls"] == 2
    assert site.json("verify")["ok"]


@only("file", samples=[FORMAT_2])
@pytest.mark.parametrize("sort", ["local", "whole"])
def test_a_replay_that_was_waiting_is_adopted_as_it_was_previewed(opened, sort):
    site, (local, whole) = opened.site, waiting_replays(opened.sample)
    replay, other = (local, whole) if sort == "local" else (whole, local)
    ((timeline,),) = run_sql(site.location, "SELECT timeline FROM ledger_head")
    site.run("replay", "adopt", replay["id"], "--expect", replay["expect"])

    assert (run_sql(site.location, "SELECT timeline FROM ledger_head") == [(timeline,)]) == (sort == "local")
    assert site.json("replay", "show", other["id"])["stale"]
    if sort == "local":
        assert site.json("show", "user_id:pam")["email"] is None
    else:
        assert site.json("show", "email:o.roy@example.com")["user_id"] == "oli"
    assert site.json("verify")["ok"]


def test_format_1s_holds_every_type_of_entry_and_every_kind_of_proof():
    entries = FORMAT_1.body("entries")["items"]
    assert len({entry["type"] for entry in entries}) == 10
    assert {entry["proof"]["scheme"] for entry in entries if "proof" in entry} == {*sample.SECRETS, "token"}
    assert any(entry["erased"] for entry in entries)
    assert any("original_decision" in entry for entry in entries)


def test_an_answer_may_gain_a_key_but_a_profile_may_not_gain_a_field():
    expected = {"items": [{"id": 1, "fields": {"name": "Ada"}}]}
    assert sample.without_additions({"items": [expected["items"][0] | {"new": 2}]}, expected) == expected
    for changed in {"id": 1, "fields": {"name": "Ada", "new": 2}}, {"fields": {"name": "Ada"}}:
        assert sample.without_additions({"items": [changed]}, expected) != expected
