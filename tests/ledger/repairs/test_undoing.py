"""The replay that is proposed for a wrong merge is really run, and must leave the people apart."""

from random import Random

import pytest

from ledger.base.errors import Conflict, NotFound
from ledger.model.calls import Sender
from ledger.model.rules import PRESETS
from ledger.repairs.undoing import plan_undoing
from ledger.replays.lifecycle import adopt_replay, run_replay, start_replay
from tests.support import kinds
from tests.support.auditing import erase, replay_and_adopt
from tests.support.histories import any_linking_call
from tests.support.kinds import SHOP, phone, record
from tests.support.story import BAD_HASH, change_rules, given, identify, merge, page_hit, reset_auth

ADA, BEN = "ada@example.com", "ben@example.com"


def proposed(story, position):
    return story.ledger.read(lambda tx: plan_undoing(tx, position))


def adopt(story, request):
    replay = start_replay(story.ledger, request)
    run_replay(story.ledger, replay.id)
    adopt_replay(story.ledger, replay.id, Sender(None, "admin", "test"))


def undo(story, position):
    request = proposed(story, position)
    adopt(story, request)
    return request["exclude"]


def test_an_operators_merge_goes_and_the_calls_after_it_return_to_their_owners():
    story = given(
        identify("laptop", user_id="ada"),
        identify("phone", user_id="ben"),
        merge("user_id:ada", "user_id:ben"),
        page_hit("phone", user_id="ben"),
        merge("user_id:ben", "user_id:ada"),
    )
    # The second merge found one person under both names, and that is what a replay sees of it.
    assert undo(story, 3) == [3]
    assert story.people == [{"ada", "laptop"}, {"ben", "phone"}]


def test_a_merge_that_an_operator_made_again_goes_too():
    story = given(identify(user_id="ada"), page_hit("kiosk"), merge("user_id:ada", "anonymous_id:kiosk"))
    undo(story, 3)
    story.when(merge("user_id:ada", "anonymous_id:kiosk"))
    adopt(story, {"restore": [3]})
    assert undo(story, 3) == [3, 5]
    assert story.people == [{"ada"}, {"kiosk"}]


def test_a_merge_by_email_goes_with_the_later_calls_that_pair_the_same_ids():
    story = given(
        identify("tablet", email=BEN),
        identify(user_id="ada", email=BEN),
        identify(user_id="ada", fields={"plan": "pro"}),
        identify(user_id="ada", email=BEN),
        identify(user_id="ada", email=ADA),
        merge_by_email=True,
    )
    assert undo(story, 2) == [2, 4]
    assert story.people == [{BEN, "tablet"}, {"ada", ADA}]


def test_a_call_that_was_refused_goes_too_if_the_replay_would_let_it_repeat_the_merge():
    retried = identify(user_id="ada", email=BEN, create_only=True)
    story = given(identify(email=BEN), retried, retried, merge_by_email=True)
    assert story.rule == "refused.not_unique"
    assert undo(story, 2) == [2, 3]
    assert story.people == [{BEN}]


def test_undoing_a_merge_by_email_leaves_the_user_their_own_browser():
    story = given(
        identify("tablet", email=BEN),
        identify(user_id="ada"),
        page_hit("laptop"),
        identify("laptop", user_id="ada", email=BEN),
        page_hit("laptop", user_id="ada"),
        preset="segment",
    )
    assert undo(story, 4) == [4]
    assert story.people == [{BEN, "tablet"}, {"ada", "laptop"}]


def test_a_strangers_history_is_freed_from_a_user_id_that_their_browser_kept_sending():
    story = given(
        identify("laptop", user_id="ada"),
        page_hit("kiosk"),
        identify("kiosk", user_id="ada"),
        page_hit("kiosk", user_id="ada"),
        page_hit("kiosk"),
        page_hit("laptop", user_id="ada"),
    )
    assert undo(story, 3) == [3, 4]
    assert story.people == [{"ada", "laptop"}, {"kiosk"}]


