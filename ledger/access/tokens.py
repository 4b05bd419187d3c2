"""Tokens that stand for a user id, stored hashed. A revoked one is simply gone."""

import secrets
from collections.abc import Collection
from typing import NamedTuple

from ledger.access.keys import digest_of
from ledger.model.calls import Call
from ledger.model.decisions import Decision
from ledger.storage.database import Session
from ledger.storage.schema import TOKENS

NOT_FOUND = "provided-auth-token-not-found"


class Grant(NamedTuple):
    """A token to make valid together with the call that issues it."""

    digest: str
    expires_at: int


def new_token() -> str:
    return "idl_token_" + secrets.token_hex(24)


def vouches_for(user_id: str, call: Call, decision: Decision) -> bool:
    """Whether a token may rest on this call. Under a repeated message_id it is an earlier one, of any kind."""
    return (
        call.type == "identify"
        and call.sent.get("user_id") == user_id
        and decision.standing == "proven"
        and not decision.is_refusal
    )


def users_of(session: Session, digests: Collection[str], now: int) -> dict[str, str]:
    """The user id of each of these tokens that is still valid."""
    if not digests:
        return {}
    rows = session.rows("SELECT digest, user_id, expires_at FROM tokens WHERE digest IN (?*)", list(digests))
    return {digest: user_id for digest, user_id, expires_at in rows if expires_at > now}


def is_stored(session: Session, token: str) -> bool:
    return session.row("SELECT 1 FROM tokens WHERE digest = ?", digest_of(token)) is not None


def revoke(session: Session, token: str) -> None:
    session.delete(TOKENS, [(digest_of(token),)])


def revoke_for(session: Session, user_ids: Collection[str], positions: Collection[int]) -> None:
    """Those that stand for these users, or were issued by these calls."""
    session.rows("DELETE FROM tokens WHERE user_id IN (?*) OR position IN (?*)", list(user_ids), list(positions))


def has_expired_tokens(session: Session, now: int) -> bool:
    return session.row("SELECT 1 FROM tokens WHERE expires_at <= ? LIMIT 1", now) is not None


def forget_expired(session: Session, now: int) -> None:
    session.rows("DELETE FROM tokens WHERE expires_at <= ?", now)
