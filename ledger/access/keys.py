"""Access keys, stored hashed, and the secrets that proofs are checked against."""

import hashlib
import re
import secrets
from collections.abc import Mapping
from typing import NamedTuple, get_args

from ledger.access.log import record_change
from ledger.base import clock, limits
from ledger.base.errors import Invalid, NotFound
from ledger.base.jsontext import check_storable
from ledger.base.times import DAY, LATEST, format_time, parse_day_or_time
from ledger.model.calls import Role, Sender
from ledger.storage.database import Session
from ledger.storage.schema import KEY_EXPIRIES, KEY_USES, KEYS, SECRETS

ROLES: tuple[Role, ...] = get_args(Role)
FIRST_ROLES: tuple[Role, ...] = ("public", "reader", "server", "admin")
"""Those that a new ledger has a key of. An agent's key signs with its name, so it is made for a person."""
SCHEMES = ("user-hash", "jwt", "visitor-hmac-sha256", "visitor-sha256", "visitor-sha512", "visitor-md5")


class Key(NamedTuple):
    id: str
    name: str
    role: Role
    digest: str
    created_at: int
    revoked_at: int | None


class Secret(NamedTuple):
    id: str
    scheme: str
    value: str | None
    """Forgotten once revoked."""
    created_at: int
    revoked_at: int | None


def digest_of(credential: str) -> str:
    """Keys and tokens are long and random, so a plain hash cannot be searched."""
    return hashlib.sha256(credential.encode(errors="backslashreplace")).hexdigest()


def parse_expiry(text: str, field: str) -> int:
    """A time, a date, which means its end in UTC, or a number of days such as 90d."""
    try:
        days = re.fullmatch(r"([0-9]{1,9})d", text)
        moment = min(LATEST, clock.now() + int(days[1]) * DAY) if days else parse_day_or_time(text, end_of_day=True)
    except ValueError as error:
        raise Invalid(f"{field} {error}, or a number of days such as 90d.", field=field) from None
    if moment <= clock.now():
        raise Invalid(f"{field} is {format_time(moment)}, which has passed.", field=field)
    return moment


def create_key(
    session: Session, role: Role, name: str, expires_at: int | None = None, *, by: Sender | None = None
) -> tuple[Key, str]:
    """The key's record, and the key itself, which cannot be shown again. `by` goes to the access log."""
    check_storable({"name": name})
    if not name.strip():
        raise Invalid("A key needs a name.", field="name")
    if len(name) > limits.IDENTIFIER_CHARACTERS:
        raise Invalid(f"A key's name may be at most {limits.IDENTIFIER_CHARACTERS} characters.", field="name")
    value = f"idl_{role}_{secrets.token_hex(20)}"
    key = Key("k_" + secrets.token_hex(5), name, role, digest_of(value), clock.now(), None)
    session.insert(KEYS, [key])
    if expires_at is not None:
        session.insert(KEY_EXPIRIES, [(key.id, expires_at)])
    if by:
        record_change(session, by, "key.create", key.id)
    return key, value


def list_keys(session: Session) -> list[Key]:
    return [Key._make(row) for row in session.rows("SELECT * FROM access_keys ORDER BY created_at, id")]


def key_expiries(session: Session) -> dict[str, int]:
    return dict(session.select(KEY_EXPIRIES, ""))


def last_uses(session: Session) -> dict[str, int]:
    """By key: the last day on which it was used, counted from 1970 in UTC."""
    return dict(session.select(KEY_USES, ""))


def save_last_uses(session: Session, days: Mapping[str, int]) -> None:
    stored = last_uses(session)
    session.upsert(KEY_USES, [(key_id, day) for key_id, day in days.items() if day > stored.get(key_id, 0)])


def revoke_key(session: Session, key_id: str, *, by: Sender | None = None) -> Key:
    # The row stays, since entries name the key that sent them.
    for key in list_keys(session):
        if key.id == key_id:
            revoked = key._replace(revoked_at=key.revoked_at or clock.now())
            session.upsert(KEYS, [revoked])
            if by and key.revoked_at is None:
                record_change(session, by, "key.revoke", key.id)
            return revoked
    raise NotFound("No key has that id. See: idledger keys list")


def add_secret(session: Session, scheme: str, value: str | None = None, *, by: Sender | None = None) -> Secret:
    check_storable({"value": value})
    if scheme not in SCHEMES:
        raise Invalid(f"scheme must be one of {', '.join(SCHEMES)}.", field="scheme")
    if value == "":
        raise Invalid("A secret must not be empty.", field="value")
    # With two copies, revoking the secret would leave it working.
    for other in list_secrets(session):
        if value is not None and (other.scheme, other.value) == (scheme, value):
            return other
    secret = Secret("s_" + secrets.token_hex(5), scheme, value or secrets.token_hex(32), clock.now(), None)
    session.insert(SECRETS, [secret])
    if by:
        record_change(session, by, "secret.add", secret.id)
    return secret


def list_secrets(session: Session) -> list[Secret]:
    return [Secret._make(row) for row in session.rows("SELECT * FROM secrets ORDER BY created_at, id")]


def revoke_secret(session: Session, secret_id: str, *, by: Sender | None = None) -> Secret:
    for secret in list_secrets(session):
        if secret.id == secret_id:
            revoked = secret._replace(value=None, revoked_at=secret.revoked_at or clock.now())
            session.upsert(SECRETS, [revoked])
            if by and secret.revoked_at is None:
                record_change(session, by, "secret.revoke", secret.id)
            return revoked
    raise NotFound("No secret has that id. See: idledger secrets list")
