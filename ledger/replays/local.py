"""A local replay: only the people whom a plan changes are decided again, and its adoption revises them in place.

It gives what a whole replay would. Where that is too many people, these functions raise `TooManyCalls`.
"""

from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from itertools import chain
from typing import TypeVar

from ledger.aggregates.field_values import same_value
from ledger.aggregates.profile import Profile
from ledger.aggregates.winners import fields_of
from ledger.base.progress import Progress
from ledger.comparing.expectation import expectation, likeness
from ledger.feed.visible import choose_alike
from ledger.folding.ports import Comparison
from ledger.following.tracking import note_trial, tracked_position
from ledger.journal.reader import END, PAGE_ENTRIES, in_pages
from ledger.ledger import Ledger, Snapshot
from ledger.model.decisions import Decision
from ledger.repairs.revision import Folded, Revision, RevisionRows
from ledger.repairs.stored_calls import StoredCalls, TooManyCalls
from ledger.replays.adopting import AdoptionRequest
from ledger.replays.differences import save_comparison
from ledger.replays.records import Replay, check_running, find_adoptable, find_replay
from ledger.replays.suspects import Earlier, Named, Suspects
from ledger.replays.trial import Trial
from ledger.storage.opening import open_scratch

T = TypeVar("T")

_ONLY_NAME_VALUES = frozenset({"blocked_values", "allowed_values"})


def run_local(ledger: Ledger, replay: Replay, progress: Progress, earlier: Suspects | None = None) -> None:
    def check_wanted(snapshot: Snapshot) -> None:
        check_running(snapshot, replay.id)
        # The live decisions of a stale one are no longer those that it set out from.
        if snapshot.head.plan_position != replay.rules_position or tracked_position(snapshot.session, replay.number):
            raise TooManyCalls

    def note(done: int, total: int) -> None:
        with ledger.writing() as tx:
            check_wanted(tx)
            note_trial(tx.session, replay.number, done)
        progress(done, total)

    def compare(suspects: Suspects) -> None:
        with ledger.reading() as live:
            check_wanted(live)
            live.keep_read_side()
            revision = _revision(live, suspects)
            comparison = _compare(live, revision)
            rows = live.timeline(replay.number).writes_for(revision.revised_events, revision.revised)
        note(live.head.position, live.head.position)
        if not save_comparison(ledger, replay, live.head, comparison, followed=0, local_rows=rows):
            raise TooManyCalls

    with ledger.reading() as snapshot:
        check_wanted(snapshot)
        # A field that becomes an identifier is not in the mentions, by which a revision finds its people.
        if not ledger.tuning.local_calls or snapshot.listed_fields.lacks_any_of(replay.read_plan()):
            raise TooManyCalls
    _with_suspects(ledger, replay, earlier, check_wanted, note, compare)


def adopt_local(ledger: Ledger, replay: Replay, request: AdoptionRequest, progress: Progress) -> bool:
    """Returns False if it must be compared again first."""

    def check_wanted(snapshot: Snapshot) -> None:
        find_adoptable(snapshot, replay.id)

    def prepare(snapshot: Snapshot, suspects: Suspects) -> tuple[Revision, RevisionRows]:
        check_wanted(snapshot)
        revision = _revision(snapshot, suspects)
        return revision, RevisionRows(revision)

    def adopt(suspects: Suspects) -> bool:
        revision, rows = ledger.read(lambda snapshot: prepare(snapshot, suspects))
        known = set(suspects.calls)
        with ledger.writing() as tx:
            check_wanted(tx)
            suspects.follow(tx, tx.head.position)
            if suspects.calls != known or not rows.are_current(tx):
                # Dropped first, since a large one takes hundreds of megabytes.
                del revision, rows
                revision, rows = prepare(tx, suspects)
            latest, revised = find_replay(tx.session, replay.id), revision.revised

            def since() -> dict[int, Decision]:
                return tx.timeline().between(latest.through or 0, END) | revised

            if not request.is_as_expected(tx, latest, since):
                return False
            with rows.storing(tx) as seal:
                request.record(tx, latest, seal)
        return True

    return _with_suspects(ledger, replay, earlier_suspects(ledger, replay.id), check_wanted, progress, adopt)


