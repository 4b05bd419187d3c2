import signal
import socket
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.browser.console.driving import Demo


def test_the_history_is_a_sound_ledger_of_a_few_hundred_people_over_past_weeks(demo, sqlite_site):
    assert 200 < len(demo.items("profiles", anonymous="false", limit=1000)) < 400
    first, last = (
        datetime.fromisoformat(demo.get(f"entries/{position}")["received_at"])
        for position in (1, demo.printed["calls"])
    )
    assert first + timedelta(weeks=5) < last < datetime.now(UTC)
    assert "sound" in sqlite_site.run("verify", "--db", demo.printed["db"]).stdout


def test_the_printed_link_signs_in_and_leaves_no_key_in_the_address(open_console, demo):
    console = open_console(demo, None)
    console.page.goto(demo.printed["console"])
    expect(console.link("Ada Lindqvist")).to_be_visible()
    assert console.page.url == f"{demo.url}/#/"
    for thing in demo.printed["try"]:
        expect(console.visit(thing["url"].partition("#")[2]).page.locator(".avatar").first).to_be_visible()


def test_on_the_sample_site_the_profile_changes_on_signing_in_and_out(open_console, demo):
    console = open_console(demo)
    site = console.page.context.new_page()
    site.goto(demo.printed["site"].rstrip("/"))
    profile = site.get_by_role("region", name="This browser's profile")
    latest = site.get_by_role("region", name="Its latest calls").get_by_role("listitem").first
    expect(profile).to_contain_text("Anonymous")
    for button, who, what in (
        ("Add to basket", "Anonymous", "Added to basket"),
        ("Sign in as Noor", "Verified", "Identified as user 3001"),
        ("Sign out", "Anonymous", "Signed out"),
        ("Pass as Ada with a forged hash", "Anonymous", "wrong-user-hash"),
        ("Sign in as Ada", "Ada Lindqvist", "Identified as user 1001"),
    ):
        site.get_by_role("button", name=button).click()
        expect(latest).to_contain_text(what)
        expect(profile).to_contain_text(who)
    assert demo.profile("user_id:3001")["calls"] == 3

    with site.context.expect_page() as opened:
        site.get_by_role("link", name="Open in the console").click()
    expect(opened.value.get_by_role("heading", level=1)).to_have_text("Ada Lindqvist")


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGHUP])
def test_its_ledger_is_removed_on_exit_and_the_one_named_is_not_touched(tmp_path, stop):
    mine = tmp_path / "mine.db"
    mine.write_text("mine")
    with Demo(tmp_path, "--db", str(mine)) as demo:
        assert Path(demo.printed["db"]).exists()
        demo.process.send_signal(stop)
        assert demo.process.wait(60) == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["demo.log", "mine.db"]
    assert mine.read_text() == "mine"


def test_a_port_in_use_is_one_clear_line_and_leaves_nothing(sqlite_site, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        environment = {**sqlite_site.environment, "TMPDIR": str(tmp_path)}
        done = sqlite_site.run("demo", "--port", taken.getsockname()[1], status=1, env=environment)
    assert done.stderr.startswith("idledger: Cannot listen on")
    assert list(tmp_path.iterdir()) == []
