"""Accounts and their workspaces. They behave alike, so one aggregate, the company, serves for both."""

from typing import Any, Literal, NamedTuple

from ledger.aggregates import handles
from ledger.aggregates.slots import Slots, resolved

Kind = Literal["account", "workspace"]
KINDS: tuple[Kind, Kind] = ("account", "workspace")


class Company(NamedTuple):
    kind: Kind
    number: int
    id: str
    version: int
    ref: str | None
    slots: Slots
    account: int | None = None
    """The account that a workspace is under."""

    @property
    def fields(self) -> dict[str, Any]:
        return resolved(self.slots)

    def handles(self) -> dict[str, int]:
        found = [] if self.ref is None else [handles.of_ref(self.kind, self.ref)]
        for name, value in self.fields.items():
            found += handles.of_company_field(self.kind, name, value)
        return dict.fromkeys(found, 0)
