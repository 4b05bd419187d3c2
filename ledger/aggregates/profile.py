"""One person."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from ledger.aggregates import filing, former_values, kept_values, lookup_keys, lost_values
from ledger.aggregates.field_values import (
    TIMESTAMP,
    VALUE,
    FieldLimits,
    Slot,
    Slots,
    Write,
    filled,
    room_for_absorbed,
    written,
)
from ledger.aggregates.former_values import Former
from ledger.aggregates.kept_values import IS_DEVICE, IS_VOUCHED, Kept
from ledger.aggregates.lost_values import Lost
from ledger.base.tuples import constructor
from ledger.model.decisions import Pair, Room
from ledger.model.normal_forms import normal_email

_NONE: Mapping[str, Any] = {}


class Profile(NamedTuple):
    number: int
    id: str
    version: int
    """The position of its last call."""
    slots: Slots
    calls: int = 0
    page_hits: int = 0
    first_seen: int | None = None
    last_seen: int | None = None
    user_ids: Sequence[str] = ()
    """`user_id`, then the aliases."""
    claimed: bool = False
    """Whether its `user_id` came from a claimed call."""
    verified: bool = False
    account: int | None = None
    workspace: int | None = None
    joined_at: int | None = None
    """The timestamp of its link to the account, for the time rule."""
    kept: Kept = _NONE
    lost: Lost = _NONE
    apart: Sequence[Sequence[int]] = ()
    """Each pair that has one of its calls, that call first."""
    former: Former = ()
    depth: int = 0
    """The most merges that any of its calls has been absorbed in."""
    file: int = 0
    """See `ledger.aggregates.filing`. Most have none."""

    @property
    def filed_under(self) -> int:
        return self.file or self.number

    @property
    def emails(self) -> set[str]:
        """Those that it holds, in normal form."""
        emails = self.emails_in_slots if "email" in self.slots else set()
        return emails.union(self.kept["email"]) if "email" in self.kept else emails

    @property
    def emails_in_slots(self) -> set[str]:
        return {normal_email(one[VALUE]) for one in self.slots.get("email", _NONE).values() if one[VALUE] is not None}

    @property
    def identifiers(self) -> dict[str, set[str]]:
        """Every value that it holds, by kind."""
        held = {kind: set(values) for kind, values in self.kept.items()} if self.kept else {}
        if emails := self.emails:
            held["email"] = emails
        return held

    @property
    def person_values(self) -> set[tuple[str, str]]:
        kept = {(kind, one) for kind, marks in self.kept.items() for one, mark in marks.items() if not mark[IS_DEVICE]}
        return kept.union([("email", email) for email in self.emails])

    @property
    def is_anonymous(self) -> bool:
        return not self.user_ids and not (("email" in self.slots or self.kept) and self.person_values)

    def holds(self, kind: str, value: str) -> bool:
        return value in self.kept.get(kind, ()) or (kind == "email" and value in self.emails_in_slots)

    def holds_vouched(self, kind: str, value: str) -> bool:
        return value in self.kept.get(kind, ()) and bool(self.kept[kind][value][IS_VOUCHED])

    def is_kept_from_call(self, position: int) -> bool:
        return bool(self.apart) and any(partner == position for _, partner in self.apart)

    def pair_with(self, other: "Profile") -> Pair | None:
        """The first that keeps the two apart. Both must have their half: an erased call is in no history."""
        if not (self.apart and other.apart):
            return None
        shared = {(own, partner) for own, partner in self.apart} & {(partner, own) for own, partner in other.apart}
        return min(((min(pair), max(pair)) for pair in shared), default=None)

    def lookup_keys(self) -> dict[str, int]:
        keys = dict.fromkeys(map(lookup_keys.of_user_id, self.user_ids), 0)
        for kind, values in self.identifiers.items() if self.kept or "email" in self.slots else ():
            for value in values:
                keys[lookup_keys.of_value(kind, value)] = self.rank_for(kind, value)
        return keys

    def rank_for(self, kind: str, value: str) -> int:
        return lookup_keys.rank_of(
            is_verified=self.verified, is_named=bool(self.user_ids), is_vouched=self.holds_vouched(kind, value)
        )

    def absorb(self, other: "Profile", room: int | None) -> "Profile":
        """With `room`, it takes over at most so many new field names."""
        member = self if self.account is not None else other
        seen = [
            time for time in (self.first_seen, self.last_seen, other.first_seen, other.last_seen) if time is not None
        ]
        slots = filled(self.slots, other.slots, room)
        return new_profile(
            number=self.number,
            id=self.id,
            version=self.version,
            slots=slots,
            calls=self.calls + other.calls,
            page_hits=self.page_hits + other.page_hits,
            first_seen=min(seen, default=None),
            last_seen=max(seen, default=None),
            user_ids=tuple(self.user_ids) + tuple(other.user_ids),
            claimed=self.claimed if self.user_ids else other.claimed,
            verified=self.verified or other.verified,
            account=member.account,
            workspace=member.workspace,
            joined_at=member.joined_at,
            kept=kept_values.with_absorbed(self.kept, other.kept),
            lost=lost_values.after_absorbing(self.lost, self.slots, other.lost, other.slots, slots),
            apart=(*self.apart, *other.apart),
            former=former_values.with_more(
                former_values.joined(self.former, other.former), former_values.NAME, former_values.names_in(other.slots)
            ),
            depth=max(self.depth, other.depth + 1),
            file=self._file_with(other),
        )

    def _file_with(self, other: "Profile") -> int:
        if self.file or other.file:
            return self.file if not other.file or (self.file and self.calls >= other.calls) else other.file
        is_large = other.depth >= filing.DEEPEST or self._texts + other._texts > filing.MOST_TEXTS
        return filing.file_begun_by(self.number) if is_large else 0

    @property
    def _texts(self) -> int:
        return len(self.user_ids) + len(self.former) + sum(map(len, self.kept.values()))

    def remembering(self, earlier: "Profile", *, is_renamed: bool) -> "Profile":
        """With the user ids and emails that it has lost since it was `earlier`, or absorbed that."""
        former = self.former
        if is_renamed and earlier.user_ids:
            former = former_values.with_more(former, former_values.USER_ID, {*earlier.user_ids} - {*self.user_ids})
        if earlier.slots.get("email") is not self.slots.get("email") or earlier.kept is not self.kept:
            former = former_values.with_more(former, former_values.EMAIL, earlier.emails - self.emails)
        return self if former is self.former else self._replace(former=former)

    def release(self, values: Collection[tuple[str, str]], timestamp: int, position: int) -> "Profile":
        """An email also leaves each source that has it."""

        def is_released(slot: Slot) -> bool:
            return slot[VALUE] is not None and ("email", normal_email(slot[VALUE])) in values

        removals = [
            Write("email", source, "email", None, max(timestamp, slot[TIMESTAMP]))
            for source, slot in self.slots.get("email", {}).items()
            if is_released(slot)
        ]
        return self._replace(
            kept=kept_values.without(self.kept, values),
            slots=written(self.slots, removals, position),
            lost=lost_values.after_writes(lost_values.without(self.lost, "email", is_released), removals),
        )


new_profile = constructor(Profile)

BLANK = Profile(number=0, id="", version=0, slots={})
"""Stands for a profile that the call is about to create."""


def absorb_within(limits: FieldLimits, profile: Profile, others: Sequence[Profile]) -> tuple[Profile, tuple[Room, ...]]:
    """The result, and what a decision must record for `evolve` to reach the same without knowing the limits."""
    rooms: list[Room] = []
    for other in others:
        rooms += (room := room_within(limits, profile, other))
        profile = profile.absorb(other, dict(room).get(other.number))
    return profile, tuple(rooms)


def room_within(limits: FieldLimits, profile: Profile, other: Profile) -> tuple[Room, ...]:
    """Nothing, if all of its names fit."""
    room = room_for_absorbed(profile.slots, other.slots, limits)
    return ((other.number, room),) if room < len(other.slots) else ()
