"""A view: the profiles, visitors and accounts that one timeline gives, with their indexes.

Each view has tables of its own, so that a replay or a rebuild is built beside the live one and dropped in a moment.
"""

import hashlib
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import orjson

from ledger.aggregates import lookup_keys
from ledger.aggregates.company import KINDS, Company, Kind
from ledger.aggregates.profile import Profile
from ledger.aggregates.visitor import Visitor
from ledger.base.jsontext import compact_json
from ledger.folding.ports import FEW_HOLDERS, Delta, IndexedField
from ledger.journal.reader import END
from ledger.storage.database import SMALL_ROW_BYTES, Session
from ledger.storage.tables import Index, Row, RowWrite, Table
from projections.tables import counts, files, waypoints
from projections.tables.field_index import field_values_table, indexed_fields_table, value_rows, value_writes
from projections.tables.terms import term_rows, term_writes

# Raise this with any change to these tables, to mentions, to an aggregate's fields, or to what a call puts in them.
# Each ledger then builds its read side again when it is upgraded.
READ_SIDE_VERSION = 2

# PostgreSQL cannot index a long value.
_LONGEST_KEY = 300


class ViewTables(NamedTuple):
    profiles: Table
    visitors: Table
    lookup_keys: Table
    terms: Table
    accounts: Table
    workspaces: Table
    counts: Table
    indexed_fields: Table
    field_values: Table
    files: Table
    waypoints: Table

    def of(self, kind: Kind) -> Table:
        return self.accounts if kind == "account" else self.workspaces


@lru_cache(maxsize=64)
def tables_of_view(number: int) -> ViewTables:
    return ViewTables(
        Table(
            f"profiles_{number}",
            {
                "profile": "integer",
                "verified": "integer",
                "anonymous": "integer",
                "last_seen": "integer",
                "account": "integer",
                "workspace": "integer",
                "state": "bytes",
            },
            indexes=tuple(Index(f"by_{kind}", (kind, "profile"), f"{kind} IS NOT NULL") for kind in KINDS),
            has_large_rows=True,
        ),
        Table(
            f"visitors_{number}",
            {"anonymous_id": "text", "number": "integer", "profile": "integer", "shared": "integer"},
            indexes=(Index("by_profile", ("profile", "number")),),
        ),
        Table(f"handles_{number}", {"handle": "text", "rank": "integer", "holder": "integer"}, key_length=3),
        Table(f"terms_{number}", {"term": "text", "holder": "integer"}, key_length=2),
        Table(f"accounts_{number}", {"number": "integer", "state": "bytes"}, has_large_rows=True),
        Table(f"workspaces_{number}", {"number": "integer", "state": "bytes"}, has_large_rows=True),
        counts.counts_table(number),
        indexed_fields_table(number),
        field_values_table(number),
        files.files_table(number),
        waypoints.waypoints_table(number),
    )


class _CommonestReads(NamedTuple):
    owner: str
    newest_visitors: str


@lru_cache(maxsize=64)
def _commonest_reads(view: int) -> _CommonestReads:
    """Their SQL is written out once for a view, and not for each read."""
    tables = tables_of_view(view)
    with_the_file = f"SELECT profile FROM {tables.files.name} WHERE file = holder"
    holder = f"SELECT CASE WHEN holder > 0 THEN holder ELSE ({with_the_file}) END FROM {tables.lookup_keys.name}"
    newest = "WHERE profile = ? AND number < ? ORDER BY number DESC LIMIT ?"
    return _CommonestReads(
        owner=f"SELECT state FROM {tables.profiles.name} WHERE profile = ({holder} WHERE handle = ?)",
        newest_visitors=f"SELECT number, anonymous_id FROM {tables.visitors.name} {newest}",
    )


def decode_profile(state: bytes) -> Profile:
    return Profile._make(orjson.loads(state))


def decode_company(state: bytes) -> Company:
    return Company._make(orjson.loads(state))


def stored_key(key: str) -> str:
    if len(key) <= _LONGEST_KEY:
        return key
    return key[:_LONGEST_KEY] + hashlib.sha256(key.encode()).hexdigest()


