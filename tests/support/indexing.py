"""Indexes of fields for a `Story`, in this process."""

import json
from contextlib import suppress

from projections.indexes import lifecycle
from projections.indexes.building import build_indexes
from tests.support.auditing import ADMIN

_FIELDS = "plan", "score", "marketing", "email"


class _Stopped(Exception):
    pass


def ask_for(story, name):
    with story.ledger.writing() as tx:
        lifecycle.add_index(tx, name, ADMIN)


def give_up(story, name):
    with story.ledger.writing() as tx:
        lifecycle.remove_index(tx, name, ADMIN)


def index(story, *names):
    for name in names:
        ask_for(story, name)
    build_indexes(story.ledger)


def build_a_step(story):
    def stop(*_):
        raise _Stopped

    with suppress(_Stopped):
        build_indexes(story.ledger, stop)


def states(story):
    return {one["name"]: one["state"] for one in story.ledger.read(lifecycle.list_indexes)["items"]}


def meddle(story, chance):
    """It often leaves an index partly built, or partly removed."""
    if chance.random() < 0.3:
        name = chance.choice(_FIELDS)
        (give_up if name in states(story) and chance.random() < 0.5 else ask_for)(story, name)
    if chance.random() < 0.5:
        chance.choice([index, build_a_step])(story)


def check_searches(story):
    """Each value that an indexed field has finds just those who are served with it."""
    profiles = story.profiles()
    for name in states(story):
        holders = {}
        for one in (one for one in profiles if name in one["fields"]):
            value = one["fields"][name]
            holders.setdefault(value if isinstance(value, str) else json.dumps(value), []).append(one)
        assert {text: story.profiles(fields={name: text}) for text in holders} == holders
