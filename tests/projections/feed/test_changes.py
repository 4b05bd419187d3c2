import pytest

from ledger.base.errors import Conflict, Invalid
from ledger.feed import of_adoptions
from ledger.feed.of_adoptions import AdoptionChanges
from ledger.journal.reader import Journal
from projections.feed import changes
from projections.feed.changes import lag_of
from projections.reading import paging
from tests.support import auditing
from tests.support.backups import Restored, backup_of, erasures_of
from tests.support.expiring import erase_single_calls
from tests.support.mirror import Mirror, items_after, live_profiles, now, page
from tests.support.story import Story, change_rules, given, identify, merge, page_hit, release, update, without_nonces


def told(story, cursor=None, **options):
    """Each item as its type, less `profile.`, and the numbers that it names."""
    items = without_nonces(items_after(story, cursor, **options)[0])
    named = "profile_id", "into", "account_id", "workspace_id"
    return [" ".join([one["type"].removeprefix("profile."), *filter(None, map(one.get, named))]) for one in items]


def told_of(story, *steps):
    cursor = now(story)
    return told(story.when(*steps), cursor)


def test_only_what_a_reader_would_see_is_a_change():
    ada = {"user_id": "ada", "email": "a@example.com", "fields": {"n": 1}, "account": {"ref": "x", "fields": {"a": 1}}}
    sign_in = identify("laptop", role="server", **ada)
    story = given(sign_in, priority_order=["providedFields", "crm"])
    assert told(story) == ["created p#1", "account.updated a#1"]

    outranked = identify(user_id="ada", source="crm", fields={"n": 2})
    assert told_of(story, sign_in, page_hit("laptop", context={"ip": "::1"}), outranked) == []
    assert told_of(story, identify(user_id="ada", fields={"n": True})) == ["updated p#1"]
    assert told_of(story, identify(user_id="ada", fields={"locale": "de"})) == ["updated p#1"]
    assert told_of(story, identify("laptop", user_id="ben")) == ["created p#7", "updated p#1"]
    assert told_of(story, change_rules(priority_order=["providedFields", "crm"], trust="all")) == []
    assert told_of(story, change_rules(priority_order=["crm"])) == ["resync"]


def test_a_repair_or_an_adoption_that_takes_only_context_and_counts_tells_nothing():
    story = given(identify("laptop", user_id="ada"), *(page_hit("laptop", context={"ip": ip}) for ip in "ab"))
    cursor = now(story)
    auditing.repair(story, exclude=[3])
    auditing.replay_and_adopt(story, exclude=[2])
    assert (story.profile("user_id:ada")["calls"], told(story, cursor)) == (1, [])


def test_an_erasure_deletes_every_id_of_its_people_and_updates_whoever_lost_a_call():
    story = given(
        page_hit("laptop"), identify(user_id="ada", verified=True), merge("user_id:ada", "anonymous_id:laptop")
    )
    story.when(page_hit("cafe"), identify("cafe", user_id="ada"))
    cursor = now(story)
    auditing.erase(story, "user_id:ada")
    assert told(story, cursor) == ["deleted p#1", "deleted p#2", "updated p#4"]


def test_erasing_one_page_hit_updates_its_profile():
    story = given(identify("laptop", user_id="ada"), page_hit("laptop", context={"ip": "::1"}))
    cursor = now(story)
    erase_single_calls(story, 2)
    assert told(story, cursor) == ["updated p#1"]


def test_an_id_that_outlived_its_call_is_followed_through_an_adoption_to_its_erasure():
    story = given(identify(user_id="ada", verified=True), identify("cafe", user_id="ada"), page_hit("cafe"))
    auditing.erase(story, "user_id:ada")
    cursor = now(story)
    auditing.replay_and_adopt(story)
    auditing.erase(story, "anonymous_id:cafe")
    assert told(story, cursor) == ["created p#3", "merged p#2 p#3", "updated p#3", "deleted p#2", "deleted p#3"]


def test_calls_that_arrive_while_an_adoption_is_compared_are_compared_too(location, monkeypatch):
    monkeypatch.setattr(of_adoptions, "_POSITIONS_AT_ONCE", 2)
    with Story({}, location, local_calls=0) as story:
        story.when(*(identify(email=f"{name}@example.com") for name in "abcd"))
        done, compare_more = auditing.replay(story, patch={"merge_by_email": True}), AdoptionChanges.compare_more
        late = [identify(user_id=name, email=f"{name}@example.com") for name in "abc"]

        def with_a_call(self, snapshot, followed):
            story.when(*([late.pop()] if late else ()))
            return compare_more(self, snapshot, followed)

        monkeypatch.setattr(AdoptionChanges, "compare_more", with_a_call)
        position = auditing.adopt(story, done)

        merges = [item for item in items_after(story)[0] if item["type"] == "profile.merged"]
        assert [item["position"] for item in merges] == [position] * 3
        assert [auditing.id_read_by(story, item["profile_id"]) for item in merges] == [item["into"] for item in merges]
        Mirror(story).check()


