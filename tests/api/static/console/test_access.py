"""Keys and roles, the keyboard, narrow screens, light and dark."""

import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from api.routes.console import STATIC
from tests.support.programs import NODE_MODULES, eventually, node

AXE = """async () => (await axe.run({ resultTypes: ["violations"] })).violations
    .map(({ id, impact, nodes }) => `${impact} ${id}: ${nodes[0].html} ${nodes[0].failureSummary}`)"""

# As in WCAG's 2.5.5, a link within a sentence is exempt. A box to tick is pressed by its label.
SMALL_TARGETS = """() => [...document.querySelectorAll("a[href], button, input, select, textarea, summary")]
    .filter((one) => one.checkVisibility() && !one.matches("p a:not(.name)"))
    .filter((one) => {
        const { width, height } = (one.closest("label.option") ?? one).getBoundingClientRect();
        return Math.min(width, height) < 43.9;
    })
    .map((one) => `too small to touch: ${one.outerHTML.slice(0, 150)}`)"""


@pytest.fixture(scope="module")
def views(demo):
    merge = demo.items("entries", type="merge")[0]["position"]
    adoption = demo.post(f"replays/{demo.replay(patch={'allowed_values': ['guest']})['id']}/adopt")["adoption_position"]
    for user_id in "one", "two":
        demo.send("identify", user_id=user_id)
    link = demo.send("merge", profile="user_id:one", other="user_id:two")["position"]
    repair = demo.post("repairs", {"undo": link})["position"]
    findings = {finding["kind"]: f"/findings/{finding['id']}" for finding in demo.items("findings")}
    patch = {"blocked_values": ["not-signed-in"], "field_types": {"plan": ["Taster", "Office", "Weekly"]}}
    replay = demo.replay(patch=patch)["id"]
    graph = demo.replay(rules={"preset": "graph", "field_policies": {"marketing": {"prefer": [False]}}})["id"]
    demo.post("webhooks", {"url": f"{demo.url}/hook"}, status=201)
    demo.post("indexes", {"name": "plan"}, status=202)
    ben = "/profiles/user_id:1002"
    return [
        *("/profiles", "/search?q=Whitlock", "/profiles/user_id:1001", f"{ben}?as_of=600", "/profiles/nobody"),
        *(f"{ben}/correct?field=email", f"{ben}/merge?q=Okafor", f"{ben}/merge?other=user_id:1003", f"{ben}/erase"),
        *("/accounts", "/accounts/ref:harbour", "/ledger?user_id=1004", "/security"),
        *(f"/ledger/{merge}", f"/ledger/{adoption}", "/rules?block=x", "/access", "/access/keys"),
        *("/", "/findings", *findings.values(), "/repairs", f"/repairs/new?undo={merge}", f"/ledger/{repair}"),
        *("/webhooks", "/webhooks/new", "/privacy", "/privacy/retention", f"/ledger/{merge}/erase"),
        *("/replays", f"/replays/{replay}", f"/replays/{replay}{ben}"),
        *(f"/replays/{graph}", f"/replays/{graph}/profiles/user_id:1007"),
        *(f"{ben}/release?identifier=email:ben.okafor@example.com", "/profiles/indexes", "/rules?preset=graph"),
    ]


def test_the_views_that_are_checked_are_all_that_there_are(views):
    routes = re.findall(r'^  \["(.*?)", \w+View', (STATIC / "console" / "routes.js").read_text(), re.MULTILINE)
    patterns = {route: "/" + re.sub(r":\w+", "[^/?]+", route) + r"(\?.*)?" for route in routes}
    unseen = [route for route, pattern in patterns.items() if not any(re.fullmatch(pattern, one) for one in views)]
    assert unseen == ["overview"], "which is only another name for /"


