"""The work of a scan. It only reads, and in short snapshots, so that the database can go on recycling its space."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import closing
from functools import partial
from itertools import islice
from typing import NamedTuple, TypeVar

from ledger.base.progress import Progress, no_progress
from ledger.journal.eras import last_adoption
from ledger.journal.reader import PAGE_ENTRIES
from ledger.ledger import Ledger, Snapshot
from ledger.storage.opening import open_scratch
from projections.findings.blocking import values_of
from projections.findings.crowds import Crowds
from projections.findings.duplicates import Duplicates, may_be_shared
from projections.findings.finding import KINDS, Finding, Kind, named
from projections.findings.index import Key, StatementIndex, Tally
from projections.findings.mixed import find_mixed
from projections.findings.records import dismissed_ids, dismissed_values
from projections.findings.statements import Statements

T = TypeVar("T")

MOST_OF_A_KIND = 10_000
_ENTRIES_IN_A_SNAPSHOT, _CASES_IN_A_SNAPSHOT = 10 * PAGE_ENTRIES, 50


class Result(NamedTuple):
    through: int
    findings: list[Finding]
    """The gravest first. Dismissed ones are left out."""
    capped: list[Kind]
    """The kinds of which there were more."""


def search(ledger: Ledger, progress: Progress = no_progress) -> Result:
    while True:
        head = ledger.read(lambda snapshot: snapshot.head)
        with closing(open_scratch()) as scratch:
            index = StatementIndex(scratch)
            _gather(ledger, index, head.position, progress)
            result = _gravest(ledger, head.position, _findings(ledger, index))
        # An adoption changes everyone. What a repair or an erasure changes is caught when a finding is shown.
        if ledger.read(lambda snapshot: last_adoption(snapshot.session)) <= head.position:
            return result


def _gather(ledger: Ledger, index: StatementIndex, through: int, progress: Progress) -> None:
    for start in range(0, through, _ENTRIES_IN_A_SNAPSHOT):
        with ledger.reading() as snapshot:
            statements = Statements(snapshot)
            for after in range(start, min(through, start + _ENTRIES_IN_A_SNAPSHOT), PAGE_ENTRIES):
                upto = min(through, after + PAGE_ENTRIES)
                decisions = statements.timeline.between(after, upto)
                for run in snapshot.events.calls_between(after, upto):
                    index.add(statements.of((event.call for event in run), decisions))
        progress(upto, through)
    index.finish(lambda profiles: ledger.read(lambda snapshot: snapshot.timeline().survivors(profiles)))


def _findings(ledger: Ledger, index: StatementIndex) -> Iterator[Finding]:
    live, dismissed = ledger.read(lambda snapshot: (Statements(snapshot).live, _dismissed_values(snapshot)))
    crowds = Crowds(index, live)
    for find in (crowds.find_placeholders, crowds.find_shared_browsers):
        yield from (finding for key, finding in find() if key not in dismissed)
    placeholders = crowds.placeholders

    def mixed(statements: Statements, profile: int) -> Iterable[Finding]:
        return find_mixed(statements, index, profile, placeholders)

    def duplicates(statements: Statements, tally: Tally) -> Iterable[Finding]:
        return Duplicates(statements, index, placeholders).sharing(tally)

    yield from _each(ledger, index.profiles_with_several_details(), mixed)
    yield from _each(ledger, (one for one in index.tallies() if may_be_shared(one, placeholders)), duplicates)


def _dismissed_values(snapshot: Snapshot) -> set[Key]:
    """Read from their calls, so that a dismissal outlasts the erasure of the call that the id was made from."""
    statements = Statements(snapshot)
    found = (values_of(statements, facts, "witnesses", "spellings") for facts in dismissed_values(snapshot))
    return {(value.kind, value.key) for values in found for _, value in values}


def _each(ledger: Ledger, cases: Iterator[T], find: Callable[[Statements, T], Iterable[Finding]]) -> Iterator[Finding]:
    def in_snapshot(some: list[T], snapshot: Snapshot) -> list[Finding]:
        statements = Statements(snapshot)
        return [finding for case in some for finding in find(statements, case)]

    while some := list(islice(cases, _CASES_IN_A_SNAPSHOT)):
        yield from ledger.read(partial(in_snapshot, some))


def _gravest(ledger: Ledger, through: int, findings: Iterator[Finding]) -> Result:
    kept: dict[str, Finding] = {}
    capped = set[Kind]()
    while some := list(islice(findings, PAGE_ENTRIES)):
        kept |= ledger.read(partial(_not_dismissed, some))
        if len(kept) > (len(KINDS) + 1) * MOST_OF_A_KIND:
            kept = {one.id: one for one in _within_limits(kept, capped)}
    return Result(through, list(_within_limits(kept, capped)), sorted(capped))


def _not_dismissed(findings: Collection[Finding], snapshot: Snapshot) -> dict[str, Finding]:
    by_id = {one.id: one for one in named(snapshot, findings)}
    dismissed = dismissed_ids(snapshot, by_id)
    return {name: one for name, one in by_id.items() if name not in dismissed}


def _within_limits(findings: Mapping[str, Finding], capped: set[Kind]) -> Iterator[Finding]:
    counts = Counter[Kind]()
    for one in sorted(findings.values(), key=lambda one: (-one.gravity, one.anchor, one.label)):
        counts[one.kind] += 1
        if counts[one.kind] <= MOST_OF_A_KIND:
            yield one
        else:
            capped.add(one.kind)
