"""Read a request's body within its limits, whatever the sender does."""

import asyncio
import zlib

from aiohttp import web
from aiohttp.http import HttpProcessingError

from ledger.errors import Invalid, TooLarge, Unavailable

_GZIP_MAGIC = b"\x1f\x8b"
_GZIP_OR_ZLIB = 32 + zlib.MAX_WBITS
_PATIENCE_SECONDS = 30
# Of bodies that are still arriving, over all connections.
_ARRIVING_BYTES = 128 * 1024 * 1024


class Bodies:
    def __init__(self) -> None:
        self._arriving = 0

    async def read(self, request: web.Request, limit: int) -> bytes:
        """As sent. See `expanded`."""
        try:
            if request.content.is_eof():
                raw = request.content.read_nowait()
            else:
                async with asyncio.timeout(_PATIENCE_SECONDS):
                    raw = await self._gather(request, limit)
        except TimeoutError:
            raise Invalid(f"The body did not arrive within {_PATIENCE_SECONDS} seconds.") from None
        except (web.RequestPayloadError, HttpProcessingError, ConnectionError):
            raise Invalid("The body was cut short.") from None
        if len(raw) > limit:
            raise _too_large(limit)
        return raw

    async def _gather(self, request: web.Request, limit: int) -> bytes:
        if (request.content_length or 0) > limit:
            raise _too_large(limit)
        raw = bytearray()
        try:
            while len(raw) <= limit and (chunk := await request.content.readany()):
                raw += chunk
                self._arriving += len(chunk)
                if self._arriving > _ARRIVING_BYTES:
                    raise Unavailable("Too many large requests are arriving at once.")
        finally:
            self._arriving -= len(raw)
        return bytes(raw)


def is_compressed(request: web.Request, raw: bytes) -> bool:
    # sendBeacon cannot set a header, so gzip is also known by its first bytes.
    if raw.startswith(_GZIP_MAGIC):
        return True
    encoding = request.headers.get("Content-Encoding", "identity").lower()
    if encoding not in ("identity", "gzip", "x-gzip", "deflate"):
        raise Invalid("Content-Encoding must be gzip or deflate.", field="Content-Encoding")
    return encoding != "identity"


def expanded(raw: bytes, limit: int) -> bytes:
    """Never expands more than the limit."""
    result = bytearray()
    while raw:
        stream = zlib.decompressobj(_GZIP_OR_ZLIB)
        try:
            result += stream.decompress(raw, limit + 1 - len(result))
        except zlib.error:
            raise Invalid("The body is not valid gzip.", code="malformed-gzip") from None
        if len(result) > limit:
            raise _too_large(limit)
        if not stream.eof:
            raise Invalid("The gzip body was cut short.", code="malformed-gzip")
        raw = stream.unused_data
    return bytes(result)


def _too_large(limit: int) -> TooLarge:
    return TooLarge(f"The body may be at most {limit:,} bytes, after decompression too.")
