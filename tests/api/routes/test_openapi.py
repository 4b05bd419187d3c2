"""The OpenAPI document is valid and true: Schemathesis finds no 500, and no answer outside it."""

import json
import os
import subprocess
import sys
from pathlib import Path
from urllib.parse import quote, urlencode

import jsonschema_rs
import pytest
import schemathesis

from api.routes.openapi import describe
from api.routes.table import DOCUMENTED
from api.server import ROUTES
from tests.support.findings import ONE_OF_EACH, scanned_by, send_to
from tests.support.receiver import LOOPBACK, Receiver

DOCUMENT = describe(DOCUMENTED)


def validator(name):
    return jsonschema_rs.validator_for({"$ref": f"#/components/schemas/{name}", "components": DOCUMENT["components"]})


def test_it_is_valid_openapi_and_names_every_route_of_the_api():
    schemathesis.openapi.from_dict(DOCUMENT).validate()
    operations = {
        (method.upper(), path): one for path, item in DOCUMENT["paths"].items() for method, one in item.items()
    }
    assert {(route.method, route.path) for route in ROUTES if route.path.startswith("/api/v1/")} <= operations.keys()
    assert len({one["operationId"] for one in operations.values()}) == len(operations)
    assert all(one["summary"] for one in operations.values())


@pytest.mark.slow
def test_every_server_gives_the_same_bytes(sqlite_site):
    sqlite_site.init()
    servers = [sqlite_site.serve(env=sqlite_site.environment | {"PYTHONHASHSEED": seed}) for seed in "12"]
    first, second = (server.request("GET", "/openapi.json", role=None).body for server in servers)
    assert first == second
    assert json.loads(first) == DOCUMENT


@pytest.mark.parametrize(
    ("call", "is_valid"),
    [
        ({"type": "track", "user_id": 42, "event": "Paid"}, True),
        ({"type": "merge", "profile": "user_id:1", "other": "user_id:2"}, True),
        ({"type": "track", "user_id": 42}, False),
        ({"type": "identify", "user_id": 42, "event": "Paid"}, False),
        ({"type": "identify", "user_id": 42, "key": "only beside calls"}, False),
        ({"user_id": 42}, False),
    ],
)
def test_a_batched_call_is_described_by_its_type(call, is_valid):
    assert validator("BatchedCall").is_valid(call) == is_valid


def with_closed_answers():
    """Clients must allow for keys to come. Here, one that is not documented is a fault."""
    document = json.loads(json.dumps(DOCUMENT))
    for schema in document["components"]["schemas"].values():
        if "properties" in schema:
            schema.setdefault("additionalProperties", False)
    return document


@pytest.fixture
def receiver():
    with Receiver() as listening:
        yield listening


def tell_a_story(server, receiver):
    """Something of every kind to read. Returns the values that a path's parts can take."""
    person = {"user_id": "ada", "email": "ada@example.com", "fields": {"tags": ["a", 1], "age": 36.5}}
    companies = {"account": {"ref": "acme", "fields": {"plan": "pro"}}, "workspace": {"ref": "lab"}}
    server.send("pageHit", role="public", anonymous_id="laptop", page={"url": "https://example.com"})
    server.send(
        "identify", anonymous_id="laptop", verified=True, timestamp="2026-01-05T09:00:00Z", **person, **companies
    )
    server.send("updateIdentity", user_id="ada", fields={"age": 37}, actor="desk")
    server.request("POST", "identify", {"anonymous_id": "x", "user_id": "ada", "user_hash": "0"}, role="public")
    server.post("tokens", {"user_id": "ben"}, status=201)
    server.send("merge", profile="user_id:ada", other="user_id:ben")
    server.send("merge", profile="user_id:ada", other="user_id:nobody", status=404)
    server.send("identify", user_id="cy")
    server.post("erasures", {"profiles": ["user_id:cy"]})
    server.put("rules", {"preset": "graph", "field_policies": {"age": "newest", "tags": {"prefer": [False]}}})
    server.send("identify", identifiers={"phone": "+12025550101", "card": 7}, fields={"age": 30})
    server.send("identify", user_id="dee", identifiers={"device_id": "tablet"})
    server.send("identify", user_id="ada", identifiers={"phone": "+12025550101", "device_id": "tablet"})
    server.send("release", profile="user_id:ada", identifiers={"device_id": ["tablet", "other"]})
    adopted = server.replay(exclude=[6])["id"]
    server.post(f"replays/{adopted}/adopt")
    server.send("merge", profile="user_id:ada", other="user_id:dee")
    repaired = server.post("repairs", {"undo": server.get("checkpoint")["position"], "reason": "Two people"})
    done = server.replay(patch={"merge_anonymous": False}, rejoin=repaired["apart"], block=["x"])["id"]
    ids = [done, adopted, *(finding["id"] for finding in scanned_by(send_to(server, ONE_OF_EACH)))]
    webhook = server.post("webhooks", {"url": receiver.url, "cursor": "start"}, status=201)["id"]
    server.post("indexes", {"name": "age"}, status=202)
    return {
        "name": ["age"],
        "ref": ["user_id:ada", "ref:acme", "ref:lab"],
        "id": [*ids, webhook],
        "webhook": webhook,
        "position": ["2", str(repaired["position"]), "11"],
    }


