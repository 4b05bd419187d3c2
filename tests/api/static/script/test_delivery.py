import json
from datetime import UTC, datetime, timedelta

import pytest

from tests.api.static.script.signing import hashed, is_valid, token_for
from tests.api.static.script.stage import answering, hang_up, script_tag, unique
from tests.support.programs import eventually

NO_STORAGE = "Object.defineProperty(window, 'localStorage', {get() { throw new DOMException('', 'SecurityError') }})"


def tracks(*events):
    return ";".join(f"idledger.track({{event: '{event}'}})" for event in events)


def queued(tab):
    return [name for name in tab.storage if ":call:" in name]


def test_calls_made_offline_arrive_in_order_with_their_own_times(tab):
    tab.visit().page.context.set_offline(True)
    with tab.page.expect_event("requestfailed"):
        tab.run(f"{tracks('One')}; idledger.identify({json.dumps(hashed(unique('ada')))}); {tracks('Two')}")
    tab.run("window.isDone = false; idledger.flush().then(() => (isDone = true))")
    assert (tab.story, tab.page.evaluate("isDone")) == (["pageHit"], False)
    tab.page.context.set_offline(False)
    tab.until("isDone")
    assert tab.story == ["pageHit", "One", "identify", "Two"]
    assert all(call["timestamp"] < call["sent_at"] for call in tab.calls[1:])
    assert queued(tab) == []


@pytest.mark.parametrize("fault", ["lost answer", "503", "502 from a gateway", "a login portal"])
def test_a_retry_keeps_its_message_id_renews_sent_at_and_is_stored_once(tab, proxy, fault):
    tab.visit(via=proxy)
    proxy.batches.clear()
    proxy.faults.append(
        {
            "lost answer": proxy.lose_answer,
            "503": answering(503),
            "502 from a gateway": lambda *_: (502, {}, b"<h1>Bad gateway</h1>"),
            "a login portal": answering(200, b"<h1>Sign in to the wifi</h1>"),
        }[fault]
    )
    assert tab.do(tracks("One", "Two")).story == ["pageHit", "One", "Two"]
    first, second = [batch["calls"][0] for batch in proxy.batches]
    assert first.pop("sent_at") < second.pop("sent_at")
    assert first == second
    assert tab.errors == []


def test_nothing_is_sent_before_retry_after(tab, proxy):
    tab.page.clock.install()
    tab.visit(via=proxy)
    proxy.faults.append(answering(429, Retry_After="1800"))
    # Counted in the page, which knows at once.
    tab.run("window.tries = 0; const real = fetch; fetch = (...given) => (tries++, real(...given))")
    tab.run("const real = setTimeout; setTimeout = (...given) => ((window.isWaiting = true), real(...given))")
    tab.run(tracks("One")).until("window.isWaiting")
    tab.run(f"{tracks('Two')}; idledger.flush(); dispatchEvent(new Event('online'))")
    tab.page.clock.fast_forward("20:00")
    assert tab.page.evaluate("tries") == 1
    tab.page.clock.fast_forward("11:00")
    eventually(lambda: tab.story == ["pageHit", "One", "Two"])


@pytest.mark.parametrize(
    ("bad", "status"),
    [
        ("{event: 'Bad', fields: {address: {}}}", 400),
        ("{event: 'Bad', verified: true}", 403),
        ("{event: '\\ud83d'}", 400),
    ],
)
def test_one_bad_call_is_reported_and_does_not_stop_the_others(tab, bad, status):
    tab.visit().do(f"{tracks('One', 'Two')}; idledger.track({bad}); {tracks('Three', 'Four')}")
    assert tab.story == ["pageHit", "One", "Two", "Three", "Four"]
    assert tab.page.evaluate("errors.map((error) => [error.status, error.call.type])") == [[status, "track"]]


def test_a_refused_request_does_not_block_the_queue(tab, proxy):
    tab.visit(via=proxy)
    proxy.faults.append(answering(404, b"<h1>Not here</h1>"))
    assert tab.do(tracks("One")).do(tracks("Two")).story == ["pageHit", "Two"]
    assert [(error["code"], error["status"]) for error in tab.errors] == [("rejected", 404)]


def test_a_gateway_with_a_small_limit_gets_smaller_batches(tab, proxy):
    tab.visit(via=proxy)
    proxy.otherwise = lambda request, body: (answering(413) if len(body) > 2000 else proxy.forward)(request, body)
    assert tab.do(tracks(*range(12))).story[1:] == [str(number) for number in range(12)]


def test_an_unknown_key_is_reported_and_its_calls_are_not_kept(tab):
    tab.visit(key="idl_public_unknown")
    assert [(error["status"], error["field"], error["proof"]) for error in tab.errors] == [(401, "key", False)]
    assert queued(tab) == []


