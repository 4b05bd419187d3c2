"""The journal, through the library's own interfaces."""

from dataclasses import FrozenInstanceError

import pytest

from ledger.journal import events
from ledger.journal.entries import STREAM
from tests.support.auditing import erase, replay_and_adopt
from tests.support.stored import every_row
from tests.support.story import Story, change_rules, identify, merge, page_hit, rename, reset_auth, track, update


@pytest.fixture
def story(location):
    with Story({}, location) as made:
        made.when(identify("laptop", user_id="ada"), page_hit("phone"), track("phone"), reset_auth("tablet"))
        made.when(update(user_id="ada", fields={"plan": "pro"}), merge("user_id:ada", "anonymous_id:phone"))
        made.when(rename("user_id:ada", "ada-2"), change_rules(trust="all"))
        replay_and_adopt(made, whole=True)
        erase(made, "anonymous_id:tablet")
        yield made


def test_each_entry_comes_back_as_the_event_that_carries_it(story):
    read = story.ledger.read(lambda snapshot: list(snapshot.events.events.get(STREAM)))
    assert [type(event) for event in read] == [
        *(events.Identified, events.PageHit, events.Tracked, events.AuthReset, events.IdentityUpdated),
        *(events.Merged, events.Renamed, events.RulesChanged, events.ReplayAdopted, events.PeopleErased),
    ]
    assert [(event.originator_id, event.originator_version) for event in read] == [(STREAM, n) for n in range(1, 11)]
    assert read[0].call.sent == {"anonymous_id": "laptop", "user_id": "ada"}
    assert (read[3].call.erased, read[3].call.sent) == (True, {})
    assert (read[7].change.rules["trust"], read[8].adoption.timeline, read[9].erasure.positions) == ("all", 2, [4])
    with pytest.raises(FrozenInstanceError):
        read[0].call = None


def test_the_body_is_stored_apart_from_the_permanent_part(story):
    rows = every_row(story.location)
    assert "laptop" in repr(rows["bodies"]) and "laptop" not in repr(rows["journal"])


def test_the_recorder_keeps_the_librarys_contract(story):
    with story.ledger.reading() as snapshot:
        recorder, log = snapshot.events.recorder, snapshot.events.notification_log

        def versions(**limits):
            return [one.originator_version for one in recorder.select_events(STREAM, **limits)]

        assert (versions(gt=2, lte=4), versions(desc=True, limit=2), versions(lte=0)) == ([3, 4], [10, 9], [])
        assert recorder.select_events("another") == []
        assert [one.id for one in log.select(start=2, limit=3)] == [2, 3, 4]
        assert [one.id for one in log.select(start=2, limit=9, stop=6, topics=["pageHit", "merge", "rules"])] == [2, 6]
        assert [one.id for one in log.select(start=8, limit=9, inclusive_of_start=False)] == [9, 10]
        assert recorder.max_notification_id() == 10
