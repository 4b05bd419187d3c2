"""Large values must not take memory in proportion to their number."""

import resource
import tracemalloc

import pytest

from ledger.base.tuning import Tuning
from ledger.verifying.verify import verify
from projections.tables.rebuild import rebuild
from tests.support.auditing import everything, replay
from tests.support.story import Story, identify, page_hit
from tests.support.wire import limited, peak_memory

MIB = 1024 * 1024


def bulky(browser, name="note"):
    return identify(f"b{browser}", fields={name: f"{browser:06}" * 10_000}, timestamp="2025-01-01T00:00:00Z")


@pytest.mark.slow
def test_14000_browsers_with_60_kb_each_fit_in_512_mb(sqlite_site):
    server = sqlite_site.init().serve()
    for first in range(0, 14_000, 100):
        calls = [{"type": "identify", **bulky(browser).body} for browser in range(first, first + 100)]
        server.post("batch", {"calls": calls}, role="public")
    assert server.get("checkpoint")["position"] == 14_000
    assert peak_memory(server) < 512_000_000
    server.stop()

    within = {"preexec_fn": limited(resource.RLIMIT_DATA, 512_000_000)}
    assert sqlite_site.json("verify", **within)["ok"]
    for whole in [], ["--set", "preset=graph"]:
        assert sqlite_site.json("replay", "run", *whole, **within)["state"] == "done"


@pytest.mark.slow
def test_300_profiles_that_each_grow_to_the_limit_fit_in_512_mb(sqlite_site):
    server = sqlite_site.init().serve()
    for field in range(16):
        for first in range(0, 300, 100):
            calls = [{"type": "identify", **bulky(one, f"f{field}").body} for one in range(first, first + 100)]
            server.post("batch", {"calls": calls}, role="public")
    listed, cursor = [], ""
    while cursor is not None:
        page = server.get(f"profiles?limit=1000&cursor={cursor}")
        listed += [profile["anonymous_ids"][0] for profile in page["items"]]
        cursor = page["next_cursor"]
    assert listed == [f"b{one}" for one in range(300)]
    assert peak_memory(server) < 512_000_000
    server.stop()
    assert sqlite_site.json("verify", preexec_fn=limited(resource.RLIMIT_DATA, 512_000_000))["ok"]


def test_small_calls_to_many_large_profiles_are_saved_as_the_cache_fills(location):
    browsers = range(150)
    with Story({}, location, cache_bytes=MIB) as story:
        for browser in browsers:
            story.when(bulky(browser))
        tracemalloc.start()
        try:
            story.restart().when(*(page_hit(f"b{browser}", context={"locale": "en"}) for browser in browsers))
            _, peak = tracemalloc.get_traced_memory()
        finally:
            tracemalloc.stop()
        assert peak < 60_000 * len(browsers) / 2
        assert [profile["fields"]["locale"] for profile in story.profiles()] == ["en"] * len(browsers)
        assert verify(story.ledger)["ok"]


def test_the_size_of_the_cache_changes_no_result(location):
    steps = [bulky(number % 7, f"f{number % 3}") for number in range(30)]
    steps += [identify(f"b{number}", user_id=f"u{number % 2}", timestamp="2025-01-02T00:00:00Z") for number in range(7)]
    with Story({}, location, cache_bytes=1) as small, Story({}, cache_bytes=Tuning().cache_bytes) as large:
        assert small.when(*steps).snapshot() == large.when(*steps).snapshot()
        before = everything(small)
        rebuild(small.ledger)
        assert everything(small) == before
        assert replay(small)["summary"] == replay(large)["summary"]
        assert verify(small.ledger)["ok"]
