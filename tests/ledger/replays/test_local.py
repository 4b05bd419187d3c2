"""When a replay is local, and what it then reads and stores."""

import pytest

from ledger.comparing.expectation import Changed
from ledger.journal.reader import Journal
from ledger.replays import local
from ledger.replays.lifecycle import adopt_replay, refresh_replay
from ledger.replays.trial import Trial
from ledger.verifying.failure import VerifyFailure
from ledger.verifying.verify import verify
from tests.support.auditing import ADMIN, adopt, changes, described, erase, is_local, readings, replay
from tests.support.mirror import Mirror
from tests.support.story import Story, given, identify, page_hit, update

MERGING = {"merge_by_email": True}


def lead_who_signs_up(name):
    return identify(f"{name}-laptop", email=f"{name}@example.com"), identify(user_id=name, email=f"{name}@example.com")


def strangers(amount):
    return [call for n in range(amount) for call in (identify(f"b{n}", user_id=f"u{n}"), page_hit(f"b{n}"))]


@pytest.fixture
def story(location):
    with Story({}, location) as made:
        yield made.when(*lead_who_signs_up("ada"), *strangers(20))


def rows_in(story, table):
    return story.ledger.read(lambda tx: tx.session.rows(f"SELECT COUNT(*) FROM {table}"))[0][0]


def tables(story):
    return story.ledger.read(lambda tx: tx.session.table_names())


def test_it_and_its_adoption_store_only_the_decisions_that_differ(story):
    before, done = tables(story), replay(story, patch=MERGING)
    assert (done["summary"]["joined"], rows_in(story, "decisions_2"), rows_in(story, "profiles_2")) == (1, 1, 0)

    adopt(story, done)

    assert (tables(story) - before, rows_in(story, "superseded_decisions")) == ({"changes_2"}, 1)
    assert story.entries()[1]["original_decision"]["rule"] == "user_id.create"
    assert verify(story.ledger)["decided_again"] == 42


@pytest.mark.parametrize("asked", [{"block": ["u3"]}, {"exclude": [9]}, {"apart": [[9, 10]]}], ids=str)
def test_one_that_names_values_or_calls_reads_no_other_call(story, monkeypatch, asked):
    read, entries = set(), Journal._entries
    erase(story, "user_id:u19")

    def noting(journal, rows):
        read.update(row[0] for row in rows if row[1] != "adoption")
        return entries(journal, rows)

    monkeypatch.setattr(Journal, "_entries", noting)
    adopt(story, replay(story, asked))

    assert read == {9, 10, 41, 42, 43}


@pytest.mark.parametrize("sent", ["Not-Set", " NOT-SET", '"not-set"', "' Not-set '"])
@pytest.mark.parametrize("key", ["user_id", "anonymous_id", "account"])
def test_a_block_finds_its_value_however_it_was_written(key, sent):
    ids = {"anonymous_id": "laptop", "user_id": "ada"} | {key: {"ref": sent} if key == "account" else sent}
    story = given(identify(ids.pop("anonymous_id"), **ids))
    done = replay(story, block=["not-set"])
    assert is_local(story, done)
    adopt(story, done)

    assert story.entries()[0]["decision"]["ignored"][0]["reason"] == "blocked"
    assert verify(story.ledger)["decided_again"] == 1


def test_it_finds_a_phone_that_was_written_in_letters():
    phones = "+1 800 FLOWERS", "+1 800 356 9377"
    story = given(*(identify(identifiers={"phone": phone}) for phone in phones), preset="graph")
    done = replay(story, block=["+18003569377"])

    assert is_local(story, done)
    assert (done["summary"]["profiles_before"], done["summary"]["profiles_after"]) == (1, 0)


def test_a_new_choice_of_values_is_local_and_the_feed_says_to_list_again(story):
    story.when(update(user_id="u1", fields={"plan": "pro"}), update(user_id="u1", fields={"plan": "x"}, source="crm"))
    mirror, done = Mirror(story), replay(story, patch={"priority_order": ["crm"]})
    mirror.check()

    assert is_local(story, done)
    assert [change["fields"] for change in changes(story, done)] == [{"plan": {"before": ["pro"], "after": ["x"]}}]
    adopt(story, done)
    mirror.check()


