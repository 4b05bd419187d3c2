"""Rows as bytes, for a backup and for a follower's staged step. docs/reference/format.md gives the layout."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from io import BytesIO
from typing import Annotated, Any

import orjson
from pydantic import Field, TypeAdapter

from ledger.storage.tables import ColumnType, Row, Table

_PAYLOAD_BYTES = 2**23
_CELLS: dict[ColumnType, Any] = {
    "integer": list[Annotated[int, Field(ge=-(2**63), lt=2**63)] | None],
    "text": list[str | None],
    "bytes": list[Annotated[int, Field(ge=0, lt=2**63)] | None],
}


def pack_rows(table: Table, rows: Sequence[Row]) -> Iterator[bytes]:
    """A line of JSON, column by column. For bytes it has the length, and they follow the line in the same order."""
    columns: dict[str, Sequence[Any]] = dict(zip(table.columns, zip(*rows, strict=True), strict=True))
    blobs: list[bytes] = []
    for name, kind in table.columns.items():
        if kind == "bytes":
            blobs += filter(None, columns[name])
            columns[name] = [None if blob is None else len(blob) for blob in columns[name]]
    if len(rows) > 1 and sum(map(len, blobs)) > _PAYLOAD_BYTES:
        yield from pack_rows(table, rows[: len(rows) // 2])
        yield from pack_rows(table, rows[len(rows) // 2 :])
    else:
        yield b"".join([orjson.dumps({"table": table.name, "columns": columns}), b"\n", *blobs])


def unpack_rows(payload: bytes, tables: Mapping[str, Table]) -> tuple[Table, list[Row]]:
    """Raises `ValueError` unless they fit one of these tables."""
    reader = BytesIO(payload)
    try:
        document = orjson.loads(reader.readline())
        table = tables[document["table"]]
        if list(document["columns"]) != list(table.columns):
            raise ValueError
        columns = []
        for name, kind in table.columns.items():
            values = _column(kind).validate_python(document["columns"][name], strict=True)
            columns.append([_blob(reader, length) for length in values] if kind == "bytes" else values)
        rows = list(zip(*columns, strict=True))
        if not rows or reader.read(1):
            raise ValueError
    except (KeyError, TypeError):
        raise ValueError from None
    return table, rows


def _blob(reader: BytesIO, length: int | None) -> bytes | None:
    if length is None:
        return None
    blob = reader.read(length)
    if len(blob) != length:
        raise ValueError
    return blob


@cache
def _column(kind: ColumnType) -> TypeAdapter[Any]:
    return TypeAdapter(_CELLS[kind])
