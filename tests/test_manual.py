"""The manual names everything that the product has, and its links lead somewhere."""

import re
import shlex
import tomllib
from urllib.parse import unquote

import click
import pytest

from api.cli.main import idledger
from api.server import ROUTES
from ledger.access.keys import SCHEMES
from ledger.access.proofs import PROOF_ERRORS
from ledger.model.call_schemas import SHAPES
from ledger.model.decisions import Rule
from ledger.model.kinds import IdentifierKind
from ledger.model.rules import JUNK, PRESETS, Rules, parse_rules
from scripts.write_reference import current_pages, every_command
from tests.support.programs import ROOT

PAGES = {path: path.read_text() for path in sorted((ROOT / "docs").rglob("*.md"))}
MANUAL = "\n".join(PAGES.values())
CLI, ROUTES_PAGE, HTTP, RULES, IDENTIFIERS = (
    PAGES[ROOT / "docs" / "reference" / f"{name}.md"] for name in ("commands", "routes", "http", "rules", "identifiers")
)

COMMANDS = dict(every_command())
LEAVES = {name: command for name, command in COMMANDS.items() if not isinstance(command, click.Group)}


def unnamed(names, text):
    return sorted(name for name in set(names) if not re.search(rf"`{re.escape(name)}[`= ]", text))


def without_code(text):
    return re.sub(r"(?ms)^ *```.*?^ *```", "", text)


def anchors(path):
    headings = re.findall(r"(?m)^#+ (.*)", re.sub(r"\]\(.*?\)", "]", without_code(path.read_text())))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_generated_pages_are_current():
    assert [page.name for page, text in current_pages().items() if PAGES[page] != text] == [], "Run scripts/reference."


@pytest.mark.parametrize("name", LEAVES)
def test_a_command_is_listed_with_exactly_its_options_and_each_has_a_help_text(name):
    section = re.search(rf"(?ms)^#+ `{name}[` ].*?(?=^#|\Z)", CLI)
    assert section, f"docs/reference/commands.md has no section for {name}"
    shared = "".join(re.findall(r"It\s+takes\s[^.]*", section[0]))
    listed = {*re.findall(r"(?m)^- `(--[\w-]+)", section[0]), *re.findall(r"--[\w-]+", shared)}
    options = [param for param in LEAVES[name].params if isinstance(param, click.Option) and not param.hidden]
    assert listed | {"--db", "--json", "--actor"} == {
        flag for option in options for flag in option.opts if flag[:2] == "--"
    }
    assert [option.name for option in options if not option.help] == []


@pytest.mark.parametrize("name", COMMANDS)
def test_help_has_examples_and_they_parse(name):
    text = COMMANDS[name].get_help(click.Context(COMMANDS[name]))
    examples = re.findall(r"(?m)^ +idledger (.*)", text.partition("Example")[2])
    assert any(example.startswith(name) for example in examples)
    for example in examples:
        words, command = shlex.split(re.split(r" [<>|] ", example)[0]), idledger
        while isinstance(command, click.Group):
            command = command.commands[words.pop(0)]
        command.make_context(command.name, words)


def test_every_route_is_in_the_manual():
    def is_named(route):
        # A part of the path is written in capitals or in braces.
        parts = map(re.escape, re.split(r"\{\w+\}", route.path))
        path = r"(?:[A-Z_]+|\{\w+\})".join(parts) + ("?" if route.path.endswith("/") and route.path != "/" else "")
        if route.path.startswith("/api/v1/"):
            return re.search(f"`{route.method} {path}`", ROUTES_PAGE)
        return re.search(f"[` ]{path}[`?]", MANUAL)

    assert [f"{route.method} {route.path}" for route in ROUTES if not is_named(route)] == []


def test_every_parameter_is_described_in_the_routes_page():
    shapes = [route.query for route in ROUTES if route.path.startswith("/api/v1/") and route.query]
    assert unnamed([name for shape in shapes for name in shape.__annotations__], ROUTES_PAGE) == []
    assert re.findall(r"(?m)^- `[^`]*`:(?: Required\.)?$", ROUTES_PAGE) == []


def test_every_key_of_a_call_is_in_the_http_page():
    names = {name for shape in SHAPES.values() for name in shape.__annotations__}
    assert [name for name in unnamed(names, HTTP) if f'"{name}"' not in HTTP] == []


def test_every_setting_preset_rule_and_junk_value_is_in_the_rules_page():
    assert unnamed([*Rules.model_fields, *PRESETS.keys() - {"default"}, *Rule, *JUNK], RULES) == []
    assert unnamed(IdentifierKind.model_fields, IDENTIFIERS) == []


def test_every_proof_scheme_and_error_is_in_the_manual():
    assert unnamed([*SCHEMES, *PROOF_ERRORS], MANUAL) == []


def test_the_example_rule_set_is_valid():
    (example,) = re.findall(r"(?s)```toml\n(.*?)```", RULES)
    assert parse_rules(tomllib.loads(example)).field_types
    assert all(parse_rules(tomllib.loads(one)) != Rules() for one in re.findall(r"(?s)```toml\n(.*?)```", IDENTIFIERS))


def test_every_file_and_folder_that_the_manual_names_exists():
    named = re.findall(r"`((?:api|ledger|projections|tests|scripts)/[\w/]*(?:\.py)?)`", MANUAL)
    assert [path for path in named if not (ROOT / path).exists() and not path.startswith("api/v1")] == []


def test_the_readme_lists_every_page():
    listed = (ROOT / "README.md").read_text().partition("## The manual")[2]
    assert [page.name for page in PAGES if f"({page.relative_to(ROOT)})" not in listed] == []


@pytest.mark.parametrize("page", [ROOT / "README.md", *PAGES], ids=lambda page: str(page.relative_to(ROOT)))
def test_relative_links_lead_somewhere(page):
    broken = []
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)", without_code(page.read_text())):
        name, _, anchor = unquote(link).partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and target.suffix == ".md" and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []
