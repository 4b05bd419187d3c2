"""Other tests pass deadlines of their own, so this one holds the defaults to the manual."""

import re

import pytest

from api.serving.deadlines import DEFAULT_DEADLINES
from tests.support.programs import ROOT


@pytest.mark.parametrize(
    ("row", "seconds"),
    [
        ("Calls waiting to be written", [DEFAULT_DEADLINES.call]),
        ("Reads waiting for a thread", [DEFAULT_DEADLINES.job]),
        ("Bodies being worked on", [DEFAULT_DEADLINES.body]),
        ("Time for a body to arrive", [DEFAULT_DEADLINES.body]),
        ("PostgreSQL freezes", [DEFAULT_DEADLINES.silence, 2 * DEFAULT_DEADLINES.silence]),
    ],
)
def test_a_default_deadline_is_the_one_that_the_manual_promises(row, seconds):
    (line,) = re.findall(rf"(?m)^\| {row}.*", (ROOT / "docs/reference/faults.md").read_text())
    assert list(map(int, re.findall(r"(?<=After )\d+|\d+(?= seconds)", line))) == seconds


def test_a_server_gives_up_stopping_when_the_manual_says():
    manual = " ".join((ROOT / "docs/reference/operations.md").read_text().split())
    assert f"after {DEFAULT_DEADLINES.shutdown} seconds" in manual
