"""What a repair changes, or the adoption of a local replay."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager

from ledger.aggregates.profile import Profile
from ledger.feed.ids import Ids, changes_of_ids
from ledger.feed.items import COMPANY_UPDATED, RESYNC, Change, in_order
from ledger.feed.log import save_changes
from ledger.feed.visible import browsers_of, choose_alike, is_same_company, known_among, reads_alike
from ledger.folding.ports import Delta
from ledger.ledger import Transaction


@contextmanager
def noting_revision(tx: Transaction, calls: Collection[int], old: Delta, new: Delta) -> Iterator[None]:
    """Around the storing of one. `calls` are those concerned, and the deltas are as for `writes_to_replace`."""
    view, rules = tx.view(), tx.rules
    stood = {visitor.anonymous_id: visitor for visitor in view.visitors(new.visitors)}
    moves = [(stood.get(browser), visitor) for browser, visitor in new.visitors.items()]
    # These may be neighbours, of whom it changes nothing else.
    with_moves = {one.profile for move in moves if move[0] != move[1] for one in move if one}
    browsers_before = browsers_of(view, with_moves)
    yield
    position, browsers, olds, news = tx.head.position, browsers_of(view, with_moves), _living(old), _living(new)
    differing = {number for number in with_moves if browsers_before[number] != browsers[number]}
    for number in olds.keys() & news.keys():
        if olds[number] != news[number] and not reads_alike(olds[number], rules, news[number], tx.rules):
            differing.add(number)
    before, after = Ids(tx, position - 1), Ids(tx)
    changes = list(changes_of_ids(after.following(calls) | differing, before, after, differing))
    for key in old.companies.keys() | new.companies.keys():
        if not is_same_company(old.companies.get(key), new.companies.get(key)):
            changes.append(Change(COMPANY_UPDATED[key[0]], key[1]))
    resync = [] if choose_alike(rules, tx.rules) else [Change(RESYNC)]
    once_known = known_among(olds.values()) - known_among(news.values())
    save_changes(tx.session, position, [*resync, *in_order(changes)], once_known)


def _living(delta: Delta) -> dict[int, Profile]:
    return {number: profile for number, profile in delta.profiles.items() if number not in delta.absorbed}
