"""`purge` succeeds only once the erased text is gone from the files, and gets in nobody's way while it waits."""

from contextlib import ExitStack

import psycopg
import pytest

from api.files.backups.backup import backup_bytes, header_of
from ledger.access.keys import add_secret, revoke_secret
from ledger.base.errors import Unavailable
from ledger.erasure.purge import purge
from ledger.replays.lifecycle import adopt_replay, run_replay, start_replay
from ledger.storage.postgres import holders
from projections.tables.rebuild import rebuild
from tests.ledger.storage.postgres.installation import MARKER, Installation, ended, transaction
from tests.support.backups import ADMIN
from tests.support.postgres import Cluster
from tests.support.programs import eventually
from tests.support.site import Site
from tests.support.story import identify
from tests.support.traffic import Traffic, readiness

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def cluster():
    settings = {
        "max_prepared_transactions": 2,
        "wal_level": "logical",
        "wal_receiver_status_interval": "1s",
        "fsync": "off",
    }
    with Cluster(settings=settings) as made:
        yield made


@pytest.fixture
def install(cluster, tmp_path):
    with ExitStack() as stack:
        yield lambda owns_database=True: Installation(cluster, tmp_path, stack, owns_database=owns_database)


@pytest.fixture
def ours(install):
    return install()


WRITING, SNAPSHOT = "SELECT pg_current_xact_id()", "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ"


@pytest.mark.parametrize(("statement", "elsewhere"), [(WRITING, True), (WRITING, False), (SNAPSHOT, False)])
def test_an_older_transaction_is_named_and_waited_for(ours, statement, elsewhere):
    database = "postgres" if elsewhere else ours.name
    with transaction(ours.cluster.url(database), statement) as pid:
        ours.erase()
        assert f"process {pid} in the database {database}" in ours.refusal()
        assert ours.files_with_marker()
        waiting = ours.start_purge()
    ours.assert_purged(waiting)


def test_a_reader_of_another_database_keeps_nothing(ours):
    with transaction(ours.cluster.url(), SNAPSHOT):
        ours.erase()
        ours.assert_purged()


def test_a_prepared_transaction_is_named(ours):
    ours.cluster.execute(f"BEGIN; {WRITING}; PREPARE TRANSACTION 'payment-7'")
    try:
        ours.erase()
        assert "prepared transaction 'payment-7' in the database postgres" in ours.refusal()
    finally:
        ours.cluster.execute("ROLLBACK PREPARED 'payment-7'")
    ours.assert_purged()


def test_a_logical_slot_that_keeps_the_old_statistics_is_named(ours):
    ours.cluster.execute("SELECT pg_create_logical_replication_slot('warehouse', 'pgoutput')")
    try:
        ours.erase()
        assert "replication slot warehouse in the database postgres" in ours.refusal()
    finally:
        ours.cluster.execute("SELECT pg_drop_replication_slot('warehouse')")
    ours.assert_purged()


def test_a_standby_with_an_old_query_is_named_and_so_is_its_slot_once_it_has_gone(ours):
    primary = ours.cluster
    with Cluster(standby_of=primary, settings={"hot_standby_feedback": "on", "cluster_name": "reports"}) as standby:
        with transaction(standby.url(), SNAPSHOT):
            eventually(lambda: primary.execute("SELECT 1 FROM pg_stat_replication WHERE backend_xmin IS NOT NULL"))
            ours.erase()
            ((pid,),) = primary.execute("SELECT pid FROM pg_stat_replication")
            assert f"standby of process {pid} (reports)" in ours.refusal()
        ours.assert_purged()

        primary.execute("SELECT pg_create_physical_replication_slot('reports', true)")
        standby.set("primary_slot_name", "reports")
        eventually(lambda: primary.execute("SELECT 1 FROM pg_replication_slots WHERE xmin IS NOT NULL"))
    try:
        ours.erase("u1")
        assert "replication slot reports" in ours.refusal()
    finally:
        eventually(lambda: not primary.execute("SELECT 1 FROM pg_replication_slots WHERE active"))
        primary.execute("SELECT pg_drop_replication_slot('reports')")


def test_deferred_cleanup_is_named_on_a_server_that_has_it(ours):
    ours.erase()
    if ours.execute("SELECT 1 FROM pg_settings WHERE name = 'vacuum_defer_cleanup_age'"):
        ours.cluster.set("vacuum_defer_cleanup_age", "100")
        try:
            assert "vacuum_defer_cleanup_age" in ours.refusal()
        finally:
            ours.cluster.set("vacuum_defer_cleanup_age", "0")
    ours.assert_purged()


