"""What the writer reports for a call."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from ledger.base.errors import LedgerError
from ledger.journal.eras import timeline_starts
from ledger.journal.repairs import repair_that_set_apart
from ledger.ledger import Snapshot
from ledger.model.calls import Call
from ledger.model.decisions import Decision, Rule


class Outcome(NamedTuple):
    call: Call
    decision: Decision
    ids: Mapping[int, str]
    """The id of each profile that the decision names."""
    duplicate: bool = False
    expect: str | None = None
    """For a merge that is rehearsed alone: the digest of the two people as it found them."""
    repair: int | None = None
    """For a merge of two who are kept apart: the repair that did it, if one did."""
    suppressed: bool = False
    """If so, it was not stored. A public key must not learn that, so it gets the decision that it would have had."""


Result = Outcome | LedgerError


def profile_ids(snapshot: Snapshot, decisions: Collection[Decision]) -> dict[int, str]:
    numbers = {number for d in decisions for number in (d.profile, d.previous, *d.absorbed) if number is not None}
    numbers.update(one.profile for decision in decisions for one in decision.not_merged)
    return snapshot.journal.profile_ids(numbers)


def ids_of(snapshot: Snapshot, profiles: Collection[int]) -> list[str]:
    """In order of number."""
    return [profile_id for _, profile_id in sorted(snapshot.journal.profile_ids(profiles).items())]


def original_decisions(snapshot: Snapshot, positions: Collection[int]) -> dict[int, Decision]:
    """Each call's decision as it was made on arrival."""
    decisions: dict[int, Decision] = {}
    for start, timeline in reversed(timeline_starts(snapshot.session)):
        decisions |= snapshot.timeline(timeline, as_of=start).at(
            [position for position in positions if position > start]
        )
        positions = [position for position in positions if position <= start]
    return decisions


def repair_in_the_way(snapshot: Snapshot, position: int, decision: Decision) -> int | None:
    if decision.rule is not Rule.REFUSED_KEPT_APART:
        return None
    return repair_that_set_apart(snapshot.session, decision.apart[0], position)


def first_outcomes(snapshot: Snapshot, positions: Collection[int]) -> dict[int, Outcome]:
    """The answers that these calls got, to give to their repeats."""
    decisions = original_decisions(snapshot, positions)
    ids = profile_ids(snapshot, decisions.values())
    return {
        position: Outcome(
            call,
            decisions[position],
            ids,
            duplicate=True,
            repair=repair_in_the_way(snapshot, position, decisions[position]),
        )
        for position, call in snapshot.journal.calls_at(positions).items()
    }
