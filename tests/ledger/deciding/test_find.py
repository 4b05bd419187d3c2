"""Step 3, row by row."""

import pytest

from tests.support.story import given, identify, page_hit, reset_auth, track, update

ADA, BEN = "ada@example.com", "ben@example.com"


def test_the_current_profile_continues_if_it_owns_the_user_id():
    story = given(identify("laptop", user_id="ada")).when(identify("laptop", user_id="ada"))
    assert (story.rule, story.people) == ("user_id.continue", [{"ada", "laptop"}])
    assert story.decision["previous_profile_id"] is None


def test_a_known_user_id_switches_to_its_owner():
    story = given(identify(user_id="ada"), identify("laptop", user_id="ben")).when(identify("laptop", user_id="ada"))
    assert (story.rule, story.people) == ("user_id.switch", [{"ada", "laptop"}, {"ben"}])
    assert story.decision["previous_profile_id"] == story.profile("user_id:ben")["id"]


def test_a_new_user_id_is_given_to_an_unnamed_current_profile():
    story = given(page_hit("laptop")).when(identify("laptop", user_id="ada"))
    assert (story.rule, story.people) == ("user_id.assign", [{"ada", "laptop"}])
    assert story.decision["profile_id"] == story.decisions[0]["profile_id"]


def test_a_second_user_on_a_shared_laptop_gets_a_profile_of_their_own():
    story = given(identify("laptop", user_id="ada")).when(identify("laptop", user_id="ben"))
    assert (story.rule, story.people) == ("user_id.create", [{"ada"}, {"ben", "laptop"}])


@pytest.mark.parametrize(
    ("trust", "email", "rule"),
    [
        ("protect_verified", BEN, "user_id.create"),
        ("signed_only", BEN, "user_id.create"),
        ("all", BEN, "user_id.assign"),
        ("protect_verified", ADA.upper(), "user_id.assign"),
        ("protect_verified", None, "user_id.assign"),
        ("protect_verified", "not an email", "user_id.assign"),
    ],
)
def test_a_login_does_not_take_over_someone_elses_lead(trust, email, rule):
    story = given(identify("laptop", role="server", email=ADA), trust=trust)
    assert story.when(identify("laptop", user_id="42", email=email, signed=True)).rule == rule


def test_with_a_user_id_the_email_is_not_looked_up():
    story = given(identify(user_id="ada", email=ADA)).when(identify(user_id="ben", email=ADA))
    assert (story.rule, story.people) == ("user_id.create", [{"ada", ADA}, {"ben", ADA}])


@pytest.mark.parametrize(
    ("unified", "authorize", "current", "is_held", "rule"),
    [
        (True, True, "same", True, "email.continue"),
        (True, False, "same", True, "email.continue"),
        (False, False, "same", True, "email.continue"),
        (True, True, None, True, "email.switch"),
        (True, True, "anonymous", True, "email.switch"),
        (True, True, "other", True, "email.switch"),
        (True, True, None, False, "email.create"),
        (True, True, "anonymous", False, "email.create"),
        (True, True, "other", False, "email.create"),
        (True, False, None, True, "email.create"),
        (False, True, None, True, "email.create"),
        (True, False, "anonymous", True, "email.assign"),
        (False, True, "anonymous", True, "email.assign"),
        (False, False, "anonymous", False, "email.assign"),
        (False, True, "other", True, "email.overwrite"),
        (False, False, "other", False, "email.overwrite"),
        (True, False, "other", True, "email.create"),
    ],
)
def test_an_email_alone(unified, authorize, current, is_held, rule):
    story = given(unified_identification=unified, authorize_by_email=authorize, merge_anonymous=False)
    places = {"new": None}
    if is_held:
        places["holder"] = story.when(identify(user_id="holder", email=ADA)).decision["profile_id"]
    if current:
        named = {"same": {"user_id": "u", "email": ADA}, "other": {"email": BEN}, "anonymous": {}}[current]
        places["current"] = story.when(identify("laptop", **named)).decision["profile_id"]

    story.when(identify("laptop", email=ADA))

    went_to = next((name for name, place in places.items() if place == story.decision["profile_id"]), "new")
    assert (story.rule, went_to) == (rule, {"email.switch": "holder", "email.create": "new"}.get(rule, "current"))
    assert story.profile("anonymous_id:laptop")["email"] == ADA


@pytest.mark.parametrize(
    ("step", "rule"),
    [
        (identify(email=ADA), "email.switch"),
        (identify("null", role="server", email=ADA), "email.switch"),
        (identify("laptop", role="server", email=ADA), "email.create"),
        (identify(role="public", email=ADA), "email.create"),
    ],
)
def test_a_server_with_no_browser_finds_a_holder_whatever_the_settings(step, rule):
    assert given(identify(user_id="ada", email=ADA), step, preset="usercom").rule == rule


