"""`init`, `serve`, and what every command shares."""

import socket
import sys

import pytest

from api.cli import command, main


def test_init_shows_a_key_of_each_role_and_refuses_a_ledger_that_exists(site):
    printed = site.run("init", "--preset", "devrev").stdout
    assert "docs/guides/linking.md" in printed
    site.keys = {words[0]: words[1] for words in map(str.split, printed.splitlines()[2:])}
    (line,) = site.run("init", status=1).stderr.splitlines()

    server = site.serve()
    assert "already" in line and server.get("rules")["rules"]["bad_proof"] == "refuse"
    assert server.send("pageHit", role="public", anonymous_id="laptop")["ok"]
    assert [server.get("me", role=role)["role"] for role in site.keys if role != "public"] == list(site.keys)[1:]
    assert list(site.keys) == ["public", "reader", "server", "admin"]


def test_a_command_refuses_a_missing_ledger_and_makes_none(site):
    (line,) = site.run("serve", status=1).stderr.splitlines()
    assert "idledger init" in line and list(site.folder.iterdir()) == []


def test_db_comes_before_the_environment_which_comes_before_ledger_db(sqlite_site):
    site, folder = sqlite_site, sqlite_site.folder
    named = {**site.environment, "IDLEDGER_DB": "named.db"}
    site.run("init", "--db", "flag.db", env=named)
    site.run("init", env=named)
    site.run("init", env={name: value for name, value in named.items() if name != "IDLEDGER_DB"})
    assert sorted(path.name for path in folder.glob("*.db")) == ["flag.db", "ledger.db", "named.db"]


def test_serve_says_in_one_line_that_its_port_is_taken(sqlite_site):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        (line,) = sqlite_site.init().run("serve", "--port", port, status=1).stderr.splitlines()
    assert str(port) in line


@pytest.fixture
def failure_of(monkeypatch, capsys):
    """Run the command in this process, and give its exit status and its one line."""

    def run(*arguments):
        monkeypatch.delenv("IDLEDGER_DEBUG", raising=False)
        monkeypatch.setattr(sys, "argv", ["idledger", *arguments])
        with pytest.raises(SystemExit) as exited:
            main.main()
        (line,) = capsys.readouterr().err.splitlines()
        return exited.value.code, line

    return run


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["init", "--preset", "intercom"], "intercom"),
        (["serve", "--port", "70000"], "--port"),
        (["serve", "--rate-limit", "-1"], "--rate-limit"),
        (["serve", "--trusted-proxy", "proxy"], "--trusted-proxy"),
        (["show"], "REF"),
        (["history", "x", "--limit", "0"], "--limit"),
        (["shwo"], "shwo"),
    ],
)
def test_wrong_usage_is_one_line_and_status_2(failure_of, arguments, cause):
    status, line = failure_of(*arguments)
    assert status == 2 and cause in line and "--help" in line


def test_an_unexpected_fault_is_one_line_that_quotes_no_value(failure_of, monkeypatch):
    monkeypatch.setattr(command, "open_older_ledger", lambda location, *_: {}[location])
    status, line = failure_of("keys", "list", "--db", "a-password")
    assert status == 1 and "KeyError" in line and "a-password" not in line
