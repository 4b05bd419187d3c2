"""Bring the live view's indexes to those that are wanted, a few profiles to a transaction.

Each step saves which profiles an index covers, and every write keeps up just those. So it can be killed at any moment,
and any number of processes may share the work.
"""

from itertools import islice
from time import monotonic, sleep

from ledger.base.progress import Progress, no_progress
from ledger.folding.ports import IndexedField
from ledger.journal.field_indexes import wanted_indexes
from ledger.journal.reader import END
from ledger.ledger import Ledger, Snapshot, Transaction
from projections.reading.paging import fitting
from projections.reading.scope import live_scope
from projections.tables.field_index import value_rows


def unfinished_index(snapshot: Snapshot) -> tuple[IndexedField, bool] | None:
    """One that needs work, and whether it is to grow. One that is partly removed must go before it is made again."""
    wanted, present = wanted_indexes(snapshot.session), {one.name: one for one in snapshot.view().indexed_fields()}
    for name in sorted({*wanted, *present}):
        field = present.get(name, IndexedField(name, upto=0))
        if name not in wanted or not field.is_whole:
            return field, name in wanted and not field.above
    return None


def build_indexes(ledger: Ledger, progress: Progress = no_progress) -> None:
    earlier_head = None
    while ledger.read(unfinished_index):
        with ledger.writing() as tx:
            locked_at, reached = monotonic(), _step(tx)
        held_for, head = monotonic() - locked_at, tx.head.position
        progress(min(reached, head), head)
        # Live calls get the lock for at least half of the time.
        if earlier_head not in (None, head):
            sleep(held_for)
        earlier_head = head


def _step(tx: Transaction) -> int:
    """Returns the number of the last profile that it dealt with."""
    if (found := unfinished_index(tx)) is None:
        return END
    (field, is_growing), view, most = found, live_scope(tx).view, tx.ledger.tuning.indexed_profiles
    remaining = view.profiles_after(field.upto if is_growing else field.above, most + 1)
    profiles = list(fitting(remaining, most))
    reached = profiles[-1].number if list(islice(remaining, 1)) else END
    covering = IndexedField(field.name) if is_growing else field
    rows = sorted(row for profile in profiles for row in value_rows([covering], profile))
    if is_growing:
        tx.session.upsert(view.tables.field_values, rows)
        view.index_fields([field._replace(upto=reached)])
    else:
        tx.session.delete(view.tables.field_values, rows)
        if reached < field.upto:
            view.index_fields([field._replace(above=reached)])
        else:
            tx.session.delete(view.tables.indexed_fields, [(field.name,)])
    return reached
