import shutil

import pytest

from tests.format.sample import FORMAT_1
from tests.support.findings import ONE_OF_EACH, at_a_kiosk
from tests.support.story import Story


@pytest.mark.slow
def test_findings_are_printed_and_a_dismissal_outlasts_a_backup_and_a_rebuild(site, tmp_path):
    Story(location=site.location).when(*ONE_OF_EACH, *at_a_kiosk(4, "it's \x1b[2J")).close()
    printed = site.run("findings").stdout
    assert "Fix: idledger replay run --block=zzplaceholder@example.com" in printed
    assert "5 findings" in printed
    assert "\x1b" not in printed

    first, second = site.json("findings", "--kind", "shared_browser")["items"]
    assert "f_0" in site.run("dismiss", second["id"], "f_0", status=1).stderr
    site.run("dismiss", first["id"])
    site.run("backup", "saved")
    restored = "--db", tmp_path / "restored.db"
    for arguments in ("restore", "saved"), ("rebuild",), ("verify",):
        site.run(*arguments, *restored)
    assert site.json("findings", "--kind", "shared_browser", *restored)["items"] == [second]


def test_a_ledger_of_format_1_is_scanned_as_it_is(sqlite_site):
    shutil.copy(FORMAT_1.database, sqlite_site.location)
    assert sqlite_site.json("findings")["through"] > 0
    assert (sqlite_site.folder / "ledger.db").read_bytes() == FORMAT_1.database.read_bytes()