def test_a_holder_that_cannot_be_seen_is_a_failure_too(ours, monkeypatch):
    monkeypatch.setattr(holders, "keepers", lambda *_, **__: [])
    with transaction(ours.cluster.url(), WRITING):
        ours.erase()
        with pytest.raises(Unavailable, match="kept deleted rows of"):
            purge(ours.ledger)


def test_a_role_that_may_write_the_tables_but_not_rewrite_them_is_refused(ours):
    guest = f"{ours.name}_guest"
    ours.execute(f"CREATE ROLE {guest} LOGIN; GRANT SELECT, UPDATE ON ALL TABLES IN SCHEMA public TO {guest}")
    ours.erase()
    assert "Run purge as the role that owns it" in ours.site.run("purge", "--db", ours.url_for(guest), status=1).stderr


def test_a_role_that_does_not_own_the_database_clears_its_tables_and_is_told_of_the_statistics(install):
    ours = install(owns_database=False)
    ours.erase()
    assert "pg_statistic" in ours.site.run("purge").stderr
    assert ours.files_with_marker() <= {ours.file_of("pg_statistic"), ours.file_of("pg_toast.pg_toast_2619")}


def test_the_statistics_of_a_table_left_empty_are_cleared(ours):
    ours.story.when(identify(f"{MARKER}-phone", role="server", user_id=MARKER))
    ours.execute("ANALYZE")
    ours.erase()
    assert ours.execute(
        f"SELECT 1 FROM pg_stats WHERE tablename = 'visitors_1' AND histogram_bounds::text ~ '{MARKER}'"
    )
    ours.assert_purged()


def test_a_paused_export_is_named_and_waited_for_while_calls_are_stored(ours):
    ours.erase()
    export = ours.paused("export", "entries", "--format", "jsonl")
    ((pid,),) = ours.execute("SELECT pid FROM pg_stat_activity WHERE state = 'idle in transaction'")
    assert f"process {pid} (idledger) in the database {ours.name}" in ours.refusal()
    server = ours.site.serve()
    waiting = ours.start_purge()
    for number in range(20):
        server.send("identify", user_id=f"u{number}", fields={"beside": "the purge"})
        assert readiness(server).status == 200
    assert waiting.poll() is None
    ended(export)
    ours.assert_purged(waiting)


def test_a_lock_without_a_snapshot_is_named_and_nobody_queues_behind_the_wait_for_it(ours):
    ours.erase()
    with transaction(ours.cluster.url(ours.name), "LOCK bodies IN ACCESS SHARE MODE") as pid:
        assert f"bodies is in use by process {pid} in the database {ours.name}" in ours.refusal()
        waiting = ours.start_purge()
        eventually(lambda: ours.execute("SELECT 1 FROM pg_stat_activity WHERE query LIKE '%pg_' || 'locks%'"))
        ours.story.restart(lock_seconds=0.5)
        for number in range(20):
            ours.story.when(identify(user_id=f"u{number}"))
        assert waiting.poll() is None
    ours.assert_purged(waiting)


def test_it_gets_its_turn_among_transactions_that_follow_one_another_without_a_gap(ours):
    ours.erase()
    with psycopg.connect(ours.cluster.url(ours.name), autocommit=True) as busy:
        running = ours.start("purge", purge_seconds=10)
        while running.poll() is None:
            busy.execute("BEGIN; LOCK bodies IN ROW EXCLUSIVE MODE; SELECT pg_sleep(0.5); COMMIT")
    ours.assert_purged(running)


def test_tables_that_hold_nothing_erased_are_left_alone_but_a_revoked_secret_goes(ours):
    with ours.ledger.writing() as tx:
        revoke_secret(tx.session, add_secret(tx.session, "jwt", MARKER * 4).id)
    ours.erase()
    with transaction(ours.cluster.url(ours.name), "LOCK ledger_head, messages, decisions_1 IN ACCESS SHARE MODE"):
        ours.assert_purged()


def test_a_prepared_transaction_that_has_a_table_is_named(ours):
    ours.erase()
    ours.execute("BEGIN; LOCK bodies IN ACCESS SHARE MODE; PREPARE TRANSACTION 'report-3'")
    try:
        assert "bodies is in use by the prepared transaction 'report-3'" in ours.refusal()
    finally:
        ours.execute("ROLLBACK PREPARED 'report-3'")


