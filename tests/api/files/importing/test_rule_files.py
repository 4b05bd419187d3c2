import json

import pytest

TOML = 'merge_by_email = true\nblocked_values = ["tëst"]\n\n[field_types]\nscore = "number"\n'
JSON = '{\n"merge_by_email": true,\n"blocked_values": ["tëst"],\n"field_types": {"score": "number"}\n}\n'


@pytest.mark.parametrize("text", [TOML, JSON], ids=["TOML", "JSON"])
@pytest.mark.parametrize(
    ("encoding", "line_end"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\r")]
)
def test_every_form_gives_the_same_rules(desk, text, encoding, line_end):
    done = desk.run("rules", "set", desk.write("rules.txt", text.replace("\n", line_end).encode(encoding)), "--json")
    rules = json.loads(done.out)["rules"]
    assert (rules["merge_by_email"], rules["blocked_values"]) == (True, ["tëst"])
    assert rules["field_types"] == {"score": "number"}
    assert ("read as Windows-1252" in done.err) == (encoding == "cp1252")


def test_toml_may_start_with_a_table(desk):
    done = desk.run("rules", "set", desk.write("rules", '[field_types] # a, b\nscore = "number"\n'), "--json")
    assert json.loads(done.out)["rules"]["field_types"] == {"score": "number"}


@pytest.mark.parametrize(
    ("content", "start", "cause"),
    [
        ('{"trust": "all", "trust": "signed_only"}', 'The key "trust" is given 2 times', "Keep one"),
        ('{"field_types": {"a": "list", "a": "date"}}', 'The key "a" is given 2 times', "Keep one"),
        ('trust = "all"\ntrust = "signed_only"\n', "Line 2 is not valid TOML", "trust is given twice"),
        ('{\n"trust": "all",\n}', "Line ", "Remove the comma after the last item"),
        ('// ours\n{"trust": "all"}', "Line 1, column 1 is not valid JSON", "JSON has no comments"),
        ("{'trust': 'all'}", "Line 1, column 2", "double quotes"),
        ("trust = “all”", "Line 1", "straight quotes"),
        ('trust\xa0= "all"', "Line 1", "no-break"),
        ("# ours\ntrust = all", "Line 2", "Text needs quotes"),
        ("merge_by_email = True", "Line 1", "lower case"),
        ("trust: all\n", "Line 1", "YAML"),
        ('```toml\ntrust = "all"\n```', "Line 1", "code fence"),
        ('[{"trust": "all"}]', "This must be an object", "preset"),
        ("", "This is empty", "{}"),
        ("a = " + "[" * 5_000, "This is nested", "deep"),
        (b'trust = "\x81"', "Line 1 is neither UTF-8 nor Windows-1252", "Save it as UTF-8"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_faulty_rule_file_changes_nothing_and_says_why(desk, content, start, cause):
    (message,) = desk.run("rules", "set", desk.write("rules", content), status=1).err.splitlines()
    assert message.startswith(f"idledger: rules: {start}")
    assert cause in message
    assert desk.exported("entries") == []
