"""Each guide's commands are taken from its page and run, and they must print what the page shows."""

import re

import pytest

from api.routes.table import DOCUMENTED
from tests.support.guides import follow_guide
from tests.support.programs import ROOT

GUIDES = sorted(path.name for path in (ROOT / "docs" / "guides").glob("*.md"))
MUST_SHOW = {
    "auditing.md": {"explain", "history", "show", "entries"},
    "finding-mistakes.md": {"findings", "replay", "merge"},
    "linking.md": {"import", "replay", "explain"},
    "privacy.md": {"export", "erase", "suppressions", "access-log", "retention"},
    "production.md": {"serve", "backup", "restore", "verify", "upgrade"},
    "repair.md": {"explain", "repair", "history", "verify"},
    "sync.md": {"changes", "load.py", "generate"},
}


@pytest.mark.parametrize("guide", GUIDES)
def test_a_guide_has_examples_and_only_such_as_are_run(guide):
    text = (ROOT / "docs" / "guides" / guide).read_text()
    blocks = re.findall(r"(?ms)^ *```(\w*)\n(..).*?^ *```", text)
    assert set(blocks) == {("console", "$ ")}


@pytest.mark.slow
@pytest.mark.parametrize("guide", sorted({*GUIDES, *MUST_SHOW}))
def test_a_guide_does_what_it_says(guide, sqlite_site):
    assert {"init", *MUST_SHOW.get(guide, ())} <= set(follow_guide(f"guides/{guide}", sqlite_site))
    if guide == "sync.md":
        endpoints = (sqlite_site.folder / "idledger_client" / "api" / "default").glob("[a-z]*.py")
        assert len(list(endpoints)) == len(DOCUMENTED)
