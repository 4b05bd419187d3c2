"""Replays as they are served."""

import orjson

from ledger.base.times import format_time
from ledger.following.tracking import progress_of
from ledger.ledger import Snapshot
from ledger.model.decisions import Pair
from ledger.replays.records import Replay, find_replay, list_replays, why_stale
from projections.reading.paging import Json, Page, paged
from projections.replays.differences import render_operator_calls, sides_of
from projections.replays.settings import describe_settings, pairs_made_idle, reverted_adoptions

_PAIRS_NAMED = 10
_BLOCKING_IS_PERMANENT = (
    "Rules are permanent, and no erasure removes a value from them. "
    "Block only placeholders, never a real person's value."
)


def read_replay(snapshot: Snapshot, replay_id: str) -> Json:
    return describe_replay(snapshot, find_replay(snapshot.session, replay_id))


def page_of_replays(snapshot: Snapshot, page: Page) -> Json:
    found = list_replays(snapshot.session, page.last or 0, page.limit + 1)
    return paged(
        found, page, lambda replay: replay.number, lambda shown: [describe_replay(snapshot, one) for one in shown]
    )


def describe_replay(snapshot: Snapshot, replay: Replay) -> Json:
    total = snapshot.head.position if replay.through is None else replay.through
    done = progress_of(snapshot.session, replay.number) if replay.through is None else total
    request, (summary, preview) = orjson.loads(replay.request), replay.read_comparison()
    made_idle = pairs_made_idle(snapshot, replay)
    is_waiting = replay.state == "done" and replay.through is not None
    return {
        "id": replay.id,
        "request": request,
        "state": replay.state,
        "through": replay.through,
        "progress": {"done": done, "total": total},
        "summary": summary,
        "error": replay.error,
        "adoption_position": replay.adoption_position,
        "created_at": format_time(replay.created_at),
        "stale": why_stale(snapshot, replay) is not None,
        "behind": snapshot.timeline().count_calls_after(total) if is_waiting else 0,
        "settings": describe_settings(snapshot, replay, made_idle),
        "warnings": _warnings(request, made_idle),
        "operator_calls": _operator_calls(snapshot, replay, preview.get("operator_calls")),
        "expect": preview.get("expect"),
        "reverted_by": replay.adoption_position and reverted_adoptions(snapshot).get(replay.adoption_position),
    }


def _warnings(request: Json, made_idle: set[Pair]) -> list[str]:
    warnings = [_BLOCKING_IS_PERMANENT] if request.get("block") else []
    if made_idle:
        pairs = "; ".join(f"{first} and {second}" for first, second in sorted(made_idle)[:_PAIRS_NAMED])
        warnings.append(
            f"Keeping these calls apart would part nobody: {pairs}{'; and more' * (len(made_idle) > _PAIRS_NAMED)}. "
            "One of the two would count for no profile, or both for the same one. Look for their people among those "
            "joined, and split them by other calls."
        )
    return warnings


def _operator_calls(snapshot: Snapshot, replay: Replay, affected: list[list[object]] | None) -> list[Json] | None:
    """None until it has been compared."""
    if affected is None or replay.state == "failed":
        return None
    old, new = sides_of(snapshot, replay)
    return render_operator_calls(old, new, affected)
