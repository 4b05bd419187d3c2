"""One person is read through every route and every command, and each read is found in the log."""

import re
import shutil
from collections import Counter
from contextlib import closing

import pytest

from api.server import ROUTES
from api.wiring import open_ledger
from tests.format import sample
from tests.support.access import add_agent
from tests.support.programs import eventually
from tests.support.site import Site
from tests.support.stored import every_row
from tests.test_manual import LEAVES

MARKER = "Quillfeather"
EMAIL = f"{MARKER.lower()}@example.com"
ADA, TWIN = "user_id:ada", "user_id:twin"
EXPORTS = "export profiles", "export entries", "export ids", "export identifiers"
# Stated apart from the commands, so that none is left out of the log until someone has decided that it may be.
SHOWING_NOBODY = re.compile(
    r"init|serve|demo|stats|checkpoint|verify|rebuild|upgrade|restore|purge|import|release|dismiss|access-log"
    r"|(keys|secrets|reasons|rules|webhooks|retention|suppressions|index) .*|replay discard|export erasures"
)


@pytest.fixture
def story(sqlite_site):
    """Ada has been merged and split again, has a duplicate, and was corrected after a second merge, at position 8."""
    site = sqlite_site.init()
    server = site.serve()
    named = {"fields": {"name": f"Ada {MARKER}"}, "account": {"ref": "acme"}, "workspace": {"ref": "team"}}
    ada = server.send("identify", user_id="ada", anonymous_id="laptop", email=EMAIL, verified=True, **named)
    server.send("identify", user_id="twin", email=EMAIL, **named)
    server.send("identify", user_id="other")
    server.send("merge", profile=ADA, other="user_id:other")
    server.post("repairs", {"undo": 4}, role="server")
    server.send("identify", role="public", user_id="ada", anonymous_id="stranger")
    server.send("identify", user_id="third")
    server.send("merge", profile=ADA, other="user_id:third")
    server.send("updateIdentity", profile_id=ada["profile_id"], fields={"plan": "pro"})
    return server, ada["profile_id"]


def logged(site, *options):
    return site.json("access-log", "--order", "asc", *options)["items"]


def test_every_route_that_shows_a_person_is_logged_and_no_other_shows_one(story):
    server, ada = story
    finding = server.site.json("findings", "--kind", "duplicate")["items"][0]["id"]
    replay = server.site.json("replay", "run", "--exclude", 8)["id"]
    account = server.profile(ADA, role="server")["account"]["id"]
    queries = {
        "/api/v1/profiles": f"?q={MARKER}",
        "/api/v1/refusals": f"?q={EMAIL}",
        "/api/v1/names": f"?ids={ada}",
        "/api/v1/changes": "?include=profile",
        "/rev-users.get": f"?id={ada}",
        "/accounts.get": f"?id={account}",
        "/rev-orgs.get": f"?account={account}",
    }
    bodies = {
        "/api/v1/merge": {"profile": ADA, "other": TWIN, "dry_run": True},
        "/api/v1/repairs": {"revert": 5, "dry_run": True},
        "/api/v1/erasures": {"profiles": [ADA], "dry_run": True},
        "/api/v1/subject-exports": {"profiles": [ADA]},
        "/api/v1/lookup": {"refs": [ADA, "user_id:nobody"]},
        "/api/v1/replays/{id}/refresh": None,
        "/api/v1/replays/{id}/adopt": None,
        "/rev-users.get": {"id": ada},
        "/rev-users.list": {},
        "/rev-users.update": {"id": ada, "description": "x"},
    }
    # These show whoever they make or change, and are logged as the update is.
    others = "/rev-users.create", "/rev-users.merge", "/rev-users.delete"

    def path_of(route):
        of_a_company = re.match("/api/v1/(account|workspace)s", route.path)
        parts = {
            "ref": {"account": "ref:acme", "workspace": "ref:team"}[of_a_company[1]] if of_a_company else ADA,
            "id": finding if "findings" in route.path else replay,
            "name": "plan",
            "position": 5 if "repairs" in route.path else 1,
        }
        return route.path.format_map(parts) + (queries.get(route.path, "") if route.method == "GET" else "")

    keyed = [route for route in ROUTES if route.roles is not None]
    reads = [route for route in keyed if route.shows != "nothing" and route.path not in others]
    # An adoption comes last, and only then.
    for route in sorted(reads, key=lambda route: (route.method != "GET", route.path.endswith("adopt"))):
        body = None if route.method == "GET" else bodies[route.path]
        role = "reader" if "reader" in route.roles else "admin"
        assert server.request(route.method, path_of(route), body, role=role).status == 200, route.path
    for route in keyed:
        if route.shows == "nothing" and route.method == "GET":
            assert MARKER.lower() not in server.request("GET", path_of(route)).body.decode().lower(), route.path
    server.profile(ADA, role="server")
    server.profile("user_id:nobody", status=404)
    server.send("merge", role="admin", profile=ADA, other=TWIN)
    assert server.stop() == 0

    rows = [row for row in logged(server.site) if row["key"]["id"]]
    assert Counter(row["via"] for row in rows) == Counter(route.path for route in reads)
    without_her = {row["via"] for row in rows if ada not in row["profile_ids"]}
    # The first lists a stranger's claim to be her, which has a profile of its own. The others name only positions.
    assert without_her == {f"/api/v1/{path}" for path in ("security-events", "repairs", "entries/{position}/undo")}
    assert MARKER.lower() not in repr(every_row(server.site.location)["access_log"]).lower()


