"""What a backup's frames hold: a header, then rows of the tables that cannot be made again."""

from collections.abc import Iterator, Mapping, Sequence
from io import BytesIO
from typing import Annotated, Any

import orjson
from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError

from api.files.backups.frames import BadBackup, newer_format
from ledger.journal.timeline import tables_of_timeline
from ledger.replays.records import changes_table
from ledger.storage import schema
from ledger.storage.tables import Row, Table

ENTRIES = Table(
    "entries",
    {
        "position": "integer",
        "type": "text",
        "received_at": "integer",
        "nonce": "bytes",
        "digest": "bytes",
        "hash": "bytes",
        "body": "bytes",
    },
)
"""The journal with its bodies. It is a table only in a backup."""

_PAYLOAD_BYTES = 2**23
_Whole = Annotated[int, Field(ge=0, lt=2**63)]
_COLUMN_TYPES: dict[str, TypeAdapter[Any]] = {
    "integer": TypeAdapter(list[Annotated[int, Field(ge=-(2**63), lt=2**63)] | None]),
    "text": TypeAdapter(list[str | None]),
    "bytes": TypeAdapter(list[_Whole | None]),
}


class Header(BaseModel):
    model_config = ConfigDict(strict=True, frozen=True)

    format: _Whole
    ledger_id: str
    position: _Whole
    hash: str
    taken_at: str
    timelines: list[_Whole]
    """Each that was ever live, oldest first. All but the first are adopted replays."""

    @property
    def checkpoint(self) -> dict[str, Any]:
        return self.model_dump(include={"ledger_id", "position", "hash"})

    def tables(self) -> list[Table]:
        """All that the backup holds beside `ENTRIES`. Their names come from here, never from the file."""
        tables = [table for table in schema.TABLES if table is not schema.BODIES]
        tables += [table for number in self.timelines for table in tables_of_timeline(number)]
        return tables + [changes_table(number) for number in self.timelines[1:]]


def read_header(payload: bytes) -> Header:
    try:
        document = orjson.loads(payload)
        if document["format"] > schema.FORMAT:
            raise newer_format("format", document["format"], schema.FORMAT)
        return Header.model_validate(document)
    except (ValueError, KeyError, TypeError):
        raise BadBackup("was altered: its header cannot be read") from None


def encode_rows(table: Table, rows: Sequence[Row]) -> Iterator[bytes]:
    """A line of JSON, column by column. For bytes it has the length, and they follow the line in the same order."""
    columns: dict[str, Sequence[Any]] = dict(zip(table.columns, zip(*rows, strict=True), strict=True))
    blobs: list[bytes] = []
    for name, kind in table.columns.items():
        if kind == "bytes":
            blobs += filter(None, columns[name])
            columns[name] = [None if blob is None else len(blob) for blob in columns[name]]
    if len(rows) > 1 and sum(map(len, blobs)) > _PAYLOAD_BYTES:
        yield from encode_rows(table, rows[: len(rows) // 2])
        yield from encode_rows(table, rows[len(rows) // 2 :])
    else:
        yield b"".join([orjson.dumps({"table": table.name, "columns": columns}), b"\n", *blobs])


def decode_rows(payload: bytes, tables: Mapping[str, Table]) -> tuple[Table, list[Row]]:
    reader = BytesIO(payload)
    try:
        document = orjson.loads(reader.readline())
        table = tables[document["table"]]
        if list(document["columns"]) != list(table.columns):
            raise ValueError
        columns = []
        for name, kind in table.columns.items():
            values = _COLUMN_TYPES[kind].validate_python(document["columns"][name], strict=True)
            columns.append([_blob(reader, length) for length in values] if kind == "bytes" else values)
        rows = list(zip(*columns, strict=True))
        if not rows or reader.read(1):
            raise ValueError
    except (ValidationError, ValueError, KeyError, TypeError):
        raise BadBackup("was altered: it holds rows that fit no table of a ledger") from None
    return table, rows


def _blob(reader: BytesIO, length: int | None) -> bytes | None:
    if length is None:
        return None
    blob = reader.read(length)
    if len(blob) != length:
        raise ValueError
    return blob
