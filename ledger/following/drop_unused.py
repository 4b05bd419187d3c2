"""Drop the tables that nothing refers to any more: retired views, and discarded replays."""

from ledger.base.errors import Unavailable
from ledger.following.staging import staged_table
from ledger.following.tracking import forget_tracking
from ledger.journal.eras import timeline_starts
from ledger.journal.views import forget_views, recorded_views
from ledger.ledger import Ledger, Snapshot
from ledger.storage.schema import REPLAYS, differences_table
from ledger.storage.tables import Table


def drop_unused(ledger: Ledger) -> bool:
    """Returns whether all of them went. A table that someone is still reading is left for the next time."""
    # Numbers are never used twice, so what is unused now stays so.
    with ledger.reading() as snapshot:
        present, in_use = snapshot.session.table_names(), numbered_tables_in_use(snapshot)
        views = {view.number: set(view.tables) for view in recorded_views(snapshot.session)}
        numbers = {int(suffix) for name in present if (suffix := name.rpartition("_")[2]).isdecimal()}
        # A schema may be shared, and someone's own `accounts_2024` is none of ours.
        numbers = {number for number in numbers if 0 < number <= snapshot.head.last_number}
        ours = {table.name for number in numbers for table in _tables_numbered(snapshot, number)}
        unused = (ours.union(*views.values()) & present) - in_use
        retired = [number for number, tables in views.items() if tables.isdisjoint(in_use)]
    try:
        for name in sorted(unused):
            ledger.database.drop(name)
        # Last, since the record is how another release's tables are known.
        if retired:
            with ledger.writing() as tx:
                forget_views(tx.session, retired)
                forget_tracking(tx.session, retired)
    except Unavailable:
        return False
    return True


def numbered_tables_in_use(snapshot: Snapshot) -> set[str]:
    head = snapshot.head
    tables = [*snapshot.view(head.live_view).tables, snapshot.mentions(head.mentions).table]
    for _, timeline in timeline_starts(snapshot.session):
        tables += snapshot.timeline(timeline).tables
    tables += [differences_table(number) for number, *_ in snapshot.session.select(REPLAYS, "WHERE state = 'adopted'")]
    replays = [number for number, *_ in snapshot.session.select(REPLAYS, "WHERE state IN ('running', 'done')")]
    for number in replays if head.rebuilding is None else [*replays, head.rebuilding]:
        if snapshot.can_read_view(number):
            tables += _tables_numbered(snapshot, number)
        else:
            # A replay that another release made can still be looked at, by its decisions.
            tables += [*snapshot.timeline(number).tables, differences_table(number)]
    names = {table.name for table in tables}
    if not snapshot.can_read_view(head.live_view):
        # Until this release has built its own, another's nodes may be serving from tables that it does not know.
        live = (view for view in recorded_views(snapshot.session) if view.number in (head.live_view, head.mentions))
        names.update(name for view in live for name in view.tables)
    return names


def _tables_numbered(snapshot: Snapshot, number: int) -> list[Table]:
    return [
        *snapshot.view(number).tables,
        snapshot.mentions(number).table,
        *snapshot.timeline(number).tables,
        differences_table(number),
        staged_table(number),
    ]
