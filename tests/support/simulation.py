"""A seeded run of everything that can happen to a ledger, with the invariants checked after every step.

`scripts/simulate` runs this module. One seed always gives the same steps.
"""

import argparse
import json
import random
import sys
from collections import defaultdict
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from unittest.mock import patch

import pytest

from ledger.base.errors import Conflict, Invalid, NotFound, Unavailable
from ledger.model.calls import OPERATOR_CALLS
from ledger.model.rules import PRESETS
from ledger.replays.lifecycle import discard_replay, run_replay, start_replay
from ledger.verifying.verify import verify
from ledger.writing.writer import Writer
from projections.audit.entries import render_decision
from projections.tables.rebuild import rebuild
from tests.support import auditing, expiring, indexing, joins
from tests.support.auditing import everything, owners, readings
from tests.support.histories import REFERENCES, any_linking_call, any_linking_settings
from tests.support.mirror import Mirror
from tests.support.postgres import Cluster
from tests.support.repairing import any_repair
from tests.support.story import Story, change_rules, merge, submission, update
from tests.support.thresholds import everyone_is_large

_PATCHES = (
    {"merge_by_email": True},
    {"merge_anonymous": False},
    {"trust": "all"},
    {"trust": "signed_only"},
    {"unique": ["email", "account.display_name"]},
    {"blocked_values": ["cy", "kiosk", "acme", "+1 202 555 0101"]},
    {"priority_order": ["crm", "opFields"]},
)


def simulate(seed, steps, location=None):
    """Any failure says how to repeat it."""
    chance = random.Random(seed)
    # Small steps, so that a short history is followed in several, and a longer one is staged.
    tuning = {"short_step": 25, "steps": 3, "expired_calls": 4, "indexed_profiles": 3}
    with everyone_is_large(), Story(any_linking_settings(chance), location, **tuning) as story:
        simulation = Simulation(story, chance)
        for number in range(1, steps + 1):
            try:
                simulation.step()
            except BaseException as error:
                database = " --postgres" if "://" in story.location else ""
                again = f"scripts/simulate --seed {seed} --runs 1 --steps {number}{database}"
                error.add_note(f"Seed {seed} failed at step {number}, {simulation.done[-1]}. To repeat it: {again}")
                raise
        return simulation.done


