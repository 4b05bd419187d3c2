"""Append a long list of calls in order, a transaction's worth at a time, so that other calls get in between."""

import asyncio
from collections.abc import AsyncIterator, Callable, Sequence
from time import perf_counter
from typing import TypeVar

from api.serving.service import Service
from ledger import limits
from ledger.admission import Submission
from ledger.errors import LedgerError, Unavailable
from ledger.writer import Result

T = TypeVar("T")

# Checking 500 large calls in one go would keep every other request waiting.
_TURN_SECONDS = 0.01


async def append_in_order(
    service: Service, items: Sequence[T], admit_one: Callable[[T], Submission], route: str
) -> AsyncIterator[list[Result]]:
    """One result for each item. Raises `Unavailable` if the ledger took none; after that, the rest get it as theirs."""
    outage: Unavailable | None = None
    has_stored = False
    for start in range(0, len(items), limits.COMMIT_CALLS):
        admitted = await _admitted(items[start : start + limits.COMMIT_CALLS], admit_one)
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


async def _admitted(items: Sequence[T], admit_one: Callable[[T], Submission]) -> list[Submission | LedgerError]:
    admitted: list[Submission | LedgerError] = []
    turn_ends = perf_counter() + _TURN_SECONDS
    for item in items:
        try:
            admitted.append(admit_one(item))
        except LedgerError as error:
            admitted.append(error.with_traceback(None))
        if perf_counter() > turn_ends:
            await asyncio.sleep(0)
            turn_ends = perf_counter() + _TURN_SECONDS
    return admitted
