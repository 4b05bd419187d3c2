"""Calls by the identifiers that they carried, so that refused and demoted ones can be found, and erased."""

import hashlib
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import lru_cache
from itertools import starmap

from ledger.aggregates import lookup_keys
from ledger.model.calls import Call
from ledger.model.identifiers import COMPANY_KEY, EXACTLY_COMPARED, Identifier, mentioned_by
from ledger.model.normal_forms import fold, normal_email
from ledger.model.rules import Rules
from ledger.storage.database import Session
from ledger.storage.tables import Table

# A label, the number, and perhaps an extension or a remark.
_PHONE = re.compile(r"\D{0,24}(\d(?:[^\w,;~#]*\d)*)(?:\D{1,16}\d{1,9})?\D{0,16}")
# No prefix of a country or a trunk reaches so far back.
_LAST_DIGITS = 6
_OWN_BITS = 2**32 - 1


@lru_cache(maxsize=64)
def _table(number: int) -> Table:
    return Table(f"mentions_{number}", {"digest": "integer", "position": "integer"}, key_length=2, is_by_digest=True)


class SqlMentions:
    """Holds a keyed 64-bit digest of each identifier: short, and no copy of the value."""

    def __init__(self, session: Session, number: int, key: bytes) -> None:
        self._session, self._keyed = session, hashlib.blake2b(key=key, person=b"mention", digest_size=8)
        self.table = _table(number)

    def rows_for(self, calls: Iterable[Call], rules_at: Callable[[int], Sequence[Rules]]) -> list[tuple[int, int]]:
        rows = []
        for call in calls:
            first, *others = rules_at(call.position)
            mentioned = mentioned_by(call, first)
            for rules in others:
                mentioned |= mentioned_by(call, rules)
            if "account" in call.sent or "workspace" in call.sent:
                mentioned.update([(COMPANY_KEY, key) for key in lookup_keys.of_companies_in(call.sent)])
            rows += [(digest, call.position) for digest in set(starmap(self._digest, mentioned))]
        return rows

    def positions_of_each(self, identifiers: Iterable[Identifier]) -> dict[Identifier, list[int]]:
        digests = {one: self._digest(*one) for one in identifiers}
        found: dict[int, list[int]] = {digest: [] for digest in digests.values()}
        for digest, position in sorted(self._session.look_up(self.table, found)):
            found[digest].append(position)
        return {one: found[digest] for one, digest in digests.items()}

    def positions(self, identifiers: Iterable[Identifier]) -> set[int]:
        digests = list(set(starmap(self._digest, identifiers)))
        return {position for _, position in self._session.look_up(self.table, digests)}

    def positions_like(self, identifiers: Iterable[Identifier]) -> set[int]:
        families = {self._digest(*one) & ~_OWN_BITS for one in identifiers}
        clause = "WHERE digest >= ? AND digest <= ?"
        return {
            at for first in families for _, at in self._session.select(self.table, clause, first, first | _OWN_BITS)
        }

    def lacking(self, mentions: Collection[tuple[Identifier, int]]) -> set[int]:
        if not (rows := {(self._digest(*identifier), position) for identifier, position in mentions}):
            return set()
        digests, positions = zip(*rows, strict=True)
        clause = "WHERE digest IN (?*) AND position >= ? AND position <= ?"
        found = self._session.select(self.table, clause, list(set(digests)), min(positions), max(positions))
        return {position for _, position in rows.difference(found)}

    def page(self, kind: str, value: str, after: int, upto: int, limit: int, *, descending: bool) -> list[int]:
        order = "DESC" if descending else ""
        clause = f"WHERE digest = ? AND position > ? AND position <= ? ORDER BY position {order} LIMIT ?"
        rows = self._session.select(self.table, clause, self._digest(kind, value), after, upto, limit)
        return [position for _, position in rows]

    def _digest(self, kind: str, value: str) -> int:
        """Its high half is the same for all the ways to write a blocked value, so that they are one range."""
        own = value if kind in EXACTLY_COMPARED else _loosely(value)
        digest = self._hash(kind, own)
        if (family := "".join(fold(own).split()).replace('"', "").replace("'", "")) == own:
            return digest
        return (
            self._hash(kind, family if kind in EXACTLY_COMPARED else _loosely(family)) & ~_OWN_BITS | digest & _OWN_BITS
        )

    def _hash(self, kind: str, value: str) -> int:
        digest = self._keyed.copy()
        digest.update(f"{kind}:{value}".encode())
        return int.from_bytes(digest.digest(), signed=True)


def _loosely(text: str) -> str:
    """The same for all the usual spellings of a value, in any format, since a replay may change a kind's format."""
    folded = normal_email(text)
    if "@" in folded or (phone := _PHONE.fullmatch(folded)) is None:
        return folded
    digits = [str(int(character)) for character in phone[1] if character.isdecimal()]
    return "".join(digits[-_LAST_DIGITS:]) if len(digits) >= _LAST_DIGITS else folded
