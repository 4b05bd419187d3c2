"""A busy profile's past is read from its waypoints, and is just what a fold of all its calls gives."""

import random
from contextlib import suppress
from unittest.mock import patch

import pytest

from ledger.base.errors import Conflict
from ledger.folding import as_of, waypoints
from ledger.journal.timeline import Timeline
from ledger.verifying.failure import VerifyFailure
from ledger.verifying.verify import verify
from tests.ledger.replays.test_local_equals_whole import any_request, disturb, more_calls
from tests.support import auditing, expiring
from tests.support.costs import counted
from tests.support.repairing import any_settings
from tests.support.story import Story, given, identify, merge, page_hit
from tests.support.thresholds import everyone_is_large


def visits(name, amount):
    return [identify(f"{name}-{n % 3}", user_id=name, fields={"visit": n}) for n in range(amount)]


def rows_read(story, position):
    with counted() as cost:
        profile = story.profile("user_id:ada", position)
    assert (profile["fields"]["visit"], len(profile["anonymous_ids"])) == (position - 1, 3)
    return cost.rows


def stored(story):
    sql = "SELECT profile, position FROM waypoints_{} ORDER BY 1, 2"
    return story.ledger.read(lambda tx: tx.session.rows(sql.format(tx.head.live_view)))


def test_a_late_moment_costs_what_an_early_one_does_even_after_a_repair_of_someone_else():
    story = given(*visits("ada", 2_000), identify(user_id="ben"), identify(user_id="cy"))
    story.when(merge("user_id:ben", "user_id:cy"))
    assert rows_read(story, 1_950) == rows_read(story, 350)

    auditing.repair(story, undo=2_003)

    assert rows_read(story, 1_950) == rows_read(story, 350)


def test_they_are_verified_and_erased_with_their_person(location):
    with Story({}, location) as story:
        # Too large to be read along with other rows.
        story.when(identify(user_id="ada", fields={f"note{n}": "x" * 1_000 for n in range(40)}))
        story.when(*visits("ada", 799), *visits("ben", 200), merge("user_id:ben", "user_id:ada"))
        assert stored(story) == [(1, 400), (1, 800), (801, 1_000)]
        assert verify(story.ledger)["ok"]

        with story.ledger.writing() as tx:
            tx.session.rows("UPDATE waypoints_1 SET state = (SELECT state FROM profiles_1) WHERE position = 800")
        with pytest.raises(VerifyFailure, match="waypoints_1"):
            verify(story.ledger)

        auditing.erase(story, "user_id:ada")
        assert stored(story) == []


def test_a_browser_whose_first_call_is_erased_is_still_there():
    story = given(identify("laptop", user_id="ada"), identify("phone", user_id="ada"))
    story.when(*[page_hit("phone")] * waypoints.EVERY, page_hit("laptop"))
    expiring.erase_single_calls(story, 2)

    assert story.profile("user_id:ada", auditing.head(story)) == story.profile("user_id:ada")


def pasts(story, ids, moments, replays):
    return [auditing.readings(story, ids, as_of=moment) for moment in moments] + [
        auditing.readings(story, ids, inside=done) for done in replays
    ]


def lived(seed, location=None):
    chance, ids = random.Random(seed), set()
    with everyone_is_large(), Story(any_settings(chance), location) as story:
        for _ in range(4):
            more_calls(chance, story, 1)
            ids.update(profile["id"] for profile in story.profiles())
            disturb(chance, story)
            with suppress(Conflict):
                if chance.random() < 0.3:
                    expiring.expire(story, activity_days=5)
            done = auditing.replay(story, any_request(chance, story), whole=chance.random() < 0.1)
            asked = story, sorted(ids), [chance.randint(1, auditing.head(story)) for _ in range(3)], [done]
            with patch.object(as_of, "_last_waypoints", return_value={}):
                whole = pasts(*asked)
            assert pasts(*asked) == whole
            if chance.random() < 0.5:
                auditing.adopt(story, done)
        assert verify(story.ledger)["ok"]


@pytest.mark.parametrize("seed", range(6))
def test_they_change_no_answer_through_repairs_erasures_and_replays(seed):
    lived(seed)


def test_they_change_none_on_postgres(postgres):
    lived(2, postgres.new_database())


def test_one_that_a_revision_has_outdated_would_be_noticed(monkeypatch):
    monkeypatch.setattr(Timeline, "agrees_until", lambda *_: 10**9)

    with pytest.raises(AssertionError):
        for seed in range(20):
            lived(seed)
