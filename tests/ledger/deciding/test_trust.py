"""Steps 2, 4 and 5."""

import pytest

from tests.support.story import BAD_HASH, given, identify, page_hit, reset_auth, update

ADA = "ada@example.com"
SIGNS_IN = identify("laptop", user_id="ada", email=ADA, fields={"plan": "pro"}, signed=True)


def test_a_failed_proof_is_demoted_and_keeps_only_its_context():
    said = {"email": ADA, "fields": {"plan": "pro"}, "account": {"ref": "acme"}, "context": {"locale": "en"}}
    story = given(identify("laptop", role="server", user_id="ada", user_hash=BAD_HASH, **said))
    assert (story.rule, story.decision["security_event"]) == ("untrusted.anonymous", "wrong-user-hash")
    assert story.ignored == dict.fromkeys(["user_id", "email", "plan", "account"], "untrusted")
    assert (story.people, story.fields, story.companies("account")) == ([{"laptop"}], {"locale": "en"}, [])


@pytest.mark.parametrize(
    ("step", "bad_proof"),
    [
        (identify("laptop", user_id="ada", user_hash=BAD_HASH), "refuse"),
        (update("laptop", user_id="ada", user_hash=BAD_HASH), "anonymous"),
        (identify(user_id="ada", user_hash=BAD_HASH), "anonymous"),
        (identify("null", user_id="ada", user_hash=BAD_HASH), "anonymous"),
    ],
)
def test_a_failed_proof_is_refused_if_the_rules_say_so_or_it_cannot_be_demoted(step, bad_proof):
    story = given(SIGNS_IN, bad_proof=bad_proof, trust="all")
    before = story.profiles()
    story.when(step)
    assert (story.rule, story.decision["security_event"]) == ("refused.bad_proof", "wrong-user-hash")
    assert (story.decision["profile_id"], story.profiles()) == (None, before)


def test_a_refused_reset_still_signs_the_browser_out():
    story = given(SIGNS_IN, bad_proof="refuse").when(reset_auth("laptop", user_id="ben", user_hash=BAD_HASH))
    assert (story.rule, story.people) == ("refused.bad_proof", [{"ada", ADA}])
    assert story.decision["previous_profile_id"] == story.decisions[0]["profile_id"]


@pytest.mark.parametrize(
    ("first", "sending", "people"),
    [
        (page_hit("laptop"), identify, [{"laptop"}]),
        (page_hit("laptop"), reset_auth, [set(), {"laptop"}]),
        (identify("laptop", email=ADA), identify, [{ADA}, {"laptop"}]),
        (identify("laptop", user_id="ada"), identify, [{"ada"}, {"laptop"}]),
    ],
)
def test_a_demoted_call_stays_only_with_an_anonymous_profile(first, sending, people):
    assert given(first, sending("laptop", user_id="ada", user_hash=BAD_HASH)).people == people


@pytest.mark.parametrize("claim", [{"user_id": "ada"}, {"email": ADA}])
def test_an_unsigned_claim_does_not_reach_a_verified_profile(claim):
    story = given(SIGNS_IN)
    before = story.profile()
    story.when(identify("kiosk", fields={"plan": "free"}, **claim))
    assert (story.rule, story.decision["security_event"]) == ("untrusted.anonymous", "untrusted-claim")
    assert (story.profile("user_id:ada"), story.fields) == (before, {})


@pytest.mark.parametrize(
    ("said", "rule", "event"),
    [
        ({"user_id": "ada"}, "user_id.continue", "untrusted-claim"),
        ({"email": ADA.upper()}, "email.continue", "untrusted-claim"),
        ({"fields": {"plan": None}}, "visitor.continue", "untrusted-claim"),
        ({"fields": {"email": None}}, "visitor.continue", "untrusted-claim"),
        ({"user_id": "null", "fields": {"email": "none"}}, "visitor.continue", None),
        ({}, "visitor.continue", None),
    ],
)
def test_an_unsigned_call_from_a_signed_in_browser_is_only_activity(said, rule, event):
    story = given(SIGNS_IN).when(page_hit("laptop", context={"locale": "en"}, **said))
    assert (story.rule, story.decision["security_event"], story.ignored["locale"]) == (rule, event, "untrusted")
    assert (story.fields, story.profile()["page_hits"]) == ({"email": ADA, "plan": "pro"}, 1)
    assert ("protected" in story.decision["because"]) == bool(event)


@pytest.mark.parametrize("step", [update("laptop", fields={"plan": "free"}), identify(role="public", user_id="ada")])
def test_a_stopped_call_that_cannot_be_demoted_is_refused(step):
    story = given(SIGNS_IN, step)
    assert (story.rule, story.decision["security_event"]) == ("refused.untrusted", "untrusted-claim")


def test_a_server_key_or_a_proof_changes_a_verified_profile():
    story = given(SIGNS_IN, identify(user_id="ada", fields={"a": 1}))
    story.when(update("laptop", user_id="ada", signed=True, fields={"b": 2}))
    assert story.fields == {"email": ADA, "plan": "pro", "a": 1, "b": 2}


def test_when_all_are_trusted_nothing_is_protected():
    story = given(SIGNS_IN, trust="all").when(identify("kiosk", user_id="ada", fields={"plan": "free"}))
    assert (story.rule, story.fields["plan"], story.decision["security_event"]) == ("user_id.switch", "free", None)


@pytest.mark.parametrize("claim", [{"user_id": "new"}, {"email": "new@example.com"}])
def test_signed_only_believes_no_unsigned_identifier(claim):
    story = given(identify("laptop", **claim), trust="signed_only")
    assert (story.rule, story.people) == ("untrusted.anonymous", [{"laptop"}])


def test_signed_only_protects_every_profile_but_an_anonymous_one():
    story = given(identify("laptop", role="server", email=ADA), trust="signed_only")
    assert story.when(identify("laptop", fields={"plan": "pro"})).ignored == {"plan": "untrusted"}
    assert story.when(identify("phone", fields={"plan": "pro"})).fields == {"plan": "pro"}


def test_verifying_detaches_the_browsers_that_nobody_vouched_for():
    story = given(identify("kiosk", user_id="ada", fields={"note": "mine"}), identify("laptop", user_id="ada"))
    story.when(SIGNS_IN, identify("phone", user_id="ada", signed=True))
    assert (story.people, story.profile()["verified"]) == ([{"ada", ADA, "laptop", "phone"}], True)
    assert story.explain()["fields"]["note"]["standing"] == "claimed"
    assert story.when(page_hit("kiosk")).rule == "visitor.new"


def test_verifying_from_a_server_detaches_every_browser():
    assert given(identify("laptop", user_id="ada"), identify(user_id="ada", verified=True)).people == [{"ada"}]


@pytest.mark.parametrize(
    ("first", "rule"),
    [
        ([identify("laptop", user_id="ada")], "refused.unverified_holder"),
        ([page_hit("phone"), identify("phone", user_id="ada"), identify(user_id="ada")], "refused.unverified_holder"),
        ([identify(user_id="ada"), identify("phone", user_id="ada")], "user_id.switch"),
        ([page_hit("laptop")], "user_id.assign"),
    ],
)
def test_only_a_profile_named_by_a_claim_is_never_converted(first, rule):
    story = given(*first, SIGNS_IN, unverified_holder="refuse")
    assert (story.rule, story.profile("user_id:ada")["verified"]) == (rule, not rule.startswith("refused"))
