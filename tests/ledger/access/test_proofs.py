import base64
import json
import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ledger.access.keys import Secret
from ledger.access.proofs import PROOF_ERRORS
from ledger.base.errors import Invalid
from ledger.base.times import SECOND
from ledger.model.calls import Sender
from ledger.writing.admission import admit
from tests.support.vendors import SECRETS, hash_of, jwt_of, visitor_of

LIVE = [Secret(f"s_{scheme}", scheme, value, 0, None) for scheme, value in SECRETS.items()]
VISITOR_SCHEMES = [scheme for scheme in SECRETS if scheme.startswith("visitor-")]
PAST, FUTURE, END_OF_9999 = 1_000_000_000, 4_000_000_000, 253_402_300_799
ADA = {"id": "ada", "display_name": "Ada", "email": "ada@example.com"}


def checked(secrets=LIVE, **call):
    return admit("identify", {"anonymous_id": "tab", **call}, Sender("k", "public", "test"), secrets)


def error_of(secrets=LIVE, **call):
    return checked(secrets, **call).proof.error


def encoded(document):
    return base64.urlsafe_b64encode(json.dumps(document).encode()).rstrip(b"=").decode()


@pytest.mark.parametrize(("user_id", "signed"), [("ada", "ada"), (42, "42"), ("Евгений", "Евгений")])
def test_a_user_hash_proves_its_user_id_in_either_case(user_id, signed):
    assert error_of(user_id=user_id, user_hash=hash_of(signed)) is None
    assert error_of(user_id=user_id, user_hash=hash_of(signed).upper()) is None


@pytest.mark.parametrize(
    "call",
    [
        {"user_id": "ben", "user_hash": hash_of("ada")},
        {"user_id": "ada", "user_hash": hash_of("ada")[:-1]},
        {"user_id": "ada", "user_hash": ""},
        {"user_id": "ada", "user_hash": "é" * 64},
        {"user_id": "ada", "user_hash": hash_of("ada", SECRETS["visitor-hmac-sha256"])},
        {"user_hash": hash_of("")},
    ],
)
def test_any_other_user_hash_is_wrong(call):
    assert error_of(**call) == "wrong-user-hash"


def test_every_live_secret_of_the_scheme_is_tried_and_the_verdict_names_the_one():
    secrets = [*LIVE, Secret("s_next", "user-hash", "next", 0, None), Secret("s_gone", "user-hash", None, 0, 1)]
    assert checked(secrets, user_id="ada", user_hash=hash_of("ada")).proof.secret_id == "s_user-hash"
    assert checked(secrets, user_id="ada", user_hash=hash_of("ada", "next")).proof.secret_id == "s_next"
    assert error_of(secrets, user_id="ada", user_hash=hash_of("ada", "")) == "wrong-user-hash"


@pytest.mark.parametrize(
    ("claims", "user_id"),
    [({"sub": "ada"}, "ada"), ({"user_id": 42}, "42"), ({"sub": 7}, "7"), ({"user_id": "ada", "sub": "x"}, "ada")],
)
def test_a_jwt_names_its_user_in_user_id_or_else_sub(claims, user_id):
    submission = checked(jwt=jwt_of(claims))
    assert (submission.sent, submission.proof.error) == ({"anonymous_id": "tab", "user_id": user_id}, None)


def test_the_plain_claims_of_a_jwt_override_the_calls_own_fields():
    registered = {"sub": "ada", "iss": "shop", "aud": "chat", "jti": "1", "exp": FUTURE, "nbf": PAST, "iat": PAST}
    claims = {**registered, "email": "ada@example.com", "plan": "pro", "teams": ["a"], "nested": {"no": 1}}
    submission = checked(jwt=jwt_of(claims), email="other@example.com", fields={"plan": "max", "theme": "dark"})
    assert submission.sent["fields"] == {"plan": "pro", "theme": "dark", "email": "ada@example.com", "teams": ["a"]}
    assert "email" not in submission.sent
    assert (submission.proof.covers, submission.proof.dated) == (("email", "plan", "teams"), PAST * SECOND)


