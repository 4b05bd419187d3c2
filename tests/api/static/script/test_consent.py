import json

import pytest

from tests.api.static.script.signing import hashed, is_valid, signed_visitor, token_for
from tests.api.static.script.stage import IN_BOTH_BROWSERS, SHARED, history, inline, js, script_tag, unique
from tests.support.programs import eventually

# Playwright loses sight of a restored page, so the page tells its own server.
ON_RETURN = """
    addEventListener('pageshow', async ({persisted}) => {
        if (!persisted && !performance.getEntriesByType('navigation')[0].type.startsWith('back')) return;
        THEN;
        idledger.track({event: 'Restored'});
        await idledger.flush();
        const stored = Object.keys({...localStorage, ...sessionStorage});
        fetch('/report?' + encodeURIComponent(JSON.stringify({persisted, cookie: document.cookie, stored})));
    })
"""


def stop_elsewhere_and_return(tab, host, proxy, then=""):
    withdraw = inline("idledger.stop(); onload = () => setTimeout(() => history.back())")
    tab.run(ON_RETURN.replace("THEN", then))
    tab.run(f"location.href = '{host.publish(script_tag(proxy, autostart='false') + withdraw)}'")
    return eventually(lambda: host.reports)[0]


@IN_BOTH_BROWSERS
@pytest.mark.parametrize("page", [{}, {"autostart": "false", "after": "idledger.start()"}], ids=["auto", "started"])
@pytest.mark.back_forward_cache
def test_a_page_restored_after_a_stop_sets_and_sends_nothing(tab, host, proxy, page):
    tab.visit(via=proxy, **page).send("identify", **hashed(unique("ada")))
    proxy.batches.clear()
    assert stop_elsewhere_and_return(tab, host, proxy) == {"persisted": True, "cookie": "", "stored": []}
    assert proxy.batches == []


@pytest.mark.back_forward_cache
def test_a_restored_page_can_be_started_again(tab, host, proxy):
    assert stop_elsewhere_and_return(tab.visit(via=proxy), host, proxy, "idledger.start()")["persisted"]
    assert tab.story == ["pageHit", "Restored"]


@pytest.mark.parametrize("other_host", ["www.shop.localhost", "app.shop.localhost"])
def test_a_stop_holds_in_other_open_tabs(tab, proxy, other_host):
    tab.visit(via=proxy, host="www.shop.localhost", **SHARED)
    other = tab.another().visit(via=proxy, host=other_host, **SHARED).send("identify", **hashed(unique("ada")))
    tab.do("idledger.stop()")
    other.until("!document.cookie")
    proxy.batches.clear()
    assert (other.send("track", event="Poured").cookies, other.storage, proxy.batches) == ({}, {}, [])


def test_only_a_clear_yes_starts_by_itself(tab):
    for value in ("False", "0", "no", " false ", "off", "", "undefined"):
        assert tab.visit(autostart=value).cookies == {}, value
    for value in ("true", "True", "1", "yes"):
        tab.visit(autostart=value)
    assert tab.story == ["pageHit"] * 4


@pytest.mark.parametrize("compat", [None, "usercom", "devrev", "roxchat", "duggai"])
def test_start_after_stop_names_the_pages_user_again_and_drops_what_came_between(tab, ledger, compat):
    ada = unique("ada")
    code = {
        None: js("identify", hashed(ada)),
        "usercom": f"window.civchat = {json.dumps(hashed(ada))}",
        "devrev": f"plugSDK.init({{session_token: '{token_for(ledger, ada)}'}})",
        "roxchat": f"roxchat_visitor = {json.dumps(signed_visitor(id=ada))}",
        "duggai": f"DuggAI.identify({{id: '{ada}', hash: '{hashed(ada)['user_hash']}'}})",
    }[compat]
    tab.visit(after=code, compat=compat).do("idledger.stop()").send("track", event="Between").send("pageHit")
    tab.do("idledger.start()").send("track", event="After")
    assert (tab.story, tab.standings, tab.profile["user_id"]) == (["identify", "After"], ["proven"] * 2, ada)


def test_a_change_of_user_while_stopped_counts_at_start(tab, ledger):
    ada, ben = unique("ada"), unique("ben")
    token = token_for(ledger, ada)
    tab.visit().send("identify", token=token).do("idledger.stop(); idledger.resetAuth(); idledger.start()")
    assert tab.send("track", event="Poured").profile["anonymous"]
    assert not is_valid(ledger, token)
    tab.do("idledger.stop();" + js("identify", hashed(ben)) + "idledger.start()").send("track", event="Drank")
    assert history(ledger, ben) == ["identify", "Drank"]


def test_start_does_not_bring_back_a_user_who_signed_out_in_another_tab(tab):
    tab.visit().send("identify", **hashed(unique("ada"))).another().visit().do("idledger.resetAuth()")
    tab.until("!document.cookie.includes('idledger_login')")
    assert tab.do("idledger.stop(); idledger.start()").send("track", event="Poured").profile["anonymous"]


def test_a_page_stopped_from_the_outset_has_its_hit_and_user_once_started(tab):
    ada = unique("ada")
    calls = (
        "idledger.stop();" + js("identify", hashed(ada) | {"fields": {"name": "Ada"}}) + js("track", {"event": "No"})
    )
    assert tab.visit(after=calls).do("idledger.start()").story == ["identify", "pageHit"]
    assert tab.profile["fields"]["name"] == "Ada"