class Simulation:
    def __init__(self, story, chance):
        self.story, self.chance, self.done = story, chance, []
        self.other_writer = Writer(story.ledger)
        self.now, self.checkpoint = everything(story), auditing.checkpoint(story)
        self.answered = {}
        """By position: each call, and its first answer."""
        self.erased, self.erased_singly, self.excluded = set(), set(), set()
        self.pending = []
        self.last_repair = 0
        self.excluded_before = {}
        """By the position of each adoption."""
        self.moments = []
        """Positions, each with what was read there and what had been erased by then."""
        self.serial = count()
        self.mirror = Mirror(story)
        self.indexing_chance = random.Random(repr(chance.getstate()))

    def step(self):
        weights = {
            self.send: 12, self.retry: 2, self.restart: 1, self.change_rules: 1, self.replay: 4, self.adopt: 4,
            self.discard: 1, self.repair: 5, self.erase: 2, self.rebuild: 1, self.interrupt: 2,
            self.erase_calls: 1, self.expire: 2,
        }  # fmt: skip
        (action,) = self.chance.choices(list(weights), list(weights.values()))
        self.done.append(action.__name__)
        indexing.meddle(self.story, self.indexing_chance)
        before, changed = self.now, action()
        self.now = everything(self.story)
        assert changed or self.now == before
        self.check_entries()
        self.check_profiles()
        self.check_ids()
        self.check_holders()
        indexing.check_searches(self.story)
        self.check_the_past()
        self.mirror.check()
        verify(self.story.ledger, self.checkpoint)
        self.checkpoint = auditing.checkpoint(self.story)

    # Each action returns whether it may have changed what is served.

    def send(self):
        calls = [self.new_call() for _ in range(self.chance.randint(1, 6))]
        writer = self.chance.choice([self.story.writer, self.other_writer])
        for call, outcome in zip(calls, writer.write(list(map(submission, calls))), strict=True):
            assert outcome.call.position not in self.answered
            decision = render_decision(outcome)
            self.answered[outcome.call.position] = call, decision
            joins.check_unvouched_values_join_nobody(self.story, call, decision, self.now["rules"]["rules"]["trust"])
        return True

    def new_call(self):
        call, ids, marker = any_linking_call(self.chance), list(self.now["profiles"]), f"marker-{next(self.serial)}-"
        if ids and self.chance.random() < 0.08:
            one, other = self.chance.choice(ids), self.chance.choice(ids)
            call = self.chance.choice([merge(one, other), update(profile_id=one)])
        call.body["message_id"] = marker
        if call.type not in OPERATOR_CALLS:
            call.body["context"] = {**call.body.get("context", {}), "user_agent": marker}
        return call

    def retry(self):
        for position in self.some(self.answered, 3):
            call, first = self.answered[position]
            again = render_decision(self.story.writer.write([submission(call)])[0])
            matches = [{**one, "value": None} for one in first["matches"]]
            lost = {"ignored": [], "matches": matches, "because": again["because"]} if position in self.erased else {}
            assert again == {**first, **lost, "duplicate": True}

    def restart(self):
        self.other_writer = Writer(self.story.restart().ledger)

    def change_rules(self):
        self.story.when(change_rules(**self.new_rules()))
        return True

    def new_rules(self):
        return {"preset": self.chance.choice(list(PRESETS)), **any_linking_settings(self.chance)}

    def replay(self):
        request, excluded = self.new_request()
        done = auditing.replay(self.story, request, whole=len(self.done) % 3 == 0)
        expected = auditing.summary_by_definition(self.now["profiles"], readings(self.story, inside=done))
        assert done["summary"].items() >= expected.items()
        assert len(auditing.changes(self.story, done)) == expected["joined"] + expected["split"] + expected["changed"]
        self.pending.append((done, excluded, self.plan_position))

    def new_request(self):
        """With the calls that are excluded once it is adopted."""
        if self.excluded_before and self.chance.random() < 0.2:
            position = self.chance.choice(list(self.excluded_before))
            return {"revert": position}, self.excluded_before[position]
        patches = self.chance.choice(_PATCHES), any_linking_settings(self.chance)
        request = self.chance.choice([{}, *({"patch": one} for one in patches), {"rules": self.new_rules()}])
        if self.chance.random() < 0.3:
            request["from"] = self.chance.randint(1, self.checkpoint["position"] + 1)
        exclude, restore = self.some(self.answered.keys() - self.excluded, 2), self.some(self.excluded, 2)
        return {**request, "exclude": exclude, "restore": restore}, self.excluded.union(exclude).difference(restore)

    def adopt(self):
        if not self.pending:
            return False
        done, excluded, plan_position = self.pending.pop()
        if plan_position != self.plan_position:
            with pytest.raises(Conflict, match="stale"):
                auditing.adopt(self.story, done)
            return False
        previewed = readings(self.story, inside=done)
        position = auditing.adopt(self.story, done)
        self.excluded_before[position], self.excluded = self.excluded, excluded
        assert done["through"] < position - 1 or readings(self.story) == previewed
        return True

    def discard(self):
        if self.pending:
            discard_replay(self.story.ledger, self.pending.pop(0)[0]["id"])

    @property
    def plan_position(self):
        return max(self.now["rules"]["position"], self.last_repair)

    def repair(self):
        """Often it is killed first, just before its commit or just after, and then sent again."""
        if not self.now["profiles"]:
            return False
        request = any_repair(self.chance, self.story) | {"message_id": f"repair-{next(self.serial)}"}
        try:
            foreseen = auditing.repair(self.story, request, dry_run=True)
        except (Conflict, Invalid):
            return False
        if is_killed := self.chance.random() < 0.5:
            is_stored = self.chance.random() < 0.5
            with _losing_commit(self.story.ledger.database, 1, is_stored=is_stored), pytest.raises(Unavailable):
                auditing.repair(self.story, request)
            assert is_stored or everything(self.story) == self.now
        answer = auditing.repair(self.story, request, expect=foreseen["expect"])
        assert answer | {"position": None} == foreseen
        if answer["position"] is None:
            return False
        self.done[-1] = "killed repair" if is_killed else "repair"
        self.last_repair = self.checkpoint["position"] + 1
        assert answer["position"] == auditing.head(self.story) == self.last_repair
        expected = auditing.summary_by_definition(self.now["profiles"], readings(self.story))
        assert answer["summary"].items() >= expected.items()
        self.excluded = self.excluded.union(answer["exclude"]).difference(answer["restore"])
        return True

    def erase(self):
        reference = self.chance.choice([*REFERENCES, *self.now["profiles"]])
        try:
            foreseen = auditing.erase(self.story, reference, dry_run=True)
        except NotFound:
            return False
        erasure = auditing.erase(self.story, reference)
        assert {**erasure, "position": None} == foreseen
        assert self.erased.isdisjoint(erasure["erased"])
        self.erased.update(erasure["erased"])
        self.pending.clear()
        assert auditing.id_read_by(self.story, reference) is None
        self.check_everyone_else(erasure, everything(self.story))
        return True

    def erase_calls(self):
        if not (positions := self.some(self.answered.keys() - self.erased, 2)):
            return False
        repair, _ = expiring.erase_single_calls(self.story, *positions)
        self.last_repair = repair or self.last_repair
        self.excluded = self.excluded.union(positions)
        self.erased.update(positions)
        self.erased_singly.update(positions)
        self.pending.clear()
        return True

    def expire(self):
        """Often it is killed first, at one of its commits."""
        policy, story = expiring.any_policy(self.chance), self.story
        while self.pending:
            self.discard()
        counted = expiring.expire(story, dry_run=True, **policy)
        if self.chance.random() < 0.3:
            self.done[-1], is_stored = "killed expiry", self.chance.random() < 0.5
            losing = _losing_commit(story.ledger.database, self.chance.randint(3, 5), is_stored=is_stored)
            with losing, suppress(Unavailable):
                expiring.expire(story, **policy)
        assert expiring.expire(story, **policy)["state"] == "done"
        gone = expiring.erased_positions(story) - self.erased
        self.erased |= gone
        if policy.keys() == {"activity_days"}:
            assert expiring.who_is_who(readings(story)) == expiring.who_is_who(self.now["profiles"])
            self.done[-1] = "expired activity" if gone else self.done[-1]
        assert bool(gone) == bool(counted["calls"])
        return bool(gone)

    def rebuild(self):
        before = auditing.lookups(self.story, REFERENCES)
        rebuild(self.story.ledger)
        assert auditing.lookups(self.story, REFERENCES) == before

    def interrupt(self):
        """The database goes away at one of the commits of something that changes nothing until its last."""
        ledger = self.story.ledger
        if self.chance.random() < 0.4:
            with _losing_commit(ledger.database, 1), pytest.raises(Unavailable):
                self.story.writer.write([submission(self.new_call())])
        elif self.chance.random() < 0.5:
            with _losing_commit(ledger.database, self.chance.randint(1, 4)), suppress(Unavailable):
                rebuild(ledger)
        else:
            request, excluded = self.new_request()
            replay_id = start_replay(ledger, request).id
            with _losing_commit(ledger.database, self.chance.randint(1, 4)), suppress(Unavailable):
                run_replay(ledger, replay_id)
            run_replay(ledger, replay_id)
            self.pending.append((auditing.described(self.story, replay_id), excluded, self.plan_position))

    def some(self, positions, most):
        return self.chance.sample(sorted(positions), min(len(positions), self.chance.randint(0, most)))

    def check_entries(self):
        entries = self.now["entries"]
        assert [entry["position"] for entry in entries] == list(range(1, len(entries) + 1))
        calls = {entry["position"]: entry for entry in entries if entry["decision"]}
        assert calls.keys() == self.answered.keys()
        for position, (call, first) in self.answered.items():
            entry = calls[position]
            assert (entry["call"] or {}).get("message_id") == (
                None if position in self.erased else call.body["message_id"]
            )
            assert (entry["decision"]["rule"] == "excluded") == (position in self.excluded)
            original = entry.get("original_decision", entry["decision"])
            assert (original["rule"], original["profile_id"]) == (first["rule"], first["profile_id"])
        self.check_unreadable(self.now)
        joins.check_user_ids_stay_apart(entry["decision"] for entry in calls.values())

    def check_profiles(self):
        read = self.now["profiles"].values()
        profiles = [one["profile"] for one in read]
        user_ids = [name for one in profiles for name in (one["user_id"], *one["aliases"]) if name is not None]
        visitors = [name for one in profiles for name in one["anonymous_ids"]]
        assert (len(user_ids), len(visitors)) == (len(set(user_ids)), len(set(visitors)))
        assert all(one["profile"]["calls"] == len(one["history"]) > 0 for one in read)
        placed = [one["position"] for one in self.now["entries"] if one["call"] and one["decision"]["profile_id"]]
        assert sorted(entry["position"] for one in read for entry in one["history"]) == placed

    def check_holders(self):
        """A value finds every profile that is served with it."""
        holders = defaultdict(list)
        for profile_id, read in self.now["profiles"].items():
            for kind, values in read["profile"]["identifiers"].items():
                for value in values:
                    holders[kind, value].append(profile_id)
        for kind, value in self.some(holders, 3):
            found = self.story.profiles(identifier=(kind, value))
            assert [one["id"] for one in found if value in one["identifiers"][kind]] == holders[kind, value]

    def check_ids(self):
        """An id reads the profile that its creating call belongs to."""
        created = {}
        for position, (_, first) in self.answered.items():
            if first["profile_id"] and int(first["profile_id"][2:-14], 16) == position not in self.erased:
                created[position] = first["profile_id"]
        belongs = owners(self.now["profiles"])
        for position in self.some(created, 8):
            assert auditing.id_read_by(self.story, created[position]) == belongs.get(position)

    def check_the_past(self):
        self.moments.append((len(self.now["entries"]), self.now, frozenset(self.erased)))
        position, then, erased_then = self.chance.choice(self.moments)
        assert auditing.rules(self.story, position) == then["rules"]
        past, lost = readings(self.story, list(then["profiles"]), as_of=position), self.erased - erased_then
        self.check_unreadable(past)
        for profile_id, read in then["profiles"].items():
            positions = {entry["position"] for entry in read["history"]}

            if lost.isdisjoint(positions):
                # A call that is erased singly takes what it said of a company with it.
                as_compared = _without_company_fields if lost & self.erased_singly else dict
                assert as_compared(past[profile_id]) == as_compared(read)

    def check_everyone_else(self, erasure, after):
        assert (after["accounts"], after["workspaces"]) == (self.now["accounts"], self.now["workspaces"])
        for profile_id, read in self.now["profiles"].items():
            kept = [entry for entry in read["history"] if entry["position"] not in erasure["erased"]]
            if profile_id in erasure["profile_ids"] or not kept:
                assert not kept and auditing.id_read_by(self.story, profile_id) is None
            elif kept == read["history"]:
                assert after["profiles"][profile_id] == read
            else:
                lost = {entry["decision"]["rule"] for entry in read["history"] if entry not in kept}
                assert (lost, after["profiles"][profile_id]["history"]) == ({"untrusted.anonymous"}, kept)
                assert auditing.id_read_by(self.story, profile_id) == profile_id

    def check_unreadable(self, served):
        text = json.dumps(served)
        assert not [position for position in self.erased if self.answered[position][0].body["message_id"] in text]


