"""The identifiers that a profile has kept. As part of carrying out a decision, this never changes once released."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from ledger.model.decisions import KeptValue

Mark = Sequence[Any]
"""What is known of one kept value. Read it by the names below; it is a bare sequence, as a slot is."""

SENT_AT, SENT_BY, IS_VOUCHED, IS_DEVICE, BROUGHT_BY = range(5)
"""The first two are its date: the timestamp and the position of the latest call that sent it."""

Kept = Mapping[str, Mapping[str, Mark]]
"""By kind, then by value in normal form."""

MOST_AFTER_A_MERGE = 1_000


def with_absorbed(kept: Kept, other: Kept) -> Kept:
    if not other:
        return kept
    result, room = _copy(kept), MOST_AFTER_A_MERGE - sum(map(len, kept.values()))
    for kind, values in other.items():
        own, new = result.get(kind, {}), dict(values)
        for value in own.keys() & values.keys():
            mark = new.pop(value)
            own[value] = _joined(own[value], mark, is_device=own[value][IS_DEVICE] and mark[IS_DEVICE])
        while len(new) > max(room, 0):
            new.popitem()
        if new:
            result[kind], room = own | new, room - len(new)
    return result


def with_emails(kept: Kept, others: Collection[str], timestamp: int, position: int) -> Kept:
    """An operator's call vouches for every email that is kept, and for these others."""
    vouched = {
        email: (timestamp, position, True, False, brought_by)
        if sent_at <= timestamp
        else (sent_at, sent_by, True, False, brought_by)
        for email, (sent_at, sent_by, _, _, brought_by) in kept.get("email", {}).items()
    }
    new = dict.fromkeys(
        sorted(one for one in others if one not in vouched), (timestamp, position, True, False, position)
    )
    return with_absorbed({**kept, "email": vouched} if vouched else kept, {"email": new})


def with_sent(kept: Kept, sent: Sequence[tuple[KeptValue, str]], timestamp: int, position: int) -> Kept:
    result, new = _copy(kept), []
    for how, value in sent:
        mark = timestamp, position, how.vouched, how.device, position
        values = result.setdefault(how.kind, {})
        if value in values:
            values[value] = _joined(values[value], mark, is_device=how.device)
        else:
            new.append((values, value, mark, how.limit))
    # Only now, so that a value which this call sent again is not let go for its old date.
    for values, value, mark, limit in new:
        values[value] = mark
        if len(values) > limit:
            del values[min((_date(one), name) for name, one in values.items())[1]]
    return result


def without(kept: Kept, released: Iterable[tuple[str, str]]) -> Kept:
    result = _copy(kept)
    for kind, value in released:
        result.get(kind, {}).pop(value, None)
    return {kind: values for kind, values in result.items() if values}


def _joined(one: Mark, other: Mark, *, is_device: bool) -> Mark:
    is_vouched, brought_by = one[IS_VOUCHED] or other[IS_VOUCHED], min(one[BROUGHT_BY], other[BROUGHT_BY])
    return *max(_date(one), _date(other)), is_vouched, is_device, brought_by


def _date(mark: Mark) -> tuple[int, int]:
    return mark[SENT_AT], mark[SENT_BY]


def _copy(kept: Kept) -> dict[str, dict[str, Mark]]:
    return {kind: dict(values) for kind, values in kept.items()}