def test_the_first_holder_is_the_oldest_verified_one_else_the_oldest():
    story = given(*(identify(user_id=user_id) for user_id in "abc"), *(identify(user_id=u, email=ADA) for u in "cba"))
    assert story.when(identify(email=ADA)).profile()["user_id"] == "a"
    story.when(identify(user_id="c", verified=True), identify(user_id="b", verified=True), identify(email=ADA))
    assert story.profile()["user_id"] == story.profile(f"email:{ADA}")["user_id"] == "b"


def test_an_outranked_email_is_still_held():
    story = given(identify(user_id="ada", email=ADA), identify(user_id="ada", email=BEN, source="crm"))
    assert story.when(identify("laptop", email=BEN)).profile()["user_id"] == "ada"


def test_a_replaced_email_is_no_longer_held():
    story = given(identify(user_id="ada", email=ADA), identify(user_id="ada", email=BEN))
    assert story.when(identify("laptop", email=ADA)).rule == "email.create"


def test_a_browser_that_names_nobody_is_new_and_then_continues():
    story = given(page_hit("laptop"), track("laptop"), identify("laptop"))
    assert [one["rule"] for one in story.decisions] == ["visitor.new", "visitor.continue", "visitor.continue"]
    assert story.people == [{"laptop"}]


@pytest.mark.parametrize("sending", [page_hit, track])
def test_page_hits_and_events_identify_too(sending):
    assert given(page_hit("laptop"), sending("laptop", user_id="ada")).people == [{"ada", "laptop"}]


def test_a_bare_reset_signs_out():
    story = given(identify("laptop", user_id="ada")).when(reset_auth("laptop"))
    assert (story.rule, story.people) == ("visitor.reset", [{"ada"}, {"laptop"}])
    assert story.decision["previous_profile_id"] == story.decisions[0]["profile_id"]


def test_a_reset_forgets_the_current_profile_so_it_is_neither_named_nor_merged():
    story = given(page_hit("laptop"), page_hit("phone"))
    story.when(reset_auth("laptop", user_id="ada"), reset_auth("phone", user_id="ada"))
    assert [one["rule"] for one in story.decisions[2:]] == ["user_id.create", "user_id.switch"]
    assert story.people == [set(), set(), {"ada", "laptop", "phone"}]


def test_a_reset_to_the_same_user_stays_with_them():
    story = given(identify("laptop", user_id="ada")).when(reset_auth("laptop", user_id="ada"))
    assert (story.rule, story.people) == ("user_id.switch", [{"ada", "laptop"}])
    assert story.decision["previous_profile_id"] is None


def test_create_only_refuses_a_user_id_that_is_owned():
    story = given(identify(user_id="ada", create_only=True), identify(user_id="ada", create_only=False))
    story.when(identify(user_id="ada", create_only=True, fields={"plan": "pro"}))
    assert [one["rule"] for one in story.decisions] == ["user_id.create", "user_id.switch", "refused.not_unique"]
    assert story.profile("user_id:ada")["fields"] == {}


def test_an_update_takes_the_profile_id_else_the_user_id_else_the_browser():
    story = given(identify("laptop", user_id="ada"), identify(user_id="ben"), identify(user_id="cy"))
    cy = story.decision["profile_id"]
    story.when(
        update("laptop", role="server", profile_id=cy, user_id="ben", fields={"by": "profile id"}),
        update("new browser", user_id="ben", fields={"by": "user id"}),
        update("laptop", fields={"by": "browser"}),
    )
    assert {one["rule"] for one in story.decisions[3:]} == {"update.apply"}
    assert [one["fields"]["by"] for one in story.profiles()] == ["browser", "user id", "profile id"]
    assert story.people == [{"ada", "laptop"}, {"ben"}, {"cy"}]


@pytest.mark.parametrize(
    ("step", "rule"),
    [
        (update("laptop", user_id="ben"), "refused.user_id_change"),
        (update("phone", user_id="ada"), "refused.user_id_change"),
        (update(user_id="nobody"), "refused.no_profile"),
        (update("tablet"), "refused.no_profile"),
        (update(email=ADA), "refused.no_profile"),
        (update(profile_id="p_1" + "0" * 14, user_id="ada"), "refused.no_profile"),
    ],
)
def test_an_update_never_creates_a_profile_or_changes_who_someone_is(step, rule):
    story = given(identify("laptop", user_id="ada", email=ADA), identify(user_id="ben"), page_hit("phone"))
    before = story.profiles()
    assert (story.when(step).rule, story.profiles()) == (rule, before)


def test_an_update_neither_verifies_nor_merges():
    story = given(identify(email=ADA), identify(user_id="ada"), merge_by_email=True)
    story.when(update(user_id="ada", email=ADA, verified=True))
    assert (story.people, story.profile()["verified"]) == ([{ADA}, {"ada", ADA}], False)
