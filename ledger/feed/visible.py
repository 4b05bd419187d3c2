"""What counts as a change: only what a reader would see, and no counter, time or field of `context`."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import Any, TypeVar

from ledger.aggregates.company import Company
from ledger.aggregates.field_values import OBSERVED, VALUE, same_value
from ledger.aggregates.profile import Profile
from ledger.aggregates.winners import fields_of
from ledger.folding.ports import View
from ledger.model.call_schemas import Context
from ledger.model.rules import Rules

T = TypeVar("T")

_OF_CONTEXT = frozenset(Context.__annotations__)
_CHOOSING_VALUES = {"priority_order", "merge_values", "field_policies"}


def choose_alike(one: Rules, other: Rules) -> bool:
    """Whether any profile reads the same under both."""
    return same_value(one.model_dump(include=_CHOOSING_VALUES), other.model_dump(include=_CHOOSING_VALUES))


def is_same_person(before: Profile, after: Profile) -> bool:
    """In all but their fields and browsers."""
    return (
        (before.user_ids is after.user_ids or tuple(before.user_ids) == tuple(after.user_ids))
        and (before.verified, before.account, before.workspace) == (after.verified, after.account, after.workspace)
        and (
            (before.kept is after.kept and (before.slots is after.slots or _emails_sent(before) == _emails_sent(after)))
            or (before.identifiers == after.identifiers and before.is_anonymous == after.is_anonymous)
        )
    )


def reads_alike(before: Profile, rules_before: Rules, after: Profile, rules_after: Rules) -> bool:
    """In all but their browsers."""
    return is_same_person(before, after) and same_value(_fields(before, rules_before), _fields(after, rules_after))


def is_same_company(before: Company | None, after: Company | None) -> bool:
    if before is None or after is None:
        return before is after
    return (before.ref, before.account) == (after.ref, after.account) and same_value(before.fields, after.fields)


def browsers_of(view: View, profiles: Collection[int]) -> dict[int, list[str]]:
    """In the order in which they are served."""
    browsers = defaultdict[int, list[str]](list)
    for visitor in sorted(view.visitors_of(profiles), key=lambda visitor: visitor.number):
        browsers[visitor.profile].append(visitor.anonymous_id)
    return browsers


def known_among(profiles: Iterable[Profile | None]) -> set[int]:
    return {profile.number for profile in profiles if profile and not profile.is_anonymous}


def _emails_sent(profile: Profile) -> list[object]:
    """Quicker to compare than their normal forms."""
    return [slot[VALUE] for slot in profile.slots["email"].values()] if "email" in profile.slots else []


def _fields(profile: Profile, rules: Rules) -> dict[str, Any]:
    return fields_of(profile._replace(slots=_less_context(profile.slots), lost=_less_context(profile.lost)), rules)


def _less_context(by_name: Mapping[str, Mapping[str, T]]) -> Mapping[str, Mapping[str, T]]:
    return {
        name: {source: one for source, one in sources.items() if source != OBSERVED} if name in _OF_CONTEXT else sources
        for name, sources in by_name.items()
    }
