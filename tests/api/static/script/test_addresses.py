"""Each hit has the address that the page had when it was made."""

import re
from urllib.parse import urlsplit

import pytest

from tests.api.static.script.stage import IN_BOTH_BROWSERS, inline, script_tag
from tests.support.programs import ROOT

pytestmark = IN_BOTH_BROWSERS
HIT = "idledger.push(['pageHit']);"


def go(path, how="push"):
    return f"history.{how}State(null, '', '{path}');"


def paths(tab):
    found = [urlsplit(call["page"]["url"]).path for call in tab.calls]
    return ["landing" if path.startswith("/page-") else path for path in found]


def load_late(tab, ledger, code):
    tab.show(inline(code) + script_tag(ledger, "async")).until("!!idledger.flush")
    return tab.do("")


@pytest.mark.parametrize("first", ["", HIT], ids=["later routes", "every route"])
def test_hits_on_a_plain_list_get_their_routes(tab, ledger, first):
    code = f"window.idledger = []; {first} {go('/a')} {HIT} idledger.push(['track', {{event: 'A'}}]); {go('/b')} {HIT}"
    assert paths(load_late(tab, ledger, code)) == ["landing"] * (2 if first else 1) + ["/a", "/a", "/b"]


def test_the_manuals_list_notes_each_address_and_title(tab, ledger):
    [snippet] = re.findall(
        r"```js\n(window\.idledger.*?)\n\n", (ROOT / "docs/reference/browser.md").read_text(), re.DOTALL
    )
    code = f"{snippet}; {go('/a', 'replace')} document.title = 'A'; {HIT} {go('/b', 'replace')} document.title = 'B';"
    assert paths(load_late(tab, ledger, code + HIT)) == ["landing", "/a", "/b"]
    assert [call["page"].get("title") for call in tab.calls] == [None, "A", "B"]


@pytest.mark.parametrize("place", ["before", "after"])
def test_a_redirect_at_boot_keeps_the_landing_address(tab, place):
    tab.visit(**{place: go("/home", "replace")}, query="?utm_source=tea").send("pageHit")
    assert paths(tab) == ["landing", "/home"]
    assert tab.calls[0]["page"]["url"].endswith("?utm_source=tea")


def test_a_fragment_that_the_page_removed_first_is_not_sent(tab):
    tab.visit("history.replaceState(null, '', location.pathname)", query="#access_token=secret")
    assert tab.calls[0]["page"]["url"] == tab.page.url
