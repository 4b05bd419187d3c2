"""Append a long list of calls in order, a transaction's worth at a time, so that other calls get in between."""

import asyncio
from collections.abc import AsyncIterator, Callable, Sequence
from typing import TypeVar

from api.serving.service import Service
from ledger import limits
from ledger.admission import Submission
from ledger.errors import LedgerError, Unavailable
from ledger.writer import Result

T = TypeVar("T")


async def append_in_order(
    service: Service, items: Sequence[T], admit_one: Callable[[T], Submission], route: str
) -> AsyncIterator[list[Result]]:
    """One result for each item. Raises `Unavailable` if the ledger took none; after that, the rest get it as theirs."""
    outage: Unavailable | None = None
    has_stored = False
    for start in range(0, len(items), limits.COMMIT_CALLS):
        admitted = [_admitted(item, admit_one) for item in items[start : start + limits.COMMIT_CALLS]]
        submissions = [one for one in admitted if isinstance(one, Submission)]
        if len(submissions) < len(admitted):
            service.metrics.invalid(route, len(admitted) - len(submissions))
            await asyncio.sleep(0)
        results: list[Result] = []
        try:
            # After an outage nothing more is tried, or later calls would overtake the lost ones.
            results = [] if outage else await service.append_all(submissions)
        except Unavailable as error:
            if not has_stored:
                raise
            outage = error
        has_stored = has_stored or bool(results)
        stored = iter([outage] * len(submissions) if outage else results)
        yield [next(stored) if isinstance(one, Submission) else one for one in admitted]


def _admitted(item: T, admit_one: Callable[[T], Submission]) -> Submission | LedgerError:
    try:
        return admit_one(item)
    except LedgerError as error:
        return error.with_traceback(None)
