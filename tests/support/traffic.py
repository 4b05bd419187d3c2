"""Clients that keep writing while something goes wrong, and the promise that must hold afterwards."""

import http.client
import itertools
import random
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from tests.support.programs import eventually


def some_call(chance, message_id):
    """Among few people and browsers, so that calls meet on the same profiles."""
    call = {"type": "identify", "anonymous_id": f"browser-{chance.randrange(40)}", "message_id": message_id}
    if chance.random() < 0.6:
        call |= {"user_id": f"user-{chance.randrange(15)}", "fields": {"last": message_id}}
    return call


class Traffic:
    """`servers` may be changed while it runs."""

    def __init__(self, *servers, make_call=some_call):
        self.servers, self._make_call = list(servers), make_call
        self.answered, self.unconfirmed = {}, {}
        self.statuses = Counter()
        self._numbers = itertools.count()

    @contextmanager
    def running(self, clients=6):
        stop = threading.Event()
        with ThreadPoolExecutor(clients) as threads:
            running = [threads.submit(self._client, random.Random(seed), stop) for seed in range(clients)]
            try:
                yield self
            finally:
                stop.set()
        for client in running:
            client.result()

    def wait_for_answers(self, count=60):
        wanted = len(self.answered) + count
        eventually(lambda: len(self.answered) >= wanted)

    def wait_for(self, status):
        """None stands for a connection that failed."""
        before = self.statuses[status]
        eventually(lambda: self.statuses[status] > before)

    def send(self, server, calls):
        """Alone if there is one, else as a batch. Returns whether all were confirmed."""
        self.unconfirmed |= {call["message_id"]: call for call in calls}
        alone = {name: value for name, value in calls[0].items() if name != "type"}
        path, body = (calls[0]["type"], alone) if len(calls) == 1 else ("batch", {"calls": calls})
        try:
            answer = server.request("POST", path, body, role="server")
        except (OSError, http.client.HTTPException):
            self.statuses[None] += 1
            return False
        self.statuses[answer.status] += 1
        if answer.status == 503:
            assert int(answer.headers["Retry-After"]) >= 1 and answer.json["code"] == "unavailable"
            return False
        for call, result in zip(calls, answer.json.get("results", [answer.json]), strict=True):
            assert "position" in result, result
            self.answered[call["message_id"]] = result["position"]
            del self.unconfirmed[call["message_id"]]
        return True

    def check(self, server):
        """Each answered call is where its answer said, resending the rest adds each once, and the ledger is sound."""
        wait_until_ready(server)
        assert self.answered
        self._check_stored(server)
        unconfirmed = list(self.unconfirmed.values())
        for start in range(0, len(unconfirmed), 500):
            assert self.send(server, unconfirmed[start : start + 500])
        assert self._check_stored(server) == self.answered
        server.site.run("verify")

    def _check_stored(self, server):
        entries = server.items("entries", limit=1000)
        assert [entry["position"] for entry in entries] == list(range(1, len(entries) + 1))
        stored = {entry["call"]["message_id"]: entry["position"] for entry in entries}
        assert len(stored) == len(entries), "a call was stored twice"
        assert {message_id: stored.get(message_id) for message_id in self.answered} == self.answered
        return stored

    def _client(self, chance, stop):
        while not stop.is_set():
            calls = [self._make_call(chance, f"m{next(self._numbers)}") for _ in range(chance.choice((1, 1, 1, 8)))]
            if not self.send(chance.choice(self.servers), calls):
                time.sleep(0.05)


def readiness(server):
    return server.request("GET", "/readyz", role=None)


def wait_until_ready(server):
    eventually(lambda: readiness(server).status == 200)


def wait_until_not_ready(server):
    """Returns the cause that /readyz gives."""
    answer = eventually(lambda: (found := readiness(server)).status == 503 and found)
    assert int(answer.headers["Retry-After"]) >= 1
    assert server.request("GET", "/healthz", role=None).status == 200
    return answer.json["message"]
