"""What a replay may ask for, and the plan that follows from it."""

from dataclasses import replace
from typing import Any

from pydantic import TypeAdapter, with_config
from typing_extensions import TypedDict

from ledger.base.errors import Invalid
from ledger.base.jsontext import check_storable
from ledger.base.validation import validate
from ledger.ledger import Snapshot
from ledger.model.call_schemas import CLOSED, Identifier
from ledger.model.normal_forms import as_junk
from ledger.model.plan import Period, Plan
from ledger.model.rules import Rules, parse_rules
from ledger.repairs.amendments import Pairs, Position, Positions, amendment_in

ReplayRequest = with_config(CLOSED)(
    TypedDict(  # type: ignore[operator]
        "ReplayRequest",
        {
            "rules": dict[str, Any] | None,
            "patch": dict[str, Any] | None,
            "from": Position | None,
            "exclude": Positions | None,
            "restore": Positions | None,
            "apart": Pairs | None,
            "rejoin": Pairs | None,
            "block": list[Identifier] | None,
            "revert": Position | None,
        },
        total=False,
    )
)
_REQUEST: TypeAdapter[dict[str, Any]] = TypeAdapter(ReplayRequest)


def parse_request(document: object) -> dict[str, Any]:
    check_storable(document)
    request = {name: value for name, value in validate(_REQUEST, document).items() if value is not None}
    if "revert" in request and len(request) > 1:
        raise Invalid("revert cannot be combined with anything else.", field="revert")
    if "rules" in request and "patch" in request:
        raise Invalid("A replay takes rules or patch, not both.", field="patch")
    return request


def plan_for(snapshot: Snapshot, request: dict[str, Any]) -> Plan:
    if "revert" in request:
        return _reverted(snapshot, request["revert"])
    periods = _periods(snapshot, snapshot.plan, request)
    if "block" in request:
        periods = tuple(Period(period.start, _blocking(period.rules, request["block"])) for period in periods)
    return replace(snapshot.plan, periods=periods).amended([amendment_in(snapshot, request)])


def _reverted(snapshot: Snapshot, position: int) -> Plan:
    entry = snapshot.journal.at([position]).get(position)
    if entry is None or entry.type != "adoption":
        raise Invalid(f"revert must name an adoption, and position {position} is not one.", field="revert")
    return snapshot.plan_at(position - 1)


def _periods(snapshot: Snapshot, live: Plan, request: dict[str, Any]) -> tuple[Period, ...]:
    start = request.get("from", 1)
    if start > snapshot.head.position + 1:
        raise Invalid(f"from is {start}, but the ledger ends at position {snapshot.head.position}.", field="from")
    earlier = tuple(period for period in live.periods if period.start < start)
    if "rules" in request:
        return (*earlier, Period(start, parse_rules(request["rules"])))
    if "patch" in request:
        later = (Period(start, live.rules_at(start)), *(period for period in live.periods if period.start > start))
        return (*earlier, *(Period(period.start, period.rules.patched(request["patch"])) for period in later))
    return live.periods


def _blocking(rules: Rules, values: list[str]) -> Rules:
    blocked = set(map(as_junk, values))
    # An allowed value would outrank the block.
    allowed = [value for value in rules.allowed_values if as_junk(str(value)) not in blocked]
    listed = list(dict.fromkeys([*rules.blocked_values, *values]))
    return rules.patched({"blocked_values": listed, "allowed_values": allowed})
