"""docs/reference/format.md is enough to read a ledger: this follows it with the standard library alone."""

import base64
import hashlib
import io
import json
import re
import shutil
import sqlite3
import zlib
from contextlib import closing

import pytest

from ledger.journal.entries import ENTRY_TYPES
from ledger.storage import schema
from tests.format import sample
from tests.support.programs import ROOT
from tests.support.story import Story, change_rules, identify, merge, page_hit

TOPICS = {
    "identify", "pageHit", "track", "resetAuth", "updateIdentity", "merge", "rename", "rules", "adoption", "erasure",
}  # fmt: skip
SOURCES = "format 1", "written by this release"


def sha256(content):
    return hashlib.sha256(content).digest()


def delimited(*parts):
    return b"".join(len(part).to_bytes(4) + part for part in parts)


def entry_hash(ledger_id, position, topic, received_at, nonce, digest, previous):
    parts = ledger_id.encode(), position.to_bytes(8), topic.encode(), received_at.to_bytes(8), nonce, digest, previous
    return sha256(delimited(*parts))


def decision_digest(link, timeline, columns, detail):
    return sha256(link + str(timeline).encode() + json.dumps(columns, separators=(",", ":")).encode() + detail)[:12]


def message_digest(key, message_id, space):
    return base64.b64encode(hashlib.blake2b(message_id.encode(), key=key, person=space, digest_size=15).digest())


def permanent_parts(database):
    """By position: the topic, the time received, the nonce, the body's digest and the hash."""
    rows = database.execute("SELECT originator_version, topic, state FROM journal WHERE originator_id = 'l' ORDER BY 1")
    return {at: (topic, int.from_bytes(state[:8]), state[8:15], state[15:47], state[47:]) for at, topic, state in rows}


def frames(content):
    file = io.BytesIO(content)
    assert file.readline() == b"idledger backup 1\n"
    digest = sha256(b"idledger backup 1\n")
    while packed := file.read(int.from_bytes(file.read(4))):
        assert file.read(32) == (digest := sha256(digest + packed))
        yield zlib.decompress(packed)
    assert file.read() == sha256(digest)


@pytest.fixture
def committed(tmp_path):
    with closing(sqlite3.connect(shutil.copyfile(sample.FORMAT_1.database, tmp_path / "sample.db"))) as database:
        yield database


@pytest.fixture(params=SOURCES)
def database(request, tmp_path):
    if request.param.startswith("format"):
        file = sample.of_format(request.param.split()[-1]).database
        with closing(sqlite3.connect(shutil.copyfile(file, tmp_path / "sample.db"))) as connection:
            yield connection
        return
    steps = page_hit("laptop", message_id="é"), identify(user_id="ada", message_id="é"), change_rules(trust="all")
    story = Story().when(*steps, merge("user_id:ada", "anonymous_id:laptop"))
    with story, closing(sqlite3.connect(story.location)) as connection:
        yield connection


def test_the_worked_values_in_the_manual_are_what_its_words_give():
    link = entry_hash("l_test", 1, "identify", 1_700_000_000_000_000, bytes(range(7)), sha256(b"body"), bytes(32))
    decided = decision_digest(
        link, 1, [1, "user_id.create", 1, 9, None, None], b'[1,"server",null,null,[],null,null,[]]'
    )
    worked = link.hex(), decided.hex(), message_digest(bytes(32), "m-1", b"private").decode()
    assert worked == (
        "52fef92a87a851ecd29ab8d9e02c9a6732a476770cd6d6c32fcc8c8bf219bb58",
        "657682ba4adb2f3a5a37eaed",
        "v9cd1whoS9UxW8XPYFKm",
    )
    assert all(f"`{value}`" in (ROOT / "docs/reference/format.md").read_text("utf-8") for value in worked)


def test_the_topics_are_fixed(committed):
    assert set(ENTRY_TYPES) >= TOPICS == {topic for topic, *_ in permanent_parts(committed).values()}


