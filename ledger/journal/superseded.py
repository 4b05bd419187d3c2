"""The rows that revisions took out of a timeline. Its own tables hold the present, and with these they give any past.

A revision is a repair, or the adoption of a local replay.
"""

import hashlib
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from ledger.journal.reader import among_positions
from ledger.storage.database import Session
from ledger.storage.schema import SUPERSEDED_DECISIONS, SUPERSEDED_FORMS, SUPERSEDED_MERGES
from ledger.storage.tables import Row, Table

SUPERSEDED_TABLES = SUPERSEDED_DECISIONS, SUPERSEDED_MERGES, SUPERSEDED_FORMS
"""In the order of a timeline's own."""


class Superseded(NamedTuple):
    until: int
    """The revision that replaced it."""
    row: Row
    timeline: int
    since: int
    """The revision that had made it, or 0."""

    @property
    def stored(self) -> Row:
        return self.until, *self.row, self.timeline, self.since


def as_it_stood(present: Table, past: Table, timeline: int, position: int) -> str:
    """A subquery to read in place of the table. All the rows of one call are replaced together."""
    columns = ", ".join(present.columns)
    return f"""(
        SELECT {columns} FROM {present.name} present WHERE NOT EXISTS (
            SELECT 1 FROM {SUPERSEDED_DECISIONS.name} later
            WHERE later.position = present.position AND later.until + 0 > {position:d} AND later.timeline = {timeline:d}
        )
        UNION ALL SELECT {columns} FROM {past.name}
        WHERE until + 0 > {position:d} AND since <= {position:d} AND timeline = {timeline:d}
    )"""


def replaced_by(session: Session, table: Table, revision: int) -> list[Superseded]:
    return _unpacked(session.select(table, f"WHERE until = ? ORDER BY {table.key[1]}", revision))


def replaced_at(session: Session, positions: Collection[int]) -> list[Superseded]:
    """Every earlier row of these calls, in any timeline, oldest first."""
    return _unpacked(sorted(session.select(SUPERSEDED_DECISIONS, "WHERE position IN (?*)", list(positions))))


def standing_since(session: Session, timeline: int, positions: Collection[int], before: int) -> dict[int, int]:
    """For each of these calls that an earlier revision decided again, the last that did."""
    earlier = replaced_at(session, positions)
    return {one.row[0]: one.until for one in earlier if one.timeline == timeline and one.until < before}


def first_revised(session: Session, present: Table, timeline: int, profiles: list[int], after: int) -> int | None:
    """The first call that was or is one of theirs, and that a revision after that position decided again."""
    sql = f"""
        SELECT MIN(past.position + 0) FROM {SUPERSEDED_DECISIONS.name} past
        WHERE until > ? AND timeline = ? AND (past.profile + 0 IN (?*) OR (
            SELECT profile FROM {present.name} present WHERE present.position = past.position
        ) IN (?*))
    """
    ((position,),) = session.rows(sql, after, timeline, profiles, profiles)
    return int(position) if position else None


def former_creators(session: Session, positions: Collection[int], upto: int) -> list[int]:
    """Those of these calls that had created a profile, until a revision by that position."""
    among, values = among_positions(positions)
    sql = (
        f"SELECT position FROM {SUPERSEDED_DECISIONS.name} WHERE {among} AND profile + 0 = position AND until + 0 <= ?"
    )
    return [position for (position,) in session.rows(sql, *values, upto)]


def revisions_with_rows(session: Session) -> set[int]:
    sql = " UNION ".join(f"SELECT until FROM {table.name}" for table in SUPERSEDED_TABLES)
    return {until for (until,) in session.rows(sql)}


def forget_forms(session: Session, positions: Collection[int]) -> None:
    session.rows(f"DELETE FROM {SUPERSEDED_FORMS.name} WHERE position IN (?*)", list(positions))


def seal_of(replaced: Iterable[Superseded], replacements: Mapping[int, Row]) -> str:
    """Over the digests of the decisions, so that nobody can swap an old one for a new one unnoticed."""
    seal = hashlib.sha256()
    for one in sorted(replaced):
        position = one.row[0]
        seal.update(b"%d %d %d %b%b" % (position, one.timeline, one.since, one.row[-1], replacements[position][-1]))
    return seal.hexdigest()


def _unpacked(rows: Iterable[Row]) -> list[Superseded]:
    return [Superseded(until, tuple(row), timeline, since) for until, *row, timeline, since in rows]
