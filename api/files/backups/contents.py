"""What a backup's frames hold: a header, then rows of the tables that cannot be made again."""

from collections.abc import Mapping
from typing import Annotated, Any

import orjson
from pydantic import BaseModel, ConfigDict, Field

from api.files.backups.frames import BadBackup, newer_format
from ledger.storage import schema
from ledger.storage.packing import unpack_rows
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

_Whole = Annotated[int, Field(ge=0, lt=2**63)]


class Header(BaseModel):
    model_config = ConfigDict(strict=True, frozen=True)

    format: Annotated[int, Field(ge=1)]
    """That of the ledger that was backed up."""
    ledger_id: str
    position: _Whole
    hash: str
    taken_at: str
    timelines: list[_Whole]
    """Each that was ever live, oldest first. All but the first are adopted replays."""
    local_replays: list[_Whole] = []
    """Those that were adopted without a timeline of their own."""

    @property
    def checkpoint(self) -> dict[str, Any]:
        return self.model_dump(include={"ledger_id", "position", "hash"})

    def tables(self) -> list[Table]:
        """All that the backup holds beside `ENTRIES`. Their names come from here, never from the file."""
        tables = [table for table in schema.TABLES_BY_FORMAT[self.format] if table not in (schema.BODIES, schema.VIEWS)]
        tables += [table for number in self.timelines for table in schema.timeline_tables(number, self.format)]
        return tables + [schema.differences_table(number) for number in (*self.timelines[1:], *self.local_replays)]


def read_header(payload: bytes) -> Header:
    try:
        document = orjson.loads(payload)
        if document["format"] > schema.FORMAT:
            raise newer_format("format", document["format"], schema.FORMAT)
        return Header.model_validate(document)
    except (ValueError, KeyError, TypeError):
        raise BadBackup("was altered: its header cannot be read") from None


def read_rows(payload: bytes, tables: Mapping[str, Table]) -> tuple[Table, list[Row]]:
    try:
        return unpack_rows(payload, tables)
    except ValueError:
        raise BadBackup("was altered: it holds rows that fit no table of a ledger") from None
