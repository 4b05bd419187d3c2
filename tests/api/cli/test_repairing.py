import shutil

import pytest

from tests.format.sample import FORMAT_1
from tests.support import sams
from tests.support.story import Story

pytestmark = pytest.mark.slow


def test_a_repaired_ledger_is_backed_up_with_its_past(site, tmp_path):
    Story(sams.RULES, site.location).when(*sams.HISTORY).close()
    (site.folder / "calls.txt").write_text("2-2,\r\n5\r\n", "utf-16")
    site.run("repair", "apart", 1, 3, "--yes", "--reason", "Two \x1b[2J")
    assert site.json("repair", "exclude", "@calls.txt", "--yes")["exclude"] == [2, 5]
    assert "\x1b" not in site.run("repair", "list").stdout

    restored = "--db", tmp_path / "restored.db"
    site.run("backup", "saved")
    site.run("restore", "saved", *restored)

    for asked in (
        ("repair", "list"),
        ("repair", "show", 6),
        ("show", "user_id:77", "--as-of", 5),
        ("stats",),
        ("verify",),
    ):
        assert site.json(*asked, *restored) == site.json(*asked)


def test_a_merge_is_a_dry_run_until_it_is_confirmed(sqlite_site):
    site, people = sqlite_site, ("user_id:77", "user_id:ada")
    Story(sams.RULES, site.location).when(*sams.HISTORY).close()

    *_, expect = site.run("merge", *people).stdout.split()

    assert "changed since" in site.run("merge", *people, "--yes", "--expect", "x", status=1).stderr
    assert site.json("merge", *people, "--yes", "--expect", expect)["position"] == 6
    assert "The merge at position 6 is refused." in site.run("repair", "undo", 6).stdout
    assert "positions and ranges" in site.run("repair", "exclude", "1..3", status=2).stderr


def test_a_ledger_of_format_1_is_previewed_as_it_is_and_upgraded_for_the_repair(sqlite_site):
    site = sqlite_site
    shutil.copy(FORMAT_1.database, site.location)
    everything = f"1-{site.json('checkpoint')['position']}"

    foreseen = site.json("repair", "exclude", everything)

    assert (site.folder / "ledger.db").read_bytes() == FORMAT_1.database.read_bytes()
    made = site.json("repair", "exclude", everything, "--yes", "--expect", foreseen["expect"])
    assert (made["summary"]["profiles_after"], site.json("verify")["ok"]) == (0, True)
    site.run("repair", "revert", made["position"], "--yes")
    assert site.json("stats")["profiles"]["all"] == foreseen["summary"]["profiles_before"]
