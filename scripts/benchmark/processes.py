"""The processes that are measured: servers, commands, and wrk."""

import http.client
import os
import signal
import subprocess
import sys
from pathlib import Path
from typing import Any, NamedTuple

import orjson

IDLEDGER = str(Path(sys.executable).with_name("idledger"))
CONNECTIONS = 64


class Finished(NamedTuple):
    seconds: float
    megabytes: float
    output: Any


def command(location: str, *arguments: str) -> Finished:
    """Run `idledger … --json`. The time includes its start-up."""
    timed = [sys.executable, "-m", "benchmark.stopwatch", IDLEDGER, *arguments, "--db", location, "--json"]
    done = subprocess.run(timed, capture_output=True, check=False)
    if done.returncode:
        raise SystemExit(f"This failed: idledger {' '.join(arguments)}")
    output, _, figures = done.stdout.rpartition(b"\n")
    seconds, megabytes = map(float, figures.split())
    return Finished(seconds, megabytes, orjson.loads(output))


class Load(NamedTuple):
    answered: int
    rate: float
    p99_ms: float
    longest_ms: float
    decisions: dict[int, str]
    """The rule that each new call was answered with, by position."""


class Server:
    """Ends with kill -9 of all its processes, so that whatever is found afterwards was durable when it was answered."""

    def __init__(self, arguments: list[str], key: str = "none") -> None:
        self._process = subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True, process_group=0)
        self._key = key
        assert self._process.stdout is not None
        self.url = self._process.stdout.readline().split()[-1]
        self._connection = http.client.HTTPConnection(self.url.removeprefix("http://"))

    @classmethod
    def of_ledger(cls, location: str, key: str) -> "Server":
        return cls([IDLEDGER, "serve", "--port", "0", "--db", location], key)

    @classmethod
    def of_baseline(cls, *arguments: str) -> "Server":
        return cls([sys.executable, "-m", "benchmark.baselines", *arguments])

    def __enter__(self) -> "Server":
        return self

    def __exit__(self, *_: object) -> None:
        self._connection.close()
        os.killpg(self._process.pid, signal.SIGKILL)
        self._process.communicate()

    @property
    def megabytes(self) -> float:
        """The peaks of resident memory of the server and of its writer, added up."""
        pid = self._process.pid
        family = pid, *Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        statuses = (Path(f"/proc/{one}/status").read_text() for one in family)
        return sum(int(status.partition("VmHWM:")[2].split()[0]) for status in statuses) / 1024

    @property
    def processor_seconds(self) -> float:
        """So far, of the server's own process."""
        user, system = Path(f"/proc/{self._process.pid}/stat").read_text().rpartition(")")[2].split()[11:13]
        return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")

    def ask(self, method: str, path: str, body: bytes | None = None, key: str | None = None) -> bytes:
        self._connection.request(method, f"/api/v1/{path}", body, {"Authorization": f"Bearer {key or self._key}"})
        response = self._connection.getresponse()
        answer = response.read()
        if response.status >= 300:
            raise SystemExit(f"{method} {path} was answered {response.status}: {answer.decode()}")
        return answer

    def load(self, requests: Path, seconds: int, key: str | None = None) -> Load:
        return Wrk(self, requests, seconds, key).result()


class Wrk:
    def __init__(self, server: Server, requests: Path, seconds: int, key: str | None = None) -> None:
        self._answers = requests.with_suffix(".answers")
        script = Path(__file__).with_name("requests.lua")
        options = ["-t1", f"-c{CONNECTIONS}", f"-d{seconds}s", "--timeout", "30s", "-s", str(script)]
        arguments = [server.url, "--", str(requests), key or server._key, str(self._answers)]
        self._process = subprocess.Popen(["wrk", *options, *arguments], stdout=subprocess.PIPE, text=True)

    def stop(self) -> Load:
        self._process.send_signal(signal.SIGINT)
        return self.result()

    def result(self) -> Load:
        answered, microseconds, p99, longest, errors = map(
            float, self._process.communicate()[0].splitlines()[-1].split()
        )
        if errors:
            raise SystemExit(f"{errors:.0f} of {answered:.0f} requests failed.")
        noted = (line.split() for line in self._answers.read_text().splitlines())
        decisions = {int(position): rule for position, rule in noted}
        return Load(int(answered), answered / microseconds * 1e6, p99 / 1000, longest / 1000, decisions)
