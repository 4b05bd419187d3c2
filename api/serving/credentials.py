"""The live keys and secrets, held in memory so that no request waits for the database."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from time import monotonic

from ledger.errors import LedgerError
from ledger.keys import Key, Secret, digest_of, list_keys, list_secrets
from ledger.ledger import Ledger, Transaction

_REFRESH_SECONDS = 0.25
# A stream of wrong keys must not become a stream of queries.
_LEAST_SECONDS_BETWEEN = 0.02


class Credentials:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        # A thread of its own, so that slow reads cannot delay a revocation.
        self._thread = ThreadPoolExecutor(1, "credentials")
        self._reloading = asyncio.Lock()
        self._loaded_at = monotonic()
        self._keys, self.secrets = ledger.read(_load)
        self.failure: LedgerError | None = None
        """Why the last refresh failed, if it did. This is also how the server learns that the database is away."""

    def known(self, presented: str | None) -> Key | None:
        return self._keys.get(digest_of(presented)) if presented else None

    async def look_up(self, presented: str) -> Key | None:
        """For a key that is not known: it may have been made a moment ago."""
        if self.failure is None:
            await self.refresh()
        if self.failure is not None:
            raise self.failure.with_traceback(None)
        return self.known(presented)

    async def refresh(self) -> None:
        asked_at = monotonic()
        async with self._reloading:
            if self._loaded_at > asked_at:
                return
            await asyncio.sleep(self._loaded_at + _LEAST_SECONDS_BETWEEN - monotonic())
            self._loaded_at = monotonic()
            try:
                loaded = await asyncio.get_running_loop().run_in_executor(self._thread, self._ledger.read, _load)
            except LedgerError as error:
                self.failure = error
            else:
                (self._keys, self.secrets), self.failure = loaded, None

    async def keep_fresh(self) -> None:
        with self._thread, suppress(asyncio.CancelledError):
            while True:
                await asyncio.sleep(_REFRESH_SECONDS)
                await self.refresh()


def _load(tx: Transaction) -> tuple[dict[str, Key], list[Secret]]:
    keys = {key.digest: key for key in list_keys(tx.session) if key.revoked_at is None}
    return keys, [secret for secret in list_secrets(tx.session) if secret.revoked_at is None]