def test_a_browser_that_switched_wrongly_goes_back_to_its_owner():
    story = given(
        identify("laptop", user_id="ada"),
        identify("phone", user_id="ben"),
        identify("phone", user_id="ada"),
        page_hit("phone"),
        page_hit("phone", user_id="ada"),
    )
    assert undo(story, 3) == [3, 5]
    assert story.people == [{"ada", "laptop"}, {"ben", "phone"}]
    assert story.profile("user_id:ben")["calls"] == 2


def test_a_user_id_that_named_the_wrong_profile_is_left_to_its_real_owner():
    story = given(
        page_hit("kiosk"),
        identify("kiosk", user_id="ada"),
        identify("laptop", user_id="ada"),
        page_hit("kiosk", user_id="ada"),
    )
    assert undo(story, 2) == [2, 4]
    assert story.people == [{"kiosk"}, {"ada", "laptop"}]


def test_a_later_sign_in_that_does_not_repeat_the_merge_is_kept():
    story = given(
        identify("laptop", user_id="ada"),
        page_hit("kiosk"),
        identify("kiosk", user_id="ada"),
        reset_auth("kiosk"),
        identify("kiosk", user_id="ada"),
    )
    assert undo(story, 3) == [3]
    assert story.people == [{"ada", "laptop", "kiosk"}, set()]


def test_each_later_call_is_judged_by_the_rules_of_its_own_time():
    story = given(identify(email=BEN), identify(user_id="ada", email=BEN), merge_by_email=True)
    story.when(change_rules(), identify(user_id="ada", email=BEN))
    assert undo(story, 2) == [2]
    assert story.people == [{BEN}, {"ada", BEN}]


def test_a_later_merge_is_followed_to_the_profile_that_an_erased_calls_id_leads_to():
    # Eve's failed claim made the kiosk's profile, so after her erasure its id rests on the page hit.
    story = given(identify("kiosk", user_id="eve", user_hash=BAD_HASH), page_hit("kiosk"), identify(user_id="ada"))
    story.when(merge("user_id:ada", "anonymous_id:kiosk"))
    undo(story, 4)
    story.when(merge("user_id:ada", "anonymous_id:kiosk"))
    erase(story, "user_id:eve")
    adopt(story, {"restore": [4]})
    assert undo(story, 4) == [4, 6]
    assert story.people == [{"kiosk"}, {"ada"}]


def test_a_call_that_joined_nobody_goes_alone():
    story = given(identify("laptop", user_id="ada"), page_hit("laptop"), page_hit("laptop"))
    assert proposed(story, 2) == {"exclude": [2]}


def test_an_entry_that_counts_for_nobody_has_nothing_to_undo():
    story = given(identify(user_id="ada", user_hash=BAD_HASH), change_rules(), page_hit("laptop"))
    undo(story, 3)
    for position in (1, 2, 3, 4):
        with pytest.raises(Conflict, match="nothing to undo"):
            proposed(story, position)
    with pytest.raises(NotFound):
        proposed(story, 5)


@pytest.mark.slow
@pytest.mark.parametrize("preset", PRESETS)
def test_in_random_histories_the_proposed_replay_keeps_the_merged_profiles_apart(preset):
    random, undone = Random(preset), 0
    while undone < 12:
        with given(*(any_linking_call(random) for _ in range(25)), preset=preset) as story:
            for decision in story.decisions:
                absorbed = decision["absorbed_profile_ids"]
                freed = [one for one in absorbed if one != decision["previous_profile_id"]] or absorbed
                if freed and decision["rule"].endswith((".switch", ".continue", ".apply")):
                    excluded = undo(story, decision["position"])
                    assert story.profile(decision["profile_id"])["id"] not in {
                        story.profile(one)["id"] for one in freed
                    }
                    adopt(story, {"restore": excluded})
                    undone += 1


@pytest.mark.parametrize("browser", [(), ("laptop",)])
def test_a_second_person_with_the_same_phone_is_kept_from_the_first(browser):
    ada, ben = ({"email": email, "phone": phone(1)} for email in (kinds.ADA, kinds.BEN))
    story = given(record(**ada), record(*browser, **ben), record(**ben), record(**ada), record(email=kinds.BEN), **SHOP)
    request = story.ledger.read(lambda now: plan_undoing(now, 2))
    replay_and_adopt(story, request)
    assert (request, story.people) == ({"exclude": [2, 3]}, [{kinds.ADA}, {kinds.BEN}])
