"""How many public calls one address may send."""

import time
from collections.abc import Sequence
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network, ip_address
from math import ceil

from aiohttp import web

from ledger.base.errors import RateLimited

Network = IPv4Network | IPv6Network

_BURST_SECONDS = 10
_ADDRESSES = 100_000


class RateLimit:
    """A token bucket for each address. A rate of 0 turns it off."""

    def __init__(self, rate: int, trusted_proxies: Sequence[Network]) -> None:
        self._rate, self._burst, self._proxies = rate, rate * _BURST_SECONDS, trusted_proxies
        # Two generations bound the memory. An address that is forgotten only gets a full bucket early.
        self._recent: dict[str, tuple[float, float]] = {}
        self._older: dict[str, tuple[float, float]] = {}

    def spend(self, request: web.BaseRequest, calls: int) -> None:
        if not self._rate:
            return
        address, now, cost = self.address_of(request), time.monotonic(), min(calls, self._burst)
        left, then = self._recent.get(address) or self._older.get(address) or (self._burst, now)
        left = min(self._burst, left + (now - then) * self._rate)
        if left < cost:
            error = RateLimited(f"One address may send {self._rate} public calls a second.")
            error.retry_after = ceil((cost - left) / self._rate)
            raise error
        if len(self._recent) >= _ADDRESSES:
            self._recent, self._older = {}, self._recent
        self._recent[address] = left - cost, now

    def address_of(self, request: web.BaseRequest) -> str:
        """The nearest hop that is not a trusted proxy. Anything further along is the client's own word."""
        if not self._proxies:
            return request.remote or ""
        hops = [hop for header in request.headers.getall("X-Forwarded-For", ()) for hop in header.split(",")]
        address = _parsed(request.remote or "")
        while hops and address is not None and any(address in network for network in self._proxies):
            forwarded = _parsed(hops.pop())
            if forwarded is None:
                break
            address = forwarded
        return str(address)


def _parsed(text: str) -> IPv4Address | IPv6Address | None:
    host = text.strip()
    # Some proxies add the client's port.
    if host.startswith("["):
        host = host[1:].partition("]")[0]
    elif host.count(":") == 1:
        host = host.partition(":")[0]
    try:
        address = ip_address(host)
    except ValueError:
        return None
    return (address.ipv4_mapped or address) if isinstance(address, IPv6Address) else address
