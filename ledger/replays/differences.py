"""The stored differences between a replay and the live profiles."""

from collections.abc import Mapping, Sequence

import orjson

from ledger.folding.ports import Comparison, Difference
from ledger.following.tracking import tracked_position
from ledger.journal.head import Head
from ledger.ledger import Ledger, Snapshot
from ledger.model.decisions import IS_LINK, Decision
from ledger.replays.records import Replay, check_running, save_replay
from ledger.storage.database import Session
from ledger.storage.schema import differences_table
from ledger.storage.tables import RowWrite

_SAYS_OF_A_PERSON = frozenset({"email", "identifiers", "fields", "account", "workspace"})


def save_comparison(
    ledger: Ledger,
    replay: Replay,
    live: Head,
    comparison: Comparison,
    *,
    followed: int,
    local_rows: Sequence[RowWrite] | None = None,
) -> bool:
    """Make it `done`, a few differences at a time. Returns False if another process moved its view from `followed`."""
    (summary, differences, operator_calls, expect), at_once = comparison, ledger.tuning.short_step
    done = replay._replace(state="done", through=live.position, compared_with=live.timeline)
    sort = {} if local_rows is None else {"local": True}
    done = done.with_comparison(summary, operator_calls=list(map(tuple, operator_calls)), expect=expect, **sort)
    for start in range(0, len(differences) + 1, at_once):
        with ledger.writing() as tx:
            check_running(tx, replay.id)
            if tracked_position(tx.session, replay.number) != followed:
                return False
            _save_differences(tx.session, replay.number, start, differences[start : start + at_once])
            if start + at_once > len(differences):
                # An interrupted comparison may have left more than this one has.
                table = differences_table(replay.number)
                tx.session.rows(f"DELETE FROM {table.name} WHERE ordinal > ?", len(differences))
                tx.session.apply(local_rows or ())
                save_replay(tx.session, done)
    return True


def _save_differences(session: Session, replay: int, after: int, differences: Sequence[Difference]) -> None:
    """They follow the first `after`."""
    rows = [
        (ordinal, one.kind, orjson.dumps(one.before), orjson.dumps(one.after))
        for ordinal, one in enumerate(differences, after + 1)
    ]
    session.upsert(differences_table(replay), rows)


def read_differences(
    session: Session, replay: int, kinds: Sequence[str], after: int, limit: int
) -> dict[int, Difference]:
    """By ordinal."""
    clause = "WHERE ordinal > ? AND kind IN (?*) ORDER BY ordinal LIMIT ?"
    return {
        ordinal: Difference(kind, orjson.loads(live), orjson.loads(replayed))
        for ordinal, kind, live, replayed in session.select(
            differences_table(replay), clause, after, list(kinds), limit
        )
    }


def is_still_as_compared(snapshot: Snapshot, replay: Replay, news: Mapping[int, Decision]) -> bool:
    """Whether each call since `through` went the same way on both sides, and to nobody who differs.

    `news` are the replay's decisions. A busy ledger never stands still for a comparison, so this is the last look.
    """
    olds, touched = snapshot.timeline().between(replay.through or 0, snapshot.head.position), set[int]()
    for position, call in snapshot.journal.calls_at(olds).items():
        old, new = olds[position], news[position]
        is_plain = call.type == "pageHit" and _SAYS_OF_A_PERSON.isdisjoint(call.sent)
        is_a_new_visitor = old.profile == new.profile == position and "user_id" not in call.sent
        if is_plain and (is_a_new_visitor or not (old.effects | new.effects) & IS_LINK):
            continue
        if (old.profile, old.absorbed) != (new.profile, new.absorbed):
            return False
        touched.update(filter(None, (old.profile, *old.absorbed)))
    stored = snapshot.session.scan(differences_table(replay.number)) if touched else ()
    return all(touched.isdisjoint([*orjson.loads(before), *orjson.loads(after)]) for _, _, before, after in stored)
