"""An old `sentAt` means a slow clock, unless the library is one that stamps a batch before it sends it."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.support.programs import ROOT
from tests.support.vendors import basic, shared_server, unique

server = shared_server(preset="segment")

STAMP_EARLY = [
    *("analytics-kotlin", "analytics-swift", "Analytics-CSharp", "analytics-java", "analytics-go", "analytics-node"),
    *("analytics-php", "Analytics.NET", "rudderanalytics-ruby", "rudder-analytics-php", "RudderAnalytics.NET"),
    "rudder-unity-library",
]
STAMP_EACH_ATTEMPT = [
    *("analytics.js", "analytics-android", "analytics-ios", "analytics-flutter", "analytics-python", "analytics-ruby"),
    "@segment/analytics-node",
]


def hours_ago(hours):
    return (datetime.now(UTC) - timedelta(hours=hours)).isoformat()


def named(name):
    return {"library": {"name": name, "version": "1.0.0"}}


def send(server, path, body):
    assert server.post(path, body, role=None, headers=basic(server.keys["public"]))["accepted"] == 1


def on_pro_since_an_hour(server):
    user_id = unique("ada")
    send(server, "/v1/i", {"userId": user_id, "traits": {"plan": "pro"}, "timestamp": hours_ago(1)})
    return {"type": "identify", "userId": user_id, "traits": {"plan": "free"}}


def plan(server, message):
    return server.profile(f"user_id:{message['userId']}")["fields"]["plan"]


def last_entry(server, message):
    return server.items("entries", user_id=message["userId"], order="asc")[-1]


@pytest.mark.parametrize("library", STAMP_EARLY)
def test_a_late_batch_does_not_overwrite_a_newer_value(server, library):
    message, then = on_pro_since_an_hour(server), hours_ago(5)
    send(server, "/v1/b", {"batch": [message | {"timestamp": then, "context": named(library)}], "sentAt": then})
    assert plan(server, message) == "pro"
    assert datetime.fromisoformat(last_entry(server, message)["call"]["timestamp"]) == datetime.fromisoformat(then)
    assert f"`{library}`" in (ROOT / "docs/reference/segment.md").read_text()


@pytest.mark.parametrize("time_key", ["timestamp", "originalTimestamp"])
@pytest.mark.parametrize("stamp_in", ["message", "batch"])
@pytest.mark.parametrize(
    ("own", "shared"),
    [
        (named("analytics-go"), None),
        (None, named("analytics-java")),
        ({"ip": "192.0.2.1", "library": {}}, named("analytics-go")),
        (named("our-own-wrapper"), named("analytics-java")),
        (named("analytics-kotlin"), named("our-own-relay")),
        ({"library": "analytics-csharp"}, None),
    ],
)
def test_the_library_and_the_stamp_may_each_stand_in_the_message_or_the_batch(server, own, shared, stamp_in, time_key):
    then = hours_ago(5)
    message = on_pro_since_an_hour(server) | {time_key: then, "context": own}
    batch = {"batch": [message], "context": shared}
    (message if stamp_in == "message" else batch)["sentAt"] = then
    send(server, "/v1/batch", batch)
    assert plan(server, message) == "pro"


def test_a_late_message_on_its_own_route_keeps_its_time(server):
    message, then = on_pro_since_an_hour(server), hours_ago(5)
    send(server, "/v1/identify", message | {"timestamp": then, "sentAt": then, "context": named("analytics-swift")})
    assert plan(server, message) == "pro"


def test_a_clock_that_runs_ahead_is_still_corrected(server):
    message = on_pro_since_an_hour(server) | {"timestamp": hours_ago(-2), "context": named("analytics-kotlin")}
    send(server, "/v1/b", {"batch": [message], "sentAt": hours_ago(-5)})
    assert plan(server, message) == "pro"
    entry = last_entry(server, message)
    age = datetime.fromisoformat(entry["received_at"]) - datetime.fromisoformat(entry["call"]["timestamp"])
    assert round(age / timedelta(hours=1)) == 3


@pytest.mark.parametrize(
    "context", [*map(named, STAMP_EACH_ATTEMPT), None, named(["analytics-kotlin"]), {"library": 7}], ids=str
)
def test_any_other_senders_slow_clock_is_corrected(server, context):
    message, then = on_pro_since_an_hour(server), hours_ago(5)
    send(server, "/v1/b", {"batch": [message | {"timestamp": then, "context": context}], "sentAt": then})
    assert plan(server, message) == "free"
