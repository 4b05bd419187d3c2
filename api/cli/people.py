"""`show`, `explain` and `history`."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import click

from api.cli.command import TEXT, Run, command
from api.cli.paging import all_items, paging_options, say_if_more
from api.cli.terminal import count, say, say_table, shown
from api.cli.wording import (
    by_whom,
    by_whom_and_why,
    to_the_second,
    what_was_decided,
    what_was_sent,
    when_received_if_later,
)
from ledger.aggregates.field_values import same_value
from ledger.base import limits
from ledger.base.errors import NotFound
from ledger.ledger import Snapshot
from ledger.model.normal_forms import normal_email
from ledger.model.references import ID, NOT_KINDS, PROFILE, parse_reference, split_id
from projections.audit.entry_search import EntryFilter, list_entries
from projections.people import explain as explaining
from projections.people.history import list_history
from projections.people.profiles import render_profile
from projections.reading.paging import Json, Page
from projections.reading.scope import Person, Resolve, Scope, scope_as_of

_WHY = {"priority": "", "newest": " (the newest)", "sources": " (by its own sources)", "prefer": " (preferred)"}
_REFERENCE = click.argument("reference", metavar="REF", type=TEXT)
AS_OF = click.option(
    "--as-of", type=TEXT, metavar="WHEN", help="Answer as the ledger did at this position, time or date."
)
_RESOLVE = click.option(
    "--resolve",
    type=click.Choice(["now", "then"]),
    default="now",
    help="With --as-of: REF is whom it names now, or whom it named then.",
)


@command("show", "show user_id:42", "show email:ada@example.com --as-of 2026-01-31")
@_REFERENCE
@AS_OF
@_RESOLVE
def show(run: Run, reference: str, as_of: str | None, resolve: Resolve) -> None:
    """Show a profile. REF is its id, user_id:VALUE, anonymous_id:VALUE, or KIND:VALUE such as email:VALUE."""

    def for_people(profile: Json) -> None:
        _say_profile(profile)
        if profile["fields"]:
            say()
            say_table(["Field", "Value"], sorted(profile["fields"].items()))

    run.report(_read(run, reference, as_of, resolve, render_profile), for_people)


@command("explain", "explain user_id:42", "explain anonymous_id:laptop --as-of 120 --resolve then")
@_REFERENCE
@AS_OF
@_RESOLVE
def explain(run: Run, reference: str, as_of: str | None, resolve: Resolve) -> None:
    """Show why each field has its value, and how each identifier and browser came to the profile."""
    run.report(_read(run, reference, as_of, resolve, explaining.explain), _say_explanation)


@command("history", "history user_id:42", "history user_id:42 --field plan --order desc --limit 5")
@_REFERENCE
@AS_OF
@_RESOLVE
@click.option("--field", type=TEXT, metavar="NAME", help="Only the calls that sent this field.")
@click.option("--order", type=click.Choice(["asc", "desc"]), default="asc", help="Oldest first, or newest.")
@paging_options
def history(
    run: Run,
    reference: str,
    as_of: str | None,
    resolve: Resolve,
    field: str | None,
    order: str,
    limit: int | None,
    cursor: str | None,
) -> None:
    """List a profile's calls, each with what was decided and why."""

    def listed(scope: Scope, person: Person) -> Json:
        return all_items(
            partial(list_history, scope, person.profile.number, descending=order == "desc", field=field), limit, cursor
        )

    def for_people(page: Json) -> None:
        _say_entries(page["items"])
        say_if_more(page)

    run.report(_read(run, reference, as_of, resolve, listed), for_people)


def _read(
    run: Run, reference: str, as_of: str | None, resolve: Resolve, reading: Callable[[Scope, Person], Json]
) -> Json:
    def query(snapshot: Snapshot) -> tuple[str, Json]:
        scope = scope_as_of(snapshot, as_of, resolve)
        try:
            person = scope.find(reference)
        except NotFound as error:
            raise NotFound(f"{error.message} {'' if as_of else _why_not(snapshot, reference)}".strip()) from None
        return person.profile.id, reading(scope, person)

    profile_id, document = run.ledger.read(query)
    run.record_read([profile_id])
    return document


def _why_not(snapshot: Snapshot, reference: str) -> str:
    """For "we identified user 42 and nothing happened"."""
    kind, value = parse_reference(reference)
    if kind == ID:
        is_an_id = split_id(PROFILE, value) is not None
        return (
            ""
            if is_an_id
            else "Give a profile id, user_id:VALUE, anonymous_id:VALUE, or KIND:VALUE such as email:VALUE."
        )
    named: dict[str, Any] = {kind: value} if kind in NOT_KINDS else {"identifier": (kind, value)}
    for entry in list_entries(snapshot, EntryFilter(descending=True, **named), Page(None, 1))["items"]:
        return (
            f"The last call that named it, at position {entry['position']}, was {what_was_decided(entry['decision'])}"
        )
    if kind not in {*NOT_KINDS, "email", *snapshot.rules.kinds}:
        return f"No call in the ledger names it, and the rules declare no kind {kind}."
    return "No call in the ledger names it."


