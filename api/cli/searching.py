"""`search`."""

from functools import partial
from typing import Literal

import click

from api.cli.command import TEXT, Run, command
from api.cli.paging import all_items, paging_options, say_if_more
from api.cli.terminal import say, say_table
from ledger.aggregates.company import Kind
from ledger.base import limits
from ledger.base.errors import Invalid
from ledger.ledger import Snapshot
from projections.people.companies import list_companies
from projections.people.search import list_profiles
from projections.reading.paging import Json
from projections.reading.scope import live_scope
from projections.tables.profile_search import ProfileFilter

_KINDS: dict[str, Kind] = {"accounts": "account", "workspaces": "workspace"}


@command("search", "search 'jose garcia'", "search '(202) 555-0101'", "search acme.com --in accounts")
@click.argument("text", type=TEXT)
@click.option("--in", "among", type=click.Choice(["profiles", *_KINDS]), default="profiles", help="What to look for.")
@paging_options
def search(
    run: Run, text: str, among: Literal["profiles", "accounts", "workspaces"], limit: int | None, cursor: str | None
) -> None:
    """Find people by a name, an email, a phone, a user id or a browser's id, or companies by name, ref or domain.

    Without --limit, the first 50.
    """
    if not text.strip():
        raise Invalid("TEXT must hold something to look for.")

    def query(snapshot: Snapshot) -> Json:
        scope, most = live_scope(snapshot), limit or limits.PAGE_DEFAULT
        if among == "profiles":
            return all_items(partial(list_profiles, scope, ProfileFilter(q=text)), most, cursor)
        return all_items(partial(list_companies, scope, _KINDS[among], q=text), most, cursor)

    def for_people(page: Json) -> None:
        if not page["items"]:
            say("Nothing matches.")
        elif among == "profiles":
            keys = {"Id": "id", "Name": "display_name", "User id": "user_id", "Email": "email"}
            say_table(list(keys), [[one[key] or "" for key in keys.values()] for one in page["items"]])
        else:
            rows = [(one["id"], _name_of(one), one["ref"] or "", one["people"]) for one in page["items"]]
            say_table(["Id", "Name", "Ref", "People"], rows)
        say_if_more(page)

    run.report(run.ledger.read(query), for_people)


def _name_of(company: Json) -> object:
    return company["fields"].get("display_name") or company["fields"].get("name") or ""


COMMANDS = (search,)
