"""What live calls change. This runs for every call, so the commonest take the shortest way."""

from collections.abc import Iterable

from ledger.aggregates.evolve import Evolved
from ledger.aggregates.field_values import same_value
from ledger.aggregates.known import Known
from ledger.aggregates.profile import Profile
from ledger.aggregates.winners import field_of
from ledger.feed import log
from ledger.feed.items import COMPANY_UPDATED, CREATED, MERGED, UPDATED, Change, Item, new_change, new_item
from ledger.feed.visible import is_same_company, is_same_person, known_among
from ledger.model.calls import Call
from ledger.model.decisions import Decision
from ledger.model.references import nonce_in
from ledger.model.rules import Rules
from ledger.storage.tables import RowWrite


class CallChanges:
    def __init__(self, rules: Rules) -> None:
        self._rules = rules
        self._items: list[Item] = []
        self._once_known = set[int]()

    def note(self, known: Known, call: Call, decision: Decision, evolved: Evolved) -> None:
        """`known` is as it was before the call."""
        after, absorbed, visitors, companies = evolved
        position, has_come = call.position, decision.visitor == call.position
        if after is None or absorbed or companies or decision.left or len(visitors) > (decision.visitor is not None):
            ids = {one.number: one.id for one in (after, *absorbed, *companies) if one and one.number != position}
            self._items += [
                new_item(position, ordinal, change, nonce_in(ids[change.number]) if change.number in ids else None)
                for ordinal, change in enumerate(self._of_any_call(known, call, evolved))
            ]
        # So it touches one profile, and at most brings a browser that was nobody's.
        elif after.number == position:
            self._items.append(new_item(position, 0, new_change(CREATED, position)))
        elif self._has_changed(known, call, after) or has_come:
            self._items.append(new_item(position, 0, new_change(UPDATED, after.number), nonce_in(after.id)))

    def take_writes(self) -> list[RowWrite]:
        writes = log.writes_for(self._items, sorted(self._once_known))
        self._items, self._once_known = [], set()
        return writes

    def _of_any_call(self, known: Known, call: Call, evolved: Evolved) -> list[Change]:
        after, absorbed, visitors, companies = evolved
        changes, updated = list[Change](), set[int]()
        for anonymous_id, new in dict(visitors).items():
            old = known.visitor(anonymous_id)
            if (old and old.profile) != (new and new.profile):
                updated.update([one.profile for one in (old, new) if one and one.profile != call.position])
        if after is not None:
            if after.number == call.position:
                changes.append(new_change(CREATED, after.number))
            elif self._has_changed(known, call, after):
                updated.add(after.number)
            for other in absorbed:
                changes.append(new_change(MERGED, other.number, after.number))
                updated.add(after.number)
                updated.discard(other.number)
            self._once_known |= known_among(absorbed)
        changes += [new_change(UPDATED, number) for number in sorted(updated)]
        for (kind, number), company in {(one.kind, one.number): one for one in companies}.items():
            if not is_same_company(known.company(kind, number), company):
                changes.append(new_change(COMPANY_UPDATED[kind], number))
        return changes

    def _has_changed(self, known: Known, call: Call, after: Profile) -> bool:
        """In anything but its browsers."""
        if (before := known.profile(after.number)) is None:
            return True
        if is_same_person(before, after):
            is_written = before.slots is not after.slots or before.lost is not after.lost
            return is_written and self._differ(before, after, (*call.sent.get("fields", ()), "email"))
        if after.is_anonymous and not before.is_anonymous:
            self._once_known.add(after.number)
        return True

    def _differ(self, before: Profile, after: Profile, names: Iterable[str]) -> bool:
        for name in names:
            is_written = before.slots.get(name) is not after.slots.get(name) or name in before.lost
            if is_written and not same_value(field_of(before, name, self._rules), field_of(after, name, self._rules)):
                return True
        return False