def test_a_jwt_issued_in_the_future_is_dated_on_arrival():
    proof = checked(jwt=jwt_of({"sub": "ada", "iat": FUTURE})).proof
    assert proof.error is None
    assert PAST * SECOND < proof.dated <= time.time() * SECOND


@pytest.mark.parametrize(
    "token",
    [
        f"{encoded({'alg': 'none'})}.{encoded({'sub': 'ada'})}.",
        f"{encoded({'alg': 'RS256'})}.{encoded({'sub': 'ada'})}.{jwt_of({'sub': 'ada'}).rpartition('.')[2]}",
        f"{encoded({'alg': ['HS256']})}.{encoded({'sub': 'ada'})}.AAAA",
        jwt_of({"sub": "ada"}, "HS384"),
        jwt_of({"sub": "ada"}, "HS512"),
        jwt_of({"sub": "ada"}, secret=SECRETS["user-hash"]),
        jwt_of({"sub": "ada"}).rpartition(".")[0] + "." + jwt_of({"sub": "ben"}).rpartition(".")[2],
        jwt_of({"sub": "ada", "nbf": FUTURE}),
        jwt_of({"sub": "ada", "exp": "tomorrow"}),
        jwt_of({"sub": "ada", "exp": float("nan")}),
        jwt_of({"sub": "ada", "name": "a\0b"}),
        jwt_of({"sub": "ada", "count": 2**70}),
        jwt_of({"sub": True}),
        jwt_of({"name": "nobody"}),
        "",
        "ü.ü.ü",
    ],
)
def test_a_jwt_that_is_not_hs256_from_a_live_secret_for_a_user_is_invalid_and_supplies_nothing(token):
    submission = checked(jwt=token)
    assert (submission.proof.error, submission.sent) == ("invalid-jwt", {"anonymous_id": "tab"})


def test_an_expired_jwt_supplies_no_field():
    submission = checked(jwt=jwt_of({"sub": "ada", "exp": PAST, "plan": "pro"}))
    assert (submission.proof.error, submission.sent.get("fields")) == ("expired-jwt", None)


@pytest.mark.parametrize("proof", [{"jwt": jwt_of({"sub": "ada", "name": "Ada"})}, {"visitor": visitor_of(ADA)}])
def test_one_users_proof_beside_anothers_id_fails_and_leaves_nothing_of_the_first(proof):
    submission = checked(user_id="ben", **proof)
    assert submission.proof.error == "proof-user-mismatch"
    assert submission.sent == {"anonymous_id": "tab", "user_id": "ben"}
    assert error_of(user_id="ada", **proof) is None


WEBIM = {"id": "12345", "display_name": "Евгений", "email": "abc@webim.ru", "phone": "+78123855337"}
JOHN = {"id": "12345", "display_name": "John", "email": "abc@rox.chat", "phone": "+10432234376"}


@pytest.mark.parametrize(
    ("fields", "scheme", "checksum"),
    [
        (WEBIM, "visitor-hmac-sha256", "07ef16b821f9552a8b3118416ed9ed6278d3a8ff93751d157c88edc1895cd86f"),
        (WEBIM, "visitor-sha256", "f859287203804f8f25123b3ea651338ac73cef970bec1066d061d75786c0dcb7"),
        (WEBIM, "visitor-md5", "8d549c98b9d888c35a619274db4888e3"),
        (JOHN, "visitor-hmac-sha256", "3f496bcce3393f76177baf0c433ee7ab12393aa321944fd97d2f880d4c08ae37"),
    ],
)
def test_the_known_visitor_hashes_verify_until_they_expire(monkeypatch, fields, scheme, checksum):
    secrets = [Secret("s", scheme, "e64e35642555f3ecd64ae7dbb600dca8", 0, None)]
    visitor = {"fields": fields, "expires": 1481195621, "hash": checksum}
    assert error_of(secrets, visitor=visitor) == "provided-visitor-expired"
    monkeypatch.setattr("ledger.base.clock.now", lambda: 1481195620 * SECOND)
    assert error_of(secrets, visitor=visitor) is None


