"""Steps 3 and 6 under declared kinds: which profiles a call takes. Read it beside docs/reference/identifiers.md."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple

from ledger.aggregates import lookup_keys
from ledger.aggregates.kept_values import IS_DEVICE, SENT_AT
from ledger.aggregates.known import Known
from ledger.aggregates.profile import Profile
from ledger.aggregates.visitor import Visitor
from ledger.base.times import SECOND
from ledger.deciding.apart import is_kept_away
from ledger.deciding.counting import CountedValue
from ledger.deciding.find import owner_of
from ledger.deciding.junk import Counted
from ledger.model.calls import Call
from ledger.model.decisions import Matched, NotMerged, NotMergedReason, Rule
from ledger.model.rules import Rules

_ONE_FORM = 30 * 60 * SECOND
_MOST_VOUCHED_HOLDERS = 3
# Of those that are verified, and of the rest. Nearly every holder fits, and a call must not load them all.
_HOLDERS_TRIED = 25


class Taken(NamedTuple):
    rule: Rule
    profile: Profile | None
    """None for a new one."""
    absorbed: Sequence[Profile] = ()
    matched: tuple[Matched, ...] = ()
    not_merged: tuple[NotMerged, ...] = ()
    is_by_fallback: bool = False


def walk(
    call: Call, counted: Counted, visitor: Visitor | None, current: Profile | None, rules: Rules, known: Known
) -> Taken:
    state = _Walk(call, counted, current, rules, known)
    if counted.user_id is not None and (owner := owner_of(counted.user_id, known)):
        state.take(owner)
    state.take_matches()
    is_by_fallback = counted.user_id is None and not state.taken and state.take_fallback()
    if current is not None and current.number not in state.taken and state.is_the_same_person(current):
        state.take(current)
    if call.type != "resetAuth":
        state.take_devices(is_new_browser=visitor is None)

    taken = list(state.taken.values())
    profile = next((one for one in taken if one.user_ids), taken[0] if taken else None)
    return Taken(
        rule=_rule(call, counted, current, profile),
        profile=profile,
        absorbed=[one for one in taken if one is not profile],
        matched=tuple(state.matched),
        not_merged=tuple(one for one in dict.fromkeys(state.not_merged) if one.profile not in state.taken),
        is_by_fallback=is_by_fallback,
    )


def _rule(call: Call, counted: Counted, current: Profile | None, profile: Profile | None) -> Rule:
    is_current = profile is not None and current is not None and profile.number == current.number
    if counted.user_id is not None:
        if profile is None:
            return Rule.USER_ID_CREATE
        if counted.user_id not in profile.user_ids:
            return Rule.USER_ID_ASSIGN
        return Rule.USER_ID_CONTINUE if is_current else Rule.USER_ID_SWITCH
    if counted.anonymous_id is not None and not counted.names_a_person:
        if profile is None:
            return Rule.VISITOR_RESET if call.type == "resetAuth" else Rule.VISITOR_NEW
        if is_current:
            return Rule.VISITOR_CONTINUE
    if profile is None:
        return Rule.IDENTIFIER_CREATE
    if not is_current:
        return Rule.IDENTIFIER_SWITCH
    is_known_by_one = any(profile.holds(one.kind.kind, one.value) for one in counted.person_values)
    return Rule.IDENTIFIER_CONTINUE if is_known_by_one else Rule.IDENTIFIER_ASSIGN


class _Walk:
    def __init__(self, call: Call, counted: Counted, current: Profile | None, rules: Rules, known: Known) -> None:
        self._call, self._counted, self._current, self._rules, self._known = call, counted, current, rules, known
        self._person_values = counted.person_values
        self.taken: dict[int, Profile] = {}
        self.matched: list[Matched] = []
        self.not_merged: list[NotMerged] = []

    def take(self, profile: Profile, led_by: CountedValue | None = None) -> None:
        self.taken[profile.number] = profile
        if led_by is not None:
            self.matched.append(Matched(self._counted.values.index(led_by), profile.number))

    def is_kept_away(self, profile: Profile) -> bool:
        return is_kept_away(profile, self._call, self.taken.values())

    def take_matches(self) -> None:
        for value in self._person_values:
            taken = self.taken.values()
            if not value.is_vouched or any(one.holds_vouched(value.kind.kind, value.value) for one in taken):
                continue
            if (match := self._match(value)) is None:
                continue
            if match.user_ids and (self._counted.user_id is not None or any(one.user_ids for one in taken)):
                self._leave(match, value, "user_id")
            elif self.is_kept_away(match):
                self._leave(match, value, "kept_apart")
            elif not self._fits(match, value):
                self._leave(match, value, "limit")
            else:
                self.take(match, value)

    def take_fallback(self) -> bool:
        for value in self._person_values:
            if (holder := self._likeliest_holder(value)) is not None:
                self.take(holder, value)
                return True
        return False

    def is_the_same_person(self, current: Profile) -> bool:
        if self.is_kept_away(current):
            return False
        if not self._counted.names_a_person:
            return True
        if current.user_ids:
            return False
        gathered = self._gathered()
        if all(value in gathered[kind] for kind, value in current.person_values):
            return self._rules.merge_anonymous or not self.taken
        held_kinds = current.identifiers
        if self.taken or any(value.kind.kind in held_kinds for value in self._person_values):
            return False
        # The steps of one form: an email on the first page, a phone on the next.
        marks = [mark for marks in current.kept.values() for mark in marks.values() if not mark[IS_DEVICE]]
        return any(self._call.timestamp - mark[SENT_AT] < _ONE_FORM for mark in marks)

    def take_devices(self, *, is_new_browser: bool) -> None:
        for value in self._counted.values:
            if not value.kind.device or (match := self._match(value)) is None:
                continue
            is_its_history = match.is_anonymous and match.holds_vouched(value.kind.kind, value.value)
            is_all_that_is_known = is_new_browser and not self.taken and not self._counted.names_a_person
            if not ((is_its_history and self._rules.merge_anonymous) or is_all_that_is_known):
                self._leave(match, value, "device")
            elif self.is_kept_away(match):
                self._leave(match, value, "kept_apart")
            else:
                self.take(match, value)

    def _leave(self, match: Profile, value: CountedValue, reason: NotMergedReason) -> None:
        self.not_merged.append(NotMerged(match.number, value.kind.kind, reason))

    def _match(self, value: CountedValue) -> Profile | None:
        """What several people share joins nobody."""
        current, kind = self._current, value.kind.kind
        if current is not None and (current.number in self.taken or not current.holds(kind, value.value)):
            current = None
        if holders := self._two_not_taken(value, lookup_keys.VOUCHED):
            is_among_them = current is not None and current.holds_vouched(kind, value.value)
        else:
            holders = self._two_not_taken(value, lookup_keys.UNNAMED)
            is_among_them = current is not None and not current.user_ids
        if len(holders) == 1:
            return self._known.profile(holders[0])
        return current if is_among_them else None

    def _two_not_taken(self, value: CountedValue, ranks: Collection[int]) -> list[int]:
        return [one for one in self._known.holders(value.key, ranks, len(self.taken) + 2) if one not in self.taken][:2]

    def _likeliest_holder(self, value: CountedValue) -> Profile | None:
        current, known = self._current, self._known
        if current is not None and current.holds(value.kind.kind, value.value) and self._fits(current, value):
            return current
        if len(known.holders(value.key, lookup_keys.VOUCHED, _MOST_VOUCHED_HOLDERS + 1)) > _MOST_VOUCHED_HOLDERS:
            return None
        has_a_higher_kind = self._person_values[0].kind is not value.kind
        if has_a_higher_kind and len(known.holders(value.key, lookup_keys.RANKS, 2)) > 1:
            return None
        for ranks in lookup_keys.VERIFIED, lookup_keys.NOT_VERIFIED:
            for number in known.holders(value.key, ranks, _HOLDERS_TRIED):
                if (holder := known.profile(number)) is not None and self._fits(holder, value):
                    return holder
        return None

    def _fits(self, profile: Profile, value: CountedValue) -> bool:
        if self.is_kept_away(profile):
            return False
        held, gathered = profile.identifiers, self._gathered()
        for kind in self._rules.identifiers:
            own, others = held.get(kind.kind, set()), gathered[kind.kind]
            if not kind.device and len(own | others) > kind.limit and not (own <= others or others <= own):
                return False
            if kind is value.kind:
                break
        return True

    def _gathered(self) -> dict[str, set[str]]:
        gathered = defaultdict[str, set[str]](set)
        for value in self._counted.values:
            gathered[value.kind.kind].add(value.value)
        for profile in self.taken.values():
            for kind, values in profile.identifiers.items():
                gathered[kind] |= values
        return gathered
