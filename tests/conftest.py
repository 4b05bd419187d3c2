import gc
import os
import signal

import pytest
from hypothesis import HealthCheck, settings

from tests.support import programs
from tests.support.postgres import Cluster
from tests.support.site import Site

# Tests start the command hundreds of times, and compiling it anew would be a third of each start.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_collection_finish():
    """Or the garbage collector would walk every test and library again and again."""
    gc.freeze()
    gc.set_threshold(10_000)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    # CI can install any program, but not give a source archive its history.
    if report.skipped and os.environ.get("CI") == "true" and not item.get_closest_marker("needs_history"):
        report.outcome, report.longrepr = "failed", f"Skipped, and CI=true: {report.longrepr}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_timeout_set_timer(settings):
    """Ring until the test ends. After one alarm, Hypothesis would run it again, or a `with` block wait on."""
    is_set = yield
    if settings.method == "signal":
        signal.setitimer(signal.ITIMER_REAL, settings.timeout, min(settings.timeout, 10))
    return is_set


@pytest.fixture(scope="session")
def postgres():
    """A test that stops or kills PostgreSQL has a cluster of its own, so this one need not wait for the disk."""
    with Cluster(settings={"fsync": "off"}) as cluster:
        yield cluster


@pytest.fixture(scope="session")
def node():
    return programs.node()


@pytest.fixture(params=["sqlite", "postgres"])
def location(request, tmp_path):
    """Where a ledger can be made, on each database in turn."""
    if request.param == "sqlite":
        yield str(tmp_path / "ledger.db")
        return
    cluster = request.getfixturevalue("postgres")
    url = cluster.new_database()
    yield url
    cluster.execute(f"DROP DATABASE {url.rpartition('/')[2]} WITH (FORCE)")


@pytest.fixture
def site(location, tmp_path):
    """On each database in turn. It has no ledger until `init`."""
    made = Site(location, tmp_path)
    yield made
    made.close()


@pytest.fixture
def sqlite_site(tmp_path):
    """For what no database can change."""
    made = Site(str(tmp_path / "ledger.db"), tmp_path)
    yield made
    made.close()


@pytest.fixture
def server(site):
    """A server of its own, under the default rules."""
    return site.init().serve()
