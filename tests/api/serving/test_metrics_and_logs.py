"""What a server tells its operator, and what it must not."""

import logging
import re
import socket
import sqlite3
from contextlib import closing

from api.wiring import open_ledger
from ledger.base.safe_logging import log_fault
from ledger.replays.lifecycle import start_replay
from tests.support.programs import ROOT, eventually
from tests.support.wire import answer_on, begin_post, connect, serve_with_metrics

MARKER = "zelda"


def test_metrics_count_calls_by_rule_security_events_and_times(sqlite_site):
    server, metric = serve_with_metrics(sqlite_site.init())
    for _ in range(2):
        server.send("identify", user_id="ada", message_id="m")
    server.request("POST", "pageHit", {"anonymous_id": "x", "user_id": "ada", "user_hash": "0"}, role="public")
    server.post("batch", {"calls": [{"type": "track", "user_id": "ada", "event": "e"}, {"type": "track"}]})
    server.profile("user_id:nobody", status=404)

    assert metric("idledger_calls_total") == 3
    assert metric("idledger_calls_total", type="identify", rule="user_id.create") == 1
    assert metric("idledger_duplicate_calls_total") == 1
    assert metric("idledger_invalid_calls_total", route="/api/v1/batch") == 1
    assert (
        metric("idledger_security_events_total")
        == metric("idledger_security_events_total", event="wrong-user-hash")
        == 1
    )
    assert metric("idledger_commit_seconds_count") == 4
    assert metric("idledger_request_seconds_count", method="POST", route="/api/v1/identify", status="200") == 2
    assert metric("idledger_request_seconds_count", route="/api/v1/profiles/{ref}", status="404") == 1
    assert (metric("idledger_queue_depth"), metric("idledger_ready")) == (0, 1)
    eventually(lambda: metric("idledger_position") == 3)
    eventually(lambda: metric("idledger_today", count="security_events") == 1)
    assert [metric("idledger_profiles", which=which) for which in ("all", "anonymous", "verified")] == [2, 1, 0]
    assert server.request("GET", "/metrics").status == 404

    exported = set(re.findall(r"^# TYPE (idledger_\w+)", metric.scrape(), re.MULTILINE))
    assert exported == set(
        re.findall(r"^\| `(idledger_\w+)`", (ROOT / "docs/reference/operations.md").read_text(), re.MULTILINE)
    )


def test_a_replay_has_a_progress_metric_while_it_runs(sqlite_site):
    sqlite_site.init()
    with closing(open_ledger(sqlite_site.location)) as ledger:
        replay = start_replay(ledger, {})
        # While the lock is held, it cannot finish.
        with ledger.writing():
            server, metric = serve_with_metrics(sqlite_site)
            eventually(lambda: f'idledger_replay_progress{{replay="{replay.id}"}}' in metric.scrape())
    eventually(lambda: replay.id not in metric.scrape())
    assert server.get(f"replays/{replay.id}")["state"] == "done"


def test_neither_logs_nor_metrics_hold_a_personal_value_or_a_key(sqlite_site):
    server, metric = serve_with_metrics(sqlite_site.init())
    server.send("identify", user_id=MARKER, email=f"{MARKER}@example.com", fields={MARKER: MARKER}, source=MARKER)
    server.send("identify", user_id=MARKER, fields={MARKER: {MARKER: 1}}, status=400)
    server.post("identify", f'{{"user_id": "{MARKER}'.encode(), status=400)
    server.get("profiles", q=MARKER, role=MARKER, status=401)
    server.get(MARKER, status=404)
    for broken in (f"GET /{MARKER} HTTP/9\r\n\r\n", f"GET / HTTP/1.1\r\n{MARKER}\r\n\r\n"):
        line = connect(server)
        line.sendall(broken.encode())
        assert answer_on(line).status == 400
    with begin_post(server, "identify", 100) as abandoned:
        abandoned.sendall(f'{{"user_id": "{MARKER}'.encode())
    # A real fault, in code that holds the person's values.
    with closing(sqlite3.connect(sqlite_site.location, isolation_level=None)) as outsider:
        outsider.execute("UPDATE profiles_1 SET state = CAST(? AS BLOB)", [f'"{MARKER}"'])
    reference = re.search(r"reference (\w+)", server.profile(f"user_id:{MARKER}", status=500)["message"])[1]

    shown = metric.scrape()
    assert server.stop() == 0
    assert f"GET /api/v1/profiles/{{ref}} failed: TypeError (reference {reference})" in server.log
    assert [secret for secret in (MARKER, *server.keys.values()) if secret in server.log + shown] == []


def test_a_fault_is_logged_without_its_text_or_that_of_its_cause(caplog):
    try:
        raise KeyError(MARKER) from ValueError(MARKER)
    except KeyError as error:
        with caplog.at_level(logging.ERROR):
            reference = log_fault("Something failed", error)
    assert f"KeyError (reference {reference})" in caplog.text and MARKER not in caplog.text


def test_a_port_that_is_taken_is_named_in_one_line(sqlite_site):
    sqlite_site.init()
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        for arguments in (("--port", port), ("--port", 0, "--metrics-port", port)):
            (line,) = sqlite_site.run("serve", *arguments, status=1).stderr.splitlines()
            assert f"port {port}: Address already in use" in line