@pytest.mark.parametrize("scheme", VISITOR_SCHEMES)
@pytest.mark.parametrize("expires", [None, FUTURE, END_OF_9999])
def test_a_signed_visitor_supplies_the_user_and_the_fields(scheme, expires):
    submission = checked(visitor=visitor_of(ADA, expires, scheme))
    assert submission.proof[:4] == (scheme, None, f"s_{scheme}", ("display_name", "email"))
    assert submission.sent == {
        "anonymous_id": "tab",
        "user_id": "ada",
        "fields": {"display_name": "Ada", "email": "ada@example.com"},
    }


@pytest.mark.parametrize("scheme", VISITOR_SCHEMES)
def test_a_secret_serves_only_its_own_scheme(scheme):
    others = [Secret("s", other, SECRETS[scheme], 0, None) for other in SECRETS if other != scheme]
    assert error_of(others, visitor=visitor_of(ADA, None, scheme)) == "wrong-provided-visitor-hash-value"


@pytest.mark.parametrize(
    ("visitor", "error"),
    [
        ({}, "wrong-provided-visitor-field-value"),
        ({"fields": {"id": 1}, "expires": "soon"}, "wrong-provided-visitor-field-value"),
        ({"fields": {"id": "ada", "age": None}}, "wrong-provided-visitor-field-value"),
        (visitor_of({"login": "ada"}), "wrong-provided-visitor-field-value"),
        ({"fields": ADA, "expires": str(FUTURE), "hash": "no"}, "wrong-provided-visitor-expires-value"),
        (visitor_of(ADA, FUTURE + 0.5), "wrong-provided-visitor-expires-value"),
        (visitor_of(ADA, True), "wrong-provided-visitor-expires-value"),
        (visitor_of(ADA, END_OF_9999 + 1), "wrong-provided-visitor-expires-value"),
        ({"fields": ADA, "expires": PAST}, "wrong-provided-visitor-hash-value"),
        ({"fields": ADA, "hash": ""}, "wrong-provided-visitor-hash-value"),
        ({"fields": ADA, "hash": 5}, "wrong-provided-visitor-hash-value"),
        (visitor_of(ADA, PAST) | {"expires": FUTURE}, "wrong-provided-visitor-hash-value"),
        (visitor_of(ADA) | {"fields": ADA | {"id": "ben"}}, "wrong-provided-visitor-hash-value"),
        (visitor_of(ADA, PAST), "provided-visitor-expired"),
        (visitor_of(ADA, 0), "provided-visitor-expired"),
    ],
)
def test_a_bad_visitor_gets_the_first_error_that_applies(visitor, error):
    assert error_of(visitor=visitor) == error


def test_a_visitor_hash_does_not_fix_where_one_value_ends():
    """The weakness that docs/reference/proofs.md describes."""
    signed = visitor_of({"display_name": "Ben1", "id": "7"})
    recut = checked(visitor=signed | {"fields": {"display_name": "Ben", "id": "17"}})
    assert (recut.proof.error, recut.sent["user_id"]) == (None, "17")


@pytest.mark.parametrize("beside", [{"email": "a@example.com"}, {"fields": {"a": 1}}, {"token": "t"}])
def test_a_visitor_takes_no_values_or_second_proof_beside_it(beside):
    with pytest.raises(Invalid):
        checked(visitor=visitor_of(ADA), **beside)


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(["id", "email", ""]), inner),
    max_leaves=4,
)


@given(
    st.dictionaries(st.sampled_from(["sub", "user_id", "exp", "nbf", "iat", "email", "aud"]), JSON).map(
        lambda claims: {"jwt": jwt_of(claims)}
    )
    | st.dictionaries(st.sampled_from(["fields", "expires", "hash"]), JSON).map(lambda visitor: {"visitor": visitor})
)
def test_any_proof_gets_a_verdict_or_a_400_and_is_not_kept(proof):
    try:
        submission = checked(**proof)
    except Invalid:
        return
    assert submission.proof.error in (None, *PROOF_ERRORS)
    assert submission.sent.keys().isdisjoint(proof)
