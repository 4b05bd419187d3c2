"""The list of repairs."""

from collections.abc import Sequence

from ledger.journal.repairs import repairs_between
from ledger.ledger import Snapshot
from ledger.repairs.in_force import idle_pairs, still_in_force
from projections.audit.entries import render_entries
from projections.reading.paging import Json, Page, paged


def list_repairs(snapshot: Snapshot, page: Page, *, descending: bool = False) -> Json:
    """Each is its entry, with whether any of it still holds."""
    repairs = repairs_between(snapshot.session) if snapshot.head.last_revision else {}
    left = still_in_force(repairs, snapshot.plan)
    reverts = {repair.asked["revert"]: position for position, repair in repairs.items() if "revert" in repair.asked}

    def standing(position: int) -> Json:
        is_in_force = any(left[position])
        return {
            "in_force": is_in_force,
            "idle_pairs": sorted(map(list, idle_pairs(snapshot.timeline(), left[position].apart))),
            "reverted_by": None if is_in_force else reverts.get(position),
        }

    def render(shown: Sequence[int]) -> list[Json]:
        return [entry | standing(entry["position"]) for entry in render_entries(snapshot, snapshot.timeline(), shown)]

    positions = sorted(repairs, reverse=descending)
    if page.last is not None:
        positions = [one for one in positions if (one < page.last if descending else one > page.last)]
    return paged(positions, page, int, render)
