"""Each guide's commands are taken from its page and run, and they must print what the page shows."""

import pytest

from api.routes.table import DOCUMENTED
from tests.support.guides import follow_guide
from tests.support.programs import program

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("page", "commands"),
    [
        ("guides/repair.md", {"explain", "repair", "history", "verify"}),
        ("guides/linking.md", {"import", "replay", "explain"}),
    ],
)
def test_a_guide_does_what_it_says(page, commands, sqlite_site):
    assert commands <= set(follow_guide(page, sqlite_site))


def test_the_guide_to_other_systems_loads_a_warehouse_and_generates_a_client_with_no_warning(sqlite_site, monkeypatch):
    server = sqlite_site.init().serve()
    monkeypatch.setenv("LEDGER_URL", server.url)
    monkeypatch.setenv("SERVER_KEY", server.keys["server"])
    program("curl")

    assert {"changes", "load.py", "generate"} <= set(follow_guide("guides/sync.md", sqlite_site))
    endpoints = (sqlite_site.folder / "idledger_client" / "api" / "default").glob("[a-z]*.py")
    assert len(list(endpoints)) == len(DOCUMENTED)
