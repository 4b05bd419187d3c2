"""What governs each call of a timeline."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from ledger.model.decisions import Pair
from ledger.model.rules import Rules


class Period(NamedTuple):
    start: int
    """The first position that its rules govern."""
    rules: Rules


class Amendment(NamedTuple):
    """A change to a plan's pairs and exclusions. A pair has its earlier call first."""

    apart: frozenset[Pair] = frozenset()
    rejoin: frozenset[Pair] = frozenset()
    exclude: frozenset[int] = frozenset()
    restore: frozenset[int] = frozenset()

    @property
    def positions(self) -> frozenset[int]:
        return self.exclude.union(self.restore, *self.apart, *self.rejoin)

    @property
    def inverse(self) -> "Amendment":
        return Amendment(apart=self.rejoin, rejoin=self.apart, exclude=self.restore, restore=self.exclude)

    def new_to(self, plan: "Plan") -> "Amendment":
        """Less whatever already holds."""
        return Amendment(
            apart=self.apart - plan.apart,
            rejoin=self.rejoin & plan.apart,
            exclude=self.exclude - plan.excluded,
            restore=self.restore & plan.excluded,
        )


@dataclass(frozen=True)
class Plan:
    periods: tuple[Period, ...]
    excluded: frozenset[int] = frozenset()
    apart: frozenset[Pair] = frozenset()

    @cached_property
    def _starts(self) -> list[int]:
        return [period.start for period in self.periods]

    @cached_property
    def partners(self) -> dict[int, list[int]]:
        """For each call of a pair, those that it is kept apart from, in order."""
        partners = defaultdict[int, list[int]](list)
        for first, second in sorted(self.apart):
            partners[first].append(second)
            partners[second].append(first)
        return dict(partners)

    @property
    def last_rules(self) -> Rules:
        return self.periods[-1].rules

    def rules_at(self, position: int) -> Rules:
        return self.periods[bisect_right(self._starts, position) - 1].rules

    def beside(self, other: "Plan") -> list[tuple[Rules, Rules]]:
        """The two plans' rules, for each stretch of calls in which neither changes."""
        return [(self.rules_at(start), other.rules_at(start)) for start in sorted({*self._starts, *other._starts})]

    def settings_unlike(self, other: "Plan") -> set[str]:
        """Those that differ for any call. They are compared as JSON, in which 1 is not `true`."""
        return {
            name
            for ours, theirs in self.beside(other)
            for name in Rules.model_fields
            if ours.model_dump_json(include={name}) != theirs.model_dump_json(include={name})
        }

    def amended(self, amendments: Iterable[Amendment]) -> "Plan":
        excluded, apart = set(self.excluded), set(self.apart)
        for one in amendments:
            excluded |= one.exclude
            excluded -= one.restore
            apart |= one.apart
            apart -= one.rejoin
        return replace(self, excluded=frozenset(excluded), apart=frozenset(apart))

    def amendment_to(self, other: "Plan") -> Amendment:
        return Amendment(
            apart=other.apart - self.apart,
            rejoin=self.apart - other.apart,
            exclude=other.excluded - self.excluded,
            restore=self.excluded - other.excluded,
        )
