"""Settings of the server's own process."""

import asyncio
import ctypes
import resource
import sys
from collections.abc import Callable
from contextlib import suppress

from api.wiring import relax_garbage_collection

_OPEN_FILES = 16_384
_M_ARENA_MAX = -8


def loop_factory() -> Callable[[], asyncio.AbstractEventLoop] | None:
    try:
        import uvloop
    except ImportError:
        return None
    return uvloop.new_event_loop


def prepare() -> None:
    """Before any thread starts."""
    # Under the usual limit of 1,024, a few idle clients could use up every descriptor.
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = _OPEN_FILES if hard == resource.RLIM_INFINITY else min(_OPEN_FILES, hard)
    if 0 <= soft < wanted:
        with suppress(OSError, ValueError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
    # glibc would reserve 64 MiB for each thread and keep what each one freed. Under the GIL that gains nothing.
    with suppress(OSError, AttributeError):
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 2)


def tune_the_interpreter() -> None:
    """Once everything is loaded."""
    # The writer lets go of the GIL for every statement. Beside a slow read it would wait 5 ms each time to get it back.
    sys.setswitchinterval(0.0005)
    relax_garbage_collection()
