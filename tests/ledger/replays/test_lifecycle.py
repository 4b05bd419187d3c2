import pytest

from ledger.base.errors import Conflict, NotFound
from ledger.deciding import decide
from ledger.repairs.revision import Revision
from ledger.replays.lifecycle import discard_replay, run_replay, start_replay
from ledger.verifying.verify import verify
from projections.projector import SqlProjector
from tests.support.auditing import adopt, changes, described, erase, everything, readings, replay, replay_and_adopt
from tests.support.story import Story, change_rules, identify

only_whole = pytest.mark.parametrize("story", ["whole"], indirect=True)


@pytest.fixture(params=["local", "whole"])
def story(location, request):
    with Story({}, location, short_step=2, quiet_factor=1, local_calls=100 if request.param == "local" else 0) as made:
        yield made.when(*(identify(f"browser-{number}", user_id=f"user-{number}") for number in range(7)))


def tables(story):
    return story.ledger.read(lambda tx: tx.session.table_names())


def test_progress_counts_up_to_the_head(story):
    replay_id, seen = start_replay(story.ledger, {}).id, []
    run_replay(story.ledger, replay_id, lambda *_: seen.append(described(story, replay_id)["progress"]))

    assert seen == [{"done": done, "total": 7} for done in (0, 2, 4, 6, 7)]


@only_whole
@pytest.mark.parametrize(("calls_arrive", "reached"), [(False, [0, 2, 6]), (True, [0, 2, 4])])
def test_steps_are_longer_only_while_no_call_arrives(story, calls_arrive, reached):
    story.restart(quiet_factor=2)
    seen = []

    def progress(done, _):
        seen.append(done)
        if calls_arrive and len(seen) <= len(reached):
            story.when(identify("another-browser"))

    run_replay(story.ledger, start_replay(story.ledger, {}).id, progress)
    assert seen[: len(reached)] == reached


def test_only_a_fresh_finished_replay_can_be_adopted(story):
    running, before_the_change = {"id": start_replay(story.ledger, {}).id}, replay(story)
    story.when(change_rules(trust="all"))
    with pytest.raises(Conflict, match="rules changed at position 8"):
        adopt(story, before_the_change)
    overtaken, adopted = replay(story), replay(story)
    adopt(story, adopted)
    before = everything(story)

    for why, refused in ("running", running), ("is adopted", adopted), ("another was adopted at position 9", overtaken):
        with pytest.raises(Conflict, match=why):
            adopt(story, refused)
    with pytest.raises(Conflict, match="revert 9"):
        discard_replay(story.ledger, adopted["id"])
    assert everything(story) == before


def test_discarding_or_cancelling_frees_its_rows(story):
    before = tables(story)
    discard_replay(story.ledger, replay(story)["id"])
    running = start_replay(story.ledger, {}).id

    with pytest.raises(NotFound, match="discarded"):
        run_replay(story.ledger, running, lambda done, _: done == 4 and discard_replay(story.ledger, running))
    assert tables(story) == before


@only_whole
def test_a_table_that_is_not_the_ledgers_is_never_dropped(story):
    with story.ledger.writing() as tx:
        tx.session.rows("CREATE TABLE accounts_2024 (name text)")
    replay_and_adopt(story)

    assert "accounts_2024" in tables(story)
    assert "accounts_1" not in tables(story)


def test_an_erasure_stops_a_running_replay(story):
    running = start_replay(story.ledger, {}).id
    with pytest.raises(NotFound, match="erasure"):
        run_replay(story.ledger, running, lambda done, _: done == 4 and erase(story, "user_id:user-0"))
    assert verify(story.ledger)["calls"] == 7


def test_a_call_that_makes_the_resolver_raise_fails_the_replay_which_names_its_position(story, monkeypatch, caplog):
    drop_junk, before = decide.drop_junk, (everything(story), tables(story))

    def raising(call, *more):
        if call.position == 5:
            raise ValueError(call.sent["user_id"])
        return drop_junk(call, *more)

    monkeypatch.setattr(decide, "drop_junk", raising)
    failed = replay(story)

    assert (failed["state"], failed["summary"]) == ("failed", None)
    assert "position 5" in failed["error"]
    assert "user-4" not in failed["error"] + caplog.text
    for use in adopt, changes, lambda story, one: readings(story, inside=one):
        with pytest.raises(Conflict, match="failed"):
            use(story, failed)
    assert (everything(story), tables(story)) == before


def test_a_call_that_cannot_be_read_fails_the_replay_too(story):
    with story.ledger.writing() as tx:
        tx.session.rows("UPDATE bodies SET body = ? WHERE position = 3", b"not a call, and not even JSON")

    assert "position 3" in replay(story)["error"]


def test_an_unexpected_fault_does_not_leave_it_running_for_ever(story, monkeypatch):
    for owner in SqlProjector, Revision:
        monkeypatch.setattr(owner, "compare", lambda *_: 1 / 0)

    assert replay(story)["state"] == "failed"


def test_a_replay_stays_readable_when_a_later_one_is_adopted(story):
    first = replay(story, patch={"blocked_values": ["user-0"]})
    listed = changes(story, first)
    adopt(story, first)
    read = readings(story)
    replay_and_adopt(story, rules={})

    assert changes(story, first) == listed != []
    assert readings(story, list(read), inside=first) == read != readings(story)


def test_an_adoption_does_not_take_the_tables_from_under_a_running_verify(story):
    assert verify(story.ledger, None, lambda *_: replay_and_adopt(story, exclude=[1]))["position"] == 7
    assert verify(story.ledger)["position"] == 8
