"""`show`, `explain` and `history`."""

import json
import os
import pty
import re
import subprocess
from contextlib import suppress

import pytest

from tests.support.site import IDLEDGER, Site
from tests.support.story import BAD_HASH, Story, day, identify, page_hit, reset_auth, update

HOSTILE = "\x1b]0;title\x07\x9b2J\r\n\u202e[bold]:smile:"
ESCAPED = r"\x1b]0;title\x07\x9b2J\r\n\u202e[bold]:smile:"
HISTORY = (
    page_hit("laptop", page={"url": "https://example.com/pricing"}, timestamp=day(1)),
    identify("laptop", user_id="42", fields={"name": "Ada", "phone": "+15550100"}, signed=True, timestamp=day(2)),
    identify("phone", user_id="42", signed=True, timestamp=day(3)),
    update(user_id="42", source="opFields", actor="desk-2", fields={"phone": "+15550199"}, timestamp=day(4)),
    reset_auth("phone"),
    identify("kiosk", user_id="ghost", user_hash=BAD_HASH),
    identify(HOSTILE, role="server", user_id="eve", fields={"name": HOSTILE, HOSTILE: [HOSTILE]}, actor=HOSTILE),
    *(page_hit("busy") for _ in range(1_001)),
)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with Story() as story:
        made = Site(story.when(*HISTORY).location, tmp_path_factory.mktemp("people"))
        made.keys = story.keys
        yield made
        made.close()


def rows(text):
    return [re.split(r"\s{2,}", line.strip()) for line in text.splitlines()]


def test_json_is_as_over_http_while_a_server_runs(site):
    server = site.serve()
    for command, view in ("show", ""), ("explain", "explain"), ("history", "history"):
        assert site.json(command, "user_id:42", "--as-of", 3) == server.profile("user_id:42", view, as_of=3)


def test_show_prints_the_profile_for_people(site):
    printed = rows(site.run("show", "anonymous_id:laptop").stdout)
    assert (printed[0][0], printed[0][2]) == ("Ada", "(verified)")
    assert all(row in printed for row in (["User id", "42"], ["Browsers", "laptop"], ["phone", "+15550100"]))


def test_explain_shows_what_won_what_it_outranked_and_how_each_browser_came(site):
    printed = rows(site.run("explain", "user_id:42").stdout)
    winner = printed.index(["phone", "+15550100", "providedFields", "proven", "2", "2025-01-02 00:00:00"])
    assert printed[winner + 1] == ["outranks", "+15550199", "opFields", "server, by desk-2", "4", "2025-01-04 00:00:00"]
    assert ["laptop", "visitor.new", "claimed", "1", "2025-01-01 00:00:00", "yes"] in printed
    assert ["phone", "user_id.switch", "proven", "3", "2025-01-03 00:00:00", "no"] in printed


def test_history_says_what_was_sent_and_decided_and_how_to_go_on(site):
    first = site.run("history", "user_id:42", "--field", "phone", "--order", "desc", "--limit", 1).stdout
    assert "actor=desk-2, phone=+15550199" in first and "update.apply: " in first
    rest = site.json("history", "user_id:42", "--field", "phone", "--order", "desc", "--cursor", first.split()[-1])
    assert ([entry["position"] for entry in rest["items"]], rest["next_cursor"]) == ([2], None)


def test_history_is_whole_unless_it_is_limited(site):
    assert len(site.json("history", "anonymous_id:busy")["items"]) == 1_001


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["show", "user_id:ghost"], "at position 6, was untrusted.anonymous: The proof failed"),
        (["explain", "email:nobody@example.com", "--json"], "No call in the ledger names it"),
        (["history", "42"], "user_id:VALUE"),
        (["show", "user_id:42", "--as-of", "yesterday"], "as_of must be"),
        (["show", os.fsdecode(b"user_id:\xff")], "reference"),
    ],
)
def test_a_failure_is_one_line_that_names_the_cause(site, arguments, cause):
    done = site.run(*arguments, status=1)
    assert (done.stdout, len(done.stderr.splitlines())) == ("", 1) and cause in done.stderr


def test_no_value_steers_a_terminal(site):
    ours, theirs = pty.openpty()
    environment = {**site.environment, "TERM": "xterm", "COLUMNS": "300", "NO_COLOR": ""}
    with subprocess.Popen([IDLEDGER, "explain", "user_id:eve"], stdout=theirs, env=environment) as process:
        os.close(theirs)
        raw = b""
        with os.fdopen(ours, "rb", buffering=0) as terminal, suppress(OSError):
            while chunk := terminal.read(65_536):
                raw += chunk
    text, styles = re.subn(r"\x1b\[\d+m", "", raw.decode().replace("\r\n", "\n"))
    assert process.returncode == 0 and styles and ESCAPED in text
    assert text.replace("\n", "").isprintable()


def test_json_escapes_what_could_steer_a_terminal_and_loses_nothing(site):
    printed = site.run("show", "user_id:eve", "--json").stdout
    assert printed.replace("\n", "").isprintable() and json.loads(printed)["fields"]["name"] == HOSTILE


def test_a_reader_that_stops_early_causes_no_complaint(site):
    command = [IDLEDGER, "history", "anonymous_id:busy"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, env=site.environment) as process:
        assert b"pageHit" in process.stdout.readline()
        process.stdout.close()
        assert process.stderr.read() == b""
