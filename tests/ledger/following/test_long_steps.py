"""However a history is cut into steps and slices, and however little the cache holds, the result is the same."""

import random
from contextlib import contextmanager
from functools import partial

import pytest

from ledger.erasure.purge import purge
from ledger.following import follower
from ledger.following.staging import Staged
from ledger.replays.lifecycle import run_replay, start_replay
from ledger.verifying.verify import verify
from projections.tables.rebuild import rebuild
from tests.support.auditing import adopt, changes, described, erase, everything, readings, replay
from tests.support.histories import any_linking_call
from tests.support.story import Story, identify

MERGING = {"merge_by_email": True}


@pytest.fixture
def story(location):
    chance = random.Random(7)
    with Story({}, location, local_calls=0) as made:
        yield made.when(identify("tablet", user_id="zed"), *(any_linking_call(chance) for _ in range(119)))


@pytest.fixture
def long_steps(story):
    return partial(story.restart, short_step=8, quiet_factor=1, steps=3)


def outcome(story, done):
    return done["summary"], changes(story, done), readings(story, inside=done)


def staged_tables(story):
    return [name for name in story.ledger.read(lambda tx: tx.session.table_names()) if name.startswith("staged_")]


@contextmanager
def stopped_between_slices(monkeypatch):
    real, allowed = Staged.save_some, iter([1])

    def save_some(staged, _):
        if (slices := next(allowed, None)) is None:
            raise KeyboardInterrupt
        return real(staged, slices)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Staged, "save_some", save_some)
        yield


@pytest.mark.parametrize("cache", [15_000, 2**27])
def test_long_steps_give_what_one_short_step_gives(story, long_steps, cache):
    before, expected = everything(story), outcome(story, replay(story, patch=MERGING))
    long_steps(cache_bytes=cache)
    done = replay(story, patch=MERGING)
    assert staged_tables(story) or cache == 15_000
    assert outcome(story, done) == expected

    rebuild(story.ledger)
    assert everything(story) == before
    adopt(story, done)
    assert verify(story.ledger)["decided_again"] == 120
    assert staged_tables(story) == []


def test_a_step_ends_when_the_cache_is_full(story, long_steps):
    def first_step():
        seen = []
        run_replay(story.ledger, start_replay(story.ledger, {}).id, lambda done, _: seen.append(done))
        return seen[1]

    long_steps()
    assert first_step() == 40
    long_steps(cache_bytes=1)
    assert first_step() == 1


def test_calls_get_in_between_slices_and_are_followed_too(story, long_steps, monkeypatch):
    long_steps()
    real, arrived = Staged.is_empty.fget, []

    def is_empty(staged):
        if not (empty := real(staged)) and len(arrived) < 10:
            arrived.append(story.when(identify(user_id=f"late-{len(arrived)}")))
        return empty

    monkeypatch.setattr(Staged, "is_empty", property(is_empty))
    done = replay(story)
    assert (done["through"], readings(story, inside=done)) == (130, readings(story))


def test_a_follower_that_is_overtaken_in_the_middle_of_a_step_does_no_harm(story, long_steps, monkeypatch):
    expected = outcome(story, replay(story, patch=MERGING))
    long_steps()
    replay_id, real = start_replay(story.ledger, {"patch": MERGING}).id, follower.Follower._fold_more

    def go_on(*arguments):
        real(*arguments)
        monkeypatch.setattr(follower.Follower, "_fold_more", real)
        with stopped_between_slices(monkeypatch):
            run_replay(story.ledger, replay_id)

    monkeypatch.setattr(follower.Follower, "_fold_more", go_on)
    run_replay(story.ledger, replay_id)
    assert outcome(story, described(story, replay_id)) == expected


def test_a_replay_that_can_be_read_is_never_staged(story, long_steps):
    done = replay(story)
    story.when(*(identify(user_id=f"late-{number}") for number in range(100)))
    long_steps()
    with pytest.MonkeyPatch.context() as patch:
        patch.delattr(Staged, "put")
        assert adopt(story, done) == 221


def test_an_erasure_takes_the_staged_rows(story, long_steps, monkeypatch):
    long_steps()
    with stopped_between_slices(monkeypatch):
        replay(story)
    (table,) = staged_tables(story)
    assert any(b"zed" in row[0] for row in story.ledger.read(lambda tx: tx.session.rows(f"SELECT packed FROM {table}")))
    erase(story, "user_id:zed")
    purge(story.ledger)
    assert staged_tables(story) == []


def test_staged_rows_that_cannot_be_read_fail_the_replay(story, long_steps, monkeypatch):
    long_steps()
    replay_id = start_replay(story.ledger, {}).id
    with stopped_between_slices(monkeypatch):
        run_replay(story.ledger, replay_id)
    with story.ledger.writing() as tx:
        tx.session.rows(f"UPDATE {staged_tables(story)[0]} SET packed = ?", b"nonsense")
    run_replay(story.ledger, replay_id)
    assert "cannot be read" in described(story, replay_id)["error"]
