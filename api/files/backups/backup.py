"""Take a backup from one snapshot, while calls go on arriving."""

from collections.abc import Iterator
from itertools import islice
from operator import attrgetter

from api.files.backups.contents import ENTRIES, Header
from api.files.backups.frames import framed
from ledger.base import clock
from ledger.base.progress import Progress, no_progress
from ledger.base.times import format_time
from ledger.journal.eras import timeline_starts
from ledger.journal.reader import END, PAGE_ENTRIES
from ledger.ledger import Snapshot
from ledger.replays.records import Replay, list_replays
from ledger.storage import schema
from ledger.storage.packing import pack_rows
from ledger.storage.tables import Row, Table

_FRAME_ROWS = 2_000
_ENTRY_ROW = attrgetter(*ENTRIES.columns)


def header_of(snapshot: Snapshot) -> Header:
    timelines = [number for _, number in timeline_starts(snapshot.session)]
    adopted = [replay.number for replay in list_replays(snapshot.session, 0, END) if replay.state == "adopted"]
    return Header(
        format=snapshot.versions.format,
        taken_at=format_time(clock.now()),
        timelines=timelines,
        local_replays=[number for number in adopted if number not in timelines],
        **snapshot.checkpoint(),
    )


def backup_bytes(snapshot: Snapshot, header: Header, progress: Progress = no_progress) -> Iterator[bytes]:
    """`progress` counts rows."""
    return framed(_payloads(snapshot, header, progress))


def _payloads(snapshot: Snapshot, header: Header, progress: Progress) -> Iterator[bytes]:
    yield header.model_dump_json(exclude_defaults=True).encode()
    done = 0
    for table, rows in _pages(snapshot, header):
        if rows:
            yield from pack_rows(table, rows)
        done += len(rows)
        progress(done, 0)


def _pages(snapshot: Snapshot, header: Header) -> Iterator[tuple[Table, list[Row]]]:
    for table in header.tables():
        rows = snapshot.session.scan(table)
        if table is schema.REPLAYS:
            # One that was never adopted can be run again, and its tables are not in the backup.
            rows = (row for row in rows if Replay._make(row).state == "adopted")
        while page := list(islice(rows, _FRAME_ROWS)):
            yield table, page
    for after in range(0, header.position, PAGE_ENTRIES):
        entries = snapshot.journal.between(after, min(after + PAGE_ENTRIES, header.position))
        yield ENTRIES, list(map(_ENTRY_ROW, entries))