class SqlView:
    def __init__(self, session: Session, number: int) -> None:
        self.session = session
        self.tables, self._reads = tables_of_view(number), _commonest_reads(number)

    def profiles_with(self, filed_under: Iterable[int]) -> Mapping[int, int]:
        return files.profiles_with(self.session, self.tables.files, filed_under)

    def visitors(self, anonymous_ids: Collection[str]) -> Iterable[Visitor]:
        found = list(self.filed_visitors(anonymous_ids))
        return _at_their_profiles(found, self.profiles_with([one.profile for one in found]))

    def visitors_of(self, profiles: Collection[int]) -> Iterable[Visitor]:
        theirs = files.files_of(self.session, self.tables.files, profiles)
        return _at_their_profiles(self.visitors_filed_under([*profiles, *theirs]), theirs)

    def filed_visitors(self, anonymous_ids: Collection[str]) -> Iterable[Visitor]:
        sql = f"SELECT * FROM {self.tables.visitors.name} WHERE anonymous_id IN (?*)"
        return map(Visitor._make, self.session.rows(sql, list(anonymous_ids)))

    def visitors_filed_under(self, numbers: Collection[int]) -> Iterable[Visitor]:
        sql = f"SELECT * FROM {self.tables.visitors.name} WHERE profile IN (?*)"
        return map(Visitor._make, self.session.rows(sql, list(numbers)))

    def newest_visitors(self, filed_under: int, before: int, limit: int) -> list[tuple[int, str]]:
        """Each one's number and anonymous id, which SQLite finds in the index alone."""
        return self.session.rows(self._reads.newest_visitors, filed_under, before, limit)

    def stored_profiles(self, numbers: Collection[int]) -> dict[int, bytes]:
        """The small ones, by number. Not decoded, so that two can be compared at little cost."""
        sql = f"""
            SELECT profile, state FROM {self.tables.profiles.name}
            WHERE profile IN (?*) AND length(state) <= {SMALL_ROW_BYTES}
        """
        return dict(self.session.rows(sql, list(numbers)))

    def stored_profile(self, number: int) -> bytes:
        ((*_, state),) = self.session.look_up(self.tables.profiles, [number])
        return bytes(state)

    def small_profiles(self, numbers: Collection[int]) -> Iterable[Profile]:
        return map(decode_profile, self.stored_profiles(numbers).values())

    def each_profile(self, numbers: Sequence[int]) -> Iterator[Profile]:
        """In that order. All must be there, and a large one is read only when its turn comes."""
        small = self.stored_profiles(set(numbers))
        return (decode_profile(small.get(number) or self.stored_profile(number)) for number in numbers)

    def numbers_among(self, numbers: Collection[int]) -> list[int]:
        """Those that are a profile's, in order."""
        sql = f"SELECT profile FROM {self.tables.profiles.name} WHERE profile IN (?*)"
        return sorted(number for (number,) in self.session.rows(sql, list(numbers)))

    def known_among(self, profiles: Collection[int]) -> set[int]:
        sql = f"SELECT profile FROM {self.tables.profiles.name} WHERE profile IN (?*) AND anonymous = 0"
        return {number for (number,) in self.session.rows(sql, list(profiles))}

    def beside(
        self, view: int, numbers: Collection[int], *, equal_too: bool
    ) -> Iterator[tuple[Profile, Profile | None]]:
        other = SqlView(self.session, view)
        sql = f"""
            SELECT here.profile, there.profile FROM {self.tables.profiles.name} here
            LEFT JOIN {other.tables.profiles.name} there ON there.profile = here.profile
            WHERE here.profile IN (?*) {"" if equal_too else "AND (there.state IS NULL OR there.state <> here.state)"}
        """
        pairs: dict[int, int | None] = dict(self.session.rows(sql, list(numbers)))
        others = other.each_profile(list(filter(None, pairs.values())))
        return ((one, next(others) if pairs[one.number] else None) for one in self.each_profile(list(pairs)))

    def company_numbers(self, kind: Kind, after: int, upto: int) -> list[int]:
        sql = f"SELECT number FROM {self.tables.of(kind).name} WHERE number > ? AND number <= ?"
        return [number for (number,) in self.session.rows(sql, after, upto)]

    def companies_after(self, kind: Kind, after: int, limit: int) -> Iterator[Company]:
        rows = self.session.each(self.tables.of(kind), "WHERE number > ? ORDER BY number LIMIT ?", after, limit)
        return (decode_company(state) for _, state in rows)

    def count_people(self, kind: Kind, companies: Collection[int]) -> dict[int, int]:
        """Those with nobody are left out."""
        sql = f"""
            SELECT {kind}, COUNT(*) FROM {self.tables.profiles.name}
            WHERE {kind} IN (?*) AND {kind} IS NOT NULL GROUP BY {kind}
        """
        return dict(self.session.rows(sql, list(companies)))

    def profiles_after(self, after: int, limit: int) -> Iterator[Profile]:
        rows = self.session.each(self.tables.profiles, "WHERE profile > ? ORDER BY profile LIMIT ?", after, limit)
        return (decode_profile(row[-1]) for row in rows)

    def profiles(self, numbers: Collection[int]) -> Iterable[Profile]:
        sql = f"SELECT state FROM {self.tables.profiles.name} WHERE profile IN (?*)"
        return [decode_profile(state) for (state,) in self.session.rows(sql, list(numbers))]

    def last_waypoints(self, profiles: Collection[int], upto: int) -> dict[int, int]:
        return waypoints.last_waypoints(self.session, self.tables.waypoints, profiles, upto)

    def waypoint(self, profile: int, position: int) -> Profile:
        return decode_profile(waypoints.state_at(self.session, self.tables.waypoints, profile, position))

    def companies(self, kind: Kind, numbers: Collection[int]) -> Iterable[Company]:
        sql = f"SELECT state FROM {self.tables.of(kind).name} WHERE number IN (?*)"
        return [decode_company(state) for (state,) in self.session.rows(sql, list(numbers))]

    def holders(self, keys: Collection[str], limit: int = END) -> list[tuple[str, int, int]]:
        found = self.filed_holders(keys, limit)
        profiles = self.profiles_with([holder for _, holder, _ in found])
        return [(key, profiles.get(holder, holder), rank) for key, holder, rank in found] if profiles else found

    def filed_holders(self, keys: Collection[str], limit: int) -> list[tuple[str, int, int]]:
        asked = {stored_key(key): key for key in keys}
        sql = f"SELECT handle, holder, rank FROM {self.tables.lookup_keys.name} WHERE handle IN (?*) LIMIT ?"
        return [(asked[key], holder, rank) for key, holder, rank in self.session.rows(sql, list(asked), limit)]

    def oldest_holders(self, key: str, rank: int, after: int, limit: int) -> list[int]:
        sql = f"""
            SELECT holder FROM {self.tables.lookup_keys.name} WHERE handle = ? AND rank = ? AND holder > ?
            ORDER BY holder LIMIT ?
        """
        return [holder for (holder,) in self.session.rows(sql, stored_key(key), rank, after, limit)]

    def holders_after(self, keys: Collection[str], after: int, limit: int) -> list[tuple[int, int]]:
        """In order, and with their ranks: at least the next `limit` holders of each rank."""
        if len(rows := self.holders(keys, FEW_HOLDERS + 1)) <= FEW_HOLDERS:
            return sorted((holder, rank) for _, holder, rank in rows if holder > after)
        sorts = product(keys, lookup_keys.RANKS)
        found = [(holder, rank) for key, rank in sorts for holder in self.oldest_holders(key, rank, after, limit)]
        # Apart, since a file says nothing of its profile's age.
        sql = f"""
            SELECT holder, rank FROM {self.tables.lookup_keys.name} WHERE handle IN (?*) AND rank IN (?*) AND holder < 0
        """
        filed: dict[int, int] = dict(self.session.rows(sql, list(map(stored_key, keys)), list(lookup_keys.RANKS)))
        found += [(holder, filed[file]) for file, holder in self.profiles_with(filed).items() if holder > after]
        return sorted(found)

    def owner(self, user_id: str) -> Profile | None:
        rows = self.session.rows(self._reads.owner, lookup_keys.of_user_id(user_id))
        return decode_profile(rows[0][0]) if rows else None

    def first_holder(self, key: str) -> Profile | None:
        """The oldest that is verified, or else the oldest."""
        holders = [(rank not in lookup_keys.VERIFIED, holder) for holder, rank in self.holders_after([key], 0, 1)]
        return next(iter(self.profiles([min(holders)[1]])), None) if holders else None

    def counts_from(self, day: int) -> dict[int, counts.Counts]:
        """By day, with those of the profiles."""
        rows = self.session.look_up(self.tables.counts, [counts.PROFILES])
        rows += self.session.select(self.tables.counts, "WHERE day >= ?", day)
        return {counts.PROFILES: counts.Counts()} | {row[0]: counts.Counts._make(row[1:]) for row in rows}

    def count_profiles(self) -> int:
        return self.counts_from(END)[counts.PROFILES].profiles

    def indexed_fields(self) -> list[IndexedField]:
        return list(map(IndexedField._make, self.session.select(self.tables.indexed_fields, "ORDER BY name")))

    def index_fields(self, fields: Sequence[IndexedField]) -> None:
        self.session.upsert(self.tables.indexed_fields, fields)

    def writes_for(self, delta: Delta) -> list[RowWrite]:
        return [
            *self._writes_for(delta),
            RowWrite("upsert", self.tables.counts, counts.as_rows(counts.counted_in(delta))),
        ]

    def writes_to_replace(self, old: Delta, new: Delta) -> list[RowWrite]:
        before, after = self._rows_of(old), self._rows_of(new)
        visitors, writes = self.tables.visitors, list[RowWrite]()
        for table in (table for table in self.tables if table not in (visitors, self.tables.counts)):
            gone, come = before[table] - after[table], after[table] - before[table]
            keys = {row[: table.key_length] for row in gone} - {row[: table.key_length] for row in come}
            writes += RowWrite("delete", table, list(keys)), RowWrite("upsert", table, list(come))
        return [
            *writes,
            *(write for write in self._writes_for(Delta(visitors=new.visitors)) if write.table is visitors),
            RowWrite("upsert", self.tables.counts, counts.as_rows(counts.counted_in(new), counts.counted_in(old))),
        ]

    def _rows_of(self, delta: Delta) -> dict[Table, set[Row]]:
        rows: dict[Table, set[Row]] = {table: set() for table in self.tables}
        for write in self._writes_for(delta):
            if write.verb == "upsert":
                rows[write.table].update(write.rows)
        return rows

    def _writes_for(self, delta: Delta) -> list[RowWrite]:
        tables = self.tables
        fields = self.indexed_fields() if delta.indexed_fields is None else delta.indexed_fields
        of_files = files.file_changes(delta)
        return [
            *self._aggregate_writes(delta, of_files),
            *term_writes(tables.terms, delta, of_files),
            RowWrite("upsert", tables.waypoints, [(one.number, one.version, _state(one)) for one in delta.waypoints]),
            *value_writes(tables.field_values, fields, delta),
        ]

    def aggregate_writes(self, delta: Delta) -> list[RowWrite]:
        return self._aggregate_writes(delta, files.file_changes(delta))

    def _aggregate_writes(self, delta: Delta, of_files: files.FileChanges) -> list[RowWrite]:
        tables = self.tables
        # In the order of their keys, so that the database visits each page once.
        kept = [delta.profiles[number] for number in sorted(delta.profiles.keys() - delta.absorbed.keys())]
        ranks = [
            (stored_key(key), holder, old, new)
            for key, holders in delta.lookup_keys.items()
            for holder, (old, new) in holders.items()
            if old != new
        ]
        return [
            RowWrite("delete", tables.profiles, [(number,) for number in delta.absorbed if delta.before[number]]),
            RowWrite("upsert", tables.profiles, [_profile_row(profile) for profile in kept]),
            RowWrite("delete", tables.visitors, [(key,) for key, visitor in delta.visitors.items() if not visitor]),
            RowWrite("upsert", tables.visitors, [visitor for visitor in delta.visitors.values() if visitor]),
            RowWrite("delete", tables.lookup_keys, [(key, old, one) for key, one, old, _ in ranks if old is not None]),
            RowWrite("upsert", tables.lookup_keys, [(key, new, one) for key, one, _, new in ranks if new is not None]),
            *files.file_writes(tables.files, of_files),
            *(
                RowWrite(
                    "upsert", tables.of(kind), [_company_row(c) for c in delta.companies.values() if c.kind == kind]
                )
                for kind in (KINDS if delta.companies else ())
            ),
        ]

    def forget(self, profiles: Collection[int]) -> None:
        found = list(self.profiles(profiles))
        held = [(stored_key(key), rank, one.filed_under) for one in found for key, rank in one.lookup_keys().items()]
        self.session.upsert(self.tables.counts, counts.as_rows({}, {counts.PROFILES: counts.count_profiles(found)}))
        self.session.delete(self.tables.lookup_keys, held)
        self.session.delete(self.tables.terms, sorted(row for one in found for row in term_rows(one)))
        fields = self.indexed_fields()
        self.session.delete(self.tables.field_values, sorted(row for one in found for row in value_rows(fields, one)))
        numbers = [*profiles, *(one.file for one in found if one.file)]
        for table in (self.tables.profiles, self.tables.visitors, self.tables.files, self.tables.waypoints):
            self.session.rows(f"DELETE FROM {table.name} WHERE profile IN (?*)", numbers)


def _at_their_profiles(visitors: Iterable[Visitor], by_file: Mapping[int, int]) -> Iterable[Visitor]:
    return (one._replace(profile=by_file.get(one.profile, one.profile)) for one in visitors) if by_file else visitors


def _state(aggregate: Profile | Company) -> bytes:
    return compact_json(tuple(aggregate))


def _profile_row(profile: Profile) -> Row:
    state = _state(profile)
    verified, anonymous = 1 if profile.verified else 0, 1 if profile.is_anonymous else 0
    return profile.number, verified, anonymous, profile.last_seen, profile.account, profile.workspace, state


def _company_row(company: Company) -> Row:
    return company.number, _state(company)