def test_every_command_that_shows_a_person_is_logged(story):
    server, ada = story
    server.stop()
    site = server.site
    replay = site.json("replay", "run", "--exclude", 8)["id"]
    commands = {
        **dict.fromkeys(("show", "search", "explain", "history", "erase", "export subject"), (ADA,)),
        **dict.fromkeys(("entries", "findings", "repair list", "replay list", *EXPORTS), ()),
        **dict.fromkeys(("repair show", "repair revert"), (5,)),
        "repair rejoin": (1, 3),
        "repair exclude": (9, "--yes"),
        "merge": (ADA, TWIN),
        "changes": ("--include", "profile"),
        "backup": ("ledger.backup",),
    }
    start = len(logged(site))
    for name in "show", "changes", "resume", "refresh":
        site.run("replay", name, replay, "--actor", "Robin")
    for name, arguments in commands.items():
        site.run(*name.split(), *arguments, "--actor", "Robin")
    site.run("repair", "restore", 9, "--yes", "--actor", "Robin")
    link = site.json("merge", ADA, TWIN, "--yes")["position"]
    site.run("repair", "undo", link, "--actor", "Robin")
    site.run("repair", "apart", 1, 2, "--actor", "Robin")
    again = site.json("replay", "run", "--exclude", 8, "--actor", "Robin")["id"]
    adoption = site.json("replay", "adopt", again, "--actor", "Robin")["adoption_position"]
    site.run("replay", "revert", adoption, "--actor", "Robin")

    rows = logged(site)[start:]
    expected = [name for name in LEAVES if not SHOWING_NOBODY.fullmatch(name)]
    assert sorted(row["via"].removeprefix("idledger ") for row in rows) == sorted(expected)
    assert {(row["actor"], row["key"]["id"]) for row in rows} == {("Robin", None)}
    assert {row["via"]: row["action"] for row in rows if ada not in row["profile_ids"]} == {
        **{f"idledger {name}": "export" for name in (*EXPORTS, "changes", "backup")},
        "idledger repair list": "read",
    }

    site.run("restore", "ledger.backup", "--db", "restored.db")
    restored = logged(site, "--db", "restored.db", "--profile", ADA)
    assert restored == logged(site, "--profile", ADA)[: len(restored)] and restored[-1]["via"] == "idledger merge"


def test_it_is_filtered_by_profile_key_and_time_and_lists_the_first_hundred(site):
    agent = add_agent(site.init())
    server = site.serve("--log-server-reads")
    calls = [{"type": "identify", "user_id": f"u{number}"} for number in range(120)]
    ids = [one["profile_id"] for one in server.post("batch", {"calls": calls})["results"]]
    server.send("identify", user_id="u0", fields={"id": ids[119]})
    server.profile("user_id:u110", role="agent")
    server.profile("user_id:u111", role="server")
    server.get("profiles", limit=110)

    def found(**query):
        return server.items("access-log", role="admin", limit=2, **query)

    listing, by_server, by_agent = eventually(lambda: len(rows := found()) == 3 and rows)
    assert (listing["profile_ids"], listing["count"]) == (ids[:100], 110)
    assert by_agent | {"at": None} == {
        "at": None,
        "key": {"id": agent, "name": "Kim", "role": "agent"},
        "actor": "Kim",
        "via": "/api/v1/profiles/{ref}",
        "action": "read",
        "target": None,
        "profile_ids": [ids[110]],
        "count": 1,
    }
    assert found(key_id=agent) == found(profile=ids[110]) == found(before=by_server["at"]) == [by_agent]
    assert found(after=by_agent["at"], order="asc") == [by_server, listing]
    assert (found(profile="user_id:u5"), found(profile="user_id:u5", key_id=agent)) == ([listing], [])
    server.get("access-log", role="admin", profile="user_id:nobody", status=404)

    server.send("merge", profile="user_id:u111", other="user_id:u110")
    assert found(profile=ids[111]) == found(profile=ids[110]) == [by_server, by_agent]
    server.post("erasures", {"profiles": ["user_id:u111"]})
    assert found(profile=ids[111], before=listing["at"]) == [by_server, by_agent]


def test_a_command_that_cannot_write_to_it_warns_and_goes_on(tmp_path):
    site = Site(str(shutil.copyfile(sample.FORMAT_1.database, tmp_path / "ledger.db")), tmp_path)
    before, done = every_row(site.location), site.run("export", "profiles")
    assert done.stdout and "not in the access log" in done.stderr and "idledger upgrade" in done.stderr
    assert (every_row(site.location), logged(site)) == (before, [])

    site.run("upgrade")
    with closing(open_ledger(site.location)) as ledger, ledger.writing():
        held_up = site.run("export", "profiles")
    assert held_up.stdout == done.stdout and "lock has been held" in held_up.stderr
