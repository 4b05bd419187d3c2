"""`export`."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

import click

from api.cli.command import TEXT, Run, command, group
from api.cli.erasure import FORMER
from api.cli.terminal import progress, say_cursor, warn, write_out
from api.cli.wording import others_in_words
from api.files.backups.destination import check_destination, write_whole
from api.files.exporting.columns import (
    CURRENT_ENTRY_COLUMNS,
    ENTRY_COLUMNS,
    ERASURE_COLUMNS,
    ID_COLUMNS,
    IDENTIFIER_COLUMNS,
    Columns,
    profile_columns,
)
from api.files.exporting.formats import as_csv, as_json_lines, as_json_object
from api.files.exporting.items import Pages, entry_pages, erasure_pages, profile_pages
from api.files.exporting.warehouse import Selection, id_pages, identifier_pages, with_current_profiles
from ledger.base.progress import Progress, no_progress
from ledger.erasure.others import others_than
from ledger.erasure.subject import find_subject
from ledger.ledger import Snapshot
from ledger.writing.outcomes import ids_of
from projections.feed.cursors import head_cursor

_format_option = click.option(
    "--format",
    "form",
    type=click.Choice(["csv", "jsonl"], case_sensitive=False),
    default="jsonl",
    show_default=True,
    help="CSV is for spreadsheets. JSON Lines keeps every value exactly.",
)
_since_option = click.option(
    "--since", type=TEXT, metavar="CURSOR", help="Only the rows of profiles that have changed since this cursor."
)
_cursor_file_option = click.option(
    "--cursor-file", metavar="FILE", help="Write the export's cursor here, once the export is complete."
)


@command("profiles", "export profiles > profiles.jsonl", "export profiles --format csv > profiles.csv", shows="export")
@_format_option
@_since_option
@_cursor_file_option
def profiles(run: Run, form: str, since: str | None, cursor_file: str | None) -> None:
    """Every profile, oldest first."""
    with _with_its_cursor(run, cursor_file) as snapshot, _exporting() as report:
        chosen = Selection(snapshot, since)
        pages = profile_pages(snapshot, chosen.profiles(), report)
        write_out(as_csv(profile_columns(chosen.profiles()), pages) if form == "csv" else as_json_lines(pages))


@command(
    "ids", "export ids > ids.jsonl", "export ids --since CURSOR --cursor-file next.cursor > ids.jsonl", shows="export"
)
@_format_option
@_since_option
@_cursor_file_option
def ids(run: Run, form: str, since: str | None, cursor_file: str | None) -> None:
    """Every profile id ever given out, with the id that it reads now, or null."""
    with _with_its_cursor(run, cursor_file) as snapshot, _exporting() as report:
        pages = id_pages(snapshot, Selection(snapshot, since).ids(), report)
        _write(form, ID_COLUMNS, pages)


@command("identifiers", "export identifiers > identifiers.jsonl", shows="export")
@_format_option
@_since_option
@_cursor_file_option
def identifiers(run: Run, form: str, since: str | None, cursor_file: str | None) -> None:
    """Every user id, held value and browser, with its profile's id."""
    with _with_its_cursor(run, cursor_file) as snapshot, _exporting() as report:
        pages = identifier_pages(snapshot, Selection(snapshot, since).profiles(), report)
        _write(form, IDENTIFIER_COLUMNS, pages)


@command(
    "entries", "export entries | gzip > entries.jsonl.gz", "export entries --format csv > entries.csv", shows="export"
)
@_format_option
@_cursor_file_option
def entries(run: Run, form: str, cursor_file: str | None) -> None:
    """The whole ledger in order, each call with its decision and its present profile."""
    with _with_its_cursor(run, cursor_file) as snapshot, _exporting() as report:
        pages = with_current_profiles(snapshot, entry_pages(snapshot, range(1, snapshot.head.position + 1), report))
        _write(form, CURRENT_ENTRY_COLUMNS, pages)


@command("erasures", "export erasures > erasures.jsonl", shows="nothing")
@_format_option
def erasures(run: Run, form: str) -> None:
    """Every erasure, for `restore --erasures` to repeat. It holds no personal value."""
    with run.ledger.reading() as snapshot:
        pages = erasure_pages(snapshot)
        _write(form, ERASURE_COLUMNS, pages)


@command("subject", "export subject email:ada@example.com > ada.json", shows="export")
@click.argument("references", metavar="REF…", nargs=-1, required=True, type=TEXT)
@FORMER
@_format_option
def subject(run: Run, references: tuple[str, ...], former: bool, form: str) -> None:
    """All that an erasure of these people would destroy.

    It is one JSON object, of their profiles and their entries. CSV holds the entries alone.
    """
    with run.ledger.reading() as snapshot, _exporting() as report:
        found = find_subject(snapshot, references, former=former)
        run.record_read(ids_of(snapshot, found.profiles))
        for index in found.unmatched:
            warn(f"Nobody matches {references[index]}.")
        for warning in others_in_words(others := others_than(snapshot, found)):
            warn(warning)
        people = profile_pages(
            snapshot, sorted(snapshot.view().profiles(found.profiles), key=lambda profile: profile.number)
        )
        calls = entry_pages(snapshot, found.positions, report)
        lists: dict[str, Iterable[Sequence[object]]] = {"profiles": people, "entries": calls}
        lists |= {name: [ids] for name, ids in others.items()}
        write_out(as_csv(ENTRY_COLUMNS, calls) if form == "csv" else as_json_object(lists))


def _write(form: str, columns: Columns, pages: Pages) -> None:
    write_out(as_csv(columns, pages) if form == "csv" else as_json_lines(pages))


@contextmanager
def _exporting() -> Iterator[Progress]:
    # A bar would be drawn over the export's own lines.
    if sys.stdout.isatty():
        yield no_progress
    else:
        with progress("Exporting") as report:
            yield report


@contextmanager
def _with_its_cursor(run: Run, cursor_file: str | None) -> Iterator[Snapshot]:
    """The cursor is told last, so that nobody goes on from an export that was cut short."""
    path = None if cursor_file is None else check_destination(cursor_file, run.location, "cursor")
    run.record_read()
    with run.ledger.reading() as snapshot:
        yield snapshot
    cursor = str(head_cursor(snapshot))
    if path is not None:
        write_whole(path, [f"{cursor}\n".encode()])
    say_cursor(cursor)


COMMANDS = (
    group(
        "export",
        "Write profiles, ids, identifiers, entries, erasures or one person's data to standard output.",
        "export profiles --format csv > profiles.csv",
        profiles,
        ids,
        identifiers,
        entries,
        erasures,
        subject,
    ),
)
