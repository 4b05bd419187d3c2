import pytest

from tests.support.vendors import hash_of, shared_server, unique

server = shared_server(preset="duggai")
TRAITS = {"name": "Ada", "plan": "pro", "seats": 5, "trial": False}


def identify(server, user_id, headers=None, status=200, **call):
    body = {"anonymous_id": f"tab of {user_id}", "user_id": user_id, **call}
    return server.post("identify", body, role="public", headers=headers, status=status)


def profile_in_tab(server, user_id):
    return server.profile(f"anonymous_id:tab of {user_id}")


def test_a_matching_hash_binds_the_visitor_to_a_verified_user_with_their_traits(server):
    ada = unique("ada")
    assert identify(server, ada, user_hash=hash_of(ada), email="ada@example.com", fields=TRAITS)["verified"]
    profile = profile_in_tab(server, ada)
    assert (profile["user_id"], profile["verified"]) == (ada, True)
    assert profile["fields"] == TRAITS | {"email": "ada@example.com"}


@pytest.mark.parametrize("header", ["X-DuggAI-User-Hash", "X-DuggSupport-User-Hash"])
def test_the_hash_may_come_in_either_header(server, header):
    ada = unique("ada")
    identify(server, ada, {header: hash_of(ada)})
    assert profile_in_tab(server, ada)["verified"]


def test_a_wrong_hash_is_anonymous_and_a_security_event(server):
    ada = unique("ada")
    told = identify(server, ada, {"X-DuggAI-User-Hash": hash_of("someone else")}, fields=TRAITS)
    assert told == {"ok": True, "verified": False, "proof_error": "wrong-user-hash"}
    assert (profile_in_tab(server, ada)["anonymous"], profile_in_tab(server, ada)["fields"]) == (True, {})
    (event,) = server.items("security-events", user_id=ada)
    assert event["decision"]["security_event"] == "wrong-user-hash"


def test_an_unsigned_identify_counts_only_once_trust_is_relaxed_for_development(server):
    ada = unique("ada")
    identify(server, ada)
    assert profile_in_tab(server, ada)["anonymous"]
    server.put("rules", {"preset": "duggai", "trust": "protect_verified"})
    identify(server, ada)
    server.put("rules", {"preset": "duggai"})
    assert (profile_in_tab(server, ada)["user_id"], profile_in_tab(server, ada)["verified"]) == (ada, False)


def test_a_nested_trait_is_refused(server):
    ada = unique("ada")
    assert identify(server, ada, status=400, user_hash=hash_of(ada), fields={"a": {"b": 1}})["field"] == "fields.a"


def test_identifying_again_updates_the_traits(server):
    ada = unique("ada")
    for fields in TRAITS, {"plan": "max"}:
        identify(server, ada, user_hash=hash_of(ada), fields=fields)
    assert profile_in_tab(server, ada)["fields"] == TRAITS | {"plan": "max"}


def test_logging_out_leaves_an_anonymous_visitor(server):
    ada = unique("ada")
    identify(server, ada, user_hash=hash_of(ada))
    server.send("resetAuth", role="public", anonymous_id=f"tab of {ada}")
    assert profile_in_tab(server, ada)["anonymous"]
    assert server.profile(f"user_id:{ada}")["anonymous_ids"] == []
