"""Who holds each lookup key. Asking costs the same whether a key has ten holders or a million."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

from ledger.aggregates.lookup_keys import RANKS
from ledger.folding.ports import FEW_HOLDERS, RankChanges, Store
from ledger.journal.reader import END


@dataclass(slots=True)
class _Oldest:
    """Of one rank of a key that many hold: in order, every holder up to a number."""

    upto: int
    holders: list[int] = field(default_factory=list)


class HolderIndex:
    """A cache over `store`, which lacks the `changes`. Holders are named as they are filed, so files come first."""

    def __init__(self, store: Store, changes: RankChanges, *, is_whole: bool) -> None:
        """`is_whole` says that the store holds nothing which was not put here first."""
        self.store, self.changes, self._is_whole = store, changes, is_whole
        self._few: dict[str, dict[int, int]] = {}
        self._many: dict[str, list[_Oldest]] = {}
        self.keys_held = 0

    def any_one(self, key: str) -> int | None:
        if (few := self._few_of(key)) is None:
            return next(iter(self.oldest(key, RANKS, 1)), None)
        return next(iter(few), None)

    def only_one(self, key: str) -> int | None:
        few = self._few_of(key)
        return next(iter(few)) if few is not None and len(few) == 1 else None

    def oldest(self, key: str, ranks: Collection[int], limit: int) -> list[int]:
        if (few := self._few_of(key)) is None:
            return sorted([number for rank in ranks for number in self._of_rank(key, rank, limit)])[:limit]
        return sorted([number for number, rank in few.items() if rank in ranks])[:limit]

    def rerank(self, key: str, number: int, old: int | None, new: int | None) -> None:
        """None is the rank of one who does not hold it."""
        changes = self.changes.setdefault(key, {})
        changes[number] = changes[number][0] if number in changes else old, new
        if key in self._many:
            by_rank = self._many[key]
            if old is not None and number <= by_rank[old].upto:
                del by_rank[old].holders[bisect_left(by_rank[old].holders, number)]
            if new is not None and number <= by_rank[new].upto:
                insort(by_rank[new].holders, number)
        elif self._is_whole or key in self._few:
            self._keep_all(key, self._few.get(key, {}), [(number, new)])

    def load(self, keys: Iterable[str]) -> None:
        wanted = {key for key in keys if key not in self._few and key not in self._many}
        while wanted:
            most = FEW_HOLDERS * len(wanted)
            rows, found = self.store.filed_holders(wanted, most + 1), defaultdict[str, dict[int, int]](dict)
            for key, number, rank in rows:
                found[key][number] = rank
            if len(rows) <= most:
                for key in wanted:
                    changed = self.changes.get(key, {})
                    self._keep_all(key, found[key], [(number, rank) for number, (_, rank) in changed.items()])
                return
            # The answer was cut short, so at least one key has many. Ask again without those.
            for key in [key for key, holders in found.items() if len(holders) > FEW_HOLDERS]:
                self._many[key] = [_Oldest(-END) for _ in RANKS]
                self.keys_held += 1
                wanted.remove(key)

    def _few_of(self, key: str) -> dict[int, int] | None:
        """Each holder's rank, or None if there are many."""
        few = self._few.get(key)
        if few is not None or key in self._many:
            return few
        if self._is_whole:
            return {}
        self.load([key])
        return self._few.get(key)

    def _keep_all(self, key: str, holders: dict[int, int], changes: Iterable[tuple[int, int | None]]) -> None:
        self.keys_held += key not in self._few
        for number, rank in changes:
            if rank is None:
                holders.pop(number, None)
            else:
                holders[number] = rank
        if len(holders) <= FEW_HOLDERS:
            self._few[key] = holders
            return
        self._few.pop(key, None)
        self._many[key] = [_Oldest(END, sorted(one for one in holders if holders[one] == rank)) for rank in RANKS]

    def _of_rank(self, key: str, rank: int, limit: int) -> list[int]:
        oldest = self._many[key][rank]
        while len(oldest.holders) < limit and oldest.upto < END:
            changed = self.changes.get(key, {})
            # Enough that some are left, however many have gone since the store was written.
            asked = limit + len(changed) + FEW_HOLDERS
            stored = self.store.oldest_holders(key, rank, oldest.upto, asked)
            upto = stored[-1] if len(stored) == asked else END
            came = [one for one, (_, now) in changed.items() if now == rank and oldest.upto < one <= upto]
            oldest.holders += sorted([*came, *(one for one in stored if one not in changed)])
            oldest.upto = upto
        return oldest.holders[:limit]
