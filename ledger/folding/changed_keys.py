"""Which of a large profile's lookup keys a call changed, found without spelling out the others."""

from collections.abc import Mapping, Sequence
from itertools import compress
from operator import itemgetter

from ledger.aggregates import lookup_keys
from ledger.aggregates.kept_values import IS_VOUCHED, Mark
from ledger.aggregates.profile import Profile

Ranks = dict[str, int]
"""By key."""


def changed_keys(old: Profile, new: Profile, joining: Sequence[Profile], *, is_renamed: bool) -> tuple[Ranks, Ranks]:
    """Before and after, with some that did not change. `joining` are the others that went into `new`."""
    if is_renamed or old.verified != new.verified or bool(old.user_ids) != bool(new.user_ids):
        return old.lookup_keys(), new.lookup_keys()
    before, after = Ranks(), {lookup_keys.of_user_id(user_id): 0 for one in joining for user_id in one.user_ids}
    if old.kept is new.kept and old.slots.get("email") is new.slots.get("email"):
        return before, after
    changed = {("email", email) for email in old.emails_in_slots ^ new.emails_in_slots}
    for kind in old.kept.keys() | new.kept.keys():
        if (earlier := old.kept.get(kind, {})) != (later := new.kept.get(kind, {})):
            values = (earlier.keys() ^ later.keys()) | (_not_vouched(earlier) ^ _not_vouched(later))
            changed.update([(kind, value) for value in values])
    for profile, ranks in (old, before), (new, after):
        ranks.update({lookup_keys.of_value(*one): profile.rank_for(*one) for one in changed if profile.holds(*one)})
    return before, after


def _not_vouched(marks: Mapping[str, Mark]) -> set[str]:
    vouched = list(map(itemgetter(IS_VOUCHED), marks.values()))
    return set() if all(vouched) else marks.keys() - compress(marks, vouched)
