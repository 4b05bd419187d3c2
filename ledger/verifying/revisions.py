"""Check the list of repairs, and that the rows which they and adoptions replaced are still there, unaltered."""

from ledger.journal.codecs.bodies import decode_adoption, decode_repair
from ledger.journal.eras import adoptions, era_at
from ledger.journal.reader import END, in_pages
from ledger.journal.repairs import repair_records
from ledger.journal.superseded import SUPERSEDED_TABLES, Superseded, replaced_by, revisions_with_rows, seal_of
from ledger.journal.timeline import merges_in
from ledger.ledger import Snapshot
from ledger.model.decisions import Decision
from ledger.storage.tables import Row
from ledger.verifying.decisions import unaltered
from ledger.verifying.failure import VerifyFailure


def check_revisions(snapshot: Snapshot) -> None:
    """The chain must be sound."""
    if snapshot.versions.format == 1:
        return
    session = snapshot.session
    made = snapshot.journal.positions_of_type("repair", 0, END, END)
    expected = {(position, era_at(session, position).timeline) for position in made}
    listed = {(record.position, record.timeline) for record in repair_records(session)}
    adopted = {entry.position: decode_adoption(entry).seal for entry in snapshot.journal.each_at(adoptions(session))}
    revisions = {*made, *(position for position, seal in adopted.items() if seal is not None)}
    if wrong := {position for position, _ in expected ^ listed} | revisions_with_rows(session) - revisions:
        raise VerifyFailure("the list of repairs is not what the entries give.", position=min(wrong))
    if snapshot.head.last_revision != max(revisions, default=0):
        raise VerifyFailure("The last repair or adoption is not the one that the ledger's head records.")
    for entry in snapshot.journal.each_at(revisions):
        position, kind = entry.position, entry.type
        try:
            _check_replaced(snapshot, position, adopted.get(position) or decode_repair(entry).seal)
        except (ValueError, LookupError, TypeError):
            raise VerifyFailure(f"the decisions that this {kind} replaced were altered.", position=position) from None


def _check_replaced(snapshot: Snapshot, revision: int, seal: str) -> None:
    timeline = era_at(snapshot.session, revision).timeline
    decisions, merges, forms = (replaced_by(snapshot.session, table, revision) for table in SUPERSEDED_TABLES)
    by_position, forms_at = {one.row[0]: one for one in decisions}, {one.row[0]: one.row for one in forms}
    replacements: dict[int, Row] = {}
    decoded: dict[int, Decision] = {}
    for page in in_pages(sorted(by_position)):
        replacements |= snapshot.timeline(timeline, as_of=revision).rows_at(page)
        for entry in snapshot.journal.each_at(page):
            row = by_position[entry.position].row
            decoded[entry.position] = unaltered(timeline, entry, row, forms_at.get(entry.position))

    def beside_its_decision(row: Row, position: int) -> Superseded:
        return by_position[position]._replace(row=row)

    if (
        seal_of(decisions, replacements) != seal
        or merges != sorted(beside_its_decision(row, row[-1]) for row in merges_in(decoded))
        or forms != [beside_its_decision(row, position) for position, row in forms_at.items()]
    ):
        raise ValueError
