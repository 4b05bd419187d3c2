"""`rules`."""

import click

from api.cli.command import REASON, Run, command, group
from api.cli.documents import read_document
from api.cli.people import AS_OF
from api.cli.terminal import say, say_table, shown
from ledger.model.rules import Rules, parse_rules
from ledger.writing.rule_changes import change_rules
from projections.audit.rules import read_rules
from projections.reading.paging import Json


@command("show", "rules show", "rules show --as-of 2026-01-31 --json", shows="nothing")
@AS_OF
def show(run: Run, as_of: str | None) -> None:
    """Show every setting."""

    def for_people(read: Json) -> None:
        say(f"Set at position {read['position']}." if read["position"] else "As the ledger was created.")
        kinds = read["rules"]["identifiers"]
        settings = read["rules"] | {"identifiers": [one["kind"] for one in kinds]}
        rows = [(name, value, Rules.model_fields[name].description) for name, value in settings.items()]
        say_table(["Setting", "Value", "Meaning"], rows)
        if kinds:
            say()
            say_table([key.capitalize() for key in kinds[0]], [list(one.values()) for one in kinds])

    run.report(run.ledger.read(lambda snapshot: read_rules(snapshot, as_of)), for_people)


@command("set", "rules set rules.toml", shows="nothing")
@click.argument("file")
@REASON
def set_(run: Run, file: str, reason: str | None) -> None:
    """Replace the rules with those of a JSON or TOML file, for the calls to come.

    FILE may be what `rules show --json` printed, or - for standard input.
    """
    rules = parse_rules(read_rule_file(file))
    with run.writable_ledger.writing() as tx:
        before = tx.rules.model_dump()
        change_rules(tx, rules, run.sender(), reason)
        written = read_rules(tx)

    def for_people(_: Json) -> None:
        say(f"The rules govern the calls after position {written['position']}.")
        for name, value in written["rules"].items():
            if shown(value) != shown(before[name]):
                say(f"  {name}: {shown(before[name])} -> {shown(value)}")
        say(f"To see what they would make of the earlier ones: idledger replay run --rules {file}")

    run.report(written, for_people)


def read_rule_file(name: str) -> object:
    """What `rules show --json` printed is taken too."""
    document = read_document(name)
    is_wrapped = isinstance(document, dict) and document.keys() == {"rules", "position"}
    return document["rules"] if is_wrapped else document


COMMANDS = (group("rules", "Show and change the rules.", "rules show", show, set_),)
