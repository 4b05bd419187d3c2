"""Step 6."""

import pytest

from tests.support.story import day, given, identify, page_hit, signed_jwt, update

ADA, BEN = "ada@example.com", "ben@example.com"


def test_signing_in_on_a_second_device_brings_its_anonymous_history():
    story = given(identify("laptop", user_id="ada", timestamp=day(5)), page_hit("phone", timestamp=day(1)))
    anonymous = story.decision["profile_id"]
    story.when(identify("phone", user_id="ada", timestamp=day(6)))

    profile = story.profile(anonymous)
    assert (story.decision["absorbed_profile_ids"], story.people) == ([anonymous], [{"ada", "laptop", "phone"}])
    assert (profile["user_id"], profile["calls"], profile["page_hits"]) == ("ada", 3, 1)
    assert (profile["first_seen"], profile["last_seen"]) == (day(1), day(6))
    assert [entry["position"] for entry in story.history()] == [1, 2, 3]


def test_without_merge_anonymous_the_history_stays_behind():
    story = given(identify(user_id="ada"), page_hit("phone"), identify("phone", user_id="ada"), merge_anonymous=False)
    assert (story.decision["absorbed_profile_ids"], story.people) == ([], [{"ada", "phone"}, set()])


def test_a_new_profile_absorbs_too():
    story = given(page_hit("laptop"), identify("laptop", email=ADA))
    assert (story.rule, story.people, story.profile()["calls"]) == ("email.create", [{ADA, "laptop"}], 2)


@pytest.mark.parametrize(
    ("held", "sent", "is_absorbed"), [(ADA, None, True), (None, ADA, True), (ADA, BEN, True), (BEN, None, False)]
)
def test_a_lead_is_absorbed_only_if_its_email_is_the_calls_or_the_survivors(held, sent, is_absorbed):
    story = given(identify("phone", email=ADA), identify(user_id="ada", email=held))
    story.when(identify("phone", user_id="ada", email=sent))
    assert len(story.people) == (1 if is_absorbed else 2)


def test_a_lead_with_one_more_email_is_left_alone():
    story = given(identify("phone", email=ADA), update("phone", role="server", source="crm", email=BEN))
    story.when(identify(user_id="ada"), identify("phone", user_id="ada", email=ADA))
    assert story.decision["absorbed_profile_ids"] == []


def test_the_absorbed_fills_only_slots_that_the_survivor_never_wrote():
    story = given(
        identify(user_id="ada", fields={"kept": "survivor", "removed": None}, timestamp=day(1)),
        identify(user_id="ada", source="opFields", fields={"higher": "survivor"}),
        identify("phone", fields=dict.fromkeys(["kept", "removed", "higher", "new"], "absorbed")),
    ).when(identify("phone", user_id="ada"))
    assert story.fields == {"kept": "survivor", "higher": "absorbed", "new": "absorbed"}


def test_values_are_written_after_the_merge_so_the_time_rule_sees_the_absorbed_ones():
    story = given(identify(user_id="ada"), identify("phone", fields={"plan": "pro"}, timestamp=day(5)))
    story.when(identify("phone", user_id="ada", fields={"plan": "free"}, timestamp=day(2)))
    assert (story.ignored, story.fields) == ({"plan": "stale"}, {"plan": "pro"})


@pytest.mark.parametrize(("own", "linked"), [(None, ("acme", "red")), ({"ref": "globex"}, ("globex", None))])
def test_the_absorbed_link_is_taken_if_the_survivor_has_none(own, linked):
    story = given(identify(user_id="ada", account=own), trust="all")
    story.when(page_hit("phone", account={"ref": "acme"}, workspace={"ref": "red"}), identify("phone", user_id="ada"))
    profile = story.profile()
    assert (profile["account"]["ref"], profile["workspace"] and profile["workspace"]["ref"]) == linked


@pytest.mark.parametrize(
    ("was_verified", "signed", "browsers"),
    [(False, False, {"kiosk", "phone"}), (False, True, {"phone"}), (True, True, {"phone"})],
)
def test_other_browsers_follow_unless_the_survivor_is_verified(was_verified, signed, browsers):
    story = given(identify("kiosk", email=ADA), identify("phone", email=ADA))
    story.when(identify(user_id="ada", verified=was_verified))
    story.when(identify("phone", user_id="ada", email=ADA, signed=signed))
    assert story.people == [{"ada", ADA} | browsers]


def test_merge_by_email_takes_the_current_profile_then_the_leads_oldest_first_and_never_a_user():
    story = given(merge_by_email=True, authorize_by_email=False)
    story.when(*(identify(name, email=ADA, fields={"from": name}) for name in ("old", "young")), page_hit("laptop"))
    old, young, current = (one["profile_id"] for one in story.decisions)
    story.when(identify(role="public", user_id="ben", email=ADA), identify(user_id="ada"))
    story.when(identify("laptop", role="server", user_id="ada", email=ADA))
    assert story.decision["absorbed_profile_ids"] == [current, old, young]
    assert (story.fields["from"], story.people) == ("old", [{"ben", ADA}, {"ada", ADA, "laptop", "old", "young"}])


@pytest.mark.parametrize(
    ("step", "settings", "merges"),
    [
        (identify(user_id="ada", email=ADA), {}, True),
        (identify(user_id="ada", email=ADA), {"merge_by_email": False}, False),
        (identify("laptop", user_id="ada", email=ADA), {}, False),
        (identify("laptop", user_id="ada", email=ADA), {"trust": "all"}, True),
        (identify("laptop", user_id="ada", email=ADA, signed=True), {}, False),
        (identify("laptop", email=ADA, jwt=signed_jwt("ada")), {}, False),
        (identify("laptop", jwt=signed_jwt("ada", email=ADA)), {}, True),
    ],
)
def test_merge_by_email_needs_someone_to_vouch_for_the_email(step, settings, merges):
    story = given(identify(email=ADA), step, **{"merge_by_email": True, **settings})
    assert bool(story.decision["absorbed_profile_ids"]) == merges


def test_an_id_reads_the_survivor_through_several_merges():
    story = given(page_hit("laptop"), identify("laptop", email=ADA), identify(user_id="ada"))
    story.when(identify("laptop", user_id="ada", email=ADA))
    assert {story.profile(one["profile_id"])["user_id"] for one in story.decisions} == {"ada"}
