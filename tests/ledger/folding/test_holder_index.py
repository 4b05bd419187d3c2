"""A value's holders are found without loading them all."""

import random

import pytest

from ledger.aggregates.lookup_keys import RANKS
from ledger.folding.holder_index import HolderIndex
from ledger.storage.sqlite.session import SqliteSession
from tests.support.kinds import ADA, SHOP, record
from tests.support.story import Story, change_rules, identify


class Stored:
    def __init__(self):
        self.ranks = {}

    def filed_holders(self, keys, limit):
        return [(key, number, rank) for (key, number), rank in self.ranks.items() if key in keys][:limit]

    def oldest_holders(self, key, rank, after, limit):
        return sorted(one for (held, one), at in self.ranks.items() if (held, at) == (key, rank) and one > after)[
            :limit
        ]


@pytest.mark.parametrize("seed", range(20))
def test_it_answers_as_a_plain_table_would_through_changes_saves_and_restarts(seed):
    chance, ranks, stored = random.Random(seed), {}, Stored()
    index = HolderIndex(stored, {}, is_whole=True)
    for _ in range(1_500):
        key, roll = chance.choice("aaaabbc"), chance.random()
        if roll < 0.6:
            number, new = chance.randint(1, {"a": 150, "b": 12, "c": 2}[key]), chance.choice([None, 0, 0, 0, 3, 4])
            if (old := ranks.get((key, number))) != new:
                index.rerank(key, number, old, new)
                ranks = {held: rank for held, rank in (ranks | {(key, number): new}).items() if rank is not None}
        elif roll < 0.66:
            changes = [(one, number, *pair) for one, some in index.changes.items() for number, pair in some.items()]
            assert all((stored.ranks.get((one, n)), ranks.get((one, n))) == (old, new) for one, n, old, new in changes)
            stored.ranks, index.changes = dict(ranks), {}
            index = HolderIndex(stored, {}, is_whole=False) if roll < 0.63 else index
        elif roll < 0.68:
            index.load("abc")
        else:
            wanted, limit = chance.sample(RANKS, 3), chance.choice([1, 2, 30])
            expected = sorted(number for (held, number), rank in ranks.items() if held == key and rank in wanted)
            assert index.oldest(key, wanted, limit) == expected[:limit]
            assert (index.any_one(key) is None) == all(held != key for held, _ in ranks)


@pytest.mark.parametrize("settings", [SHOP, {"merge_by_email": True}, {"unique": ["email"]}], ids=str)
def test_a_call_and_a_read_fetch_as_many_rows_for_many_holders_as_for_more(settings, monkeypatch):
    fetched, rows = [], SqliteSession.rows

    def counting(session, *query):
        found = rows(session, *query)
        fetched.append(len(found))
        return found

    def cost(holders):
        with Story({} if "unique" in settings else settings) as story:
            story.when(*(record(user_id=f"u{number}", email=ADA) for number in range(holders)))
            story.when(change_rules(**settings))
            with monkeypatch.context() as patch:
                patch.setattr(SqliteSession, "rows", counting)
                for step in record(email=ADA), identify("laptop", email=ADA), record(user_id="new", email=ADA):
                    story.restart().when(step)
                story.profile(f"email:{ADA}")
            counts, fetched[:] = (len(fetched), sum(fetched)), []
            return counts

    assert cost(100) == cost(1_000)
