"""`replay`."""

from functools import partial
from typing import Any

import click

from api.cli.amendments import pairs, positions
from api.cli.command import EXPECT, REASON, TEXT, Run, command, group
from api.cli.comparison import MEANINGS, say_changes, say_operator_calls, say_summary
from api.cli.indexes import finish_indexes
from api.cli.paging import all_items, paging_options, say_if_more
from api.cli.rules import read_rule_file
from api.cli.terminal import count, progress, say, say_table
from api.cli.wording import to_the_second
from ledger.base.errors import Conflict, Invalid
from ledger.base.jsontext import parse_json
from ledger.ledger import Snapshot
from ledger.model.rules import Rules
from ledger.replays.lifecycle import adopt_replay, discard_replay, refresh_replay, run_replay, start_replay
from ledger.replays.records import find_replay
from projections.audit.shown import profiles_in
from projections.reading.paging import Json, Page
from projections.replays.differences import list_differences
from projections.replays.status import page_of_replays, read_replay

_ID = click.argument("replay_id", metavar="ID", type=TEXT)
_EXAMPLES_OF_EACH_KIND = 3
_LIST_SETTINGS = {name for name, field in Rules.model_fields.items() if isinstance(field.default, list)}


def _patch(_: click.Context, __: click.Parameter, texts: tuple[str, ...]) -> Json | None:
    patch: Json = {}
    for text in texts:
        name, equals, written = text.partition("=")
        if not equals:
            raise click.BadParameter("it must be NAME=VALUE, such as merge_by_email=true.")
        try:
            value = parse_json(written.encode())
        except Invalid as error:
            if written.lstrip().startswith(("[", "{")):
                raise click.BadParameter(f"{name}: {error.message}") from None
            value = written
        if name == "identifiers" and isinstance(value, str | dict):
            patch[name] = [*patch.get(name, ()), value if isinstance(value, dict) else {"kind": value}]
        elif name in _LIST_SETTINGS and not isinstance(value, list):
            if "," in written:
                raise click.BadParameter(f"""give each value a --set of its own, or a list: '{name}=["a","b"]'.""")
            patch[name] = [*patch.get(name, ()), written if not isinstance(value, str) else value]
        else:
            patch[name] = value
    return patch or None


@command(
    "run",
    "replay run --set merge_by_email=true",
    "replay run --set preset=graph",
    "replay run --block test@test.com",
    "replay run --rules rules.toml --from 500",
    shows="people if any",
)
@click.option("--rules", metavar="FILE", help="Replace the rules with this JSON or TOML rule set.")
@click.option(
    "--set",
    "patch",
    type=TEXT,
    multiple=True,
    metavar="NAME=VALUE",
    callback=_patch,
    help="Change one setting. VALUE is JSON, else text. May be repeated.",
)
@click.option("--from", "start", type=int, metavar="N", help="Change the rules only from this position on.")
@click.option("--exclude", multiple=True, metavar="N,…", callback=positions, help="Leave out these calls.")
@click.option("--restore", multiple=True, metavar="N,…", callback=positions, help="Take back calls excluded earlier.")
@click.option("--apart", multiple=True, metavar="A,B", callback=pairs, help="Keep two calls apart. May be repeated.")
@click.option("--rejoin", multiple=True, metavar="A,B", callback=pairs, help="No longer keep two calls apart.")
@click.option("--block", type=TEXT, multiple=True, metavar="VALUE", help="Treat a placeholder as not sent, for good.")
def run_(run: Run, rules: str | None, start: int | None, block: tuple[str, ...], **request: Any) -> None:
    """Decide the whole history again, and compare. Nothing changes until it is adopted."""
    request["block"] = list(block) or None
    _start(run, {"rules": None if rules is None else read_rule_file(rules), "from": start, **request})


@command("revert", "replay revert 812", shows="people if any")
@click.argument("position", metavar="N", type=int)
def revert(run: Run, position: int) -> None:
    """Replay under the rules and repairs from before the adoption at position N."""
    _start(run, {"revert": position})


@command("resume", "replay resume r_2a1b2c3d4", shows="people if any")
@_ID
def resume(run: Run, replay_id: str) -> None:
    """Go on with an interrupted replay. A running server does this by itself."""
    finish_replay(run, replay_id)


@command("refresh", "replay refresh r_2a1b2c3d4", shows="people if any")
@_ID
def refresh(run: Run, replay_id: str) -> None:
    """Bring a replay's summary up to date with the calls that have come since."""
    ledger = run.writable_ledger
    with progress("Catching up") as report:
        refresh_replay(ledger, replay_id, report)
    finish_replay(run, replay_id)


