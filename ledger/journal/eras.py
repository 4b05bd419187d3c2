"""Which rules and which timeline were live when. `init`, each rule change and each adoption begins an era."""

from dataclasses import replace
from typing import NamedTuple

import orjson

from ledger.base.errors import Damaged
from ledger.journal.codecs.bodies import decode_adoption
from ledger.journal.codecs.rules import decode_plan, decode_rules
from ledger.journal.reader import END, Journal
from ledger.journal.repairs import repairs_between
from ledger.model.operations import Document
from ledger.model.plan import Period, Plan
from ledger.model.rules import Rules
from ledger.storage.database import Session
from ledger.storage.schema import ERAS


class Era(NamedTuple):
    position: int
    timeline: int
    stored_rules: bytes

    @property
    def rules(self) -> Rules:
        return decode_rules(orjson.loads(self.stored_rules))


def era_of(position: int, timeline: int, rules: Document) -> Era:
    """`rules` are those of the entry that begins it, as they are: `verify` holds the two against each other."""
    return Era(position, timeline, orjson.dumps(rules))


def save_era(session: Session, era: Era) -> None:
    session.insert(ERAS, [era])


def all_eras(session: Session) -> list[Era]:
    return [Era._make(row) for row in session.scan(ERAS)]


def era_at(session: Session, position: int) -> Era:
    for row in session.select(ERAS, "WHERE position <= ? ORDER BY position DESC LIMIT 1", position):
        return Era._make(row)
    raise Damaged("The ledger's first rules are missing.")


def timeline_starts(session: Session) -> list[tuple[int, int]]:
    """Each timeline that was ever live, after the position at which it became so, oldest first."""
    return sorted(session.rows("SELECT MIN(position), timeline FROM eras GROUP BY timeline"))


def timeline_ends(session: Session) -> dict[int, int]:
    """The same timelines, each with the position of the adoption that retired it, up to which it has decisions."""
    starts = timeline_starts(session)
    return dict(zip([number for _, number in starts], [start for start, _ in starts[1:]] + [END], strict=False))


def adoptions(session: Session) -> list[int]:
    """Their positions, in order. That of a local replay begins an era, but no timeline."""
    begun = [position for (position,) in session.rows("SELECT position FROM eras WHERE position > 0")]
    return sorted(entry.position for entry in Journal(session).without_bodies(begun) if entry.type == "adoption")


def last_adoption(session: Session, upto: int = END) -> int:
    """0 if there had been none by then."""
    return max((position for position in adoptions(session) if position <= upto), default=0)


def plan_at(session: Session, position: int, last_revision: int) -> Plan:
    """The plan of the timeline that was live at that position, as it stood then."""
    adopted_at, clause = last_adoption(session, position), "WHERE position > ? AND position <= ? ORDER BY position"
    later = map(Era._make, session.select(ERAS, clause, adopted_at, position))
    changes = [Period(era.position + 1, era.rules) for era in later]
    if adopted_at:
        plan = decode_plan(decode_adoption(Journal(session).at([adopted_at])[adopted_at]).plan)
    else:
        plan = Plan((Period(1, era_at(session, 0).rules),))
    repairs = repairs_between(session, adopted_at, position) if last_revision > adopted_at else {}
    return replace(plan, periods=(*plan.periods, *changes)).amended(one.amendment for one in repairs.values())
