"""Look for marker text everywhere that a ledger could show it or keep it."""

from pathlib import Path

import psycopg


def assert_forgotten(server, *markers):
    """Purge, then find these markers, in any case, in no answer, export, server log or byte of the database's files.

    Erase first. To show that the markers had been planted, assert `places_holding` before that.
    """
    server.site.run("purge")
    assert places_holding(server, *markers) == []
    assert _holding(exports(server.site), markers) == []


def places_holding(server, *markers):
    """The names of the answers, logs and files that hold any of these."""
    logs = {f"log of server {number}": one.log.encode() for number, one in enumerate(server.site.servers)}
    return _holding(answers(server) | logs | database_files(server.site.location), markers)


def _holding(places, markers):
    sought = [marker.lower().encode() for marker in markers]
    return [name for name, content in places.items() if any(map(content.lower().__contains__, sought))]


def answers(server):
    """All that a reader can reach without knowing a marker: now, in the past and inside replays."""
    found = {}

    def read(path):
        answer = server.request("GET", path, role="reader")
        assert answer.status in (200, 404, 409), (path, answer.status, answer.body)
        found[f"GET {path}"] = answer.body

    def listed(path):
        items = server.items(path, limit=1000)
        found[f"GET {path}"] = repr(items).encode()
        return items

    for path in ("profiles", "accounts", "workspaces", "security-events"):
        listed(path)
    read("rules")
    entries = listed("entries")
    decided = [
        (entry["position"], decision["profile_id"])
        for entry in entries
        for decision in (entry["decision"], entry.get("original_decision"))
        if decision and decision["profile_id"]
    ]
    ids = sorted({profile_id for _, profile_id in decided})
    turns = [entry["position"] - 1 for entry in entries if entry["type"] in ("adoption", "erasure")]
    moments = {*decided, *((position, profile_id) for position in turns for profile_id in ids)}
    for view in ("explain", "history"):
        for profile_id in ids:
            read(f"profiles/{profile_id}/{view}")
        for position, profile_id in sorted(moments):
            read(f"profiles/{profile_id}/{view}?as_of={position}")
    for replay in listed("replays"):
        read(f"replays/{replay['id']}/changes?limit=1000")
        read(f"replays/{replay['id']}/changes?limit=1000&kind=resized")
        for profile_id in ids:
            read(f"replays/{replay['id']}/profiles/{profile_id}/explain")
    return found


def exports(site):
    return {
        f"export {what}": site.run("export", what, "--format", "jsonl", text=False).stdout
        for what in ("profiles", "entries", "erasures")
    }


def database_files(location):
    """SQLite's file and those beside it; or every table, index and statistics file of the PostgreSQL database."""
    if "://" in location:
        with psycopg.connect(location, autocommit=True) as connection:
            connection.execute("CHECKPOINT")
            sql = "SELECT current_setting('data_directory'), oid FROM pg_database WHERE datname = current_database()"
            data, number = connection.execute(sql).fetchone()
        paths = Path(data, "base", str(number)).iterdir()
    else:
        paths = Path(location).parent.glob(Path(location).name + "*")
    return {f"file {path.name}": _bytes_of(path) for path in paths}


def _bytes_of(path):
    try:
        return path.read_bytes()
    except FileNotFoundError:
        # PostgreSQL removes a dropped table's file when it likes.
        return b""
