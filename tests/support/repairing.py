"""Random histories with repairs in them, each of which is held against a whole replay of the same change."""

from collections import Counter

from ledger.base.errors import Conflict, Invalid, NotFound
from ledger.replays.lifecycle import discard_replay
from ledger.verifying.verify import verify
from tests.support import auditing
from tests.support.histories import any_linking_call, any_linking_settings, sometimes
from tests.support.story import change_rules, merge, update

_AMENDING = "apart", "rejoin", "exclude", "restore"


def any_settings(random):
    settings = any_linking_settings(random) if random.random() < 0.6 else {}
    for name in "unified_identification", "authorize_by_email", "merge_by_email", "merge_anonymous":
        settings |= sometimes(random, 0.5, **{name: random.random() < 0.6})
    settings |= sometimes(random, 0.5, trust=random.choice(["all", "all", "protect_verified", "signed_only"]))
    settings |= sometimes(
        random, 0.3, unique=random.sample(["email", "account.display_name", "workspace.display_name"], 2)
    )
    settings |= sometimes(random, 0.15, blocked_values=["shared@example.com", "kiosk"])
    return settings | sometimes(random, 0.2, unverified_holder="refuse", bad_proof="refuse")


def any_call_in_a_town(random, households):
    """Households that mostly keep to themselves, so that a repair has neighbours, and people whom it must not touch."""
    step, home = any_linking_call(random), random.randrange(households)

    def local(value):
        return f"{home if random.random() < 0.88 else random.randrange(households)}{value}"

    body = step.body
    if "user_hash" not in body and "jwt" not in body and "user_id" in body:
        body["user_id"] = local(body["user_id"])
    if "anonymous_id" in body and body["anonymous_id"] != "kiosk":
        body["anonymous_id"] = local(body["anonymous_id"])
    if "email" in body:
        body["email"] = local(body["email"])
    for kind in {"account", "workspace"} & body.keys():
        body[kind]["ref"] = local(body[kind]["ref"])
    for name in {"profile", "other"} & body.keys():
        kind, _, value = body[name].partition(":")
        body[name] = f"{kind}:{local(value)}"
    return step


def any_repair(random, story):
    entries = [entry for entry in story.entries() if entry["decision"] and not entry["erased"]]
    calls = [entry["position"] for entry in entries]
    links = [entry["position"] for entry in entries if {"merged", "named", "brought_visitor"} & {*entry["effects"]}]
    made = [one for one in auditing.repairs(story) if one["in_force"]]
    histories = [[entry["position"] for entry in one["history"]] for one in auditing.readings(story).values()]
    choices = [{"exclude": random.sample(calls, min(len(calls), random.randint(1, 3)))}]
    choices += [{"exclude": [{"from": first, "to": min(first + 4, calls[-1])}]} for first in random.sample(calls, 1)]
    choices += [{"undo": random.choice(links)} for _ in range(4 if links else 0)]
    choices += [{"apart": [random.sample(one, 2)]} for one in random.sample(histories, len(histories)) if one[1:]][:3]
    choices += [{"apart": [random.sample(calls, 2)]}] if calls[1:] else []
    for one in random.sample(made, min(2, len(made))):
        choices += [{"revert": one["position"]}, {"rejoin": one["apart"], "restore": one["exclude"]}]
    return random.choice(choices)


def live_a_while(random, story, *, erasing, rounds=5):
    """Returns how often each sort of thing happened."""
    households, seen, past = random.choice([1, 2, 4]), Counter(), {}
    for _ in range(rounds):
        story.when(*(any_call_in_a_town(random, households) for _ in range(random.randint(4, 8 * households + 6))))
        ids = [profile["id"] for profile in story.profiles()]
        if len(ids) < 2:
            continue
        if random.random() < 0.4:
            story.when(update(profile_id=random.choice(ids), fields={"plan": "pro"}), merge(*random.sample(ids, 2)))
        if random.random() < 0.15:
            story.when(change_rules(**any_settings(random)))
        if random.random() < 0.1:
            auditing.replay_and_adopt(story, rules=any_settings(random))
        if erasing and random.random() < 0.35:
            try:
                auditing.erase(story, random.choice(ids))
            except NotFound:
                continue
            seen["erasures"] += 1
            past = {position: auditing.readings(story, list(read), as_of=position) for position, read in past.items()}
        for _ in range(2 if story.profiles() else 0):
            before = auditing.readings(story)
            past[auditing.head(story)] = auditing.readings(story, list(before), as_of=auditing.head(story))
            try:
                seen += check_repair(story, any_repair(random, story), before)
            except (Conflict, Invalid) as error:
                seen[error.code] += 1
                assert auditing.readings(story) == before
            if not story.profiles():
                break
    for position, read in past.items():
        assert auditing.readings(story, list(read), as_of=position) == read, f"as_of {position} has changed"
    assert verify(story.ledger)["ok"]
    return seen


def check_repair(story, request, before):
    preview = auditing.repair(story, request, dry_run=True)
    assert auditing.readings(story) == before
    unchanged = _replayed(story, {})[1]
    whole, replayed, changes = _replayed(story, {name: preview[name] for name in _AMENDING})

    answer = auditing.repair(story, request, expect=preview["expect"])

    assert answer | {"position": None} == preview
    after = auditing.readings(story)
    summary = auditing.summary_by_definition(before, after)
    assert {name: answer["summary"][name] for name in summary} == summary
    if _people(unchanged) == _people(before):
        assert _people(after) == _people(replayed)
        assert (answer["summary"], answer["changes"]) == (whole["summary"], changes)
        assert answer["operator_calls"] == whole["operator_calls"]
        return Counter(exact=1, split=answer["summary"]["split"], operator_calls=len(answer["operator_calls"]))

    # Since an erasure, even a replay with no change differs somewhere.
    old, new, wanted = (_people(one, decisions=False) for one in (before, after, replayed))
    named = {
        position for name in _AMENDING for one in preview[name] for position in (one if type(one) is list else [one])
    }
    for profile_id, person in new.items():
        if named.isdisjoint(person["history"]):
            assert _but_for_browsers(person) in map(
                _but_for_browsers, filter(None, (old.get(profile_id), wanted.get(profile_id)))
            )
        else:
            assert _but_for_browsers(person) == _but_for_browsers(wanted[profile_id])
    return Counter(beside_an_erasure=1)


def _replayed(story, request):
    done = auditing.replay(story, request, whole=True)
    result = done, auditing.readings(story, inside=done), auditing.changes(story, done)
    discard_replay(story.ledger, done["id"])
    return result


def _people(read, *, decisions=True):
    return {
        profile_id: {
            "profile": one["profile"],
            "fields": one["fields"],
            "identifiers": one["identifiers"],
            "history": {entry["position"]: decisions and entry["decision"] for entry in one["history"]},
        }
        for profile_id, one in read.items()
    }


def _but_for_browsers(person):
    return person | {"profile": person["profile"] | {"anonymous_ids": None}}