def test_autovacuum_gives_way(ours):
    ours.erase()
    crawling = "autovacuum_vacuum_cost_delay = 100, autovacuum_vacuum_cost_limit = 1, autovacuum_vacuum_threshold = 0"
    ours.execute(f"ALTER TABLE terms_1 SET ({crawling}, autovacuum_vacuum_scale_factor = 0)")
    ours.execute("INSERT INTO terms_1 SELECT 'filler', n FROM generate_series(1, 30000) AS n")
    ours.execute("DELETE FROM terms_1 WHERE term = 'filler'")
    ours.cluster.set("autovacuum_naptime", "1s")
    try:
        eventually(lambda: ours.execute("SELECT 1 FROM pg_stat_progress_vacuum WHERE relid = 'terms_1'::regclass"))
    finally:
        ours.cluster.set("autovacuum_naptime", "1min")
    ours.assert_purged(ours.start("purge", purge_seconds=10))


def test_the_reader_of_a_discarded_replay_is_named_and_waited_for(ours):
    replay = start_replay(ours.ledger, {})
    run_replay(ours.ledger, replay.id)
    with transaction(ours.cluster.url(ours.name), f"LOCK profiles_{replay.number} IN ACCESS SHARE MODE") as pid:
        ours.erase()
        assert f"process {pid} " in ours.refusal()
        waiting = ours.start_purge()
    ours.assert_purged(waiting)


def adopt_a_whole_replay(ledger):
    replay = start_replay(ledger, {"patch": {"preset": "graph"}})
    run_replay(ledger, replay.id)
    adopt_replay(ledger, replay.id, ADMIN)


@pytest.mark.parametrize("replace_the_view", [adopt_a_whole_replay, rebuild])
def test_tables_may_go_and_come_while_it_waits(ours, replace_the_view):
    ours.erase()
    with transaction(ours.cluster.url(ours.name), "LOCK bodies IN ACCESS SHARE MODE"):
        waiting = ours.start_purge()
        replace_the_view(ours.ledger)
        assert ours.execute("SELECT to_regclass('profiles_1')") == [(None,)]
        appeared = ours.file_of("profiles_2")
    ours.assert_purged(waiting)
    assert ours.file_of("profiles_2") != appeared


def test_someone_erased_while_it_runs_is_purged_too(ours):
    with transaction(ours.cluster.url(ours.name), "LOCK visitors_1 IN ACCESS SHARE MODE"):
        before = ours.file_of("bodies")
        waiting = ours.start_purge()
        eventually(lambda: ours.file_of("bodies") != before)
        ours.erase()
    ours.assert_purged(waiting)


def test_it_succeeds_among_live_calls_replays_and_rebuilds_and_none_of_them_fails(ours):
    server = ours.site.serve()
    traffic = Traffic(server)
    ours.erase()
    with traffic.running(clients=3):
        traffic.wait_for_answers(10)
        running = ours.start("purge")
        while running.poll() is None:
            server.post(f"replays/{server.replay()['id']}/adopt")
            rebuild(ours.ledger)
            assert readiness(server).status == 200
    ours.assert_purged(running)
    assert set(traffic.statuses) == {200}
    ours.site.run("verify")


def assert_restores(ours, backup):
    restored = Site(str(ours.site.folder / "restored.db"), ours.site.folder)
    restored.run("restore", "-", input=backup, text=False)
    restored.run("verify")
    exports = [site.run("export", "profiles", "--format", "jsonl").stdout for site in (ours.site, restored)]
    assert exports[0] == exports[1] and len(exports[0].splitlines()) == 150


def test_a_backup_that_a_purge_waits_for_restores_and_verifies(ours):
    ours.erase()
    backup = ours.paused("backup", "-")
    waiting = ours.start_purge()
    taken = backup.stdout.buffer.read()
    ours.assert_purged(waiting)
    assert_restores(ours, taken)


def test_a_backup_whose_tables_are_rewritten_under_its_snapshot_restores_and_verifies(install):
    ours = install(owns_database=False)
    ours.erase()
    with ours.ledger.reading() as snapshot:
        before = ours.file_of("bodies")
        ours.site.run("purge")
        assert ours.file_of("bodies") != before
        taken = b"".join(backup_bytes(snapshot, header_of(snapshot)))
    assert_restores(ours, taken)
