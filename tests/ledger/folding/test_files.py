"""Many merges into one person cost each about the same, and the person is found by all that they gathered."""

import pytest

from ledger.verifying.verify import verify
from tests.support import auditing
from tests.support.costs import counted
from tests.support.story import Story, identify, merge

SHAPES = {"chain": lambda n: (n, n - 1), "star": lambda n: (0, n)}


def merged(story, shape, people):
    for n in range(people):
        signing_in = identify(f"browser-{n}", user_id=f"u{n}", email=f"u{n}@example.com", role="server")
        story.when(signing_in, *([merge(*(f"user_id:u{one}" for one in SHAPES[shape](n)))] if n else []))


@pytest.mark.parametrize("shape", SHAPES)
def test_five_times_the_merges_touch_five_times_the_rows(shape):
    def rows(people):
        with Story() as story:
            with counted() as merging:
                merged(story, shape, people)
            with counted() as erasing:
                auditing.erase(story, "user_id:u0")
        return merging.rows, erasing.rows

    assert all(many < 5.5 * few for few, many in zip(rows(60), rows(300), strict=True))


@pytest.mark.parametrize("shape", SHAPES)
def test_they_are_found_split_and_erased_as_anyone_is(location, shape):
    with Story({}, location) as story:
        merged(story, shape, 80)
        (person,) = story.profiles()
        assert story.ledger.read(lambda tx: tx.view().profiles_with(range(-200, 0))), "so that this is a test of files"
        assert (len(person["aliases"]), len(person["anonymous_ids"])) == (79, 80)
        for reference in "user_id:u3", "anonymous_id:browser-3", "email:u3@example.com":
            assert story.profile(reference) == person
        assert story.profiles(q="u79@ex") == story.profiles(email="u0@example.com") == [person]

        auditing.repair(story, undo=auditing.head(story))
        assert sorted(len(one["anonymous_ids"]) for one in story.profiles()) == [1, 79]
        assert verify(story.ledger)["ok"]

        auditing.erase(story, "user_id:u3")
        assert ([one["user_id"] for one in story.profiles()], story.profiles(q="u3")) == (["u79"], [])
        assert verify(story.ledger)["ok"]
