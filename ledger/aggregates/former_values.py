"""What a profile was once known by. No rule reads it: it is there so that a search can find them by it."""

from collections.abc import Iterable, Sequence

from ledger.aggregates.field_values import VALUE, Slots

NAME_FIELDS = ("display_name", "name", "first_name", "last_name")
USER_ID, EMAIL, NAME = "u", "e", "n"
LONGEST_TEXT = 300
_MOST = 1_000

Former = Sequence[str]
"""Oldest first, each as the letter of its sort and then its text."""


def with_more(former: Former, sort: str, texts: Iterable[str]) -> Former:
    """The oldest make room, since every call rewrites its profile's row."""
    return joined(former, list(dict.fromkeys([sort + text[:LONGEST_TEXT] for text in sorted(texts)])))


def joined(former: Former, more: Former) -> Former:
    if not more:
        return former
    fewer, others = sorted((former, more), key=len)
    return (
        [*former, *more][-_MOST:] if set(fewer).isdisjoint(others) else list(dict.fromkeys([*former, *more]))[-_MOST:]
    )


def of_sort(former: Former, sort: str) -> list[str]:
    return [one[1:] for one in former if one[0] == sort]


def texts_in(slots: Slots, field: str) -> list[str]:
    """Of every source, so that a new priority order changes nothing."""
    return [slot[VALUE] for slot in slots[field].values() if type(slot[VALUE]) is str] if field in slots else []


def names_in(slots: Slots) -> list[str]:
    return [name for field in NAME_FIELDS if field in slots for name in texts_in(slots, field)]
