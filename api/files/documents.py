"""Read a small file of settings: a rule set, or a checkpoint."""

import sys
import tomllib
from pathlib import Path
from typing import Any

from ledger.errors import Invalid
from ledger.jsontext import parse_json


def read_document(name: str) -> Any:
    """JSON or TOML. `-` is standard input."""
    raw = sys.stdin.buffer.read() if name == "-" else Path(name).read_bytes()
    try:
        text = raw.decode("utf-8-sig")
        return parse_json(raw) if text.lstrip().startswith("{") else tomllib.loads(text)
    except Invalid as error:
        raise Invalid(f"{name}: {error.message}") from None
    except ValueError as error:
        raise Invalid(f"{name} is neither JSON nor TOML: {error}.") from None
