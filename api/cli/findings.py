"""`findings` and `dismiss`."""

import shlex

import click

from api.cli.command import TEXT, Run, command
from api.cli.terminal import count, progress, say, shown
from projections.findings.finding import KINDS, Kind
from projections.findings.listing import dismiss_finding, show_all
from projections.findings.records import all_scans, last_done
from projections.findings.scans import scan_now
from projections.findings.search import MOST_OF_A_KIND, search
from projections.reading.paging import Json

_PROFILES_NAMED = 3


@command("findings", "findings", "findings --kind duplicate --json", shows="people if any")
@click.option("--kind", type=click.Choice(KINDS), help="Print only this kind.")
def findings(run: Run, kind: Kind | None) -> None:
    """Scan for placeholders, shared browsers, mixed profiles and duplicates. Each comes with its fix."""
    # A ledger that an older release wrote is left as it is, so its scan is not stored.
    is_current = run.is_up_to_date
    ledger = run.writable_ledger if is_current else run.ledger
    with progress("Scanning") as report:
        result = scan_now(ledger, report) if is_current else search(ledger, report)
    items = list(show_all(ledger, (one for one in result.findings if kind in (None, one.kind))))
    capped = [one for one in result.capped if kind in (None, one)]
    run.report({"items": items, "through": result.through, "capped": capped}, _say_findings)


@command("dismiss", "dismiss f_3c1f0a9be2d47785c6a1", shows="nothing")
@click.argument("finding_ids", metavar="ID…", nargs=-1, required=True, type=TEXT)
def dismiss(run: Run, finding_ids: tuple[str, ...]) -> None:
    """Hide findings of the last scan, from later scans too. If one id is unknown, none is dismissed."""
    ledger, unique = run.writable_ledger, list(dict.fromkeys(finding_ids))
    if ledger.read(lambda snapshot: last_done(all_scans(snapshot.session))) is None:
        with progress("Scanning") as report:
            scan_now(ledger, report)
    with ledger.writing() as tx:
        for finding_id in unique:
            dismiss_finding(tx, finding_id)
    run.report({"dismissed": unique}, lambda _: say(f"Dismissed {count(len(unique), 'finding')}."))


def _say_findings(listed: Json) -> None:
    for one in listed["items"]:
        value = one["identifier"] and "{kind}:{value}".format_map(one["identifier"])
        say("  ".join(filter(None, (one["id"], one["kind"], value, f"(gravity {one['gravity']:.0f})"))), "bold")
        say(f"  {one['because']}")
        for side in one["evidence"].get("sides", ()):
            fields = ", ".join(f"{name}={shown(text)}" for name, text in side["fields"].items())
            say(f"  At {', '.join(map(str, side['positions']))}: {fields}")
        ids = one["profile_ids"]
        say(f"  Profiles: {', '.join(ids[:_PROFILES_NAMED])}{' and more' if ids[_PROFILES_NAMED:] else ''}")
        say(f"  Fix: {_as_typed(one['fix'])}")
        say()
    say(f"{count(len(listed['items']), 'finding')}, through position {listed['through']:,}.")
    for kind in listed["capped"]:
        say(f"Of the kind {kind}, these are only the gravest {MOST_OF_A_KIND:,}.")


def _as_typed(fix: Json) -> str:
    body = fix["body"]
    if "block" in body:
        return shlex.join(["idledger", "replay", "run", *(f"--block={value}" for value in body["block"])])
    if "apart" in body:
        return "idledger repair apart {} {}".format(*body["apart"][0])
    if "undo" in body:
        return " ".join(
            [f"idledger repair undo {body['undo']}", *(f"--profile {one}" for one in body.get("profile_ids", ()))]
        )
    return "idledger merge {profile} {other}".format_map(body)


COMMANDS = (findings, dismiss)