@pytest.mark.parametrize("database", [*SOURCES, "format 2"], indirect=True)
def test_each_hash_covers_the_documented_input(database):
    ((version, ledger_id),) = database.execute("SELECT format, ledger_id FROM ledger_info")
    ((first_rules,),) = database.execute("SELECT rules FROM eras WHERE position = 0")
    bodies = dict(database.execute("SELECT position, body FROM bodies"))
    erased = {position for (position,) in database.execute("SELECT position FROM erased")}
    previous, entries = sha256(delimited(ledger_id.encode(), first_rules)), permanent_parts(database)
    for position, (topic, received_at, nonce, digest, link) in entries.items():
        assert link == entry_hash(ledger_id, position, topic, received_at, nonce, digest, previous)
        assert position in erased or sha256(bodies[position]) == digest
        previous = link
    head = {1: "head", 2: "ledger_head"}[version]
    assert list(database.execute(f"SELECT position, hash FROM {head}")) == [(len(entries), previous)]


@pytest.mark.parametrize("database", [*SOURCES, "format 2"], indirect=True)
def test_each_decision_has_the_documented_digest(database):
    entries = permanent_parts(database)
    for (timeline,) in database.execute("SELECT DISTINCT timeline FROM eras").fetchall():
        sql = f"SELECT position, rule, profile, effects, origin, account, detail, digest FROM decisions_{timeline}"
        rows = database.execute(sql).fetchall()
        assert rows
        for *columns, detail, digest in rows:
            assert digest == decision_digest(entries[columns[0]][-1], timeline, columns, detail)


def test_a_message_id_is_kept_as_the_documented_digest(database):
    ((key,),) = database.execute("SELECT digest_key FROM ledger_info")
    expected = {}
    for position, body in database.execute("SELECT position, body FROM bodies"):
        content = json.loads(body[16:])
        if message_id := content.get("call", {}).get("message_id"):
            space = b"public" if content["role"] == "public" else b"private"
            expected[message_digest(key, message_id, space).decode()] = position
    assert len(expected) == 2
    tables = database.execute("SELECT name FROM sqlite_master WHERE name IN ('messages', 'recent_messages')").fetchall()
    kept = {row for (table,) in tables for row in database.execute(f"SELECT digest, position FROM {table}")}
    assert expected.items() <= kept


def test_an_id_is_the_position_and_the_nonce_of_its_creating_call(committed):
    entries = permanent_parts(committed)
    ids = set(re.findall(r'"([paw])_([0-9a-f]+)([0-9a-f]{14})"', sample.FORMAT_1.answers.read_text("utf-8")))
    assert {prefix for prefix, _, _ in ids} == {"p", "a", "w"}
    assert all(entries[int(position, 16)][2].hex() == nonce for _, position, nonce in ids)


def test_keys_and_tokens_are_kept_as_their_sha256(committed):
    kept = {digest for (digest,) in committed.execute("SELECT digest FROM access_keys UNION SELECT digest FROM tokens")}
    assert kept == {sha256(one.encode()).hex() for one in (*sample.KEYS.values(), sample.REVOKED_KEY, sample.TOKEN)}


def test_a_backup_holds_the_documented_frames(committed):
    header, *rest = frames(sample.FORMAT_1.backup.read_bytes())
    tables = {}
    for payload in rest:
        line, _, blobs = payload.partition(b"\n")
        tables[json.loads(line)["table"]] = json.loads(line)["columns"], io.BytesIO(blobs)
    columns, blobs = tables["entries"]
    for name in ("nonce", "digest", "hash", "body"):
        columns[name] = [length and blobs.read(length) for length in columns[name]]
    rows = list(zip(*columns.values(), strict=True))
    assert {row[0]: row[1:6] for row in rows} == permanent_parts(committed)
    assert {row[0]: row[6] for row in rows if row[6]} == dict(committed.execute("SELECT position, body FROM bodies"))
    assert json.loads(header).items() >= {"format": 1, "position": len(rows), "hash": rows[-1][5].hex()}.items()


def test_the_manual_names_every_stored_table_and_column(committed):
    manual = (ROOT / "docs/reference/format.md").read_text("utf-8")
    names = {name for (name,) in committed.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}
    wanted = {re.sub(r"\d+$", "N", name) for name in names}
    wanted.update(name for table in schema.TABLES for name in (table.name, *table.columns))
    assert {name for name in wanted if f"`{name}`" not in manual} == set()