def _without_company_fields(read):
    profile = read["profile"]
    companies = {kind: profile[kind] and profile[kind] | {"fields": None} for kind in ("account", "workspace")}
    return read | {"profile": profile | companies}


@contextmanager
def _losing_commit(database, number, *, is_stored=False):
    commits, end = count(1), database.end

    def failing(session, *, locked, commit):
        is_lost = commit and next(commits) == number
        end(session, locked=locked, commit=commit and (is_stored or not is_lost))
        if is_lost:
            raise Unavailable("The simulation lost this commit.")

    with patch.object(database, "end", failing):
        yield


def main():
    parser = argparse.ArgumentParser("scripts/simulate", description=__doc__.splitlines()[0])
    parser.add_argument("--seed", type=int, default=random.randrange(10**9), help="the first run's; default: random")
    parser.add_argument("--runs", type=int, default=100, help="each has a new ledger and the next seed; default: 100")
    parser.add_argument("--steps", type=int, default=120, help="in each run; default: 120")
    parser.add_argument("--postgres", action="store_true", help="on a throwaway PostgreSQL, not on SQLite")
    options = parser.parse_args()
    with ExitStack() as stack:
        cluster = stack.enter_context(Cluster()) if options.postgres else None
        for seed in range(options.seed, options.seed + options.runs):
            simulate(seed, options.steps, cluster and cluster.new_database())
            print(f"Seed {seed}: {options.steps} steps, and every invariant held.", file=sys.stderr)


if __name__ == "__main__":
    main()
