"""`index`."""

import click

from api.cli.command import TEXT, Run, command, group
from api.cli.terminal import progress, say, say_table
from api.cli.wording import to_the_second
from projections.indexes import lifecycle
from projections.indexes.building import build_indexes, unfinished_index
from projections.reading.paging import Json

_NAME = click.argument("name", type=TEXT, callback=lambda _, __, name: lifecycle.name_in({"name": name}))


@command("add", "index add plan", shows="nothing")
@_NAME
def add(run: Run, name: str) -> None:
    """Index a field of profiles, while serving. If it was interrupted, run it again to finish."""
    with run.writable_ledger.writing() as tx:
        lifecycle.add_index(tx, name, run.sender())
    finish_indexes(run)
    index = run.ledger.read(lambda snapshot: lifecycle.describe_index(snapshot, name))
    run.report(index, lambda _: say(f"{name} is indexed. Searches by field.{name} use the index."))


@command("list", "index list", shows="nothing")
def list_(run: Run) -> None:
    """List the indexed fields."""

    def state_of(index: Json) -> str:
        share = index["progress"]["done"] / max(index["progress"]["total"], 1)
        return "ready" if index["state"] == "ready" else f"{share:.0%} built"

    def for_people(page: Json) -> None:
        if page["items"]:
            rows = [(one["name"], state_of(one), to_the_second(one["created_at"])) for one in page["items"]]
            say_table(["Field", "State", "Added (UTC)"], rows)
        else:
            say("No field is indexed. To index one: idledger index add NAME")

    run.report(run.ledger.read(lifecycle.list_indexes), for_people)


@command("remove", "index remove plan", shows="nothing")
@_NAME
def remove(run: Run, name: str) -> None:
    """Stop indexing a field. Searches by it give the same answers, more slowly."""
    with run.writable_ledger.writing() as tx:
        lifecycle.remove_index(tx, name, run.sender())
    finish_indexes(run)
    run.report({"ok": True}, lambda _: say(f"{name} is no longer indexed."))


def finish_indexes(run: Run) -> None:
    """Also after a view goes live that was begun before an index was added or removed."""
    if run.writable_ledger.read(unfinished_index):
        with progress("Indexing") as report:
            build_indexes(run.writable_ledger, report)


COMMANDS = (
    group("index", "Index fields, so that searches by their values are quick.", "index add plan", add, list_, remove),
)