@pytest.mark.parametrize(("scheme", "width"), [("light", 1280), ("dark", 360)])
def test_every_view_fits_the_screen_and_axe_finds_no_fault_in_it(open_console, demo, views, scheme, width):
    node()
    console = open_console(demo, None, color_scheme=scheme, viewport={"width": width, "height": 800})
    page = console.page
    page.goto(demo.url)
    expect(console.title).to_have_text("Sign in to idledger")
    page.evaluate((NODE_MODULES / "axe-core" / "axe.min.js").read_text() + ";0")

    def found():
        is_too_wide = page.evaluate("document.documentElement.scrollWidth > innerWidth")
        small = page.evaluate(SMALL_TARGETS) if width == 360 else []
        return [*page.evaluate(AXE), *small, *["wider than the screen"] * is_too_wide]

    faults = {"signing in": found()}
    console.sign_in(demo.keys["admin"])
    for path in views:
        console.visit(path)
        faults[path] = found()
    for policy in "prefer", "sources":
        console.button("Add a field policy").click()
        page.get_by_label("What wins").last.select_option(policy)
    faults["policies"] = found()
    console.visit("/profiles/user_id:1002/erase").page.get_by_role("button", name="Erase").click()
    faults["dialog"] = found()
    console.confirm("Cancel")
    console.visit("/").sign_in(demo.keys["reader"])
    expect(page.locator(".me .badge")).to_have_text("reader")
    console.visit("/profiles/user_id:1005")
    if width == 360:
        console.button("Menu").click()
    faults["a reader's actions, and the menu"] = found()
    assert {path: some for path, some in faults.items() if some} == {}


@pytest.mark.parametrize("role", ["reader", "agent", "server", "admin"])
def test_an_action_that_the_key_may_not_take_is_disabled_and_names_its_role(open_console, demo, views, role):
    console, is_admin = open_console(demo, role), role == "admin"
    page = console.page
    merge, replay, finding = (
        next(path for path in views if path.startswith(start)) for start in ("/ledger/", "/replays/", "/findings/")
    )
    release = "Release email ben.okafor@example.com"
    for path, for_agents, for_admins in (
        ("/profiles/user_id:1002", ["Correct a field", "Merge", "Correct email", release], ["Erase"]),
        ("/profiles/user_id:1005", [f"Preview undoing #{merge.rpartition('/')[2]}"], []),
        (merge, ["Preview undoing it"], ["Erase this call", "Was it sent by mistake? Exclude it instead"]),
        ("/findings", ["Scan now"], []),
        (finding, ["Dismiss"], ["Preview blocking it"]),
        ("/repairs", [f"Revert #{demo.items('repairs')[0]['position']}"], []),
        (replay, [], ["Adopt", "Discard"]),
        ("/rules", [], ["Preview on history", "Apply to new calls only", "Fill in the preset graph"]),
    ):
        console.visit(path)
        for name, needed in dict.fromkeys(for_agents, "agent").items() | dict.fromkeys(for_admins, "admin").items():
            expect(console.button(name).or_(console.link(name))).to_have_count(1)
            is_allowed = is_admin or (needed == "agent" and role != "reader")
            expect(console.barred(name, needed)).to_have_count(int(not is_allowed))
    if not is_admin:
        note = console.button("Preview on history").evaluate("(button) => getComputedStyle(button, '::after').content")
        assert "needs admin" in note
        console.button("Preview on history").press("Enter")
        expect(page.locator(".toast")).to_contain_text(f"yours has the role {role}")
    expect(page.get_by_role("switch").first).to_be_enabled(enabled=is_admin)
    console.visit("/profiles/user_id:1001")
    for only_for_admins in console.link("Access"), console.card("Viewed by"):
        expect(only_for_admins).to_have_count(int(is_admin))
    erasing = console.visit("/profiles/user_id:1001/erase").title
    expect(erasing).to_have_text("Erase Ada Lindqvist" if is_admin else "This key may not do that")


def test_signing_in_keeps_the_link_and_the_key_lasts_until_signing_out(open_console, demo):
    console = open_console(demo, None)
    page = console.page
    page.goto(f"{demo.url}/#/profiles/user_id:1001")
    for key, problem in ("idl_wrong", "unknown or revoked"), (demo.keys["public"], "role"), ("ключ", "not a key"):
        page.get_by_label("Key").fill(key)
        page.keyboard.press("Enter")
        expect(page.get_by_role("alert")).to_contain_text(problem)
    page.get_by_label("Key").fill(demo.keys["reader"])
    page.keyboard.press("Enter")
    expect(console.title).to_have_text("Ada Lindqvist")

    second_tab = page.context.new_page()
    second_tab.goto(f"{demo.url}/#/rules")
    expect(second_tab.get_by_role("heading", level=1)).to_have_text("Rules")
    console.button("Sign out").click()
    expect(second_tab.get_by_role("heading", level=1)).to_have_text("Sign in to idledger")
    page.reload()
    expect(console.title).to_have_text("Sign in to idledger")
    assert page.evaluate("sessionStorage.length + localStorage.length") == 0


