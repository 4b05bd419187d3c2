"""Replays, repairs, erasures and checks for a `Story`, in this process."""

from collections import defaultdict
from dataclasses import replace
from functools import partial
from unittest.mock import patch

from api import repairing
from ledger.base.errors import NotFound
from ledger.erasure.erase import erase_people
from ledger.ledger import Snapshot
from ledger.model.calls import Sender
from ledger.repairs.requests import parse_request
from ledger.replays.lifecycle import adopt_replay, run_replay, start_replay
from ledger.replays.records import find_replay
from ledger.writing.outcomes import ids_of
from projections.audit.rules import read_rules
from projections.people.explain import explain
from projections.people.history import list_history
from projections.people.search import find_profiles
from projections.reading.scope import AsNamedThenScope, live_scope, replay_scope, scope_as_of
from projections.repairs.listing import list_repairs
from projections.replays.differences import list_differences
from projections.replays.status import read_replay
from projections.tables.profile_search import ProfileFilter
from tests.support.story import EVERYTHING

ADMIN = Sender(None, "admin", "story")


def replay(story, request=None, *, whole=False, **keys):
    """Run one to its end. With `whole`, it decides every call again even if it could be local."""
    replay_id, tuning = start_replay(story.ledger, {**(request or {}), **keys}).id, story.ledger.tuning
    with patch.object(story.ledger, "tuning", replace(tuning, local_calls=0) if whole else tuning):
        run_replay(story.ledger, replay_id)
    return described(story, replay_id)


def is_local(story, done):
    return story.ledger.read(lambda tx: find_replay(tx.session, done["id"])).is_local


def described(story, replay_id):
    return story.ledger.read(lambda tx: read_replay(tx, replay_id))


def adopt(story, done):
    """Returns the adoption's position."""
    adopt_replay(story.ledger, done["id"], ADMIN)
    return described(story, done["id"])["adoption_position"]


def replay_and_adopt(story, request=None, **keys):
    return adopt(story, replay(story, request, **keys))


def changes(story, done, kind=None):
    return story.ledger.read(lambda tx: list_differences(tx, find_replay(tx.session, done["id"]), EVERYTHING, kind))[
        "items"
    ]


def erase(story, *references, **options):
    return erase_people(story.ledger, references, ADMIN, **options)


def checkpoint(story):
    return story.ledger.read(Snapshot.checkpoint)


def head(story):
    return checkpoint(story)["position"]


def rules(story, as_of=None):
    return story.ledger.read(lambda tx: read_rules(tx, None if as_of is None else str(as_of)))


def id_read_by(story, reference, as_of=None, resolve="now"):
    """The id of the profile that the reference reads, or None for a 404."""
    try:
        return story.profile(reference, as_of, resolve)["id"]
    except NotFound:
        return None


def readings(story, references=None, *, as_of=None, inside=None):
    """Each reference's explanation with its history, or None for a 404. By default, those of every profile's id."""

    def query(tx):
        if inside:
            scope = replay_scope(tx, find_replay(tx.session, inside["id"]))
        else:
            scope = live_scope(tx) if as_of is None else scope_as_of(tx, str(as_of))
        named = _every_id(scope) if references is None else references
        return dict(zip(named, map(partial(_reading, scope), named), strict=True))

    return story.ledger.read(query)


def _every_id(scope):
    if not isinstance(scope, AsNamedThenScope):
        return [one.id for one in find_profiles(scope, ProfileFilter())]
    # A local replay has no table of profiles.
    given = {one.profile for one in scope.timeline.between(0, scope.upto).values() if one.profile}
    return ids_of(scope.snapshot, {*scope.timeline.survivors(given).values()})


def _reading(scope, reference):
    try:
        person = scope.find(reference)
    except NotFound:
        return None
    return {**explain(scope, person), "history": list_history(scope, person.profile.number, EVERYTHING)["items"]}


def everything(story):
    """All that is served now."""
    return {
        "profiles": readings(story),
        "accounts": story.companies("account"),
        "workspaces": story.companies("workspace"),
        "entries": story.entries(),
        "rules": rules(story),
    }


def lookups(story, references):
    """For each KIND:VALUE, whom it reads, who holds it, whom a search finds, and the calls that sent it."""
    found = {}
    for reference in references:
        kind, _, value = reference.partition(":")
        is_own_key = kind in ("user_id", "anonymous_id")
        listed = [] if is_own_key else story.profiles(identifier=(kind, value))
        sending = story.entries(**{kind: value} if is_own_key else {"identifier": (kind, value)})
        found[reference] = id_read_by(story, reference), listed, story.profiles(q=value), sending
    return found


def owners(read):
    """From `readings`, the id of the profile that each call belongs to."""
    return {entry["position"]: profile_id for profile_id, one in read.items() for entry in one["history"]}


def summary_by_definition(before, after):
    """A replay's summary, worked out from two `readings` by the words of the manual."""
    old, new = owners(before), owners(after)
    goes_to, comes_from = defaultdict(set), defaultdict(set)
    for position in old.keys() & new.keys():
        goes_to[old[position]].add(new[position])
        comes_from[new[position]].add(old[position])
    olds, news = _by_calls(before), _by_calls(after)
    return {
        "profiles_before": len(before),
        "profiles_after": len(after),
        "calls_moved": sum(old.get(position) != new.get(position) for position in old.keys() | new.keys()),
        "joined": sum(len(ids) > 1 for ids in comes_from.values()),
        "split": sum(len(ids) > 1 for ids in goes_to.values()),
        "changed": sum(olds[calls] != news[calls] for calls in olds.keys() & news.keys()),
    }


def _by_calls(read):
    return {tuple(entry["position"] for entry in one["history"]): _compared(one["profile"]) for one in read.values()}


def _compared(profile):
    refs = [profile[kind] and profile[kind]["ref"] for kind in ("account", "workspace")]
    return profile["user_id"], profile["aliases"], profile["identifiers"], profile["fields"], profile["verified"], refs


def repair(story, request=None, *, role="admin", **keys):
    return repairing.repair(story.ledger, parse_request({**(request or {}), **keys}), Sender(None, role, "story"))


def repairs(story):
    return story.ledger.read(lambda tx: list_repairs(tx, EVERYTHING))["items"]