def test_anonymous_profiles_are_left_out_unless_they_were_ever_known():
    story = given(page_hit("a"), page_hit("b"), update("b", email="b@example.com"), identify(user_id="cy"))
    story.when(release("anonymous_id:b", email="b@example.com"), merge("user_id:cy", "anonymous_id:a"))
    auditing.erase(story, "user_id:cy")
    assert story.profile("anonymous_id:b")["anonymous"]
    wanted = ["created p#2", "updated p#2", "created p#4", "updated p#2", "updated p#4", "deleted p#4"]
    assert told(story, anonymous=False) == wanted


def test_a_filter_that_lets_nothing_through_gives_a_short_page_and_says_that_there_is_more(monkeypatch):
    monkeypatch.setattr(changes, "_MOST_ITEMS_READ", 1)
    story = given(*(page_hit(str(n)) for n in range(100)), identify(user_id="ada"))
    first = page(story, limit=5, anonymous=False)
    assert (first.items, first.more) == ([], True)
    assert told(story, first.next_cursor, anonymous=False) == ["created p#101"]


def test_an_item_includes_what_its_id_reads_and_large_profiles_cut_the_page_short(monkeypatch):
    story = given(identify(user_id="ada", account={"ref": "x"}), identify(user_id="ben"), identify(user_id="cy"))
    story.when(merge("user_id:ada", "user_id:ben", message_id="m"), identify(user_id="ada", fields={"a": "b"}))
    auditing.erase(story, "user_id:cy")
    ada, (items, _) = story.profile("user_id:ada"), items_after(story, include_profile=True)
    assert [item["profile"] for item in items] == [ada, None, ada, None, ada, ada, ada, None]

    monkeypatch.setattr(paging, "_PAGE_BYTES", 1)
    assert page(story, include_profile=True) == (items[:2], items[1]["id"], True)
    assert items_after(story, include_profile=True)[0] == items


def test_a_reader_is_behind_only_by_items_that_it_wants():
    story = given(page_hit("a"), identify(user_id="ada"), page_hit("a"))

    def entries_behind(cursor=None, **filters):
        return story.ledger.read(lambda snapshot: lag_of(snapshot, cursor, **filters)).entries

    assert (entries_behind(), entries_behind(anonymous=False), entries_behind(types={"resync"})) == (3, 2, 0)
    assert entries_behind(page(story).items[-1]["id"]) == 0


def test_a_cursor_is_good_in_a_backup_that_has_it_and_a_conflict_in_one_that_has_not(tmp_path):
    story = given(identify(user_id="ada"), identify(user_id="ben"))
    backup, (items, cursor), held = backup_of(story), items_after(story), live_profiles(story)
    lost = now(story.when(identify(user_id="cy"))), page(story, cursor).items[0]["id"]
    auditing.erase(story, "user_id:ben")

    with Restored(backup, tmp_path / "restored.db", erasures_of(story)) as restored:
        restored.when(*(identify(user_id=name) for name in ("dee", "eve")))
        assert page(restored, limit=2).items == items
        mirror = Mirror(restored, cursor, held)
        mirror.follow()
        assert mirror.profiles == live_profiles(restored)
        for unknown in (*lost, now(given()), cursor.replace("f_2_", "f_99_")):
            with pytest.raises(Conflict, match="restored"):
                page(restored, unknown)


@pytest.mark.parametrize("cursor", ["c1", "f_0_", "f_00_0123456789abcdef", f"f_{'9' * 30}_0123456789abcdef", "NOW"])
def test_anything_else_is_no_cursor(cursor):
    with pytest.raises(Invalid, match="cursor must be") as raised:
        page(given(), cursor)
    assert raised.value.field == "cursor"


def test_a_page_of_calls_reads_no_entry_from_before_it(monkeypatch):
    story = given(page_hit("laptop"), identify(user_id="ada", account={"ref": "acme"}))
    cursor, read, without_bodies = now(story), set(), Journal.without_bodies
    story.when(identify("laptop", user_id="ada"), identify(user_id="ada", account={"ref": "acme", "fields": {"a": 1}}))
    story.when(update(user_id="ada", fields={"plan": "pro"}))
    monkeypatch.setattr(Journal, "without_bodies", lambda self, at: read.update(at) or without_bodies(self, at))

    merged, updated, account, again = page(story, cursor).items

    # The cursor's own entry is the second.
    assert read == {2, 3, 4, 5}
    assert merged["into"] == updated["profile_id"] == again["profile_id"] == story.profile(merged["profile_id"])["id"]
    assert account["account_id"] == story.profile("user_id:ada")["account"]["id"]
