"""The timeline of a local replay. Its own tables hold only the decisions that differ from another's."""

from ledger.journal.timeline import Timeline
from ledger.storage.database import Session


class Overlay(Timeline):
    def __init__(self, session: Session, number: int, under: Timeline, upto: int) -> None:
        """It ends at `upto`, however far the one under it has gone on."""
        super().__init__(session, number)
        self._under = under
        # The sum keeps a planner from taking the bound for a reason to use the primary key.
        self._decisions, self._merges, self._forms = [
            f"""(
                SELECT * FROM {own.name} UNION ALL SELECT * FROM {rows} beneath
                WHERE position + 0 <= {upto:d}
                AND NOT EXISTS (SELECT 1 FROM {self.decisions_table.name} own WHERE own.position = beneath.position)
            )"""
            for own, rows in zip(self.tables, (under._decisions, under._merges, under._forms), strict=True)
        ]

    def agrees_until(self, timeline: int, members: list[int]) -> int:
        own: dict[int, int | None] = dict(
            self._session.rows(f"SELECT position, profile FROM {self.decisions_table.name}")
        )
        theirs, replaced = set(members), self._under.profiles_at(own)
        differing = [position for position in own if own[position] in theirs or replaced.get(position) in theirs]
        return min([self._under.agrees_until(timeline, members), *differing])