def test_one_that_concerns_too_many_is_whole(story):
    story.restart(local_calls=4).when(*lead_who_signs_up("ben"))
    assert is_local(story, replay(story, patch=MERGING))

    story.when(*lead_who_signs_up("cy"))
    assert not is_local(story, replay(story, patch=MERGING))


@pytest.mark.parametrize("is_refreshed", [False, True])
def test_one_that_outgrows_its_limit_is_adopted_whole(story, is_refreshed):
    done = replay(story.restart(local_calls=4), patch=MERGING)
    story.when(*lead_who_signs_up("ben"), *lead_who_signs_up("cy"))
    if is_refreshed:
        refresh_replay(story.ledger, done["id"])
    adopt(story, done)

    assert (len(story.people), "decisions_2" in tables(story)) == (23, True)
    assert verify(story.ledger)["decided_again"] == 46


@pytest.mark.parametrize(("late", "trials"), [(2, 0), (3, 1)])
def test_an_adoption_tries_the_history_again_only_after_many_calls(story, monkeypatch, late, trials):
    done, made = replay(story.restart(short_step=16), patch=MERGING), []
    monkeypatch.setattr(local, "Trial", lambda *asked: made.append(1) or Trial(*asked))
    story.when(*(call for number in range(late) for call in lead_who_signs_up(f"late{number}")))
    adopt(story, done)

    assert (len(made), len(story.people)) == (trials, 21 + late)


@pytest.mark.parametrize("asked", [{"patch": MERGING}, {"block": ["ada", "ben"]}], ids=str)
@pytest.mark.parametrize("name", ["ada", "ben"])
def test_calls_that_come_just_before_the_lock_are_decided_by_it_too(story, monkeypatch, asked, name):
    done, rows, late = replay(story, asked), local.RevisionRows, [lead_who_signs_up(name)]

    def then_calls(revision):
        made = rows(revision)
        story.when(*(late.pop() if late else ()))
        return made

    monkeypatch.setattr(local, "RevisionRows", then_calls)
    adopt(story, done)

    assert verify(story.ledger)["decided_again"] == 44


def test_it_is_not_adopted_if_it_has_come_to_change_someone_else(story):
    done = replay(story, patch=MERGING)
    story.when(*lead_who_signs_up("ben"))
    before = readings(story)

    with pytest.raises(Changed):
        adopt_replay(story.ledger, done["id"], ADMIN, expect=done["expect"])
    assert readings(story) == before
    adopt_replay(story.ledger, done["id"], ADMIN, expect=described(story, done["id"])["expect"])
    assert len(story.people) == 22


@pytest.mark.parametrize("change", ["DELETE FROM superseded_decisions", "UPDATE superseded_decisions SET profile = 1"])
def test_verify_holds_the_decisions_that_its_adoption_replaced(story, change):
    position = adopt(story, replay(story, patch=MERGING))
    with story.ledger.writing() as tx:
        tx.session.rows(change)

    with pytest.raises(VerifyFailure, match=f"{position}.*this adoption replaced"):
        verify(story.ledger)


def test_the_trial_ends_as_soon_as_the_people_that_it_has_found_have_too_many_calls(story, monkeypatch):
    story.restart(local_calls=10, short_step=4, quiet_factor=1).when(*(page_hit("ada-laptop") for _ in range(5)))
    assert is_local(story, replay(story, patch=MERGING))

    story.when(*(update(user_id="ada", fields={"visits": number}) for number in range(10)))
    trials = []
    monkeypatch.setattr(local, "Trial", lambda *asked: trials.append(Trial(*asked)) or trials[-1])
    assert not is_local(story, replay(story, patch=MERGING))
    assert [trial.position for trial in trials] == [0]