@pytest.mark.parametrize("before", ["", NO_STORAGE], ids=["storage", "no storage"])
def test_the_last_calls_and_a_logout_get_out_as_the_page_leaves(tab, proxy, ledger, before):
    token = token_for(ledger, unique("ada"))
    tab.visit(before, via=proxy).send("identify", token=token)
    proxy.otherwise = proxy.only_beacons
    tab.run(f"{tracks('Left')}; idledger.resetAuth(); addEventListener('pagehide', () => {{ {tracks('Gone')} }})")
    tab.show("A page without the script")
    eventually(lambda: tab.story == ["pageHit", "identify", "Left", "resetAuth", "Gone"])
    assert tab.standings[2] == "proven"
    eventually(lambda: not is_valid(ledger, token))


def test_a_call_gets_out_as_its_tab_closes(tab, proxy):
    tab.visit(via=proxy)
    proxy.otherwise = proxy.only_beacons
    tab.run(tracks("Closed")).page.close(run_before_unload=True)
    eventually(lambda: tab.story == ["pageHit", "Closed"])


def test_what_a_beacon_cannot_carry_is_sent_by_the_next_page_and_nothing_twice(tab, proxy):
    tab.visit(via=proxy)
    proxy.otherwise = proxy.only_beacons
    tab.run("for (const event of 'abcde') idledger.track({event, properties: {text: 'é'.repeat(12000)}})")
    tab.show("A page without the script")
    eventually(lambda: tab.story == ["pageHit", "a", "b"])
    proxy.otherwise = proxy.forward
    assert tab.visit(via=proxy).story == ["pageHit", *"abcde", "pageHit"]
    assert queued(tab) == []


def test_two_tabs_deliver_their_calls_in_the_order_that_they_were_made(tab, proxy):
    other = tab.visit(via=proxy).another().visit(via=proxy)
    proxy.otherwise = hang_up
    for count, maker in enumerate([tab, other, tab, other], 1):
        maker.run(tracks(count))
        eventually(lambda count=count: len(queued(tab)) == len(queued(other)) == count)
    proxy.otherwise = proxy.forward
    other.run("idledger.flush()")
    tab.do("")
    assert other.do("").story[2:] == ["1", "2", "3", "4"]


def test_a_full_queue_drops_old_activity_keeps_identity_and_leaves_the_site_its_storage(tab, proxy):
    tab.visit(via=proxy)
    proxy.otherwise = hang_up
    tab.run("idledger.identify({user_id: 'kept'}); for (let n = 0; n < 5001; n++) idledger.track({event: `${n}`})")
    assert [(error["code"], error["call"]["event"]) for error in tab.errors] == [("queue-full", n) for n in "01"]
    assert tab.page.evaluate("Object.values(localStorage).join('').length") < 1_010_000
    head = eventually(lambda: len(proxy.batches) > 1 and proxy.batches[1]["calls"])
    assert [call.get("event", call["type"]) for call in head[:2]] == ["identify", "2"]


def test_a_burst_arrives_whole_and_in_order(tab):
    tab.visit().do("for (let n = 0; n < 600; n++) idledger.track({event: `${n}`})")
    assert tab.story[1:] == [str(number) for number in range(600)]


@pytest.mark.parametrize("years", [-3, 3])
def test_a_wrong_clock_neither_misdates_calls_nor_makes_a_later_value_stale(tab, proxy, years):
    def slowly(request, body):
        eventually(lambda: datetime.now(UTC) > made[0] + timedelta(seconds=0.5) if made else False)
        return proxy.forward(request, body)

    made, began = [], datetime.now(UTC)
    tab.page.clock.set_system_time(began + timedelta(days=365 * years))
    tab.visit(via=proxy)
    proxy.faults.append(slowly)
    tab.run("idledger.identify({fields: {plan: 'free'}})").run("idledger.identify({fields: {plan: 'pro'}})")
    made.append(datetime.now(UTC))
    profile = tab.do("").profile
    assert profile["fields"]["plan"] == "pro"
    assert began - timedelta(minutes=5) < datetime.fromisoformat(profile["first_seen"]) <= datetime.now(UTC)


@pytest.mark.back_forward_cache
def test_a_page_restored_by_the_back_button_counts_again_and_knows_of_a_logout(tab, host, ledger):
    tab.visit().send("identify", **hashed(unique("ada")))
    logout = f"{script_tag(ledger)}<script>idledger.resetAuth(); idledger.flush().then(() => history.back())</script>"
    tab.run("addEventListener('pageshow', () => idledger.track({event: 'Restored'}))")
    visitor = tab.visitor
    tab.run(f"location.href = '{host.publish(logout)}'")
    eventually(lambda: ledger.items("entries", anonymous_id=visitor, type="track"))
    assert tab.story == ["pageHit", "identify", "resetAuth", "pageHit", "pageHit", "Restored"]
    assert tab.profile["anonymous"]
    assert len({call["tab_id"] for call in tab.calls}) == 1
