"""Which of a call's fields are identifiers to the mentions: those that any live rules have listed for that call."""

from bisect import bisect_left
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property

from ledger.base.errors import Damaged
from ledger.journal.codecs.bodies import decode_adoption
from ledger.journal.codecs.rules import decode_plan
from ledger.journal.eras import adoptions, all_eras
from ledger.journal.reader import Journal
from ledger.model.plan import Plan
from ledger.model.rules import Rules
from ledger.storage.database import Session


class ListedFields:
    def __init__(self, session: Session, to_adopt: Plan | None = None) -> None:
        """With `to_adopt`, as they will be once that plan is adopted."""
        self._session, self._eras, self._to_adopt = session, all_eras(session), to_adopt
        self._starts = [era.position for era in self._eras]
        self._known: dict[int, list[Rules]] = {}

    def rule_sets_at(self, position: int) -> Sequence[Rules]:
        """The rules on the call's arrival, and those of each later adoption that list more."""
        span = bisect_left(self._bounds, position)
        if span not in self._known:
            # Read only when needed, so that `verify` gets to name an era that was altered.
            rule_sets = [self._eras[bisect_left(self._starts, position) - 1].rules]
            for plan in (plan for adopted_at, plan in self._plans if adopted_at is None or adopted_at > position):
                if _lists_more(rules := plan.rules_at(position), rule_sets):
                    rule_sets.append(rules)
            self._known[span] = rule_sets
        return self._known[span]

    def lacks_any_of(self, plan: Plan) -> bool:
        firsts = {bound + 1 for bound in self._bounds}.union(period.start for period in plan.periods)
        return any(_lists_more(plan.rules_at(position), self.rule_sets_at(position)) for position in firsts)

    @cached_property
    def _plans(self) -> list[tuple[int | None, Plan]]:
        plans: list[tuple[int | None, Plan]] = []
        for position in adoptions(self._session):
            # `verify` names an adoption that cannot be read, when its turn comes.
            with suppress(Damaged, ValueError, KeyError, TypeError):
                plan = decode_adoption(Journal(self._session).at([position])[position]).plan
                plans.append((position, decode_plan(plan | {"excluded": []})))
        return plans if self._to_adopt is None else [*plans, (None, self._to_adopt)]

    @cached_property
    def _bounds(self) -> list[int]:
        """The positions after which the answer may change."""
        return sorted({*self._starts, *(period.start - 1 for _, plan in self._plans for period in plan.periods)})


def _lists_more(rules: Rules, others: Sequence[Rules]) -> bool:
    return not _listed(rules) <= {one for other in others for one in _listed(other)}


def _listed(rules: Rules) -> set[tuple[str, str]]:
    return {(kind.kind, name) for kind in rules.identifiers for name in kind.fields} - {("email", "email")}
