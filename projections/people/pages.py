"""Many live profiles at once, as they are served."""

from collections.abc import Sequence

from ledger.aggregates.company import Company, Kind
from ledger.aggregates.profile import Profile
from ledger.ledger import Snapshot
from projections.people.profiles import render_profile
from projections.reading.paging import Json
from projections.reading.scope import Person, Scope

# A profile has no more visitors than calls, so this bounds what a page holds in memory.
_FEW_CALLS = 200


def render_profiles(snapshot: Snapshot, profiles: Sequence[Profile]) -> list[Json]:
    scope = PageScope(snapshot, profiles)
    return [render_profile(scope, Person(profile)) for profile in profiles]


class PageScope(Scope):
    """Reads the visitors of a page of profiles in one query, and each of their companies once."""

    def __init__(self, snapshot: Snapshot, page: Sequence[Profile]) -> None:
        super().__init__(snapshot, snapshot.head.timeline, snapshot.head.live_view, snapshot.rules)
        self._visitors: dict[int, list[tuple[int, str]]] = {
            profile.number: [] for profile in page if profile.calls <= _FEW_CALLS
        }
        for visitor in sorted(self.view.visitors_of(self._visitors), key=lambda visitor: -visitor.number):
            self._visitors[visitor.profile].append((visitor.number, visitor.anonymous_id))
        self._companies: dict[tuple[Kind, int | None], Company | None] = {}

    def visitors(self, person: Person, before: int, limit: int) -> list[tuple[int, str]]:
        known = self._visitors.get(person.profile.number)
        if known is None:
            return super().visitors(person, before, limit)
        return [(number, anonymous_id) for number, anonymous_id in known if number < before][:limit]

    def company(self, kind: Kind, profile: Profile) -> Company | None:
        key = kind, profile.account if kind == "account" else profile.workspace
        if key not in self._companies:
            self._companies[key] = super().company(kind, profile)
        return self._companies[key]
