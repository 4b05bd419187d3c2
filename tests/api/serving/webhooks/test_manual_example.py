"""The receiver of docs/reference/webhooks.md, run as the page says."""

import shlex
import sqlite3
import subprocess
import sys
from contextlib import closing, suppress

import pytest

from tests.support.manual import examples, substituted
from tests.support.programs import eventually, free_port

pytestmark = pytest.mark.slow


def test_the_manuals_receiver_keeps_its_table_in_step(sqlite_site):
    site, port = sqlite_site.init(), free_port()
    commands = substituted(examples("reference/webhooks.md", "sh")[0], {"9000": port, " &": "", "idledger ": ""})
    serve, create, _ = map(shlex.split, commands.splitlines())
    server = site.serve(*serve[1:])

    def is_in_step():
        people = {(one["id"], one["user_id"], one["display_name"]) for one in server.items("profiles")}
        with closing(sqlite3.connect(site.folder / "crm.db")) as crm, suppress(sqlite3.OperationalError):
            return set(crm.execute("SELECT * FROM people")) == people

    for name in "ada", "ben", "cy":
        server.send("identify", user_id=name, fields={"name": name.title()})
    server.send("updateIdentity", user_id="ada", source="opFields", fields={"name": "Countess"})
    secret = site.run(*create).stdout.split()[-1]
    program = substituted(examples("reference/webhooks.md", "python")[0], {"9000": port, "8080": server.port})
    environment = {"WEBHOOK_SECRET": secret, "READER_KEY": site.keys["reader"]}
    with subprocess.Popen([sys.executable, "-c", program], env=environment, cwd=site.folder) as receiver:
        try:
            eventually(is_in_step)
            server.send("merge", profile="user_id:ada", other="user_id:ben")
            server.post("erasures", {"profiles": ["user_id:cy"]})
            eventually(is_in_step)
            name = server.profile("user_id:ada")["display_name"]
            server.put("rules", {"priority_order": ["opFields"]})
            assert server.profile("user_id:ada")["display_name"] != name
            eventually(is_in_step)
        finally:
            receiver.kill()
