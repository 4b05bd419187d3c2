"""Format 1 stored no items. Those that are worked out for it must be the same wherever, and whenever, it is read."""

import hashlib
import shutil
from contextlib import closing

import orjson

from api.wiring import open_older_ledger
from ledger.feed import of_format_1
from tests.format import sample
from tests.support import auditing
from tests.support.backups import Restored
from tests.support.mirror import Mirror, covered, items_after, live_profiles
from tests.support.story import Story, identify, without_nonces


def test_its_feed_starts_from_its_beginning_and_no_upgrade_repair_or_adoption_changes_it(
    location, tmp_path, monkeypatch
):
    shutil.copyfile(sample.FORMAT_1.database, tmp_path / "old.db")
    with Story() as old, closing(open_older_ledger(str(tmp_path / "old.db"))) as ledger:
        items, cursor = items_after(old.use(ledger))
        known, _ = items_after(old, anonymous=False)
    assert (tmp_path / "old.db").read_bytes() == sample.FORMAT_1.database.read_bytes()
    # Mirrors hold these ids. If this fails, mend the code.
    assert hashlib.sha256(orjson.dumps(items)).hexdigest()[:16] == "c17c9276564e6b48"

    monkeypatch.setattr(of_format_1, "PAGE_ENTRIES", 4)
    with Restored(sample.FORMAT_1.backup.read_bytes(), location) as story:
        assert items_after(story, limit=3) == (items, cursor)
        assert items_after(story, anonymous=False)[0] == known
        (erased,) = story.entries(type="erasure")
        assert {item.get("profile_id") for item in known} >= {*erased["profile_ids"]}
        left_out = {one["id"] for one in story.profiles()}.difference(item.get("profile_id") for item in known)
        # One more is anonymous, but had a user id until the adoption.
        assert set(without_nonces(list(left_out))) == {"p#6", "p#10", "p#17"}

        ids = {item["profile_id"] for item in items if "profile_id" in item}
        for position in (story.entries(type=kind)[0]["position"] - 1 for kind in ("adoption", "erasure")):
            then = [one["profile"] for one in auditing.readings(story, ids, as_of=position).values() if one]
            start = [item["id"] for item in items if item["position"] <= position][-1]
            mirror = Mirror(story, start, {one["id"]: covered(one) for one in then})
            mirror.follow()
            assert mirror.profiles == live_profiles(story)

        auditing.repair(story, undo=12)
        auditing.erase(story.when(identify(user_id="new")), "user_id:ada")
        auditing.replay_and_adopt(story, patch={"merge_anonymous": False})
        assert items_after(story, limit=5)[0][: len(items)] == items
        Mirror(story).check()
