"""One timeline: a decision for every call. The live one grows; a replay is another; retired ones serve `as_of`."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Literal

from ledger.base.errors import Damaged
from ledger.journal.codecs.decisions import decode_decision, decode_forms, encode_decision, encode_forms
from ledger.journal.events import CallReceived
from ledger.journal.merges import survivors_in
from ledger.journal.reader import END, Journal, among_positions
from ledger.journal.superseded import SUPERSEDED_TABLES, Superseded, as_it_stood, first_revised, seal_of, standing_since
from ledger.model import references
from ledger.model.decisions import HAS_FORMS, IS_SECURITY_EVENT, VERIFIES, Decision, Rule, Standing
from ledger.storage.database import Session
from ledger.storage.schema import ACCOUNT_CHANGES, LINKS, SECURITY_EVENTS, timeline_tables
from ledger.storage.tables import Row, RowWrite

NOBODY = 0
"""In place of a profile's number, for a call that has none."""

_NOT_ERASED = "NOT EXISTS (SELECT 1 FROM erased WHERE erased.position = found.position)"


class Timeline:
    def __init__(self, session: Session, number: int, as_of: int | None = None) -> None:
        """With `as_of`, it is read as it stood at that position, before any later revision."""
        self._session, self.number, self._as_of = session, number, as_of
        self.tables = self.decisions_table, self.merges_table, self.forms_table = timeline_tables(number)
        self._decisions, self._merges, self._forms = [
            present.name if as_of is None else as_it_stood(present, past, number, as_of)
            for present, past in zip(self.tables, SUPERSEDED_TABLES, strict=True)
        ]

    def writes_for(self, events: Sequence[CallReceived], decisions: Mapping[int, Decision]) -> list[RowWrite]:
        decided = [(event.entry, decisions[event.entry.position]) for event in events]
        forms = [encode_forms(self.number, entry, decision.forms) for entry, decision in decided if decision.forms]
        return [
            RowWrite("insert", self.decisions_table, [encode_decision(self.number, *one) for one in decided]),
            RowWrite("insert", self.merges_table, merges_in(decisions)),
            RowWrite("insert", self.forms_table, forms),
        ]

    def revise(self, events: Sequence[CallReceived], decisions: Mapping[int, Decision], revision: int) -> str:
        """Put these in place of the calls' decisions, from the entry at that position on. Returns their seal."""
        session, positions = self._session, [event.entry.position for event in events]
        since = standing_since(session, self.number, positions, revision)
        old = self._look_up(self._decisions, positions)
        merges = merges_in({row[0]: decode_decision(row) for row in old})
        taken_out = old, merges, self._look_up(self._forms, positions)
        replaced: list[list[Superseded]] = []
        for present, past, rows in zip(self.tables, SUPERSEDED_TABLES, taken_out, strict=True):
            place = list(present.columns).index("position")
            replaced.append([Superseded(revision, row, self.number, since.get(row[place], 0)) for row in rows])
            session.insert(past, [one.stored for one in replaced[-1]])
            session.delete(present, [row[:1] for row in rows])
        session.apply(writes := self.writes_for(events, decisions))
        return seal_of(replaced[0], {row[0]: row for row in writes[0].rows})

    def rows_between(self, after: int, upto: int) -> dict[int, Row]:
        """By position, and as they are stored."""
        sql = f"SELECT * FROM {self._decisions} one WHERE position > ? AND position <= ? ORDER BY position"
        return {row[0]: row for row in self._session.rows(sql, after, upto)}

    def forms_between(self, after: int, upto: int) -> dict[int, Row]:
        sql = f"SELECT * FROM {self._forms} one WHERE position > ? AND position <= ?"
        return {row[0]: row for row in self._session.rows(sql, after, upto)}

    def rows_at(self, positions: Collection[int]) -> dict[int, Row]:
        return {row[0]: row for row in self._look_up(self._decisions, positions)}

    def positions_between(self, after: int, upto: int) -> list[int]:
        """Of the calls."""
        sql = f"SELECT position FROM {self._decisions} one WHERE position > ? AND position <= ?"
        return [position for (position,) in self._session.rows(sql, after, upto)]

    def continuing_between(self, after: int, upto: int) -> list[tuple[int, bytes]]:
        """The position and the body of each call that only went to its browser's profile."""
        sql = f"""
            SELECT one.position, body FROM {self._decisions} one JOIN bodies ON bodies.position = one.position
            WHERE one.position > ? AND one.position <= ? AND bodies.position > ? AND bodies.position <= ?
            AND rule = ? AND effects = 0
        """
        return self._session.rows(sql, after, upto, after, upto, Rule.VISITOR_CONTINUE.value)

    def clear(self) -> None:
        for table in self.tables:
            self._session.rows(f"DELETE FROM {table.name}")

    def count_calls_after(self, position: int) -> int:
        ((count,),) = self._session.rows(f"SELECT COUNT(*) FROM {self._decisions} one WHERE position > ?", position)
        return int(count)

    def decided_by(self, rules: Collection[str], upto: int) -> list[int]:
        """It reads the whole timeline."""
        sql = f"SELECT position FROM {self._decisions} one WHERE rule IN (?*) AND position <= ?"
        return [position for (position,) in self._session.rows(sql, list(rules), upto)]

    def refused(self, after: int, upto: int, limit: int) -> list[int]:
        """In order, erased ones left out."""
        sql = f"""
            SELECT position FROM {self._decisions} found WHERE profile IS NULL AND position > ? AND position <= ?
            AND rule NOT IN (?, ?) AND {_NOT_ERASED} ORDER BY position LIMIT ?
        """
        rows = self._session.rows(sql, after, upto, Rule.EXCLUDED.value, Rule.ERASED.value, limit)
        return [position for (position,) in rows]

    def between(self, after: int, upto: int) -> dict[int, Decision]:
        return self._decoded(self.rows_between(after, upto).values())

    def at(self, positions: Collection[int]) -> dict[int, Decision]:
        return self._decoded(self._look_up(self._decisions, positions))

    def _look_up(self, table: str, positions: Collection[int]) -> list[Row]:
        sql = f"SELECT * FROM {table} one WHERE position IN (?*)"
        return self._session.rows(sql, list(positions)) if positions else []

    def _decoded(self, rows: Iterable[Row]) -> dict[int, Decision]:
        decisions = {}
        try:
            for row in rows:
                decisions[row[0]] = decode_decision(row)
            if with_forms := [position for position, decision in decisions.items() if decision.effects & HAS_FORMS]:
                for row in self._look_up(self._forms, with_forms):
                    decisions[row[0]] = decisions[row[0]]._replace(forms=decode_forms(row))
        except (ValueError, LookupError, TypeError):
            raise Damaged(f"The decision at position {row[0]} cannot be read. Run: idledger verify") from None
        return decisions

    def standing_of(self, position: int) -> Standing | None:
        return next((decision.standing for decision in self.at([position]).values()), None)

    def nonce_at(self, position: int) -> bytes:
        return Journal(self._session).nonces([position])[position]

    def redirected(self, position: int) -> int | None:
        return Journal(self._session).redirected(position)

    def creating_call(self, prefix: str, text: str) -> int | None:
        """The position that an id stands for, if the ledger ever gave that id out."""
        position, nonce = references.split_id(prefix, text) or (0, b"")
        return position if Journal(self._session).nonces([position]).get(position) == nonce else None

    def owner_of_id(self, text: str, upto: int = END) -> int | None:
        """The profile that the id's creating call belongs to."""
        created_at = self.creating_call(references.PROFILE, text)
        position = created_at and self.redirected(created_at)
        return self.owner_of_call(position, upto) if position else None

    def owner_of_call(self, position: int, upto: int = END) -> int | None:
        row = self._session.row(f"SELECT profile FROM {self._decisions} one WHERE position = ?", position)
        return None if row is None or row[0] is None or position > upto else self.survivors([row[0]], upto)[row[0]]

    def profiles_at(self, positions: Collection[int]) -> dict[int, int]:
        """The profile that each of these calls was given to, if any."""
        sql = f"SELECT position, profile FROM {self._decisions} one WHERE position IN (?*)"
        return {position: profile for position, profile in self._session.rows(sql, list(positions)) if profile}

    def creators(self, positions: Collection[int]) -> list[int]:
        """Those of these calls that created a profile. They may be a long range."""
        among, values = among_positions(positions)
        sql = f"SELECT position FROM {self._decisions} one WHERE {among} AND profile + 0 = position"
        return [position for (position,) in self._session.rows(sql, *values)]

    def linked_but_by(self, rules: Collection[str], profiles: Collection[int], upto: int) -> set[int]:
        """Those of these that had a link by then, by any other rule."""
        sql = f"SELECT profile, rule, position FROM {self._decisions} one WHERE profile IN (?*) AND {LINKS}"
        found = self._session.rows(sql, list(profiles))
        return {profile for profile, rule, position in found if position <= upto and rule not in rules}

    def verified_among(self, profiles: set[int], upto: int) -> set[int]:
        """None of these may have been absorbed by then."""
        sql = f"SELECT profile, effects, position FROM {self._decisions} one WHERE profile IN (?*) AND {LINKS}"
        links = self._session.rows(sql, list(self.members_of_each(profiles)))
        verified = {profile for profile, effects, position in links if effects & VERIFIES and position <= upto}
        return profiles.intersection(self.survivors(verified, upto).values())

    def absorbed_at(self, profile: int) -> int:
        """`END` if it never was."""
        sql = f"SELECT position FROM {self._merges} one WHERE absorbed = ?"
        return next((position for (position,) in self._session.rows(sql, profile)), END)

    def survivors(self, profiles: Collection[int], upto: int = END) -> dict[int, int]:
        """What each profile had become by then."""
        return survivors_in(self._session, self._merges, profiles, upto)

    def all_survivors(self, upto: int) -> dict[int, int]:
        """What each absorbed profile had become by then."""
        sql = f"SELECT absorbed, survivor FROM {self._merges} one WHERE position <= ? ORDER BY position DESC"
        survivors: dict[int, int] = {}
        # Latest first, so that each survivor's own fate is already known.
        merges: list[tuple[int, int]] = self._session.rows(sql, upto)
        for absorbed, survivor in merges:
            survivors[absorbed] = survivors.get(survivor, survivor)
        return survivors

    def calls_shared_with(self, other: "Timeline", after: int, upto: int) -> list[tuple[int, int, int]]:
        """Each profile here and profile there that share calls, and how many. Erased ones are left out."""
        sql = f"""
            SELECT COALESCE(found.profile, {NOBODY}), COALESCE(there.profile, {NOBODY}), COUNT(*)
            FROM {self._decisions} found JOIN {other._decisions} there ON found.position = there.position
            WHERE found.position > ? AND found.position <= ? AND there.position > ? AND there.position <= ?
            AND {_NOT_ERASED} GROUP BY 1, 2
        """
        return self._session.rows(sql, after, upto, after, upto)

    def members(self, profile: int, upto: int = END) -> list[int]:
        """The profile, and all that it had absorbed by then."""
        return [profile, *(absorbed for absorbed, _, _ in self.merges_into(profile, upto))]

    def merges_into(self, profile: int, upto: int) -> list[Row]:
        """The absorbed, the survivor and the position of each. A survivor's own merge comes before those into it."""
        merges, level = list[Row](), [profile]
        sql = f"SELECT absorbed, survivor, position FROM {self._merges} one WHERE survivor IN (?*)"
        while found := [merge for merge in self._session.rows(sql, level) if merge[2] <= upto]:
            merges += found
            level = [absorbed for absorbed, _, _ in found]
        return merges

    def members_of_each(self, profiles: Collection[int]) -> dict[int, int]:
        """These, and all that they have absorbed, each with the one of these that it has become."""
        members = level = {number: number for number in profiles}
        sql = f"SELECT absorbed, survivor FROM {self._merges} one WHERE survivor IN (?*)"
        while level := {number: members[survivor] for number, survivor in self._session.rows(sql, list(level))}:
            members |= level
        return members

    def calls_by(self, column: Literal["profile", "origin"], profiles: Collection[int]) -> list[tuple[int, int]]:
        """The position of each call whose decision has one of these there, with that profile. Erased ones too."""
        sql = f"SELECT position, {column} FROM {self._decisions} one WHERE {column} IN (?*) AND {column} IS NOT NULL"
        return self._session.rows(sql, list(profiles))

    def history(
        self,
        members: list[int],
        after: int = 0,
        upto: int = END,
        limit: int = END,
        *,
        descending: bool = False,
        links_only: bool = False,
    ) -> list[int]:
        """The positions of these profiles' calls, erased ones left out."""
        among, value = ("= ?", members[0]) if len(members) == 1 else ("IN (?*)", members)
        # The sum keeps PostgreSQL from taking the range for a reason to use the primary key.
        place = "position" if len(members) == 1 else "position + 0"
        # Materialised, or the planner may walk the whole timeline in order, looking for a few profiles.
        sql = f"""
            WITH found AS {"NOT" if len(members) == 1 else ""} MATERIALIZED (
                SELECT position FROM {self._decisions} one
                WHERE profile {among} AND {place} > ? AND {place} <= ? {f"AND {LINKS}" if links_only else ""}
            )
            SELECT position FROM found WHERE {_NOT_ERASED} ORDER BY position {"DESC" if descending else ""} LIMIT ?
        """
        return [position for (position,) in self._session.rows(sql, value, after, upto, limit)]

    def touching(self, members: list[int], upto: int = END) -> list[int]:
        """Their calls, erased ones too, and those made at their browsers."""
        found = *self.calls_by("profile", members), *self.calls_by("origin", members)
        return sorted({position for position, _ in found if position <= upto})

    def moving_visitors(self, members: list[int], upto: int) -> list[int] | None:
        """Those of `touching` that say where their browsers are. None if an erasure has left that to other calls."""
        sql = f"SELECT position, {_NOT_ERASED} FROM {self._decisions} found WHERE profile IN (?*) AND {LINKS}"
        links = {position: is_whole for position, is_whole in self._session.rows(sql, members) if position <= upto}
        leavings = [position for position, _ in self.calls_by("origin", members) if position <= upto]
        return sorted({*links, *leavings}) if all(links.values()) else None

    def calls_between(self, profile: int, after: int, upto: int) -> list[int]:
        """Erased ones too."""
        sql = f"SELECT position FROM {self._decisions} one WHERE profile = ? AND position > ? AND position <= ?"
        return [position for (position,) in self._session.rows(sql, profile, after, upto)]

    def agrees_until(self, timeline: int, members: list[int]) -> int:
        """Before this position, these profiles have the same calls and decisions in that timeline as it is now."""
        if timeline != self.number:
            return 0
        if self._as_of is None:
            return END
        return first_revised(self._session, self.decisions_table, self.number, members, self._as_of) or END

    def account_changes(self, account: int, upto: int) -> list[int]:
        sql = f"SELECT position FROM {self._decisions} one WHERE account = ? AND {ACCOUNT_CHANGES} AND position <= ?"
        return sorted(position for (position,) in self._session.rows(sql, account, upto))

    def matching(
        self, after: int, upto: int, limit: int, *, descending: bool, rule: str | None, security_only: bool
    ) -> list[int]:
        conditions, values = ["position > ?", "position <= ?"], list[object]((after, upto))
        if security_only:
            conditions += [SECURITY_EVENTS, f"(effects & {IS_SECURITY_EVENT}) = {IS_SECURITY_EVENT}"]
        if rule is not None:
            conditions.append("rule = ?")
            values.append(rule)
            if rule.startswith("refused.") or rule in (Rule.EXCLUDED, Rule.ERASED):
                conditions.append("profile IS NULL")
        order = "DESC" if descending else ""
        where = " AND ".join(conditions)
        sql = f"SELECT position FROM {self._decisions} one WHERE {where} ORDER BY position {order} LIMIT ?"
        return [position for (position,) in self._session.rows(sql, *values, limit)]


def merges_in(decisions: Mapping[int, Decision]) -> list[Row]:
    return [
        (absorbed, decision.profile, position)
        for position, decision in decisions.items()
        for absorbed in decision.absorbed
    ]
