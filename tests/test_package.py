"""What users install: the wheel, made from the sdist, in a fresh environment outside the checkout."""

import subprocess
import sys
import tarfile
import tomllib
import venv
import zipfile
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from playwright.sync_api import expect

from tests.api.static.conftest import browser, launched, new_context, page  # noqa: F401
from tests.api.static.script.stage import Host
from tests.format.sample import RELEASED
from tests.support import site as sites
from tests.support.programs import ROOT, eventually

pytestmark = pytest.mark.slow

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
PACKAGES = "api", "ledger", "projections"
DIST_INFO = f"idledger-{PROJECT['version']}.dist-info"
SHIPPED = ".py", ".js", ".css", ".html", ".svg"


def run(*command):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr


def needed(requirements, extras=()):
    """The installed distributions that these requirements lead to."""
    for requirement in map(Requirement, requirements or ()):
        if not requirement.marker or any(requirement.marker.evaluate({"extra": one}) for one in ("", *extras)):
            distribution = metadata.distribution(requirement.name)
            yield distribution
            yield from needed(distribution.requires, requirement.extras)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT)
    ((wheel,), (sdist,)) = folder.glob("*.whl"), folder.glob("*.tar.gz")
    return wheel, sdist


@pytest.fixture(scope="module")
def installed(built, tmp_path_factory):
    """The command. Only the declared dependencies are there, linked from this environment to need no network."""
    folder = tmp_path_factory.mktemp("venv")
    venv.create(folder, symlinks=True)
    (packages,) = folder.glob("lib/*/site-packages")
    links = {
        file.parts[0]: distribution.locate_file(file.parts[0])
        for distribution in needed(PROJECT["dependencies"])
        for file in distribution.files
        if file.parts[0] not in ("..", "__pycache__")
    }
    for name, target in links.items():
        (packages / name).symlink_to(target)
    run(sys.executable, "-m", "pip", "--isolated", "--python", folder / "bin/python", "install", "--no-index", built[0])
    return str(folder / "bin/idledger")


@pytest.fixture
def from_the_wheel(installed, monkeypatch):
    monkeypatch.setattr(sites, "IDLEDGER", installed)
    monkeypatch.delenv("PYTHONPATH", raising=False)


def test_the_wheel_holds_the_three_packages_and_nothing_else(built):
    with zipfile.ZipFile(built[0]) as wheel:
        names = set(wheel.namelist())
    sources = {path for package in PACKAGES for path in (ROOT / package).rglob("*") if path.suffix in SHIPPED}
    described = {
        f"{DIST_INFO}/{name}" for name in ("METADATA", "WHEEL", "RECORD", "entry_points.txt", "licenses/LICENSE")
    }
    assert names == {str(path.relative_to(ROOT)) for path in sources} | described


def test_the_sdist_holds_the_project_and_nothing_stray(built):
    with tarfile.open(built[1]) as sdist:
        paths = [Path(*Path(name).parts[1:]) for name in sdist.getnames()]
    tops = {*PACKAGES, "docs", "scripts", "tests", "README.md", "LICENSE", "pyproject.toml", "PKG-INFO", ".gitignore"}
    assert {path.parts[0] for path in paths} - {".ci"} == tops
    assert [path for path in paths if {"node_modules", "__pycache__"} & {*path.parts} or ".db" in path.suffix] == []
    assert {one.backup.relative_to(ROOT) for one in RELEASED} <= {*paths}


def test_the_metadata_has_the_licence_and_invents_nobody(built):
    package = metadata.PathDistribution(zipfile.Path(built[0], f"{DIST_INFO}/"))
    said = package.metadata
    assert (said["Name"], said["License-Expression"], said["Requires-Python"]) == ("idledger", "MIT", ">=3.11")
    assert said["Description-Content-Type"] == "text/markdown"
    assert {"Author", "Author-email", "Maintainer", "Maintainer-email", "Home-page", "Project-URL"}.isdisjoint(said)
    licence = package.read_text("licenses/LICENSE")
    assert licence.startswith("MIT License")
    assert "The idledger contributors" in licence


def test_every_module_imports_from_the_installation_with_the_declared_dependencies(installed):
    program = f"""
import importlib, pkgutil, sys
for package in map(importlib.import_module, {PACKAGES}):
    for module in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
        assert importlib.import_module(module.name).__file__.startswith(sys.prefix), module.name
"""
    run(Path(installed).with_name("python"), "-I", "-c", program)


@pytest.mark.usefixtures("from_the_wheel")
def test_the_installed_command_does_the_main_job_and_a_replay(site):
    assert site.run("--version").stdout == f"idledger {PROJECT['version']}\n"
    site.keys = site.json("init")["keys"]
    server = site.serve()
    server.send("identify", email="ada@example.com", fields={"plan": "pro"})
    server.send("identify", anonymous_id="laptop", user_id="42", email="ada@example.com")
    assert server.profile("user_id:42")["fields"] == {"email": "ada@example.com"}

    replay = server.replay(patch={"merge_by_email": True})
    assert (replay["state"], replay["summary"]["joined"]) == ("done", 1)
    server.post(f"replays/{replay['id']}/adopt")
    assert site.json("explain", "user_id:42")["fields"]["plan"]["position"] == 1
    assert site.json("verify")["ok"]
    assert (server.stop(), server.log) == (0, "")


@pytest.mark.usefixtures("from_the_wheel")
def test_the_installed_script_tracks_a_visitor_whom_the_installed_console_shows(sqlite_site, page):  # noqa: F811
    server, faults = sqlite_site.init().serve(), []
    page.on("pageerror", faults.append)
    with Host() as shop:
        page.goto(shop.publish(f'<script src="{server.url}/ledger.js" data-key="{server.keys["public"]}"></script>'))
        page.evaluate("idledger.identify({user_id: '42', fields: {name: 'Ada Lovelace'}})")
        (profile,) = eventually(lambda: server.items("profiles", q="42"))
    page.goto(f"{server.url}/#key={server.keys['reader']}")
    page.get_by_role("link", name="All profiles").click()
    page.get_by_role("link", name="Ada Lovelace").first.click()
    expect(page.get_by_role("heading", name="Ada Lovelace")).to_be_visible()
    assert profile["id"] in page.url
    assert faults == []
