"""What a repair answers: the same for its dry run, for itself, and for whoever asks later."""

from collections import defaultdict
from collections.abc import Collection, Mapping

from ledger.aggregates.company import Company, Kind
from ledger.aggregates.profile import Profile
from ledger.base.errors import NotFound
from ledger.folding.ports import Difference
from ledger.journal.reader import END
from ledger.journal.repairs import repair_records, repairs_between
from ledger.ledger import Snapshot
from ledger.model.decisions import Decision
from ledger.model.operations import Document
from ledger.model.plan import Amendment
from ledger.repairs.lifecycle import outcome_of
from ledger.repairs.preview import Preview
from ledger.repairs.revision import Folded
from projections.audit.amendments import render_amendment
from projections.reading.paging import Json
from projections.reading.scope import AsOfScope, Person, scope_at
from projections.replays.differences import ShownSide, render_change, render_operator_calls


def describe_preview(snapshot: Snapshot, preview: Preview, position: int | None = None) -> Json:
    sides = _FoldedSide(snapshot, preview.before), _FoldedSide(snapshot, preview.after)
    return _described(position, preview.amendment, outcome_of(preview.comparison), preview.comparison.expect, *sides)


def describe_repair(snapshot: Snapshot, position: int) -> Json:
    records = (
        repair_records(snapshot.session, position - 1, position) if 0 < position <= snapshot.head.last_revision else []
    )
    if not records:
        raise NotFound("There is no repair at that position.")
    repair = repairs_between(snapshot.session, position - 1, position)[position]
    old, new = (ShownSide(scope_at(snapshot, upto)) for upto in (position - 1, position))
    return _described(position, repair.amendment, repair.outcome, records[0].expect, old, new)


def _described(
    position: int | None, amendment: Amendment, outcome: Document, expect: str | None, old: ShownSide, new: ShownSide
) -> Json:
    return {
        "position": position,
        **render_amendment(amendment),
        "summary": outcome["summary"],
        "changes": [render_change(old, new, Difference(*one)) for one in outcome["changes"]],
        "resized": [render_change(old, new, Difference(*one)) for one in outcome["resized"]],
        "operator_calls": render_operator_calls(old, new, outcome["operator_calls"]),
        "expect": expect,
    }


class _FoldedScope(AsOfScope):
    def __init__(self, snapshot: Snapshot, folded: Folded) -> None:
        super().__init__(snapshot, snapshot.timeline(), END, snapshot.rules)
        self._folded = folded

    def load(self, number: int) -> Person | None:
        cache = self._folded.cache
        return Person(profile, cache.visitors_of(number)) if (profile := cache.profile(number)) else None

    def company(self, kind: Kind, profile: Profile) -> Company | None:
        return self._folded.company(kind, profile.account if kind == "account" else profile.workspace, self.view)


class _FoldedSide(ShownSide):
    """One that is in memory, and may never be stored."""

    def __init__(self, snapshot: Snapshot, folded: Folded) -> None:
        super().__init__(_FoldedScope(snapshot, folded))
        self._decisions, self._histories = folded.decisions, defaultdict[int, list[int]](list)
        for position, person in folded.belongs.items():
            self._histories[person].append(position)

    def history(self, number: int) -> list[int]:
        return self._histories[number]

    def decisions(self, positions: Collection[int]) -> Mapping[int, Decision]:
        return self._decisions
