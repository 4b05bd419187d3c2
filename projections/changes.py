"""A replay's differences, with the profiles on both sides as they stood when it was compared."""

from collections.abc import Sequence

import orjson

from ledger import limits
from ledger.errors import Conflict
from ledger.journal.eras import era_at
from ledger.journal.reader import PAGE_ENTRIES
from ledger.ledger import Transaction
from ledger.outcomes import Outcome, profile_ids
from ledger.replays.records import Replay, changes_table
from ledger.storage.tables import Row
from projections.entries import render_decision
from projections.paging import Json, Page, paged
from projections.profiles import render_profile
from projections.scope import PastScope


def list_changes(tx: Transaction, replay: Replay, page: Page, kind: str | None = None) -> Json:
    """Those of kind `resized`, which only gained or lost calls, are listed when asked for."""
    if replay.through is None or replay.compared_with is None or replay.state == "failed":
        raise Conflict(f"This replay is {replay.state}, so it has no changes to list.", code="replay-not-done")
    live = PastScope(tx, replay.compared_with, replay.through, era_at(tx.session, replay.through).rules)
    replayed = PastScope(tx, replay.number, replay.through, replay.read_plan().last_rules)
    sql = (
        f"SELECT * FROM {changes_table(replay.number).name} WHERE ordinal > ? AND kind IN (?*) ORDER BY ordinal LIMIT ?"
    )
    found = tx.session.rows(sql, page.last or 0, [kind] if kind else ["joined", "split", "changed"], page.limit + 1)

    def render(rows: Sequence[Row]) -> list[Json]:
        return [_change(live, replayed, row[1], orjson.loads(row[2]), orjson.loads(row[3])) for row in rows]

    return paged(found, page, lambda row: row[0], render)


def _change(live: PastScope, replayed: PastScope, kind: str, before: list[int], after: list[int]) -> Json:
    shown_before, shown_after = before[: limits.PAGE_ITEMS], after[: limits.PAGE_ITEMS]
    return {
        "kind": kind,
        "before": _profiles(live, shown_before),
        "after": _profiles(replayed, shown_after),
        "before_count": len(before),
        "after_count": len(after),
        "first_difference": _first_difference(
            live, replayed, _calls(live, shown_before) | _calls(replayed, shown_after)
        ),
    }


def _profiles(scope: PastScope, numbers: list[int]) -> list[Json]:
    return [render_profile(scope, person) for number in numbers if (person := scope.load(number))]


def _calls(scope: PastScope, numbers: list[int]) -> set[int]:
    members = [member for number in numbers for member in scope.timeline.members(number, scope.upto)]
    return set(scope.timeline.history(members, upto=scope.upto)) if members else set()


def _first_difference(live: PastScope, replayed: PastScope, calls: set[int]) -> Json | None:
    ordered = sorted(calls)
    for start in range(0, len(ordered), PAGE_ENTRIES):
        part = ordered[start : start + PAGE_ENTRIES]
        olds, news = live.timeline.at(part), replayed.timeline.at(part)
        for position in part:
            pair = olds[position], news[position]
            if not pair[0].agrees_with(pair[1]):
                call, ids = live.tx.journal.at([position])[position].call(), profile_ids(live.tx, pair)
                before, after = (render_decision(Outcome(call, decision, ids)) for decision in pair)
                return {"position": position, "before": before, "after": after}
    return None
