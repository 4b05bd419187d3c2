"""What the product is measured against. `python -m benchmark.baselines bare|textbook FILE` serves one."""

import asyncio
import sqlite3
import sys
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from time import perf_counter
from typing import Any
from uuid import NAMESPACE_URL, UUID, uuid5

import orjson
import uvloop
from aiohttp import web
from eventsourcing.application import AggregateNotFoundError, Application
from eventsourcing.domain import Aggregate, event

from ledger.journal.entries import SALT_BYTES

_IDENTIFIERS = """
    CREATE TABLE edges AS
    SELECT DISTINCT 'a:' || anonymous_id AS one,
        unnest(['a:' || anonymous_id, 'u:' || user_id, 'e:' || fields.email]) AS other
    FROM read_json(?, columns = {anonymous_id: 'TEXT', user_id: 'TEXT', fields: 'STRUCT(email TEXT)'})
"""
_BOTH_WAYS = """
    DELETE FROM edges WHERE other IS NULL;
    INSERT INTO edges SELECT other, one FROM edges WHERE one <> other;
    CREATE TABLE id_map AS SELECT one AS identifier, least(one, min(other)) AS label FROM edges GROUP BY one
"""
_LOWER_LABELS = """
    UPDATE id_map SET label = near.label
    FROM (SELECT one, min(label) AS label FROM edges JOIN id_map ON identifier = other GROUP BY one) near
    WHERE identifier = near.one AND near.label < id_map.label
"""


class Visitor(Aggregate):
    def __init__(self, anonymous_id: str) -> None:
        self.anonymous_id, self.user_id, self.fields = anonymous_id, None, dict[str, Any]()

    @staticmethod
    def create_id(anonymous_id: str) -> UUID:
        return uuid5(NAMESPACE_URL, anonymous_id)

    @event("Called")
    def record(self, call: dict[str, Any]) -> None:
        self.user_id = call.get("user_id", self.user_id)
        self.fields.update(call.get("fields", {}))


class Textbook(Application[UUID]):
    """Load an aggregate, save it: one synced transaction a call. SQLite's default is synchronous = FULL."""

    def record(self, call: dict[str, Any]) -> None:
        try:
            visitor: Visitor = self.repository.get(Visitor.create_id(call["anonymous_id"]))
        except AggregateNotFoundError:
            visitor = Visitor(call["anonymous_id"])
        visitor.record(call)
        self.save(visitor)


def scan(ledger_file: str) -> float:
    """Calls a second, reading every stored call with plain SQL and orjson."""
    with closing(sqlite3.connect(ledger_file)) as connection:
        started, count = perf_counter(), 0
        for (body,) in connection.execute("SELECT body FROM bodies"):
            orjson.loads(body[SALT_BYTES:])
            count += 1
        return count / (perf_counter() - started)


def components(history: Path) -> dict[str, float]:
    """What a data team would do in place of a replay: join the calls' identifiers into people, in DuckDB."""
    # Imported here, or every baseline's server would load it.
    import duckdb

    with duckdb.connect() as connection:
        started = perf_counter()
        connection.execute(_IDENTIFIERS, [str(history)]).execute(_BOTH_WAYS)
        while connection.execute(_LOWER_LABELS).fetchall() != [(0,)]:
            pass
        ((people,),) = connection.execute("SELECT count(DISTINCT label) FROM id_map").fetchall()
        return {"duckdb_s": perf_counter() - started, "components": people}


async def _serve(store: Callable[[dict[str, Any]], None] | None) -> None:
    async def handle(request: web.Request) -> web.Response:
        call = orjson.loads(await request.read())
        if store is not None:
            store(call)
        return web.Response(body=orjson.dumps({"ok": True}), content_type="application/json")

    async def read(request: web.Request) -> web.Response:
        return web.Response(body=orjson.dumps({"id": request.match_info["ref"]}), content_type="application/json")

    posts = [web.post(f"/api/v1/{name}", handle) for name in ("identify", "pageHit")]
    await serve([*posts, web.get("/api/v1/profiles/{ref}", read)])


async def serve(routes: list[web.RouteDef]) -> None:
    application = web.Application()
    application.add_routes(routes)
    runner = web.AppRunner(application, access_log=None)
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", 0).start()
    print(f"Serving on http://127.0.0.1:{runner.addresses[0][1]}", flush=True)
    await asyncio.Event().wait()


if __name__ == "__main__":
    if sys.argv[1] == "bare":
        uvloop.run(_serve(None))
    else:
        uvloop.run(
            _serve(Textbook({"PERSISTENCE_MODULE": "eventsourcing.sqlite", "SQLITE_DBNAME": sys.argv[2]}).record)
        )
