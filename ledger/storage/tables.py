"""Tables are declared once, and each database writes its own SQL for them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

ColumnType = Literal["integer", "text", "bytes"]
Row = tuple[Any, ...]


class Index(NamedTuple):
    name: str
    columns: tuple[str, ...]
    where: str = ""


@dataclass(frozen=True, eq=False)
class Table:
    name: str
    columns: dict[str, ColumnType]
    key_length: int = 1
    """The primary key is this many of the first columns."""
    indexes: tuple[Index, ...] = ()

    @property
    def key(self) -> tuple[str, ...]:
        return tuple(self.columns)[: self.key_length]


class RowChange(NamedTuple):
    """Rows made ready outside the lock. Those of a `delete` hold only the key."""

    verb: Literal["insert", "upsert", "delete"]
    table: Table
    rows: Sequence[Row]
