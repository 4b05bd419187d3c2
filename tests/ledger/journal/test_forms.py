"""A phone's normal form is stored, since the library's answers change with its releases."""

import pytest

from ledger.journal.codecs.decisions import encode_forms
from ledger.model import normal_forms
from ledger.verifying.failure import VerifyFailure
from ledger.verifying.verify import verify
from projections.tables.rebuild import rebuild
from tests.support.auditing import erase, everything, readings, replay_and_adopt
from tests.support.backups import Restored, backup_of
from tests.support.kinds import SHOP, phone, record
from tests.support.stored import run_sql
from tests.support.story import Story

HISTORY = (
    record(user_id="ada", phone="(202) 555-0001"),
    record(fields={"phone": "202.555.0001"}, crm_id=1),
    record(user_id="ben", phone=[phone(2), "555"]),
    record(user_id="cy", phone=phone(3)),
)


@pytest.fixture
def story(location):
    with Story(SHOP, location) as made:
        yield made.when(*HISTORY)


def test_a_rebuild_the_past_and_a_restore_never_ask_the_library(story, monkeypatch, tmp_path):
    before, backup = everything(story), backup_of(story)
    monkeypatch.delattr(normal_forms, "normal_phone")
    rebuild(story.ledger)
    assert everything(story) == before
    assert readings(story, list(before["profiles"]), as_of=4) == before["profiles"]
    with Restored(backup, tmp_path / "restored.db") as restored:
        assert everything(restored) == before


@pytest.mark.parametrize("today", [lambda _: None, lambda digits: "+19" + digits], ids=["no number", "a new prefix"])
def test_verify_still_decides_again_when_the_library_knows_better(story, monkeypatch, today):
    monkeypatch.setattr(normal_forms, "normal_phone", lambda text, _: today("".join(filter(str.isdigit, text))))
    assert verify(story.ledger)["decided_again"] == 4


def forged(story):
    entry = story.ledger.read(lambda now: now.journal.at([1]))[1]
    _, forms, digest = encode_forms(1, entry, (("phone:identifiers.0.0", phone(2)),))
    return "UPDATE forms_1 SET forms = ?, digest = ? WHERE position = 1", forms, digest


@pytest.mark.parametrize(
    ("statement", "position"),
    [
        (lambda _: "DELETE FROM forms_1 WHERE position = 2", 2),
        (lambda _: ("UPDATE forms_1 SET forms = ? WHERE position = 3", b"{}"), 3),
        (lambda _: "INSERT INTO forms_1 SELECT 4, forms, digest FROM forms_1 WHERE position = 1", 4),
        (lambda _: "INSERT INTO forms_1 SELECT 9, forms, digest FROM forms_1 WHERE position = 1", 9),
        (forged, 1),
    ],
    ids=["removed", "edited", "added", "past the end", "forged with its digest"],
)
def test_verify_names_forms_that_were_tampered_with(story, statement, position):
    run_sql(story.location, statement(story))
    with pytest.raises(VerifyFailure) as found:
        verify(story.ledger)
    assert found.value.position == position


def test_an_erasure_destroys_them_in_every_timeline(story):
    replay_and_adopt(story, whole=True)
    erase(story, "phone:202 555 0001")
    assert [run_sql(story.location, f"SELECT position FROM forms_{number}") for number in (1, 2)] == [[(3,)]] * 2
    assert verify(story.ledger)["ok"]
