import pytest

SNOWPLOW = (
    "app_id,event_id,event,event_name,domain_userid,user_id,collector_tstamp,derived_tstamp,page_url,br_lang,geo_city\n"
    "shop,e2,unstruct,sign_in,c1,ada,2025-03-14 09:31:05.000,2025-03-14 09:31:00.000,NULL,NULL,Cork\n"
    "shop,e1,page_view,page_view,c1,NULL,2025-03-14 09:32:00.000,2025-03-14 09:30:00.000,https://a.test/,en-IE,Cork\n"
    "shop,e3,page_ping,,c2,,2025-03-14 09:33:00.000,NULL,,,\n"
    "shop,e3,page_ping,,c2,,2025-03-14 09:34:00.000,NULL,,,\n"
)
SNOWPLOW_CALLS = [
    {
        "type": "pageHit",
        "anonymous_id": "c1",
        "message_id": "e1",
        "timestamp": "2025-03-14T09:30:00Z",
        "page": {"url": "https://a.test/"},
        "context": {"locale": "en-IE"},
    },
    {
        "type": "track",
        "event": "sign_in",
        "anonymous_id": "c1",
        "user_id": "ada",
        "message_id": "e2",
        "timestamp": "2025-03-14T09:31:00Z",
    },
    {
        "type": "track",
        "event": "page_ping",
        "anonymous_id": "c2",
        "message_id": "e3",
        "timestamp": "2025-03-14T09:33:00Z",
    },
]
HEADER, *ROWS = (line.split(",") for line in SNOWPLOW.splitlines())
AS_OBJECTS = [{key: cell for key, cell in zip(HEADER, row, strict=True) if cell not in ("", "NULL")} for row in ROWS]


@pytest.mark.parametrize(
    "content",
    [SNOWPLOW, ",".join(HEADER).upper() + SNOWPLOW[SNOWPLOW.index("\n") :].replace("NULL", "\\N"), AS_OBJECTS],
    ids=["CSV", "upper case", "JSON Lines"],
)
def test_a_snowplow_table_gives_its_identity_time_page_event_and_context(desk, content):
    assert desk.take(content).counts == (3, 1, 0, 0)
    assert desk.calls == SNOWPLOW_CALLS


def test_more_of_a_warehouse_table_can_be_mapped(desk):
    desk.take(SNOWPLOW, "--map", "fields.city=geo_city", "--skip", "br_lang")
    assert desk.people["ada"] == {"city": "Cork"}


@pytest.mark.parametrize(
    ("columns", "cells", "call"),
    [
        ("url,path,title", "/a?b,/a,Home", {"type": "pageHit", "page": {"url": "/a?b", "title": "Home"}}),
        ("event,event_text,email", "invited,Invited,friend@example.com", {"type": "track", "event": "Invited"}),
        ("email,plan", "ada@example.com,pro", {"type": "identify", "email": "ada@example.com"}),
        ("group_id,email", "acme,sales@example.com", {"type": "identify", "account": {"ref": "acme"}}),
        ("previous_id", "old", {"type": "identify", "anonymous_id": "old"}),
    ],
    ids=["pages", "tracks", "identifies", "groups", "aliases"],
)  # fmt: skip
def test_each_segment_table_is_known_by_its_header(desk, columns, cells, call):
    desk.take(
        f"id,anonymous_id,user_id,received_at,timestamp,context_ip,context_library_name,{columns}\n"
        f"m1,c1,ada,2025-03-14 09:31:00 UTC,2025-03-14 09:30:00 UTC,192.0.2.1,analytics.js,{cells}\n"
    )
    shared = {"anonymous_id": "c1", "user_id": "ada", "message_id": "m1", "timestamp": "2025-03-14T09:30:00Z"}
    assert desk.calls == [shared | {"context": {"ip": "192.0.2.1"}} | call]


def test_in_segments_users_table_the_id_is_the_user_id(desk):
    desk.take("id,received_at,uuid_ts,email\nada,2025-03-14 09:30:00,2025-03-15 00:00:00,ada@example.com\n")
    assert desk.calls == [
        {"type": "identify", "user_id": "ada", "email": "ada@example.com", "timestamp": "2025-03-14T09:30:00Z"}
    ]


def test_a_list_with_an_id_and_some_times_is_no_segment_table(desk):
    desk.take("id,user_id,sent_at,received_at\n9,ada,Monday,Friday\n")
    assert desk.people == {"ada": {"id": "9", "sent_at": "Monday", "received_at": "Friday"}}


def test_the_layout_option_overrides_the_header(desk):
    desk.take("id,user_id,anonymous_id,sent_at\n9,ada,c1,Monday\n", "--layout", "contacts")
    assert desk.people == {"ada": {"id": "9", "sent_at": "Monday"}}
