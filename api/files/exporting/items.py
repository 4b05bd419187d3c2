"""What an export holds, a page at a time. Each item is what HTTP serves."""

from collections.abc import Iterable, Iterator, Sequence

from ledger.access import suppressions
from ledger.aggregates.profile import Profile
from ledger.base.progress import Progress, no_progress
from ledger.journal.eras import last_adoption
from ledger.journal.reader import END
from ledger.journal.repairs import repair_records
from ledger.ledger import Snapshot
from projections.audit.entries import render_entries
from projections.people.pages import render_profiles
from projections.people.search import find_profiles
from projections.reading.paging import Json, fitting
from projections.reading.scope import live_scope
from projections.tables.profile_search import ProfileFilter

Pages = Iterable[list[Json]]

HASH_DIGITS = 16
"""How much of an erased call's hash goes with its position."""

_PAGE_ITEMS = 500


def live_profiles(snapshot: Snapshot) -> Iterator[Profile]:
    return find_profiles(live_scope(snapshot), ProfileFilter(), chunk=_PAGE_ITEMS)


def profile_pages(snapshot: Snapshot, profiles: Iterable[Profile], progress: Progress = no_progress) -> Pages:
    remaining, done = iter(profiles), 0
    while page := list(fitting(remaining, _PAGE_ITEMS)):
        yield render_profiles(snapshot, page)
        done += len(page)
        progress(done, 0)


def entry_pages(snapshot: Snapshot, positions: Sequence[int], progress: Progress = no_progress) -> Pages:
    for start in range(0, len(positions), _PAGE_ITEMS):
        page = list(positions[start : start + _PAGE_ITEMS])
        yield render_entries(snapshot, snapshot.timeline(), page)
        progress(start + len(page), len(positions))


def erasure_pages(snapshot: Snapshot) -> Pages:
    """Each erasure's entry, with what a restore needs to tell that its own positions are the same calls."""
    for position in snapshot.journal.positions_of_type("erasure", 0, END, END):
        (entry,) = render_entries(snapshot, snapshot.timeline(), [position])
        # This list is kept apart for years, and a reason may name the very person.
        del entry["reason"]
        hashes = {call.position: call.hash.hex()[:HASH_DIGITS] for call in snapshot.journal.each_at(entry["positions"])}
        entry["call_hashes"] = [hashes[erased] for erased in entry["positions"]]
        entry |= {"ledger_id": snapshot.ledger.id, "adoption_hash": adoption_hash(snapshot, position)}
        if kept_out := suppressions.of_erasure(snapshot.session, position) if snapshot.versions.format > 1 else []:
            entry["suppressions"] = [
                {"digest": one.digest, "suppressed_at": one.suppressed_at, "lifted_at": one.lifted_at}
                for one in kept_out
            ]
        if entry["positions"] or kept_out:
            yield [entry]


def adoption_hash(snapshot: Snapshot, position: int) -> str | None:
    """That of the last adoption or repair by then. It names the decisions, as a number cannot after a restore."""
    last = last_adoption(snapshot.session, position)
    if snapshot.head.last_revision > last:
        last = max([last, *(record.position for record in repair_records(snapshot.session, last, position))])
    return snapshot.journal.at([last])[last].hash.hex() if last else None
