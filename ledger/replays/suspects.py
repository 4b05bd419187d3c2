"""The calls that a plan may decide differently even if all before them stays as recorded.

Every other difference follows from one of these, so a revision of their people gives what a whole replay would.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator

from ledger.aggregates import lookup_keys
from ledger.aggregates.company import KINDS
from ledger.deciding import accounts
from ledger.feed.log import feed_start
from ledger.journal.codecs.bodies import decode_erasure
from ledger.journal.codecs.decisions import decode_forms
from ledger.journal.eras import last_adoption
from ledger.journal.reader import END, in_pages
from ledger.journal.repairs import repairs_between
from ledger.ledger import Snapshot
from ledger.model.decisions import Decision
from ledger.model.identifiers import COMPANY_KEY, Identifier
from ledger.model.plan import Plan
from ledger.repairs.stored_calls import TooManyCalls
from ledger.replays.records import Replay, timeline_of

_FORMS_AT_ONCE = 20_000


class Suspects(ABC):
    """Any method raises `TooManyCalls` once they are too many for a local replay."""

    def __init__(self, snapshot: Snapshot, plan: Plan) -> None:
        self.plan, self.position = plan, 0
        self.calls, self.of_companies = set[int](), set[int]()
        """The second are those whose account or workspace may differ."""
        self._most = snapshot.ledger.tuning.most_local_calls(snapshot.head.position)
        self._add(snapshot.plan.amendment_to(plan).positions)
        self._add_the_outdated(snapshot)

    def follow(self, snapshot: Snapshot, upto: int) -> None:
        """Take in the calls up to that position."""
        if upto > self.position:
            for start in range(self.position, upto, _FORMS_AT_ONCE):
                self._add(_oddly_spelled(snapshot, start, min(upto, start + _FORMS_AT_ONCE)))
            self._look_through(snapshot, upto)
            self.position = upto

    @abstractmethod
    def _look_through(self, snapshot: Snapshot, upto: int) -> None: ...

    def _add(self, positions: Iterable[int]) -> None:
        self.calls.update(positions)
        if len(self.calls) > self._most:
            raise TooManyCalls

    def _add_differing(self, position: int, recorded: Decision, replayed: Decision) -> None:
        self._add([position])
        if accounts.as_recorded(recorded) != accounts.as_recorded(replayed):
            self.of_companies.add(position)

    def _add_the_outdated(self, snapshot: Snapshot) -> None:
        """Those that even a replay with no change may decide differently: see `verify`, which holds all the others."""
        adopted_at, timeline = last_adoption(snapshot.session), snapshot.timeline()
        if (upgraded_at := feed_start(snapshot)) and adopted_at <= upgraded_at:
            self._add_ranges(snapshot, [(1, upgraded_at)])
            self.of_companies.update(self.calls)
        for entry in snapshot.journal.each_at(snapshot.journal.erasures_after(adopted_at)):
            erasure = decode_erasure(entry)
            self._add(erasure.positions)
            self._add_ranges(snapshot, erasure.rested)
            for page in in_pages(erasure.positions):
                self.of_companies.update(at for at, one in timeline.at(page).items() if one.account)
        for repair in repairs_between(snapshot.session, adopted_at).values():
            self._add_ranges(snapshot, repair.rested)

    def _add_ranges(self, snapshot: Snapshot, ranges: Iterable[tuple[int, int]]) -> None:
        for first, last in ranges:
            for page in in_pages(range(first, last + 1)):
                self._add(snapshot.timeline().positions_between(page[0] - 1, page[-1]))


class Named(Suspects):
    """For a plan that only blocks or allows values, or only amends the live one. No other call is read."""

    def _look_through(self, snapshot: Snapshot, upto: int) -> None:
        values = set(_blocked_by_only_one(snapshot.plan, self.plan))
        refs = {value for kind, value in values if kind == "user_id"}
        companies = [(COMPANY_KEY, lookup_keys.of_ref(kind, ref)) for kind in KINDS for ref in refs]
        self.of_companies |= snapshot.mentions().positions_like(companies)
        self._add(self.of_companies | snapshot.mentions().positions_like(values))


class Earlier(Suspects):
    """For a local replay that is done: those that it decided differently, and every call since."""

    def __init__(self, snapshot: Snapshot, replay: Replay) -> None:
        super().__init__(snapshot, replay.read_plan())
        differing = snapshot.timeline(replay.number).positions_between(0, END)
        for page in in_pages(differing):
            recorded = snapshot.timeline().at(page)
            for position, decision in timeline_of(snapshot, replay).at(page).items():
                self._add_differing(position, recorded[position], decision)
        self._through = replay.through or 0
        self._most_since = snapshot.ledger.tuning.short_step // 4

    def _look_through(self, snapshot: Snapshot, upto: int) -> None:
        # Each brings in its whole person, and perhaps under the lock.
        if upto - self._through > self._most_since:
            raise TooManyCalls
        since = snapshot.timeline().positions_between(max(self._through, self.position), upto)
        self.of_companies.update(since)
        self._add(since)


def _blocked_by_only_one(live: Plan, plan: Plan) -> Iterator[Identifier]:
    for old, new in live.beside(plan):
        yield from ((kind, value) for kind in ("user_id", "anonymous_id") for value in old.junk ^ new.junk)
        for kind, junk in new.junk_by_kind.items():
            yield from ((kind, value) for value in old.junk ^ new.junk | old.junk_by_kind[kind] ^ junk)


def _oddly_spelled(snapshot: Snapshot, after: int, upto: int) -> set[int]:
    """Calls that their own phone number does not find, such as one in letters. No revision would know to read them."""
    return snapshot.mentions().lacking(
        [
            ((key.partition(":")[0], number), position)
            for position, row in snapshot.timeline().forms_between(after, upto).items()
            for key, number in decode_forms(row)
            if number is not None
        ]
    )