def test_every_kind_of_answer_to_a_real_history_is_as_documented(sqlite_site, receiver):
    server, document = sqlite_site.init().serve(*LOOPBACK), with_closed_answers()
    parts = tell_a_story(server, receiver)

    def check(method, template, answer):
        responses = document["paths"][template][method]["responses"]
        schema = responses.get(str(answer.status), responses["default"])["content"]["application/json"]["schema"]
        jsonschema_rs.validate(schema | {"components": document["components"]}, answer.json)
        return answer.status

    for template in (route.path for route in DOCUMENTED if route.method == "GET"):
        paths = {
            template.format(ref=quote(ref), id=replay_id, position=position, name=parts["name"][0])
            for ref, position in zip(parts["ref"], parts["position"], strict=True)
            for replay_id in parts["id"]
        }
        required = [
            one["name"]
            for one in document["paths"][template]["get"]["parameters"]
            if one["required"] and one["in"] == "query"
        ]
        paths = {f"{path}?{urlencode(dict.fromkeys(required, 'user_id:ada'))}" for path in paths}
        assert 200 in {check("get", template, server.request("GET", path)) for path in sorted(paths)}, template
    calls = [{"type": "identify", "user_id": "ada"}, {"type": "updateIdentity", "user_id": "nobody"}, {"type": "x"}]
    for other, status in ("ada", 200), ("nobody", 404), ("dee", 409):
        body = {"profile": "user_id:ada", "other": f"user_id:{other}", "dry_run": True}
        assert check("post", "/api/v1/merge", server.request("POST", "merge", body)) == status
    assert check("post", "/api/v1/webhooks", server.request("POST", "webhooks", {"url": receiver.url})) == 201
    for verb in "test", "rotate", "pause", "resume":
        done = server.request("POST", f"webhooks/{parts['webhook']}/{verb}")
        assert check("post", f"/api/v1/webhooks/{{id}}/{verb}", done) == 200
    for role in ("public", "server"):
        assert check("post", "/api/v1/batch", server.request("POST", "batch", {"calls": calls}, role=role)) == 200


@pytest.mark.slow
def test_schemathesis_finds_no_500_and_no_answer_outside_the_document(site, receiver):
    server, document = site.init().serve(*LOOPBACK), with_closed_answers()
    parts = tell_a_story(server, receiver)
    # The server would send to whatever URL was made up. Reading a URL is fuzzed in test_urls.py instead.
    del document["paths"]["/api/v1/webhooks"]["post"]
    # Or nearly every read would end at a 404.
    for operation in (operation for item in document["paths"].values() for operation in item.values()):
        for parameter in operation["parameters"]:
            if parameter["in"] == "path":
                real = {"enum": parts[parameter["name"]]}
                parameter["schema"] = {"anyOf": [real, parameter["schema"]]}
    (site.folder / "openapi.json").write_text(json.dumps(document))
    checks = (
        "not_a_server_error",
        "content_type_conformance",
        "response_schema_conformance",
        "response_headers_conformance",
    )
    options = {
        "url": server.url,
        "header": f"Authorization: Bearer {server.keys['admin']}",
        "checks": ",".join(checks),
        "phases": os.environ.get("SCHEMATHESIS_PHASES", "fuzzing"),
        "max-examples": os.environ.get("SCHEMATHESIS_EXAMPLES", "8"),
        "seed": "1" if site.location.startswith("postgresql") else "2",
        "suppress-health-check": "all",
        "request-timeout": "120",
    }
    command = [Path(sys.executable).with_name("schemathesis"), "run", "openapi.json", "--no-color"]
    command += [f"--{name}={value}" for name, value in options.items()]
    done = subprocess.run(command, cwd=site.folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    assert f"Tested: {len(DOCUMENTED) - 1}" in done.stdout
    assert server.log == ""
