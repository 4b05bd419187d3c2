import csv
import io
import json
import re
import subprocess
from collections import Counter
from contextlib import closing
from unittest.mock import ANY

import pytest

from api.files.exporting import columns
from api.files.exporting.formats import as_csv, as_json_lines
from api.files.exporting.items import entry_pages, live_profiles, profile_pages
from tests.support.programs import ROOT
from tests.support.site import IDLEDGER, Site
from tests.support.story import Story, given, identify, page_hit

FORMULAS = "=1+1", "+15550100", "-2+3", "@SUM(A1)", "\t=1", "\n=1", "  =1", "＝1", "'=1", "\r\n=1"
STEERING = "\x1b\x07\x08\x7f\x9b\x85\u202e\u2066\u2028\r"


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text, newline="")))


def lines_of(text):
    return [json.loads(line) for line in text.splitlines()]


def profiles_as_csv(story):
    with story.ledger.reading() as tx:
        parts = as_csv(columns.profile_columns(live_profiles(tx)), profile_pages(tx, live_profiles(tx)))
        return b"".join(parts).decode()


@pytest.fixture(scope="module", params=["sqlite", "postgres"])
def busy(request, tmp_path_factory):
    """More than a page of profiles and of entries, with a crowded profile, companies, an adoption and an erasure."""
    folder = tmp_path_factory.mktemp("export")
    location = request.getfixturevalue("postgres").new_database() if request.param == "postgres" else f"{folder}/l.db"
    with closing(Site(location, folder)) as site:
        server = site.init().serve()
        calls = [{"anonymous_id": f"crowd-{n}", "user_id": "crowded"} for n in range(210)]
        calls += [{"anonymous_id": f"few-{n}", "user_id": "several"} for n in range(120)]
        for n in range(510):
            companies = {"account": {"ref": f"a{n % 3}", "fields": {"n": n}}, "workspace": {"ref": f"w{n % 3}"}}
            calls.append({"user_id": f"u{n}", "anonymous_id": f"v{n}", "fields": {"n": n}, **companies})
        server.post("batch", {"calls": [{"type": "identify", **call} for call in calls]})
        server.send("pageHit", anonymous_id="laptop", page={"url": "https://example.com/ada"})
        server.send("identify", anonymous_id="laptop", user_id="ada", email="ada@example.com", verified=True)
        server.send("identify", role="public", anonymous_id="stranger", user_id="ada")
        server.send("identify", user_id="ada", create_only=True, status=409)
        server.post(f"replays/{server.replay(exclude=[1])['id']}/adopt")
        server.post("erasures", {"profiles": ["user_id:u7"]})
        yield server


def test_json_lines_are_the_items_served_over_http_and_each_entry_joins_to_its_profile(busy):
    profiles, entries = (lines_of(busy.site.run("export", what, "--json").stdout) for what in ("profiles", "entries"))
    owners = Counter(entry.pop("current_profile_id") for entry in entries)
    assert (profiles, entries) == (busy.items("profiles", limit=1000), busy.items("entries", limit=1000))
    assert owners - Counter({None: len(entries)}) == {profile["id"]: profile["calls"] for profile in profiles}


def test_identifiers_have_no_cap_and_an_export_gives_its_cursor_only_when_it_is_whole(busy):
    site, cursor, crowded = busy.site, busy.get("changes", cursor="now")["next_cursor"], busy.profile("user_id:crowded")
    whole = site.run("export", "identifiers", "--format", "csv", "--cursor-file", "cursor")
    assert (whole.stderr.splitlines()[-1], (site.folder / "cursor").read_text()) == (f"Cursor: {cursor}", f"{cursor}\n")
    theirs = {(row["kind"], row["value"]) for row in rows_of(whole.stdout) if row["profile_id"] == crowded["id"]}
    assert theirs == {("user_id", "crowded"), *(("anonymous_id", f"crowd-{n}") for n in range(1, 210))}

    *_, before, deleted = busy.get("changes", limit=1000, cursor=busy.get("changes", limit=1000)["next_cursor"])[
        "items"
    ]
    since = site.run("export", "ids", "--format", "csv", "--since", before["id"]).stdout
    assert rows_of(since) == [{"id": deleted["profile_id"], "current_id": ""}]
    assert "--since must be" in site.run("export", "profiles", "--since", "x", "--cursor-file", "not", status=1).stderr
    assert not (site.folder / "not").exists()


def test_csv_has_a_row_for_each_profile_and_each_entry(busy):
    profiles = rows_of(busy.site.run("export", "profiles", "--format", "csv").stdout)
    assert [row["id"] for row in profiles] == [profile["id"] for profile in busy.items("profiles", limit=1000)]
    (row,) = [row for row in profiles if row["user_id"] == "u4"]
    wanted = {"fields.n": "4", "fields.email": "", "account_ref": "a1", "workspace_ref": "w1", "verified": "false"}
    assert row.items() >= wanted.items()
    assert json.loads(row["anonymous_ids"]) == ["v4"]

    rows = rows_of(busy.site.run("export", "entries", "--format", "csv").stdout)
    for row, entry in zip(rows, busy.items("entries", limit=1000), strict=True):
        assert (row["position"], row["hash"]) == (str(entry["position"]), entry["hash"])
        assert json.loads(row["call"] or "null") == entry["call"]
        assert row["rule"] == (entry["decision"] or {"rule": ""})["rule"]
    assert json.loads(rows[0]["details"])["original_decision"]["rule"] == "user_id.create"


