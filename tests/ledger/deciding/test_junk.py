"""Step 1."""

import pytest

from tests.support.story import given, identify, page_hit, signed_jwt

LISTED = [
    *("null", "undefined", "none", "nil", "nan", "n/a", "na", "unknown", "anonymous", "guest", "true", "false"),
    *("0", "-1", "{}", "[]", "[object object]", "user_id", "userid", "distinct_id", "anonymous_id"),
    "00000000-0000-0000-0000-000000000000",
]
DISGUISED = ["", "  ", " NULL\t", '"undefined"', "'Guest'", '""', "[object Object]", 0, -1]


def test_junk_user_ids_join_nobody():
    junk = LISTED + DISGUISED
    story = given(*(identify(f"browser {number}", user_id=value) for number, value in enumerate(junk)))
    assert [(one["rule"], one["ignored"]) for one in story.decisions] == [
        ("visitor.new", [{"name": "user_id", "reason": "blocked"}])
    ] * len(junk)


def test_what_only_resembles_junk_is_an_identifier():
    user_ids = ["00", "nullable", "\"'null'\"", '"null', "guest 1", "0.0"]
    story = given(*(identify(user_id=user_id) for user_id in user_ids))
    assert story.people == [{user_id} for user_id in user_ids]


def test_a_call_with_only_junk_is_refused_and_kept():
    story = given(identify("null", user_id="undefined", email="none"))
    assert (story.rule, story.people) == ("refused.no_identifier", [])
    assert story.ignored == {"anonymous_id": "blocked", "user_id": "blocked", "email": "blocked"}
    assert story.entries()[0]["call"]["user_id"] == "undefined"


def test_a_junk_browser_is_shared_by_nobody():
    story = given(identify("undefined", user_id="ada"), identify("undefined", user_id="ben"))
    assert story.people == [{"ada"}, {"ben"}]


@pytest.mark.parametrize("email", ["ada", "@example.com", "ada@", "ada lovelace@example.com", "ada@exam\u00a0ple.com"])
def test_an_email_is_something_at_something_without_spaces(email):
    story = given(identify("laptop", fields={"email": email, "plan": "pro"}))
    assert (story.rule, story.ignored, story.fields) == ("visitor.new", {"email": "invalid"}, {"plan": "pro"})


def test_an_email_is_stored_trimmed_and_compared_in_lower_case_and_nfc():
    story = given(identify("laptop", email=" Zoe\u0308@Example.com "))
    assert story.fields == {"email": "Zoe\u0308@Example.com"}
    assert story.when(identify("phone", email="zo\u00eb@example.com")).rule == "email.switch"


def test_other_identifiers_are_compared_exactly_and_a_number_is_its_text():
    story = given(*(identify(user_id=user_id) for user_id in (42, "42", " 42", "ada", "Ada")))
    assert story.people == [{"42"}, {" 42"}, {"ada"}, {"Ada"}]


def test_blocked_values_are_junk_too():
    story = given(identify("laptop", user_id="TEST", email="QA@example.com"), blocked_values=["test", "qa@example.com"])
    assert story.ignored == {"user_id": "blocked", "email": "blocked"}


def test_allowed_values_are_not_junk_even_if_blocked_but_blank_always_is():
    settings = {"allowed_values": [0, "Test", ""], "blocked_values": ["test"]}
    story = given(identify(user_id=0), identify(user_id="test"), identify(user_id=""), **settings)
    assert story.people == [{"0"}, {"test"}]


def test_an_account_or_workspace_goes_with_its_ref():
    story = given(identify(user_id="ada", account={"ref": "null", "fields": {"plan": "pro"}}, workspace={"ref": " "}))
    assert story.ignored == {"account": "blocked", "workspace": "blocked"}
    assert story.companies("account") == story.companies("workspace") == []


@pytest.mark.parametrize("signed", [False, True])
def test_a_browser_cannot_join_a_company_even_with_a_proof(signed):
    story = given(identify("laptop", user_id="ada", signed=signed, account={"ref": "acme"}, workspace={"ref": "red"}))
    assert story.ignored == {"account": "untrusted", "workspace": "untrusted"}
    assert story.companies("account") == []


def test_a_browser_can_join_a_company_when_all_are_trusted():
    story = given(identify("laptop", account={"ref": "acme"}), trust="all")
    assert story.profile()["account"]["ref"] == "acme"


@pytest.mark.parametrize(
    ("step", "standing"),
    [
        (page_hit("laptop"), "claimed"),
        (page_hit("laptop", role="server"), "server"),
        (page_hit("laptop", role="admin"), "server"),
        (identify(user_id="ada", verified=False), "server"),
        (identify(user_id="ada", verified=True), "proven"),
        (identify("laptop", user_id="ada", signed=True), "proven"),
        (identify("laptop", user_id="ada", user_hash="wrong"), "failed"),
        (identify("laptop", role="server", user_id="ada", user_hash="wrong", verified=True), "failed"),
        (identify("laptop", user_id="guest", signed=True), "claimed"),
        (identify("laptop", jwt=signed_jwt("null", email="ada@example.com")), "claimed"),
        (identify(email="ada@example.com", verified=True), "server"),
    ],
)
def test_standing_is_what_vouches_for_a_user_id_that_is_left(step, standing):
    story = given(step)
    assert (story.decision["standing"], story.profile()["verified"]) == (standing, standing == "proven")