def test_an_empty_ledger_says_so_and_a_revoked_key_is_signed_out(open_console, sqlite_site):
    server = sqlite_site.init().serve()
    console = open_console(server)
    for path, words in {
        "/profiles": "No identified profiles yet",
        "/accounts": "No accounts yet",
        "/ledger": "The ledger is empty",
        "/security": "No security events",
        "/repairs": "No repairs yet",
        "/replays": "No replays yet",
    }.items():
        expect(console.visit(path).page.get_by_text(words)).to_be_visible()
    sqlite_site.run("keys", "revoke", server.get("me", role="admin")["id"])
    eventually(lambda: server.request("GET", "me").status == 401)
    console.link("Ledger").click()
    expect(console.page.get_by_role("alert")).to_contain_text("no longer valid")


def test_the_keyboard_alone_leads_from_a_search_to_the_entry_of_a_merge(open_console, demo):
    console = open_console(demo)
    keyboard = console.page.keyboard

    keyboard.type("/rivera\n")
    expect(console.title).to_contain_text("“rivera”")
    expect(console.title).to_be_focused()
    console.tab_to(console.link("Sam Rivera").first)
    expect(console.title).to_have_text("Sam Rivera")
    expect(console.title).to_be_focused()
    console.tab_to(console.page.locator("a.edge", has_text="merged"))
    expect(console.card("Wrong merge?")).to_be_visible()


def test_an_admins_sections_leave_room_to_search_and_fold_into_a_menu_on_a_phone(open_console, demo):
    console = open_console(demo, viewport={"width": 1280, "height": 800})
    page = console.page
    sections = page.get_by_role("navigation", name="Sections").get_by_role("link")
    assert len({link.bounding_box()["y"] for link in sections.all()}) == 1
    assert page.get_by_role("searchbox").bounding_box()["width"] > 400
    page.set_viewport_size({"width": 360, "height": 800})
    expect(sections).to_have_count(0)
    console.tab_to(console.button("Menu"))
    expect(sections).to_have_count(12)
    console.tab_to(console.link("Privacy"))
    expect(console.title).to_have_text("Privacy requests")
    expect(sections).to_have_count(0)


def test_the_theme_follows_the_system_until_it_is_switched(open_console, demo):
    console = open_console(demo, color_scheme="dark")
    body = console.page.locator("body")
    expect(body).to_have_css("background-color", "rgb(17, 19, 23)")
    console.button("Switch between light and dark").click()
    console.page.reload()
    expect(body).to_have_css("background-color", "rgb(246, 246, 244)")


def test_it_works_under_a_proxys_path_prefix(open_console, demo):
    outside = []

    class Proxy(BaseHTTPRequestHandler):
        def do_GET(self):
            if not self.path.startswith("/tools/ids/"):
                outside.append(self.path)
            answer = demo.request("GET", self.path.removeprefix("/tools/ids"), role=None, headers=dict(self.headers))
            self.send_response_only(answer.status)
            for header in answer.headers.items():
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(answer.body)

    with ThreadingHTTPServer(("127.0.0.1", 0), Proxy) as proxy:
        proxy.socket.listen(64)
        threading.Thread(target=proxy.serve_forever, daemon=True).start()
        try:
            console = open_console(
                SimpleNamespace(url=f"http://127.0.0.1:{proxy.server_port}/tools/ids", keys=demo.keys)
            )
            expect(console.visit("/profiles/user_id:1001").field("phone")).to_have_count(2)
            expect(console.visit("/rules").card("Values")).to_be_visible()
        finally:
            proxy.shutdown()
    assert outside == []
