"""Make the sample ledger of this release's format, with its backup and its answers.

    .venv/bin/python -m tests.format.make_sample

The committed files are the promise that stored data opens in every later release. Once a format is released, never make
them again: when a test fails on them, the code is at fault.
"""

import argparse
import json
import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from ledger.access.keys import digest_of
from ledger.base import clock
from ledger.base.times import format_time, parse_time
from ledger.storage import schema
from tests.format import history_2, sample
from tests.support import forking
from tests.support.receiver import LOOPBACK, Receiver
from tests.support.site import Site
from tests.support.stored import run_sql

PAST, FAR_OFF = "2020-01-01T00:00:00Z", "2999-01-01T00:00:00Z"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", nargs="?", type=Path, default=sample.of_format(schema.FORMAT).folder)
    target = sample.Sample(parser.parse_args().folder)
    if target.folder.exists():
        parser.error(f"{target.folder} exists. Remove it only if its format is not released yet.")
    # Each forked command runs this file's imports again.
    forking.PROCESSES.set_forkserver_preload([*forking.PRELOADED, "tests.format.history_2", "tests.support.receiver"])
    with tempfile.TemporaryDirectory() as folder, closing(Site(f"{folder}/ledger.db", Path(folder))) as site:
        answers = _fill(site)
        for command in ("purge",), ("verify",), ("backup", "ledger.backup"):
            site.run(*command, "--actor", "Robin")
        _shrink(site.location)
        target.folder.mkdir()
        shutil.copyfile(site.location, target.database)
        shutil.copyfile(site.folder / "ledger.backup", target.backup)
        target.answers.write_text("".join(json.dumps(one, separators=(",", ":")) + "\n" for one in answers), "utf-8")


def _fill(site):
    """Returns its answers. It begins as format 1's sample, since only an upgrade leaves all that a ledger can hold."""
    shutil.copyfile(sample.FORMAT_1.database, site.location)
    site.keys, began = sample.KEYS, format_time(clock.now())
    site.run("upgrade")
    _add_agents(site)
    server = site.serve(*LOOPBACK)
    with Receiver() as receiver:
        history_2.send_history(server, receiver)
    answers = [sample.ask(server, path) for path in dict.fromkeys(history_2.paths_to_read(server))]
    assert (server.stop(), {answer["status"] for answer in answers}) == (0, {200, 404}), server.log
    secrets = "UPDATE webhooks SET secret = ?, old_secret = ?, old_secret_until = ?"
    run_sql(site.location, (secrets, *sample.WEBHOOK_SECRETS, parse_time(FAR_OFF)))
    commands = history_2.commands_to_read(began, format_time(clock.now()))
    return answers + [sample.ask_command(site, command) for command in commands]


def _add_agents(site):
    """The command makes random keys, and none that has expired, so those two things are put in afterwards."""
    for name, key, expiry in ("Kim", sample.AGENT_KEY, FAR_OFF), ("Lee", sample.EXPIRED_KEY, PAST):
        made = site.json("keys", "create", "--role", "agent", "--name", name, "--expires", FAR_OFF, "--actor", "Robin")
        run_sql(
            site.location,
            ("UPDATE access_keys SET digest = ? WHERE id = ?", digest_of(key), made["id"]),
            ("UPDATE key_expiries SET expires_at = ? WHERE id = ?", parse_time(expiry), made["id"]),
        )


def _shrink(file):
    """Most of its tables and indexes fill a small part of one page. The rows stay as they are."""
    with closing(sqlite3.connect(file)) as connection:
        connection.executescript("PRAGMA journal_mode=DELETE; PRAGMA page_size=1024; VACUUM; PRAGMA journal_mode=WAL")


if __name__ == "__main__":
    main()
