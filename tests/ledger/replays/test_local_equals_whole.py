"""Over random rules, histories, erasures and repairs: a local replay gives all that a whole one does."""

import random
from collections import Counter
from contextlib import nullcontext, suppress

import pytest

from ledger.base.errors import Conflict, Invalid, NotFound
from ledger.deciding.decide import decide
from ledger.folding.deciders import ByPlan
from ledger.model.rules import Rules
from ledger.replays import trial
from ledger.replays.lifecycle import refresh_replay
from ledger.replays.records import find_replay, timeline_of
from ledger.replays.suspects import Suspects
from ledger.verifying.verify import verify
from tests.support import auditing, expiring
from tests.support.mirror import Mirror
from tests.support.repairing import any_call_in_a_town, any_repair, any_settings
from tests.support.story import Story, change_rules, merge, page_hit, update
from tests.support.thresholds import everyone_is_large

_OF_ITS_OWN = {"id": None, "created_at": None}


def identifiers_sent(story):
    found = set()
    for call in filter(None, (entry["call"] for entry in story.entries())):
        found.update((kind, call[kind]) for kind in ("user_id", "anonymous_id", "email") if kind in call)
        found.update(("account", call[kind]["ref"]) for kind in ("account", "workspace") if kind in call)
        for kind, values in call.get("identifiers", {}).items():
            found.update((kind, value) for value in (values if isinstance(values, list) else [values]))
    return sorted(found)


def any_request(chance, story):
    settings, values = any_settings(chance), [value for _, value in identifiers_sent(story) if value.strip()]
    calls = [entry["position"] for entry in story.entries() if entry["decision"]]
    choices = [{}, {"rules": settings}, {"exclude": chance.sample(calls, 2)}, {"patch": {"blocked_values": []}}]
    choices += [{"patch": dict([one])} for one in settings.items() if one[0] != "preset"][:3]
    choices += [{"patch": settings, "from": chance.choice(calls)}, {"patch": {"priority_order": ["crm", "opFields"]}}]
    choices += [{"block": [spelled(chance.choice(values))]} for spelled in (str, str.upper, '"{}"'.format) if values]
    choices += [{"revert": one["position"]} for one in story.entries() if one["type"] == "adoption"][-1:]
    return chance.choice(choices)


def more_calls(chance, story, households):
    story.when(*(any_call_in_a_town(chance, households) for _ in range(chance.randint(4, 6 * households + 4))))
    browsers = [value for kind, value in identifiers_sent(story) if kind == "anonymous_id"]
    story.when(*(page_hit(browser) for browser in chance.sample(browsers, min(4, len(browsers)))))


def disturb(chance, story):
    ids = [profile["id"] for profile in story.profiles()]
    with suppress(Conflict, Invalid, NotFound):
        if ids[1:] and chance.random() < 0.4:
            story.when(update(profile_id=chance.choice(ids), fields={"plan": "pro"}), merge(*chance.sample(ids, 2)))
        if chance.random() < 0.15:
            story.when(change_rules(**any_settings(chance)))
        if ids and chance.random() < 0.3:
            auditing.erase(story, chance.choice(ids))
        if story.profiles() and chance.random() < 0.15:
            kept = [entry["position"] for entry in story.entries() if entry["decision"] and not entry["erased"]]
            expiring.erase_single_calls(story, chance.choice(kept))
        if story.profiles() and chance.random() < 0.3:
            auditing.repair(story, any_repair(chance, story))


def all_of(story, done):
    def decisions(tx):
        return timeline_of(tx, find_replay(tx.session, done["id"])).between(0, done["through"])

    references = [f"{kind}:{value}" for kind, value in identifiers_sent(story) if kind != "account" and value.strip()]
    return {
        "decisions": story.ledger.read(decisions),
        "answer": auditing.described(story, done["id"]) | _OF_ITS_OWN,
        "changes": auditing.changes(story, done) + auditing.changes(story, done, "resized"),
        "profiles": auditing.readings(story, inside=done),
        "references": auditing.readings(story, references[::3], inside=done),
    }


def lived(seed, location=None):
    chance, seen = random.Random(seed), Counter()
    households, tuning = chance.choice([1, 2, 4]), {"short_step": chance.choice([8, 100]), "quiet_factor": 2}
    if chance.random() < 0.3:
        tuning["cache_bytes"] = 8_000
    with everyone_is_large() if seed % 2 else nullcontext(), Story(any_settings(chance), location, **tuning) as story:
        mirror = Mirror(story)
        for _ in range(3):
            more_calls(chance, story, households)
            disturb(chance, story)
            request = any_request(chance, story)
            local = auditing.replay(story, request)
            if chance.random() < 0.3:
                more_calls(chance, story, households)
                refresh_replay(story.ledger, local["id"])
                local = auditing.described(story, local["id"])
            result = all_of(story, local)
            assert result == all_of(story, auditing.replay(story, request, whole=True))
            seen.update(local=auditing.is_local(story, local), changes=len(result["changes"]))

            if chance.random() < 0.5:
                more_calls(chance, story, households)
            whole = all_of(story, auditing.replay(story, request, whole=True))
            before, head = auditing.readings(story), auditing.head(story)
            auditing.adopt(story, local)
            assert story.ledger.read(lambda tx: tx.timeline().between(0, tx.head.position)) == whole["decisions"]
            assert auditing.readings(story) == whole["profiles"]
            assert auditing.readings(story, list(before), as_of=head) == before
            assert auditing.changes(story, local) + auditing.changes(story, local, "resized") == result["changes"]
            mirror.check()
            assert verify(story.ledger)["unchecked"] == 0
    return seen


@pytest.mark.parametrize("first", [0, 5])
def test_it_decides_previews_and_adopts_alike(first):
    seen = sum(map(lived, range(first, first + 5)), Counter())

    assert seen["local"] >= 10 and seen["changes"] >= 10


def test_it_does_on_postgres_too(postgres):
    assert lived(1, postgres.new_database())["local"]


@pytest.mark.parametrize("name", ["_add_the_outdated", "_add_differing"])
def test_one_that_suspects_too_few_calls_is_noticed(monkeypatch, name):
    monkeypatch.setattr(Suspects, name, lambda *_: None)

    with pytest.raises(AssertionError):
        for seed in range(20):
            lived(seed)


def test_a_plain_call_is_decided_without_the_settings_that_a_trial_spares_it(monkeypatch):
    read, plain_calls = set(), []

    class Watched:
        def __init__(self, rules):
            self.rules = rules

        def __getattr__(self, name):
            read.add(name)
            return getattr(self.rules, name)

    def watching(self, call, cache, *others):
        if trial.is_plain(call):
            plain_calls.append(call)
            declaring = self._plan.rules_at(call.position).patched({"preset": "graph", "shared_browser_timeout": None})
            with_kinds, without = (
                decide(call, Watched(declaring.model_copy(update={"identifiers": kinds})), cache)
                for kinds in (declaring.identifiers, [])
            )
            assert with_kinds == without
        return unwatched(self, call, cache, *others)

    unwatched = ByPlan.decide
    monkeypatch.setattr(ByPlan, "decide", watching)
    for seed in range(10):
        chance = random.Random(seed)
        with Story(any_settings(chance)) as story:
            for _ in range(3):
                more_calls(chance, story, 2)
            auditing.replay(story, whole=True)

    assert len(plain_calls) > 100
    assert read & trial.NOT_FOR_PLAIN_CALLS == {"identifiers"}
    assert Rules.model_fields.keys() >= trial.NOT_FOR_PLAIN_CALLS
