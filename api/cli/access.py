"""`keys` and `secrets`."""

import sys

import click

from api.cli.command import TEXT, Run, command, group
from api.cli.terminal import say, say_table, warn
from api.cli.wording import to_the_second
from ledger.access import keys
from ledger.base.times import format_time
from ledger.model.calls import Role
from projections.audit.keys import describe_key, describe_keys, describe_new_key
from projections.reading.paging import Json

_TIMES = {"created_at": "Created (UTC)", "revoked_at": "Revoked (UTC)"}
_KEY_COLUMNS = {
    "id": "Id",
    "name": "Name",
    "role": "Role",
    **_TIMES,
    "expires_at": "Expires (UTC)",
    "last_used_on": "Last used",
}
_SECRET_COLUMNS = {"id": "Id", "scheme": "Scheme", **_TIMES}
_VISITOR_WARNING = (
    "Warning: the visitor schemes sign neither field names nor where one value ends, so a user who controls one signed "
    "value can re-cut the message into another id. Prefer tokens or JWTs."
)
_TWIN_WARNING = (
    "Warning: {} has the same value, so what is signed for one scheme may pass as a proof under another. "
    "Give each scheme a value of its own."
)


@command(
    "create",
    "keys create --role reader --name 'support desk'",
    "keys create --role agent --name Kim --expires 90d",
    shows="nothing",
)
@click.option("--role", type=click.Choice(keys.ROLES), required=True, help="What the key may do.")
@click.option("--name", type=TEXT, required=True, help="Who holds it. Entries show this name.")
@click.option("--expires", type=TEXT, metavar="WHEN", help="A time, a date (its end in UTC), or days from now, as 90d.")
def create_key(run: Run, role: Role, name: str, expires: str | None) -> None:
    """Make a key, and show it once."""
    expires_at = None if expires is None else keys.parse_expiry(expires, "--expires")
    with run.writable_ledger.writing() as tx:
        key, value = keys.create_key(tx.session, role, name, expires_at, by=run.sender())

    def for_people(made: Json) -> None:
        until = f", until {to_the_second(made['expires_at'])} UTC" if expires_at else ""
        say(f"Made the {role} key {key.id} for {name}{until}. Keep it: it cannot be shown again.")
        say(value)

    run.report(describe_new_key(key, value, expires_at), for_people)


@command("list", "keys list", shows="nothing")
def list_keys(run: Run) -> None:
    """List the keys, revoked and expired ones too, without their values."""
    _report_list(run, run.ledger.read(describe_keys), _KEY_COLUMNS, "There are no keys.")


@command("revoke", "keys revoke k_1a2b3c4d5e", shows="nothing")
@click.argument("key_id", metavar="ID", type=TEXT)
def revoke_key(run: Run, key_id: str) -> None:
    """Revoke a key. Running servers refuse it within a second."""
    with run.writable_ledger.writing() as tx:
        key = keys.revoke_key(tx.session, key_id, by=run.sender())
        revoked = describe_key(tx, key.id)
    run.report(revoked, lambda _: say(f"Revoked the {key.role} key {key.id} ({key.name})."))


@command("add", "secrets add --scheme jwt", "secrets add --scheme user-hash --value - < secret.txt", shows="nothing")
@click.option("--scheme", type=click.Choice(keys.SCHEMES), required=True, help="The kind of proof that it checks.")
@click.option("--value", type=TEXT, help="A secret that you already sign with; - reads it from standard input.")
def add_secret(run: Run, scheme: str, value: str | None) -> None:
    """Add a secret that proofs are checked against. Without --value, a new one is made."""
    given = sys.stdin.buffer.readline().decode(errors="surrogateescape").rstrip("\r\n") if value == "-" else value
    with run.writable_ledger.writing() as tx:
        secret = keys.add_secret(tx.session, scheme, given, by=run.sender())
        twins = [other for other in keys.list_secrets(tx.session) if other.value == secret.value and other != secret]

    def for_people(_: Json) -> None:
        say(f"Added the {scheme} secret {secret.id}." + (" Keep it: it is not shown again." if given is None else ""))
        if given is None:
            say(secret.value or "")

    run.report({"id": secret.id, "scheme": scheme, "value": secret.value}, for_people)
    if scheme.startswith("visitor-"):
        warn(_VISITOR_WARNING)
    if twins:
        warn(_TWIN_WARNING.format(" and ".join(f"{twin.id} ({twin.scheme})" for twin in twins)))


@command("list", "secrets list", shows="nothing")
def list_secrets(run: Run) -> None:
    """List the secrets, without their values."""
    secrets = run.ledger.read(lambda snapshot: keys.list_secrets(snapshot.session))
    _report_list(run, list(map(_described, secrets)), _SECRET_COLUMNS, "There are no secrets.")


@command("revoke", "secrets revoke s_1a2b3c4d5e", shows="nothing")
@click.argument("secret_id", metavar="ID", type=TEXT)
def revoke_secret(run: Run, secret_id: str) -> None:
    """Revoke a secret, and forget its value. Proofs made with it fail within a second."""
    with run.writable_ledger.writing() as tx:
        secret = keys.revoke_secret(tx.session, secret_id, by=run.sender())
    run.report(_described(secret), lambda _: say(f"Revoked the {secret.scheme} secret {secret.id}."))


def _described(record: keys.Secret) -> Json:
    revoked_at = None if record.revoked_at is None else format_time(record.revoked_at)
    return {
        "id": record.id,
        "scheme": record.scheme,
        "created_at": format_time(record.created_at),
        "revoked_at": revoked_at,
    }


def _report_list(run: Run, items: list[Json], columns: dict[str, str], if_empty: str) -> None:
    def for_people(_: Json) -> None:
        if items:
            rows = [
                [to_the_second(one[name]) if name.endswith("_at") else one[name] for name in columns] for one in items
            ]
            ended = [number for number, item in enumerate(items) if item["revoked_at"] or item.get("expired")]
            say_table(list(columns.values()), rows, dim=ended)
        else:
            say(if_empty)

    run.report({"items": items, "next_cursor": None}, for_people)


COMMANDS = (
    group("keys", "Make, list and revoke access keys.", "keys list", create_key, list_keys, revoke_key),
    group(
        "secrets",
        "Add, list and revoke the secrets of proofs.",
        "secrets list",
        add_secret,
        list_secrets,
        revoke_secret,
    ),
)
