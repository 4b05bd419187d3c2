"""`entries`, `access-log` and `reasons`."""

from collections.abc import Callable, Sequence
from functools import partial

import click

from api.cli.command import TEXT, Run, command, group
from api.cli.paging import all_items, paging_options, say_if_more
from api.cli.terminal import count, say, say_table
from api.cli.wording import by_whom, to_the_second, what_was_sent, whose
from ledger.access.reasons import delete_reason
from ledger.journal.entries import ENTRY_TYPES
from projections.audit.access_log import AccessFilter, list_accesses
from projections.audit.entry_search import EntryFilter, list_entries
from projections.reading.paging import Json
from projections.reading.times import time_in

_PROFILES_NAMED = 2
# Either list can have millions of items.
_UNASKED_ITEMS = 1_000
_KEY_ID = click.option("--key-id", type=TEXT, metavar="ID", help="Only what this key did.")
_ORDER = click.option("--order", type=click.Choice(["asc", "desc"]), default="desc", help="Oldest first, or newest.")


def _time_option(flag: str, words: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    def parse(_: click.Context, __: click.Parameter, text: str | None) -> int | None:
        return time_in(text, flag, is_after=flag.endswith("after"))

    return click.option(
        flag, type=TEXT, metavar="WHEN", callback=parse, help=f"{words} this time, or this date's start."
    )


@command("entries", "entries --by Kim --received-after 2026-01-01", "entries --key-id k_1a2b3c4d5e --limit 20")
@_KEY_ID
@click.option("--by", type=TEXT, metavar="NAME", help="Only the entries with this actor.")
@click.option("--type", "kind", type=click.Choice(ENTRY_TYPES), help="Only the entries of this type.")
@_time_option("--received-after", "Only those received after")
@_time_option("--received-before", "Only those received before")
@_ORDER
@paging_options
def entries(
    run: Run,
    key_id: str | None,
    by: str | None,
    kind: str | None,
    received_after: int | None,
    received_before: int | None,
    order: str,
    limit: int | None,
    cursor: str | None,
) -> None:
    """List who changed what, and why. Without --limit, the first 1,000 that match."""
    wanted = EntryFilter(
        key_id=key_id,
        actor=by,
        type=kind,
        received_after=received_after,
        received_before=received_before,
        descending=order == "desc",
    )

    def row(entry: Json) -> Sequence[object]:
        said = what_was_sent(entry), entry["key"] and by_whom(entry), entry["reason"]
        profile_id = entry["decision"] and whose(entry["decision"])
        return entry["position"], to_the_second(entry["received_at"]), entry["type"], profile_id, *said

    headings = ["Position", "Received (UTC)", "Type", "Profile", "Sent", "By", "Reason"]
    page = run.ledger.read(lambda now: all_items(partial(list_entries, now, wanted), limit or _UNASKED_ITEMS, cursor))
    run.report(page, partial(_say_page, headings, row, "No entry matches."))


@command(
    "access-log",
    "access-log --profile user_id:42",
    "access-log --key-id k_1a2b3c4d5e --after 2026-01-01",
    shows="nothing",
)
@click.option("--profile", type=TEXT, metavar="REF", help="Only the reads of this profile, and of those it absorbed.")
@_KEY_ID
@_time_option("--after", "Only what was done after")
@_time_option("--before", "Only what was done before")
@_ORDER
@paging_options
def access_log(
    run: Run,
    profile: str | None,
    key_id: str | None,
    after: int | None,
    before: int | None,
    order: str,
    limit: int | None,
    cursor: str | None,
) -> None:
    """List who read whom, and who changed keys, secrets and webhooks. Without --limit, the first 1,000 that match."""
    wanted = AccessFilter(profile, key_id, after, before, descending=order == "desc")

    def row(access: Json) -> Sequence[object]:
        who = access["key"] and by_whom(access)
        return to_the_second(access["at"]), who, access["action"], access["via"], _what_it_was_of(access)

    page = run.ledger.read(lambda now: all_items(partial(list_accesses, now, wanted), limit or _UNASKED_ITEMS, cursor))
    run.report(page, partial(_say_page, ["When (UTC)", "Who", "Did", "Via", "Of"], row, "Nothing in the log matches."))


@command("delete", "reasons delete 812", shows="nothing")
@click.argument("position", metavar="N", type=int)
def delete(run: Run, position: int) -> None:
    """Delete the reason that was given for the entry at position N. The entry stays."""
    with run.writable_ledger.writing() as tx:
        delete_reason(tx.session, position, run.sender())
    said = f"Deleted the reason of the entry at position {position}. To clear the database's files too: idledger purge"
    run.report({"ok": True}, lambda _: say(said))


def _what_it_was_of(access: Json) -> str:
    if access["action"] == "lost":
        return f"{count(access['count'], 'read')} that could not be recorded"
    if access["count"] is None:
        return access["target"] or "everyone"
    named = access["profile_ids"][:_PROFILES_NAMED]
    more = access["count"] - len(named)
    return ", ".join(named) + (f" and {more:,} more" if more else "") or "no profile"


def _say_page(headings: list[str], row: Callable[[Json], Sequence[object]], if_empty: str, page: Json) -> None:
    if page["items"]:
        say_table(headings, map(row, page["items"]))
    else:
        say(if_empty)
    say_if_more(page)


COMMANDS = (
    entries,
    access_log,
    group("reasons", "Delete the reason that was given for an entry.", "reasons delete 812", delete),
)
