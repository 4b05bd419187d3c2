"""A profile's past, its dates and its reasons say what happened, and to whom."""

import jwt
import pytest
from playwright.sync_api import expect

from tests.support.site import Site
from tests.support.story import day

MANY = 230


@pytest.fixture(scope="module")
def shop(tmp_path_factory):
    """Bea was merged into Al, amid many calls."""
    folder = tmp_path_factory.mktemp("shop")
    site = Site(str(folder / "ledger.db"), folder)
    try:
        server = site.init(trust="protect_verified").serve()
        server.send("identify", user_id="al", fields={"name": "Al Kept", "plan": "free"}, timestamp=day(5))
        server.send("identify", user_id="bea", fields={"name": "Bea Gone"})
        server.send("identify", user_id="al", fields={"city": "Oslo"})
        server.send("identify", user_id="bea", fields={"city": "Rome"})
        server.post(
            "batch", {"calls": [{"type": "pageHit", "user_id": "al", "anonymous_id": f"b{n}"} for n in range(MANY)]}
        )
        server.merge = server.send("merge", profile="user_id:al", other="user_id:bea")["position"]
        server.send("updateIdentity", user_id="al", fields={"plan": "pro"})
        yield server
    finally:
        site.close()


@pytest.fixture
def console(open_console, shop):
    return open_console(shop, "reader")


def walk(console, direction, positions):
    console.button(f"One call {direction}").focus()
    for position in positions:
        console.page.keyboard.press("Enter")
        expect(console.card("Moment shown").locator(".muted")).to_have_text(f"#{position}")
        console.settled()


def test_the_past_is_of_whom_the_link_named_then_and_is_walked_one_call_at_a_time(console, shop):
    console.visit("/profiles/user_id:bea?as_of=100")
    expect(console.title).to_have_text("Bea Gone")
    walk(console, "earlier", [2])
    expect(console.button("One call earlier")).to_be_disabled()
    walk(console, "later", [4, shop.merge])
    expect(console.title).to_have_text("Al Kept")
    walk(console, "earlier", [4])
    expect(console.title).to_have_text("Bea Gone")
    console.page.get_by_role("slider").press("Home")
    expect(console.card("Moment shown").locator(".muted")).to_have_text("#2")

    console.visit("/profiles/user_id:al?as_of=120")
    walk(console, "earlier", [119])
    walk(console, "later", [120, 121])
    console.visit("/profiles/user_id:bea?as_of=1")
    expect(console.page.get_by_text("At that moment user_id:bea named nobody")).to_be_visible()


def test_an_absorbed_customer_is_named_in_the_picture_and_in_reasons_and_opens_as_they_were(console, shop):
    page = console.visit("/profiles/user_id:al").page
    expect(page.locator(".is-profile .node strong")).to_have_text(["Bea Gone"])
    console.visit(f"/ledger/{shop.merge}")
    expect(page.locator(".because")).to_contain_text("merged Bea Gone (user bea) into Al Kept (user al)")
    console.link("Bea Gone (user bea)").click()
    expect(console.field("city")).to_contain_text(["Rome"])
    expect(console.visit("/ledger").page.locator("main")).not_to_contain_text("p_")


def test_names_are_given_for_ids_as_they_were_before_a_merge(shop):
    al, bea = (shop.get(f"entries/{position}")["decision"]["profile_id"] for position in (1, 2))
    replay = shop.replay(exclude=[shop.merge])["id"]

    def named(**query):
        items = shop.get("names", ids=f"{al},{bea},{al},p_1{'0' * 14},rubbish,", **query)["items"]
        return [(one["id"], one["display_name"], one["as_of"]) for one in items]

    assert named() == [(al, "Al Kept", None), (bea, "Bea Gone", shop.merge - 1)]
    assert named(as_of=1) == [(al, "Al Kept", None)]
    assert named(as_of=4) == named(replay=replay) == [(al, "Al Kept", None), (bea, "Bea Gone", None)]
    assert shop.get("names", ids=",".join([al] * 101), status=400)["field"] == "ids"
    assert shop.get("names", status=400)["field"] == "ids"
    assert shop.get("names", ids=al, as_of=1, replay=replay, status=400)["field"] == "replay"


def test_history_is_filtered_by_field_and_says_when_each_call_happened_and_was_received(console, shop):
    page = console.visit("/profiles/user_id:al").page
    expect(console.card("Details")).to_contain_text("Dates are when calls happened")
    page.get_by_label("Only calls that sent this field").fill("Plan ")
    page.keyboard.press("Enter")
    calls = console.card("History").get_by_role("listitem")
    expect(calls).to_contain_text(["plan: pro", "plan: free"])
    expect(calls).to_have_count(2)
    expect(calls.last.locator(".times > div")).to_contain_text(["Happened 5 Jan 2025", "Received"])
    expect(calls.first).not_to_contain_text("Happened")
    expect(console.visit("/ledger/1").fact("Happened")).to_contain_text("5 Jan 2025")
    assert shop.site.run("history", "user_id:al", "--field", "plan").stdout.count("It was received at") == 1


def test_a_forged_jwt_and_a_refused_update_are_found_from_the_customer(console, shop):
    shop.send("identify", user_id="vi", anonymous_id="vis", verified=True)
    shop.request("POST", "updateIdentity", {"anonymous_id": "vis", "fields": {"plan": "gold"}}, role="public")
    forged = {"anonymous_id": "forger", "jwt": jwt.encode({"sub": "vi"}, "f" * 32, "HS256")}
    shop.request("POST", "identify", forged, role="public")
    page = console.visit("/profiles/user_id:vi").page
    console.link("Refused and demoted calls").click()
    expect(page.locator(".entries > li")).to_contain_text(["Claimed to be user vi, with a JWT", "Tried to change plan"])

    console.visit("/security").page.get_by_role("textbox", name="Value").fill("vi ")
    console.button("Filter").click()
    expect(page).to_have_url(f"{shop.url}/#/security?user_id=vi")
    expect(page.locator(".entries > li")).to_have_count(1)
    page.locator(".entries a.position").click()
    expect(console.fact("Claimed user")).to_contain_text("vi Unproven")
    listed = shop.site.run("entries").stdout
    assert "an unproven claim to be vi" in listed
    assert "(not believed)" in listed
    assert "nobody (refused.untrusted)" in listed


def test_going_back_keeps_a_lists_length_place_and_filters(console):
    page = console.visit("/ledger?type=pageHit").page
    rows = page.locator(".entries > li")
    for shown in 60, 90:
        console.button("Show more").click()
        expect(rows).to_have_count(shown)
    link = rows.nth(70).locator("a.position")
    for going_back in page.go_back, page.locator("a.back").click:
        console.settled()
        link.scroll_into_view_if_needed()
        top = link.bounding_box()["y"]
        link.click()
        expect(console.title).to_contain_text("Entry #")
        going_back()
        expect(link).to_be_focused()
        expect(rows).to_have_count(90)
        assert link.bounding_box()["y"] == pytest.approx(top, abs=2)
    expect(console.visit("/").visit("/ledger?type=pageHit").page.locator(".entries > li")).to_have_count(30)
