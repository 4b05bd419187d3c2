"""The `idledger` command."""

import io
import os
import sys
from typing import NoReturn

import click

from api.cli import (
    access,
    auditing,
    backups,
    changes,
    demo,
    erasure,
    exporting,
    findings,
    importing,
    indexes,
    integrity,
    merging,
    people,
    releasing,
    repairs,
    replays,
    retention,
    rules,
    searching,
    serving,
    stats,
    suppressions,
    upgrading,
    webhooks,
)
from api.cli.command import Pace, epilog
from api.cli.terminal import warn
from api.serving.deadlines import DEFAULT_DEADLINES, Deadlines
from api.wiring import relax_garbage_collection
from ledger.base.errors import LedgerError
from ledger.base.tuning import DEFAULT_TUNING, Tuning

_MODULES = (
    serving,
    demo,
    access,
    auditing,
    importing,
    exporting,
    changes,
    people,
    searching,
    indexes,
    stats,
    merging,
    releasing,
    repairs,
    rules,
    replays,
    erasure,
    suppressions,
    retention,
    findings,
    webhooks,
    integrity,
    backups,
    upgrading,
)


@click.group(
    commands=[command for module in _MODULES for command in module.COMMANDS],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    epilog=epilog("init", "serve", "explain user_id:42"),
)
@click.version_option(package_name="idledger", message="%(prog)s %(version)s")
def idledger() -> None:
    """An append-only ledger of identity calls. Audit how each profile was resolved, replay history, and query it."""


def main(tuning: Tuning = DEFAULT_TUNING, deadlines: Deadlines = DEFAULT_DEADLINES) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    relax_garbage_collection()
    try:
        status = idledger.main(prog_name="idledger", standalone_mode=False, obj=Pace(tuning, deadlines))
        sys.stdout.flush()
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        sys.exit(2)
    except click.UsageError as error:
        where = error.ctx.command_path if error.ctx else "idledger"
        _fail(f"{' '.join(error.format_message().split())} See: {where} --help", 2)
    except click.ClickException as error:
        _fail(error.format_message())
    except click.Abort:
        _fail("Interrupted.", 130)
    except LedgerError as error:
        _fail(error.message)
    except BrokenPipeError:
        # The reader has seen enough. Python would complain again when it flushes on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror or error}.")
    except Exception as error:
        if os.environ.get("IDLEDGER_DEBUG"):
            raise
        # Not its text, which may quote a person or a password.
        _fail(f"An unexpected {type(error).__name__} stopped the command. To see where, set IDLEDGER_DEBUG=1.")
    sys.exit(status or 0)


def _fail(message: str, status: int = 1) -> NoReturn:
    warn(f"idledger: {message}")
    sys.exit(status)
