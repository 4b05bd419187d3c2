"""Make a short history reach what is otherwise only for very large profiles."""

from contextlib import contextmanager
from unittest.mock import patch

from ledger.aggregates import filing
from ledger.folding import waypoints


@contextmanager
def everyone_is_large():
    with patch.multiple(filing, DEEPEST=1, MOST_TEXTS=1), patch.object(waypoints, "EVERY", 2):
        yield