def test_an_erasure_is_its_entry_with_what_identifies_its_calls(busy):
    ((entry,), (adoption,)) = busy.items("entries", type="erasure"), busy.items("entries", type="adoption")
    added = {
        "ledger_id": busy.get("checkpoint")["ledger_id"],
        "call_hashes": [busy.get(f"entries/{position}")["hash"][:16] for position in entry["positions"]],
        "adoption_hash": adoption["hash"],
    }
    del entry["reason"]
    assert lines_of(busy.site.run("export", "erasures").stdout) == [entry | added]


def test_a_subject_is_all_that_an_erasure_would_destroy(busy):
    exported = busy.site.run("export", "subject", "email:ADA@example.com", "user_id:typo")
    assert "Nobody matches user_id:typo." in exported.stderr
    subject = json.loads(exported.stdout)
    dry_run = busy.post("erasures", {"profiles": ["email:ada@example.com"], "dry_run": True})
    assert subject == {
        "profiles": [busy.profile("user_id:ada")],
        "entries": [busy.get(f"entries/{position}") for position in dry_run["erased"]],
        "former_holders": [],
        "also_held_by": [],
    }
    rules = [entry["decision"]["rule"] for entry in subject["entries"]]
    assert rules == ["visitor.new", "user_id.assign", "untrusted.anonymous", "refused.not_unique"]


def test_an_export_is_one_snapshot_and_holds_up_no_call(busy):
    before = busy.items("entries", limit=1000)
    with subprocess.Popen([IDLEDGER, "export", "entries"], env=busy.site.environment, stdout=subprocess.PIPE) as export:
        # The pipe fills, so the export now waits with its snapshot open.
        first = export.stdout.readline()
        busy.send("identify", user_id="latecomer")
        exported = lines_of(first + export.stdout.read())
        assert exported == [entry | {"current_profile_id": ANY} for entry in before]
    assert export.returncode == 0


def test_an_empty_ledger_exports_a_header_alone_and_has_no_subject(sqlite_site):
    site = sqlite_site.init()
    assert site.run("export", "entries").stdout == ""
    assert site.run("export", "profiles", "--format", "csv").stdout.count("\n") == 1
    missed = site.run("export", "subject", "user_id:nobody", "--format", "csv", status=1)
    assert (missed.stdout, missed.stderr.count("\n")) == ("", 1)


def test_text_that_a_spreadsheet_would_run_stays_text():
    story = given(*(identify(user_id=f"={n}", fields={"name": text}) for n, text in enumerate(FORMULAS)))
    rows = rows_of(profiles_as_csv(story))
    assert [row["fields.name"] for row in rows] == ["'" + text for text in FORMULAS]
    assert [row["user_id"] for row in rows] == [f"'={n}" for n in range(len(FORMULAS))]


def test_other_values_reach_the_csv_as_they_are():
    texts = {"a": "007", "b": 'say "hi", then\nleave\r\n', "c": "O'Neil = 1", "d": "'quoted'", "e": "Zoë — 日本 🙂\t£"}
    others = {"f": -5, "g": 2.5, "h": True, "i": ["=1", 2]}
    (row,) = rows_of(profiles_as_csv(given(identify(user_id="ada", fields=texts | others))))
    assert {name: row[f"fields.{name}"] for name in texts} == texts
    assert {name: json.loads(row[f"fields.{name}"]) for name in others} == others


def test_a_field_name_can_neither_run_nor_take_a_fixed_column():
    names = "id", "user_id", "other_fields", "fields.id", "=cmd()", "a,\n=b"
    text = profiles_as_csv(given(identify(user_id="ada", fields=dict.fromkeys(names, "mine"))))
    header, row = csv.reader(io.StringIO(text, newline=""))
    assert len(set(header)) == len(header)
    assert {name for name, cell in zip(header, row, strict=True) if cell == "mine"} == {f"fields.{n}" for n in names}


def test_rare_fields_share_a_column_when_there_are_too_many():
    flood = [identify(user_id="flood", fields={f"junk-{call}-{n}": n for n in range(500)}) for call in range(4)]
    people = [identify(user_id=name, fields={"plan": "pro", name: 1}) for name in ("ada", "ben")]
    rows = rows_of(profiles_as_csv(given(*flood, *people)))
    assert sum(name.startswith("fields.") for name in rows[0]) == columns.FIELD_COLUMNS
    assert (rows[1]["fields.plan"], json.loads(rows[1]["other_fields"])) == ("pro", {"ada": 1})


@pytest.mark.parametrize("character", STEERING)
def test_nothing_in_an_export_can_steer_a_terminal(character):
    text = f"a{character}b"
    with Story().when(page_hit(text, fields={text: text})) as story, story.ledger.reading() as tx:
        as_json = b"".join(as_json_lines(entry_pages(tx, [1]))).decode()
        tables = b"".join(as_csv(columns.ENTRY_COLUMNS, entry_pages(tx, [1]))).decode(), profiles_as_csv(story)
    assert all(character not in output.replace("\r\n", "") for output in (as_json, *tables))
    assert json.loads(as_json)["call"]["fields"] == {text: text}
    (row,) = rows_of(tables[0])
    assert (row["anonymous_id"], json.loads(row["call"])["anonymous_id"]) == (f"a\\u{ord(character):04x}b", text)


def test_the_manual_names_every_column():
    named = set(re.findall(r"`(\w+)`", (ROOT / "docs/reference/export.md").read_text("utf-8")))
    tables = columns.profile_columns([]), columns.ENTRY_COLUMNS, columns.ERASURE_COLUMNS
    assert {name for table in tables for name in table.header} <= named
