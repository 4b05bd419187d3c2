"""`checkpoint`, `verify` and `rebuild`."""

from typing import Annotated

import click
from pydantic import Field, TypeAdapter
from typing_extensions import TypedDict

from api.cli.command import Run, command
from api.cli.documents import read_document
from api.cli.indexes import finish_indexes
from api.cli.terminal import count, progress, say, say_json
from ledger.base.errors import Invalid
from ledger.base.validation import validate
from ledger.ledger import Snapshot
from ledger.verifying import verify as verifying
from ledger.verifying.failure import VerifyFailure
from projections.reading.paging import Json
from projections.tables import rebuild as rebuilding


class _Checkpoint(TypedDict):
    ledger_id: str
    position: Annotated[int, Field(ge=0, strict=True)]
    hash: str


@command("checkpoint", "checkpoint > checkpoint.json", shows="nothing")
def checkpoint(run: Run) -> None:
    """Print the last position and its hash, to keep where the ledger's operators cannot change it."""
    # Always JSON: it is made to be saved, and given back to `verify`.
    say_json(run.ledger.read(Snapshot.checkpoint))


@command("verify", "verify", "verify --checkpoint checkpoint.json", shows="nothing")
@click.option("--checkpoint", "file", metavar="FILE", help="Also check that the ledger still holds this checkpoint.")
def verify(run: Run, file: str | None) -> None:
    """Check the chain, the decisions and the served profiles, and name the first fault."""
    kept = None if file is None else _read_checkpoint(file)
    try:
        with progress("Verifying") as report:
            checked = verifying.verify(run.ledger, kept, report)
    except VerifyFailure as fault:
        run.report(
            {"ok": False, **fault.describe(), "position": fault.position, "profile_id": fault.profile_id},
            lambda _: None,
        )
        raise

    def for_people(_: Json) -> None:
        say(f"The ledger is sound: {count(checked['position'], 'entry', 'entries')}, ending in {checked['hash']}.")
        again = f"{checked['decided_again']:,} of {count(checked['calls'] - checked['erased'], 'call')}"
        if checked.get("profiles_checked", True):
            profiles = "Every served profile is what its history gives."
        else:
            profiles = "Its profiles are another release's, and were not checked: an upgrade builds them again."
        say(f"{profiles} Decided again, with the same result: {again}.")
        if checked["erased"]:
            rested = f"{count(checked['unchecked'], 'decision')} that rested on them could not be checked"
            say(f"That leaves out {count(checked['erased'], 'erased call')}, and {rested}.")
        if kept is not None:
            say(f"It still holds the checkpoint at position {kept['position']}.")

    run.report(checked, for_people)


@command("rebuild", "rebuild", shows="nothing")
def rebuild(run: Run) -> None:
    """Make the profiles and indexes again from the recorded decisions, while serving."""
    ledger = run.writable_ledger
    with progress("Rebuilding") as report:
        position = rebuilding.rebuild(ledger, report)
    finish_indexes(run)
    run.report({"ok": True, "position": position}, lambda _: say(f"Rebuilt through position {position:,}."))


def _read_checkpoint(file: str) -> Json:
    document = read_document(file)
    try:
        return dict(validate(TypeAdapter(_Checkpoint), document))
    except Invalid as error:
        raise Invalid(f"{file} is not a checkpoint: {error.message}") from None


COMMANDS = (checkpoint, verify, rebuild)
