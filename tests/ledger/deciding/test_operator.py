"""`merge` and `rename`."""

import pytest

from tests.support.story import given, identify, merge, page_hit, rename

JOIN = merge("user_id:ada", "user_id:ben")


def test_a_merge_takes_the_others_user_ids_browsers_history_and_unwritten_fields():
    story = given(
        identify("laptop", user_id="ada", fields={"plan": "pro"}, signed=True),
        identify("phone", user_id="ben", fields={"plan": "free", "city": "Oslo"}),
    ).when(JOIN)
    profile = story.profile("user_id:ben")
    assert (story.rule, story.decision["absorbed_profile_ids"]) == ("merge.apply", [story.decisions[1]["profile_id"]])
    assert (profile["user_id"], profile["aliases"], profile["anonymous_ids"]) == ("ada", ["ben"], ["laptop", "phone"])
    assert (profile["fields"], profile["calls"]) == ({"plan": "pro", "city": "Oslo"}, 3)
    assert story.when(identify("laptop", user_id="ben")).rule == "user_id.continue"


def test_a_survivor_with_no_user_id_takes_the_others_and_its_verification():
    story = given(page_hit("laptop"), identify(user_id="ada", verified=True))
    profile = story.when(merge(story.decisions[0]["profile_id"], "user_id:ada")).profile()
    assert (profile["user_id"], profile["aliases"], profile["verified"]) == ("ada", [], True)


def test_merging_one_profile_with_itself_changes_nothing():
    story = given(identify(user_id="ada"), identify(user_id="ben"), JOIN, JOIN)
    assert (story.rule, story.people) == ("merge.already", [{"ada", "ben"}])


@pytest.mark.parametrize(
    "step", [JOIN, merge("anonymous_id:none", "user_id:ada"), merge("user_id:ada", "ada"), rename("user_id:ben", "cy")]
)
def test_a_reference_that_finds_nobody_is_refused(step):
    assert given(identify(user_id="ada"), step).rule == "refused.no_profile"


@pytest.mark.parametrize(
    ("ada", "ben", "rule"),
    [
        ({"verified": True}, {"role": "public"}, "refused.unverified_holder"),
        ({"role": "public"}, {"verified": True}, "refused.unverified_holder"),
        ({"verified": True}, {}, "merge.apply"),
        ({"role": "public"}, {"role": "public"}, "merge.apply"),
    ],
)
def test_a_merge_does_not_convert_a_claimed_profile(ada, ben, rule):
    steps = identify(user_id="ada", **ada), identify(user_id="ben", **ben), JOIN
    assert given(*steps, unverified_holder="refuse").rule == rule


def test_a_rename_replaces_the_user_ids_and_frees_the_old_ones():
    story = given(identify("laptop", user_id="ada"), rename("anonymous_id:laptop", 7, "lovelace", "7"))
    assert (story.rule, story.profile()["user_id"], story.profile()["aliases"]) == ("rename.apply", "7", ["lovelace"])
    assert story.when(identify(user_id="ada")).rule == "user_id.create"


@pytest.mark.parametrize("user_id", ["ben", "NULL", "", "test"])
def test_a_rename_to_a_taken_or_junk_id_is_refused(user_id):
    story = given(identify(user_id="ada"), identify(user_id="ben"), blocked_values=["test"])
    story.when(rename("user_id:ada", "new", user_id))
    assert (story.rule, story.people) == ("refused.not_unique", [{"ada"}, {"ben"}])


def test_a_renamed_user_id_no_longer_counts_as_claimed():
    story = given(identify("laptop", user_id="ada"), rename("user_id:ada", "ada"), unverified_holder="refuse")
    assert story.when(identify("laptop", user_id="ada", signed=True)).profile()["verified"]
