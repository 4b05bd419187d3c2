"""The rules as they are served."""

from ledger.calls import Sender
from ledger.journal.eras import era_at
from ledger.ledger import Transaction
from ledger.rules import Rules
from projections.paging import Json
from projections.scope import position_as_of


def read_rules(tx: Transaction, as_of: str | None = None) -> Json:
    era = era_at(tx.session, tx.head.position if as_of is None else position_as_of(tx, as_of))
    return {"rules": era.rules.model_dump(), "position": era.position}


def set_rules(tx: Transaction, rules: Rules, sender: Sender) -> Json:
    tx.change_rules(rules, sender)
    return read_rules(tx)
