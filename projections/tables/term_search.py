"""The holders of terms, oldest first, read one tier at a time and only as far as they are asked for."""

import heapq
from collections.abc import Collection, Iterable, Iterator, Sequence

from ledger.journal.reader import END
from projections.tables.terms import TIER_OF_FILES, in_tier, tier_of
from projections.tables.view import SqlView

_LAST_CHARACTER = "\U0010ffff"
_FIRST_LOOK = 16
_GROWTH = 8
# Reading so many rows of the index costs about as much as looking into one holder.
_ROWS_A_HOLDER = 32
_MOST_STARTS = 4


class TermSearch:
    def __init__(self, view: SqlView, after: int, upto: int) -> None:
        self._view, self._after, self._tiers = view, after, range(tier_of(after), tier_of(max(after, upto)) + 1)

    def holders(self, starts: Collection[str]) -> Iterator[int]:
        """All who have a term that begins with each of these. With several, also some who have only the rarest."""
        if not (sought := sorted(sorted(set(starts)), key=len, reverse=True)[:_MOST_STARTS]):
            return
        tiers, glimpses = [TIER_OF_FILES, *self._tiers], list[dict[int, list[int]]]()
        for start in sought:
            glimpses.append(self._read(start, tiers, _FIRST_LOOK))
            tiers = sorted(glimpses[-1])

        def holders_in(tier: int) -> set[int]:
            return self._in_tier(tier, sought, [glimpse[tier] for glimpse in glimpses])

        with_files = self._view.profiles_with(holders_in(TIER_OF_FILES) if TIER_OF_FILES in tiers else ()).values()
        others = (holder for tier in tiers if tier != TIER_OF_FILES for holder in sorted(holders_in(tier)))
        yield from heapq.merge(sorted(number for number in with_files if number > self._after), others)

    def _in_tier(self, tier: int, starts: Sequence[str], found: list[list[int]]) -> set[int]:
        """Reads on until one list is whole, and the others are too or are far longer."""
        limit = _FIRST_LOOK
        while True:
            whole = [set(holders) for holders in found if len(holders) < limit]
            common = set.intersection(*whole) if whole else None
            if common is not None and (len(whole) == len(found) or len(common) * _ROWS_A_HOLDER <= limit * _GROWTH):
                return common
            more = limit * _GROWTH if len(starts) > 1 else END
            found = [
                holders if len(holders) < limit else self._read(start, [tier], more)[tier]
                for start, holders in zip(starts, found, strict=True)
            ]
            limit = more

    def _read(self, start: str, tiers: Sequence[int], limit: int) -> dict[int, list[int]]:
        """Up to so many rows of each tier that has any."""
        table, found = self._view.tables.terms.name, dict[int, list[int]]()
        part = f"SELECT * FROM (SELECT holder FROM {table} WHERE term >= ? AND term < ? AND holder + 0 > ? LIMIT ?) one"
        ranges = [(in_tier(tier, start), -END if tier == TIER_OF_FILES else self._after) for tier in tiers]
        values = [value for term, after in ranges for value in (term, term + _LAST_CHARACTER, after, limit)]
        for (holder,) in self._view.session.rows(" UNION ALL ".join([part] * len(tiers)), *values) if tiers else ():
            found.setdefault(tier_of(holder), []).append(holder)
        return found


def has_each(terms: Iterable[str], starts: Iterable[str]) -> bool:
    held = list(terms)
    return all(any(term.startswith(start) for term in held) for start in starts)
