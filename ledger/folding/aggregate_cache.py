"""The aggregates in memory: a cache over a store, and what has changed since it was last saved."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import islice
from sys import maxsize
from typing import Protocol

from ledger.aggregates import lookup_keys
from ledger.aggregates.company import KINDS, Company, Kind
from ledger.aggregates.evolve import Evolved
from ledger.aggregates.field_values import VALUE
from ledger.aggregates.filing import is_a_file
from ledger.aggregates.kept_values import IS_VOUCHED
from ledger.aggregates.profile import BLANK, Profile
from ledger.aggregates.visitor import Visitor
from ledger.base.times import DAY
from ledger.folding import waypoints
from ledger.folding.changed_keys import changed_keys
from ledger.folding.holder_index import HolderIndex
from ledger.folding.memory import AGGREGATE_BYTES, KEY_BYTES, kept_and_lost_bytes, slots_bytes, values_bytes
from ledger.folding.ports import Delta, Store
from ledger.journal.merges import last_survivor
from ledger.model.calls import Sent, email_of
from ledger.model.decisions import TAKES_USER_ID, VERIFIES, Decision, Standing
from ledger.model.identifiers import offered_as
from ledger.model.normal_forms import normal_form
from ledger.model.rules import Rules

_NAMING_KEYS = frozenset({"user_id", "email", "identifiers", "fields"})


class SavedDecisions(Protocol):
    def owner_of_call(self, position: int, upto: int) -> int | None: ...

    def standing_of(self, position: int) -> Standing | None: ...

    def nonce_at(self, position: int) -> bytes: ...

    def redirected(self, position: int) -> int | None: ...


class NothingStored:
    """The store of a fold that starts from nothing."""

    def _nothing(self, *_: object) -> tuple[()]:
        return ()

    filed_visitors = visitors_filed_under = filed_holders = oldest_holders = _nothing
    small_profiles = companies = _nothing

    def profiles(self, numbers: Collection[int]) -> Iterable[Profile]:
        return ()

    def profiles_with(self, files: Iterable[int]) -> Mapping[int, int]:
        return {}

    def indexed_fields(self) -> None:
        return None


class AggregateCache:
    """Implements `Known`. It outlives a transaction, so each new one must `attach` it."""

    def __init__(self, store: Store, saved: SavedDecisions, position: int = 0, most_bytes: int | None = None) -> None:
        """Without `most_bytes`, it never drops anything."""
        self._store, self._saved = store, saved
        self.position, self._most_bytes = position, most_bytes or maxsize
        self.delta = Delta()
        self._bytes = self._replaced_bytes = self._held_before = 0
        # The delta's visitors, by each profile that they came to while its visitors were not loaded.
        self._arrivals: dict[int, list[str]] = {}
        # Until a fold from the start first drops its cache, the store holds nothing that the cache does not.
        self._is_whole = position == 0
        self._empty_cache()
        self.attach(store, saved)

    def attach(self, store: Store, saved: SavedDecisions) -> None:
        self._store, self._saved, self._holders.store = store, saved, store
        self._indexed_fields = store.indexed_fields()

    def visitor(self, anonymous_id: str) -> Visitor | None:
        visitor = self._visitors.get(anonymous_id) or self.filed_visitor(anonymous_id)
        if visitor is None or visitor.profile > 0:
            return visitor
        return visitor._replace(profile=self._number_of(visitor.profile))

    def filed_visitor(self, anonymous_id: str) -> Visitor | None:
        if anonymous_id not in self._visitors:
            if self._is_whole:
                return None
            self._load_visitors({anonymous_id})
        return self._visitors[anonymous_id]

    def visitors_of(self, profile: int) -> Mapping[int, Visitor]:
        if (found := self.profile(profile)) is None or not found.file:
            return self._visitors_filed_under(profile)
        return {number: one._replace(profile=profile) for number, one in self._visitors_filed_under(found.file).items()}

    def profile(self, number: int) -> Profile | None:
        if number not in self._profiles:
            self._keep(self._store.profiles([number]))
            self._profiles.setdefault(number, None)
        return self._profiles[number]

    def company(self, kind: Kind, number: int) -> Company | None:
        if (kind, number) not in self._companies:
            self._load_companies(kind, {number})
        return self._companies[kind, number]

    def holder(self, lookup_key: str) -> int | None:
        holder = self._holders.any_one(lookup_key)
        return holder if holder is None or holder > 0 else self._number_of(holder)

    def holders(self, lookup_key: str, ranks: Collection[int], limit: int) -> list[int]:
        found, asked = self._holders.oldest(lookup_key, ranks, limit), limit
        if not found or not is_a_file(found[0]):
            return found
        # A file says nothing of its profile's age, so all that hold the key are needed, and enough others.
        while len(found) == asked and is_a_file(found[-limit]):
            found = self._holders.oldest(lookup_key, ranks, asked := 2 * asked)
        return sorted(map(self._number_of, found))[:limit]

    def profile_of_call(self, position: int) -> Profile | None:
        if (standing_for := self._saved.redirected(position)) is None:
            return None
        if unsaved := self.delta.decisions.get(standing_for):
            return self.survivor(unsaved.profile)
        if standing_for not in self._owners:
            self._bytes += KEY_BYTES
            is_known = standing_for in self._became
            self._owners[standing_for] = (
                standing_for if is_known else self._saved.owner_of_call(standing_for, self.position)
            )
        return self.survivor(self._owners[standing_for])

    def survivor(self, number: int | None) -> Profile | None:
        """The profile that a saved one has since become."""
        return None if number is None else self.profile(last_survivor(self._became, number))

    def standing_of(self, position: int) -> Standing | None:
        if position not in self._standings:
            unsaved = self.delta.decisions.get(position)
            self._bytes += KEY_BYTES
            self._standings[position] = unsaved.standing if unsaved else self._saved.standing_of(position)
        return self._standings[position]

    def nonce_at(self, position: int) -> bytes:
        return self._saved.nonce_at(position)

    def prefetch(self, calls: Sequence[Sent], rules: Rules) -> None:
        """Load in a few set queries what deciding these calls is likely to ask for. A miss only costs a query."""
        if self._is_whole:
            return
        named = [sent for sent in calls if not _NAMING_KEYS.isdisjoint(sent)]
        wanted = _keys_wanted(named, rules)
        refs = {kind: {lookup_keys.of_ref(kind, sent[kind]["ref"]) for sent in calls if kind in sent} for kind in KINDS}
        self._holders.load(wanted.union(*refs.values()))
        for kind in KINDS:
            self._load_companies(kind, set(filter(None, map(self._holders.only_one, refs[kind]))))

        browsers = {sent["anonymous_id"] for sent in calls if "anonymous_id" in sent}
        self._load_visitors(browsers)
        numbers = {visitor.profile for browser in browsers if (visitor := self._visitors[browser])}
        numbers.update(filter(None, map(self._holders.only_one, wanted)))
        self._load_small_profiles(numbers)

        # An anonymous profile whose browser signs in is about to be absorbed or verified.
        signing_in = {
            visitor.profile for sent in named if (visitor := self._visitors.get(sent.get("anonymous_id", "")))
        }
        profiles = map(self._profiles.get, signing_in)
        self._load_visitors_of({profile.number for profile in profiles if profile and profile.is_anonymous})

    def prefetch_decided(self, calls: Sequence[Sent], decisions: Collection[Decision]) -> None:
        """As `prefetch`, for carrying out decisions that are already made. They say whom they are about."""
        if self._is_whole:
            return
        self._load_visitors({sent["anonymous_id"] for sent in calls if "anonymous_id" in sent})
        earlier = [(one, one.profile) for one in decisions if one.profile and one.profile <= self.position]
        absorbed = {number for one in decisions for number in one.absorbed}
        self._load_small_profiles(absorbed.union(profile for _, profile in earlier))
        self._load_visitors_of(absorbed.union(profile for one, profile in earlier if one.effects & VERIFIES))
        self._load_companies("account", {one.account for one in decisions if one.account})
        self._load_companies("workspace", {one.workspace for one in decisions if one.workspace})

    def apply(self, position: int, received_at: int, decision: Decision, evolved: Evolved) -> None:
        self.position = position
        self.delta.decisions[position] = decision
        self.delta.days.setdefault(received_at // DAY, []).append(position)
        profile, moves = evolved.profile, evolved.visitors
        if profile is not None and profile.calls >= waypoints.EVERY and profile.version == position:
            made_from = self._profiles.get(profile.number), *evolved.absorbed
            self.delta.waypoints += [profile] if waypoints.is_a_waypoint(profile, made_from) else []
        if profile is not None and profile.file:
            self._put_with_a_file(profile, evolved.absorbed, decision)
            moves = [(anonymous_id, one and one._replace(profile=profile.file)) for anonymous_id, one in moves]
        elif profile is not None:
            self._put_profile(profile, position)
            for other in evolved.absorbed:
                self._retire(other, profile.number)
                self._reindex(other.number, other.lookup_keys(), {})
        for anonymous_id, visitor in moves:
            self._move(anonymous_id, visitor)
        for company in evolved.companies:
            key = company.kind, company.number
            old = self._companies.get(key)
            self._weigh(old, company)
            self.delta.companies_before.setdefault(key, old)
            self._companies[key] = self.delta.companies[key] = company
            self._reindex(company.number, old.lookup_keys() if old else {}, company.lookup_keys())

    def take_delta(self) -> Delta:
        """The caller must save the delta before using this state again, or else drop the state."""
        delta, self.delta, self._arrivals = self.delta, Delta(), {}
        delta.indexed_fields = self._indexed_fields
        self._holders.changes = self.delta.lookup_keys
        self._bytes, self._replaced_bytes = self._bytes - self._replaced_bytes, 0
        # The next delta will take about as much room as this one did.
        if 2 * self._held - self._held_before > self._most_bytes:
            self._is_whole = False
            self._empty_cache()
        self._held_before = self._held
        return delta

    @property
    def is_full(self) -> bool:
        """It cannot be emptied until the delta is taken."""
        return self._held > self._most_bytes

    @property
    def _held(self) -> int:
        return self._bytes + KEY_BYTES * (len(self._visitors) + self._holders.keys_held)

    def _empty_cache(self) -> None:
        self._visitors: dict[str, Visitor | None] = {}
        self._visitors_of: dict[int, dict[int, Visitor]] = {}
        self._profiles: dict[int, Profile | None] = {}
        self._companies: dict[tuple[Kind, int], Company | None] = {}
        self._holders = HolderIndex(self._store, self.delta.lookup_keys, is_whole=self._is_whole)
        self._standings: dict[int, Standing | None] = {}
        self._files: dict[int, int] = {}
        # What absorbed profiles became, and whose each call was when it was first asked for.
        self._became: dict[int, int] = {}
        self._owners: dict[int, int | None] = {}
        self._bytes = self._replaced_bytes = 0

    def _weigh(self, old: Profile | Company | None, new: Profile | Company) -> None:
        if old is None:
            self._bytes += AGGREGATE_BYTES + values_bytes(new)
        elif old.slots is not new.slots:
            self._bytes += slots_bytes(new.slots, unless_in=old.slots)
            # The delta may hold on to these until it is taken.
            self._replaced_bytes += slots_bytes(old.slots, unless_in=new.slots)

    def _put_profile(self, profile: Profile, position: int) -> None:
        number, delta = profile.number, self.delta
        old = self._profiles.get(number)
        delta.before.setdefault(number, old)
        self._profiles[number] = delta.profiles[number] = profile
        if old is None:
            self._weigh(None, profile)
            if number == position:
                self._visitors_of[number] = {}
            if profile.kept or not profile.is_anonymous:
                self._reindex(number, {}, profile.lookup_keys())
        elif (
            old.slots is not profile.slots
            or old.kept is not profile.kept
            or old.user_ids is not profile.user_ids
            or old.verified != profile.verified
        ):
            self._weigh(old, profile)
            if old.kept is not profile.kept or old.lost is not profile.lost or old.former is not profile.former:
                self._bytes += max(0, kept_and_lost_bytes(profile) - kept_and_lost_bytes(old))
            if _identity(old) != _identity(profile):
                self._reindex(number, old.lookup_keys(), profile.lookup_keys())

    def _put_with_a_file(self, profile: Profile, absorbed: Sequence[Profile], decision: Decision) -> None:
        """It touches only what the call adds to the file, however much is in it."""
        number, file, old = profile.number, profile.file, self._profiles.get(profile.number)
        parts = [old, *absorbed] if old else absorbed
        had_the_file, joining = (
            next((one for one in parts if one.file == file), BLANK),
            [one for one in parts if one.file != file],
        )
        self.delta.before.setdefault(number, old)
        self._profiles[number] = self.delta.profiles[number] = profile
        self._files[file] = number
        for other in absorbed:
            self._retire(other, number)
        for one in joining:
            self._reindex(one.filed_under, one.lookup_keys(), {})
        self._reindex(
            file, *changed_keys(had_the_file, profile, joining, is_renamed=decision.effects & TAKES_USER_ID != 0)
        )
        for visitor in list(self._visitors_filed_under(old.filed_under).values()) if old and old.file != file else ():
            self._move(visitor.anonymous_id, visitor._replace(profile=file))
        # What it absorbed has been counted already.
        self._weigh(had_the_file, profile)
        self._bytes += KEY_BYTES * len(decision.kept) + (0 if old else AGGREGATE_BYTES)

    def _retire(self, profile: Profile, survivor: int) -> None:
        self.delta.before.setdefault(profile.number, profile)
        # Or a chain of merges would hold every one of its ever longer lists.
        self.delta.profiles[profile.number] = (
            BLANK._replace(number=profile.number, id=profile.id) if profile.file else profile
        )
        self.delta.absorbed[profile.number] = self._became[profile.number] = survivor
        self._profiles[profile.number] = None

    def _number_of(self, filed_under: int) -> int:
        if is_a_file(filed_under) and filed_under not in self._files:
            self._files.update(self._store.profiles_with([filed_under]))
        return self._files.get(filed_under, filed_under)

    def _visitors_filed_under(self, number: int) -> Mapping[int, Visitor]:
        if number not in self._visitors_of:
            self._load_visitors_of({number})
        return self._visitors_of[number]

    def _move(self, anonymous_id: str, visitor: Visitor | None) -> None:
        old = self.filed_visitor(anonymous_id)
        if old == visitor:
            return
        self._visitors[anonymous_id] = self.delta.visitors[anonymous_id] = visitor
        if old is not None and old.profile in self._visitors_of:
            del self._visitors_of[old.profile][old.number]
        if visitor is not None and visitor.profile in self._visitors_of:
            self._visitors_of[visitor.profile][visitor.number] = visitor
        elif visitor is not None:
            self._arrivals.setdefault(visitor.profile, []).append(anonymous_id)

    def _reindex(self, number: int, old: Mapping[str, int], new: Mapping[str, int]) -> None:
        for lookup_key in old.keys() | new.keys():
            if (rank := new.get(lookup_key)) != (old_rank := old.get(lookup_key)):
                self._holders.rerank(lookup_key, number, old_rank, rank)

    def _load_visitors(self, anonymous_ids: set[str]) -> None:
        if anonymous_ids := anonymous_ids.difference(self._visitors):
            stored = self._store.filed_visitors(anonymous_ids)
            self._visitors.update(dict.fromkeys(anonymous_ids))
            self._visitors.update({visitor.anonymous_id: visitor for visitor in stored})

    def _load_visitors_of(self, profiles: set[int]) -> None:
        if not (profiles := profiles.difference(self._visitors_of)):
            return
        found: dict[int, dict[int, Visitor]] = {profile: {} for profile in profiles}
        moved = self.delta.visitors
        stored = [one for one in self._store.visitors_filed_under(profiles) if one.anonymous_id not in moved]
        arrived = [moved[anonymous_id] for profile in profiles for anonymous_id in self._arrivals.pop(profile, ())]
        for visitor in (*stored, *arrived):
            if visitor is not None and visitor.profile in found:
                found[visitor.profile][visitor.number] = self._visitors[visitor.anonymous_id] = visitor
        self._visitors_of.update(found)

    def _load_small_profiles(self, numbers: set[int]) -> None:
        """Large ones are left until they are asked for, so that a fold can stop when the cache is full."""
        if numbers := numbers.difference(self._profiles):
            self._keep(self._store.small_profiles(numbers))

    def _keep(self, profiles: Iterable[Profile]) -> None:
        for profile in profiles:
            self._profiles[profile.number] = profile
            self._weigh(None, profile)

    def _load_companies(self, kind: Kind, numbers: set[int]) -> None:
        if numbers := {number for number in numbers if (kind, number) not in self._companies}:
            stored = {company.number: company for company in self._store.companies(kind, numbers)}
            self._companies.update({(kind, number): stored.get(number) for number in numbers})
            for company in stored.values():
                self._weigh(None, company)


def _keys_wanted(calls: Sequence[Sent], rules: Rules) -> set[str]:
    wanted = {lookup_keys.of_user_id(sent["user_id"]) for sent in calls if "user_id" in sent}
    always_email = rules.merge_by_email or "email" in rules.unique
    wanted.update(
        lookup_keys.of_email(email)
        for sent in calls
        if (always_email or "user_id" not in sent) and (email := email_of(sent))
    )
    for kind in rules.identifiers:
        texts = {text for sent in calls for _, text, _ in islice(offered_as(kind, sent), kind.limit)}
        values = filter(None, [normal_form(text, kind.format, kind.region) for text in texts])
        wanted.update([lookup_keys.of_value(kind.kind, value) for value in values])
    return wanted


def _identity(profile: Profile) -> tuple[object, ...]:
    """All that a profile's lookup keys depend on."""
    emails = [slot[VALUE] for slot in profile.slots["email"].values()] if "email" in profile.slots else None
    if not profile.kept:
        return profile.user_ids, profile.verified, emails
    kept = [(kind, one, mark[IS_VOUCHED]) for kind, marks in profile.kept.items() for one, mark in marks.items()]
    return profile.user_ids, profile.verified, emails, kept
