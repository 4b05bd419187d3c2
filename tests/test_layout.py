"""What import-linter cannot hold."""

import ast
import re

from tests.support.programs import ROOT

SOURCES = {
    str(path.relative_to(ROOT)): ast.parse(path.read_text("utf-8"))
    for package in ("ledger", "projections", "api")
    for path in (ROOT / package).rglob("*.py")
}
# Each speaks for tables of its own. All others ask one of them.
MAY_HOLD_SQL = (
    "ledger/storage/",
    *(
        f"ledger/journal/{name}.py"
        for name in ("eras", "head", "merges", "overlay", "reader", "repairs", "superseded", "timeline")
    ),
    *(f"ledger/access/{name}.py" for name in ("keys", "log", "suppressions", "tokens")),
    *(f"ledger/following/{name}.py" for name in ("drop_unused", "staging", "tracking")),
    *(f"ledger/replays/{name}.py" for name in ("differences", "records")),
    "ledger/feed/log.py",
    "ledger/upgrading/steps.py",
    *(
        f"projections/tables/{name}.py"
        for name in ("field_index", "files", "mentions", "profile_search", "term_search", "view", "waypoints")
    ),
    *(f"projections/findings/{name}.py" for name in ("index", "records")),
    *(f"api/files/importing/{name}.py" for name in ("spool", "applying/distinct_ids")),
)
SQL = re.compile(r"\b(SELECT|WHERE|INSERT INTO|DELETE FROM|UPDATE \w+ SET|(CREATE|DROP|ALTER) TABLE)\b")


def files_with(is_sought):
    return {name for name, tree in SOURCES.items() if any(map(is_sought, ast.walk(tree)))}


def test_sql_is_only_in_the_modules_that_own_a_table():
    found = files_with(lambda node: isinstance(node, ast.Constant) and SQL.search(str(node.value)))
    assert {name for name in found if not name.startswith(MAY_HOLD_SQL)} == set()
    assert [allowed for allowed in MAY_HOLD_SQL if not any(name.startswith(allowed) for name in found)] == []


def test_nothing_is_cast_to_another_type():
    assert files_with(lambda node: isinstance(node, ast.alias) and node.name == "cast") == set()


def test_only_the_fold_changes_the_cache():
    def applies(node):
        return isinstance(node, ast.Attribute) and node.attr == "apply" and "cache" in ast.unparse(node.value)

    assert files_with(applies) == {"ledger/folding/fold.py"}
