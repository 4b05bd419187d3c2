"""What every adoption checks and records, under the lock."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import orjson

from ledger.comparing.expectation import Changed
from ledger.journal.codecs.rules import encode_plan, encode_rules
from ledger.journal.reasons import save_reason
from ledger.ledger import Transaction
from ledger.model.calls import Sender
from ledger.model.decisions import Decision
from ledger.model.operations import Adoption
from ledger.replays.differences import is_still_as_compared
from ledger.replays.records import Replay, save_replay

_CHANGED = "This replay's result has changed since that preview, so nothing was done. Read it again: it is up to date."


class AdoptionRequest(NamedTuple):
    sender: Sender
    expect: str | None
    reason: str | None

    def is_as_expected(self, tx: Transaction, replay: Replay, since: Callable[[], Mapping[int, Decision]]) -> bool:
        """False if it must be compared again to tell. `since` gives its decisions of the calls after `through`."""
        if self.expect is None:
            return True
        if self.expect != replay.read_comparison()[1].get("expect"):
            raise Changed(_CHANGED)
        return is_still_as_compared(tx, replay, since())

    def record(self, tx: Transaction, replay: Replay, seal: str | None = None) -> None:
        """With a `seal`, the live timeline has been revised. Without, the replay's own takes its place."""
        summary, preview = replay.read_comparison()
        adoption = Adoption(
            sender=self.sender,
            replay_id=replay.id,
            request=orjson.loads(replay.request),
            summary=summary,
            timeline=replay.number if seal is None else tx.head.timeline,
            plan=encode_plan(replay.read_plan()),
            previous_rules=encode_rules(tx.rules),
            seal=seal,
        )
        position = tx.record(adoption)
        save_reason(tx.session, position, self.reason)
        # Its `expect` is a digest of people's values, which would outlive their erasure.
        replay = replay.with_comparison(summary, operator_calls=preview.get("operator_calls"))
        save_replay(tx.session, replay._replace(state="adopted", adoption_position=position))
