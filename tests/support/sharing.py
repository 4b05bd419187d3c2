"""One ledger for a whole module, on each database in turn. Import the fixture to use it."""

from contextlib import closing

import pytest

from tests.support.site import Site


@pytest.fixture(scope="module", params=["sqlite", "postgres"])
def shared_site(request, tmp_path_factory):
    """It has no ledger yet."""
    folder = tmp_path_factory.mktemp("site")
    is_file = request.param == "sqlite"
    location = str(folder / "ledger.db") if is_file else request.getfixturevalue("postgres").new_database()
    with closing(Site(location, folder)) as site:
        yield site
