"""Programs that some tests need. A missing one skips them, and with CI=true a skip fails."""

import os
import shutil
import socket
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
NODE_MODULES = ROOT / "tests" / "node_modules"
CHROMIUM_FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
]
FORBIDDEN = set()
"""The quick tier fills this."""


def refusal(name):
    return f"A quick test may not use {name}. Do without it, or mark the test @pytest.mark.slow."


def check_allowed(name):
    if name in FORBIDDEN:
        pytest.fail(refusal(name))


def program(name, package=None):
    check_allowed(name)
    # Debian keeps servers in /usr/sbin, which only root has on its path.
    found = shutil.which(name) or shutil.which(name, path="/usr/sbin")
    return found or pytest.skip(f"{name} is missing. On Debian, install {package or name}.")


def node():
    found = program("node", "nodejs")
    if not NODE_MODULES.is_dir():
        pytest.skip("The npm packages are missing. Install npm, and run scripts/test.")
    return found


def chromium(*, whole):
    """Its headless shell takes half the time, but keeps no page for the back button."""
    check_allowed("chromium")
    shell = None if whole else shutil.which("chromium-headless-shell")
    return os.environ.get("CHROMIUM") or shell or program("chromium")


def free_port():
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        return listener.getsockname()[1]


def eventually(check, seconds=60):
    """Wait until `check` gives something true, and return that. The limit only ends a test that would hang."""
    deadline = time.monotonic() + seconds
    while not (result := check()):
        assert time.monotonic() < deadline, f"still false after {seconds} s: {check}"
        time.sleep(0.03)
    return result
