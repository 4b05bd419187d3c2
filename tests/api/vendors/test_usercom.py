"""User.com has no route here. Its behaviour is the preset, and the two settings that its support could turn on."""

import pytest

from tests.support.story import given, identify, page_hit, reset_auth

ADA, BEN, NEW = "ada@example.com", "ben@example.com", "new@example.com"
UNIFIED = {"unified_identification": True}
AUTHORIZED = UNIFIED | {"authorize_by_email": True}
EVERY_MODE = pytest.mark.parametrize("mode", [{}, UNIFIED, AUTHORIZED], ids=["default", "unified", "authorized"])
ON_LOAD_OR_PAGE_HIT = pytest.mark.parametrize("send", [identify, page_hit], ids=["civchat", "pageHit"])


def usercom(*steps, **mode):
    return given(*steps, preset="usercom", **mode)


def ada_and_ben(**mode):
    return usercom(identify("laptop", email=ADA), identify("phone", email=BEN), **mode)


def test_a_visitor_is_tracked_at_once_and_recognised_on_return():
    story = usercom(page_hit("laptop"), page_hit("laptop"))
    assert [(one["anonymous"], one["page_hits"]) for one in story.profiles()] == [(True, 2)]


@EVERY_MODE
def test_a_new_user_id_is_given_to_the_anonymous_visitor(mode):
    story = usercom(page_hit("laptop"), identify("laptop", user_id="ada"), **mode)
    assert (story.people, story.profile()["calls"]) == ([{"ada", "laptop"}], 2)


@EVERY_MODE
def test_a_known_user_id_switches_to_its_user(mode):
    story = usercom(identify("phone", user_id="ada"), page_hit("laptop"), identify("laptop", user_id="ada"), **mode)
    assert story.people == [{"ada", "phone", "laptop"}, set()]


@EVERY_MODE
def test_beside_a_user_id_an_email_is_never_looked_up(mode):
    story = ada_and_ben(**mode).when(identify("tablet", user_id="cy", email=BEN))
    assert story.people == [{ADA, "laptop"}, {BEN, "phone"}, {"cy", BEN, "tablet"}]


@ON_LOAD_OR_PAGE_HIT
def test_by_default_an_email_overwrites_the_current_users_even_if_another_has_it(send):
    assert ada_and_ben().when(send("laptop", email=BEN)).people == [{BEN, "laptop"}, {BEN, "phone"}]


@ON_LOAD_OR_PAGE_HIT
@pytest.mark.parametrize(
    ("email", "people"),
    [
        (ADA, [{ADA, "laptop"}, {BEN, "phone"}]),
        (BEN, [{ADA}, {BEN, "phone", "laptop"}]),
        (NEW, [{ADA}, {BEN, "phone"}, {NEW, "laptop"}]),
    ],
    ids=["own continues", "another's switches", "unknown creates"],
)
def test_authorized_by_email_the_email_says_who_it_is(send, email, people):
    assert ada_and_ben(**AUTHORIZED).when(send("laptop", email=email)).people == people


@ON_LOAD_OR_PAGE_HIT
@pytest.mark.parametrize("email", [BEN, NEW])
def test_unified_alone_another_email_makes_a_new_user(send, email):
    story = ada_and_ben(**UNIFIED).when(send("laptop", email=email))
    assert story.people == [{ADA}, {BEN, "phone"}, {email, "laptop"}]


@ON_LOAD_OR_PAGE_HIT
def test_unified_alone_a_users_own_email_continues(send):
    assert ada_and_ben(**UNIFIED).when(send("laptop", email=ADA)).people == [{ADA, "laptop"}, {BEN, "phone"}]


@ON_LOAD_OR_PAGE_HIT
def test_unified_alone_a_user_with_no_email_takes_it_with_no_check_for_duplicates(send):
    story = ada_and_ben(**UNIFIED).when(page_hit("tablet"), send("tablet", email=BEN))
    assert (story.people, story.profile()["calls"]) == ([{ADA, "laptop"}, {BEN, "phone"}, {BEN, "tablet"}], 2)


@pytest.mark.parametrize(
    ("email", "people"),
    [
        (ADA, [{ADA, "laptop"}, {BEN, "phone"}]),
        (BEN, [{ADA}, {BEN, "phone", "laptop"}]),
        (NEW, [{ADA}, {BEN, "phone"}, {NEW, "laptop"}]),
    ],
)
def test_authorized_by_email_a_reset_switches_to_the_emails_user_or_makes_one(email, people):
    assert ada_and_ben(**AUTHORIZED).when(reset_auth("laptop", email=email)).people == people


@pytest.mark.parametrize("mode", [{}, UNIFIED])
@pytest.mark.parametrize("email", [ADA, BEN, NEW])
def test_otherwise_a_reset_with_an_email_always_makes_a_new_user(mode, email):
    story = ada_and_ben(**mode).when(reset_auth("laptop", email=email, fields={"first_name": "New"}))
    assert story.people == [{ADA}, {BEN, "phone"}, {email, "laptop"}]
    assert story.profile()["display_name"] == "New"


@EVERY_MODE
def test_a_bare_reset_is_anonymous_again(mode):
    assert ada_and_ben(**mode).when(reset_auth("laptop")).people == [{ADA}, {BEN, "phone"}, {"laptop"}]


def test_attributes_keep_their_types_and_overwrite():
    standard = {"name": "Ada", "gender": 2, "status": 2, "phone_number": "+4720000000", "score": 0}
    custom = {"tags": ["a", "b"], "since": "2024-02-29", "seen": "2024-03-01T10:00:00.500Z", "vip": True, "plan": "a"}
    story = usercom(identify("laptop", fields=standard | custom), identify("laptop", fields={"plan": "b"}))
    assert story.fields == standard | custom | {"plan": "b"}


def test_a_standard_attribute_in_the_wrong_form_is_not_stored():
    wrong = {"gender": 4, "status": "2", "phone_number": "020 000", "score": "high"}
    story = usercom(identify("laptop", fields=wrong))
    assert (story.fields, list(story.ignored.values())) == ({}, ["type"] * 4)


def test_an_unknown_company_is_made_and_a_known_one_is_linked():
    acme = {"ref": "77", "fields": {"name": "Acme", "revenue": "plenty"}}
    story = usercom(identify("laptop", user_id="ada", account=acme), identify("phone", account={"ref": "77"}))
    (company,) = story.companies("account")
    assert company["fields"] == acme["fields"]
    assert [profile["account"] for profile in story.profiles()] == [company, company]
