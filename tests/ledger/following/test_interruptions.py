"""`kill -9` before and after each commit leaves the old state or the new one."""

from itertools import count

import pytest

from ledger.following.drop_unused import drop_unused
from ledger.replays.lifecycle import discard_replay, run_replay
from ledger.verifying.verify import verify
from projections.replays.status import page_of_replays
from projections.tables.rebuild import rebuild
from tests.support.auditing import changes, described, everything, head, readings, replay, rules
from tests.support.crashes import killed_at
from tests.support.story import EVERYTHING, Story, identify

MERGING = {"merge_by_email": True}


def leads_who_sign_up(*names):
    return [identify(**keys, email=f"{name}@example.com") for name in names for keys in ({}, {"user_id": name})]


@pytest.fixture
def story(location):
    with Story({}, location) as made:
        yield made.when(*leads_who_sign_up(*"abcde"))


def replays(story):
    return story.ledger.read(lambda tx: page_of_replays(tx, EVERYTHING))["items"]


def outcome(story, done):
    return done["summary"], changes(story, done), readings(story, inside=done)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("tuning", "saved"),
    [({"local_calls": 0}, (0, 4, 8, 10)), ({"local_calls": 0, "steps": 1}, (0, 10)), ({}, (0, 4, 8, 10))],
    ids=["short steps", "a staged step", "local"],
)
def test_a_killed_replay_leaves_live_alone_and_goes_on_to_the_same_result(story, tuning, saved):
    before, whole = everything(story), replay(story, patch=MERGING, whole=True)
    expected, reached = outcome(story, whole), set()
    discard_replay(story.ledger, whole["id"])

    for moment in count(1):
        was_killed = killed_at(moment, story.location, "replay", "run", "--set", "merge_by_email=true", **tuning)
        assert everything(story) == before
        for left in replays(story):
            reached.add((left["state"], left["progress"]["done"]))
            run_replay(story.ledger, left["id"])
            assert outcome(story, described(story, left["id"])) == expected
            discard_replay(story.ledger, left["id"])
        if not was_killed:
            break
    assert reached == {*(("running", position) for position in saved), ("done", 10)}


@pytest.mark.parametrize(("whole", "least_moments"), [(True, 3), (False, 2)], ids=["whole", "local"])
def test_a_killed_adoption_is_whole_or_not_at_all(story, whole, least_moments):
    done = replay(story, patch=MERGING, whole=whole)
    for moment in count(1):
        story.when(*leads_who_sign_up(*(f"{letter}{moment}" for letter in "xyz")))
        before = everything(story)
        assert killed_at(moment, story.location, "replay", "adopt", done["id"])
        verify(story.ledger)
        if described(story, done["id"])["state"] == "adopted":
            break
        assert everything(story) == before

    assert moment >= least_moments
    assert (len(story.people), rules(story)["position"]) == (len(before["profiles"]) // 2, head(story))


def test_a_killed_rebuild_changes_nothing_and_the_next_clears_up_after_it(story):
    def tables():
        return len(story.ledger.read(lambda tx: tx.session.table_names()))

    before, tables_before = everything(story), tables()
    for moment in count(1):
        view = story.ledger.read(lambda tx: tx.head.live_view)
        assert killed_at(moment, story.location, "rebuild")
        assert everything(story) == before
        verify(story.ledger)
        if story.ledger.read(lambda tx: tx.head.live_view) != view:
            break

    rebuild(story.ledger)
    assert (moment > 4, everything(story)) == (True, before)
    # On SQLite it takes a call to give the new index of mentions its backlog.
    story.when(identify(user_id="late"))
    assert tables() == tables_before


def test_a_killed_erasure_is_whole_or_not_at_all(story):
    done, before = replay(story), everything(story)
    erasing = story.location, "erase", "email:a@example.com", "--yes"

    assert killed_at(1, *erasing)
    assert (everything(story), replays(story)) == (before, [done])
    assert killed_at(2, *erasing)
    assert [entry["position"] for entry in story.entries() if entry["erased"]] == [1, 2]
    assert (len(story.people), replays(story), verify(story.ledger)["position"]) == (8, [], 11)

    assert drop_unused(story.ledger)
    assert "profiles_2" not in story.ledger.read(lambda tx: tx.session.table_names())
