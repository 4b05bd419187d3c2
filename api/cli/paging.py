"""A command gives a whole list unless it is asked for a page."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

from api.cli.command import TEXT
from api.cli.terminal import say
from ledger.base import limits
from projections.reading.paging import Json, Page, parse_page

F = TypeVar("F", bound=Callable[..., Any])


def paging_options(function: F) -> F:
    limit = click.option("--limit", type=click.IntRange(1), metavar="N", help="Stop after this many.")
    return limit(click.option("--cursor", type=TEXT, help="Go on from where --limit stopped.")(function))


def say_if_more(page: Json) -> None:
    if page["next_cursor"]:
        say(f"There is more: --cursor {page['next_cursor']}")


def all_items(fetch: Callable[[Page], Json], limit: int | None = None, cursor: str | None = None) -> Json:
    items: list[Json] = []
    while True:
        page = fetch(
            parse_page(cursor, limits.PAGE_ITEMS if limit is None else min(limits.PAGE_ITEMS, limit - len(items)))
        )
        items += page["items"]
        cursor = page["next_cursor"]
        if cursor is None or len(items) == limit:
            return {"items": items, "next_cursor": cursor}
