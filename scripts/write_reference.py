"""The rest of `scripts/reference`. Each page keeps what stands above its marker, and the code gives all below it."""

import re
import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import click

from api.cli.main import idledger
from api.http.route import ADMINS, AGENTS, READERS, REASON_HEADER, SERVERS, Route
from api.routes.openapi import describe
from api.routes.table import DOCUMENTED

FOLDER = Path(__file__).parent.parent / "docs" / "reference"
MARKER = "<!-- scripts/reference writes the rest of this page from the code. Change the code, and run it. -->\n"
_SHARED_FROM = 4
"""An option or a parameter that so many take is described once, at the top."""

# By the module of the routes' handlers. One that is not listed gets a section under its own name.
_SECTIONS = {
    "calls": "[Calls](http.md#sending-calls)",
    "tokens": "[Tokens](proofs.md#tokens)",
    "profiles": "[Profiles](http.md#a-profile)",
    "indexes": "[Indexes](http.md#indexing-a-field)",
    "companies": "[Accounts and workspaces](http.md#accounts-and-workspaces)",
    "entries": "[Entries](http.md#an-entry)",
    "syncing": "[The feed](feed.md) and lookups",
    "rules": "[Rules](rules.md)",
    "replays": "[Replays](replay.md)",
    "repairs": "[Repairs](repairs.md)",
    "erasures": "[Erasure](erasure.md)",
    "retention": "[Retention](retention.md)",
    "findings": "[Findings](findings.md)",
    "access": "[Keys and the access log](access.md)",
    "webhooks": "[Webhooks](webhooks.md)",
    "names": "Made for the console",
    "console": "Made for the console",
}
# Bodies that have a page of their own, each known by one of its keys.
_BODIES = {"anonymous_id": "a [call](http.md#the-keys-of-a-call)", "preset": "a [rule set](rules.md#a-rule-set)"}
_LEAST_ROLE = {READERS: "reader", AGENTS: "agent", SERVERS: "server", ADMINS: "admin"}


class Option(NamedTuple):
    """Of a command, or a route's parameter."""

    name: str
    usage: str
    text: str

    @property
    def item(self) -> str:
        return f"- `{self.usage}`: {self.text}"


def current_pages() -> dict[Path, str]:
    made = {FOLDER / "commands.md": _commands_page(), FOLDER / "routes.md": _routes_page()}
    return {
        path: path.read_text("utf-8").partition(MARKER)[0] + MARKER + "".join(f"\n{block}\n" for block in blocks)
        for path, blocks in made.items()
    }


def every_command(
    command: click.Command = idledger, words: tuple[str, ...] = ()
) -> Iterator[tuple[str, click.Command]]:
    yield " ".join(words), command
    for name, inner in getattr(command, "commands", {}).items():
        yield from every_command(inner, (*words, name))


def _commands_page() -> Iterator[str]:
    commands = {name: command for name, command in every_command() if name}
    options = {name: _options(one) for name, one in commands.items() if not isinstance(one, click.Group)}
    universal = [one for one in options["init"] if all(one in others for others in options.values())]
    shared = [one for one in _shared(options.values()) if one not in universal]
    yield from ("## Shared options", "Every command takes these, after its own name:", _list(universal))
    yield from ("These mean the same in each command that takes them:", _list(shared))
    for name, command in commands.items():
        context = click.Context(command)
        arguments = [one.make_metavar(context) for one in command.params if isinstance(one, click.Argument)]
        yield f"{'#' * (1 + len(name.split()))} `{' '.join([name, *arguments])}`"
        yield from _described(
            command.help or "", [one for one in options.get(name, ()) if one not in universal], shared
        )


def _options(command: click.Command) -> list[Option]:
    options = []
    for one in command.params:
        if isinstance(one, click.Option) and not one.hidden:
            text = [one.help or ""]
            if one.multiple and "repeated" not in text[0]:
                text.append("May be repeated.")
            if one.required:
                text.append("Required.")
            elif not one.is_flag and isinstance(one.default, str | int) and "Default" not in text[0]:
                text.append(f"Default: `{one.default}`.")
            options.append(Option(one.opts[0], f"{one.opts[0]} {_value(one)}".strip(), " ".join(text)))
    return options


