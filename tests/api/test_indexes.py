"""Indexes of fields, through the command and the routes."""

from urllib.parse import quote

from ledger.base.tuning import Tuning
from ledger.verifying.verify import verify
from tests.support.crashes import killed_at
from tests.support.indexing import states
from tests.support.programs import eventually
from tests.support.site import Site
from tests.support.story import given, identify

ODD = " a/b <{é}> "


def test_a_server_builds_an_index_and_keeps_up_one_that_a_command_adds(site):
    server = site.init().serve(tuning=Tuning(indexed_profiles=1))
    for name in "ada", "ben":
        server.send("identify", user_id=name, fields={"plan": name, ODD: 1})

    def found(name, text):
        return [one["user_id"] for one in server.get("profiles", **{f"field.{name}": text})["items"]]

    assert server.post("indexes", {"name": ODD}, status=202)["state"] == "building"
    eventually(lambda: server.get(f"indexes/{quote(ODD, safe='')}", role="admin")["state"] == "ready")
    assert server.post("indexes", {"name": ODD})["progress"] == {"done": 2, "total": 2}
    assert server.post("indexes", {"name": ""}, status=400)["field"] == "name"
    assert "plan is indexed" in site.run("index", "add", "plan").stdout
    server.send("identify", user_id="cy", fields={"plan": "ada"})
    assert (found("plan", "ada"), found(ODD, 1), found(ODD.strip(), 1)) == (["ada", "cy"], ["ada", "ben"], [])
    assert site.json("index", "list") == server.get("indexes", role="admin")

    assert [server.request("DELETE", f"indexes/{quote(ODD, safe='')}").status for _ in range(2)] == [200, 404]
    assert "No field of that name is indexed" in site.run("index", "remove", "team", status=1).stderr
    changes = [(one["action"], one["target"]) for one in site.json("access-log", "--order", "asc")["items"]]
    assert [one for one in changes if "index" in one[0]] == [
        ("index.add", ODD),
        ("index.add", "plan"),
        ("index.remove", ODD),
    ]
    assert site.json("verify")["ok"]


def test_a_killed_command_is_finished_by_the_next_and_a_backup_keeps_the_index(tmp_path):
    story = given(*(identify(user_id=f"u{number}", fields={"plan": number}) for number in range(6)))
    site, restored = Site(story.location, tmp_path), Site(str(tmp_path / "restored.db"), tmp_path)

    assert killed_at(4, story.location, "index", "add", "plan")
    assert (states(story), verify(story.ledger)["ok"]) == ({"plan": "building"}, True)
    assert "67% built" in site.run("index", "list").stdout
    assert site.json("index", "add", "plan")["state"] == "ready"

    site.run("backup", "ledger.backup")
    restored.run("restore", "ledger.backup")
    assert restored.json("index", "list") == site.json("index", "list")
    assert restored.json("verify")["ok"]
