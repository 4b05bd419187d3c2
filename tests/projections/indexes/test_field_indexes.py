"""An index changes what a search by a field costs, and never its answer. The simulation holds it to that too."""

import pytest

from ledger.base import limits
from ledger.base.errors import Conflict
from ledger.repairs import lifecycle as repairs
from ledger.verifying.failure import VerifyFailure
from ledger.verifying.verify import verify
from projections.people.search import list_profiles
from projections.reading.paging import parse_page
from projections.reading.scope import live_scope
from projections.tables.profile_search import ProfileFilter
from projections.tables.rebuild import rebuild
from tests.support.auditing import adopt, erase, repair, replay
from tests.support.costs import counted
from tests.support.indexing import ask_for, build_a_step, give_up, index, states
from tests.support.stored import every_row, run_sql
from tests.support.story import Story, change_rules, day, given, identify, merge

VALUES = "pro", "Pro", " pro", 1, 1.0, "1", True, "true", ["pro", 2], [], 'é"\n', "x" * 5_000
TEXTS = "pro", "Pro", " pro", "1", "1.0", "true", "2", 'é"\n', "x" * 5_000, "", "null", "crm's", "lost"
PEOPLE = (
    *(identify(user_id=f"u{number}", fields={"plan": value}) for number, value in enumerate(VALUES)),
    identify(user_id="u0", fields={"plan": "crm's", "team": "red"}, source="crm", account={"ref": "acme"}),
    identify(user_id="kept", fields={"plan": "pro", "team": "red"}, timestamp=day(1)),
    identify(user_id="absorbed", fields={"plan": "lost"}, timestamp=day(2)),
    merge("user_id:kept", "user_id:absorbed"),
)


def found(story, **filters):
    """A page of one at a time."""

    def query(snapshot):
        user_ids, cursor = [], None
        while cursor or not user_ids:
            page = list_profiles(live_scope(snapshot), ProfileFilter(**filters), parse_page(cursor, 1))
            user_ids, cursor = [*user_ids, [one["user_id"] for one in page["items"]]], page["next_cursor"]
        return [user_id for page in user_ids for user_id in page]

    return story.ledger.read(query)


def searches(story):
    others = {}, {"account": "acme"}, {"verified": False}, {"q": "u"}
    alone = [found(story, fields={"plan": text}, **other) for text in TEXTS for other in others]
    return alone, [found(story, fields={"plan": text, "team": "red"}) for text in TEXTS]


def index_rows(story):
    return [row for name, rows in every_row(story.location).items() if name.startswith("field_values") for row in rows]


def test_searches_give_the_same_answers_in_the_same_order_under_any_rules(location):
    plain = given(*PEOPLE)
    with Story({}, location, indexed_profiles=5) as story:
        index(story.when(*PEOPLE[:7]), "plan", "team")
        story.when(*PEOPLE[7:])
        assert found(story, fields={"plan": "pro"}) == ["u0", "u8", "kept"]
        for rules in {}, {"priority_order": ["crm"]}, {"field_policies": {"plan": "newest"}}:
            assert searches(story.when(change_rules(**rules))) == searches(plain.when(change_rules(**rules)))
        assert found(story, fields={"plan": "lost"}) == ["kept"]
        assert verify(story.ledger)["ok"]


def test_a_rare_value_is_found_without_looking_at_anyone_else():
    def cost(people):
        # The database would skip a row that lacks the text, uncounted.
        story = given(*(identify(user_id=f"u{n}", fields={"code": n, "plan": "pro", "x": "7"}) for n in range(people)))
        index(story, "code", "plan")
        with counted() as spent:
            assert found(story, fields={"plan": "pro", "code": "7"}) == ["u7"]
        return spent

    assert cost(20) == cost(200)


def test_calls_and_erasures_keep_up_an_index_that_is_partly_built_or_removed():
    story = given(*PEOPLE).restart(indexed_profiles=3)
    ask_for(story, "plan")
    build_a_step(story)
    story.when(*(identify(user_id=name, fields={"plan": "new"}) for name in ("u1", "u9")))
    assert (states(story), found(story, fields={"plan": "new"})) == ({"plan": "building"}, ["u1", "u9"])
    index(story)
    give_up(story, "plan")
    build_a_step(story)
    erase(story, "user_id:u9")
    assert verify(story.ledger)["ok"]

    index(story, "plan")
    assert (states(story), found(story, fields={"plan": "new"})) == ({"plan": "ready"}, ["u1"])
    erase(story, *(one["id"] for one in story.profiles()[1:]))
    assert {profile for _, profile in index_rows(story)} == {1}
    give_up(story, "plan")
    index(story)
    assert index_rows(story) == []


def test_a_rebuild_and_a_replay_have_the_indexes_that_were_wanted_when_they_began():
    story = given(*PEOPLE)
    index(story, "plan")
    done = replay(story, patch={"merge_by_email": True})
    index(story, "team")
    adopt(story, done)
    assert states(story)["plan"] == "ready"
    assert found(story, fields={"team": "red"}) == ["u0", "kept"]
    rebuild(story.ledger)
    assert states(story) == {"plan": "ready", "team": "ready"}
    assert verify(story.ledger)["ok"]


def test_an_index_that_is_built_while_a_repair_is_worked_out_gets_its_rows(monkeypatch):
    story, prepared = given(*PEOPLE), repairs._prepared

    def overtaken(*arguments):
        monkeypatch.undo()
        result = prepared(*arguments)
        index(story, "plan")
        return result

    monkeypatch.setattr(repairs, "_prepared", overtaken)
    repair(story, undo=len(PEOPLE))

    assert found(story, fields={"plan": "lost"}) == ["absorbed"]
    assert verify(story.ledger)["ok"]


def test_verify_names_the_profile_whose_row_is_missing():
    story = given(*PEOPLE)
    index(story, "plan")
    run_sql(story.location, "DELETE FROM field_values_1 WHERE profile = 2")

    with pytest.raises(VerifyFailure, match="field_values_1") as failure:
        verify(story.ledger)
    assert failure.value.profile_id == story.decisions[1]["profile_id"]


def test_only_so_many_fields_can_be_indexed(monkeypatch):
    monkeypatch.setattr(limits, "FIELD_INDEXES", 1)
    story = given()
    index(story, "plan", "plan")

    with pytest.raises(Conflict, match="Remove one first"):
        ask_for(story, "team")
