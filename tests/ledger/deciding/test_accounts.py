"""Step 7."""

import pytest

from tests.support.story import day, given, identify, update

ADA = "ada@example.com"
ACME, GLOBEX, RED = {"ref": "acme"}, {"ref": "globex"}, {"ref": "red"}


def links(story, reference=None):
    profile = story.profile(reference)
    return tuple(profile[kind] and profile[kind]["ref"] for kind in ("account", "workspace"))


def company(ref, **fields):
    return {"ref": ref, "fields": fields}


def test_with_neither_the_links_stay():
    story = given(identify(user_id="ada", account=ACME, workspace=RED), identify(user_id="ada"))
    assert links(story) == ("acme", "red")


def test_an_account_alone_is_made_once_and_unlinks_the_workspace():
    story = given(identify(user_id="ada", account=ACME, workspace=RED), update(user_id="ada", account=ACME))
    assert (links(story), len(story.companies("account"))) == (("acme", None), 1)


def test_a_workspace_is_made_under_its_account_and_found_there_again():
    story = given(identify(user_id="ada", account=ACME))
    story.when(*(identify(user_id=user_id, account=ACME, workspace=RED) for user_id in ("ben", "cy")))
    (account,), (workspace,) = story.companies("account"), story.companies("workspace")
    assert (workspace["account_id"], links(story)) == (account["id"], ("acme", "red"))


@pytest.mark.parametrize("first", [{"account": ACME}, {}])
@pytest.mark.parametrize("account", ["globex", "new"])
def test_a_workspace_cannot_be_under_two_accounts_and_the_refusal_changes_nothing(first, account):
    story = given(identify(user_id="ada", workspace=RED, **first), identify(user_id="ada", account=GLOBEX))
    before = story.profiles(), story.companies("account")
    story.when(identify(user_id="ben", account=company(account, plan="pro"), workspace=RED))
    assert (story.rule, (story.profiles(), story.companies("account"))) == ("refused.workspace_conflict", before)


def test_a_workspace_alone_is_found_with_its_account():
    story = given(identify(user_id="ada", account=ACME, workspace=RED), identify(user_id="ben", workspace=RED))
    assert links(story) == ("acme", "red")


@pytest.mark.parametrize("account", [None, company("null", plan="pro")])
def test_a_new_workspace_alone_gets_an_account_with_no_ref(account):
    profile = given(identify(user_id="ada", account=account, workspace=RED)).profile()
    assert profile["account"] == {"id": profile["workspace"]["account_id"], "ref": None, "fields": {}}


def test_a_companys_fields_have_one_source_and_follow_the_time_rule():
    story = given(
        identify(user_id="ada", account=company("acme", plan="pro", seats=5, city="Oslo"), timestamp=day(3)),
        identify(user_id="ben", account=company("acme", seats=6, city=None), timestamp=day(3), source="opFields"),
        identify(user_id="cy", account=company("acme", plan="free", city="Rome", size="S"), timestamp=day(2)),
    )
    assert story.ignored == {"account.plan": "stale", "account.city": "stale"}
    assert story.profile()["account"]["fields"] == {"plan": "pro", "seats": 6, "size": "S"}


def test_a_late_call_does_not_move_the_link_but_still_makes_its_account():
    story = given(identify(user_id="ada", account=ACME, timestamp=day(3)))
    story.when(identify(user_id="ada", account=company("globex", plan="pro"), timestamp=day(2)))
    assert (story.ignored, links(story)) == ({"account": "stale"}, ("acme", None))
    assert story.companies("account")[1]["fields"] == {"plan": "pro"}
    assert links(story.when(identify(user_id="ada", account=GLOBEX, timestamp=day(3)))) == ("globex", None)


@pytest.mark.parametrize("step", [identify(user_id="ben", email=ADA.upper()), update(user_id="cy", email=ADA)])
def test_a_unique_email_is_refused_to_anyone_else(step):
    story = given(identify(user_id="ada", email=ADA), identify(user_id="cy"), step, unique=["email"])
    assert (story.rule, story.people) == ("refused.not_unique", [{"ada", ADA}, {"cy"}])


def test_a_unique_email_may_come_from_a_profile_being_absorbed():
    story = given(identify(email=ADA), identify(user_id="ada", email=ADA), unique=["email"], merge_by_email=True)
    assert story.people == [{"ada", ADA}]


@pytest.mark.parametrize(
    ("kind", "name", "held", "sent"),
    [
        ("account", "display_name", "Acme", " ACME "),
        ("account", "domains", ["a.example", "b.example"], ["c.example", "B.example"]),
        ("account", "domains", ["a.example"], "a.example"),
        ("workspace", "display_name", "Red", "red"),
    ],
)
def test_a_companys_unique_value_is_refused_to_another_until_it_is_given_up(kind, name, held, sent):
    def naming(ref, value):
        return identify(user_id="ada", **{kind: company(ref, **{name: value})})

    assert given(naming("one", held), naming("two", sent)).rule == "user_id.switch"
    story = given(naming("one", held), naming("one", held), naming("two", sent), unique=[f"{kind}.{name}"])
    story.when(naming("one", None), naming("two", sent))
    rules = [one["rule"] for one in story.decisions[1:]]
    assert rules == ["user_id.switch", "refused.not_unique", "user_id.switch", "user_id.switch"]


def test_an_account_and_a_workspace_may_share_a_name():
    named = company("acme", display_name="Acme")
    story = given(identify(user_id="ada", account=named), preset="devrev")
    assert story.when(identify(user_id="ben", workspace=named)).rule == "user_id.create"