def _say_profile(profile: Json) -> None:
    standing = "verified" if profile["verified"] else "anonymous" if profile["anonymous"] else "not verified"
    say(f"{profile['display_name']}  {profile['id']}  ({standing})", "bold")
    seen = " to ".join(to_the_second(profile[name]) for name in ("first_seen", "last_seen"))
    facts = {
        "User id": profile["user_id"],
        "Aliases": ", ".join(profile["aliases"]),
        "Email": profile["email"],
        "Identifiers": ", ".join(_other_identifiers(profile)),
        **{
            kind.capitalize(): profile[kind] and (profile[kind]["ref"] or profile[kind]["id"])
            for kind in ("account", "workspace")
        },
        "Browsers": ", ".join(profile["anonymous_ids"]),
        "Activity": f"{count(profile['calls'], 'call')}, {count(profile['page_hits'], 'page hit')}",
        "Seen (UTC)": profile["first_seen"] and seen,
    }
    say_table(["", ""], [fact for fact in facts.items() if fact[1]])


def _other_identifiers(profile: Json) -> list[str]:
    said = "email", normal_email(profile["email"] or "")
    return [f"{kind}:{one}" for kind, values in profile["identifiers"].items() for one in values if (kind, one) != said]


def _say_explanation(explained: Json) -> None:
    _say_profile(explained["profile"])
    held = [
        (
            kind,
            one["value"],
            one["position"],
            one["standing"],
            "yes" if one["vouched"] else "no",
            to_the_second(one["timestamp"]),
        )
        for kind, values in explained["identifiers"].items()
        for one in values
    ]
    if held:
        say()
        say_table(["Identifier", "Value", "Came at", "Standing", "Kept vouched", "Last sent (UTC)"], held)
    rows, outranked = list[Sequence[object]](), list[int]()
    for name, winner in sorted(explained["fields"].items()):
        rows.append(_provenance(name + _WHY[winner["chosen_by"]], winner))
        lost = [one for one in winner["lost"] if not same_value(one["value"], winner["value"])]
        for label, losers in ("  outranks", winner["outranked"]), ("  lost in a merge", lost):
            outranked += range(len(rows), len(rows) + len(losers))
            rows += [_provenance(label, loser) for loser in losers]
    if rows:
        say()
        say_table(["Field", "Value", "Source", "Standing", "Position", "Written (UTC)"], rows, dim=outranked)
    if arrivals := _arrivals(explained):
        say()
        say_table(["Browser", "Came by", "Standing", "Position", "When (UTC)", "Still here"], arrivals)
    say()
    say("How it came together", "bold")
    _say_entries(explained["links"])
    if len(explained["links"]) == limits.LISTED_LINKS:
        say(f"These are the first {limits.LISTED_LINKS:,}. For all: idledger history {explained['profile']['id']}")


def _arrivals(explained: Json) -> list[Sequence[object]]:
    """The call that last brought each browser."""
    present = explained["profile"]["anonymous_ids"]
    latest = {link["call"]["anonymous_id"]: link for link in explained["links"] if "brought_visitor" in link["effects"]}
    # Only the newest visitors are listed, so past that number an absent one may still be here.
    absent = "no" if len(present) < limits.LISTED_VISITORS else "?"
    rows = list[Sequence[object]]()
    for browser, link in latest.items():
        decision, when = link["decision"], to_the_second(link["call"]["timestamp"])
        merged = "" if decision["profile_id"] == explained["profile"]["id"] else ", then a merge"
        here = "yes" if browser in present else absent
        rows.append((browser, decision["rule"] + merged, decision["standing"], link["position"], when, here))
    return rows


def _provenance(label: str, written: Json) -> Sequence[object]:
    standing = written["standing"] + (", signed" if written["signed"] else "")
    standing += f", by {by_whom(written)}" if written["actor"] else ""
    standing += f": {written['reason']}" if written["reason"] else ""
    return (
        label,
        shown(written["value"]),
        written["source"],
        standing,
        written["position"],
        to_the_second(written["timestamp"]),
    )


def _say_entries(entries: Sequence[Json]) -> None:
    for entry in entries:
        call, decision = entry["call"], entry["decision"]
        browser = f" from browser {call['anonymous_id']}" if "anonymous_id" in call else ""
        when = to_the_second(call.get("timestamp", entry["received_at"]))
        sent = what_was_sent(entry)
        say(f"{entry['position']:>6}  {when}  {entry['type']}{browser} ({decision['standing']}){sent and ': '}{sent}")
        say(f"{'':>8}{what_was_decided(decision)}", "dim")
        for note in filter(None, (when_received_if_later(entry), by_whom_and_why(entry))):
            say(f"{'':>8}{note}", "dim")
        if "original_decision" in entry:
            say(f"{'':>8}On arrival it was {what_was_decided(entry['original_decision'])}", "dim")
    if not entries:
        say("No call matches.")


COMMANDS = (show, explain, history)
