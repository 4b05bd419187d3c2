"""A read side that another version made is never read, and is built again."""

import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import count

import pytest

from api.upgrade import upgrade
from api.wiring import open_older_ledger
from ledger.aggregates.company import Company
from ledger.aggregates.profile import Profile
from ledger.aggregates.visitor import Visitor
from ledger.base.errors import Conflict, Superseded
from ledger.base.tuning import Tuning
from ledger.replays.lifecycle import run_replay, start_replay
from ledger.verifying.verify import verify
from projections.projector import SqlProjector
from projections.tables.view import READ_SIDE_VERSION
from tests.support.auditing import adopt, changes, described, everything, readings, replay
from tests.support.crashes import killed_at
from tests.support.site import Site
from tests.support.stored import every_row, run_sql
from tests.support.story import Story, identify, merge, page_hit

HISTORY = (
    *(identify(f"browser-{name}", user_id=name, fields={"name": name.title()}) for name in ("ada", "ben", "cy")),
    identify(email="ada@example.com"),
    identify(user_id="ada", email="ada@example.com", account={"ref": "acme"}),
    merge("user_id:ben", "user_id:cy"),
    *[page_hit("browser-cy")] * 4,
)


@pytest.fixture
def story(location):
    with Story({}, location) as made:
        yield made.when(*HISTORY)


def made_by_another_version(story):
    """Its tables have other names, so any read of them fails, and only the record says what to drop."""
    for number, tables in run_sql(story.location, "SELECT number, tables FROM ledger_views"):
        renamed = {name: f"former_{name}" for name in json.loads(tables)}
        run_sql(
            story.location,
            *(f"DROP TABLE IF EXISTS recent_{name}" for name in renamed),
            *(f"ALTER TABLE {old} RENAME TO {new}" for old, new in renamed.items()),
            (
                "UPDATE ledger_views SET version = 0, tables = ? WHERE number = ?",
                json.dumps([*renamed.values()]).encode(),
                number,
            ),
        )


def upgraded(story):
    return story.use(upgrade(open_older_ledger(story.location)))


def test_the_version_is_raised_with_any_change_of_the_layout():
    """If this fails and the version is released, raise READ_SIDE_VERSION. Then write the new layout here."""
    projector = SqlProjector()
    tables = *projector.view(None, 1).tables, projector.mentions(None, 1, b"").table
    layout = {table.name: " ".join([*table.columns, *(index.name for index in table.indexes)]) for table in tables}
    layout |= {kind.__name__: " ".join(kind._fields) for kind in (Profile, Company, Visitor)}
    assert (READ_SIDE_VERSION, layout) == (
        2,
        {
            "profiles_1": "profile verified anonymous last_seen account workspace state by_account by_workspace",
            "visitors_1": "anonymous_id number profile shared by_profile",
            "handles_1": "handle rank holder",
            "terms_1": "term holder",
            "accounts_1": "number state",
            "workspaces_1": "number state",
            "counts_1": "day calls new_profiles merges refusals security_events profiles anonymous verified",
            "indexed_fields_1": "name above upto",
            "field_values_1": "digest profile",
            "files_1": "file profile by_profile",
            "waypoints_1": "profile position state",
            "mentions_1": "digest position",
            "Profile": "number id version slots calls page_hits first_seen last_seen user_ids claimed verified "
            "account workspace joined_at kept lost apart former depth file",
            "Company": "kind number id version ref slots account",
            "Visitor": "anonymous_id number profile is_shared",
        },
    )


def test_a_server_builds_it_again_before_it_serves_and_drops_the_old_tables(story, site):
    before, site.keys = everything(story), story.keys
    made_by_another_version(story)
    server = site.serve()

    assert "built again" in server.log
    assert server.profile("user_id:cy") == story.profile("user_id:ben")
    assert (everything(story), verify(story.ledger)["decided_again"]) == (before, len(HISTORY))
    assert [name for name in every_row(story.location) if name.startswith("former_")] == []


def test_commands_that_read_answer_from_a_stand_in_and_change_nothing(story, tmp_path):
    site = Site(story.location, tmp_path)
    (tmp_path / "calls.csv").write_text("user_id\nada\nzed\n")
    commands = (
        ["explain", "user_id:cy"],
        ["show", "email:ada@example.com", "--as-of", "4"],
        ["export", "profiles"],
        ["erase", "user_id:ada"],
        ["import", "--dry-run", "calls.csv"],
    )
    expected = [site.run(*command, "--json").stdout for command in commands]
    made_by_another_version(story)
    before = every_row(story.location)

    assert [site.run(*command, "--json").stdout for command in commands] == expected
    assert site.json("verify").items() >= {"decided_again": len(HISTORY), "profiles_checked": False}.items()
    assert "were not checked" in site.run("verify").stdout
    site.run("backup", "copy")
    assert every_row(story.location) == before


def test_a_ledger_that_is_open_stops_when_another_release_builds_its_own(story):
    made_by_another_version(story)
    for use in lambda: story.when(page_hit("browser-ada")), lambda: story.profile("user_id:ada"):
        with pytest.raises(Superseded):
            use()


def test_a_replay_that_it_made_can_be_read_but_is_stale(story):
    done, running = replay(story, patch={"merge_by_email": True}), start_replay(story.ledger, {}).id
    ids = list(previewed := readings(story, inside=done))
    listed = changes(story, done)
    made_by_another_version(story)
    upgraded(story)

    assert described(story, done["id"]) == done | {"stale": True}
    assert (readings(story, ids, inside=done), changes(story, done)) == (previewed, listed)
    with pytest.raises(Conflict, match="stale: the ledger was upgraded") as refusal:
        adopt(story, done)
    assert refusal.value.code == "replay-stale"
    run_replay(story.ledger, running)
    assert "upgraded while it ran" in described(story, running)["error"]
    assert [name for name in every_row(story.location) if name.startswith("former_")] == []


@pytest.mark.slow
def test_a_killed_rebuild_goes_on_where_it_was(story):
    before = everything(story)
    made_by_another_version(story)
    for moment in count(1):
        if not killed_at(moment, story.location, "upgrade"):
            break
        with closing(open_older_ledger(story.location)) as ledger:
            assert verify(ledger)["ok"]
    assert moment > 3
    assert (everything(story), story.ledger.read(lambda snapshot: snapshot.head.live_view)) == (before, 2)


def test_nodes_that_start_together_share_one_rebuild(story):
    def start(_):
        with closing(open_older_ledger(story.location, Tuning(short_step=1, quiet_factor=1))) as ledger:
            return upgrade(ledger).read(lambda snapshot: snapshot.head.live_view)

    before = everything(story)
    made_by_another_version(story)
    with ThreadPoolExecutor(3) as threads:
        assert list(threads.map(start, range(3))) == [2, 2, 2]
    assert (everything(story), verify(story.ledger)["ok"]) == (before, True)
