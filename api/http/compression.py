"""Compressed bodies, which are never expanded past their limit."""

import zlib

from aiohttp import web

from ledger.base.errors import Invalid

_GZIP_MAGIC = b"\x1f\x8b"
_GZIP_OR_ZLIB = 32 + zlib.MAX_WBITS
# Gzip files may be joined end to end. Each member costs a copy of what follows it, and an empty one is only 20 bytes.
_MEMBERS = 256


def is_compressed(request: web.BaseRequest, raw: bytes) -> bool:
    # sendBeacon cannot set a header, so gzip is also known by its first bytes.
    if raw.startswith(_GZIP_MAGIC):
        return True
    encoding = request.headers.get("Content-Encoding", "identity").lower()
    if encoding not in ("identity", "gzip", "x-gzip", "deflate"):
        raise Invalid("Content-Encoding must be gzip or deflate.", field="Content-Encoding")
    return encoding != "identity"


def expanded(raw: bytes, limit: int) -> bytes | None:
    """None if it would be longer than the limit."""
    result = b""
    for _ in range(_MEMBERS):
        stream = zlib.decompressobj(_GZIP_OR_ZLIB)
        try:
            result += stream.decompress(raw, limit + 1 - len(result))
        except zlib.error:
            raise Invalid("The body is not valid gzip.", code="malformed-gzip") from None
        if len(result) > limit:
            return None
        if not stream.eof:
            raise Invalid("The gzip body was cut short.", code="malformed-gzip")
        if not (raw := stream.unused_data):
            return result
    raise Invalid(f"A gzip body may have at most {_MEMBERS} members.", code="malformed-gzip")
