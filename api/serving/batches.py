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
    following, finished = await _admitted(service, items[: limits.COMMIT_CALLS], admit_one, route), None
    for start in range(0, len(items), limits.COMMIT_CALLS):
        admitted, end = following, start + limits.COMMIT_CALLS
        submissions = [one for one in admitted if isinstance(one, Submission)]
        # After an outage nothing more is tried, or later calls would overtake the lost ones.
        storing = service.intake.submit(() if outage else submissions)
        # While the writer has this part, the one before is answered and the next is checked.
        if finished is not None:
            yield finished
        following = await _admitted(service, items[end : end + limits.COMMIT_CALLS], admit_one, route)
        results: list[Result] = []
        try:
            results = await storing
        except Unavailable as error:
            if not has_stored:
                raise
            outage = error
        has_stored = has_stored or bool(results)
        stored = iter([outage] * len(submissions) if outage else results)
        finished = [next(stored) if isinstance(one, Submission) else one for one in admitted]
    if finished is not None:
        yield finished


async def _admitted(
    service: Service, items: Sequence[T], admit_one: Callable[[T], Submission], route: str
) -> list[Submission | LedgerError]:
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
    if invalid := sum(isinstance(one, LedgerError) for one in admitted):
        service.metrics.invalid(route, invalid)
        await asyncio.sleep(0)
    return admitted
