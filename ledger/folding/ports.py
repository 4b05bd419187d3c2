"""What the ledger asks of the read side. `projections` implements these, and `api.wiring` joins the two."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Protocol

from ledger.aggregates.company import Company, Kind
from ledger.aggregates.profile import Profile
from ledger.aggregates.visitor import Visitor
from ledger.journal.reader import END
from ledger.model.calls import Call
from ledger.model.decisions import Decision
from ledger.model.identifiers import Identifier
from ledger.model.rules import Rules
from ledger.storage.database import Session
from ledger.storage.tables import RowWrite, Table

FEW_HOLDERS = 8
"""Up to so many of a key's holders are loaded all together."""

RankChanges = dict[str, dict[int, tuple[int | None, int | None]]]
"""By key and holder: the rank that is stored, and the present one. None is that of one who does not hold the key."""


class IndexedField(NamedTuple):
    """Its index has the profiles of these numbers. `upto` rises while it is built, and `above` while it is removed."""

    name: str
    above: int = 0
    upto: int = END

    @property
    def is_whole(self) -> bool:
        return (self.above, self.upto) == (0, END)


@dataclass
class Delta:
    """All that a run of calls changed, with each aggregate once."""

    decisions: dict[int, Decision] = field(default_factory=dict)
    profiles: dict[int, Profile] = field(default_factory=dict)
    """Each one's last state. Absorbed ones are here too, but maybe without their values."""
    before: dict[int, Profile | None] = field(default_factory=dict)
    absorbed: dict[int, int] = field(default_factory=dict)
    visitors: dict[str, Visitor | None] = field(default_factory=dict)
    """These, and the lookup keys, name a profile as it is filed."""
    companies: dict[tuple[Kind, int], Company] = field(default_factory=dict)
    companies_before: dict[tuple[Kind, int], Company | None] = field(default_factory=dict)
    lookup_keys: RankChanges = field(default_factory=dict)
    waypoints: list[Profile] = field(default_factory=list)
    days: dict[int, list[int]] = field(default_factory=dict)
    """The calls' positions, by the day on which they were received, counted from 1970 in UTC."""
    indexed_fields: Sequence[IndexedField] | None = None
    """Of the view that it was folded over, if any. With them, its rows can be made without the database."""


class Store(Protocol):
    """Where aggregates are loaded from. Visitors and holders name a profile as it is filed: see `Profile.file`."""

    def filed_visitors(self, anonymous_ids: Collection[str]) -> Iterable[Visitor]: ...

    def visitors_filed_under(self, numbers: Collection[int]) -> Iterable[Visitor]: ...

    def profiles_with(self, files: Iterable[int]) -> Mapping[int, int]: ...

    def profiles(self, numbers: Collection[int]) -> Iterable[Profile]: ...

    def small_profiles(self, numbers: Collection[int]) -> Iterable[Profile]:
        """Only those that take little memory, however many they are."""

    def companies(self, kind: Kind, numbers: Collection[int]) -> Iterable[Company]: ...

    def filed_holders(self, keys: Collection[str], limit: int) -> Sequence[tuple[str, int, int]]:
        """Each key with a holder and its rank, in no order."""

    def oldest_holders(self, key: str, rank: int, after: int, limit: int) -> Sequence[int]: ...

    def indexed_fields(self) -> Sequence[IndexedField] | None: ...


class Waypoints(Protocol):
    def last_waypoints(self, profiles: Collection[int], upto: int) -> dict[int, int]:
        """The position of each one's last, if it had one by then."""

    def waypoint(self, profile: int, position: int) -> Profile: ...


class View(Store, Waypoints, Protocol):
    """The aggregates and indexes that one timeline's decisions give."""

    @property
    def tables(self) -> Sequence[Table]: ...

    def visitors(self, anonymous_ids: Collection[str]) -> Iterable[Visitor]: ...

    def visitors_of(self, profiles: Collection[int]) -> Iterable[Visitor]: ...

    def holders(self, keys: Collection[str], limit: int = ...) -> Sequence[tuple[str, int, int]]:
        """As `filed_holders`, but each by its own number."""

    def indexed_fields(self) -> Sequence[IndexedField]: ...

    def index_fields(self, fields: Sequence[IndexedField]) -> None:
        """Have every write keep up these indexes. They must have the rows of all the profiles that they cover."""

    def writes_for(self, delta: Delta) -> list[RowWrite]: ...

    def aggregate_writes(self, delta: Delta) -> list[RowWrite]:
        """Only the rows that a fold reads back, with nothing for searches, counts or the past."""

    def writes_to_replace(self, old: Delta, new: Delta) -> list[RowWrite]:
        """Both are of folds from the start, of the same calls. Only `new` says where visitors point."""

    def profiles_after(self, after: int, limit: int) -> Iterable[Profile]:
        """In order of number, and a large one only when its turn comes."""

    def count_profiles(self) -> int: ...

    def known_among(self, profiles: Collection[int]) -> set[int]:
        """Those that it has, and that are not anonymous."""

    def company_numbers(self, kind: Kind, after: int, upto: int) -> list[int]: ...

    def beside(
        self, view: int, numbers: Collection[int], *, equal_too: bool
    ) -> Iterable[tuple[Profile, Profile | None]]:
        """Each of these that it has, with the same profile of another view."""

    def forget(self, profiles: Collection[int]) -> None:
        """Remove every trace of these profiles."""


class Mentions(Protocol):
    """Calls by the identifiers that they carried, whatever was decided.

    It knows nothing of formats, so it also gives some calls that only carried a like value. See `spellings_in`.
    """

    @property
    def table(self) -> Table: ...

    def rows_for(self, calls: Iterable[Call], rules_at: Callable[[int], Sequence[Rules]]) -> list[tuple[int, int]]:
        """The rule sets for a call's position say which of its fields are identifiers. See `ListedFields`."""

    def positions(self, identifiers: Iterable[Identifier]) -> set[int]: ...

    def positions_of_each(self, identifiers: Iterable[Identifier]) -> dict[Identifier, list[int]]:
        """In order."""

    def positions_like(self, identifiers: Iterable[Identifier]) -> set[int]:
        """Also those that carried one in another case, or with spaces or quotes, as a blocked value may come."""

    def lacking(self, mentions: Collection[tuple[Identifier, int]]) -> set[int]:
        """Of these positions, each that its identifier does not find. They should be near each other."""

    def page(self, kind: str, value: str, after: int, upto: int, limit: int, *, descending: bool) -> list[int]:
        """The positions of one identifier, in order."""


class Side(NamedTuple):
    """One of the two things compared. Its view must stand at the position compared."""

    session: Session
    timeline: int
    view: int
    rules: Rules


class Difference(NamedTuple):
    kind: str
    before: list[int]
    after: list[int]


Why = Literal["refused", "excluded", "applied", "moved", "while_merged"]


class OperatorCall(NamedTuple):
    position: int
    why: Why


class Comparison(NamedTuple):
    summary: dict[str, int]
    differences: list[Difference]
    operator_calls: list[OperatorCall]
    expect: str


class Projector(Protocol):
    @property
    def version(self) -> int:
        """A view that another version made is never read: it is built again."""

    def compare(self, live: Side, replay: Side, through: int, key: bytes) -> Comparison: ...

    def view(self, session: Session, number: int) -> View: ...

    def mentions(self, session: Session, number: int, key: bytes) -> Mentions: ...
