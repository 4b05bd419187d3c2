import pytest

from ledger.verifying.failure import VerifyFailure
from ledger.verifying.verify import verify
from tests.support import sams
from tests.support.auditing import erase, repair
from tests.support.stored import run_sql
from tests.support.story import Story, given, identify

PHONES = {"identifiers": [{"kind": "email"}, {"kind": "phone", "region": "US"}]}


@pytest.mark.parametrize(
    "sql",
    [
        "DELETE FROM repairs",
        "UPDATE repairs SET timeline = 2",
        "UPDATE ledger_head SET last_revision = 0",
        "DELETE FROM superseded_decisions WHERE position = 4",
        "UPDATE superseded_decisions SET profile = 5",
        "UPDATE superseded_decisions SET since = 3",
        "UPDATE superseded_decisions SET until = 5 WHERE position = 4",
        "DELETE FROM superseded_merges",
        "UPDATE superseded_merges SET survivor = 5",
        "INSERT INTO superseded_forms SELECT until, position, detail, digest, 1, 0 FROM superseded_decisions",
    ],
)
def test_tampering_with_a_repairs_record_is_found(sql):
    story = given(*sams.HISTORY, **sams.RULES)
    repair(story, undo=sams.LINK)
    assert verify(story.ledger)["ok"]

    run_sql(story.location, sql)

    with pytest.raises(VerifyFailure):
        verify(story.ledger)


def test_a_replaced_phone_form_serves_the_past_until_its_call_is_erased(location):
    with Story(PHONES, location) as story:
        story.when(*(identify(one, role="server", identifiers={"phone": "(202) 555-0101"}) for one in ("a", "b")))
        repair(story, undo=2)
        assert story.profile("anonymous_id:b", as_of=2)["identifiers"] == {"phone": ["+12025550101"]}
        assert run_sql(location, "SELECT position FROM superseded_forms ORDER BY position") == [(1,), (2,)]

        erase(story, "anonymous_id:b")

        assert run_sql(location, "SELECT position FROM superseded_forms") == [(1,)]
        assert verify(story.ledger)["ok"]
