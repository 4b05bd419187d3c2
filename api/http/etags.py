"""Answers that a client may keep, and requests that hold only while nothing has changed."""

import hashlib
from collections.abc import Mapping

from aiohttp import web

_OF_THE_CONTENT = ("Content-Type", "Content-Encoding")


def tagged_answer(request: web.BaseRequest, content: bytes, headers: Mapping[str, str]) -> web.Response:
    """With an ETag, or a 304 if the client has this content."""
    tag = f'"{hashlib.blake2b(content, digest_size=12).hexdigest()}"'
    held = request.headers.get("If-None-Match")
    if held is None or not (tag in held or held == "*"):
        return web.Response(body=content, headers={**headers, "ETag": tag})
    kept = {name: value for name, value in headers.items() if name not in _OF_THE_CONTENT}
    return web.Response(status=304, headers={**kept, "ETag": tag})


def is_matched(request: web.BaseRequest, tag: str) -> bool:
    """Whether any `If-Match` allows it. A proxy that compresses makes tags weak, and people leave out the quotes."""
    given = [part.strip() for header in request.headers.getall("If-Match", ()) for part in header.split(",")]
    return not given or any(one == "*" or one.removeprefix("W/").strip('"') == tag for one in given)
