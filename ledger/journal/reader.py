"""Reading entries as they are stored, for those who show, check or copy them, and for the recorder."""

from bisect import bisect_right
from collections.abc import Collection, Iterator, Sequence
from itertools import starmap

import orjson

from ledger.journal.codecs.bodies import decode_call
from ledger.journal.entries import STREAM, Entry, stored_entry
from ledger.model.calls import Call
from ledger.model.operations import Erasure
from ledger.model.references import PROFILE, make_id
from ledger.storage.database import Session
from ledger.storage.schema import ERASED
from ledger.storage.tables import Row

END = 2**62
"""Past every position."""

PAGE_ENTRIES = 1_000

_IN_STREAM = f"originator_id = '{STREAM}' AND originator_version"
_SELECT = f"""
    SELECT originator_version, topic, state, (SELECT body FROM bodies WHERE position = originator_version)
    FROM journal WHERE {_IN_STREAM}
"""


class Journal:
    def __init__(self, session: Session) -> None:
        self._session = session

    def between(
        self, after: int, upto: int, *, limit: int = END, descending: bool = False, types: Sequence[str] = ()
    ) -> list[Entry]:
        sql = f"""
            {_SELECT} > ? AND originator_version <= ? {"AND topic IN (?*)" if types else ""}
            ORDER BY originator_version {"DESC" if descending else ""} LIMIT ?
        """
        return self._entries(self._session.rows(sql, after, upto, *([list(types)] if types else []), limit))

    def at(self, positions: Collection[int]) -> dict[int, Entry]:
        rows = self._session.rows(f"{_SELECT} IN (?*)", list(positions)) if positions else []
        return {entry.position: entry for entry in self._entries(rows)}

    def each_at(self, positions: Collection[int]) -> Iterator[Entry]:
        """In order, a page at a time."""
        for page in in_pages(sorted(positions)):
            entries = self.at(page)
            yield from (entries[position] for position in sorted(entries))

    def calls_at(self, positions: Collection[int]) -> dict[int, Call]:
        return {entry.position: decode_call(entry) for entry in self.each_at(positions)}

    def positions_of_type(self, kind: str, after: int, upto: int, limit: int, *, descending: bool = False) -> list[int]:
        sql = f"""
            SELECT originator_version FROM journal WHERE {_IN_STREAM} > ? AND originator_version <= ? AND topic = ?
            ORDER BY originator_version {"DESC" if descending else ""} LIMIT ?
        """
        return [position for (position,) in self._session.rows(sql, after, upto, kind, limit)]

    def positions_holding(self, text: bytes, after: int, upto: int, limit: int, *, descending: bool) -> list[int]:
        """Those whose body has these bytes anywhere. There is no index, but the database reads far faster than we."""
        sql = f"""
            SELECT position FROM bodies WHERE position > ? AND position <= ? AND {self._session.contains("body")}
            ORDER BY position {"DESC" if descending else ""} LIMIT ?
        """
        return [position for (position,) in self._session.rows(sql, after, upto, text, limit)]

    def nonces(self, positions: Collection[int]) -> dict[int, bytes]:
        return {entry.position: entry.nonce for entry in self.without_bodies(positions)}

    def profile_ids(self, numbers: Collection[int]) -> dict[int, str]:
        return {number: make_id(PROFILE, number, nonce) for number, nonce in self.nonces(numbers).items()}

    def position_at(self, moment: int, head: int) -> int:
        """The last entry received by then. Times only grow, so a binary search stands in for an index."""
        return bisect_right(range(1, head + 1), moment, key=lambda at: self.without_bodies([at])[0].received_at)

    def redirected(self, position: int) -> int | None:
        """The call that this one's id stands for: itself or, if it was erased, the one that its erasure named."""
        leads_to: int | None = position
        while leads_to and (erased := self._session.row("SELECT heir FROM erased WHERE position = ?", leads_to)):
            (leads_to,) = erased
        return leads_to

    def each_redirected(self, positions: Collection[int], as_of: int = END) -> dict[int, int]:
        """As `redirected`, by the erasures up to a position. Those that lead nowhere are left out."""
        leads_to, moving = {position: position for position in positions}, set(positions)
        sql = "SELECT position, heir FROM erased WHERE position IN (?*) AND erasure <= ?"
        while moving:
            step: dict[int, int | None] = dict(self._session.rows(sql, list(moving), as_of))
            leads_to = {position: heir for position, at in leads_to.items() if (heir := step.get(at, at))}
            moving = set(filter(None, step.values()))
        return leads_to

    def redirected_to(self, heirs: Collection[int], as_of: int = END) -> set[int]:
        """The calls that the erasures up to a position led straight to one of these."""
        sql = "SELECT position FROM erased WHERE heir IN (?*) AND heir IS NOT NULL AND erasure <= ?"
        pages = in_pages(sorted(heirs))
        return {position for page in pages for (position,) in self._session.rows(sql, list(page), as_of)}

    def erasures_after(self, position: int) -> list[int]:
        """Those that erased a call. Unlike `positions_of_type`, it does not read the whole journal."""
        return [at for (at,) in self._session.rows("SELECT DISTINCT erasure FROM erased WHERE erasure > ?", position)]

    def first_erased(self) -> int:
        """`END` if no call is."""
        return next((at for (at,) in self._session.rows("SELECT position FROM erased ORDER BY position LIMIT 1")), END)

    def first_stray(self, head: int) -> int | None:
        """The position of a stored entry or body that is not among the chain's."""
        sql = """
            SELECT
                (SELECT MIN(originator_version) FROM journal
                    WHERE originator_id <> ? OR originator_version NOT BETWEEN 1 AND ?),
                (SELECT MIN(position) FROM bodies WHERE position > ?)
        """
        (strays,) = self._session.rows(sql, STREAM, head, head)
        return next((position for position in strays if position is not None), None)

    def without_bodies(self, positions: Collection[int]) -> list[Entry]:
        sql = f"SELECT originator_version, topic, state FROM journal WHERE {_IN_STREAM} IN (?*)"
        return list(starmap(stored_entry, self._session.rows(sql, list(positions)))) if positions else []

    def _entries(self, rows: list[Row]) -> list[Entry]:
        entries = list(starmap(stored_entry, rows))
        if not (erased := [entry.position for entry in entries if entry.body is None]):
            return entries
        kept = {position: companies for position, _, _, companies in self._session.look_up(ERASED, erased)}
        return [entry._replace(kept_companies=kept.get(entry.position)) for entry in entries]


def among_positions(positions: Collection[int]) -> tuple[str, Sequence[object]]:
    """A condition on the column `position`, and its values."""
    if isinstance(positions, range):
        return "position >= ? AND position < ?", (positions.start, positions.stop)
    return "position IN (?*)", [list(positions)]


def in_pages(positions: Sequence[int]) -> Iterator[Sequence[int]]:
    """So that a long history is never held whole."""
    return (positions[start : start + PAGE_ENTRIES] for start in range(0, len(positions), PAGE_ENTRIES))


def erased_rows(position: int, erasure: Erasure) -> dict[int, Row]:
    """What the erasure at this position puts in the table `erased`, for each of its calls."""
    kept = {erased: orjson.dumps(companies) for erased, companies in erasure.kept_companies.items()}
    return {erased: (erased, position, erasure.redirects.get(erased), kept.get(erased)) for erased in erasure.positions}


def erased_between(session: Session, after: int, upto: int) -> dict[int, Row]:
    """The rows of `erased`, by position."""
    return {row[0]: row for row in session.select(ERASED, "WHERE position > ? AND position <= ?", after, upto)}
