"""From the committed sample of format 1 to this release's format."""

import json
import resource
import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest

from api.upgrade import upgrade
from api.wiring import open_ledger, open_older_ledger
from ledger.base.errors import Conflict
from ledger.storage import schema
from ledger.upgrading.steps import STEPS
from tests.format import sample
from tests.support.programs import eventually
from tests.support.stored import every_row, run_sql, stored_format
from tests.support.wire import limited


@pytest.fixture
def old(sqlite_site):
    shutil.copyfile(sample.FORMAT_1.database, sqlite_site.location)
    sqlite_site.keys = sample.KEYS
    return sqlite_site


def layout(file, tables):
    """Each one's columns and indexes, as the database has them."""
    with closing(sqlite3.connect(file)) as connection:
        sql = "SELECT sql FROM sqlite_master WHERE tbl_name = ? ORDER BY name"
        return {table.name: connection.execute(sql, [table.name]).fetchall() for table in tables}


def test_there_is_one_step_to_each_format_and_each_has_its_tables():
    assert [1, *(step.format for step in STEPS)] == list(schema.TABLES_BY_FORMAT) == [*range(1, schema.FORMAT + 1)]


def test_the_tables_of_format_1_are_still_declared_as_it_stored_them(old, tmp_path):
    tables = *schema.TABLES_BY_FORMAT[1], schema.decisions_table(2), schema.merges_table(2), schema.differences_table(2)
    with closing(open_older_ledger(old.location)) as ledger, closing(ledger.database.connect()) as session:
        stored = layout(old.location, tables)
        for table in tables:
            session.rows(f"DROP TABLE {table.name}")
            session.create(table)
    assert layout(old.location, tables) == stored


def test_an_upgraded_ledger_has_the_tables_of_a_new_one(old):
    old.run("upgrade")
    old.run("init", "--db", "new.db")
    upgraded, new = old.location, str(old.folder / "new.db")
    assert layout(upgraded, schema.TABLES) == layout(new, schema.TABLES)
    unnumbered = [{name for name in every_row(one) if not name[-1].isdigit()} for one in (upgraded, new)]
    assert unnumbered[0] - {"recent_messages"} == unnumbered[1]


def test_the_command_says_what_it_does_and_a_dry_run_does_nothing(old):
    before = Path(old.location).read_bytes()
    assert "Nothing has been changed" in old.run("upgrade", "--dry-run").stdout
    assert old.json("upgrade", "--dry-run").items() >= {"from_format": 1, "needed": True, "upgraded": False}.items()
    assert Path(old.location).read_bytes() == before

    done = old.run("upgrade", "--json")
    assert json.loads(done.stdout).items() >= {"from_format": 1, "format": schema.FORMAT, "upgraded": True}.items()
    assert all(step.notice in done.stderr for step in STEPS)
    again = old.run("upgrade")
    assert (again.stdout, again.stderr) == (f"The ledger is up to date, at format {schema.FORMAT}.\n", "")


@pytest.mark.parametrize(
    "command",
    [
        ["keys", "create", "--role", "reader", "--name", "desk"],
        ["keys", "revoke", "k_reader"],
        ["secrets", "add", "--scheme", "jwt"],
        ["rules", "set", "rules.json"],
        ["replay", "run"],
        ["replay", "revert", "24"],
        ["erase", "user_id:ada", "--yes"],
        ["import", "calls.csv"],
        ["purge"],
        ["rebuild"],
    ],
    ids=" ".join,
)
def test_a_command_that_writes_upgrades_first_and_says_so(old, command):
    (old.folder / "rules.json").write_text("{}")
    (old.folder / "calls.csv").write_text("user_id\nzed\n")
    done = old.run(*command, "--json")
    assert (json.loads(done.stdout) != {}, "Upgrading" in done.stderr) == (True, True)
    assert stored_format(old.location) == schema.FORMAT


def test_reading_leaves_every_byte_of_the_file(old):
    before = Path(old.location).read_bytes()
    assert old.run("verify").stderr == ""
    for command in ["backup", "copy"], ["show", "user_id:ada"], ["export", "entries"]:
        warning, *rest = old.run(*command).stderr.splitlines()
        assert "not in the access log" in warning
        assert [line.partition(":")[0] for line in rest] == (["Cursor"] if command[0] == "export" else [])
    assert Path(old.location).read_bytes() == before


def test_nothing_is_written_to_an_older_format(old):
    with pytest.raises(Conflict, match="Run: idledger upgrade"):
        open_ledger(old.location)
    with closing(open_older_ledger(old.location)) as ledger, pytest.raises(Conflict), ledger.writing():
        pass


def test_a_reader_goes_on_when_another_process_upgrades(old):
    with closing(open_older_ledger(old.location)) as ledger:

        def reading(snapshot):
            return snapshot.versions.format, snapshot.checkpoint(), snapshot.view().owner("ada")

        before = ledger.read(reading)
        old.run("upgrade")
        assert ledger.read(reading) == (schema.FORMAT, *before[1:])
    assert before[0] == 1


def test_several_may_upgrade_at_once(old):
    def upgrade_it(_):
        with closing(open_older_ledger(old.location)) as ledger:
            return upgrade(ledger).read(lambda snapshot: snapshot.checkpoint())

    expected = old.json("checkpoint")
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(upgrade_it, range(4))) == [expected] * 4


def test_a_step_that_runs_out_of_disk_leaves_the_old_ledger(old):
    before = every_row(old.location)
    # The reader keeps the log's index, so that only the step's own pages are past the limit.
    with closing(sqlite3.connect(old.location)) as reader:
        reader.execute("SELECT * FROM head").fetchall()
        done = old.run("upgrade", status=1, preexec_fn=limited(resource.RLIMIT_FSIZE, 8_192))
    assert "Upgrading" in done.stderr and "no space" in done.stderr
    assert every_row(old.location) == before
    assert old.json("upgrade")["upgraded"] and old.json("verify")["ok"]


def test_a_running_server_stops_when_a_newer_release_upgrades(server):
    server.send("identify", user_id="ada")
    run_sql(server.site.location, "UPDATE ledger_info SET format = format + 1")
    before = every_row(server.site.location)

    assert server.send("identify", user_id="ben", status=503)["code"] == "newer-format"
    server.put("rules", {}, status=503)
    server.profile("user_id:ada", status=503)
    eventually(lambda: b"cannot use" in server.request("GET", "/readyz").body)
    assert every_row(server.site.location) == before
