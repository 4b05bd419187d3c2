"""Take a guide's commands from its page and run them. They must print what the page shows."""

import os
import re
import shlex
import subprocess
from pathlib import Path

from tests.support.manual import examples
from tests.support.programs import free_port, program
from tests.support.site import IDLEDGER

_STEP = re.compile(r"^\$ (.*<<'END'\n(?s:.*?)\nEND|(?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
_ID = re.compile(r"\b[kpr]_[0-9a-f]+|\bidl_[a-z]+_[0-9a-f]+…")
_PORT = re.compile(r"\b(?:8080|9100)\b")


def follow_guide(page, site, running=None):
    """Returns the second word of each command. `running` is a server that the page takes for granted."""
    program("curl")
    terminal, real_ids, ran = _Terminal(site, running), {}, []
    for command, shown in _STEP.findall(terminal.with_free_ports("".join(examples(page, "console")))):
        typed = _ID.sub(lambda found: real_ids[found[0]], command)
        done = terminal.run(typed)
        # A page shows standard error only for a command that fails.
        fails = bool(re.search("(?m)^idledger: ", shown))
        assert done.returncode == int(fails), (typed, done.stderr)
        output = done.stdout + done.stderr if fails else done.stdout
        printed = re.fullmatch(_as_pattern(shown), output.strip(), re.DOTALL)
        assert printed, f"{typed} printed:\n{output}"
        for on_the_page, real in zip(_ID.findall(shown), printed.groups(), strict=True):
            assert real_ids.setdefault(on_the_page, real) == real
        ran.append(command.split()[1])
    assert terminal.server is None, "The guide leaves its server running."
    return ran


class _Terminal:
    """What a reader's shell keeps between commands: variables, and one server in the background."""

    def __init__(self, site, running):
        path = f"{Path(IDLEDGER).parent}{os.pathsep}{os.environ['PATH']}"
        self._site, self._environment = site, {**site.environment, "PATH": path, "no_proxy": "127.0.0.1"}
        self._ports = {"8080": str(free_port()), "9100": str(free_port())}
        self.server = None
        if running:
            self._ports["8080"], self._environment["SERVER_KEY"] = str(running.port), running.keys["server"]

    def with_free_ports(self, text):
        return _PORT.sub(lambda found: self._ports[found[0]], text)

    def run(self, typed):
        words = [] if re.search(r"[|<>$]", typed) else shlex.split(typed.replace("\\\n", ""))
        match words:
            case ["export", *settings]:
                self._environment.update(setting.split("=", 1) for setting in settings)
                return subprocess.CompletedProcess(words, 0, "", "")
            case ["idledger", "serve", *options, "&"]:
                self.server = self._site.serve("--port", self._ports["8080"], *options)
                return subprocess.CompletedProcess(words, 0, f"Serving on {self.server.url}", "")
            case ["kill", "%1"]:
                status, self.server = self.server.stop(), None
                return subprocess.CompletedProcess(words, status, "", "")
            case ["idledger", *arguments]:
                # Forked, since a start through the shell would take most of the test's time.
                return self._site.run(*arguments, status=None)
        return subprocess.run(
            ["bash", "-c", typed],
            env=self._environment,
            cwd=self._site.folder,
            capture_output=True,
            text=True,
            check=False,
        )


def _as_pattern(shown):
    """`…` is any text, each id or key is a group, and the width of a column does not matter."""
    pattern = r"\s*".join(map(re.escape, shown.split()))
    return _ID.sub(lambda found: f"({found[0].rpartition('_')[0]}_[0-9a-f]+)", pattern).replace("…", ".*?")
