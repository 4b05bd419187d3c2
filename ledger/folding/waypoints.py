"""The states that a busy profile has passed through, kept so that a read of its past need not fold all of its calls."""

from collections.abc import Iterable

from ledger.aggregates.profile import Profile
from ledger.base.jsontext import compact_json

EVERY = 200
"""Calls of one profile."""

_SMALL_BYTES = 25_000


def is_a_waypoint(profile: Profile, made_from: Iterable[Profile | None]) -> bool:
    """A large profile has fewer, so that they never take more room than its calls do."""
    passed = profile.calls // EVERY
    if any(earlier.calls // EVERY == passed for earlier in made_from if earlier):
        return False
    return passed % (1 + len(compact_json(tuple(profile))) // _SMALL_BYTES) == 0
