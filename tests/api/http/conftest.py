from contextlib import closing

import pytest

from tests.support.site import Site


@pytest.fixture(scope="module")
def module_site(tmp_path_factory):
    """On SQLite: these rules hold before any database is asked."""
    folder = tmp_path_factory.mktemp("site")
    with closing(Site(str(folder / "ledger.db"), folder)) as site:
        yield site.init()
