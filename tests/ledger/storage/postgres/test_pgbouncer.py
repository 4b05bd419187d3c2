"""Through a real PgBouncer, set up as the manual says."""

import secrets
import shutil
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest

from tests.support.daemons import running
from tests.support.manual import examples, substituted
from tests.support.programs import eventually, free_port, program
from tests.support.site import Site

pytestmark = pytest.mark.slow


@pytest.fixture
def name(postgres):
    """Of a role and its database, in which the manual's statements have chosen a schema."""
    name = "pooled_" + secrets.token_hex(4)
    postgres.execute(f"CREATE ROLE {name} LOGIN")
    postgres.execute(f"CREATE DATABASE {name} OWNER {name}")
    (statements,) = (one for one in examples("reference/operations.md", "sql") if "search_path" in one)
    postgres.execute(f"SET ROLE {name}; {substituted(statements, {'idledger': name})}", name)
    return name


@pytest.fixture
def pooled(postgres, name, tmp_path):
    pgbouncer, port = program("pgbouncer"), free_port()
    (example,) = examples("reference/operations.md", "ini")
    example = substituted(example, {"host=db.internal": f"host=127.0.0.1 port={postgres.port}", "idledger": name})
    # PgBouncer refuses to run as root, and nobody else can enter pytest's folders.
    with tempfile.TemporaryDirectory(prefix="idledger-pgbouncer-") as folder:
        users, config = Path(folder, "users.txt"), Path(folder, "pgbouncer.ini")
        users.write_text(f'"{name}" ""\n')
        place = f"listen_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
        config.write_text(f"{example}{place}auth_type = trust\nauth_file = {users}\n")
        for path in (folder, users, config) if postgres.user else ():
            shutil.chown(path, postgres.user)
        with (
            running([pgbouncer, config], port, tmp_path / "pgbouncer.log", user=postgres.user, cwd=folder),
            closing(Site(f"postgresql://{name}@127.0.0.1:{port}/{name}", tmp_path)) as site,
        ):
            yield site


def test_everything_works_and_stays_in_the_chosen_schema(postgres, name, pooled):
    servers = [pooled.init().serve(), pooled.serve()]

    def visit(number):
        servers[number % 2].send("identify", user_id=f"u{number}", email=f"u{number}@example.com")
        return servers[1 - number % 2].profile(f"user_id:u{number}")["user_id"]

    with ThreadPoolExecutor(30) as pool:
        assert list(pool.map(visit, range(120))) == [f"u{number}" for number in range(120)]
    server = servers[0]
    server.post(f"replays/{server.replay(patch={'merge_by_email': True})['id']}/adopt")
    server.post("erasures", {"profiles": ["user_id:u0"]})
    for command in ("purge",), ("rebuild",), ("verify",), ("backup", pooled.folder / "backup"):
        pooled.run(*command)
    assert len(servers[1].items("profiles")) == 119
    ours = "SELECT DISTINCT schemaname::text FROM pg_tables WHERE tableowner = '{}'"
    assert postgres.execute(ours.format(name), name) == [("identity",)]


def test_a_killed_server_leaves_nothing_behind_on_the_pools_connections(pooled):
    pooled.init()
    for number in range(3):
        server = pooled.serve()
        # Often enough for the driver to prepare its statements, under the names that the last server used.
        for _ in range(10):
            server.send("identify", user_id="ada")
        assert server.profile("user_id:ada")["calls"] == 10 * (number + 1)
        server.kill()


def test_a_server_recovers_when_the_database_drops_the_pools_connections(postgres, name, pooled):
    server = pooled.init().serve()
    server.send("identify", user_id="ada")
    postgres.execute(f"SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE usename = '{name}'")
    eventually(lambda: server.request("POST", "identify", {"user_id": "ben"}).status == 200)
    eventually(lambda: server.request("GET", "profiles/user_id:ben").status == 200)
    pooled.run("verify")