def _value(option: click.Option) -> str:
    if option.is_flag or option.metavar:
        return option.metavar or ""
    if isinstance(option.type, click.Choice):
        return "|".join(option.type.choices)
    return "N" if isinstance(option.type, click.IntRange) else "TEXT"


def _routes_page() -> Iterator[str]:
    document = describe(DOCUMENTED)
    operations = [(route, document["paths"][route.path][route.method.lower()]) for route in DOCUMENTED]
    shared = _shared(_parameters(operation) for _, operation in operations)
    yield from ("## Shared parameters", "These mean the same on each route that takes them:", _list(shared))
    sections: dict[str, list[str]] = {}
    listed_under: dict[object, Route] = {}
    for route, operation in operations:
        module = route.handler.__module__.rpartition(".")[2]
        blocks = sections.setdefault(_SECTIONS.get(module, module.capitalize()), [])
        text = f"**`{route.method} {route.path}`** ({_roles(route)}). {operation['summary']}"
        if route.body is not None:
            text += " " + _body(operation, document["components"]["schemas"])
        parameters, first = _parameters(operation), listed_under.setdefault(route.query, route)
        if first is not route and len(set(parameters) - set(shared)) >= _SHARED_FROM:
            text, parameters = f"{text} It takes the same parameters as `{first.path}`.", []
        blocks += _described(text, parameters, shared)
    for title, blocks in sections.items():
        yield from (f"## {title}", *blocks)


def _roles(route: Route) -> str:
    if route.roles is None:
        return "no key"
    return _LEAST_ROLE[route.roles - {"public"}] + (", or public" if "public" in route.roles else "")


def _body(operation: dict[str, Any], schemas: dict[str, Any]) -> str:
    schema = schemas[operation["requestBody"]["content"]["application/json"]["schema"]["$ref"].rpartition("/")[2]]
    for key, described in _BODIES.items():
        if key in schema["properties"]:
            return f"The body is {described}."
    required = schema.get("required", [])
    optional = [name for name in schema["properties"] if name not in (*required, "key")]
    clauses = [f"{verb} {_names(names)}" for verb, names in (("needs", required), ("may have", optional)) if names]
    return f"The body {', and '.join(clauses)}."


def _parameters(operation: dict[str, Any]) -> list[Option]:
    parameters = []
    for one in operation["parameters"]:
        if one["in"] != "path":
            name, schema = one["name"], one["schema"]
            values = ["true", "false"] if schema.get("type") == "boolean" else schema.get("enum", [])
            values = [schema["const"]] if "const" in schema else values
            usage = f"{name}={'|'.join(values)}" if 0 < len(values) <= 4 else name
            text = one.get("description", "") + (" Required." if one["required"] else "")
            parameters.append(Option(name, usage, f"A header. {text}" if name == REASON_HEADER else text))
    return parameters


def _shared(lists: Iterable[list[Option]]) -> list[Option]:
    """Where one name has several meanings, only the commonest."""
    counts = Counter(option for options in lists for option in options)
    commonest = {one.name: one for one, count in reversed(counts.most_common()) if count >= _SHARED_FROM}
    return [one for one in counts if commonest.get(one.name) == one]


def _described(text: str, options: list[Option], shared: list[Option]) -> Iterator[str]:
    taken, own = [one.name for one in options if one in shared], [one for one in options if one not in shared]
    yield _wrapped(f"{text} It takes {_names(taken)}." if taken else text)
    if own:
        yield _list(own)


def _names(names: list[str]) -> str:
    return re.sub(r", ([^,]+)$", r" and \1", ", ".join(f"`{name}`" for name in names))


def _list(options: list[Option]) -> str:
    return "\n".join(_wrapped(one.item, indent="  ") for one in options)


def _wrapped(text: str, indent: str = "") -> str:
    # A lone hyphen stands for standard input, and would start a list at the start of a line.
    words = ["`-`" if word == "-" and index else word for index, word in enumerate(text.split())]
    return textwrap.fill(" ".join(words), 120, subsequent_indent=indent, break_on_hyphens=False, break_long_words=False)


if __name__ == "__main__":
    for page, content in current_pages().items():
        page.write_text(content, "utf-8")
