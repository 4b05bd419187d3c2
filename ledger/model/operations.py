"""What an operator does to the ledger itself. Rules and plans are the documents that were stored, not today's."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ledger.model.calls import Sender
from ledger.model.plan import Amendment

Document = dict[str, Any]
Ranges = Sequence[tuple[int, int]]


class RuleChange(NamedTuple):
    sender: Sender
    rules: Document
    previous_rules: Document


class Adoption(NamedTuple):
    sender: Sender
    replay_id: str
    request: Document
    summary: Document | None
    timeline: int
    plan: Document
    previous_rules: Document
    seal: str | None = None
    """As a repair's, if it revised the live timeline and did not start another."""

    @property
    def rule_sets(self) -> list[Document]:
        """One for each period of its plan."""
        return [period["rules"] for period in self.plan["periods"]]

    @property
    def rules(self) -> Document:
        """Those that it made live."""
        return self.rule_sets[-1]


class Repair(NamedTuple):
    sender: Sender
    actor: str | None
    asked: Document
    """`undo` or `revert`, with the position that it named, if the amendment was worked out from one."""
    amendment: Amendment
    outcome: Document
    """The summary and the differences, by number."""
    seal: str
    """A digest of the decisions that it replaced, and of those that it put in their place."""
    rested: Ranges = ()
    """As an erasure's, among the calls that it looked at."""


class Erasure(NamedTuple):
    sender: Sender
    profile_ids: Sequence[str]
    positions: Sequence[int]
    kept_companies: Mapping[int, Document]
    """By position: what an erased call said of its account and workspace, which are not people."""
    redirects: Mapping[int, int]
    """By position: the call that an erased call's id leads to from now on, if its profile lives on."""
    rested: Ranges = ()
    """The other calls whose decisions may not follow from the rules without these."""
    only_calls: bool = False
    """Whether the calls were named singly, and so were excluded first."""


Operation = RuleChange | Adoption | Repair | Erasure
