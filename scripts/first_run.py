"""The rest of `scripts/run`: create the ledger if there is none, print a call to try, and become `idledger serve`."""

import argparse
import os
import subprocess
import sys
from pathlib import Path

IDLEDGER = str(Path(sys.executable).with_name("idledger"))

parser = argparse.ArgumentParser(add_help=False)
parser.add_argument("--db", default=os.environ.get("IDLEDGER_DB") or "ledger.db")
parser.add_argument("--host", default="127.0.0.1")
parser.add_argument("--port", default="8080")
parser.add_argument("-h", "--help", action="store_true")
options, _ = parser.parse_known_args()


def idledger(*arguments: str) -> subprocess.CompletedProcess[str]:
    return subprocess.run([IDLEDGER, *arguments, "--db", options.db], capture_output=True, text=True, check=False)


def server_key() -> str:
    if idledger("checkpoint").returncode == 0:
        print("For a key to put in place of SERVER_KEY: .venv/bin/idledger keys create --role server --name me")
        return "SERVER_KEY"
    made = idledger("init")
    if made.returncode:
        sys.exit(made.stderr.strip())
    print(made.stdout, end="")
    return next(word for word in made.stdout.split() if word.startswith("idl_server_"))


if not options.help:
    key, host = server_key(), f"[{options.host}]" if ":" in options.host else options.host
    call = """'{"anonymous_id": "laptop", "user_id": "42", "fields": {"name": "Ada"}}'"""
    print("\nTry it:\n")
    print(f"  curl http://{host}:{options.port}/api/v1/identify -H 'Authorization: Bearer {key}' -d {call}")
    print("  .venv/bin/idledger explain user_id:42\n", flush=True)
os.execv(IDLEDGER, [IDLEDGER, "serve", *sys.argv[1:]])
