"""The ways by which one call's decision can rest on another's. They follow from what it carries, whatever was decided.

This mirrors each look-up that `ledger.deciding` makes. It may name too much, and never too little.
"""

from typing import NamedTuple

from ledger.deciding.junk import drop_junk, is_junk
from ledger.model.calls import OPERATOR_CALLS, Call
from ledger.model.decisions import RESOLVER_VERSION, Decision
from ledger.model.identifiers import Identifier, created_by_its_id
from ledger.model.normal_forms import normal_email
from ledger.model.plan import Plan


class Reach(NamedTuple):
    browser: str | None
    gives: set[Identifier]
    """What its profile may come to hold."""
    reads: set[Identifier]
    """Whose holders it may look up."""
    finds: list[int]
    """The calls whose profiles it names."""

    def union(self, other: "Reach") -> "Reach":
        """Of the same call, by two plans."""
        return Reach(self.browser or other.browser, self.gives | other.gives, self.reads | other.reads, self.finds)


def reach_of(call: Call, recorded: Decision, plan: Plan) -> Reach:
    if call.erased:
        return Reach(None, set(), set(), [])
    if call.type in OPERATOR_CALLS:
        taken = {("user_id", user_id) for user_id in call.sent.get("user_ids", ())}
        named = {("user_id", found) for found in call.found if isinstance(found, str)}
        return Reach(None, taken, taken | named, [found for found in call.found if isinstance(found, int)])

    rules, gives = plan.rules_at(call.position), set[Identifier]()
    reads: set[Identifier] = {("user_id", found) for found in call.found if isinstance(found, str)}
    for version, forms in {(recorded.version, recorded.forms or None), (RESOLVER_VERSION, None)}:
        counted = drop_junk(call, rules, version, forms)
        reads.update([(value.kind.kind, value.value) for value in counted.values])
        if counted.user_id is not None:
            reads.add(("user_id", counted.user_id))
        if counted.email is not None:
            is_read = counted.user_id is None or rules.merge_by_email or "email" in rules.unique
            (reads if is_read else gives).add(("email", normal_email(counted.email)))
    finds = [found for found in (*call.found, created_by_its_id(call)) if isinstance(found, int)]
    return Reach(_browser(call, plan), gives | reads, reads, finds)


def _browser(call: Call, plan: Plan) -> str | None:
    # An excluded call looks at its browser even if the rules of its time block it.
    browser: str | None = call.sent.get("anonymous_id")
    return None if browser is None or all(is_junk(browser, period.rules) for period in plan.periods) else browser
