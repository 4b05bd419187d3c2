"""All that adopting a replay changes, beside the profiles, and which adoptions have since been reverted."""

from itertools import pairwise

import orjson

from ledger.journal.codecs.rules import encode_rules
from ledger.journal.eras import adoptions, all_eras
from ledger.journal.reader import END
from ledger.journal.repairs import repairs_between
from ledger.ledger import Snapshot
from ledger.model.decisions import Pair
from ledger.model.plan import Amendment, Plan
from ledger.repairs.in_force import idle_pairs, still_in_force
from ledger.replays.records import Replay, list_replays, timeline_of
from projections.audit.amendments import render_amendment
from projections.audit.entries import changed_settings
from projections.reading.paging import Json


def pairs_made_idle(snapshot: Snapshot, replay: Replay) -> set[Pair]:
    """Those of its pairs that part nobody in it, unless they were as idle when it was compared."""
    if replay.through is None or replay.compared_with is None or replay.state == "failed":
        return set()
    upto = replay.through
    if not (idle := idle_pairs(timeline_of(snapshot, replay), replay.read_plan().apart, upto)):
        return idle
    live = idle & snapshot.plan_at(replay.rules_position).apart
    return idle - idle_pairs(snapshot.timeline(replay.compared_with, upto), live, upto)


def describe_settings(snapshot: Snapshot, replay: Replay, made_idle: set[Pair]) -> Json:
    """Against what was live when it began."""
    live, plan = snapshot.plan_at(replay.rules_position), replay.read_plan()
    amendment = live.amendment_to(plan)
    undone = _repairs_undone(snapshot, replay, live, amendment._replace(rejoin=amendment.rejoin | made_idle))
    if (reverted := orjson.loads(replay.request).get("revert")) is not None:
        adopted = adoptions(snapshot.session)
        later = [era.position for era in all_eras(snapshot.session) if reverted < era.position <= replay.rules_position]
        undone |= {position: "adoption" if position in adopted else "rules" for position in later}
    return {
        "rules": changed_settings(encode_rules(live.last_rules), encode_rules(plan.last_rules)),
        "history": _history(live, plan),
        **render_amendment(amendment),
        "undoes": [{"position": position, "type": undone[position]} for position in sorted(undone)],
    }


def reverted_adoptions(snapshot: Snapshot) -> dict[int, int]:
    """By position, each that is no longer in effect, with the adoption that took it back."""
    adopted = {
        replay.adoption_position: orjson.loads(replay.request).get("revert")
        for replay in list_replays(snapshot.session, 0, END)
        if replay.adoption_position is not None
    }
    in_effect, before, reverted = set[int](), dict[int, set[int]](), dict[int, int]()
    for position in sorted(adopted):
        before[position] = in_effect
        in_effect = before.get(adopted[position], in_effect) | {position}
        reverted |= dict.fromkeys(before[position] - in_effect, position)
    return {position: by for position, by in reverted.items() if position not in in_effect}


def _history(live: Plan, plan: Plan) -> list[Json]:
    """Each stretch of calls whose rules differ. The last has no end."""
    spans: list[Json] = []
    starts = sorted({period.start for period in (*live.periods, *plan.periods)})
    for start, following in pairwise([*starts, END]):
        changed = changed_settings(encode_rules(live.rules_at(start)), encode_rules(plan.rules_at(start)))
        if not spans or spans[-1]["changed"] != changed:
            spans.append({"from": start, "to": None, "changed": changed})
        spans[-1]["to"] = None if following == END else following - 1
    return [span for span in spans if span["changed"]]


def _repairs_undone(snapshot: Snapshot, replay: Replay, live: Plan, amendment: Amendment) -> dict[int, str]:
    if not (snapshot.head.last_revision and any(amendment)):
        return {}
    in_force = still_in_force(repairs_between(snapshot.session, 0, replay.rules_position), live)
    return {
        position: "repair"
        for position, left in in_force.items()
        if any(not own.isdisjoint(undone) for own, undone in zip(left, amendment.inverse, strict=True))
    }