@command("list", "replay list", shows="people if any")
def list_(run: Run) -> None:
    """List the replays."""

    def for_people(page: Json) -> None:
        rows = [
            (
                one["id"],
                one["state"] + (", stale" if one["stale"] else ", reverted" if one["reverted_by"] else ""),
                to_the_second(one["created_at"]),
                one["adoption_position"],
                one["request"],
            )
            for one in page["items"]
        ]
        if rows:
            say_table(["Id", "State", "Started (UTC)", "Adopted at", "Request"], rows)
        else:
            say("There are no replays.")

    run.report(run.ledger.read(lambda snapshot: all_items(partial(page_of_replays, snapshot))), for_people)


@command("show", "replay show r_2a1b2c3d4", shows="people if any")
@_ID
def show(run: Run, replay_id: str) -> None:
    """Show a replay's summary, with examples of each kind of change."""
    _report(run, replay_id)


@command("changes", "replay changes r_2a1b2c3d4 --kind split")
@_ID
@click.option(
    "--kind", type=click.Choice(list(MEANINGS)), help="Only this kind. Resized profiles are listed only when asked for."
)
@paging_options
def changes(run: Run, replay_id: str, kind: str | None, limit: int | None, cursor: str | None) -> None:
    """List every difference between the live profiles and a replay."""

    def listed(snapshot: Snapshot) -> Json:
        return all_items(
            partial(list_differences, snapshot, find_replay(snapshot.session, replay_id), kind=kind), limit, cursor
        )

    def for_people(page: Json) -> None:
        say_changes(page["items"])
        say_if_more(page)
        if not page["items"]:
            say("There is no such change.")

    run.report(run.ledger.read(listed), for_people)


@command("adopt", "replay adopt r_2a1b2c3d4", shows="people if any")
@_ID
@EXPECT
@REASON
def adopt(run: Run, replay_id: str, expect: str | None, reason: str | None) -> None:
    """Make a replay live in one step, with the calls that arrived meanwhile."""
    ledger = run.writable_ledger
    with progress("Catching up") as report:
        adopt_replay(ledger, replay_id, run.sender(), report, expect=expect, reason=reason)
    finish_indexes(run)

    def for_people(replay: Json) -> None:
        position = replay["adoption_position"]
        say(f"Adopted at position {position}. To go back: idledger replay revert {position}")

    run.report(run.ledger.read(lambda snapshot: read_replay(snapshot, replay_id)), for_people)


@command("discard", "replay discard r_2a1b2c3d4", shows="nothing")
@_ID
def discard(run: Run, replay_id: str) -> None:
    """Cancel or discard a replay, and free its rows."""
    discard_replay(run.writable_ledger, replay_id)
    run.report({"ok": True}, lambda _: say(f"Discarded {replay_id}."))


def _start(run: Run, request: Json) -> None:
    finish_replay(run, start_replay(run.writable_ledger, request, attended=True).id)


def finish_replay(run: Run, replay_id: str) -> None:
    ledger = run.writable_ledger
    with progress("Replaying") as report:
        run_replay(ledger, replay_id, report)
    if (replay := _report(run, replay_id))["state"] == "failed":
        raise Conflict(f"The replay failed. {replay['error']}")


def _report(run: Run, replay_id: str) -> Json:
    def examples(snapshot: Snapshot) -> list[Json]:
        record, first = find_replay(snapshot.session, replay_id), Page(None, _EXAMPLES_OF_EACH_KIND)
        return [change for kind in MEANINGS for change in list_differences(snapshot, record, first, kind)["items"]]

    def for_people(replay: Json) -> None:
        say_summary(replay)
        if replay["state"] in ("done", "adopted"):
            say_changes(shown)
            say_operator_calls(replay["operator_calls"] or ())
            say()
            say(f"Every change:  idledger replay changes {replay_id}")
        if replay["state"] == "running":
            say(f"If no server is running: idledger replay resume {replay_id}")
        elif replay["stale"]:
            say("Since it began the rules changed, or the ledger was repaired or upgraded. Run it again to adopt it.")
        elif replay["reverted_by"]:
            say(f"It was reverted by the adoption at position {replay['reverted_by']}.")
        elif replay["state"] == "done":
            if replay["behind"]:
                say(
                    f"Refresh it:    idledger replay refresh {replay_id} ({count(replay['behind'], 'call')} came since)"
                )
            say(f"Make it live:  idledger replay adopt {replay_id}")
            say(f"Only as shown: idledger replay adopt {replay_id} --expect {replay['expect']}")
            say(f"Drop it:       idledger replay discard {replay_id}")

    replay = run.ledger.read(lambda snapshot: read_replay(snapshot, replay_id))
    shown = run.ledger.read(examples) if replay["state"] in ("done", "adopted") and not run.as_json else []
    run.record_read(profiles_in([shown, replay]))
    run.report(replay, for_people)
    return replay


COMMANDS = (
    group(
        "replay",
        "Preview a change on the whole history, then adopt or discard it.",
        "replay run --set merge_by_email=true",
        *(run_, revert, resume, refresh, list_, show, changes, adopt, discard),
    ),
)
