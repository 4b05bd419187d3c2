"""What to call the profiles that decisions name by id."""

from collections.abc import Sequence

from ledger.model.references import number_in
from projections.people.profiles import render_profile
from projections.reading.paging import Json
from projections.reading.scope import AsOfScope, Scope, scope_as_of


def name_profiles(scope: Scope, ids: Sequence[str]) -> Json:
    """An id that names nobody is left out."""
    return {"items": [named for one in dict.fromkeys(ids) if (named := _named(scope, one))]}


def _named(scope: Scope, profile_id: str) -> Json | None:
    """An absorbed profile is named as it was just before, since its id reads the survivor."""
    timeline = scope.timeline
    if (number := timeline.owner_of_id(profile_id, scope.upto)) is None:
        return None
    own, as_of = number_in(profile_id), None
    if number != own and (merge := timeline.absorbed_at(own)) <= min(scope.upto, scope.snapshot.head.position):
        scope, number = AsOfScope(scope.snapshot, timeline, merge - 1, scope.rules), own
        # A replay or a repair may have made a profile that the ledger did not have at the time.
        if scope_as_of(scope.snapshot, str(merge - 1)).timeline.owner_of_id(profile_id, merge - 1) == own:
            as_of = merge - 1
    if (person := scope.load(number)) is None:
        return None
    profile = render_profile(scope, person)
    return {"id": profile_id, "as_of": as_of} | {key: profile[key] for key in ("display_name", "user_id", "anonymous")}
