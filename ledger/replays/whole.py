"""A whole replay: every call is decided again, into a timeline and a view that its adoption makes live."""

from collections.abc import Mapping, Sequence

from ledger.base.progress import Progress
from ledger.feed.of_adoptions import AdoptionChanges
from ledger.folding.deciders import ByPlan
from ledger.folding.ports import Side
from ledger.following.follower import Follower
from ledger.following.tracking import tracked_position
from ledger.journal.events import CallReceived
from ledger.journal.listed_fields import ListedFields
from ledger.journal.reader import END
from ledger.journal.views import recorded_views
from ledger.ledger import Ledger, Snapshot
from ledger.model.decisions import Decision
from ledger.replays.adopting import AdoptionRequest
from ledger.replays.differences import save_comparison
from ledger.replays.records import Replay, check_running, find_adoptable, find_replay
from ledger.storage.tables import RowWrite

_COMPARISONS = 3


def run_whole(ledger: Ledger, replay: Replay, progress: Progress) -> None:
    follower = _ReplayFollower(ledger, replay, is_being_read=False)
    follower.catch_up(progress)
    while not _compare(follower, replay, progress):
        follower.catch_up(progress)


def adopt_whole(ledger: Ledger, replay: Replay, request: AdoptionRequest, progress: Progress) -> bool:
    """Returns False if it must be compared again first."""
    follower = _ReplayFollower(ledger, replay, is_being_read=True)
    changes = _changes_so_far(follower, progress)
    with ledger.writing() as tx:
        follower.finish_in(tx)
        replay = find_replay(tx.session, replay.id)
        if not request.is_as_expected(tx, replay, lambda: tx.timeline(replay.number).between(replay.through or 0, END)):
            return False
        changes.save(tx)
        request.record(tx, replay)
        mentions = replay.number if follower.has_mentions(tx) else tx.head.mentions
        # A rebuild under way is of the timeline that this retires.
        tx.move_head(live_view=replay.number, mentions=mentions, rebuilding=None)
    return True


class _ReplayFollower(Follower):
    def __init__(self, ledger: Ledger, replay: Replay, *, is_being_read: bool) -> None:
        """One that is being read is done, and about to be adopted."""
        super().__init__(ledger, replay.number, replay.number, is_being_read=is_being_read)
        self.plan, self._id = replay.read_plan(), replay.id
        self._has_mentions: bool | None = None

    def check_wanted(self, snapshot: Snapshot) -> None:
        if self._is_being_read:
            find_adoptable(snapshot, self._id)
        else:
            check_running(snapshot, self._id)

    def decider(self, snapshot: Snapshot) -> ByPlan:
        return ByPlan(self.plan)

    def other_writes(
        self, snapshot: Snapshot, events: Sequence[CallReceived], decisions: Mapping[int, Decision]
    ) -> list[RowWrite]:
        writes = snapshot.timeline(self.timeline).writes_for(events, decisions)
        if self.has_mentions(snapshot):
            mentions, listed = snapshot.mentions(self.view), ListedFields(snapshot.session, to_adopt=self.plan)
            rows = mentions.rows_for([event.call for event in events], listed.rule_sets_at)
            writes.append(RowWrite("insert", mentions.table, rows))
        return writes

    def has_mentions(self, snapshot: Snapshot) -> bool:
        if self._has_mentions is None:
            table = snapshot.mentions(self.view).table.name
            self._has_mentions = any(table in view.tables for view in recorded_views(snapshot.session))
        return self._has_mentions


def _changes_so_far(follower: _ReplayFollower, progress: Progress) -> AdoptionChanges:
    """Bring the replay, and what the feed will tell of it, so near the head that the lock is needed only briefly."""
    ledger, changes = follower.ledger, AdoptionChanges(follower.view, follower.plan.last_rules)

    def compare_more(snapshot: Snapshot) -> bool:
        follower.check_wanted(snapshot)
        return changes.compare_more(snapshot, tracked_position(snapshot.session, follower.view))

    for _ in range(_COMPARISONS):
        follower.catch_up(progress)
        while ledger.read(compare_more):
            pass
        if ledger.read(lambda snapshot: snapshot.head.position) - changes.position <= ledger.tuning.short_step:
            return changes
    follower.catch_up(progress)
    return changes


def _compare(follower: _ReplayFollower, replay: Replay, progress: Progress) -> bool:
    """Hold the live side still in a snapshot, bring the replay level with it, and compare the two."""
    ledger = follower.ledger
    with ledger.reading() as live:
        live.keep_read_side()
        through = live.head.position
        follower.reach(through)
        progress(through, through)
        follower.drop_cache()
        with ledger.reading() as level:
            follower.check_wanted(level)
            # The live decisions are read in this later snapshot.
            is_revised = level.head.last_revision != live.head.last_revision
            if is_revised or tracked_position(level.session, replay.number) != through:
                return False
            comparison = ledger.projector.compare(
                Side(live.session, timeline=live.head.timeline, view=live.head.live_view, rules=live.rules),
                Side(level.session, timeline=replay.number, view=replay.number, rules=follower.plan.last_rules),
                through,
                ledger.digest_key,
            )
    return save_comparison(ledger, replay, live.head, comparison, followed=through)
