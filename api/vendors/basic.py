"""HTTP Basic authentication, in which Segment and Rox.Chat carry a key."""

import base64

from aiohttp import web

from ledger.base.errors import Unauthenticated


def basic_credentials(request: web.BaseRequest) -> tuple[str, str] | None:
    """The user name and the password, or None if the request does not use this scheme."""
    scheme, _, encoded = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() != "basic":
        return None
    try:
        # Some clients leave the padding off.
        user, _, password = base64.b64decode(encoded.strip() + "==").decode().partition(":")
    except ValueError:
        raise Unauthenticated("The Basic credentials are not text in base64.") from None
    return user, password
