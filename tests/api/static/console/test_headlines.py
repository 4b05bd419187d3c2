"""An entry's headline says what was decided, and never what was only claimed or tried."""

import re

import jwt
import pytest

from ledger.model.call_schemas import SHAPES
from ledger.model.decisions import Rule
from projections.audit.entry_search import EntryFilter, list_entries
from tests.support.programs import chromium
from tests.support.site import Site
from tests.support.story import (
    BAD_HASH,
    EVERYTHING,
    day,
    given,
    identify,
    merge,
    page_hit,
    release,
    rename,
    reset_auth,
    track,
    update,
)

HEADLINES = """async (entries) => {
    const { headline } = await import("./console/parts/headlines.js");
    const { h } = await import("./console/dom.js");
    return entries.map((entry) => h("p", headline(entry)).textContent);
}"""
FORGED = jwt.encode({"sub": "77"}, "f" * 32, "HS256")
CORRECTION = {"user_id": "77", "source": "opFields"}
# Each follows those above it, on one ledger.
SAID = [
    (identify("home", user_id="77", signed=True), "Identified as user 77"),
    (identify(user_id="78", email="bo@example.com"), "A server described user 78, bo@example.com"),
    (identify(user_id="78", create_only=True), "A server tried to describe user 78"),
    (identify("a"), "Visited"),
    (identify("a", user_id="undefined"), "Sent the user id “undefined”, which names nobody"),
    (identify(user_id="null"), "Sent the user id “null”, which names nobody"),
    (identify("a", email="nope"), "Sent the email “nope”, which names nobody"),
    (identify("b", user_id="undefined", email="cy@example.com"), "Identified as cy@example.com"),
    (identify("c", user_id="77"), "Claimed to be user 77"),
    (identify("home", user_id="77"), "Claimed to be user 77"),
    (identify("c", user_id="77", user_hash=BAD_HASH), "Claimed to be user 77, with a user hash that failed"),
    (identify("c", jwt=FORGED), "Claimed to be user 77, with a JWT that failed"),
    (identify("c", jwt="rubbish"), "Tried to sign in, with a JWT that failed"),
    (identify("c", token="rubbish"), "Tried to sign in, with a token that failed"),
    (page_hit("c", user_id="77", page={"title": "Home"}), "Viewed Home, claiming to be user 77"),
    (page_hit("undefined", page={"title": "Home"}), "Reported a view of Home"),
    (track("c", jwt=FORGED), "Event clicked, claiming to be user 77, with a JWT that failed"),
    (reset_auth("c"), "Signed out"),
    (reset_auth("c", user_id="undefined"), "Signed out"),
    (reset_auth("undefined"), "Tried to sign out"),
    (reset_auth("c", user_id="77"), "Signed out, then claimed to be user 77"),
    (reset_auth("c", token="rubbish"), "Signed out, then tried to sign in, with a token that failed"),
    (reset_auth("c", user_id="77", signed=True), "Signed out, then in as user 77"),
    (update(**CORRECTION, fields={"phone": "1"}), "Corrected phone"),
    (update(**CORRECTION, fields={"phone": "2"}, timestamp=day(1)), "Tried to correct phone"),
    (update(**CORRECTION, fields={"phone": None}), "Removed the correction of phone"),
    (update(**CORRECTION, fields={"plan": "pro", "age": "old"}), "Corrected plan; tried to correct age"),
    (update(user_id="77", fields={"plan": "", "city": "Oslo"}), "Changed city; removed plan"),
    (update(user_id="77", email="nope"), "Tried to change email"),
    (update(user_id="77", account={"ref": "acme"}), "Set the account"),
    (update(user_id="77"), "Sent an update that changed no field"),
    (update("home", fields={"plan": "free"}), "Tried to change plan"),
    (update(user_id="nobody", fields={"plan": "free"}), "Tried to change plan"),
    (release("user_id:78", email="other@example.com"), "Tried to release email other@example.com from user 78"),
    (release("user_id:78", email="bo@example.com"), "Released email bo@example.com from user 78"),
    (rename("user_id:78", "77"), "Tried to change the user ids to 77"),
    (rename("user_id:78", "79"), "Changed the user ids to 79"),
    (merge("user_id:77", "user_id:78"), "Tried to merge user 78 into user 77"),
    (merge("user_id:77", "user_id:79"), "Merged user 79 into user 77"),
    (merge("user_id:77", "user_id:79"), "Asked to merge user 79 into user 77, which were one already"),
]
DEEDS = re.compile(r"Identified|described|then in as|Corrected|Changed|Removed|Merged|Released")


@pytest.fixture(scope="module")
def headlines(launched, tmp_path_factory):
    folder = tmp_path_factory.mktemp("headlines")
    site, page = Site(str(folder / "ledger.db"), folder), launched(chromium(whole=False)).new_page()
    try:
        page.goto(site.init().serve().url)
        yield lambda entries: page.evaluate(HEADLINES, entries)
    finally:
        page.close()
        site.close()


@pytest.fixture(scope="module")
def entries():
    with given(*[step for step, _ in SAID], trust="protect_verified", field_types={"age": "number"}) as story:
        listed = story.ledger.read(lambda snapshot: list_entries(snapshot, EntryFilter(), EVERYTHING))["items"]
    return [entry for entry in listed if entry["decision"]]


def test_each_call_is_headed_by_what_became_of_it(headlines, entries):
    assert headlines(entries) == [words for _, words in SAID]


def test_the_reason_calls_no_update_applied_of_which_no_field_was_written(entries):
    decided = zip(entries, SAID, strict=True)
    reasons = {words: entry["decision"]["because"] for entry, (_, words) in decided}
    assert reasons["Tried to correct phone"].startswith("The update reached p_")
    assert reasons["Corrected plan; tried to correct age"].startswith("The update was applied to p_")


def test_no_call_of_any_type_is_headed_as_done_under_a_rule_that_did_not_do_it(headlines, entries):
    """Even pairs that the rules never give, so that a new one cannot be missed."""
    done = [entry for entry in entries if entry["decision"]["profile_id"] and not entry["decision"]["security_event"]]
    assert {entry["type"] for entry in entries} == set(SHAPES)
    samples = done + [entry for entry in entries if entry["type"] in ("pageHit", "track")]
    cases = []
    for entry in samples:
        for rule in Rule:
            counts = not (rule.startswith("refused.") or rule in (Rule.EXCLUDED, Rule.ERASED))
            is_demoted = rule is Rule.UNTRUSTED_ANONYMOUS
            if is_demoted and entry["type"] in ("updateIdentity", "merge", "rename", "release"):
                continue
            decision = entry["decision"] | {"rule": rule.value, "profile_id": "p_1" if counts else None}
            call, effects = None if rule is Rule.ERASED else entry["call"], entry["effects"] if counts else []
            cases.append((entry | {"decision": decision, "call": call, "effects": effects}, counts and not is_demoted))

    for (entry, is_believed), words in zip(cases, headlines([entry for entry, _ in cases]), strict=True):
        case = entry["type"], entry["decision"]["rule"], words
        assert words[0].isupper(), case
        assert not re.search(r"(?<!“)(undefined|null|false|\[object)", words), case
        assert is_believed or not DEEDS.search(words), case
