"""The README's commands, run as a new user would."""

import json
import os
import re
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.support.guides import follow_guide
from tests.support.programs import ROOT, free_port, program
from tests.support.site import IDLEDGER

pytestmark = pytest.mark.slow


@contextmanager
def scripts_run(site, port):
    """Yields all that it printed before serving."""
    command = [ROOT / "scripts" / "run", "--port", str(port)]
    with subprocess.Popen(command, env=site.environment, stdout=subprocess.PIPE, text=True) as process:
        try:
            printed = ""
            while not (line := process.stdout.readline()).startswith("Serving on"):
                assert line, printed
                printed += line
            yield printed
        finally:
            process.terminate()
    assert process.returncode == 0


def shell(site, script):
    program("curl")
    path = f"{Path(IDLEDGER).parent}{os.pathsep}{os.environ['PATH']}"
    environment = {**site.environment, "PATH": path, "no_proxy": "127.0.0.1"}
    return subprocess.run(
        ["bash", "-ec", script], env=environment, stdout=subprocess.PIPE, text=True, check=True
    ).stdout


def test_the_first_run_shows_the_keys_and_a_call_that_works_and_later_runs_show_no_key(sqlite_site):
    port = free_port()
    with scripts_run(sqlite_site, port) as first:
        answer = json.loads(shell(sqlite_site, re.search(r"curl .*", first)[0]))
    assert set(re.findall(r"idl_([a-z]+)_", first)) == {"public", "reader", "server", "admin"}
    assert answer["rule"] == "user_id.create"

    with scripts_run(sqlite_site, port) as second:
        assert sqlite_site.json("show", "user_id:42")["id"] == answer["profile_id"]
    assert "idl_" not in second
    assert "Bearer SERVER_KEY" in second
    assert "keys create" in second


def test_the_readmes_example_does_what_it_says(sqlite_site):
    server = sqlite_site.init().serve()
    assert {"explain", "replay"} <= set(follow_guide("../README.md", sqlite_site, running=server))
    assert len(server.items("profiles")) == 2
