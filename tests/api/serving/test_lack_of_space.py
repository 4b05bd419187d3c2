"""A file-size limit stands in for a full disk."""

import random
import resource
import time
from contextlib import closing
from pathlib import Path

import pytest

from ledger.base.tuning import Tuning
from tests.support.backups import Restored
from tests.support.postgres import Cluster
from tests.support.programs import eventually
from tests.support.site import Site
from tests.support.story import Story, identify
from tests.support.traffic import Traffic, readiness, some_call, wait_until_not_ready, wait_until_ready
from tests.support.wire import limited

MIB = 1024 * 1024
EAGER = Tuning(probe_seconds=0.05)


def _bulky_call(chance, message_id):
    return some_call(chance, message_id) | {"type": "pageHit", "properties": {"noise": chance.randbytes(3_000).hex()}}


def _stays_unready(server):
    """Over several of its probes, any of which a tiny write would pass."""
    for _ in range(30):
        time.sleep(EAGER.probe_seconds / 3)
        if readiness(server).status != 503:
            return False
    return True


@pytest.mark.slow
def test_a_file_that_cannot_grow_turns_calls_away_until_there_is_room_again(sqlite_site):
    server = sqlite_site.init().serve(preexec_fn=limited(resource.RLIMIT_FSIZE, 2 * MIB), tuning=EAGER)
    traffic = Traffic(server, make_call=_bulky_call)
    with traffic.running():
        traffic.wait_for(503)
    assert set(traffic.statuses) == {200, 503}
    assert "no space" in wait_until_not_ready(server)
    assert _stays_unready(server)
    assert server.get("checkpoint")["position"] == len(traffic.answered)

    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, resource.getrlimit(resource.RLIMIT_FSIZE))
    wait_until_ready(server)
    traffic.check(server)


@pytest.mark.slow
def test_no_call_of_a_batch_overtakes_one_that_did_not_fit(sqlite_site):
    server = sqlite_site.init().serve(preexec_fn=limited(resource.RLIMIT_FSIZE, 2 * MIB), tuning=EAGER)
    calls = [{"type": "pageHit", "anonymous_id": "a", "message_id": f"m{number}"} for number in range(1_500)]
    for call in calls[500:750]:
        call["properties"] = {"noise": "x" * 12_000}
    assert [result["status"] for result in server.post("batch", {"calls": calls})["results"]] == [200] * 500 + [
        503
    ] * 1_000

    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, resource.getrlimit(resource.RLIMIT_FSIZE))
    wait_until_ready(server)
    results = server.post("batch", {"calls": calls})["results"]
    assert [(one["position"], one["duplicate"]) for one in results] == [(n + 1, n < 500) for n in range(1_500)]


@pytest.mark.slow
def test_a_server_killed_while_its_file_is_full_has_lost_nothing(sqlite_site):
    server = sqlite_site.init().serve(preexec_fn=limited(resource.RLIMIT_FSIZE, MIB))
    traffic = Traffic(server, make_call=_bulky_call)
    with traffic.running():
        traffic.wait_for(503)
        server.kill()
    traffic.check(sqlite_site.serve())


@pytest.mark.slow
def test_a_full_write_ahead_log_is_emptied_instead_of_failing_a_call(sqlite_site):
    server = sqlite_site.init().serve(preexec_fn=limited(resource.RLIMIT_FSIZE, MIB))
    traffic, chance = Traffic(server), random.Random(1)
    # Each commit logs some 40 kB, and adds almost nothing to the ledger itself.
    for number in range(150):
        assert traffic.send(server, [some_call(chance, f"m{number}")])
    assert server.log == ""
    traffic.check(server)


@pytest.mark.slow
def test_a_postgres_table_that_cannot_grow_turns_calls_away_until_there_is_room_again(tmp_path):
    # Its WAL's files stay under the limit. It would shut down if it could not write those.
    with Cluster("--wal-segsize=1") as cluster, closing(Site(cluster.url(), tmp_path)) as site:
        server = site.init().serve(tuning=EAGER)
        cluster.limit_file_size(2 * MIB)
        traffic = Traffic(server, make_call=_bulky_call)
        with traffic.running():
            traffic.wait_for(503)
        assert "no space" in wait_until_not_ready(server)
        assert _stays_unready(server)

        cluster.limit_file_size("unlimited")
        assert set(traffic.statuses) == {200, 503}
        traffic.check(server)


@pytest.fixture
def filled(sqlite_site):
    """A ledger of some megabytes, most of them in its profiles, and that no process has open."""
    with Story({}, sqlite_site.location) as story:
        story.when(*(identify(user_id=f"u{number}", fields={"note": "x" * 3_000}) for number in range(1_000)))
        sqlite_site.keys = story.keys
    return sqlite_site


def _with_little_room(site):
    return {"preexec_fn": limited(resource.RLIMIT_FSIZE, Path(site.location).stat().st_size // 4)}


@pytest.mark.slow
def test_a_replay_that_does_not_fit_says_so_and_is_logged(filled):
    server = filled.serve(**_with_little_room(filled))
    # A whole replay, which needs room for every profile.
    path = "replays/" + server.post("replays", {"patch": {"preset": "graph"}}, status=202)["id"]
    replay = eventually(lambda: (now := server.get(path))["error"] and now)
    assert (replay["state"], "no space" in replay["error"]) == ("failed", True)
    eventually(lambda: f"The replay {replay['id']} failed" in server.log)


@pytest.mark.slow
@pytest.mark.parametrize("command", [["replay", "run", "--set", "preset=graph"], ["rebuild"]], ids=" ".join)
def test_a_command_that_does_not_fit_says_so_and_works_once_there_is_room(filled, command):
    assert "no space" in filled.run(*command, status=1, **_with_little_room(filled)).stderr
    assert "running" not in [replay["state"] for replay in filled.json("replay", "list")["items"]]
    filled.run(*command)
    assert filled.json("verify")["ok"]


@pytest.mark.slow
def test_with_no_room_at_all_a_ledger_can_be_read_and_backed_up(filled, tmp_path):
    no_room = {"preexec_fn": limited(resource.RLIMIT_FSIZE, 0)}
    assert filled.json("show", "user_id:u7", **no_room)["user_id"] == "u7"
    backup = filled.run("backup", "-", text=False, **no_room).stdout
    with Restored(backup, tmp_path / "copy.db") as copy:
        assert len(copy.people) == 1_000
