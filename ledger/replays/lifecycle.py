"""Start a replay, run it to its summary, then adopt or discard it. It is local if it can be, and else whole."""

import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import orjson

from ledger.base import clock
from ledger.base.errors import Conflict, Damaged, LedgerError, OutOfSpace, Unavailable
from ledger.base.progress import Progress, no_progress
from ledger.base.safe_logging import log_fault
from ledger.comparing.expectation import Changed
from ledger.following.drop_unused import drop_unused
from ledger.following.follower import UndecidableCall
from ledger.journal.codecs.rules import encode_plan
from ledger.ledger import Ledger
from ledger.model.calls import Sender
from ledger.repairs.stored_calls import TooManyCalls
from ledger.replays.adopting import AdoptionRequest
from ledger.replays.lease import lease_end, leased
from ledger.replays.local import adopt_local, earlier_suspects, run_local
from ledger.replays.records import NotInState, Replay, delete_replay, find_adoptable, find_replay, save_replay
from ledger.replays.requests import parse_request, plan_for
from ledger.replays.suspects import Suspects
from ledger.replays.whole import adopt_whole, run_whole
from ledger.storage.schema import differences_table

_COMPARISONS = 3


def start_replay(ledger: Ledger, document: object, *, attended: bool = False) -> Replay:
    """`attended` says that the caller is about to run it, so that no server does."""
    request = parse_request(document)
    with ledger.writing() as tx:
        plan = plan_for(tx, request)
        # A field that becomes an identifier must be found in the calls from before, too.
        number = tx.create_view(with_mentions=tx.listed_fields.lacks_any_of(plan))
        replay = Replay(
            number=number,
            id=f"r_{number}{secrets.token_hex(4)}",
            request=orjson.dumps(request),
            plan=orjson.dumps(encode_plan(plan)),
            rules_position=tx.head.plan_position,
            created_at=clock.now(),
        )
        for table in (*tx.timeline(number).tables, differences_table(number)):
            tx.session.create(table)
        save_replay(tx.session, replay._replace(lease_until=lease_end(ledger) if attended else 0))
    return replay


def run_replay(ledger: Ledger, replay_id: str, progress: Progress = no_progress, *, insist: bool = True) -> None:
    """Take it from wherever it stands to `done` or `failed`. Without `insist`, leave it to anyone already on it."""
    _run(ledger, replay_id, lambda replay: run_to_its_summary(ledger, replay, progress), insist=insist)


def run_to_its_summary(ledger: Ledger, replay: Replay, progress: Progress, earlier: Suspects | None = None) -> None:
    """With no lease."""
    with suppress(TooManyCalls):
        return run_local(ledger, replay, progress, earlier)
    return run_whole(ledger, replay, progress)


def _run(ledger: Ledger, replay_id: str, work: Callable[[Replay], None], *, insist: bool = True) -> None:
    replay = ledger.read(lambda snapshot: find_replay(snapshot.session, replay_id))
    if replay.state != "running":
        return
    if not ledger.read(lambda snapshot: snapshot.can_read_view(replay.number)):
        fail_replay(ledger, replay_id, "The ledger was upgraded while it ran. Run it again.")
        return
    with leased(ledger, replay_id, insist=insist) as is_mine, suppress(UndecidableCall, Damaged, NotInState):
        try:
            if is_mine:
                with _failing_it(ledger, replay_id):
                    work(replay)
        except OutOfSpace as error:
            # Going on would keep the disk full, and live calls out.
            fail_replay(ledger, replay_id, f"{error.message} Make room, and run it again.")


def _reopen(ledger: Ledger, replay_id: str, *, in_any_case: bool = False) -> bool:
    """If calls have come since it was compared, set it running again, for the caller to run. Returns whether it did."""
    with ledger.writing() as tx:
        replay = find_adoptable(tx, replay_id)
        if replay.through == tx.head.position and not in_any_case:
            return False
        if replay.is_local:
            tx.timeline(replay.number).clear()
        running = replay._replace(state="running", through=None, summary=None, compared_with=None)
        save_replay(tx.session, running._replace(lease_until=lease_end(ledger)))
    return True


def refresh_replay(ledger: Ledger, replay_id: str, progress: Progress = no_progress) -> None:
    """Bring its comparison up to the head."""
    earlier = earlier_suspects(ledger, replay_id)
    if _reopen(ledger, replay_id):
        _run(ledger, replay_id, lambda replay: run_to_its_summary(ledger, replay, progress, earlier))


def adopt_replay(
    ledger: Ledger,
    replay_id: str,
    sender: Sender,
    progress: Progress = no_progress,
    *,
    expect: str | None = None,
    reason: str | None = None,
) -> None:
    """With `expect`, only if its comparison is still the one that gave that value."""
    for _ in range(_COMPARISONS):
        if expect is not None:
            refresh_replay(ledger, replay_id, progress)
        if _adopt(ledger, replay_id, AdoptionRequest(sender, expect, reason), progress):
            drop_unused(ledger)
            return
    raise Changed("Calls keep arriving that may change this replay's result. Try again, or adopt it without expect.")


def _adopt(ledger: Ledger, replay_id: str, request: AdoptionRequest, progress: Progress) -> bool:
    """Returns False if it must be compared again first."""
    while True:
        replay = ledger.read(lambda snapshot: find_adoptable(snapshot, replay_id))
        with suppress(TooManyCalls), _failing_it(ledger, replay_id):
            return (adopt_local if replay.is_local else adopt_whole)(ledger, replay, request, progress)
        # The calls since have made it too large to be local.
        _reopen(ledger, replay_id, in_any_case=True)
        _run(ledger, replay_id, lambda running: run_whole(ledger, running, progress))


def discard_replay(ledger: Ledger, replay_id: str) -> None:
    with ledger.writing() as tx:
        replay = find_replay(tx.session, replay_id)
        if replay.state == "adopted":
            message = f"This replay is adopted. To undo it, replay with revert {replay.adoption_position}."
            raise Conflict(message, code="replay-adopted")
        delete_replay(tx.session, replay)
    drop_unused(ledger)


@contextmanager
def _failing_it(ledger: Ledger, replay_id: str) -> Iterator[None]:
    """Mark the replay failed on a fault that trying again would not cure."""
    try:
        yield
    except (UndecidableCall, Damaged) as error:
        fail_replay(ledger, replay_id, error.message)
        raise
    except Unavailable:
        # Its tables vanish when it is discarded, and that is the better thing to report.
        ledger.read(lambda snapshot: find_replay(snapshot.session, replay_id))
        raise
    except (LedgerError, OSError, MemoryError, TooManyCalls):
        raise
    except Exception as error:
        # Left running, it would be taken up again by every server, for ever.
        message = f"It met something unexpected (reference {log_fault('A replay failed', error)}). Run: idledger verify"
        fail_replay(ledger, replay_id, message)
        raise Damaged(message) from error


def fail_replay(ledger: Ledger, replay_id: str, why: str) -> None:
    """And free its rows. `why` must name no person."""
    ledger.database.make_room()
    with ledger.writing() as tx:
        replay = find_replay(tx.session, replay_id)
        if replay.state != "adopted":
            save_replay(tx.session, replay._replace(state="failed", error=why))
    drop_unused(ledger)
