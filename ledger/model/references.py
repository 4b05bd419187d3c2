"""Ids, and the references by which people name profiles.

An id is the position of the call that created the thing, then that entry's random nonce. The position finds the call
with no index. The nonce keeps an id from being given out again after an older backup is restored.
"""

import re
from typing import NamedTuple

from ledger.base.errors import Invalid

PROFILE, ACCOUNT, WORKSPACE = "p", "a", "w"
_ID = re.compile(r"([paw])_([1-9a-f][0-9a-f]{0,11})([0-9a-f]{14})")
KIND_NAME = re.compile(r"[a-z][a-z0-9_]{0,39}")
NOT_KINDS = frozenset({"user_id", "anonymous_id"})
"""A reference may begin with these too, but they cannot be declared."""
ID = "profile id"
"""The kind of a reference that has no prefix. No declared kind can have this name."""


class Reference(NamedTuple):
    kind: str
    value: str


def parse_reference(text: str) -> Reference:
    """Anything without a prefix is taken for an id."""
    kind, colon, value = text.partition(":")
    return Reference(kind, value) if colon and KIND_NAME.fullmatch(kind) else Reference(ID, text)


def why_no_kind(name: str) -> str | None:
    """What keeps it from being the name of a kind, to follow the name in a sentence."""
    if name in NOT_KINDS:
        return f"must not be {name}, which is a key of the call itself"
    if not KIND_NAME.fullmatch(name):
        return "must be at most 40 lower-case letters, digits and underscores, and begin with a letter"
    return None


def parse_identifier(text: str) -> Reference:
    """KIND:VALUE."""
    kind, value = parse_reference(text.lstrip())
    if kind == ID or kind in NOT_KINDS:
        message = (
            "identifier must be KIND:VALUE, such as phone:+12025550101, and user_id and anonymous_id are no kinds."
        )
        raise Invalid(message, field="identifier")
    return Reference(kind, value)


def make_id(prefix: str, position: int, nonce: bytes) -> str:
    return f"{prefix}_{position:x}{nonce.hex()}"


def is_profile_id(value: object) -> bool:
    return isinstance(value, str) and value.startswith(PROFILE) and _ID.fullmatch(value) is not None


def number_in(known_id: str) -> int:
    """Of one that is known to be an id."""
    return int(known_id[2:-14], 16)


def nonce_in(known_id: str) -> str:
    """In hex."""
    return known_id[-14:]


def split_id(prefix: str, text: str) -> tuple[int, bytes] | None:
    """The position and the nonce, or None if this is no id of that kind."""
    match = _ID.fullmatch(text)
    return (int(match[2], 16), bytes.fromhex(match[3])) if match and match[1] == prefix else None
