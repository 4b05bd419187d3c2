"""Every route of the router's own table, with every role and with no key."""

import re

import pytest

from api.server import ROUTES
from ledger.access.keys import ROLES
from tests.support.access import add_agent

EVERYONE = {*ROLES, None}
SERVERS = {"server", "admin"}
SENDERS, AGENTS, READERS = SERVERS | {"public"}, SERVERS | {"agent"}, SERVERS | {"agent", "reader"}

# The contract, stated apart from the table. A new route fails here until someone has decided who may use it.
WHO_MAY = {
    r"GET /(healthz|readyz|openapi\.json|ledger\.js|console/.*)?": EVERYONE,
    r"GET /api/v1/(?!keys|access-log|webhooks|indexes).*": READERS,
    r"\w+ /api/v1/(keys.*|webhooks.*|indexes.*|access-log|entries/\{position\}/reason)": {"admin"},
    r"POST /api/v1/lookup": READERS,
    r"POST /api/v1/(identify|pageHit|track|resetAuth|tokens/revoke)": SENDERS,
    r"POST /api/v1/(updateIdentity|batch)": SENDERS | AGENTS,
    r"POST /api/v1/(rename|tokens)": SERVERS,
    r"POST /api/v1/(merge|release|repairs)": AGENTS,
    r"PUT /api/v1/rules|POST /api/v1/(erasures|replays)": {"admin"},
    r"POST /api/v1/replays/\{id\}/(adopt|refresh)|DELETE /api/v1/replays/\{id\}": {"admin"},
    r"POST /api/v1/(subject-exports|suppressions/\w+|retention/runs)|PUT /api/v1/retention": {"admin"},
    r"POST /api/v1/(scans|findings/\{id\}/dismiss)": AGENTS,
    r"GET /v1/projects/\{key\}/settings": EVERYONE,
    r"POST /v1/(batch/?|import/?|identify|page|screen|track|group|alias|[bipstga])": SENDERS,
    r"POST /beacon/v1/batch": SENDERS,
    r"POST /api/v2/rt/provide_visitor_fields": SERVERS,
    r"(GET|POST) /(rev-users|rev-orgs|accounts)\.(get|list)": READERS,
    r"POST /(auth-tokens\.create|rev-users\.(create|update|merge))": SERVERS,
    r"POST /rev-users\.delete": {"admin"},
}


@pytest.fixture(scope="module")
def server(module_site):
    add_agent(module_site)
    return module_site.serve()


def name(route):
    return f"{route.method} {route.path}"


def ask(server, route, role, **options):
    path = re.sub(r"\{\w+\}", "1", route.path.replace("{key}", server.keys["public"]))
    # No route takes a list, so nothing is changed by those who are let in.
    return server.request(route.method, path, None if route.body is None else [], role=role, **options)


@pytest.mark.parametrize("route", ROUTES, ids=name)
def test_a_route_lets_in_its_roles_and_no_one_else(server, route):
    (allowed,) = (roles for pattern, roles in WHO_MAY.items() if re.fullmatch(pattern, name(route)))
    for role in (*ROLES, None, "idl_admin_unknown"):
        answer = ask(server, route, role)
        if role in allowed or None in allowed:
            assert answer.status in (200, 202, 400, 404), (role, answer.body)
        else:
            assert answer.status == (403 if role in ROLES else 401), (role, answer.body)
            assert "message" in answer.json
    assert server.get("checkpoint")["position"] == 0


@pytest.mark.parametrize("route", [route for route in ROUTES if route.roles is not None], ids=name)
def test_only_the_routes_of_public_keys_answer_other_origins(server, route):
    answer = ask(server, route, "admin", headers={"Origin": "https://example.com"})
    assert answer.headers.get("Access-Control-Allow-Origin") == ("*" if "public" in route.roles else None)


def test_only_a_public_key_may_come_in_the_body(module_site, server):
    for role in ("reader", "agent", "server", "admin"):
        server.post("identify", {"user_id": "ada", "key": server.keys[role]}, role=None, status=401)
    assert server.post("identify", {"key": server.keys["public"]}, role=None, status=400)["field"] == "anonymous_id"
