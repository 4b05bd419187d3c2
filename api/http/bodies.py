"""Read a request's body within its limits, whatever the sender does, and bound the memory that all bodies take."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager

from aiohttp import web
from aiohttp.http import HttpProcessingError

from api.http.compression import expanded
from ledger.base import limits
from ledger.base.errors import Invalid, LedgerError, TooLarge, Unavailable

SMALL_BYTES = 4 * 1024
"""A body up to this size never waits for another."""

# Of large bodies that are still arriving, and of any that wait for a turn.
HELD_BYTES = 64 * 1024 * 1024
# Parsed JSON can take thirty times the memory of its text.
_LARGE_AT_ONCE = 2
_MEDIUM_AT_ONCE = 128


class TooSlow(LedgerError):
    status = 408
    code = "too-slow"


class Bodies:
    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        # Counted apart for secret keys, so that browsers cannot crowd out the site's own servers.
        self._held = {False: 0, True: 0}
        self._large, self._medium = asyncio.Semaphore(_LARGE_AT_ONCE), asyncio.Semaphore(_MEDIUM_AT_ONCE)
        self._large_of_untrusted = asyncio.Semaphore(_LARGE_AT_ONCE - 1)
        self._arriving: set[asyncio.Timeout] = set()
        self._is_stopping = False

    async def read(self, request: web.BaseRequest, limit: int, *, trusted: bool) -> bytes:
        """As sent, perhaps compressed."""
        try:
            if request.content.is_eof():
                raw = request.content.read_nowait()
            else:
                async with asyncio.timeout(0 if self._is_stopping else self._seconds) as patience:
                    raw = await self._gather(request, limit, trusted, patience)
        except TimeoutError:
            if self._is_stopping:
                raise Unavailable("The server is stopping.") from None
            raise TooSlow(f"The body did not arrive within {self._seconds:g} seconds.") from None
        except (web.RequestPayloadError, HttpProcessingError, OSError):
            raise Invalid("The body was cut short.") from None
        if len(raw) > limit:
            raise _too_large(limit)
        return raw

    @asynccontextmanager
    async def turn(self, raw: bytes, limit: int, *, packed: bool, trusted: bool) -> AsyncIterator[bytes]:
        """Wait until there is memory to parse this body, and give its text."""
        text: bytes | None = raw
        if packed:
            # Some clients compress every call, and those must not queue with the large batches.
            text = expanded(raw, min(limit, limits.CALL_BYTES)) if len(raw) <= limits.CALL_BYTES else None
        if text is not None and len(text) <= SMALL_BYTES:
            yield text
            return
        if text is not None and len(text) <= limits.CALL_BYTES:
            queues = [self._medium]
        else:
            queues = [self._large] if trusted else [self._large_of_untrusted, self._large]
        async with AsyncExitStack() as taken:
            for turns in queues:
                await self._wait_for(turns, len(text or raw), trusted)
                taken.callback(turns.release)
            if text is None and (text := await asyncio.to_thread(expanded, raw, limit)) is None:
                raise _too_large(limit)
            yield text

    async def let_arrive(self, seconds: float) -> None:
        """The server is stopping. Give the bodies that are on their way a moment."""
        begun = set(self._arriving)
        for _ in range(int(seconds / 0.05)):
            if begun.isdisjoint(self._arriving):
                return
            await asyncio.sleep(0.05)

    def abandon(self) -> None:
        """Nothing more will be read from any connection."""
        self._is_stopping = True
        for patience in self._arriving:
            if not patience.expired():
                patience.reschedule(0)

    async def _gather(self, request: web.BaseRequest, limit: int, trusted: bool, patience: asyncio.Timeout) -> bytes:
        if (request.content_length or 0) > limit:
            raise _too_large(limit)
        raw, counted = bytearray(), 0
        self._arriving.add(patience)
        try:
            while len(raw) <= limit and (chunk := await request.content.readany()):
                raw += chunk
                if len(raw) > limits.CALL_BYTES:
                    self._hold(len(raw) - counted, trusted)
                    counted = len(raw)
        finally:
            self._arriving.remove(patience)
            self._held[trusted] -= counted
        return bytes(raw)

    async def _wait_for(self, turns: asyncio.Semaphore, size: int, trusted: bool) -> None:
        if not turns.locked():
            await turns.acquire()
            return
        self._hold(size, trusted)
        try:
            async with asyncio.timeout(self._seconds):
                await turns.acquire()
        except TimeoutError:
            raise _crowded() from None
        finally:
            self._held[trusted] -= size

    def _hold(self, size: int, trusted: bool) -> None:
        if self._held[trusted] + size > HELD_BYTES:
            raise _crowded()
        self._held[trusted] += size


def _crowded() -> Unavailable:
    return Unavailable("Too many large requests are arriving at once.")


def _too_large(limit: int) -> TooLarge:
    return TooLarge(f"The body may be at most {limit:,} bytes, after decompression too.")
