"""Destroy the bodies of a person's calls, and all that was made from them, in one transaction."""

from bisect import bisect_left
from collections.abc import Collection, Sequence
from typing import Any

import orjson

from ledger import references, tokens
from ledger.aggregates import handles
from ledger.aggregates.account import KINDS
from ledger.calls import Call, Sender
from ledger.decisions import Decision
from ledger.erasure.subject import Subject, decided_calls, find_subject, user_ids_taken
from ledger.errors import Unavailable
from ledger.ledger import Ledger, Transaction
from ledger.past import Past
from ledger.storage import schema
from ledger.sweep import numbered_tables_in_use, sweep


def erase_people(ledger: Ledger, named: Sequence[str], sender: Sender, *, dry_run: bool = False) -> dict[str, Any]:
    with ledger.reading() if dry_run else ledger.writing() as tx:
        subject = find_subject(tx, named)
        profile_ids = _ids(tx, subject.profiles)
        position = None if dry_run else erase_calls(tx, subject, sender)
    if not dry_run:
        sweep(ledger)
    return {"position": position, "profile_ids": profile_ids, "erased": subject.positions}


def erase_calls(tx: Transaction, subject: Subject, sender: Sender) -> int:
    """Every position must be a call that is not erased yet. Returns the position of the erasure's entry."""
    timeline, mentions = tx.timeline(), tx.mentions()
    belonged: dict[int, int] = {}
    remnants: dict[int, dict[str, Any]] = {}
    user_ids = set(subject.user_ids)
    mentioned: list[tuple[int, int]] = []
    for call, decision in decided_calls(tx, subject.positions):
        mentioned += mentions.rows_for([call])
        user_ids.update(user_ids_taken(call, decision))
        if decision.profile is not None:
            belonged[call.position] = decision.profile
        if decision.account is not None:
            remnants[call.position] = _remnant(call, decision)
    touched = set(timeline.survivors(set(belonged.values())).values())
    hosts = touched.difference(subject.profiles)
    heirs = _heirs(tx, belonged, hosts, set(subject.positions))

    change = {
        "profile_ids": _ids(tx, subject.profiles),
        "positions": subject.positions,
        "remnants": list(remnants.items()),
        "heirs": list(heirs.items()),
    }
    position = tx.append_change("erasure", sender, change)
    tx.session.insert(schema.ERASED, erased_rows(position, change))
    tx.session.delete(schema.BODIES, [(erased,) for erased in subject.positions])
    tx.session.delete(mentions.table, mentioned)
    _refold(tx, touched, hosts)

    # A former user id may be someone else's by now, and their tokens are not ours to revoke.
    owned = {handle for handle, _, _ in tx.view().holders(list(map(handles.of_user_id, user_ids)))}
    tokens.revoke_for(tx.session, [one for one in user_ids if handles.of_user_id(one) not in owned], subject.positions)
    # Both hold copies of what was just erased.
    tx.session.rows("DELETE FROM replays WHERE state <> 'adopted'")
    tx.move_head(rebuilding=None)
    return position


def erased_rows(position: int, change: dict[str, Any]) -> list[tuple[int, int, int | None, bytes | None]]:
    """The index of an erasure entry's content."""
    heirs, remnants = dict(change["heirs"]), dict(change["remnants"])
    return [
        (erased, position, heirs.get(erased), orjson.dumps(remnants[erased]) if erased in remnants else None)
        for erased in change["positions"]
    ]


def purge(ledger: Ledger) -> None:
    """Erased content is unreadable at once, but its bytes stay in the database's files until this."""
    if not sweep(ledger):
        raise Unavailable("A discarded replay's tables are still being read. Run purge again in a moment.")
    with ledger.reading() as tx:
        names = {table.name for table in (*schema.TABLES, *numbered_tables_in_use(tx))} & tx.session.table_names()
    ledger.database.purge(sorted(names))


def _ids(tx: Transaction, profiles: Collection[int]) -> list[str]:
    nonces = tx.journal.nonces(profiles)
    return [references.make_id(references.PROFILE, number, nonces[number]) for number in profiles]


def _remnant(call: Call, decision: Decision) -> dict[str, Any]:
    """Accounts and workspaces are not people, so what the call said of them is kept."""
    dropped = {place for place, reason in decision.ignored if reason != "stale"}
    kept = {kind: call.sent[kind] for kind in KINDS if kind in call.sent and kind not in dropped}
    return {"timestamp": call.timestamp, "call": kept}


def _heirs(tx: Transaction, belonged: dict[int, int], hosts: set[int], erased: set[int]) -> dict[int, int]:
    """For each erased call of a profile that lives on, the call that its id stands for from now on."""
    timeline = tx.timeline()
    survivors = timeline.survivors(set(belonged.values()))
    remaining = {
        profile: [position for position in timeline.history(timeline.members(profile)) if position not in erased]
        for profile, survivor in survivors.items()
        if survivor in hosts
    }
    return {
        position: calls[min(bisect_left(calls, position), len(calls) - 1)]
        for position, profile in belonged.items()
        if (calls := remaining.get(profile))
    }


def _refold(tx: Transaction, touched: set[int], hosts: set[int]) -> None:
    """Take the profiles out of the view, and put back what the remaining calls make of those that only hosted some."""
    timeline, view = tx.timeline(), tx.view()
    view.forget([member for profile in touched for member in timeline.members(profile)])
    for host in hosts:
        delta = Past(tx.journal, timeline).of_profile(host).take_delta()
        # This fold saw only one profile's calls, so it knows too little of accounts and of other people's browsers.
        delta.companies.clear()
        delta.handles = {handle: ranks for handle, ranks in delta.handles.items() if handles.is_personal(handle)}
        delta.visitors = {anonymous_id: visitor for anonymous_id, visitor in delta.visitors.items() if visitor}
        tx.session.apply(view.changes_for(delta))
