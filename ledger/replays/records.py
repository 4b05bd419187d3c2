"""The record of each replay."""

from typing import NamedTuple

import orjson

from ledger.base.errors import Conflict, NotFound
from ledger.journal.codecs.rules import decode_plan
from ledger.journal.eras import era_at
from ledger.journal.overlay import Overlay
from ledger.journal.timeline import Timeline
from ledger.ledger import Snapshot
from ledger.model.operations import Document
from ledger.model.plan import Plan
from ledger.storage.database import Session
from ledger.storage.schema import REPLAYS

_OUTDATING = {"rules": "the rules changed", "adoption": "another was adopted", "repair": "a repair was made"}


class NotInState(Conflict):
    code = "replay-not-done"


class Replay(NamedTuple):
    number: int
    """Also that of its timeline and of its view, which a local one leaves empty."""
    id: str
    request: bytes
    plan: bytes
    rules_position: int
    """The `plan_position` of the head that it began from."""
    created_at: int
    state: str = "running"
    through: int | None = None
    compared_with: int | None = None
    """The timeline that was live at `through`."""
    summary: bytes | None = None
    """With the rest of the comparison under `preview`."""
    error: str | None = None
    adoption_position: int | None = None
    lease_holder: str | None = None
    lease_until: int = 0

    def read_plan(self) -> Plan:
        return decode_plan(orjson.loads(self.plan))

    def read_comparison(self) -> tuple[Document | None, Document]:
        """The summary, and the `operator_calls` and `expect` that a replay of this format has beside it."""
        summary = orjson.loads(self.summary or b"null")
        return summary, {} if summary is None else summary.pop("preview", {})

    @property
    def is_local(self) -> bool:
        """Whether it is done, with no profiles of its own and only the decisions that differ."""
        return "local" in self.read_comparison()[1]

    def with_comparison(self, summary: Document | None, **preview: object) -> "Replay":
        return self._replace(summary=None if summary is None else orjson.dumps(summary | {"preview": preview}))


def find_replay(session: Session, replay_id: str) -> Replay:
    for row in session.select(REPLAYS, "WHERE id = ?", replay_id):
        return Replay._make(row)
    raise NotFound("No replay has that id. It may have been discarded, as all unadopted ones are by an erasure.")


def list_replays(session: Session, after: int, limit: int) -> list[Replay]:
    return list(map(Replay._make, session.select(REPLAYS, "WHERE number > ? ORDER BY number LIMIT ?", after, limit)))


def running_replays(session: Session) -> list[Replay]:
    return list(map(Replay._make, session.select(REPLAYS, "WHERE state = 'running' ORDER BY number")))


def save_replay(session: Session, replay: Replay) -> None:
    session.upsert(REPLAYS, [replay])


def delete_replay(session: Session, replay: Replay) -> None:
    session.delete(REPLAYS, [(replay.number,)])


def delete_unadopted_replays(session: Session) -> None:
    session.rows("DELETE FROM replays WHERE state <> 'adopted'")


def timeline_of(snapshot: Snapshot, replay: Replay) -> Timeline:
    """Its decisions as it made them, whatever was revised since. It must be done or adopted."""
    if replay.adoption_position is not None:
        return _as_it_stood(snapshot, replay.adoption_position)
    if replay.is_local:
        live = _as_it_stood(snapshot, replay.rules_position)
        return Overlay(snapshot.session, replay.number, live, replay.through or 0)
    return snapshot.timeline(replay.number)


def _as_it_stood(snapshot: Snapshot, position: int) -> Timeline:
    return snapshot.timeline(era_at(snapshot.session, position).timeline, as_of=position)


def check_running(snapshot: Snapshot, replay_id: str) -> None:
    replay = find_replay(snapshot.session, replay_id)
    if replay.state != "running":
        raise NotInState(f"This replay is {replay.state}.")


def find_adoptable(snapshot: Snapshot, replay_id: str) -> Replay:
    replay = find_replay(snapshot.session, replay_id)
    if replay.state != "done":
        raise NotInState(f"Only a replay that is done can be adopted, and this one is {replay.state}.")
    if what := why_stale(snapshot, replay):
        raise Conflict(f"This replay is stale: {what}, after it began. Run it again.", code="replay-stale")
    return replay


def why_stale(snapshot: Snapshot, replay: Replay) -> str | None:
    """What has happened since it began that keeps it from being adopted."""
    if replay.state == "adopted":
        return None
    if replay.rules_position != (position := snapshot.head.plan_position):
        return f"{_OUTDATING[snapshot.journal.at([position])[position].type]} at position {position}"
    if replay.state != "failed" and not snapshot.can_read_view(replay.number):
        return "the ledger was upgraded"
    return None
