"""The number under which a profile's browsers, lookup keys and search terms are indexed.

It is the profile's own, until merges have handed them on many times or gathered many of them. It then gets a negative
number, a *file*, which each later survivor takes over. A merge then indexes again only the smaller of the two.
"""

DEEPEST = 16
"""How many merges may hand a profile's rows on, one after another, before they get a file."""

MOST_TEXTS = 64
"""How many user ids, kept values and former values merges may gather, before they get a file."""


def is_a_file(filed_under: int) -> bool:
    return filed_under < 0


def file_begun_by(profile: int) -> int:
    return -profile


def profile_that_began(filed_under: int) -> int:
    return abs(filed_under)