def earlier_suspects(ledger: Ledger, replay_id: str) -> Suspects | None:
    """Those of a local replay that is done, to save it another trial."""
    with ledger.reading() as snapshot, suppress(TooManyCalls):
        replay = find_adoptable(snapshot, replay_id)
        if replay.is_local and not _is_by_name(snapshot, replay):
            return Earlier(snapshot, replay)
    return None


def _with_suspects(
    ledger: Ledger,
    replay: Replay,
    earlier: Suspects | None,
    check_wanted: Callable[[Snapshot], None],
    progress: Progress,
    work: Callable[[Suspects], T],
) -> T:
    """They are found in the cheapest way that serves, and are near the head when `work` gets them."""
    if earlier is not None:
        with suppress(TooManyCalls):
            return work(earlier)
    with ledger.reading() as snapshot:
        check_wanted(snapshot)
        named = Named(snapshot, replay.read_plan()) if _is_by_name(snapshot, replay) else None
    if named is not None:
        return work(named)
    with closing(open_scratch()) as scratch:
        trial = ledger.read(lambda snapshot: Trial(snapshot, replay.read_plan(), scratch))
        step = ledger.tuning.short_step * ledger.tuning.quiet_factor
        while True:
            progress(trial.position, total := ledger.read(lambda snapshot: snapshot.head.position))
            if total - trial.position <= ledger.tuning.short_step:
                return work(trial)
            # A snapshot that lasted the whole trial would keep the database from reusing its log.
            with ledger.reading() as snapshot:
                check_wanted(snapshot)
                trial.follow(snapshot, min(total, trial.position + step))


def _is_by_name(snapshot: Snapshot, replay: Replay) -> bool:
    """One that asks for nothing is to try the history again, perhaps with a newer phone library."""
    live, plan = snapshot.plan, replay.read_plan()
    settings = live.settings_unlike(plan)
    return settings <= _ONLY_NAME_VALUES and bool(settings or any(live.amendment_to(plan)))


def _revision(snapshot: Snapshot, suspects: Suspects) -> Revision:
    suspects.follow(snapshot, snapshot.head.position)
    return Revision(StoredCalls(snapshot, suspects.plan), suspects.plan, suspects.calls, suspects.of_companies)


def _compare(snapshot: Snapshot, revision: Revision) -> Comparison:
    others = set(_read_differently(snapshot, revision))
    summary, differences, operator_calls = revision.compare(others)

    def likenesses(side: Folded, numbers: set[int]) -> Iterator[object]:
        for page in in_pages(sorted(numbers)):
            stored = {one.number: one for one in snapshot.view().profiles(others.intersection(page))}
            yield from map(
                likeness, filter(None, (stored.get(number) or side.cache.profile(number) for number in page))
            )

    shown = chain(
        map(tuple, (*differences, *operator_calls)),
        likenesses(revision.before, {number for one in differences for number in one.before}),
        likenesses(revision.after, {number for one in differences for number in one.after}),
    )
    return Comparison(summary, differences, operator_calls, expectation(snapshot.ledger.digest_key, shown))


def _read_differently(snapshot: Snapshot, revision: Revision) -> Iterator[int]:
    """Those whose calls are decided as they were, but for whom the new rules choose another value."""
    old, new, concerned = snapshot.rules, revision.plan.last_rules, set(revision.before.belongs.values())
    for profile in () if choose_alike(old, new) else _every_profile(snapshot):
        if (
            profile.slots
            and profile.number not in concerned
            and not same_value(fields_of(profile, old), fields_of(profile, new))
        ):
            yield profile.number


def _every_profile(snapshot: Snapshot) -> Iterator[Profile]:
    after: int | None = 0
    while after is not None:
        page, after = snapshot.view().profiles_after(after, PAGE_ENTRIES), None
        for profile in page:
            after = profile.number
            yield profile
