"""A sample can keep the promise only for what it holds, so this release's must hold everything."""

import json
import re
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from ledger.journal.entries import ENTRY_TYPES
from ledger.model.kinds import IdentifierKind
from ledger.model.rules import Rules
from ledger.retention.policy import Policy
from ledger.storage import schema
from tests.format import sample
from tests.support.programs import ROOT

NEWEST = sample.of_format(schema.FORMAT)
# Until a format is released, only the maker can be held to it.
COMMITTED = ["committed"] if NEWEST in sample.RELEASED else []


def make_sample(folder):
    command = [sys.executable, "-m", "tests.format.make_sample", folder]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)


@pytest.fixture(scope="module", params=[*COMMITTED, pytest.param("made now", marks=pytest.mark.slow)])
def made(request, tmp_path_factory):
    if request.param == "committed":
        return NEWEST
    folder = tmp_path_factory.mktemp("sample") / "next"
    done = make_sample(folder)
    assert done.returncode == 0, done.stderr
    return sample.Sample(folder)


@pytest.fixture
def database(made, tmp_path):
    with closing(sqlite3.connect(shutil.copyfile(made.database, tmp_path / "sample.db"))) as connection:
        yield connection


def column(database, sql):
    return [value for (value,) in database.execute(sql)]


def test_it_is_three_small_files_of_this_format(made, database):
    assert set(made.folder.iterdir()) == {made.database, made.backup, made.answers}
    assert sum(file.stat().st_size for file in made.folder.iterdir()) < 750_000
    assert column(database, "SELECT format FROM ledger_info") == [schema.FORMAT]


def test_every_table_has_rows(database):
    """None is excused: even `webhook_lease` keeps its row at rest, and `feed_start` has one since it was upgraded."""
    numbered = *schema.timeline_tables(0), schema.differences_table(0)
    wanted = {table.name for table in (*schema.TABLES, *numbered)}
    names = column(database, "SELECT name FROM sqlite_master WHERE type = 'table'")
    filled = {re.sub(r"\d+$", "0", name) for name in names if column(database, f"SELECT 1 FROM {name} LIMIT 1")}
    assert wanted - filled == set()


def test_every_type_of_entry_and_every_kind_of_proof_came_after_the_upgrade(made, database):
    (start,) = column(database, "SELECT position FROM feed_start")
    entries = [one for one in made.body("entries?limit=1000")["items"] if one["position"] > start]
    assert {entry["type"] for entry in entries if not entry["erased"]} == set(ENTRY_TYPES)
    assert {entry["proof"]["scheme"] for entry in entries if "proof" in entry} == {*sample.SECRETS, "token"}


def left_at_default(documents, default):
    return {name for name, value in default.model_dump().items() if all(one[name] == value for one in documents)}


def test_every_setting_has_had_another_value_than_its_default(database):
    eras = [Rules(**json.loads(rules)).model_dump() for rules in column(database, "SELECT rules FROM eras")]
    assert left_at_default(eras, Rules()) == set()
    kinds = [kind for era in eras for kind in era["identifiers"]]
    assert left_at_default(kinds, IdentifierKind(kind="other")) == set()
    assert {kind["format"] for kind in kinds} == {"exact", "lower", "email", "phone"}
    policies = [policy for era in eras for policy in era["field_policies"].values()]
    assert {one if isinstance(one, str) else min(one) for one in policies} == {"newest", "prefer", "sources"}
    retention = [json.loads(policy) for policy in column(database, "SELECT policy FROM retention_policy")]
    assert left_at_default(retention, Policy()) == set()


def test_a_whole_and_a_local_replay_were_adopted_and_one_of_each_waits(database):
    (start,) = column(database, "SELECT position FROM feed_start")
    timelines = column(database, "SELECT timeline FROM eras")
    sql = "SELECT number, state, summary FROM replays WHERE rules_position > ?"
    sorts = {
        (state, "local" in json.loads(summary)["preview"] if state == "done" else number not in timelines)
        for number, state, summary in database.execute(sql, [start])
    }
    assert sorts == {(state, is_local) for state in ("adopted", "done") for is_local in (True, False)}


def test_a_sample_is_not_made_again_by_accident():
    released = sample.RELEASED[-1]
    before = released.backup.read_bytes()
    done = make_sample(released.folder)
    assert (done.returncode, "exists" in done.stderr) == (2, True)
    assert released.backup.read_bytes() == before
